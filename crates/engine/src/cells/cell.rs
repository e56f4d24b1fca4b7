//! What is kept of the fit to one cell.

use crate::model::{Model, Query};
use crate::numeric::linalg;
use crate::numeric::stats::quantile;
use hiernet_data::bounds::range;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::prediction::Prediction;
use ndarray::{Array1, Array2, ArrayView1, Zip};
use std::f64::consts::TAU;

/// Yearly and half-yearly waves are fitted to a record of at least this many years, whose median step is under
/// this part of one, and which has at least this many epochs.
const LEAST_YEARS: f64 = 1.5;
const LONGEST_STEP: f64 = 0.2;
const LEAST_EPOCHS: usize = 12;
/// In the yearly amplitude a residual counts for no more than this many standard deviations.
const CLIPPED: f64 = 3.0;

pub(super) struct Cell {
    pub band: Prediction,
    /// The yearly amplitude, the scale, the compression and sigma.
    pub figures: [f64; 4],
}

/// The least-squares weights of each epoch in a level, a slope, and yearly and half-yearly waves. `None` unless the
/// epochs can show those.
fn weights(times: ArrayView1<f64>, year: f64) -> Option<Array2<f64>> {
    let (first, last) = range(times.iter().copied());
    let mut steps: Vec<f64> = times.windows(2).into_iter().map(|pair| (pair[1] - pair[0]).abs()).collect();
    if times.len() < LEAST_EPOCHS
        || last - first < LEAST_YEARS * year
        || quantile(&mut steps, 0.5) >= LONGEST_STEP * year
    {
        return None;
    }
    let term = |(i, j): (usize, usize)| {
        let (sin, cos) = (TAU * (j / 2) as f64 * (times[i] - first) / year).sin_cos();
        match j {
            1 => (times[i] - first) / (last - first),
            _ if j % 2 == 0 => cos,
            _ => sin,
        }
    };
    let design = Array2::from_shape_fn((times.len(), 6), term);
    let factor = linalg::cholesky(linalg::gram(design.view()))?;
    // Epochs that fall in a few months of each year cannot tell the waves apart.
    let is_sound = factor.diag().iter().all(|own| own * own > 1e-3 * times.len() as f64);
    is_sound.then(|| linalg::solve(&factor, linalg::copy(design.t())))
}

impl Cell {
    /// `year` is the length of one in the unit of time, if that is known.
    pub fn new(model: &Model, data: &Dataset, at: Array1<f64>, query: &Query, year: Option<f64>) -> Result<Self> {
        let (is_at_rows, summary) = (at == data.x().column(0), model.summary());
        let band = model.query(at, query)?;
        let fitted = if is_at_rows { band.mean.clone() } else { model.predict(data.x())? };
        // A season too weak for the fit to keep still shows in its residuals.
        let limits = CLIPPED * model.noise(data.x())?;
        let clipped = Zip::from(&fitted)
            .and(data.y())
            .and(&limits)
            .map_collect(|fit, y, limit| y.min(fit + limit).max(fit - limit));
        let terms = year.and_then(|year| weights(data.x().column(0), year)).map(|weights| weights.dot(&clipped));
        let amplitude = terms.map_or(f64::NAN, |terms| terms[2].hypot(terms[3]));
        let figures = [amplitude, summary.scale as f64, summary.compression, summary.sigma];
        Ok(Self { band, figures })
    }
}
