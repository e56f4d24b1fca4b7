//! A Gaussian process with free linear terms, given noisy values at some centres.
//!
//! Rasmussen and Williams (2006, Gaussian Processes for Machine Learning), Algorithm 2.1, with the terms as the
//! explicit basis functions of their Section 2.7.

use crate::numeric::linalg;
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::part::Shown;
use crate::process::term::{Terms, Trend};
use crate::solve::added::Added;
use crate::solve::expansion::{Expansion, in_blocks};
use crate::solve::interface::{Function, Posterior};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};

/// The factors of the covariance `C` of the values at the centres, and of the terms' columns `H` there.
#[derive(Clone, Debug)]
pub(crate) struct Whitener {
    /// `L`, with `L L' = C`.
    pub factor: Array2<f64>,
    /// `L^-1 H`.
    pub cross: Array2<f64>,
    /// The Cholesky factor of `H' C^-1 H`.
    pub trend_factor: Array2<f64>,
}

/// The generalised least-squares fit to some values `y`.
struct Regression {
    /// `Py`, the kernel's coefficients.
    weights: Array1<f64>,
    /// The terms' coefficients.
    slopes: Array1<f64>,
}

impl Whitener {
    /// `None` if either matrix cannot be factored.
    fn new(covariance: Array2<f64>, features: Array2<f64>) -> Option<Self> {
        let factor = linalg::cholesky(covariance)?;
        let cross = linalg::solve_lower(&factor, features);
        let trend_factor = linalg::cholesky(linalg::gram(cross.view()))?;
        Some(Self { factor, cross, trend_factor })
    }

    /// Whether the centres tell every term from the others by more than rounding.
    pub fn determines_terms(&self) -> bool {
        const LEAST_SINE: f64 = 1e-6;
        let lengths = linalg::column_squares(&self.cross).sqrt();
        self.trend_factor.diag().iter().zip(lengths).all(|(own, length)| *own >= LEAST_SINE * length)
    }

    /// `ln|C| + ln|H' C^-1 H|`.
    pub fn log_determinant(&self) -> f64 {
        linalg::log_determinant(&self.factor) + linalg::log_determinant(&self.trend_factor)
    }

    /// The white residuals of some values about the terms, whose squares sum to `y'Py`, and the terms' coefficients.
    pub fn whiten(&self, values: ArrayView1<f64>) -> (Array2<f64>, Array1<f64>) {
        let whitened = linalg::solve_lower(&self.factor, linalg::as_column(values));
        let slopes = linalg::solve(&self.trend_factor, linalg::product(self.cross.t(), whitened.view()));
        (whitened - linalg::product(self.cross.view(), slopes.view()), slopes.remove_axis(Axis(1)))
    }

    fn regress(&self, values: ArrayView1<f64>) -> Regression {
        let (residuals, slopes) = self.whiten(values);
        Regression { weights: linalg::solve_upper(&self.factor, residuals).remove_axis(Axis(1)), slopes }
    }

    /// See [`DensePosterior::roots`]. Each column of the kernel's `basis` and the terms' `features` is one point.
    fn roots(&self, basis: Array2<f64>, features: Array2<f64>) -> (Array2<f64>, Array2<f64>) {
        let minus = linalg::solve_lower(&self.factor, basis);
        let unexplained = features - linalg::product(self.cross.t(), minus.view());
        (linalg::solve_lower(&self.trend_factor, unexplained), minus)
    }

    /// `G`, with `P = C^-1 - GG'`.
    fn trend_part(&self) -> Array2<f64> {
        let scaled = linalg::solve_lower(&self.trend_factor, linalg::copy(self.cross.t()));
        linalg::solve_upper(&self.factor, scaled.reversed_axes())
    }

