//! The shape of noise that is far from normal, which prediction intervals take.

use crate::numeric::stats::{normal_quantile, quantile};
use ndarray::{Array1, Zip};
use serde::{Deserialize, Serialize};
use statrs::function::erf::erfc;

/// With fewer rows than this, the quantiles of their errors are worse than the normal ones.
const LEAST_ROWS: usize = 100;
/// The statistic of Jarque and Bera (1980, Economics Letters 6, 255) that normal errors pass in under one data set of 300.
const NOT_NORMAL: f64 = 25.0;
/// Quantiles are kept at normal scores this far apart, as long as this many rows lie beyond them.
const SPACING: f64 = 0.25;
const BEYOND: f64 = 3.0;

/// The quantiles of the standardised leave-one-out errors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NoiseShape {
    /// At normal scores that rise by [`SPACING`], with zero in the middle.
    quantiles: Vec<f64>,
    /// The typical share of the noise in those errors' variance. The rest was doubt about the function.
    share: f64,
}

impl NoiseShape {
    /// `None` if these errors, which should have a variance of 1, could be normal.
    pub fn new(errors: &Array1<f64>, share: f64) -> Option<Self> {
        let (count, centred) = (errors.len() as f64, (errors - errors.mean()?) / errors.std(0.0));
        let (skew, excess) = (centred.powi(3).mean()?, centred.powi(4).mean()? - 3.0);
        let is_shaped = errors.len() >= LEAST_ROWS && count * (skew * skew / 6.0 + excess * excess / 24.0) > NOT_NORMAL;
        is_shaped.then(|| {
            let (reach, mut errors) = ((normal_quantile(1.0 - BEYOND / count) / SPACING) as i32, errors.to_vec());
            let chance = |step: i32| erfc(-SPACING * f64::from(step) / std::f64::consts::SQRT_2) / 2.0;
            let quantiles =
                (-reach..=reach).map(|step| (quantile(&mut errors, chance(step)) * 1e3).round() / 1e3).collect();
            Self { quantiles, share }
        })
    }

    /// The quantile at a normal score. Past the last one it goes on at the slope of the last unit, or a normal curve's.
    fn at(&self, score: f64) -> f64 {
        let last = self.quantiles.len() - 1;
        let place = score / SPACING + last as f64 / 2.0;
        let within = place.clamp(0.0, last as f64);
        let (below, unit) = ((within as usize).min(last - 1), (SPACING.recip() as usize).min(last));
        let end = if place < 0.0 { 0 } else { last - unit };
        let slope = (self.quantiles[end + unit] - self.quantiles[end]).max(1.0);
        let (low, high) = (self.quantiles[below], self.quantiles[below + 1]);
        low + (within - below as f64) * (high - low) + (place - within) * SPACING * slope
    }

    /// What takes the place of minus and plus a normal `multiplier`, at points where the noise has this part of the
    /// whole variance. Where doubt about the function outweighs the noise, they go back to those. They hold the mean.
    pub(super) fn multipliers(&self, multiplier: f64, noise: &Array1<f64>, whole: &Array1<f64>) -> [Array1<f64>; 2] {
        [-multiplier, multiplier].map(|normal| {
            let shaped = Some(self.at(normal)).filter(|shaped| shaped * normal > 0.0).unwrap_or_default();
            Zip::from(noise)
                .and(whole)
                .map_collect(|noise, whole| normal + (shaped - normal) * (noise / whole / self.share).min(1.0))
        })
    }

    /// Whether one from a file can be evaluated.
    pub(super) fn is_sound(&self) -> bool {
        self.quantiles.len() > 2 && self.quantiles.is_sorted() && self.share > 0.0
    }
}
