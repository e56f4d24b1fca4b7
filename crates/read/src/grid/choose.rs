//! Which variables of a file play which part.

use super::store::{Dimension, Entry, Kind, Store};
use crate::heading::{is_path_of, same_name};
use hiernet_data::error::{Error, Result};
use hiernet_data::variable::leaf;

/// The most variables that an error lists.
const MOST_LISTED: usize = 40;
/// The attributes that name the variables which describe another.
const HELPERS: [&str; 5] = ["bounds", "climatology", "coordinates", "cell_measures", "ancillary_variables"];

fn is_coordinate(entry: &Entry) -> bool {
    entry.dimensions.iter().any(|dimension| dimension.0 == leaf(&entry.path))
}

/// HDF5 without dimension scales knows a dimension only by its size.
fn is_anonymous(dimension: &Dimension) -> bool {
    dimension.0.starts_with("dim_") || dimension.0.starts_with("phony_dim")
}

impl Store {
    /// An error that ends in a list of variables, the largest first.
    fn listing(&self, why: &str, mut entries: Vec<&Entry>) -> Error {
        entries.sort_by_key(|entry| {
            std::cmp::Reverse(entry.shape().iter().fold(1usize, |size, &n| size.saturating_mul(n)))
        });
        let line = |entry: &&Entry| {
            if let Kind::Other(what) = entry.kind {
                return format!("\n  {}  {what}, which is not read", entry.path);
            }
            let sizes: Vec<String> = entry.dimensions.iter().map(|(name, size)| format!("{name} {size}")).collect();
            let details: Vec<&str> = ["units", "long_name"].iter().filter_map(|key| entry.text(key)).collect();
            format!("\n  {} ({})  {}", entry.path, sizes.join(" x "), details.join(", ")).trim_end().to_owned()
        };
        let mut lines: String = entries.iter().take(MOST_LISTED).map(line).collect();
        if entries.len() > MOST_LISTED {
            lines += &format!("\n  and {} more", entries.len() - MOST_LISTED);
        }
        Error::Data(format!("{}: {why}:{lines}", self.label))
    }

    /// The variable with this path, or this name beside `near`, or the only one whose path ends so. The name of a
    /// dimension gives the positions along it.
    pub(super) fn find(&self, name: &str, near: Option<&Entry>) -> Result<Option<Entry>> {
        let name = name.trim().trim_start_matches('/');
        let exact = || self.entries.iter().find(|entry| entry.path == name);
        if let Some(entry) =
            near.and_then(|near| self.referred(name, near).filter(|_| !name.contains('/'))).or_else(exact)
        {
            return Ok(Some(entry.clone()));
        }
        let is_like =
            |entry: &&Entry| entry.aliases.iter().any(|alias| same_name(alias, name)) || is_path_of(&entry.path, name);
        let mut like: Vec<&Entry> = self.entries.iter().filter(is_like).collect();
        if like.iter().any(|entry| entry.kind == Kind::Numbers) {
            like.retain(|entry| entry.kind == Kind::Numbers);
        }
        match like[..] {
            [] => Ok(near
                .and_then(|near| near.dimensions.iter().find(|dimension| dimension.0 == name))
                .map(Entry::positions)),
            [entry] => Ok(Some(entry.clone())),
            _ => Err(self.listing(&format!("several variables are named '{name}'; give the path of one"), like)),
        }
    }

    /// The variables that the user names. A number that is no name is left for a position in the table.
    pub(super) fn named(&self, names: &[String], near: Option<&Entry>) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for name in names {
            match self.find(name, near)? {
                Some(entry) => entries.push(entry),
                None if name.trim().parse::<usize>().is_ok() => {}
                None => {
                    let why = format!("there is no variable of numbers named '{name}'; give one of these");
                    return Err(self.listing(&why, self.numeric().collect()));
                }
            }
        }
        Ok(entries)
    }

    /// The one variable that holds data, apart from those that are `taken`.
    pub(super) fn only_data(&self, taken: &[String]) -> Result<Entry> {
        let referred = |entry| HELPERS.into_iter().flat_map(move |key| Entry::list(entry, key));
        let helpers: Vec<&str> =
            self.entries.iter().flat_map(referred).chain(taken.iter().map(String::as_str)).collect();
        let holds_data = |entry: &&Entry| {
            let is_helper = helpers.iter().any(|name| same_name(leaf(name), leaf(&entry.path)));
            let is_link =
                ["sample_dimension", "instance_dimension", "cf_role"].iter().any(|key| entry.text(key).is_some());
            let is_bounds = entry.path.ends_with("_bounds") || entry.path.ends_with("_bnds");
            entry.shape().iter().any(|&size| size > 1) && !is_coordinate(entry) && !is_helper && !is_link && !is_bounds
        };
        let candidates: Vec<&Entry> = self.numeric().filter(holds_data).collect();
        match candidates[..] {
            [entry] => Ok(entry.clone()),
            [] => Err(self.listing("no variable holds data; name one with -y", self.entries.iter().collect())),
            _ => Err(self.listing("there are several variables; name one with -y", candidates)),
        }
    }

    /// For each dimension of `entry`, its position among those of `whole`.
    pub(super) fn axes_in(&self, entry: &Entry, whole: &Entry) -> Result<Vec<usize>> {
        let (own, all) = (&entry.dimensions, &whole.dimensions);
        let is_unnamed = entry.kind != Kind::Positions && own.iter().chain(all).any(is_anonymous);
        if own == all || (is_unnamed && entry.shape() == whole.shape()) {
            return Ok((0..own.len()).collect());
        }
        let position = |dimension: &Dimension| {
            let is_same = |other: &Dimension| if is_unnamed { other.1 == dimension.1 } else { other == dimension };
            let mut matches = (0..all.len()).filter(|&axis| is_same(&all[axis]));
            matches.next().filter(|_| matches.next().is_none())
        };
        own.iter().map(position).collect::<Option<_>>().ok_or_else(|| {
            let why = format!(
                "'{}' does not lie along dimensions of '{}' that can be told apart; choose variables that do",
                entry.path, whole.path
            );
            self.listing(&why, vec![entry, whole])
        })
    }
}
