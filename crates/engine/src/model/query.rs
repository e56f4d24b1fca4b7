//! Intervals for the function, its derivative or a new observation.

use super::band::Band;
use super::latent::Latent;
use super::reach::reach_warning;
use super::{Model, linked};
use crate::numeric::stats::t_quantile;
use crate::process::derivative::Derivative;
use crate::process::response::Response;
use hiernet_data::calendar::TimeUnit;
use hiernet_data::convert::{IntoPoints, IntoValues};
use hiernet_data::dataset::Weighting;
use hiernet_data::error::{Result, ensure};
use hiernet_data::prediction::{Interval, Prediction};
use ndarray::{Array1, Array2, ArrayView2};

/// The settings of [`Model::query`]. The default is a 95% confidence interval for the function.
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(super) level: f64,
    pub(super) interval: Interval,
    pub(super) derivative: Option<Derivative>,
    pub(super) per: Option<TimeUnit>,
    sigma: Option<Array1<f64>>,
    seed: u64,
}

impl Default for Query {
    fn default() -> Self {
        Self { level: 0.95, interval: Interval::Confidence, derivative: None, per: None, sigma: None, seed: 0 }
    }
}

impl Query {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The coverage, between 0 and 1.
    pub fn level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// The kind of interval.
    pub fn interval(self, interval: Interval) -> Self {
        Self { interval, ..self }
    }

    /// Asks for the derivative along x column `axis` (from 0); per day for dates.
    pub fn derivative(self, axis: usize) -> Self {
        Self { derivative: Some(Derivative::First(axis)), ..self }
    }

    /// Asks for the second derivative along two x columns (from 0), which are the same for an acceleration or a
    /// curvature and differ for a mixed derivative.
    pub fn second_derivative(self, first: usize, second: usize) -> Self {
        Self { derivative: Some(Derivative::Second(first, second)), ..self }
    }

    /// States a derivative along dates, or along a count of time since an epoch, per this unit.
    pub fn per(self, unit: TimeUnit) -> Self {
        Self { per: Some(unit), ..self }
    }

    /// The noise of each new observation, for prediction intervals. Any extra scatter that the fit
    /// found is added to it. The default is the fit's own [`noise`](Model::noise).
    pub fn sigma(self, sigma: impl IntoValues) -> Self {
        Self { sigma: Some(sigma.into_values()), ..self }
    }

    /// The seed of the simulation behind a simultaneous band.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

impl Model {
    /// Confidence intervals: each holds the true function at its point with probability `level`.
    ///
    /// # Errors
    /// As [`query`](Self::query).
    pub fn interval(&self, x: impl IntoPoints, level: f64) -> Result<Prediction> {
        self.query(x, &Query::new().level(level))
    }

    /// Prediction intervals: each holds a new observation with probability `level`.
    ///
    /// # Errors
    /// As [`query`](Self::query).
    pub fn prediction_interval(&self, x: impl IntoPoints, level: f64) -> Result<Prediction> {
        self.query(x, &Query::new().level(level).interval(Interval::Prediction))
    }

    /// A band that holds the true function at all the points at once with probability `level`.
    ///
    /// # Errors
    /// As [`query`](Self::query).
    pub fn simultaneous_interval(&self, x: impl IntoPoints, level: f64) -> Result<Prediction> {
        self.query(x, &Query::new().level(level).interval(Interval::Simultaneous))
    }

    /// The derivative along x column `axis` (from 0), with confidence intervals.
    ///
    /// # Errors
    /// As [`query`](Self::query).
    pub fn derivative(&self, x: impl IntoPoints, axis: usize, level: f64) -> Result<Prediction> {
        self.query(x, &Query::new().level(level).derivative(axis))
    }

    /// The second derivative along two x columns (from 0), with confidence intervals.
    ///
    /// # Errors
    /// As [`query`](Self::query), or for a positive response, counts or a fraction.
    pub fn second_derivative(&self, x: impl IntoPoints, first: usize, second: usize, level: f64) -> Result<Prediction> {
        self.query(x, &Query::new().level(level).second_derivative(first, second))
    }

    /// The means alone of a query, which a [mean-only](Self::mean_only) model gives too.
    ///
    /// # Errors
    /// If the points or the query's derivative do not suit the model.
    pub fn means(&self, x: impl IntoPoints, query: &Query) -> Result<Array1<f64>> {
        self.check_derivative(query.derivative)?;
        Ok(self.own_means(x.into_points(), query.derivative)? * self.unit_length(query)?)
    }

