//! The uncertainty of a penalised least-squares fit, which is what the paper's method makes.

use super::expansion::{Expansion, in_blocks};
use super::interface::{Function, Posterior};
use super::penalty::{Orderings, Smoothing};
use crate::numeric::linalg;
use crate::process::derivative::Derivative;
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug)]
pub(crate) struct Ridge {
    pub expansion: Expansion,
    /// The Cholesky factor of `B'B + nP`.
    pub factor: Array2<f64>,
}

impl Ridge {
    /// `R`, one column for each point, such that the covariance is `R'R`.
    pub fn root(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        linalg::solve_lower(&self.factor, self.expansion.basis(x, derivative).reversed_axes())
    }
}

impl Posterior for Ridge {
    fn function(&self) -> &dyn Function {
        &self.expansion
    }

    /// The paper's Algorithm 3.
    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>) {
        let variance = |x: ArrayView2<f64>| linalg::column_squares(&self.root(x, derivative)).to_vec();
        (self.expansion.mean(x, derivative), in_blocks(x, self.expansion.variance_work(), variance).into())
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        linalg::gram(self.root(x, derivative).view())
    }

    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        linalg::solve_lower(&self.factor, self.expansion.summed_basis(x, weights, derivative)).pow2().sum()
    }
}

/// The distinct points of the data, which with the centres make `B`.
#[derive(Debug)]
pub(crate) struct Design {
    pub x: Array2<f64>,
    /// The total weight of the rows at each, relative to a typical row's.
    pub weights: Array1<f64>,
}

/// A [`Ridge`] that keeps the data's x in place of its factor, and rebuilds that when an interval is first asked for.
#[derive(Debug)]
pub(crate) struct Designed {
    pub expansion: Expansion,
    pub design: Arc<Design>,
    /// The x columns that vary, and the penalty along each.
    pub axes: Vec<usize>,
    pub smoothing: Smoothing,
    /// The number of rows, `n`.
    count: f64,
    ridge: OnceLock<Option<Ridge>>,
}

impl Designed {
    pub fn new(expansion: Expansion, design: Arc<Design>, axes: Vec<usize>, smoothing: Smoothing, rows: usize) -> Self {
        Self { expansion, design, axes, smoothing, count: rows as f64, ridge: OnceLock::new() }
    }

    /// `None` if the system is singular.
    pub fn ridge(&self) -> Option<&Ridge> {
        self.ridge.get_or_init(|| self.rebuilt()).as_ref()
    }

    fn rebuilt(&self) -> Option<Ridge> {
        /// Rows are taken at least this many at a time, so that memory does not follow their number.
        const PIECE: usize = 4096;
        let (Design { x, weights }, size) = (self.design.as_ref(), self.expansion.centres.nrows());
        let (mut design, piece) = (linalg::zeros(0, size), PIECE.max(4 * size));
        for (x, weights) in x.axis_chunks_iter(Axis(0), piece).zip(weights.axis_chunks_iter(Axis(0), piece)) {
            if design.nrows() > size {
                let nothing = linalg::zeros(design.nrows(), 0);
                design = linalg::triangularise(design, nothing).0;
            }
            design = concatenate![Axis(0), design, self.expansion.basis(x, None) * weights.sqrt().insert_axis(Axis(1))];
        }
        let orderings = Orderings::new(self.expansion.centres.view(), &self.axes);
        let factor = orderings.factor(&design, None, &self.smoothing, self.count)?;
        Some(Ridge { expansion: self.expansion.clone(), factor })
    }
}
