//! A variable as a series for each cell.

use super::store::{Entry, Store};
use super::time;
use crate::array::checked_size;
use crate::input::Input;
use crate::reader::Reader;
use hiernet_data::column::ColumnKind;
use hiernet_data::cube::Cube;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::variable::{Variable, column_of, leaf};
use ndarray::{Array2, ArrayD};
use std::path::Path;

/// Attributes that say how values were stored, or that point at what is not copied.
const STORAGE: [&str; 13] = [
    "scale_factor",
    "add_offset",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "actual_range",
    "bounds",
    "coordinates",
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "REFERENCE_LIST",
];

impl Store {
    fn time_of(&self, y: &Entry, reader: &Reader) -> Result<Entry> {
        let mut times = self.named(&reader.x, Some(y))?;
        if reader.x.is_empty() {
            let is_time = |entry: &Entry| {
                entry.text("units").is_some_and(|units| units.contains(" since "))
                    || leaf(&entry.path).eq_ignore_ascii_case("time")
            };
            times = self.coordinates(y).into_iter().filter(is_time).collect();
        }
        let names: Vec<&str> = y.dimensions.iter().map(|dimension| dimension.0.as_str()).collect();
        ensure!(
            times.len() == 1 && times[0].dimensions.len() == 1,
            Setting,
            "{}: each cell's series runs along one variable of one dimension; name it with -x, from {}",
            self.label,
            names.join(", ")
        );
        Ok(times.remove(0))
    }

    /// The variables along some of the dimensions of `y`, the positions along `time` among them, and any map projection.
    fn companions(&self, y: &Entry, time: &Entry) -> Vec<Variable> {
        let copy = |entry: &Entry| {
            let is_projection = entry.text("grid_mapping_name").is_some();
            let is_near = y.path.starts_with(entry.group()) || entry.path == time.path;
            let is_smaller = (1..y.dimensions.len()).contains(&entry.dimensions.len()) || entry.path == time.path;
            let mut variable = if is_projection {
                Variable::new(leaf(&entry.path), Vec::<String>::new(), ndarray::arr0(0.0).into_dyn())
            } else {
                let axes = self.axes_in(entry, y).ok().filter(|_| entry.is_numeric && is_near && is_smaller)?;
                let values = ArrayD::from_shape_vec(entry.shape(), self.values(entry).ok()?).ok()?;
                Variable::new(leaf(&entry.path), axes.iter().map(|&axis| &y.dimensions[axis].0), values)
            };
            let lasting =
                entry.attributes.iter().filter(|(name, _)| !name.starts_with('_') && !STORAGE.contains(&name.as_str()));
            variable.attributes = lasting.cloned().collect();
            Some(variable)
        };
        self.entries.iter().filter_map(copy).collect()
    }

    fn cube(self, reader: &Reader) -> Result<Cube> {
        let noise_name: Vec<String> = reader.noise.iter().map(|noise| noise.0.clone()).collect();
        let y = self
            .named(&reader.y, None)?
            .pop()
            .map_or_else(|| self.only_data(&[&reader.x[..], &noise_name].concat()), Ok)?;
        let (time, label, mut notes) = (self.time_of(&y, reader)?, &self.label, self.notes.clone());
        let size = checked_size(label, &format!("'{}'", y.path), &y.shape())?;
        ensure!(size > 0, Data, "{label}: '{}' has no values; choose another variable", y.path);
        let (time_axis, mut times) = (self.axes_in(&time, &y)?[0], self.values(&time)?);
        let kind = if time::decode(&time, &mut times, &mut notes) { ColumnKind::Date } else { ColumnKind::Number };
        ensure!(
            times.iter().all(|time| time.is_finite()),
            Data,
            "{label}: '{}' has missing values; give every epoch its time",
            time.path
        );

        let fills: Vec<f64> = reader
            .missing
            .iter()
            .flat_map(|fill| fill.parse::<f64>())
            .flat_map(|fill| [fill, f64::from(fill as f32)])
            .collect();
        let (epochs, inner) = (times.len(), y.shape()[time_axis + 1..].iter().product::<usize>());
        let by_cell = |entry: &Entry| {
            let spread = self.spread(entry, &y)?;
            let value =
                |(cell, epoch): (usize, usize)| spread.at((cell / inner * epochs + epoch) * inner + cell % inner);
            let values = Array2::from_shape_fn((size / epochs, epochs), value);
            Ok::<_, Error>(values.mapv_into(|value| if fills.contains(&value) { f64::NAN } else { value }))
        };
        let noise = match &reader.noise {
            Some((name, weighting)) => {
                let missing = || Error::Data(format!("{label}: there is no variable '{name}'; give its name"));
                Some((by_cell(&self.find(name, Some(&y))?.ok_or_else(missing)?)?, *weighting))
            }
            None => None,
        };
        Ok(Cube {
            time: column_of(leaf(&time.path), kind, &time.attributes),
            times: times.into(),
            y: y.column(),
            time_axis,
            values: by_cell(&y)?,
            noise,
            companions: self.companions(&y, &time),
            notes: notes.iter().map(|note| format!("{label}: {note}")).collect(),
            dimensions: y.dimensions.clone(),
        })
    }
}

impl Reader {
    /// Reads a variable of a NetCDF or HDF5 file as a series for each cell. [`x`](Self::x) names its time, which by
    /// default is its only coordinate of dates.
    ///
    /// # Errors
    /// If the file is of another kind or cannot be read, or the variables do not make a cube.
    pub fn cube(&self, path: impl AsRef<Path>) -> Result<Cube> {
        ensure!(
            self.y.len() <= 1 && self.label_columns().is_empty(),
            Setting,
            "a cube is one variable, with no column to group by; name a single y"
        );
        super::open(Input::open(path.as_ref())?)?.cube(self)
    }
}
