//! Answers on y's own scale, for a model of the logarithm of its mean.

use super::latent::Latent;
use crate::numeric::stats::normal_quantile;
use crate::process::derivative::Derivative;
use hiernet_data::error::Result;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use statrs::distribution::{DiscreteCDF, NegativeBinomial};

/// Far from the data a logarithm is held below this, so that a mean and its square stay finite.
const HIGHEST_LOG: f64 = 300.0;
/// Above this mean, counts are near enough to a continuous gamma distribution.
const MANY_COUNTS: f64 = 1000.0;
/// A negative binomial whose variance passes its mean by this fraction stands for Poisson's distribution.
const LEAST_EXCESS: f64 = 1e-4;
/// The variance is differenced over this fraction of the finest length.
const DIFFERENCE: f64 = 1e-3;

pub(super) fn exp(log: f64) -> f64 {
    log.min(HIGHEST_LOG).exp()
}

/// The derivative of the mean along an axis, and its variance by the delta method.
pub(super) fn slope_moments(latent: &Latent, x: ArrayView2<f64>, axis: usize) -> Result<(Array1<f64>, Array1<f64>)> {
    let ((log, variance), (slope, slope_variance)) =
        (latent.moments(x, None)?, latent.moments(x, Some(Derivative::First(axis)))?);
    // Twice the covariance of a function with its slope is the slope of its variance.
    let kernel = latent.function().kernel();
    let step = DIFFERENCE * kernel.lengths(kernel.weights.len() - 1)[axis];
    let variance_at = |shift: f64| {
        let mut moved = x.to_owned();
        moved.column_mut(axis).mapv_inplace(|x| x + shift);
        latent.moments(moved.view(), None).map(|moments| moments.1)
    };
    let mut shared = (variance_at(step)? - variance_at(-step)?) * crate::numeric::geometry::rate(2.0 * step);
    shared.zip_mut_with(&(2.0 * (&variance * &slope_variance).sqrt()), |shared, most| {
        *shared = shared.max(-most).min(*most)
    });
    let (mean, relative) = (log.mapv(exp), slope_variance + slope.pow2() * variance + &slope * &shared);
    Ok((&mean * &slope, mean.pow2() * relative.mapv(|v| v.max(0.0))))
}

/// Turns parts that sum to the log of the mean, with the trend last, into parts that sum to the mean.
/// The scales share what they add to the trend in proportion to their logs.
pub(super) fn components(mut parts: Array2<f64>) -> Array2<f64> {
    for row in parts.axis_iter_mut(Axis(0)) {
        let last = row.len() - 1;
        let (mut scales, mut trend) = row.split_at(Axis(0), last);
        let (level, sum) = (exp(trend[0]), scales.sum());
        scales *= if sum.abs() > 1e-8 { (exp(trend[0] + sum) - level) / sum } else { level };
        trend[0] = level;
    }
    parts
}

/// The standard deviation of `exp` of a normal value, relative to its mean.
pub(super) fn relative_deviation(log_variance: f64) -> f64 {
    log_variance.min(HIGHEST_LOG).exp_m1().sqrt()
}

/// The `p` quantile of a count whose Poisson rate has this mean and this relative standard deviation.
pub(super) fn count_quantile(mean: f64, deviation: f64, p: f64) -> f64 {
    let excess = (mean * deviation * deviation).max(LEAST_EXCESS);
    match NegativeBinomial::new(mean / excess, (1.0 + excess).recip()) {
        Ok(counts) if mean <= MANY_COUNTS && mean / excess > 1e-12 => {
            // By Markov's inequality the quantile is at most this.
            let (mut low, mut high) = (0, (mean / (1.0 - p)) as u64 + 1);
            while low < high {
                let middle = low.midpoint(high);
                (low, high) = if counts.cdf(middle) >= p { (low, middle) } else { (middle + 1, high) };
            }
            low as f64
        }
        _ if mean > MANY_COUNTS => {
            // Wilson and Hilferty's cube root.
            let spread = (1.0 + excess) / (9.0 * mean);
            (mean * (1.0 - spread + normal_quantile(p) * spread.sqrt()).max(0.0).powi(3)).round()
        }
        _ => 0.0,
    }
}
