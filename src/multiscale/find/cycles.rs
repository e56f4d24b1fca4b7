//! One cycle at a time: its period, its harmonics and its drift.

use super::regression::{Regression, best_prior, breakdown};
use super::survey::Survey;
use crate::Result;
use crate::numeric::linalg;
use crate::numeric::stats::{quantile, range};
use crate::process::cycle::{Cycle, Drift, HIGHEST_ORDER, Harmonic, MOST_INTERVALS};
use crate::process::term::Term;
use ndarray::{Axis, s};

/// In clustered data the search stops at this many turns over the span for each row, however close the rows lie.
const MOST_TURNS_PER_ROW: f64 = 4.0;
/// The period is refined until a step gains less deviance than this, but only so often.
const SETTLED: f64 = 0.1;
const MOST_SLIPS: usize = 6;
/// One refinement turns the phase by at most this many radians over the span.
const LONGEST_SLIP: f64 = 2.0;
/// Harmonics are tried this many orders past the highest that is in.
const FURTHER_ORDERS: usize = 4;
/// A harmonic is kept if it gains this much deviance, as one in 150 does by chance.
const HARMONIC_GAIN: f64 = 10.0;
/// Above this order, a harmonic that outweighs its fundamental is a cycle of its own, as a day is within a week.
const LOW_ORDER: usize = 4;
/// A drift must gain this much deviance, as about one in 500 does by chance.
const DRIFT_GAIN: f64 = 10.0;
/// Each interval of a drift holds at least this many turns, or it would no longer be a cycle.
const TURNS_PER_INTERVAL: f64 = 3.0;

/// The times along which cycles run.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub axis: usize,
    middle: f64,
    pub span: f64,
    /// The highest frequency that the rows can tell from a lower one.
    pub highest: f64,
}

impl Harmonic {
    pub(super) fn amplitude(&self) -> f64 {
        self.cos.hypot(self.sin)
    }

    /// Whether this could be part of the shape of a cycle with this fundamental.
    pub(super) fn could_belong(&self, fundamental: &Self) -> bool {
        self.order <= LOW_ORDER || (self.order <= HIGHEST_ORDER && self.amplitude() <= fundamental.amplitude())
    }
}

fn blank(order: usize) -> Harmonic {
    Harmonic { order, cos: 0.0, sin: 0.0 }
}

impl Clock {
    /// `None` if the rows all lie at one time.
    pub fn new(survey: &Survey, axis: usize) -> Option<Self> {
        let mut times = survey.rows.x.column(axis).to_vec();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (first, last) = range(times);
        let most = MOST_TURNS_PER_ROW * gaps.len() as f64 / (last - first);
        (last > first).then(|| {
            let highest = (0.5 / quantile(&mut gaps, 0.5)).min(most);
            Self { axis, middle: first.midpoint(last), span: last - first, highest }
        })
    }

    /// A wave of this frequency, which is taken as exact.
    pub fn wave(self, frequency: f64) -> Cycle {
        let Self { axis, middle, span, .. } = self;
        Cycle { axis, frequency, middle, span, harmonics: vec![blank(1)], slips: false, drift: None }
    }

    /// The cycle estimated afresh, without any drift. `regression` is without it.
    pub fn tuned(self, regression: &Regression, cycle: &Cycle) -> Result<Cycle> {
        let cycle = refined(regression, Cycle { drift: None, ..cycle.clone() })?;
        let shaped = self.with_harmonics(regression, &cycle)?;
        if shaped.harmonics.len() == cycle.harmonics.len() { Ok(shaped) } else { refined(regression, shaped) }
    }

    /// The cycle with the harmonics that the rows call for.
    fn with_harmonics(self, regression: &Regression, cycle: &Cycle) -> Result<Cycle> {
        let present = cycle.harmonics.last().map_or(1, |harmonic| harmonic.order);
        // A period that fits a whole number of steps has a harmonic at the very highest frequency.
        let resolved = ((self.highest + 0.5 / self.span) / cycle.frequency) as usize;
        let highest = (present + FURTHER_ORDERS).min(resolved).clamp(1, HIGHEST_ORDER);
        let all = Cycle { harmonics: (1..=highest).map(blank).collect(), slips: false, ..cycle.clone() };
        let estimate = regression.trial(Term::Cycle(all)).estimate()?;
        let left = regression.squares - estimate.drop(0..2 * highest);
        let harmonic = |order: usize| Harmonic {
            order,
            cos: estimate.coefficients[2 * order - 2],
            sin: estimate.coefficients[2 * order - 1],
        };
        let is_called_for = |one: &Harmonic| {
            let gain = regression.survey.gain(estimate.drop(2 * one.order - 2..2 * one.order), left);
            one.order == 1 || (gain > HARMONIC_GAIN && one.could_belong(&harmonic(1)))
        };
        Ok(Cycle { harmonics: (1..=highest).map(harmonic).filter(is_called_for).collect(), ..cycle.clone() })
    }
}

/// The cycle with its wave estimated, and its period too if that is free, by Gauss and Newton's method.
fn refined(regression: &Regression, mut cycle: Cycle) -> Result<Cycle> {
    for round in 0..MOST_SLIPS {
        let estimate = regression.trial(Term::Cycle(cycle.clone())).estimate()?;
        for (i, harmonic) in cycle.harmonics.iter_mut().enumerate() {
            (harmonic.cos, harmonic.sin) = (estimate.coefficients[2 * i], estimate.coefficients[2 * i + 1]);
        }
        if !cycle.slips {
            break;
        }
        let slip = cycle.harmonic_columns();
        let change = estimate.coefficients[slip].clamp(-LONGEST_SLIP, LONGEST_SLIP) * cycle.frequency_per_slip();
        cycle.frequency = (cycle.frequency + change).max(cycle.frequency / 2.0);
        let left = regression.squares - estimate.drop(0..cycle.len());
        // The first round may have had no wave to slip.
        if round > 0 && regression.survey.gain(estimate.drop(slip..slip + 1), left) < SETTLED {
            break;
        }
    }
    Ok(cycle)
}

/// The drift that the rows call for, if any, and the deviance that it gains. `regression` holds the steady cycle.
pub(super) fn drift(regression: &Regression, cycle: &Cycle) -> Result<Option<(Drift, f64)>> {
    let (variance, turns) = (regression.variance(), cycle.frequency * cycle.span);
    let (mut best, mut last_gain) = (None, f64::NEG_INFINITY);
    let choices = std::iter::successors(Some(1), |intervals| Some(intervals * 2));
    for intervals in choices.take_while(|&count| count <= MOST_INTERVALS && TURNS_PER_INTERVAL * count as f64 <= turns)
    {
        let drifting = Cycle { slips: false, drift: Some(Drift { intervals, variance: 1.0 }), ..cycle.clone() };
        let (own, trial) = (drifting.harmonic_columns(), regression.trial(Term::Cycle(drifting)));
        let (information, directions) =
            linalg::eigen(&linalg::copy(trial.information.slice(s![own.., own..]))).ok_or_else(breakdown)?;
        let scores = linalg::apply(directions.t(), trial.scores.view().split_at(Axis(0), own).1) / variance.sqrt();
        let prior = best_prior(&information, &scores);
        if prior.gain > best.map_or(DRIFT_GAIN, |(_, gain)| gain) {
            best = Some((Drift { intervals, variance: prior.variance * regression.survey.variance }, prior.gain));
        } else if best.is_some() && prior.gain < last_gain {
            break;
        }
        last_gain = prior.gain;
    }
    Ok(best)
}
