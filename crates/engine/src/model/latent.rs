//! The function that the solvers fit: the mean of y, or its logarithm or its log odds.

use super::Model;
use super::since::Since;
use crate::process::component::Role;
use crate::process::derivative::Derivative;
use crate::process::response::Response;
use crate::solve::dense::DensePosterior;
use crate::solve::{Fitted, Function, Posterior, WeightedSum};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, array};
use std::borrow::Cow;

/// The rougher kernel's lengths are shorter by the first figure, and its variances greater by the second.
/// Both were calibrated on simulations, as the narrowest bands that held the roughest functions.
const ROUGHER: (f64, f64) = (1.5, 4.0);
/// In more x columns the lengths are shorter by this, since each of them gains freedom.
const SHORTER_IN_MORE: f64 = 1.35;
/// A signal of fewer degrees of freedom than this has little room to be uneven. The figures are
/// raised to the power of its share of them, down to the least.
const DETAILED_EDF: f64 = 16.0;
const LEAST_POWER: f64 = 0.5;

/// The chosen parts of a model, with every source of doubt in them. Variances are in squared units of the function.
pub(super) struct Latent<'a> {
    model: &'a Model,
    fitted: Cow<'a, Fitted>,
}

impl Model {
    pub(super) fn latent(&self) -> Latent<'_> {
        let fitted =
            self.shown_parts().map_or(Cow::Borrowed(&self.fitted), |shown| Cow::Owned(self.fitted.only(&shown)));
        Latent { model: self, fitted }
    }

    /// The same data under a rougher kernel, for a dense multiscale model. A simultaneous band fails at the one
    /// place where the signal is roughest, and a stationary kernel knows only its average roughness.
    pub(super) fn rougher_latent(&self) -> Option<Latent<'_>> {
        let dense = self.fitted.dense()?;
        let (own, space) = (&dense.expansion.kernel, &dense.expansion.kernel.space);
        let power = (self.summary.edf / DETAILED_EDF).clamp(LEAST_POWER, 1.0);
        let shorter = if space.dimension() == 1 { ROUGHER.0 } else { SHORTER_IN_MORE };
        let (shorter, greater) = (shorter.powf(power), ROUGHER.1.powf(power));
        let kernel = own.reweighted(|_, weight| greater * weight).magnified(shorter);
        let rougher = self.shown_parts().iter().fold(dense.under(kernel)?, DensePosterior::only);
        Some(Latent { model: self, fitted: Cow::Owned(rougher.into()) })
    }

    /// What kind of value the chosen parts give. Without the trend they are a change of direction, or a factor on the odds.
    pub(super) fn shown(&self) -> Response {
        match self.summary.response {
            Response::Degrees if !self.shows_level() => Response::Real,
            Response::Fraction if !self.shows_level() => Response::Positive,
            response => response,
        }
    }

    /// The derivative of the mean in the fitted function, at each point.
    pub(super) fn steepness(&self, x: ArrayView2<f64>) -> Array1<f64> {
        match self.shown() {
            Response::Real | Response::Degrees => Array1::ones(x.nrows()),
            response => self.latent().mean(x, None).mapv(|linked| response.steepness(linked)),
        }
    }

    /// The deviation in whose units the solvers worked. It is the summary's sigma, unless replicates share an error.
    pub(super) fn solver_sigma(&self) -> f64 {
        self.summary.sigma * (1.0 + self.scatter.overlap).sqrt()
    }
}

