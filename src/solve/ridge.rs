//! The uncertainty of a penalised least-squares fit, which is what the paper's method makes.

use super::expansion::{Expansion, in_blocks};
use super::interface::{Function, Posterior};
use crate::numeric::linalg;
use ndarray::{Array1, Array2, ArrayView2};

#[derive(Clone, Debug)]
pub(crate) struct Ridge {
    pub expansion: Expansion,
    /// The Cholesky factor of `B'B + nP`.
    pub factor: Array2<f64>,
}

impl Ridge {
    /// `R`, one column for each point, such that the covariance is `R'R`.
    pub fn root(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        linalg::solve_lower(&self.factor, self.expansion.basis(x, derivative).reversed_axes())
    }
}

impl Posterior for Ridge {
    fn function(&self) -> &dyn Function {
        &self.expansion
    }

    /// The paper's Algorithm 3.
    fn moments(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> (Array1<f64>, Array1<f64>) {
        let variance = |x: ArrayView2<f64>| linalg::column_squares(&self.root(x, derivative)).to_vec();
        (self.expansion.mean(x, derivative), in_blocks(x, self.expansion.variance_work(), variance).into())
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        linalg::gram(self.root(x, derivative).view())
    }
}
