//! The mean of the function over many points, with its error.

use super::Model;
use super::band::Band;
use super::query::Query;
use crate::process::response::{HIGHEST_LOG, Response};
use crate::solve::WeightedSum;
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Result, ensure};
use hiernet_data::prediction::Interval;
use ndarray::{Array1, Array2, Axis};

/// The most points in an average. If they lie on no grid its time may grow as their square, and these
/// then take a minute or two.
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
        let x = self.checked(x)?;
        Ok(self.averages(&x, &[(0..x.nrows()).collect()], query)?[0])
    }

    /// The [`average`](Self::average) over the points that share each value of x column `axis` (from 0), in rising
    /// order of that value. With [`since`](Self::since), it is the mean change over a region through time.
    ///
    /// # Errors
    /// As [`average`](Self::average), or if there is no such column.
    pub fn each(&self, x: impl IntoPoints, axis: usize, query: &Query) -> Result<Vec<(f64, Average)>> {
        let x = self.checked(x)?;
        ensure!(axis < x.ncols(), Setting, "the model has {} x column(s); count them from 0", x.ncols());
        let (values, mut order) = (&x.column(axis) + 0.0, (0..x.nrows()).collect::<Vec<_>>());
        order.sort_by(|&i, &j| values[i].total_cmp(&values[j]));
        let sets: Vec<Vec<usize>> = order.chunk_by(|&i, &j| values[i] == values[j]).map(Vec::from).collect();
        Ok(sets.iter().map(|set| values[set[0]]).zip(self.averages(&x, &sets, query)?).collect())
    }

    /// The average over each set of rows.
    fn averages(&self, x: &Array2<f64>, sets: &[Vec<usize>], query: &Query) -> Result<Vec<Average>> {
        let (response, most) = (self.shown(), sets.iter().map(Vec::len).max().unwrap_or(0));
        self.check_query(query, x.nrows())?;
        ensure!(
            (1..=MAX_AVERAGED_POINTS).contains(&most),
            Limit,
            "an average takes from 1 to {MAX_AVERAGED_POINTS} points, and there are {most}; space them more widely"
        );
        ensure!(
            response.is_linear() || (query.derivative.is_none() && query.interval != Interval::Prediction),
            Setting,
            "for a positive response, counts or a fraction only the mean itself is averaged; drop the derivative or the prediction interval"
        );
        let length = self.unit_length(query)?;
        let (means, steepness) = (self.own_means(x.clone(), query.derivative)?, self.steepness(x.view()));
        let link = if query.derivative.is_some() { Response::Real } else { response };
        let linearised = |set: &Vec<usize>| {
            let (x, [means, steepness]) =
                (x.select(Axis(0), set), [&means, &steepness].map(|all| all.select(Axis(0), set)));
            let (linked, weights) = linearised(link, self.summary.wrapping.shares(x.view()), &means, &steepness);
            (linked, WeightedSum { x, weights })
        };
        let (linked, sums): (Vec<f64>, Vec<WeightedSum>) = sets.iter().map(linearised).unzip();
        let mut noises = Array1::zeros(sets.len());
        if query.interval == Interval::Prediction {
            let noise = self.noise_variance(x.view(), query, &means) + self.new_group_variance(x.view());
            noises =
                sets.iter().zip(&sums).map(|(set, sum)| sum.weights.pow2().dot(&noise.select(Axis(0), set))).collect();
        }
        let variances = Array1::from(self.latent().variances_of_sums(sums, query.derivative)?) + noises;
        let common = self.on_common_curve(x.view());
        let shares = sets.iter().map(|set| common.select(Axis(0), set).mean().unwrap_or_default()).collect();
        let band = Band::even(linked.into(), variances, self.multiplier(query.level));
        let band = band.widened(&self.widening(&shares, query.level)).unlinked(link);
        ensure!(
            band.upper.iter().all(|upper| upper.is_finite()),
            Data,
            "a point lies so far from the data that the interval overflows; check the units of x"
        );
        let average = |i: usize| Average {
            mean: band.mean[i] * length,
            std_error: band.std_error[i] * length,
            lower: band.lower[i] * length,
            upper: band.upper[i] * length,
        };
        Ok((0..sets.len()).map(average).collect())
    }
}

/// The average of some means on the scale of the link, and its derivative in the fitted function at each point.
fn linearised(
    response: Response,
    shares: Array1<f64>,
    means: &Array1<f64>,
    steepness: &Array1<f64>,
) -> (f64, Array1<f64>) {
    if response == Response::Real {
        return (shares.dot(means), shares);
    } else if response == Response::Degrees {
        let radians = means.to_radians();
        let (east, north) = (shares.dot(&radians.sin()), shares.dot(&radians.cos()));
        return (
            east.atan2(north).to_degrees(),
            shares * (radians - east.atan2(north)).cos() / east.hypot(north).max(f64::EPSILON),
        );
    }
    let linked = response.link(shares.dot(means)).clamp(-HIGHEST_LOG, HIGHEST_LOG);
    (linked, shares * steepness / response.steepness(linked))
}
