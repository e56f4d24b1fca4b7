//! A variable as a series for each cell.

use super::coordinates::Frame;
use super::store::{Entry, Store};
use super::time;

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
            times = self.coordinates(y, Frame::Map).into_iter().filter(Entry::is_time).collect();
        }
        let names: Vec<&str> = y.dimensions.iter().map(|dimension| dimension.0.as_str()).collect();
        ensure!(
            times.len() == 1 && times[0].dimensions.len() == 1,
            Setting,
            "{}: each cell's series runs along one variable of one dimension; name it with -x, from {}",
            self.label,
            names.join(", ")
        );
        ensure!(
            !self.is_ragged(&times[0].dimensions[0]),
            Data,
            "{}: '{}' is a ragged array, with its own times for each station, and no cube; use `hiernet fit --by`",
            self.label,
            y.path
        );
        Ok(times.remove(0))
    }

    /// What goes with `y`: the variables along some of its dimensions, `time` among them, its scalar coordinates and
    /// its grid mappings.
    fn companions(&self, y: &Entry, time: &Entry) -> Vec<Variable> {
        let auxiliaries = self.auxiliaries(y);
        let copy = |entry: &Entry| {
            let is_coordinate = entry.path == time.path || auxiliaries.iter().any(|other| other.path == entry.path);
            let is_smaller = (1..y.dimensions.len()).contains(&entry.dimensions.len());
            if !(is_coordinate || (is_smaller && y.path.starts_with(entry.group()))) {
                return None;
            }
            let dimensions: Vec<&String> = match self.linked_axes(entry, y) {
                Some(_) => entry.dimensions.iter().map(|dimension| &dimension.0).collect(),
                None => self.axes_in(entry, y).ok()?.iter().map(|&axis| &y.dimensions[axis].0).collect(),
            };
            let values = ArrayD::from_shape_vec(entry.shape(), self.values(entry).ok()?).ok()?;
            let mut variable = Variable::new(leaf(&entry.path), dimensions, values);
            let lasting =
                entry.attributes.iter().filter(|(name, _)| !name.starts_with('_') && !STORAGE.contains(&name.as_str()));
            variable.attributes = lasting.cloned().collect();
            Some(variable)
        };
        let mappings = self.entries.iter().filter_map(Entry::mapping).map(Variable::of_mapping);
        mappings.chain(self.numeric().filter(|entry| entry.mapping().is_none()).filter_map(copy)).collect()
    }

    /// The `grid_mapping` attribute of `y`, for a file without groups.
    fn grid_mapping(&self, y: &Entry) -> Option<String> {
        let spelled = |(entry, confined): (&Entry, Vec<&str>)| match leaf(&entry.path) {
            name if confined.is_empty() => name.to_owned(),
            name => format!("{name}: {}", confined.join(" ")),
        };
        Some(self.mappings(y).into_iter().map(spelled).collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())
    }

    fn cube(self, reader: &Reader) -> Result<Cube> {
        let noise_name: Vec<String> = reader.noise.iter().map(|noise| noise.0.clone()).collect();
        let y = self
            .named(&reader.y, None)?
            .pop()
            .map_or_else(|| self.only_data(&[&reader.x[..], &noise_name].concat()), Ok)?;
        let (time, label, mut notes) = (self.time_of(&y, reader)?, &self.label, self.notes.clone());
        let size = self.size(&y)?;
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
            auxiliaries: self.auxiliaries(&y).into_iter().map(|entry| leaf(&entry.path).to_owned()).collect(),
            grid_mapping: self.grid_mapping(&y),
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
        super::open(Input::open(path.as_ref())?, self)?.cube(self)
    }
}
