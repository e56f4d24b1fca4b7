//! Images on a map: bands of pixels, with the place of each.

use super::store::{Contents, Entry, Kind, Store};
use hiernet_data::attribute::text;
use hiernet_data::crs::{GridMapping, wkt};
use hiernet_data::error::Result;
use hiernet_data::place::Towards;
use hiernet_data::units;

/// The name of an image's only band, and of the variable that holds its coordinate system.
const ONLY_BAND: &str = "z";
const SYSTEM: &str = "crs";

/// The pixels along one side of an image.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub count: usize,
    /// The middle of the first, and the step to the next.
    pub first: f64,
    pub step: f64,
}

#[derive(Clone, Default)]
pub(super) struct Band {
    pub description: Option<String>,
    pub unit: Option<String>,
}

pub(super) struct Raster {
    /// Along a row, and then down a column.
    pub sides: [Side; 2],
    pub names: [&'static str; 2],
    pub is_geographic: bool,
    pub system: Option<GridMapping>,
    pub bands: Vec<Band>,
}

/// Gives the values of a band, counted from 0, row by row.
type Loader = Box<dyn Fn(usize) -> Result<Vec<f64>>>;

struct Pixels {
    sides: [Side; 2],
    /// Those of the two coordinates, and then of the bands.
    paths: Vec<String>,
    band: Loader,
}

impl Contents for Pixels {
    fn numbers(&self, entry: &Entry) -> Result<Vec<f64>> {
        match self.paths.iter().position(|path| *path == entry.path).expect("a coordinate or a band") {
            axis @ (0 | 1) => {
                let Side { count, first, step } = self.sides[axis];
                Ok((0..count).map(|i| first + step * i as f64).collect())
            }
            position => (self.band)(position - 2),
        }
    }
}

impl Raster {
    fn coordinate(&self, towards: Towards) -> Entry {
        let (name, known) = (self.names[towards as usize], towards.spellings());
        let mut entry = Entry::new(name, vec![(name.into(), self.sides[towards as usize].count)], Kind::Numbers);
        let length = || units::length_named(wkt::metres(&self.system.as_ref()?.wkt(1.0)?)?);
        let unit = if self.is_geographic { Some(known.degrees) } else { length() };
        entry.attributes.extend(unit.map(|unit| text("units", unit)));
        entry
    }

    /// Several bands are named by their descriptions where those tell them apart, and otherwise as `band1`.
    fn band(&self, position: usize) -> Entry {
        let (Band { description, unit }, number) = (&self.bands[position], (position + 1).to_string());
        let is_distinct = |name: &String| {
            let is_reserved = name.strip_prefix("band").is_some_and(|rest| rest.parse::<usize>().is_ok());
            !is_reserved
                && ![self.names[0], self.names[1], SYSTEM].contains(&name.as_str())
                && self.bands.iter().filter(|band| band.description.as_ref() == Some(name)).count() == 1
        };
        let (numbered, own) = (format!("band{number}"), description.clone().filter(is_distinct));
        let name = if self.bands.len() == 1 { ONLY_BAND.into() } else { own.clone().unwrap_or(numbered.clone()) };
        let dimensions = [1, 0].map(|axis| (self.names[axis].to_owned(), self.sides[axis].count));
        let described = [("long_name", description), ("units", unit)];
        Entry {
            aliases: own.into_iter().chain([numbered, number]).collect(),
            attributes: described.into_iter().filter_map(|(key, value)| Some(text(key, value.as_ref()?))).collect(),
            ..Entry::new(name, dimensions.into(), Kind::Numbers)
        }
    }

    pub fn into_store(self, label: String, band: impl Fn(usize) -> Result<Vec<f64>> + 'static) -> Store {
        let mut entries = Vec::from(Towards::BOTH.map(|towards| self.coordinate(towards)));
        entries.extend((0..self.bands.len()).map(|position| self.band(position)));
        let paths = entries.iter().map(|entry| entry.path.clone()).collect();
        let system = Entry::new(SYSTEM, Vec::new(), Kind::Other("a coordinate system"));
        entries.extend(self.system.map(|mapping| Entry { attributes: mapping.attributes, ..system }));
        Store::new(label, entries, Pixels { sides: self.sides, paths, band: Box::new(band) })
    }
}
