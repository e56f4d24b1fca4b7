//! The search over all frequencies for a new cycle.

use super::cycles::Clock;
use super::regression::Regression;
use super::survey::Survey;
use crate::numeric::linalg;
use crate::numeric::spectrum::Periodogram;
use crate::process::term::Term;
use ndarray::Array1;
use std::f64::consts::TAU;

/// With fewer turns than about five in the span, a wave is no evidence that it will come again.
pub(super) const LEAST_TURNS: f64 = 4.6;
/// The information of a wave is measured at frequencies this ratio apart, and interpolated between them.
const RUNG: f64 = std::f64::consts::SQRT_2;
/// A new cycle must differ from each harmonic that is in by this many turns over the span. Less is drift.
const LEAST_BEAT: f64 = 1.5;
/// A drift of this variance makes the cycle come and go, and has side bands as many turns off as it has intervals.
const DEEP_DRIFT: f64 = 0.25;
/// The scales have absorbed a frequency once they leave less than this part of its information.
const ABSORBED: f64 = 0.4;

/// A peak of the periodogram.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub frequency: f64,
    /// About the fall in deviance that a wave there would bring.
    pub gain: f64,
    /// Whether the scales could be holding such a wave, which would then look weaker than it is.
    pub is_absorbed: bool,
}

/// Whether no cycle that is in has a harmonic near this frequency.
pub(super) fn is_new(regression: &Regression, frequency: f64) -> bool {
    let is_close = |term: &Term| match term {
        Term::Cycle(cycle) => {
            let beat = cycle
                .drift
                .filter(|drift| drift.variance > DEEP_DRIFT)
                .map_or(0.0, |drift| drift.intervals as f64)
                .max(LEAST_BEAT);
            cycle.harmonics.iter().any(|one| (one.order as f64 * cycle.frequency - frequency).abs() * cycle.span < beat)
        }
        _ => false,
    };
    !regression.terms.0.iter().any(is_close)
}

pub(super) struct FrequencyScan {
    periodogram: Periodogram,
    span: f64,
    /// At each rung, the log of `f'Pf` summed over a cosine and a sine.
    log_information: Vec<f64>,
    /// The same if the scales took nothing.
    log_whole: f64,
}

impl FrequencyScan {
    pub fn new(survey: &Survey, Clock { axis, span, highest, nyquist, .. }: Clock) -> Self {
        let times = survey.rows.x.column(axis);
        let rungs = ((nyquist * span / LEAST_TURNS).ln() / RUNG.ln()).max(0.0) as usize + 2;
        let mut waves = linalg::zeros(times.len(), 2 * rungs);
        for (rung, ratio) in [1.0, RUNG].into_iter().enumerate() {
            for (i, time) in times.iter().enumerate() {
                (waves[[i, 2 * rung]], waves[[i, 2 * rung + 1]]) =
                    (TAU * LEAST_TURNS * ratio * (time - times[0]) / span).sin_cos();
            }
        }
        // Every second rung doubles the angle.
        for column in (4..2 * rungs).step_by(2) {
            for i in 0..times.len() {
                let (sin, cos) = (waves[[i, column - 4]], waves[[i, column - 3]]);
                (waves[[i, column]], waves[[i, column + 1]]) = (2.0 * sin * cos, (cos - sin) * (cos + sin));
            }
        }
        let information: Array1<f64> = (survey.precision.times(waves.view()) * &waves).sum_axis(ndarray::Axis(0));
        let whole = survey.rows.noise.recip().sum();
        let log_pair = |rung: usize| (information[2 * rung] + information[2 * rung + 1]).max(1e-12 * whole).ln();
        let log_information = (0..rungs).map(log_pair).collect();
        Self { periodogram: Periodogram::new(times, highest), span, log_information, log_whole: whole.ln() }
    }

    fn log_information(&self, frequency: f64) -> f64 {
        let place = ((frequency * self.span / LEAST_TURNS).ln() / RUNG.ln())
            .clamp(0.0, (self.log_information.len() - 1) as f64);
        let below = (place as usize).min(self.log_information.len() - 2);
        let (low, high) = (self.log_information[below], self.log_information[below + 1]);
        low + (place - below as f64) * (high - low)
    }

    /// The peaks that promise at least this gain, the highest first.
    pub fn peaks(&self, regression: &Regression, least_gain: f64) -> Vec<Peak> {
        let (power, resolution) = (self.periodogram.power(regression.scores.view()), self.periodogram.resolution);
        let least_log = self.log_information.iter().copied().fold(f64::INFINITY, f64::min);
        let least_power = least_gain * regression.variance() * least_log.exp() / 4.0;
        let peak = |k: usize| {
            let [before, here, after] = [power[k - 1], power[k], power[k + 1]].map(f64::sqrt);
            let frequency = (k as f64 + 0.5 * (before - after) / (before - 2.0 * here + after)) * resolution;
            let log_information = self.log_information(frequency);
            let gain = 2.0 * power[k] / log_information.exp() / regression.variance();
            Peak { frequency, gain, is_absorbed: log_information < self.log_whole + ABSORBED.ln() }
        };
        let is_peak = |&k: &usize| power[k] > least_power && power[k] > power[k - 1] && power[k] >= power[k + 1];
        let is_new = |peak: &Peak| {
            peak.gain >= least_gain && peak.frequency * self.span >= LEAST_TURNS && is_new(regression, peak.frequency)
        };
        let mut peaks: Vec<Peak> = (1..power.len() - 1).filter(is_peak).map(peak).filter(is_new).collect();
        peaks.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        peaks
    }
}
