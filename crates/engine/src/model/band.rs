//! From a mean and a variance of the latent function to bounds on y's own scale.

use super::linked::{count_quantile, relative_deviation, share_quantile};
use crate::process::response::Response;
use ndarray::{Array1, Zip};

pub(super) struct Band {
    pub mean: Array1<f64>,
    pub std_error: Array1<f64>,
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
}

impl Band {
    /// `mean +/- multiplier * std_error`.
    pub fn even(mean: Array1<f64>, variance: Array1<f64>, multiplier: f64) -> Self {
        let std_error = variance.sqrt();
        Self { lower: &mean - multiplier * &std_error, upper: &mean + multiplier * &std_error, mean, std_error }
    }

    /// The same with a multiplier of its own for each bound at each point. Those of the lower are negative.
    pub fn uneven(mean: Array1<f64>, variance: Array1<f64>, [below, above]: [Array1<f64>; 2]) -> Self {
        let std_error = variance.sqrt();
        Self { lower: &mean + below * &std_error, upper: &mean + above * &std_error, mean, std_error }
    }

    /// The same with each point's bounds so many times as far from its mean.
    pub fn widened(self, times: &Array1<f64>) -> Self {
        let moved = |bound: &Array1<f64>| bound + (times - 1.0) * (bound - &self.mean);
        Self { lower: moved(&self.lower), upper: moved(&self.upper), ..self }
    }

    /// The band of a mean, given that of the fitted function.
    pub fn unlinked(self, response: Response) -> Self {
        let of = |linked: &Array1<f64>| linked.mapv(|linked| response.mean(linked));
        let (mean, std_error) = (of(&self.mean), self.mean.mapv(|linked| response.steepness(linked)) * self.std_error);
        let bound =
            |linked: Array1<f64>| if response.is_linear() { linked + (&mean - &self.mean) } else { of(&linked) };
        Self { lower: bound(self.lower), upper: bound(self.upper), mean, std_error }
    }

    /// For new positive values, given the band of their logarithms. That lies `lift` below the log of their mean.
    pub fn of_positive_values(self, lift: Array1<f64>) -> Self {
        let mean = (lift + &self.mean).mapv(|log| Response::Positive.mean(log));
        let std_error = &mean * &self.std_error.pow2().mapv(relative_deviation);
        Self { mean, std_error, ..self.unlinked(Response::Positive) }
    }

    /// For new shares, whose noise has this variance, when their log odds have that `doubt`.
    pub fn of_shares(log_odds: Array1<f64>, doubt: Array1<f64>, noise: Array1<f64>, level: f64) -> Self {
        let spread = Self::even(log_odds, doubt, 1.0).unlinked(Response::Fraction);
        let (mean, variance) = (spread.mean, ((spread.upper - spread.lower) / 2.0).pow2() + noise);
        let bound =
            |p: f64| Zip::from(&mean).and(&variance).map_collect(|&mean, &variance| share_quantile(mean, variance, p));
        let [mut lower, mut upper] = [0.5 - level / 2.0, 0.5 + level / 2.0].map(bound);
        Zip::from(&mut lower)
            .and(&mut upper)
            .and(&mean)
            .for_each(|lower, upper, &mean| (*lower, *upper) = (lower.min(mean), upper.max(mean)));
        Self { lower, upper, mean, std_error: variance.sqrt() }
    }

    /// For new counts, when the log of their rate has this variance. The bounds are whole numbers.
    pub fn of_counts(log_mean: Array1<f64>, variance: Array1<f64>, level: f64) -> Self {
        let (mean, deviation) = (log_mean.mapv(|log| Response::Counts.mean(log)), variance.mapv(relative_deviation));
        let bound = |p: f64| Zip::from(&mean).and(&deviation).map_collect(|&mean, &sd| count_quantile(mean, sd, p));
        let std_error = Zip::from(&mean).and(&deviation).map_collect(|mean, sd| mean.sqrt().hypot(mean * sd));
        Self { lower: bound(0.5 - level / 2.0), upper: bound(0.5 + level / 2.0), mean, std_error }
    }
}
