//! Where a variable's values lie: its coordinates and their system, by chapter 5 of the CF conventions.

use super::store::{Dimension, Entry, Kind, Store};
use hiernet_data::attribute::text;
use hiernet_data::crs::GridMapping;
use hiernet_data::place::Towards;
use hiernet_data::variable::leaf;

/// Which coordinates are wanted of a variable that has both a map's and longitudes and latitudes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Frame {
    Map,
    Sphere,
}

impl Entry {
    pub(super) fn is_time(&self) -> bool {
        self.text("units").is_some_and(|units| units.contains(" since "))
            || self.text("axis") == Some("T")
            || leaf(&self.path).eq_ignore_ascii_case("time")
    }

    fn is_angle(&self) -> bool {
        self.column().angle().is_some()
    }

    /// The coordinate system that it states, if it is a grid mapping.
    pub(super) fn mapping(&self) -> Option<GridMapping> {
        let is_scalar = self.dimensions.iter().all(|dimension| dimension.1 <= 1);
        is_scalar.then(|| GridMapping::of(leaf(&self.path), &self.attributes))?
    }
}

impl Store {
    /// The variable that an attribute of `from` names: by a path from the root or from its group, or else in the
    /// closest group at or above it (section 2.7).
    pub(super) fn referred(&self, name: &str, from: &Entry) -> Option<&Entry> {
        if !name.contains('/') {
            let in_reach = |entry: &&Entry| leaf(&entry.path) == name && from.path.starts_with(entry.group());
            return self.entries.iter().filter(in_reach).max_by_key(|entry| entry.path.len());
        }
        let start = if name.starts_with('/') { "" } else { from.group() };
        let mut parts = Vec::new();
        for part in start.split('/').chain(name.split('/')) {
            match part {
                "" | "." => {}
                ".." => drop(parts.pop()),
                part => parts.push(part),
            }
        }
        let path = parts.join("/");
        self.entries.iter().find(|entry| entry.path == path)
    }

    /// The axes of `whole` along which `entry` varies. `None` if it has other dimensions.
    pub(super) fn varies_along(&self, entry: &Entry, whole: &Entry) -> Option<Vec<usize>> {
        self.linked_axes(entry, whole).or_else(|| self.axes_in(entry, whole).ok())
    }

    /// Whether a coordinate only numbers the cells or the stations.
    pub(super) fn only_counts(&self, entry: &Entry) -> bool {
        let counts =
            |values: Vec<f64>| values.windows(2).all(|pair| pair[0].fract() == 0.0 && pair[1] == pair[0] + 1.0);
        let is_bare = entry.text("units").is_none_or(|units| units == "1") && entry.text("standard_name").is_none();
        entry.text("cf_role").is_some() || (is_bare && !entry.is_angle() && self.values(entry).is_ok_and(counts))
    }

    /// The numeric variables that `y` lists as its coordinates.
    pub(super) fn auxiliaries(&self, y: &Entry) -> Vec<&Entry> {
        let listed = y.list("coordinates").filter_map(|name| self.referred(name, y));
        listed.filter(|entry| entry.kind == Kind::Numbers && self.varies_along(entry, y).is_some()).collect()
    }

    /// The longitude and the latitude that `y` lists. For a sphere, failing that, the only ones that lie along it.
    fn angles(&self, y: &Entry, frame: Frame) -> Option<[&Entry; 2]> {
        let listed = self.auxiliaries(y);
        let [east, north] = Towards::BOTH.map(|towards| {
            let is_wanted = |entry: &&Entry| entry.column().angle() == Some(towards) && entry.mapping().is_none();
            let is_near = |entry: &&Entry| y.path.starts_with(entry.group()) && self.varies_along(entry, y).is_some();
            let unlisted = || match self.numeric().filter(is_wanted).filter(is_near).collect::<Vec<_>>()[..] {
                [only] => Some(only),
                _ => None,
            };
            listed.iter().copied().find(is_wanted).or_else(|| (frame == Frame::Sphere).then(unlisted)?)
        });
        Some([east?, north?])
    }

    /// The variable that is named as a dimension, and lies along it.
    fn own(&self, dimension: &Dimension, y: &Entry) -> Option<&Entry> {
        let lies_along = |entry: &&Entry| entry.dimensions.contains(dimension) && self.varies_along(entry, y).is_some();
        self.referred(&dimension.0, y).filter(|entry| entry.kind == Kind::Numbers).filter(lies_along)
    }

