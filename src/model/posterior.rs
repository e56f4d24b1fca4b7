//! The mean and covariance of a fitted function, for both methods.

use super::{Affine, Local, Trend};
use crate::numeric::linalg;
use crate::process::kernel::Kernel;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;
use std::sync::Arc;

/// What a model keeps in order to give standard errors.
#[derive(Clone, Debug)]
pub(crate) enum Spread {
    /// The paper's method: the Cholesky factor of `B'B + nP`.
    Ridge { factor: Array2<f64> },
    /// The multiscale method, a Gaussian process observed at the centres with covariance `C`.
    Process {
        /// `L`, with `L L' = C`.
        factor: Array2<f64>,
        /// `L^-1 H`, for the trend's features `H` at the centres.
        cross: Array2<f64>,
        /// The Cholesky factor of `H' C^-1 H`.
        trend_factor: Array2<f64>,
        /// The mean squared change from dropping centres, in units of the noise variance.
        lost: f64,
    },
    /// A local model needs nothing more.
    Local,
}

/// `f(x) = trend(x) + sum over j of coefficients[j] k(x, centres[j])`, and its uncertainty.
#[derive(Clone, Debug)]
pub(crate) struct Posterior {
    pub kernel: Kernel,
    pub centres: Array2<f64>,
    pub coefficients: Array1<f64>,
    pub trend: Option<Trend>,
    pub spread: Option<Spread>,
    /// Present if each prediction comes from the nearby centres, in place of that sum.
    pub local: Option<Arc<Local>>,
}

/// Applies `task` to blocks of points, in parallel when that pays, and joins the results.
fn in_blocks(
    x: ArrayView2<f64>,
    work_each: usize,
    task: impl Fn(ArrayView2<f64>) -> Array1<f64> + Sync + Send,
) -> Array1<f64> {
    let blocks: Vec<_> = x.axis_chunks_iter(Axis(0), 256).collect();
    let parts: Vec<Array1<f64>> = if blocks.len() > 1 && x.nrows() * work_each > 200_000 {
        blocks.into_par_iter().map(task).collect()
    } else {
        blocks.into_iter().map(task).collect()
    };
    parts.into_iter().flatten().collect()
}

impl Posterior {
    /// The process with a free affine trend, given `values` at the centres with this `covariance`.
    /// With it come `y'Py` and `ln|C| + ln|H' C^-1 H|`. `None` if either matrix cannot be factored.
    pub fn process(
        kernel: Kernel,
        centres: Array2<f64>,
        covariance: Array2<f64>,
        values: &Array1<f64>,
        affine: &Affine,
    ) -> Option<(Self, f64, f64)> {
        let factor = linalg::cholesky(covariance)?;
        let cross = linalg::solve_lower(&factor, affine.features(centres.view(), None));
        let trend_factor = linalg::cholesky(linalg::gram(cross.view()))?;
        let log_determinant = linalg::log_determinant(&factor) + linalg::log_determinant(&trend_factor);
        let spread = Spread::Process { factor, cross, trend_factor, lost: 0.0 };
        let (coefficients, slopes, squares) = spread.solve(values.view())?;
        let trend = Some(Trend { basis: affine.clone(), coefficients: slopes });
        let posterior = Self { kernel, centres, coefficients, trend, spread: Some(spread), local: None };
        Some((posterior, squares, log_determinant))
    }

    /// Makes the mean that of these `values` at the centres. `None` unless this is a process.
    pub fn observe(&mut self, values: &Array1<f64>) -> Option<()> {
        (self.coefficients, self.trend.as_mut()?.coefficients, _) = self.spread.as_ref()?.solve(values.view())?;
        Some(())
    }

    /// The same centres and coefficients under another kernel, with no trend or spread.
    fn bare(&self, kernel: Kernel) -> Self {
        let (centres, coefficients) = (self.centres.clone(), self.coefficients.clone());
        Self { kernel, centres, coefficients, trend: None, spread: None, local: None }
    }

    /// The kernel between `x` and the centres, or its derivative along an axis.
    pub fn basis(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        match derivative {
            None => self.kernel.matrix(x, self.centres.view()),
            Some(axis) => self.kernel.slopes(x, self.centres.view(), axis),
        }
    }

    fn plus_trend(&self, sums: Array1<f64>, x: ArrayView2<f64>, derivative: Option<usize>) -> Array1<f64> {
        match &self.trend {
            Some(trend) => sums + trend.at(x, derivative),
            None => sums,
        }
    }

