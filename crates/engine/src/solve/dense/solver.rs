//! The restricted likelihood of data compressed onto centres, with its gradient and curvature.

use super::compress::Compressed;
use super::posterior::DensePosterior;
use super::table::Table;
use crate::numeric::linalg;
use crate::process::kernel::Kernel;
use crate::process::sensitivity::Contraction;
use crate::solve::interface::{Problem, Sensitivity, Shares, Solution, Solver, TINY};
use ndarray::{Array2, Axis};

pub(crate) struct Dense {
    pub problem: Problem,
    pub data: Compressed,
    /// The number of rows behind the data.
    pub rows: f64,
    /// For a search that keeps to one space.
    pub table: Option<Table>,
}

/// Its factor is the process given y less the baseline.
pub(crate) type DenseSolution = Solution<DensePosterior>;

impl Dense {
    fn table_for(&self, kernel: &Kernel) -> Option<&Table> {
        self.table.as_ref().filter(|table| table.serves(kernel))
    }

    /// For each parameter, `tr(P K_i)` and the column `K_i a`. For a weight, that column is the part of the fit that its
    /// scale carries.
    fn contraction(&self, fit: &DensePosterior, precision: &Array2<f64>, free: &[usize]) -> Contraction<1> {
        let (kernel, a) = (&fit.expansion.kernel, fit.expansion.coefficients.to_vec());
        match self.table_for(kernel).filter(|_| free.is_empty()) {
            Some(table) => table.contract(kernel, precision, &a),
            None => kernel.contraction(fit.expansion.centres.view(), free, precision, [&a]),
        }
    }
}

impl Solver for Dense {
    type Factor = DensePosterior;
    type Posterior = DensePosterior;

    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn size(&self) -> usize {
        self.data.len()
    }

    fn solve(&self, kernel: Kernel) -> Option<DenseSolution> {
        let (data, terms, kernel) = (&self.data, self.problem.terms(), kernel.on_centres(self.data.centres.view()));
        let tabled = self.table_for(&kernel).map(|table| table.covariance(&kernel));
        let covariance = tabled.unwrap_or_else(|| kernel.covariance(data.centres.view())) + &data.noise;
        let factor = DensePosterior::given(kernel, terms, data.centres.clone(), covariance, data.values.view())?;
        let squares = linalg::sum_of_squares(&factor.whitener.whiten(data.values.view()).0) + data.rest;
        let likelihood =
            self.problem.likelihood(self.rows, squares, factor.whitener.log_determinant() + data.offset)?;
        Some(Solution { likelihood, factor })
    }

    fn sensitivity(&self, solution: &DenseSolution, free: &[usize]) -> Sensitivity {
        let precision = solution.factor.whitener.precision();
        let Contraction { traces, products: [parts] } = self.contraction(&solution.factor, &precision, free);
        let variance = solution.likelihood.variance.max(TINY);
        let fits = linalg::apply(parts.t(), solution.factor.expansion.coefficients.view()) / variance;
        let weighted_parts = linalg::product(precision.view(), parts.view());
        let mut curvature = linalg::product(parts.t(), weighted_parts.view()) / variance;
        self.problem.profile(&mut curvature, &fits, solution.likelihood);
        Sensitivity { gradient: &traces - &fits, curvature, traces }
    }

    fn condition(&self, solution: &DenseSolution) -> DensePosterior {
        let mut posterior = solution.factor.clone();
        posterior.expansion.trend.coefficients += &self.problem.baseline.coefficients;
        posterior
    }

    /// `a'Na + rest`.
    fn residual_squares(&self, solution: &DenseSolution) -> f64 {
        let a = &solution.factor.expansion.coefficients;
        a.dot(&linalg::apply(self.data.noise.view(), a.view())).max(0.0) + self.data.rest
    }

    fn shares(&self, solution: &DenseSolution) -> Shares {
        let Contraction { traces, products: [parts] } =
            self.contraction(&solution.factor, &solution.factor.whitener.precision(), &[]);
        Shares { edfs: traces, amplitudes: parts.std_axis(Axis(0), 0.0) }
    }
}
