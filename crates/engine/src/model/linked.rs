//! Answers on y's own scale, for a model of the logarithm or the log odds of its mean.

use super::latent::Latent;
use crate::numeric::stats::normal_quantile;
use crate::process::derivative::Derivative;
use crate::process::response::{HIGHEST_LOG, Response};
use hiernet_data::error::Result;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use statrs::distribution::{DiscreteCDF, NegativeBinomial};
use statrs::function::beta::checked_beta_reg;

/// Above this mean, counts are near enough to a continuous gamma distribution.
const MANY_COUNTS: f64 = 1000.0;
/// A negative binomial whose variance passes its mean by this fraction stands for Poisson's distribution.
const LEAST_EXCESS: f64 = 1e-4;
/// The variance is differenced over this fraction of the finest length.
const DIFFERENCE: f64 = 1e-3;

/// The derivative of the mean along an axis, and its variance by the delta method.
pub(super) fn slope_moments(
    response: Response,
    latent: &Latent,
    x: ArrayView2<f64>,
    axis: usize,
) -> Result<(Array1<f64>, Array1<f64>)> {
    let ((log, variance), (slope, slope_variance)) =
        (latent.moments(x, None)?, latent.moments(x, Some(Derivative::First(axis)))?);
    // Twice the covariance of a function with its slope is the slope of its variance.
    let kernel = latent.function().kernel();
    let knee = kernel.space.knee(axis);
    let stretch = x.column(axis).mapv(|x| knee.map_or(1.0, |knee| x.hypot(knee)));
    let lengths = (0..kernel.weights.len()).map(|scale| kernel.lengths(scale)[axis]).filter(|&length| length > 0.0);
    // Along a column that only the trend follows, the variance is a parabola, which any step differences exactly.
    let step = DIFFERENCE * lengths.reduce(f64::min).unwrap_or(1.0) * stretch;
    let variance_at = |side: f64| {
        let mut moved = x.to_owned();
        moved.column_mut(axis).scaled_add(side, &step);
        latent.moments(moved.view(), None).map(|moments| moments.1)
    };
    let mut shared = (variance_at(1.0)? - variance_at(-1.0)?) * (2.0 * &step).mapv(crate::numeric::geometry::rate);
    shared.zip_mut_with(&(2.0 * (&variance * &slope_variance).sqrt()), |shared, most| {
        *shared = shared.max(-most).min(*most)
    });
    let (steepness, turning) = (log.mapv(|log| response.steepness(log)), log.mapv(|log| response.bend(log)) * &slope);
    let relative = slope_variance + turning.pow2() * variance + turning * shared;
    Ok((&steepness * &slope, steepness.pow2() * relative.mapv(|v| v.max(0.0))))
}

/// Turns parts that sum to the fitted function, with the trend last, into parts that sum to the mean.
/// The scales share what they add to the trend in proportion to their own sizes.
pub(super) fn components(response: Response, mut parts: Array2<f64>) -> Array2<f64> {
    for row in parts.axis_iter_mut(Axis(0)) {
        let last = row.len() - 1;
        let (mut scales, mut trend) = row.split_at(Axis(0), last);
        let (sum, mean) = (scales.sum(), response.mean(trend[0] + scales.sum()));
        if response.is_linear() {
            trend[0] = mean - sum;
            continue;
        }
        let level = response.mean(trend[0]);
        scales *= if sum.abs() > 1e-8 { (mean - level) / sum } else { response.steepness(trend[0]) };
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

/// The `p` quantile of a share with this mean and variance, by the beta distribution.
pub(super) fn share_quantile(mean: f64, variance: f64, p: f64) -> f64 {
    const HALVINGS: usize = 32;
    /// A share is never more scattered than if it came from about one trial.
    const LEAST_TRIALS: f64 = 0.1;
    let trials = (mean * (1.0 - mean) / variance - 1.0).max(LEAST_TRIALS);
    if !trials.is_finite() || trials * mean.min(1.0 - mean) > MANY_COUNTS {
        return (mean + normal_quantile(p) * variance.sqrt()).clamp(0.0, 1.0);
    }
    let is_past = |share: f64| {
        checked_beta_reg(trials * mean, trials * (1.0 - mean), share).map_or(share > mean, |below| below >= p)
    };
    let halve = |(low, high): (f64, f64), _| {
        if is_past(low.midpoint(high)) { (low, low.midpoint(high)) } else { (low.midpoint(high), high) }
    };
    let (low, high) = (0..HALVINGS).fold((0.0, 1.0), halve);
    // The beta distribution never gives 0 or 1, as trials do. Within half a trial of an end, it stands for that end.
    let half = 0.5 / (trials + 1.0);
    if p < 0.5 {
        if low < half { 0.0 } else { low }
    } else if high > 1.0 - half {
        1.0
    } else {
        high
    }
}
