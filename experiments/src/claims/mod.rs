//! Whether what a fit says is true: its findings, its bands and its stated errors, over many simulated data sets.

mod draw;
mod kinds;
pub mod rates;
mod sums;

pub use kinds::{KINDS, Kind};

use crate::functions::{generator, rmse};
use draw::{Draw, Planted, Rng};
use hiernet::ndarray::Array1;
use hiernet::{Found, Prediction, Result};
use rayon::prelude::*;

/// A stated error covers the truth within this many of itself, which is 95%.
pub const ERRORS: f64 = 1.96;
/// A finding is the planted one if its period is within this fraction, or its place within this part of the span.
const SAME: f64 = 0.05;

/// A mean that is built up value by value.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, value: impl Into<f64>) {
        (self.sum, self.count) = (self.sum + value.into(), self.count + 1);
    }

    fn plus(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, count: self.count + other.count }
    }

    /// How many values there were.
    pub fn count(self) -> u64 {
        self.count as u64
    }

    /// `None` if there were no values.
    pub fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl FromIterator<f64> for Mean {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut mean = Self::default();
        values.into_iter().for_each(|value| mean.add(value));
        mean
    }
}

/// How the fits to some draws did.
#[derive(Clone, Copy, Default)]
pub struct Score {
    /// The draws that report a step, a cycle, an outlier or a component that is not there.
    pub false_findings: Mean,
    /// The planted steps, cycles, outliers, grains, components and changes of noise that are not reported.
    pub missed: Mean,
    /// The cover of the 95% confidence band, of the prediction intervals and of the stated errors.
    pub band: Mean,
    pub prediction: Mean,
    pub errors: Mean,
    /// Against the truth.
    pub rmse: Mean,
}

impl Score {
    fn plus(self, other: Self) -> Self {
        Self {
            false_findings: self.false_findings.plus(other.false_findings),
            missed: self.missed.plus(other.missed),
            band: self.band.plus(other.band),
            prediction: self.prediction.plus(other.prediction),
            errors: self.errors.plus(other.errors),
            rmse: self.rmse.plus(other.rmse),
        }
    }

    fn stated(&mut self, value: f64, error: f64, truth: f64) {
        self.errors.add((value - truth).abs() <= ERRORS * error);
    }

    fn findings(&mut self, found: &[Found], planted: &Planted, span: f64) {
        let (mut step, mut cycle, mut noise, mut grain) = (planted.step, planted.cycle, planted.noise, planted.grain);
        let (mut is_false, mut left_out) = (false, Vec::new());
        for one in found {
            match one {
                Found::Step { place, place_error, size, size_error, .. } => {
                    let truth = step.take_if(|truth| (place - truth.0).abs() < SAME * span);
                    is_false |= truth.is_none();
                    truth.inspect(|truth| self.stated(*place, *place_error, truth.0));
                    truth.inspect(|truth| self.stated(*size, *size_error, truth.1));
                }
                Found::Cycle { period, period_error, amplitude, amplitude_error, .. } => {
                    let truth = cycle.take_if(|truth| (period / truth.0 - 1.0).abs() < SAME);
                    is_false |= truth.is_none();
                    truth.inspect(|truth| self.stated(*period, *period_error, truth.0));
                    truth.inspect(|truth| self.stated(*amplitude, *amplitude_error, truth.1));
                }
                Found::Outliers { rows, .. } => {
                    left_out.extend(rows.iter().filter_map(|row| Some(row.origin.row? - 1)))
                }
                Found::ChangingNoise { least, least_error, greatest, greatest_error, .. } => {
                    let Some(truth) = noise.take() else { continue };
                    self.stated(*least, *least_error, truth.0);
                    self.stated(*greatest, *greatest_error, truth.1);
                }
                Found::Grain { degrees, degrees_error, ratio, ratio_error, .. } => {
                    let Some(truth) = grain.take() else { continue };
                    self.stated(*degrees, *degrees_error, truth.0);
                    self.stated(*ratio, *ratio_error, truth.1);
                }
                Found::Component { axes, .. } => is_false |= !planted.components.contains(axes),
                Found::Covariate { coefficient, coefficient_error, .. } => {
                    planted.covariate.inspect(|&truth| self.stated(*coefficient, *coefficient_error, truth));
                }
                _ => {}
            }
        }
        self.false_findings.add(is_false || left_out.iter().any(|row| !planted.outliers.contains(row)));
        planted.outliers.iter().for_each(|row| self.missed.add(!left_out.contains(row)));
        for columns in &planted.components {
            self.missed.add(!found.iter().any(|one| matches!(one, Found::Component { axes, .. } if axes == columns)));
        }
        for (was, left) in
            [(planted.step, step), (planted.cycle, cycle), (planted.noise, noise), (planted.grain, grain)]
        {
            was.inspect(|_| self.missed.add(left.is_some()));
        }
    }

    fn of(draw: &Draw) -> Result<Self> {
        let (model, mut score) = (draw.method.fit(&draw.data)?.into_model(), Self::default());
        let (summary, band) = (model.summary(), model.interval(&draw.at, 0.95)?);
        // A direction is compared in the turn that is nearest to the fit.
        let near = |values: &Array1<f64>| match summary.response {
            hiernet::Response::Degrees => values - 360.0 * ((values - &band.mean) / 360.0).round(),
            _ => values.clone(),
        };
        score.findings(&summary.found, &draw.planted, summary.bounds[0].1 - summary.bounds[0].0);
        score.prediction.add(cover(&model.prediction_interval(&draw.at, 0.95)?, &near(&draw.fresh)));
        if let Some(truth) = draw.truth.as_ref().map(near) {
            score.band.add(cover(&band, &truth));
            score.rmse.add(rmse(&band.mean, &truth));
        }
        Ok(score)
    }
}

fn cover(band: &Prediction, values: &Array1<f64>) -> f64 {
    (0..values.len()).filter(|&i| (band.lower[i]..=band.upper[i]).contains(&values[i])).count() as f64
        / values.len() as f64
}

/// Each draw depends only on the name of its kind, its own number and the seed.
fn generator_of(name: &str, number: u64, seed: u64) -> Rng {
    let stream = name.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    generator(seed, u64::from(stream) << 32 | number)
}

impl Kind {
    /// Fits this many draws.
    pub fn score(&self, draws: u64, seed: u64) -> Result<Score> {
        let one = |number: u64| Score::of(&(self.draw)(&mut generator_of(self.name, number, seed))?);
        let scores: Vec<Score> = (0..draws).into_par_iter().map(one).collect::<Result<_>>()?;
        Ok(scores.into_iter().fold(Score::default(), Score::plus))
    }
}
