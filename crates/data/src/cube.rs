//! A series in each cell of a grid.

use crate::column::Column;
use crate::dataset::{Dataset, Weighting};
use crate::error::{Result, ensure};
use crate::variable::{Variable, named};
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// A variable along time and other dimensions, from `Reader::cube`. Cells are numbered from 0, with the last of the
/// other dimensions changing fastest.
#[derive(Clone, Debug)]
pub struct Cube {
    #[doc(hidden)]
    pub time: Column,
    #[doc(hidden)]
    pub times: Array1<f64>,
    #[doc(hidden)]
    pub y: Column,
    /// The variable's dimensions with their sizes, and which of them is time.
    #[doc(hidden)]
    pub dimensions: Vec<(String, usize)>,
    #[doc(hidden)]
    pub time_axis: usize,
    /// One row for each cell. NaN is a missing value.
    #[doc(hidden)]
    pub values: Array2<f64>,
    /// The sigma or the weight of each value.
    #[doc(hidden)]
    pub noise: Option<(Array2<f64>, Weighting)>,
    #[doc(hidden)]
    pub companions: Vec<Variable>,
    /// The names of the companions that are the variable's auxiliary coordinates, and its `grid_mapping` attribute.
    #[doc(hidden)]
    pub auxiliaries: Vec<String>,
    #[doc(hidden)]
    pub grid_mapping: Option<String>,
    #[doc(hidden)]
    pub notes: Vec<String>,
}

impl Cube {
    /// The number of cells, masked ones included.
    pub fn cells(&self) -> usize {
        self.values.nrows()
    }

    /// The column of its times.
    pub fn time(&self) -> &Column {
        &self.time
    }

    /// The time of each epoch; for dates, in days since 1970.
    pub fn times(&self) -> ArrayView1<'_, f64> {
        self.times.view()
    }

    /// A variable of the file that goes with the cube, such as a coordinate or the area of each cell.
    ///
    /// # Errors
    /// If there is none of this name.
    pub fn companion(&self, name: &str) -> Result<&Variable> {
        named(&self.companions, name)
    }

    /// What the reader has to say.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The same cube with its values missing wherever `keep(time)` does not hold.
    #[must_use]
    pub fn filter(&self, keep: impl Fn(f64) -> bool) -> Self {
        let mut cube = self.clone();
        let epochs = cube.values.columns_mut().into_iter().zip(&self.times);
        epochs.filter(|(_, time)| !keep(**time)).for_each(|(mut values, _)| values.fill(f64::NAN));
        cube
    }

    /// The epochs at which a cell has a value.
    #[doc(hidden)]
    pub fn observed(&self, cell: usize) -> Vec<usize> {
        let has_noise = |epoch: usize| self.noise.as_ref().is_none_or(|noise| !noise.0[[cell, epoch]].is_nan());
        (0..self.times.len()).filter(|&epoch| !self.values[[cell, epoch]].is_nan() && has_noise(epoch)).collect()
    }

    /// Whether a cell has no value at all.
    pub fn is_masked(&self, cell: usize) -> bool {
        cell >= self.cells() || self.values.row(cell).iter().all(|value| value.is_nan())
    }

    /// The series of one cell, without its missing values.
    ///
    /// # Errors
    /// If the cell is masked, or a value or a sigma is out of range.
    pub fn series(&self, cell: usize) -> Result<Dataset> {
        ensure!(!self.is_masked(cell), Data, "cell {cell} has no values; choose another");
        let epochs = self.observed(cell);
        let of_cell = |all: &Array2<f64>| all.row(cell).select(Axis(0), &epochs);
        let data = Dataset::new(self.times.select(Axis(0), &epochs), of_cell(&self.values))?;
        let data = data.with_names([self.time.clone()], self.y.clone())?;
        match &self.noise {
            Some((sigma, Weighting::Known)) => data.with_sigma(of_cell(sigma)),
            Some((weights, _)) => data.with_weights(of_cell(weights)),
            None => Ok(data),
        }
    }
}
