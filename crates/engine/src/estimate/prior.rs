//! The prior on a kernel's shape.
//!
//! Log weights are Gaussian about a power law whose slope is unknown, so scales borrow strength from
//! one another but one that holds a cycle can stand out.

use crate::numeric::linalg;
use ndarray::{Array1, Array2, s};

/// The prior is in natural logarithms of variance over noise variance. These are the mean and the
/// standard deviation of the finest scale's weight, and of the rise from each scale to the next coarser.
const LEVEL: (f64, f64) = (-1.0, 6.0);
const SLOPE: (f64, f64) = (1.0, 0.6);
/// The standard deviations of each step of a random walk about that line, of each scale's own
/// departure from it, and of the log stretch of an axis.
const WALK: f64 = 0.5;
const OWN: f64 = 0.7;
const STRETCH: f64 = 0.7;

/// The prior on the log weights, and then on the log stretches that are free.
pub(super) struct Prior {
    pub mean: Array1<f64>,
    pub precision: Array2<f64>,
    /// That of the covariance of the weights alone.
    pub log_determinant: f64,
}

impl Prior {
    /// A likelihood whose slopes scatter `dispersion` times more than it expects would chase that
    /// scatter from scale to scale. Departures from the power law are held that much more tightly.
    /// Each of the `ladders` has so many scales, and a power law of its own.
    pub fn new(ladders: &[usize], free: usize, dispersion: f64) -> Option<Self> {
        // For each scale, its ladder and how many are finer.
        let rungs = ladders
            .iter()
            .enumerate()
            .flat_map(|(ladder, &scales)| (0..scales).rev().map(move |up| (ladder, up as f64)));
        let (rungs, scales): (Vec<(usize, f64)>, usize) = (rungs.collect(), ladders.iter().sum());
        let mean = Array1::from_shape_fn(scales + free, |s| rungs.get(s).map_or(0.0, |(_, up)| LEVEL.0 + SLOPE.0 * up));
        let covariance = Array2::from_shape_fn((scales + free, scales + free), |(i, j)| {
            let same = f64::from(i == j);
            match (rungs.get(i), rungs.get(j)) {
                (Some(&(ladder, a)), Some(&(other, b))) if ladder == other => {
                    let line = LEVEL.1.powi(2) + SLOPE.1.powi(2) * a * b;
                    line + (WALK.powi(2) * a.min(b) + OWN.powi(2) * same) / dispersion
                }
                _ => STRETCH.powi(2) * same,
            }
        });
        let factor = linalg::cholesky(covariance)?;
        let log_determinant = linalg::log_determinant(&linalg::copy(factor.slice(s![..scales, ..scales])));
        Some(Self { mean, precision: linalg::inverse(&factor), log_determinant })
    }
}

/// What the prior adds to the deviance for these stretches.
pub(super) fn stretch_penalty(log_stretch: &[f64]) -> f64 {
    linalg::sum_of_squares(log_stretch) / STRETCH.powi(2)
}
