//! Data as a least-squares problem in the values of the unknown function at some nodes.

use crate::linalg;
use crate::simd::add_scaled;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;

/// The sparse matrix `R` in `z = R f(nodes) + white noise`.
#[derive(Clone, Debug)]
pub(crate) enum Mixing {
    /// Independent noise: the root of each node's weight.
    Diagonal(Vec<f64>),
    /// AR(1) noise: each row's coefficients on the node before and on its own.
    Bidiagonal(Vec<(f64, f64)>),
    /// Grid cells: a row-major `size` x `size` block for each run of `size` nodes.
    Blocks { size: usize, values: Vec<f64> },
}

/// For any smooth `f`, the weighted sum of squared residuals is `|z - R f(nodes)|^2 + rest`.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub nodes: Array2<f64>,
    pub mixing: Mixing,
    /// One column for each series.
    pub z: Array2<f64>,
    pub rest: Array1<f64>,
    /// The log determinant of the noise correlation.
    pub log_determinant: f64,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.nodes.nrows()
    }

    /// Ranges of about `length` rows that split no block.
    pub fn ranges(&self, length: usize) -> Vec<Range<usize>> {
        let step = match self.mixing {
            Mixing::Blocks { size, .. } => length.next_multiple_of(size),
            _ => length,
        };
        (0..self.len()).step_by(step).map(|start| start..(start + step).min(self.len())).collect()
    }

    /// The rows `range` of `R F`, where `features` gives the rows of `F` for any run of nodes.
    pub fn mix(&self, range: Range<usize>, features: impl Fn(Range<usize>) -> Array2<f64>) -> Array2<f64> {
        match &self.mixing {
            Mixing::Diagonal(roots) => {
                let mut out = features(range.clone());
                for (mut row, &root) in out.rows_mut().into_iter().zip(&roots[range]) {
                    row *= root;
                }
                out
            }
            Mixing::Bidiagonal(pairs) => {
                let first = range.start.saturating_sub(1);
                let values = features(first..range.end);
                let mut out = Array2::zeros((range.len(), values.ncols()));
                for (i, mut row) in range.zip(out.rows_mut()) {
                    row.scaled_add(pairs[i].0, &values.row(i.saturating_sub(1) - first));
                    row.scaled_add(pairs[i].1, &values.row(i - first));
                }
                out
            }
            Mixing::Blocks { size, values } => {
                let plain = features(range.clone());
                mix_blocks(&values[range.start * size..range.end * size], *size, plain.as_standard_layout().view())
            }
        }
    }

    /// The nodes in `range`.
    pub fn at(&self, range: Range<usize>) -> ArrayView2<'_, f64> {
        self.nodes.slice(s![range, ..])
    }

    /// `R f(nodes)`.
    pub fn mix_function(&self, f: impl Fn(ArrayView2<f64>) -> Array1<f64>) -> Array1<f64> {
        self.mix(0..self.len(), |range| f(self.at(range)).insert_axis(Axis(1))).remove_axis(Axis(1))
    }

    /// The rows for `y - f(x)`.
    pub fn minus(mut self, f: impl Fn(ArrayView2<f64>) -> Array1<f64>) -> Self {
        self.z -= &self.mix_function(f).insert_axis(Axis(1));
        self
    }

    /// The normal equations of the first series in the features `L^-1 k(x)`, where `kernel` gives
    /// `k` for each node and `L` is `factor`. Memory does not grow with the number of rows.
    pub fn normal_equations(
        &self,
        factor: &Array2<f64>,
        kernel: impl Fn(ArrayView2<f64>) -> Array2<f64> + Sync,
    ) -> Normal {
        let size = factor.nrows();
        let add = |mut sum: Normal, range: &Range<usize>| {
            let features = linalg::solve_lower(factor, self.mix(range.clone(), |r| kernel(self.at(r))).reversed_axes());
            sum.gram += &linalg::gram(features.t());
            sum.moment += &linalg::apply(features.view(), self.z.slice(s![range.clone(), 0]));
            sum
        };
        let threads = rayon::current_num_threads();
        let ranges = self.ranges(self.len().div_ceil(threads).clamp(128, size.clamp(512, 2048)));
        // Small systems give each thread its own rows; large ones leave threading to the back end.
        let mut sum = if size <= 1200 && ranges.len() > 1 {
            let shares = ranges.par_chunks(ranges.len().div_ceil(threads));
            let sums: Vec<Normal> = shares.map(|share| share.iter().fold(Normal::zero(size), add)).collect();
            sums.into_iter().fold(Normal::zero(size), Normal::plus)
        } else {
            ranges.iter().fold(Normal::zero(size), add)
        };
        sum.total = linalg::sum_of_squares(self.z.column(0)) + self.rest[0];
        sum
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix_blocks(blocks: &[f64], size: usize, features: ArrayView2<f64>) -> Array2<f64> {
    let width = features.ncols();
    let mut out = Array2::zeros(features.dim());
    let plain = features.to_slice().expect("a row-major matrix");
    for (i, (row, weights)) in out.rows_mut().into_iter().zip(blocks.chunks(size)).enumerate() {
        let row = row.into_slice().expect("a row-major matrix");
        for (j, &weight) in (i / size * size..).zip(weights) {
            add_scaled(row, weight, &plain[j * width..(j + 1) * width]);
        }
    }
    out
}

/// `F'F`, `F'z` and the total sum of squares. They add over rows.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Normal {
    pub gram: Array2<f64>,
    pub moment: Array1<f64>,
    pub total: f64,
}

impl Normal {
    pub fn zero(size: usize) -> Self {
        Self { gram: linalg::zeros(size, size), moment: Array1::zeros(size), total: 0.0 }
    }

    pub fn add(&mut self, other: &Self) {
        self.gram += &other.gram;
        self.moment += &other.moment;
        self.total += other.total;
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.add(&other);
        self
    }
}
