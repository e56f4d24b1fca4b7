//! GCV for every lambda at once, when there is a single penalty.
//!
//! With `B'B + mu n D'D = L L'` and the eigenvalues `c` of `B (L L')^-1 B'`, the fit at `lambda`
//! shrinks each eigenvector by `c / (c + (1 - c) lambda / mu)`. Nothing here depends on y.

use super::basis::{Basis, gcv};
use crate::numeric::linalg;
use crate::solve::penalty::Smoothing;
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2};

/// The lambda at which the problem is diagonalised: near the middle of its range, in logarithms.
const ANCHOR: f64 = 1e-4;

pub(super) struct Ray {
    pub order: usize,
    /// For each eigenvector, the lambda that would halve it.
    turning: Array1<f64>,
    /// The squared coordinates of each series, one column each.
    squares: Array2<f64>,
}

impl Ray {
    pub fn new(basis: &Basis, order: usize) -> Result<Self> {
        let factor = basis.factor(&Smoothing { orders: vec![order], lambdas: vec![ANCHOR] }, None)?;
        let root = linalg::solve_lower(&factor, linalg::copy(basis.design.t()));
        let (values, vectors) =
            linalg::eigen(&linalg::gram(root.view())).ok_or_else(|| Error::breakdown("the search for lambda"))?;
        let mut turning = values.mapv(|c| ANCHOR * c.max(0.0) / (1.0 - c).max(0.0));
        // The penalty's null space is never shrunk, whatever rounding says.
        turning.iter_mut().rev().take(order).for_each(|lambda| *lambda = f64::INFINITY);
        Ok(Self { order, turning, squares: linalg::product(vectors.t(), basis.z.view()).pow2() })
    }

    /// The cost and the effective degrees of freedom of one series.
    pub fn at(&self, basis: &Basis, series: usize, lambda: f64) -> (f64, f64) {
        let (mut rss, mut residual_df) = (basis.rest[series], basis.count - self.turning.len() as f64);
        for (turning, square) in self.turning.iter().zip(self.squares.column(series)) {
            let removed = lambda / (lambda + turning);
            rss += removed * removed * square;
            residual_df += removed;
        }
        (gcv(basis.count, rss, residual_df), basis.count - residual_df)
    }
}
