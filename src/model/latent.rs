//! The function that the solvers fit: the mean of y, or its logarithm or its log odds.

use super::Model;
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::part::Part;
use crate::process::response::Response;
use crate::solve::{Fitted, Function, Posterior};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2};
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
        let only = |parts: &Vec<Part>| Cow::Owned(self.fitted.only(parts));
        Latent { model: self, fitted: self.parts.as_ref().map_or(Cow::Borrowed(&self.fitted), only) }
    }

    /// The same data under a rougher kernel, for a dense multiscale model. A simultaneous band fails at the one
    /// place where the signal is roughest, and a stationary kernel knows only its average roughness.
    pub(super) fn rougher_latent(&self) -> Option<Latent<'_>> {
        let dense = self.fitted.dense()?;
        let (own, space) = (&dense.expansion.kernel, &dense.expansion.kernel.space);
        let power = (self.summary.edf / DETAILED_EDF).clamp(LEAST_POWER, 1.0);
        let shorter = if space.dimension() == 1 { ROUGHER.0 } else { SHORTER_IN_MORE };
        let (shorter, greater) = (shorter.powf(power), ROUGHER.1.powf(power));
        let kernel = Kernel { space: space.magnified(shorter), ..own.reweighted(|_, weight| greater * weight) };
        let rougher = dense.under(kernel)?.only(self.parts.as_deref().unwrap_or(&Part::ALL));
        Some(Latent { model: self, fitted: Cow::Owned(rougher.into()) })
    }

    /// What kind of value the chosen parts give. Without the trend they are a change of direction, or a factor on the odds.
    pub(super) fn shown(&self) -> Response {
        match self.summary.response {
            Response::Degrees if !self.shows(Part::Trend) => Response::Real,
            Response::Fraction if !self.shows(Part::Trend) => Response::Positive,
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

    pub(super) fn shows(&self, part: Part) -> bool {
        self.parts.as_ref().is_none_or(|parts| parts.contains(&part))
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

    /// See [`Scatter::lift`](super::Scatter::lift). It belongs to the trend.
    pub fn lift(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        if self.model.shows(Part::Trend) { self.model.scatter.lift(x, derivative) } else { Array1::zeros(x.nrows()) }
    }

    pub fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        self.function().mean(x, derivative) + self.lift(x, derivative)
    }

    fn offset_variance(&self) -> f64 {
        if self.model.shows(Part::Scales) { self.model.scatter.from_offsets } else { 0.0 }
    }

    /// The mean and the variance at each point.
    pub fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Result<(Array1<f64>, Array1<f64>)> {
        let ((mean, variance), sigma) = (self.posterior()?.moments(x, derivative), self.model.solver_sigma());
        let mut variance = variance * sigma * sigma;
        if derivative.is_none() {
            variance += &(self.function().trend().place_variance(x) + self.offset_variance());
        }
        Ok((mean + self.lift(x, derivative), variance))
    }

    pub fn variance_of_sum(
        &self,
        x: ArrayView2<f64>,
        weights: &Array1<f64>,
        derivative: Option<Derivative>,
    ) -> Result<f64> {
        let mut variance =
            self.posterior()?.variance_of_sum(x, weights, derivative).max(0.0) * self.model.solver_sigma().powi(2);
        if derivative.is_none() {
            variance += self.function().trend().place_variance_of_sum(x, weights);
        }
        if derivative.is_none() && self.offset_variance() > 0.0 {
            let kernel = self.function().kernel();
            let correlation = kernel.variance_of_sum(x, weights, None) / kernel.variance().max(f64::MIN_POSITIVE);
            variance += self.offset_variance() * correlation;
        }
        Ok(variance)
    }

    pub fn covariance(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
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