    /// What places the steps along one axis of `y`.
    fn along(&self, axis: usize, y: &Entry, frame: Frame) -> Vec<Entry> {
        let varies = |entry: &&Entry| self.varies_along(entry, y).is_some_and(|axes| axes.contains(&axis));
        let angles: Vec<Entry> = self.angles(y, frame).into_iter().flatten().filter(varies).cloned().collect();
        let Some(own) = self.own(&y.dimensions[axis], y) else {
            let is_placed = !angles.is_empty();
            let is_wanted = |entry: &&Entry| varies(entry) && !(is_placed && entry.text("cf_role").is_some());
            let listed: Vec<Entry> = self.auxiliaries(y).into_iter().filter(is_wanted).cloned().chain(angles).collect();
            return if listed.is_empty() { vec![Entry::positions(&y.dimensions[axis])] } else { listed };
        };
        let gathered = own.list("compress").filter_map(|name| self.dimension(name));
        let unpacked = |dimension| self.own(dimension, y).cloned().unwrap_or_else(|| Entry::positions(dimension));
        let mut found: Vec<Entry> = gathered.map(unpacked).collect();
        found.reverse();
        if found.is_empty() {
            found.push(own.clone());
        }
        let says_more = |entry: &Entry| entry.is_time() || entry.is_angle() || entry.text("positive").is_some();
        let gives_way = |entry: &Entry| !says_more(entry) && (frame == Frame::Sphere || self.only_counts(entry));
        let is_placed = found.iter().any(Entry::is_angle);
        if !angles.is_empty() && !is_placed && (frame == Frame::Sphere || found.iter().all(gives_way)) {
            found.retain(|entry| !gives_way(entry));
            found.extend(angles);
        }
        found
    }

    /// The coordinates of each dimension of `y` that has several steps: longitude, latitude, then from the innermost out.
    pub(super) fn coordinates(&self, y: &Entry, frame: Frame) -> Vec<Entry> {
        let mut chosen: Vec<Entry> = Vec::new();
        let axes = (0..y.dimensions.len()).rev().filter(|&axis| y.dimensions[axis].1 > 1);
        for entry in axes.flat_map(|axis| self.along(axis, y, frame)) {
            if entry.path != y.path && chosen.iter().all(|other| other.path != entry.path) {
                chosen.push(entry);
            }
        }
        chosen.sort_by_key(|entry| (!entry.column().is_longitude(), !entry.column().is_latitude()));
        chosen
    }

    /// The grid mappings of `y`, each with the coordinates to which it is confined, as in `crs: x y wgs84: lon lat`.
    /// If it names none, a file's only one is taken.
    pub(super) fn mappings<'a>(&'a self, y: &'a Entry) -> Vec<(&'a Entry, Vec<&'a str>)> {
        let mut named: Vec<(&str, Vec<&str>)> = Vec::new();
        for word in y.list("grid_mapping") {
            match (word.strip_suffix(':'), named.last_mut()) {
                (None, Some(last)) => last.1.push(leaf(word)),
                (name, _) => named.push((name.unwrap_or(word), Vec::new())),
            }
        }
        let is_mapping = |entry: &&Entry| entry.mapping().is_some();
        let all: Vec<&Entry> = self.entries.iter().filter(is_mapping).collect();
        if let ([], [only]) = (&named[..], &all[..]) {
            return vec![(only, Vec::new())];
        }
        named.into_iter().filter_map(|(name, x)| Some((self.referred(name, y).filter(is_mapping)?, x))).collect()
    }

    /// The coordinate system of those among `x` that make a map, with the position of the one that rises to the east.
    /// Two that do not say which they are become marked: the inner of y's dimensions runs east.
    pub(super) fn system(&self, x: &mut [Entry], y: &Entry) -> Option<(usize, GridMapping)> {
        self.mappings(y).into_iter().find_map(|(entry, confined)| {
            let mapping = entry.mapping()?;
            let suits = |entry: &Entry| {
                let is_length = entry.text("units").and_then(hiernet_data::units::metres).is_some();
                let is_of_kind = if mapping.is_geographic() { !is_length } else { !entry.is_angle() };
                is_of_kind && (confined.is_empty() || confined.contains(&leaf(&entry.path)))
            };
            let stated = Towards::BOTH
                .map(|towards| x.iter().position(|entry| suits(entry) && entry.column().towards() == Some(towards)));
            if let [Some(east), Some(_)] = stated {
                return Some((east, mapping));
            }
            let own = y.dimensions.iter().rev().map_while(|dimension| self.own(dimension, y));
            let mut inner = own.filter(|own| !own.is_time()).map(|own| {
                x.iter().position(|entry| entry.path == own.path && suits(entry) && entry.column().towards().is_none())
            });
            let pair = [inner.next()??, inner.next()??];
            for (position, towards) in pair.into_iter().zip(Towards::BOTH) {
                x[position].attributes.push(text("axis", towards.spellings().axis));
            }
            Some((pair[0], mapping))
        })
    }
}
