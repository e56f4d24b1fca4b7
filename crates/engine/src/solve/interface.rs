//! What every solver offers. Estimation and every query are written against these traits alone.
//!
//! With `C = K + N` in units of the noise variance, the terms' columns `H`, and
//! `P = C^-1 - C^-1 H (H' C^-1 H)^-1 H' C^-1`, the restricted deviance is
//! `(n - p) ln(y'Py) + ln|C| + ln|H' C^-1 H|`. Its slope in a parameter with derivative `K_i` is
//! `tr(P K_i) - a' K_i a / sigma^2`, where `a = Py`.
//!
//! This is REML (Patterson and Thompson 1971, Biometrika 58, 545), and the curvature is the average information
//! (Gilmour, Thompson and Cullis 1995, Biometrics 51, 1440).

use crate::numeric::{geometry, parallel};
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::term::{Terms, Trend};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};

/// Variances are kept above this, so that data without noise cause no division by zero.
pub(super) const TINY: f64 = 1e-280;

/// What stays fixed while kernels are tried.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Problem {
    /// The terms, fitted by least squares. Solvers see y less this, so that a steep trend costs no precision.
    pub baseline: Trend,
    /// The noise variance of a typical row, if the data state it.
    pub known_variance: Option<f64>,
    /// How many times more the slopes of the deviance scatter than they would if the model were true.
    /// It is 1 until it has been measured.
    pub dispersion: f64,
}

/// How well one kernel explains the data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Likelihood {
    pub deviance: f64,
    /// The noise variance of a typical row.
    pub variance: f64,
    /// `y'Py`.
    pub squares: f64,
}

/// The data, whitened under one kernel.
pub(crate) struct Solution<Factor> {
    pub likelihood: Likelihood,
    pub factor: Factor,
}

/// How the deviance changes with the log of each weight, then of each free rate.
pub(crate) struct Sensitivity {
    pub gradient: Array1<f64>,
    /// The average of the observed and the expected second derivatives.
    pub curvature: Array2<f64>,
    /// `tr(P K_i)`: for a weight, the degrees of freedom of its scale among the observations that the likelihood uses.
    pub traces: Array1<f64>,
}

/// What each scale does in a fit.
pub(crate) struct Shares {
    /// The degrees of freedom that each uses.
    pub edfs: Array1<f64>,
    /// The standard deviation over the centres of the part of the fit that each carries.
    pub amplitudes: Array1<f64>,
}

/// Observations of the process, ready to be solved under any kernel.
pub(crate) trait Solver: Sync {
    /// What a solve keeps for the steps that follow it.
    type Factor;
    type Posterior: Posterior;

    fn problem(&self) -> &Problem;

    /// The number of observations that the likelihood uses, which bounds their degrees of freedom.
    fn size(&self) -> usize;

    /// Whitens the data and finds the log determinant. `None` if the kernel is beyond floating point.
    fn solve(&self, kernel: Kernel) -> Option<Solution<Self::Factor>>;

    /// `free` are the axes whose rates are parameters.
    fn sensitivity(&self, solution: &Solution<Self::Factor>, free: &[usize]) -> Sensitivity;

    /// The process given the observations, with the baseline put back.
    fn condition(&self, solution: &Solution<Self::Factor>) -> Self::Posterior;

    /// The weighted sum of squared residuals over all the rows.
    fn residual_squares(&self, solution: &Solution<Self::Factor>) -> f64;

    fn shares(&self, solution: &Solution<Self::Factor>) -> Shares;
}

/// A fitted mean. With a `derivative`, each method answers for that.
pub(crate) trait Function: Sync {
    fn kernel(&self) -> &Kernel;

    fn centres(&self) -> ArrayView2<'_, f64>;

    /// The number that the function keeps for each centre.
    fn coefficients(&self) -> ArrayView1<'_, f64>;

    fn trend(&self) -> &Trend;

    fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64>;

