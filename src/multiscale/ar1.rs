//! Estimating the correlation of AR(1) noise, by profiling the likelihood of whole fits.

use super::Multiscale;
use super::finish::Draft;
use crate::evidence::Evidence;
use crate::{Dataset, Result};
use rayon::prelude::*;

/// The grid is even in `atanh(rho)`, up to a correlation of 0.97.
const STEP: f64 = 0.35;
const STEPS: usize = 6;

pub(super) fn with_correlation(settings: &Multiscale, data: &Dataset, rho: f64) -> Result<Draft> {
    Ok(Draft { ar1: Some(rho), ..Draft::new(settings, Evidence::autoregressive(data, rho)?)? })
}

pub(super) fn estimated(settings: &Multiscale, data: &Dataset) -> Result<Draft> {
    let at = |step: f64| with_correlation(settings, data, (STEP * step).tanh());
    let score = |draft: &Draft| draft.stage.estimate.score;
    let mut drafts = (0..=STEPS).into_par_iter().map(|step| at(step as f64)).collect::<Result<Vec<_>>>()?;
    let scores: Vec<f64> = drafts.iter().map(score).collect();
    let best = (0..=STEPS).fold(0, |best, i| if scores[i] < scores[best] { i } else { best });
    // The vertex of the parabola through the best point and its neighbours.
    let middle = best.clamp(1, STEPS - 1);
    let bend = scores[middle - 1] - 2.0 * scores[middle] + scores[middle + 1];
    let vertex = middle as f64 + (scores[middle - 1] - scores[middle + 1]) / (2.0 * bend);
    if bend > 0.0 && vertex > 0.0 && vertex < STEPS as f64 {
        let refined = at(vertex)?;
        if score(&refined) < scores[best] + 1.0 {
            return Ok(refined);
        }
    }
    Ok(drafts.swap_remove(best))
}