impl Latent<'_> {
    pub fn function(&self) -> &dyn Function {
        self.fitted.function()
    }

    pub fn posterior(&self) -> Result<&dyn Posterior> {
        let refusal = || match self.model.has_intervals() {
            true => Error::breakdown("rebuilding the model's factor"),
            false => Error::Setting("this model holds the mean only; fit and save it in full to get intervals".into()),
        };
        self.fitted.posterior().ok_or_else(refusal)
    }

    /// The time from which this derivative is a change, if it is one.
    fn since(&self, derivative: Option<Derivative>) -> Option<Since> {
        let since = self.model.time().zip(self.model.since).map(|(axis, time)| Since { axis, time });
        since.filter(|since| since.changes(derivative))
    }

    /// What `task` gives at the points, less what it gives at their starts if the model is of a change.
    fn changed<T: std::ops::Sub<Output = T>>(
        &self,
        x: ArrayView2<f64>,
        derivative: Option<Derivative>,
        task: impl Fn(ArrayView2<f64>) -> T,
    ) -> T {
        self.since(derivative).into_iter().fold(task(x), |own, since| own - task(since.starts(x).view()))
    }

    /// See [`Scatter::lift`](super::Scatter::lift). It belongs to the trend.
    pub fn lift(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        let is_shown = self.model.shown_parts().is_none_or(|shown| shown.level());
        self.changed(x, derivative, |x| self.model.scatter.lift(x, derivative)) * f64::from(is_shown)
    }

    pub fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        self.changed(x, derivative, |x| self.function().mean(x, derivative)) + self.lift(x, derivative)
    }

    /// See [`Function::components`].
    pub fn components(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.changed(x, None, |x| self.function().components(x))
    }

    fn offset_variance(&self) -> f64 {
        if self.model.shows_ladder(Role::Changing) { self.model.scatter.from_offsets } else { 0.0 }
    }

    /// The mean and the variance at each point.
    pub fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Result<(Array1<f64>, Array1<f64>)> {
        let (posterior, sigma) = (self.posterior()?, self.model.solver_sigma());
        if let Some(since) = self.since(derivative) {
            let starts = since.starts(x);
            let of_pair = |i: usize| WeightedSum {
                x: ndarray::stack![ndarray::Axis(0), x.row(i), starts.row(i)],
                weights: array![1.0, -1.0],
            };
            let further = Array1::from_shape_fn(x.nrows(), |i| self.further_variance(&of_pair(i), derivative));
            let variance = posterior.variances_of_changes(x, starts.view(), derivative) * sigma * sigma + further;
            return Ok((self.mean(x, derivative), variance));
        }
        let (mean, variance) = posterior.moments(x, derivative);
        let mut variance = variance * sigma * sigma;
        if derivative.is_none() {
            variance += &(self.function().trend().place_variance(x) + self.offset_variance());
        }
        Ok((mean + self.lift(x, derivative), variance))
    }

    /// What doubt about the places of steps, and errors in the offsets, add to the variance of a sum.
    fn further_variance(&self, WeightedSum { x, weights }: &WeightedSum, derivative: Option<Derivative>) -> f64 {
        if derivative.is_some() {
            return 0.0;
        }
        let (kernel, of_steps) =
            (self.function().kernel(), self.function().trend().place_variance_of_sum(x.view(), weights));
        let correlation = || kernel.variance_of_sum(x.view(), weights, None) / kernel.variance().max(f64::MIN_POSITIVE);
        if self.offset_variance() > 0.0 { of_steps + self.offset_variance() * correlation().max(0.0) } else { of_steps }
    }

    pub fn variances_of_sums(&self, mut sums: Vec<WeightedSum>, derivative: Option<Derivative>) -> Result<Vec<f64>> {
        self.since(derivative).inspect(|since| sums.iter_mut().for_each(|sum| *sum = since.sum(sum)));
        // Nothing is left of a sum at the very time from which changes are taken.
        let is_left: Vec<bool> = sums.iter().map(|sum| !sum.weights.is_empty()).collect();
        sums.retain(|sum| !sum.weights.is_empty());
        let whole = |(own, sum): (f64, &WeightedSum)| {
            own.max(0.0) * self.model.solver_sigma().powi(2) + self.further_variance(sum, derivative)
        };
        let mut variances = self.posterior()?.variances_of_sums(&sums, derivative).into_iter().zip(&sums).map(whole);
        Ok(is_left.into_iter().map(|is_left| is_left.then(|| variances.next()).flatten().unwrap_or_default()).collect())
    }

    /// That of the posterior alone, in units of the noise variance.
    pub fn relative_covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Result<Array2<f64>> {
        Ok(match self.since(derivative) {
            Some(since) => Since::covariance(&self.posterior()?.covariance(since.both(x).view(), derivative)),
            None => self.posterior()?.covariance(x, derivative),
        })
    }

    pub fn covariance(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        match self.since(None) {
            Some(since) => Ok(Since::covariance(&self.plain_covariance(since.both(x).view())?)),
            None => self.plain_covariance(x),
        }
    }

    fn plain_covariance(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut covariance = self.posterior()?.covariance(x, None) * self.model.solver_sigma().powi(2);
        self.function().trend().add_place_covariance(&mut covariance, x);
        if self.offset_variance() > 0.0 {
            // Errors in the offsets reach the function through its own scales.
            let kernel = self.function().kernel();
            covariance.scaled_add(self.offset_variance() / kernel.variance().max(f64::MIN_POSITIVE), &kernel.square(x));
        }
        Ok(covariance)
    }
}
