//! The restricted likelihood of data compressed onto centres, with its gradient and curvature.

use super::compress::Compressed;
use super::posterior::DensePosterior;
use super::table::Table;
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::{linalg, parallel};
use crate::process::kernel::{Kernel, NUGGET};
use crate::process::sensitivity::{DerivativeRow, Derivatives};
use crate::solve::interface::{Problem, Sensitivity, Shares, Solution, Solver, TINY};
use multiversion::multiversion;
use ndarray::{Array1, Array2, Axis};

/// With fewer centres than this, a contraction is not worth sharing among threads.
const PARALLEL_CENTRES: usize = 200;
/// A fixed number of shares, so that the sums do not depend on the number of threads.
const SHARES: usize = 4;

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

/// For each parameter, `tr(P K_i)` and the column `K_i a`. For a weight, that column is the part of
/// the fit that its scale carries.
struct Contraction {
    traces: Array1<f64>,
    parts: Array2<f64>,
}

impl Dense {
    fn table_for(&self, kernel: &Kernel) -> Option<&Table> {
        self.table.as_ref().filter(|table| table.serves(kernel))
    }

    fn contraction(&self, fit: &DensePosterior, precision: &Array2<f64>, free: &[usize]) -> Contraction {
        let (kernel, a) = (&fit.expansion.kernel, fit.expansion.coefficients.to_vec());
        if let Some(table) = self.table_for(kernel).filter(|_| free.is_empty()) {
            let (traces, parts) = table.contract(kernel, precision, &a);
            return Contraction { traces, parts };
        }
        let of_ladder = |ladder: &Kernel, free: &[usize]| {
            let centres = ladder.locate(fit.expansion.centres.view());
            let shares = if a.len() < PARALLEL_CENTRES { 1 } else { SHARES };
            let share = |first: usize| contract(Derivatives::new(ladder, &centres, free), precision, &a, first, shares);
            let add =
                |a: Contraction, b: Contraction| Contraction { traces: a.traces + b.traces, parts: a.parts + b.parts };
            let sum = parallel::map(0..shares, share).into_iter().reduce(add).expect("one share or more");
            (sum.traces, [sum.parts])
        };
        let (traces, [parts]) = kernel.by_parameter(free, a.len(), of_ladder);
        Contraction { traces, parts }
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
        let (data, terms) = (&self.data, self.problem.terms());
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
        let Contraction { traces, parts } = self.contraction(&solution.factor, &precision, free);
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
        let Contraction { traces, parts } =
            self.contraction(&solution.factor, &solution.factor.whitener.precision(), &[]);
        Shares { edfs: traces, amplitudes: parts.std_axis(Axis(0), 0.0) }
    }
}

/// The contraction over every `step`-th row of the lower triangle, from row `first`.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn contract(
    mut derivatives: Derivatives,
    precision: &Array2<f64>,
    a: &[f64],
    first: usize,
    step: usize,
) -> Contraction {
    let (size, parameters) = (a.len(), derivatives.parameters());
    let (mut traces, mut parts) = (vec![0.0; parameters], vec![0.0; parameters * size]);
    for i in (first..size).step_by(step) {
        let column = precision.column(i).to_slice().expect("a column-major matrix");
        derivatives.start(i, i);
        for (parameter, part) in parts.chunks_exact_mut(size).enumerate() {
            let DerivativeRow { factor, values, diagonal } = derivatives.of(parameter);
            let diagonal = diagonal * (1.0 + NUGGET);
            traces[parameter] += factor * (2.0 * dot(values, column) + diagonal * column[i]);
            part[i] += factor * (dot(values, a) + diagonal * a[i]);
            add_scaled(part, factor * a[i], values);
        }
    }
    let parts = Array2::from_shape_vec((parameters, size), parts).expect("one row for each parameter");
    Contraction { traces: traces.into(), parts: parts.reversed_axes() }
}