    /// The last `count` entries of the diagonal of `P`. Each is one over the variance in predicting a value from the others.
    pub fn last_precisions(&self, count: usize) -> Array1<f64> {
        let first = self.factor.nrows() - count;
        let own = linalg::inverse_diagonal(&linalg::copy(self.factor.slice(s![first.., first..])));
        own - linalg::row_squares(self.trend_part().slice(s![first.., ..]))
    }

    /// `P`.
    pub fn precision(&self) -> Array2<f64> {
        let (mut precision, trend_part) = (linalg::inverse(&self.factor), self.trend_part());
        for (mut column, factors) in precision.columns_mut().into_iter().zip(trend_part.rows()) {
            for (factor, part) in factors.iter().zip(trend_part.columns()) {
                column.scaled_add(-factor, &part);
            }
        }
        precision
    }
}

#[derive(Clone, Debug)]
pub(crate) struct DensePosterior {
    pub expansion: Expansion,
    pub whitener: Whitener,
    /// The mean squared change from dropping centres, in units of the noise variance.
    pub lost: f64,
}

impl DensePosterior {
    /// The process given `values` at the centres, which have this `covariance`. `None` if it cannot be factored.
    pub fn given(
        kernel: Kernel,
        terms: &Terms,
        centres: Array2<f64>,
        covariance: Array2<f64>,
        values: ArrayView1<f64>,
    ) -> Option<Self> {
        let whitener = Whitener::new(covariance, terms.features(centres.view(), None))?;
        let Regression { weights, slopes } = whitener.regress(values);
        let trend = Trend { terms: terms.clone(), coefficients: slopes };
        Some(Self { expansion: Expansion { kernel, centres, coefficients: weights, trend }, whitener, lost: 0.0 })
    }

    /// The process given independent `values` with these `variances`. If rounding defeats the factorisation,
    /// a little of the kernel's variance is added to them.
    pub fn on_points(
        kernel: &Kernel,
        terms: &Terms,
        centres: &Array2<f64>,
        variances: &Array1<f64>,
        values: ArrayView1<f64>,
    ) -> Option<Self> {
        let kernel = kernel.on_centres(centres.view());
        let attempt = |jitter: f64| {
            let mut covariance = kernel.covariance(centres.view());
            covariance
                .diag_mut()
                .zip_mut_with(variances, |sum, variance| *sum += variance + jitter * kernel.variance());
            Self::given(kernel.clone(), terms, centres.clone(), covariance, values)
        };
        [0.0, 1e-11, 1e-8].into_iter().find_map(attempt)
    }

    /// The reverse of [`with_added`](Self::with_added): the process with its affine terms alone, the others, and how it saw them.
    pub fn without_added(&self) -> (Self, Added, Array2<f64>) {
        let (Whitener { factor, cross, trend_factor }, (affine, added)) =
            (&self.whitener, self.expansion.trend.split_after_first());
        let own = affine.terms.len();
        let whitener = Whitener {
            factor: factor.clone(),
            cross: linalg::copy(cross.slice(s![.., ..own])),
            trend_factor: linalg::copy(trend_factor.slice(s![..own, ..own])),
        };
        let plain =
            Self { expansion: Expansion { trend: affine, ..self.expansion.clone() }, whitener, lost: self.lost };
        let added = Added { trend: added, factor: linalg::copy(trend_factor.slice(s![own.., own..])) };
        (plain, added, linalg::product(factor.view(), cross.slice(s![.., own..])))
    }

    /// The covariance of the noise in the values at the centres.
    pub fn noise(&self) -> Array2<f64> {
        linalg::recompose(&self.whitener.factor) - self.expansion.kernel.covariance(self.expansion.centres.view())
    }

    /// The variance at the centres, if their noise is independent. It takes a third of the work of [`Posterior::moments`].
    pub fn variances_on_points(&self) -> Array1<f64> {
        let Expansion { kernel, centres, .. } = &self.expansion;
        let noise = linalg::row_squares(self.whitener.factor.view()) - kernel.diagonal(centres.view());
        &noise * (1.0 - &noise * self.whitener.last_precisions(centres.nrows()))
    }

