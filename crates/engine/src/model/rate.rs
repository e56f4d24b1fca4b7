//! The long-run rate of a series, and the noise that its error allows for.

use crate::process::wander::NoiseKind;
use serde::{Deserialize, Serialize};

/// The slope of a straight line that is fitted beside the seasons and the steps, by generalised least squares. See
/// `Multiscale::rate`. For a positive response it is that of the natural logarithm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rate {
    /// Per year along dates, and otherwise per unit of x.
    pub value: f64,
    /// Its standard error. The 95% interval reaches 1.96 of these to each side.
    pub error: f64,
    /// Such as `mm per year`. A column's name stands in for a unit that is not known.
    pub unit: String,
    /// Whether the line was fitted beside a yearly cycle, however weak.
    pub seasons: bool,
    /// Whether the series bends by more than its noise explains, so that the rate is only an average over the record.
    pub bends: bool,
    /// All that varies about the line and its terms.
    pub noise: RateNoise,
}

/// The noise of a [`Rate`]. Its covariance is the sum of three parts. Along dates, times are in days.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RateNoise {
    /// The kind that the rows support best. Slower noise may lie beneath it.
    #[serde(flatten)]
    pub kind: NoiseKind,
    /// The standard deviation of its white part; with weights or sigmas, for a row of geometric-mean weight.
    pub white: f64,
    /// Pairs of a time and a standard deviation. Each adds a covariance of `sd^2 exp(-lag / time)`.
    pub rungs: Vec<(f64, f64)>,
    /// The standard deviation that a random walk reaches in one unit of time. It starts from zero at the first row.
    pub walk: f64,
}
