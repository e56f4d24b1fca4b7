//! From a mean and a variance of the latent function to bounds on y's own scale.

use super::positive::{count_quantile, exp, relative_deviation};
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

    /// The band of a mean, given that of its logarithm.
    pub fn exponentiated(self) -> Self {
        let mean = self.mean.mapv(exp);
        Self { std_error: &mean * &self.std_error, mean, lower: self.lower.mapv(exp), upper: self.upper.mapv(exp) }
    }

    /// For new values whose logarithms are normal, about a level that is `lift` below the log of their mean.
    pub fn of_positive_values(
        log_mean: Array1<f64>,
        lift: Array1<f64>,
        variance: Array1<f64>,
        multiplier: f64,
    ) -> Self {
        let mean = log_mean.mapv(exp);
        let std_error = &mean * &variance.mapv(relative_deviation);
        Self { mean, std_error, ..Self::even(log_mean - lift, variance, multiplier).exponentiated() }
    }

    /// For new counts, when the log of their rate has this variance. The bounds are whole numbers.
    pub fn of_counts(log_mean: Array1<f64>, variance: Array1<f64>, level: f64) -> Self {
        let (mean, deviation) = (log_mean.mapv(exp), variance.mapv(relative_deviation));
        let bound = |p: f64| Zip::from(&mean).and(&deviation).map_collect(|&mean, &sd| count_quantile(mean, sd, p));
        let std_error = Zip::from(&mean).and(&deviation).map_collect(|mean, sd| mean.sqrt().hypot(mean * sd));
        Self { lower: bound(0.5 - level / 2.0), upper: bound(0.5 + level / 2.0), mean, std_error }
    }
}