    /// The means, with any derivative in the x columns' own units.
    pub(super) fn own_means(&self, x: Array2<f64>, derivative: Option<Derivative>) -> Result<Array1<f64>> {
        if derivative.is_none() {
            return self.predict(x);
        }
        let x = self.checked(x)?;
        Ok(self.latent().mean(x.view(), derivative) * self.steepness(x.view()))
    }

    /// What turns a derivative in the x columns' own units into one [`per`](Query::per) the query's unit of time.
    pub(super) fn unit_length(&self, query: &Query) -> Result<f64> {
        let Some(unit) = query.per else { return Ok(1.0) };
        let (axes, columns) = (query.derivative.map(Derivative::columns).unwrap_or_default(), &self.summary.layout.x);
        ensure!(!axes.is_empty(), Setting, "a unit of time (--per) is for a derivative; ask for one, or drop it");
        let lengths: Vec<f64> = axes.iter().filter_map(|&axis| columns[axis].length_of(unit)).collect();
        ensure!(
            !lengths.is_empty(),
            Setting,
            "--per is for dates, and '{}' holds numbers; drop it",
            columns[axes[0]].name()
        );
        Ok(lengths.iter().product())
    }

    /// Intervals of any kind, `mean +/- multiplier * std_error`. The multiplier is a t quantile with
    /// the summary's `residual_df` (at least 1), or a normal quantile when the noise is known. On the common curve of
    /// some groups it has one degree of freedom fewer than there are groups.
    /// For a positive response, counts or a fraction that holds for the logarithm or the log odds, so the bounds stay
    /// in y's range. If the noise is far from normal, prediction intervals take its shape and are uneven.
    ///
    /// # Errors
    /// If the points do not suit the model, a setting is out of range, or the model holds the mean only.
    pub fn query(&self, x: impl IntoPoints, query: &Query) -> Result<Prediction> {
        let Query { level, interval, derivative, .. } = *query;
        let given = x.into_points();
        let (columns, x, latent) = (given.ncols(), self.checked(given)?, self.latent());
        latent.posterior()?;
        self.check_query(query, x.nrows())?;
        let (response, length) = (self.shown(), self.unit_length(query)?);
        let moments = |latent: &Latent| match derivative {
            Some(Derivative::First(axis)) if !response.is_linear() => {
                linked::slope_moments(response, latent, x.view(), axis)
            }
            _ => latent.moments(x.view(), derivative),
        };
        let (mean, mut variance) = moments(&latent)?;
        let mut multiplier = self.multiplier(level);
        if interval == Interval::Simultaneous && x.nrows() > 1 {
            multiplier =
                multiplier.max(self.simultaneous_multiplier(&latent, x.view(), derivative, level, query.seed)?);
            if let Some((rougher_mean, rougher_variance)) = self.rougher_latent().as_ref().map(moments).transpose()? {
                let allowed = rougher_variance + (rougher_mean - &mean).pow2();
                variance.zip_mut_with(&allowed, |variance, allowed| *variance = variance.max(*allowed));
            }
        }
        let Band { mean, std_error, lower, upper } = match interval {
            Interval::Prediction => self.new_observations(x.view(), query, mean, variance),
            _ => {
                let widening = self.widening(&self.on_common_curve(x.view()), level);
                let band = Band::even(mean, variance, multiplier).widened(&widening);
                if derivative.is_some() { band } else { band.unlinked(response) }
            }
        };
        ensure!(
            lower.iter().chain(&upper).all(|v| v.is_finite()),
            Data,
            "a point lies so far from the data that its interval overflows; check the units of x"
        );
        let warning = reach_warning(self, x.view());
        let (x, layout) = (x.slice_move(ndarray::s![.., ..columns]), self.summary.layout.leading(columns));
        let bands = [mean, std_error, lower, upper].map(|band| band * length);
        let mut prediction = Prediction::new(x, bands, interval, level, layout);
        prediction.warnings.extend(warning);
        Ok(prediction)
    }

