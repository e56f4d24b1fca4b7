//! Long columns that change over only a short run of their rows, as a step and a ramp do.

use super::linalg;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use std::ops::Range;

/// Columns `F` that are zero before a run of rows, and stay level after it.
pub(crate) struct Span {
    start: usize,
    /// Those of the run, which is not empty.
    pub values: Array2<f64>,
}

impl Span {
    /// With the `value` of each row of the run in each of so many columns.
    pub fn new(rows: Range<usize>, columns: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let values = Array2::from_shape_fn((columns, rows.len()), |(j, i)| value(rows.start + i, j)).reversed_axes();
        Self { start: rows.start, values }
    }

    /// Columns that may change anywhere.
    pub fn whole(values: Array2<f64>) -> Self {
        Self { start: 0, values }
    }

    pub fn rows(&self) -> Range<usize> {
        self.start..self.start + self.values.nrows()
    }

    /// The values after the run.
    pub fn last(&self) -> ArrayView1<'_, f64> {
        self.values.row(self.values.nrows() - 1)
    }

    /// The columns in full, with so many rows.
    pub fn filled(&self, rows: usize) -> Array2<f64> {
        let mut all = linalg::zeros(rows, self.values.ncols());
        all.slice_mut(s![self.rows(), ..]).assign(&self.values);
        for (mut column, &last) in all.columns_mut().into_iter().zip(self.last()) {
            column.slice_mut(s![self.rows().end..]).fill(last);
        }
        all
    }

    /// `A'F`.
    pub fn against(&self, a: ArrayView2<f64>) -> Array2<f64> {
        let mut product = linalg::product(a.slice(s![self.rows(), ..]).t(), self.values.view());
        let after: Array1<f64> =
            a.slice(s![self.rows().end.., ..]).columns().into_iter().map(|column| column.sum()).collect();
        product
            .columns_mut()
            .into_iter()
            .zip(self.last())
            .for_each(|(mut column, &last)| column.scaled_add(last, &after));
        product
    }

    /// `F'v`.
    pub fn dot(&self, v: &Array1<f64>) -> Array1<f64> {
        self.against(v.view().insert_axis(Axis(1))).remove_axis(Axis(0))
    }

    /// Each column's sum of squares, with a weight for each row.
    pub fn squares(&self, weights: &Array1<f64>) -> Array1<f64> {
        let (within, after) = (weights.slice(s![self.rows()]), weights.slice(s![self.rows().end..]).sum());
        let of = |(column, last): (ArrayView1<f64>, &f64)| (&column * &within).dot(&column) + last * last * after;
        self.values.columns().into_iter().zip(self.last()).map(of).collect()
    }
}
