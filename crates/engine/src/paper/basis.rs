//! One scale's least-squares problem, shrunk to the size of its basis, and its solution.

use crate::evidence::Evidence;
use crate::numeric::linalg::{self, column_squares, sum_of_squares};
use crate::process::kernel::Kernel;
use crate::solve::penalty::{Orderings, SMALL, Smoothing};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, Axis, concatenate, s};

/// `|Y - B theta|^2 = |z - design theta|^2 + rest` for each series. It depends on no lambda.
#[derive(Debug)]
pub(super) struct Basis {
    pub epsilon: f64,
    pub kernel: Kernel,
    pub centres: Array2<f64>,
    /// The observed y at each centre, one column for each series.
    pub values: Array2<f64>,
    pub orderings: Orderings,
    pub design: Array2<f64>,
    pub z: Array2<f64>,
    pub rest: Array1<f64>,
    /// The number of rows, `n`.
    pub count: f64,
}

/// A network at fixed orders and lambdas.
pub(super) struct Solution {
    /// The Cholesky factor of `B'B + nP`.
    pub factor: Array2<f64>,
    pub coefficients: Array1<f64>,
    pub rss: f64,
    /// `tr U`.
    pub edf: f64,
    /// `L^-1 design'`, whose Gram matrix has the eigenvalues of `U`.
    root: Array2<f64>,
}

/// `n rss / (n - tr U)^2`, given `n - tr U`.
pub(super) fn gcv(count: f64, rss: f64, residual_df: f64) -> f64 {
    count * rss / residual_df.max(1e-9).powi(2)
}

impl Basis {
    pub fn new(evidence: &Evidence, axes: &[usize], epsilon: f64, chosen: &[usize]) -> Self {
        let kernel = Kernel::gaussian(evidence.sites.ncols(), epsilon);
        let (centres, size) = (evidence.sites.select(Axis(0), chosen), chosen.len());
        let rows = evidence.rows(size);
        let (mut design, mut z, mut rest) =
            (linalg::zeros(0, size), linalg::zeros(0, rows.z.ncols()), rows.rest.clone());
        for range in rows.pieces(0..rows.len(), (4 * size).max(4096)) {
            let block = rows.mix(range.clone(), |range| kernel.matrix(rows.at(range), centres.view()));
            design = concatenate![Axis(0), design, block];
            z = concatenate![Axis(0), z, rows.z.slice(s![range, ..])];
            // A large design that is nearly square already would gain little from QR.
            if size <= SMALL || 2 * design.nrows() > 3 * size {
                (design, z) = linalg::triangularise(design, z);
                rest += &column_squares(&z.slice(s![design.nrows().., ..]).to_owned());
                z = z.slice(s![..design.nrows(), ..]).to_owned();
            }
        }
        let (orderings, values) = (Orderings::new(centres.view(), axes), evidence.values.select(Axis(0), chosen));
        Self { epsilon, kernel, centres, values, orderings, design, z, rest, count: evidence.count() }
    }

    pub fn size(&self) -> usize {
        self.centres.nrows()
    }

    /// A triangular factor of `B'B + nP`. `gram` is `B'B`, if it is at hand.
    pub fn factor(&self, smoothing: &Smoothing, gram: Option<&Array2<f64>>) -> Result<Array2<f64>> {
        let factor = self.orderings.factor(&self.design, gram, smoothing, self.count);
        factor.ok_or_else(|| Error::breakdown("the penalised system"))
    }

    /// `theta = (B'B + nP)^-1 B'Y` for one series.
    pub fn solve(&self, series: usize, smoothing: &Smoothing, gram: Option<&Array2<f64>>) -> Result<Solution> {
        let factor = self.factor(smoothing, gram)?;
        let root = linalg::solve_lower(&factor, linalg::copy(self.design.t()));
        let z = self.z.column(series);
        let half = linalg::apply(root.view(), z);
        let rss = self.rest[series] + sum_of_squares(&(&z - &linalg::apply(root.t(), half.view())));
        let coefficients = linalg::solve_upper(&factor, half.insert_axis(Axis(1))).remove_axis(Axis(1));
        Ok(Solution { coefficients, rss, edf: sum_of_squares(root.t()), factor, root })
    }
}

impl Solution {
    /// The paper's `n - 2 tr U + tr UU'`, summed so that it cannot go below zero.
    pub fn residual_df(&self, count: f64) -> f64 {
        let mut complement = linalg::gram(self.root.t());
        complement.diag_mut().mapv_inplace(|d| d - 1.0);
        count - complement.nrows() as f64 + sum_of_squares(complement.t())
    }
}