    /// The band of new observations, where the fitted function has this mean and this `doubt`.
    fn new_observations(&self, x: ArrayView2<f64>, query: &Query, mean: Array1<f64>, doubt: Array1<f64>) -> Band {
        let (noise, multiplier) = (self.noise_variance(x, query, &mean), self.multiplier(query.level));
        let between = self.new_group_variance(x);
        let doubt = doubt + &between;
        let variance = &doubt + &noise;
        let widening = self.widening(&(between / &variance), query.level);
        let shaped = |mean: Array1<f64>| {
            match self.scatter.shape.as_ref().filter(|_| query.sigma.is_none()) {
                Some(shape) => Band::uneven(mean, variance.clone(), shape.multipliers(multiplier, &noise, &variance)),
                None => Band::even(mean, variance.clone(), multiplier),
            }
            .widened(&widening)
        };
        match self.shown() {
            Response::Counts => Band::of_counts(mean, variance, query.level),
            Response::Fraction => Band::of_shares(mean, doubt, noise, query.level),
            Response::Positive => {
                shaped(mean - self.latent().lift(x, None)).of_positive_values(self.latent().lift(x, None))
            }
            response => shaped(mean).unlinked(response),
        }
    }

    /// The variance of a new share whose mean has these log odds.
    pub(super) fn share_variance(&self, log_odds: &Array1<f64>) -> Array1<f64> {
        log_odds.mapv(|linked| self.scatter.dispersion * Response::Fraction.steepness(linked))
    }

    pub(super) fn check_query(&self, query: &Query, points: usize) -> Result<()> {
        let Query { level, interval, derivative, .. } = *query;
        ensure!(
            level > 0.0 && level <= 1.0 - 1e-9,
            Setting,
            "the level is {level}; give a probability between 0 and 1, such as 0.95"
        );
        ensure!(
            interval != Interval::Prediction || derivative.is_none(),
            Setting,
            "a derivative is never observed, so it has no prediction interval; ask for a confidence or simultaneous one"
        );
        self.check_derivative(derivative)?;
        self.check_noise(query, points)
    }

    fn check_derivative(&self, derivative: Option<Derivative>) -> Result<()> {
        let columns = derivative.map(Derivative::columns).unwrap_or_default();
        ensure!(
            columns.iter().all(|&axis| axis < self.summary.layout.covariates().end),
            Setting,
            "the model has {} x column(s); count them from 0",
            self.dimension()
        );
        ensure!(
            columns.len() < 2 || self.summary.response.is_linear(),
            Setting,
            "a positive response, counts or a fraction has first derivatives only; for a second one, fit y or its logarithm as a real response"
        );
        Ok(())
    }

    fn check_noise(&self, query: &Query, points: usize) -> Result<()> {
        let is_prediction = query.interval == Interval::Prediction;
        ensure!(
            !is_prediction || self.parts.is_none() || self.summary.response.is_linear(),
            Setting,
            "a part of a positive response, of counts or of a fraction is never observed, so it has no prediction interval; ask for a confidence one"
        );
        ensure!(
            !is_prediction || self.since.is_none(),
            Setting,
            "a change since some time is never observed, so it has no prediction interval; ask for a confidence one"
        );
        let Some(noise) = &query.sigma else { return Ok(()) };
        ensure!(is_prediction, Setting, "sigma applies to prediction intervals only; ask for one");
        ensure!(self.summary.response != Response::Counts, Setting, "counts set their own scatter; give no sigma");
        let valid = noise.len() == points && noise.iter().all(|s| (0.0..=hiernet_data::dataset::LARGEST).contains(s));
        ensure!(valid, Data, "give one finite sigma, zero or more, for each of the {points} points");
        Ok(())
    }

    /// The variance that a new observation adds to the latent function, which has this `mean`. For a fraction it is in y.
    pub(super) fn noise_variance(&self, x: ArrayView2<f64>, query: &Query, mean: &Array1<f64>) -> Array1<f64> {
        match (&query.sigma, self.summary.response) {
            (_, Response::Counts) => Array1::from_elem(mean.len(), self.scatter.extra.ln_1p()),
            (Some(stated), Response::Fraction) => stated.pow2(),
            (None, Response::Fraction) => self.share_variance(mean),
            (Some(stated), Response::Real | Response::Degrees) => stated.pow2() + self.scatter.extra,
            (Some(stated), Response::Positive) => {
                (stated / mean.mapv(|log| Response::Positive.mean(log))).pow2() + self.scatter.extra
            }
            (None, _) => self.scatter.variance(x) * self.summary.sigma * self.summary.sigma,
        }
    }

    pub(super) fn multiplier(&self, level: f64) -> f64 {
        t_quantile(0.5 + level / 2.0, self.degrees_of_freedom())
    }

    pub(super) fn degrees_of_freedom(&self) -> f64 {
        if self.summary.layout.weighting == Weighting::Known {
            f64::INFINITY
        } else {
            self.summary.residual_df.max(1.0)
        }
    }
}
