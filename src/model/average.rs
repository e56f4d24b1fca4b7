//! The mean of the function over many points, with its error.

use super::Model;
use super::band::Band;
use super::query::Query;
use crate::process::response::{HIGHEST_LOG, Response};
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Result, ensure};
use hiernet_data::prediction::Interval;
use ndarray::{Array1, ArrayView2, array};

/// The most points in an average. Its time grows as their square, and these take a minute or two.
pub const MAX_AVERAGED_POINTS: usize = 300_000;

/// A mean over some points, with its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Average {
    /// The mean of the function, or of its derivative.
    pub mean: f64,
    /// Its standard error, which allows for the correlation between the points.
    pub std_error: f64,
    /// The lower end of the interval.
    pub lower: f64,
    /// The upper end of the interval.
    pub upper: f64,
}

impl Model {
    /// The mean over the points of the function, or of the query's derivative. On a sphere each point counts by
    /// the cosine of its latitude, which is its area in a grid. A prediction interval is for the same mean of one
    /// new observation at each point, with independent noise. Directions are averaged as unit vectors.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, Query, ndarray::Array1};
    ///
    /// let x = Array1::<f64>::linspace(0.0, 6.0, 200);
    /// let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
    /// let model = Multiscale::new().fit(&Dataset::new(x, y)?)?.into_model();
    /// let average = model.average(model.region(&[(0.0, 3.0)], &[0.01])?, &Query::new())?;
    /// assert!((average.mean - (1.0 - 3f64.cos()) / 3.0).abs() < 3.0 * average.std_error);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`query`](Self::query), with no points or past [`MAX_AVERAGED_POINTS`], or for anything but the function
    /// itself when the response is positive, counts or a fraction.
    pub fn average(&self, x: impl IntoPoints, query: &Query) -> Result<Average> {
        let (x, response) = (self.checked(x)?, self.shown());
        self.check_query(query, x.nrows())?;
        ensure!(
            (1..=MAX_AVERAGED_POINTS).contains(&x.nrows()),
            Limit,
            "an average takes from 1 to {MAX_AVERAGED_POINTS} points, and there are {}; space them more widely",
            x.nrows()
        );
        ensure!(
            response.is_linear() || (query.derivative.is_none() && query.interval != Interval::Prediction),
            Setting,
            "for a positive response, counts or a fraction only the mean itself is averaged; drop the derivative or the prediction interval"
        );
        let (shares, means) = (self.summary.wrapping.shares(x.view()), self.means(&x, query)?);
        let (mean, multiplier) = (shares.dot(&means), self.multiplier(query.level));
        let band = if response == Response::Degrees && query.derivative.is_none() {
            let radians = means.to_radians();
            let (east, north) = (shares.dot(&radians.sin()), shares.dot(&radians.cos()));
            let pulls = &shares * (radians - east.atan2(north)).cos() / east.hypot(north).max(f64::EPSILON);
            let variance = self.variance_of_sum(x.view(), &pulls, query, &means)?;
            Band::even(array![east.atan2(north).to_degrees()], array![variance], multiplier).unlinked(response)
        } else if response.is_linear() {
            Band::even(array![mean], array![self.variance_of_sum(x.view(), &shares, query, &means)?], multiplier)
        } else {
            let linked = response.link(mean).clamp(-HIGHEST_LOG, HIGHEST_LOG);
            let pulls = shares * self.steepness(x.view()) / response.steepness(linked);
            Band::even(array![linked], array![self.variance_of_sum(x.view(), &pulls, query, &means)?], multiplier)
                .unlinked(response)
        };
        ensure!(
            band.upper[0].is_finite(),
            Data,
            "a point lies so far from the data that the interval overflows; check the units of x"
        );
        Ok(Average { mean: band.mean[0], std_error: band.std_error[0], lower: band.lower[0], upper: band.upper[0] })
    }

    /// The standard error of a weighted sum of the function over some points.
    pub(crate) fn error_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>) -> Result<f64> {
        Ok(self.latent().variance_of_sum(x, &(weights * self.steepness(x)), None)?.sqrt())
    }

    /// The variance of a weighted sum of what a query asks for.
    fn variance_of_sum(
        &self,
        x: ArrayView2<f64>,
        weights: &Array1<f64>,
        query: &Query,
        means: &Array1<f64>,
    ) -> Result<f64> {
        let noise =
            (query.interval == Interval::Prediction).then(|| weights.pow2().dot(&self.noise_variance(x, query, means)));
        Ok(self.latent().variance_of_sum(x, weights, query.derivative)? + noise.unwrap_or_default())
    }
}