    /// `P v`: the kernel's coefficients in the fit to some values.
    pub fn coefficients_for(&self, values: ArrayView1<f64>) -> Array1<f64> {
        self.whitener.regress(values).weights
    }

    /// The weight of each centre's value in the mean, one column for each point, and the variance at each point.
    pub fn smoother(&self, x: ArrayView2<f64>) -> (Array2<f64>, Array1<f64>) {
        let (Whitener { factor, cross, trend_factor }, (plus, minus)) =
            (&self.whitener, self.roots(self.expansion.basis(x, None), x, None));
        let variances =
            self.expansion.kernel.diagonal(x) - linalg::column_squares(&minus) + linalg::column_squares(&plus);
        let from_terms = linalg::product(cross.view(), linalg::solve_upper(trend_factor, plus).view());
        (linalg::solve_upper(factor, minus + from_terms), variances)
    }

    /// For a process without terms, those weights and the [`moments`](Posterior::moments) too.
    pub fn weights_and_moments(
        &self,
        x: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> (Array2<f64>, (Array1<f64>, Array1<f64>)) {
        let basis = self.expansion.basis(x, derivative);
        let means = self.expansion.mean_from(&basis, x, derivative);
        let white = linalg::solve_lower(&self.whitener.factor, basis.reversed_axes());
        let variances = self.expansion.kernel.variances(x, derivative) - linalg::column_squares(&white);
        (linalg::solve_upper(&self.whitener.factor, white), (means, variances.mapv(|variance| variance.max(0.0))))
    }

    /// The process with terms that were taken out of its values. `seen` are their columns as the centres saw them.
    pub fn with_added(mut self, added: &Added, seen: Array2<f64>) -> Self {
        let cross = linalg::solve_lower(&self.whitener.factor, seen);
        let shared = linalg::product(self.whitener.cross.t(), cross.view());
        let shared = linalg::solve_lower(&self.whitener.trend_factor, shared);
        let (own, all) = (shared.nrows(), shared.nrows() + shared.ncols());
        let mut trend_factor = linalg::zeros(all, all);
        trend_factor.slice_mut(s![..own, ..own]).assign(&self.whitener.trend_factor);
        trend_factor.slice_mut(s![own.., ..own]).assign(&shared.t());
        trend_factor.slice_mut(s![own.., own..]).assign(&added.factor);
        self.whitener.cross = linalg::copy(concatenate![Axis(1), self.whitener.cross, cross].view());
        self.whitener.trend_factor = trend_factor;
        self.expansion.trend = self.expansion.trend.plus(&added.trend);
        self
    }

    /// The process given its values less these.
    pub fn less(mut self, values: ArrayView1<f64>) -> Self {
        let Regression { weights, slopes } = self.whitener.regress(values);
        self.expansion.coefficients -= &weights;
        self.expansion.trend.coefficients -= &slopes;
        self
    }

    /// The values at the centres whose fit there is all but `smooth`, one column for each. `None` if they overflow.
    pub fn unsmoothed(&self, smooth: Array2<f64>) -> Option<Array2<f64>> {
        /// The fit is undone as if the noise were this much less, which keeps the answer bounded.
        const SLACK: f64 = 0.01;
        let Expansion { kernel, centres, trend, .. } = &self.expansion;
        let (covariance, features) =
            (linalg::recompose(&self.whitener.factor), trend.terms.features(centres.view(), None));
        let close =
            Whitener::new((1.0 - SLACK) * kernel.covariance(centres.view()) + SLACK * &covariance, features.clone())?;
        let mut values = smooth;
        for mut column in values.columns_mut() {
            let Regression { weights, slopes } = close.regress(column.view());
            column.assign(&(covariance.dot(&weights) + features.dot(&slopes)));
        }
        Some(values)
    }

    /// The process given the same values, under another kernel. `None` if that cannot be factored.
    pub fn under(&self, kernel: Kernel) -> Option<Self> {
        let (plain, added, seen) = self.without_added();
        let Expansion { centres, coefficients, trend: affine, .. } = plain.expansion;
        let covariance = linalg::recompose(&self.whitener.factor);
        // The affine terms are left out of the values and put back after, so that a steep trend costs no precision.
        let values = linalg::apply(covariance.view(), coefficients.view());
        let covariance =
            covariance - self.expansion.kernel.covariance(centres.view()) + kernel.covariance(centres.view());
        let mut other =
            Self { lost: self.lost, ..Self::given(kernel, &affine.terms, centres, covariance, values.view())? };
        other.expansion.trend.coefficients += &affine.coefficients;
        Some(other.with_added(&added, seen))
    }

    /// The posterior of some parts alone.
    pub fn only(self, shown: &Shown) -> Self {
        let expansion = self.expansion.only(shown);
        let lost = if expansion.kernel.variance() > 0.0 { self.lost } else { 0.0 };
        Self { expansion, whitener: self.whitener, lost }
    }

    /// Matrices `(plus, minus)`, one column for each point, such that the covariance is the prior's
    /// plus `plus'plus`, for the doubt in the terms, less `minus'minus`, for what the centres tell.
    fn roots(
        &self,
        basis: Array2<f64>,
        x: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> (Array2<f64>, Array2<f64>) {
        let features = self.expansion.trend.terms.features(x, derivative);
        self.whitener.roots(basis.reversed_axes(), features.reversed_axes())
    }

    /// The kernel, and that of what any dropped centres carried, which varies on the length of the finest scale.
    fn priors(&self, derivative: Option<Derivative>) -> impl Iterator<Item = Kernel> {
        let (kernel, lost) = (&self.expansion.kernel, self.lost_from(derivative));
        let dropped = (lost > 0.0).then(|| Kernel::new(kernel.only(kernel.weights.len() - 1).space, vec![lost]));
        std::iter::once(kernel.clone()).chain(dropped)
    }

    /// The loss from dropping centres is measured on the function, and says nothing of its derivatives.
    fn lost_from(&self, derivative: Option<Derivative>) -> f64 {
        if derivative.is_none() { self.lost } else { 0.0 }
    }
}

impl Posterior for DensePosterior {
    fn function(&self) -> &dyn Function {
        &self.expansion
    }

    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>) {
        let lost = self.lost_from(derivative);
        let pairs = in_blocks(x, self.expansion.variance_work(), |x| {
            let basis = self.expansion.basis(x, derivative);
            let means = self.expansion.mean_from(&basis, x, derivative);
            let (plus, minus) = self.roots(basis, x, derivative);
            let unknown = self.expansion.kernel.variances(x, derivative) - linalg::column_squares(&minus);
            let unknown = unknown.mapv(|unknown| unknown.max(0.0) + lost);
            means.into_iter().zip(linalg::column_squares(&plus) + unknown).collect()
        });
        let (means, variances): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        (means.into(), variances.into())
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let of =
            |kernel: Kernel| if derivative.is_none() { kernel.square(x) } else { kernel.between(x, x, derivative) };
        let prior = self.priors(derivative).map(of).reduce(|sum, other| sum + other).unwrap_or_default();
        let (plus, minus) = self.roots(self.expansion.basis(x, derivative), x, derivative);
        linalg::gram(plus.view()) + (prior.reversed_axes() - linalg::gram(minus.view()))
    }

    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        let features = linalg::as_column(weights.dot(&self.expansion.trend.terms.features(x, derivative)).view());
        let (plus, minus) = self.whitener.roots(self.expansion.summed_basis(x, weights, derivative), features);
        let prior: f64 = self.priors(derivative).map(|kernel| kernel.variance_of_sum(x, weights, derivative)).sum();
        plus.pow2().sum() + (prior - minus.pow2().sum()).max(0.0)
    }
}
