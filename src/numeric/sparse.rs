//! A matrix with a few entries in each row.

use super::linalg;
use super::simd::add_scaled;
use ndarray::{Array1, Array2, ArrayView2, s};
use rayon::prelude::*;

/// This many columns are worked on at once: enough to fill the vector units, and few enough to stay in the cache.
const BATCH: usize = 16;

/// Some rows that use the same columns.
pub(crate) struct Band {
    /// In rising order.
    pub columns: Vec<usize>,
    /// Row after row.
    pub values: Vec<f64>,
}

/// A square matrix `W`, of which only `W'W` is ever needed, so its rows may come in any order.
pub(crate) struct Sparse {
    size: usize,
    bands: Vec<Band>,
}

impl Sparse {
    pub fn new(size: usize, bands: Vec<Band>) -> Self {
        Self { size, bands }
    }

    /// Each row's columns and values.
    fn rows(&self) -> impl Iterator<Item = (&[usize], &[f64])> {
        self.bands.iter().flat_map(|band| band.values.chunks(band.columns.len()).map(|row| (&band.columns[..], row)))
    }

    /// `W'W v`.
    pub fn gram_times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let starts: Vec<usize> = (0..v.ncols()).step_by(BATCH).collect();
        let batch = |&start: &usize| match v.ncols() - start {
            1 => self.batch::<1>(v.slice(s![.., start..])),
            2..=4 => self.batch::<4>(v.slice(s![.., start..])),
            left => self.batch::<BATCH>(v.slice(s![.., start..start + left.min(BATCH)])),
        };
        let mut out = linalg::zeros(self.size, v.ncols());
        for (&start, part) in starts.iter().zip(starts.par_iter().map(batch).collect::<Vec<_>>()) {
            out.slice_mut(s![.., start..start + part.ncols()]).assign(&part);
        }
        out
    }

    fn batch<const WIDTH: usize>(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let (mut given, mut out) = (vec![[0.0; WIDTH]; self.size], vec![[0.0; WIDTH]; self.size]);
        v.indexed_iter().for_each(|((i, j), value)| given[i][j] = *value);
        for (columns, values) in self.rows() {
            let mut sum = [0.0; WIDTH];
            columns.iter().zip(values).for_each(|(&j, &value)| add_scaled(&mut sum, value, &given[j]));
            columns.iter().zip(values).for_each(|(&j, &value)| add_scaled(&mut out[j], value, &sum));
        }
        Array2::from_shape_fn(v.dim(), |(i, j)| out[i][j])
    }

    /// The diagonal of `W'W`.
    pub fn gram_diagonal(&self) -> Array1<f64> {
        let mut out = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            columns.iter().zip(values).for_each(|(&j, value)| out[j] += value * value);
        }
        out
    }

    /// For each `j`, the squared length of `W f`, where `f` is 1 from `j` on and 0 before it.
    pub fn tail_squares(&self) -> Array1<f64> {
        let mut changes = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            let mut sum = 0.0;
            for (&j, value) in columns.iter().zip(values).rev() {
                changes[j] += value * (2.0 * sum + value);
                sum += value;
            }
        }
        linalg::tail_sums(changes)
    }
}