    /// Algorithm 2.
    pub fn mean(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array1<f64> {
        if let Some(local) = &self.local {
            let near = local.each(self, x, |part, i| part.mean(x.slice(s![i..=i, ..]), derivative)[0]);
            return self.plus_trend(near.into(), x, derivative);
        }
        in_blocks(x, self.centres.nrows(), |x| {
            let sums = self.basis(x, derivative).rows().into_iter().map(|row| row.dot(&self.coefficients)).collect();
            self.plus_trend(sums, x, derivative)
        })
    }

    /// The part of the mean that each scale carries, one column for each, and then the trend.
    pub fn components(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let count = self.kernel.weights.len();
        let mut out = Array2::zeros((x.nrows(), count + 1));
        if let Some(local) = &self.local {
            let rows = local.each(self, x, |part, i| part.components(x.slice(s![i..=i, ..])));
            out.rows_mut().into_iter().zip(rows).for_each(|(mut out, row)| out.assign(&row.row(0)));
        } else {
            (0..count)
                .for_each(|scale| out.column_mut(scale).assign(&self.bare(self.kernel.only(scale)).mean(x, None)));
        }
        if let Some(trend) = &self.trend {
            out.column_mut(count).scaled_add(1.0, &trend.at(x, None));
        }
        out
    }

    /// Matrices `(plus, minus)`, one column for each point, such that the covariance is
    /// `plus'plus`, and for a process that plus the prior covariance less `minus'minus`.
    fn roots(
        &self,
        spread: &Spread,
        x: ArrayView2<f64>,
        derivative: Option<usize>,
    ) -> (Array2<f64>, Option<Array2<f64>>) {
        let basis = self.basis(x, derivative).reversed_axes();
        match (spread, &self.trend) {
            (Spread::Process { factor, cross, trend_factor, .. }, Some(trend)) => {
                let minus = linalg::solve_lower(factor, basis);
                let unexplained =
                    trend.basis.features(x, derivative).reversed_axes() - linalg::product(cross.t(), minus.view());
                (linalg::solve_lower(trend_factor, unexplained), Some(minus))
            }
            (Spread::Ridge { factor } | Spread::Process { factor, .. }, _) => {
                (linalg::solve_lower(factor, basis), None)
            }
            (Spread::Local, _) => unreachable!("a local model asks the process around each point"),
        }
    }

    /// The mean at each point, and the variance in units of the noise variance.
    pub fn moments(
        &self,
        spread: &Spread,
        x: ArrayView2<f64>,
        derivative: Option<usize>,
    ) -> (Array1<f64>, Array1<f64>) {
        let Some(local) = &self.local else { return (self.mean(x, derivative), self.variance(spread, x, derivative)) };
        let near = |part: &Self, i: usize| {
            let (mean, variance) =
                part.moments(part.spread.as_ref().expect("a process"), x.slice(s![i..=i, ..]), derivative);
            (mean[0], variance[0])
        };
        let (means, variances): (Vec<f64>, Vec<f64>) = local.each(self, x, near).into_iter().unzip();
        (self.plus_trend(means.into(), x, derivative), variances.into())
    }

    /// Algorithm 3 for the paper's method.
    fn variance(&self, spread: &Spread, x: ArrayView2<f64>, derivative: Option<usize>) -> Array1<f64> {
        let prior = derivative.map_or(self.kernel.variance(), |axis| self.kernel.slope_variance(axis));
        let lost = spread.lost(derivative);
        in_blocks(x, self.centres.nrows().pow(2) / 20, |x| {
            let (plus, minus) = self.roots(spread, x, derivative);
            let variance = linalg::column_squares(&plus);
            match minus {
                Some(minus) => variance + linalg::column_squares(&minus).mapv(|known| (prior - known).max(0.0) + lost),
                None => variance,
            }
        })
    }

    /// For a process, the change in the mean for each unit of the logarithm of the kernel's variance.
    /// It is large where smoothing holds the fit back, as at a sharp peak.
    pub fn sensitivity(&self, spread: &Spread) -> Option<Self> {
        let (Spread::Process { .. }, Some(trend)) = (spread, &self.trend) else { return None };
        // The process's part of the fit, less what fitting that part again would give back.
        let mut change = self.bare(self.kernel.clone());
        let (refitted, slopes, _) = spread.solve(change.mean(self.centres.view(), None).view())?;
        change.coefficients -= &refitted;
        change.trend = Some(Trend { basis: trend.basis.clone(), coefficients: -slopes });
        Some(change)
    }

    /// The covariance between the points in units of the noise variance.
    pub fn covariance(&self, spread: &Spread, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        if let Some(local) = &self.local {
            return local.covariance(self, x, derivative);
        }
        let (plus, minus) = self.roots(spread, x, derivative);
        let mut out = linalg::gram(plus.view());
        if let Some(minus) = minus {
            let mut prior =
                derivative.map_or_else(|| self.kernel.square(x), |axis| self.kernel.slope_covariance(x, axis));
            if spread.lost(derivative) > 0.0 {
                // What the dropped centres carried varies on the length of the finest scale.
                let mut weights = vec![0.0; self.kernel.weights.len() - 1];
                weights.push(spread.lost(derivative));
                prior += &Kernel { rates: self.kernel.rates.clone(), weights }.square(x);
            }
            out += &(prior.reversed_axes() - linalg::gram(minus.view()));
        }
        out
    }
}

impl Spread {
    /// For a process that observes `values` at its centres: the kernel's coefficients, the trend's, and `y'Py`.
    fn solve(&self, values: ArrayView1<f64>) -> Option<(Array1<f64>, Array1<f64>, f64)> {
        let Self::Process { factor, cross, trend_factor, .. } = self else { return None };
        let whitened = linalg::solve_lower(factor, linalg::as_column(values));
        let slopes = linalg::solve(trend_factor, linalg::product(cross.t(), whitened.view()));
        let residuals = whitened - linalg::product(cross.view(), slopes.view());
        let squares = linalg::sum_of_squares(&residuals);
        Some((linalg::solve_upper(factor, residuals).remove_axis(Axis(1)), slopes.remove_axis(Axis(1)), squares))
    }

    fn lost(&self, derivative: Option<usize>) -> f64 {
        match (self, derivative) {
            (Self::Process { lost, .. }, None) => *lost,
            _ => 0.0,
        }
    }
}