    /// The mean less the trend, without the rounding that a steep one would leave.
    fn process(&self, x: ArrayView2<f64>) -> Array1<f64>;

    /// The part of the mean that each scale carries, one column for each, and then the trend.
    fn components(&self, x: ArrayView2<f64>) -> Array2<f64>;
}

/// A fitted mean with its uncertainty. Variances are in units of the noise variance.
pub(crate) trait Posterior: Sync {
    fn function(&self) -> &dyn Function;

    /// The mean and the variance at each point.
    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>);

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64>;

    /// The variance of a weighted sum over the points, which may be too many for their covariance.
    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64;

    /// The same for several sums, which may share some of the work.
    fn variances_of_sums(&self, sums: &[WeightedSum], derivative: Option<Derivative>) -> Vec<f64> {
        sums.iter().map(|sum| self.variance_of_sum(sum.x.view(), &sum.weights, derivative)).collect()
    }

    /// The variance of the function at each point of `x` less that at the same row of `from`.
    fn variances_of_changes(
        &self,
        x: ArrayView2<f64>,
        from: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> Array1<f64> {
        /// Pairs are taken this many at a time, since most of their covariance is wasted.
        const PAIRS: usize = 128;
        let of_some = |(x, from): (ArrayView2<f64>, ArrayView2<f64>)| {
            let (joint, count) = (self.covariance(concatenate![Axis(0), x, from].view(), derivative), x.nrows());
            let variance = |i: usize| joint[[i, i]] + joint[[count + i, count + i]] - 2.0 * joint[[i, count + i]];
            (0..count).map(|i| if x.row(i) == from.row(i) { 0.0 } else { variance(i).max(0.0) }).collect::<Vec<_>>()
        };
        parallel::map(x.axis_chunks_iter(Axis(0), PAIRS).zip(from.axis_chunks_iter(Axis(0), PAIRS)), of_some)
            .concat()
            .into()
    }
}

/// Some points, each with its weight.
#[derive(Clone, PartialEq)]
pub(crate) struct WeightedSum {
    pub x: Array2<f64>,
    pub weights: Array1<f64>,
}

impl WeightedSum {
    /// The same sum with each point once, and without those whose weights cancel.
    pub fn merged(&self) -> Self {
        let (firsts, positions) = geometry::distinct(self.x.view());
        let mut weights = Array1::zeros(firsts.len());
        positions.iter().zip(&self.weights).for_each(|(&position, weight)| weights[position] += weight);
        let left: Vec<usize> = (0..firsts.len()).filter(|&position| weights[position] != 0.0).collect();
        Self { x: self.x.select(Axis(0), &firsts).select(Axis(0), &left), weights: weights.select(Axis(0), &left) }
    }
}

impl Problem {
    pub fn terms(&self) -> &Terms {
        &self.baseline.terms
    }

    /// The likelihood of this many `rows`, given `y'Py` and `ln|C| + ln|H' C^-1 H|`. `None` if it overflows.
    pub(super) fn likelihood(&self, rows: f64, squares: f64, log_determinant: f64) -> Option<Likelihood> {
        let residual_df = rows - self.terms().len() as f64;
        let (misfit, variance) = match self.known_variance {
            Some(variance) => (squares / variance, variance),
            None => (residual_df * squares.max(TINY).ln(), squares / residual_df),
        };
        let deviance = misfit + log_determinant;
        deviance.is_finite().then_some(Likelihood { deviance, variance, squares })
    }

    /// Takes from the curvature what is lost by estimating the noise variance too. `coupling` is the
    /// second derivative in each parameter and the log of that variance.
    pub(super) fn profile(&self, curvature: &mut Array2<f64>, coupling: &Array1<f64>, likelihood: Likelihood) {
        if self.known_variance.is_none() {
            let variance = likelihood.variance.max(TINY);
            let outer = &coupling.view().insert_axis(Axis(1)) * coupling;
            curvature.scaled_add(-variance / likelihood.squares.max(variance), &outer);
        }
    }
}
