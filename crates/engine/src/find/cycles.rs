//! One cycle at a time: its period, its harmonics and its drift.

use super::calendar;
use super::regression::{Estimate, Regression, breakdown};
use super::survey::Survey;
use super::variance_component::best_prior;
use crate::numeric::linalg;
use crate::numeric::stats::quantile;
use crate::process::cycle::{Cycle, Drift, HIGHEST_ORDER, Harmonic, MOST_INTERVALS};
use crate::process::term::Term;
use hiernet_data::bounds::range;
use hiernet_data::column::Column;
use hiernet_data::error::Result;
use ndarray::{ArrayView1, ArrayView2, Axis, s};
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// The search stops at this many turns over the span for each row, however close the rows lie.
const MOST_TURNS_PER_ROW: f64 = 8.0;
/// Times are uneven if no one gap makes up this share of all. They then show waves far shorter than their gaps, which
/// are sought up to the second figure in turns.
const UNEVEN: (f64, f64) = (0.05, 32_768.0);
/// A period of the calendar is tried from this many turns on, and a cycle is that one within the second figure.
const CALENDAR_TURNS: (f64, f64) = (1.9, 0.25);
/// If the rows miss this part of a turn, harmonics up to this order may hide there.
const UNSEEN: (f64, usize) = (0.25, 5);
/// Rows half a period apart see one phase of a wave and nothing of the other, so the search stops this many turns short of that.
const NYQUIST_MARGIN: f64 = 0.75;
/// The period is refined until a step gains less deviance than this, but only so often.
const SETTLED: f64 = 0.1;
const MOST_SLIPS: usize = 6;
/// One refinement turns the phase by at most this many radians over the span.
const LONGEST_SLIP: f64 = 2.0;
/// Harmonics are tried this many orders past the highest that is in.
const FURTHER_ORDERS: usize = 4;
/// A harmonic must gain this much deviance, as one in 150 does by chance. Once in, it needs the second figure.
const HARMONIC_GAIN: (f64, f64) = (10.0, 7.0);
/// Above this order, a harmonic that outweighs its fundamental is a cycle of its own, as a day is within a week.
const LOW_ORDER: usize = 4;
/// The evidence for a wave is summed in windows this many turns apart. It must be as widely spread as if
/// this share of them, or this many, gave equal parts.
const WINDOW_TURNS: f64 = 2.0;
const WITNESS_SHARE: f64 = 0.3;
const ENOUGH_WITNESSES: f64 = 12.0;
/// A drift must gain this much deviance, as about one in 500 does by chance.
const DRIFT_GAIN: f64 = 10.0;
/// It is dropped once it uses fewer degrees of freedom than this.
const LEAST_DRIFT: f64 = 1.0;
/// Each interval of a drift holds at least this many turns, or it would no longer be a cycle.
const TURNS_PER_INTERVAL: f64 = 3.0;

/// The times along which cycles run.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub axis: usize,
    pub middle: f64,
    pub span: f64,
    /// The highest frequency that the rows can tell from a lower one.
    pub highest: f64,
    /// The same if they were evenly spaced.
    pub nyquist: f64,
    pub calendar: Option<[f64; 3]>,
}

/// Whether a regression holds the cycle in question.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Presence {
    In,
    Out,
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

pub(super) fn blank(order: usize) -> Harmonic {
    Harmonic { order, cos: 0.0, sin: 0.0 }
}

impl Clock {
    /// `None` if the rows all lie at one time.
    pub fn new(survey: &Survey, axis: usize, column: &Column) -> Option<Self> {
        let mut times = survey.rows.x.column(axis).to_vec();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (first, last) = range(times);
        let most = MOST_TURNS_PER_ROW * gaps.len() as f64 / (last - first);
        (last > first).then(|| {
            gaps.sort_unstable_by(f64::total_cmp);
            let commonest = gaps.chunk_by(|a, b| b - a <= 1e-7 * b).map(<[f64]>::len).max().unwrap_or_default();
            let is_uneven = commonest as f64 <= (UNEVEN.0 * gaps.len() as f64).max(1.0);
            let nyquist = (0.5 / quantile(&mut gaps, 0.5) - NYQUIST_MARGIN / (last - first)).min(most);
            let highest = if is_uneven { nyquist.max(most.min(UNEVEN.1 / (last - first))) } else { nyquist };
            Self {
                axis,
                middle: first.midpoint(last),
                span: last - first,
                highest,
                nyquist,
                calendar: calendar::frequencies(column, first, last),
            }
        })
    }

    /// The frequencies of the calendar that the rows could show.
    pub fn expected(self) -> impl Iterator<Item = f64> {
        self.calendar
            .into_iter()
            .flatten()
            .filter(move |frequency| (CALENDAR_TURNS.0 / self.span..self.nyquist).contains(frequency))
    }

    pub fn is_expected(self, frequency: f64) -> bool {
        self.expected().any(|expected| (expected - frequency).abs() * self.span < CALENDAR_TURNS.1)
    }

    /// A wave of this frequency, which is taken as exact.
    pub fn wave(self, frequency: f64) -> Cycle {
        let Self { axis, middle, span, .. } = self;
        Cycle { axis, frequency, middle, span, harmonics: vec![blank(1)], slips: false, drift: None, beside: None }
    }

    /// A new cycle, estimated by itself. `regression` is without it.
    pub fn tuned(self, regression: &Regression, cycle: Cycle) -> Result<Cycle> {
        let mut cycle = refined(regression, cycle)?;
        while let Some(fuller) = self.with_more_harmonics(regression, &cycle, Presence::Out)? {
            cycle = refined(regression, fuller)?;
        }
        Ok(cycle)
    }

    /// The cycle with further harmonics, if the rows call for any.
    pub fn with_more_harmonics(
        self,
        regression: &Regression,
        cycle: &Cycle,
        presence: Presence,
    ) -> Result<Option<Cycle>> {
        let is_present = |order: usize| cycle.harmonics.iter().any(|harmonic| harmonic.order == order);
        let present = cycle.harmonics.last().map_or(1, |harmonic| harmonic.order);
        let resolved =
            if self.highest > self.nyquist { HIGHEST_ORDER } else { (self.nyquist / cycle.frequency) as usize };
        let orders = 1..=(present + FURTHER_ORDERS).min(resolved).min(HIGHEST_ORDER).max(present);
        let tried: Vec<Harmonic> =
            orders.filter(|&order| presence == Presence::Out || !is_present(order)).map(blank).collect();
        if tried.iter().all(|harmonic| is_present(harmonic.order)) {
            return Ok(None);
        }
        let mut all = Cycle { harmonics: tried, slips: false, drift: None, ..cycle.clone() };
        let estimate = regression.score_test(vec![Term::Cycle(all.clone())]).estimate()?;
        all.take_wave(estimate.coefficients.view());
        let left = regression.squares - estimate.drop(0..all.len());
        let is_called_for = |(i, one): &(usize, Harmonic)| {
            let gain = regression.survey.gain(estimate.drop(2 * i..2 * i + 2), left);
            !is_present(one.order) && gain > HARMONIC_GAIN.0 && one.could_belong(&cycle.harmonics[0])
        };
        let mut harmonics = cycle.harmonics.clone();
        harmonics.extend(all.harmonics.into_iter().enumerate().filter(is_called_for).map(|(_, one)| one));
        harmonics.sort_by_key(|harmonic| harmonic.order);
        Ok((harmonics.len() > cycle.harmonics.len()).then(|| Cycle { harmonics, ..cycle.clone() }))
    }
}

impl Cycle {
    /// Takes the wave from the coefficients of its columns.
    fn take_wave(&mut self, coefficients: ArrayView1<f64>) {
        for (i, harmonic) in self.harmonics.iter_mut().enumerate() {
            (harmonic.cos, harmonic.sin) = (coefficients[2 * i], coefficients[2 * i + 1]);
        }
    }

    /// The same, and the period too if it is free: a step of Gauss and Newton's method.
    fn take_step(&mut self, coefficients: ArrayView1<f64>) {
        self.take_wave(coefficients);
        if self.slips {
            let slip = coefficients[self.harmonic_columns()].clamp(-LONGEST_SLIP, LONGEST_SLIP);
            self.frequency = (self.frequency + slip * self.frequency_per_slip()).max(self.frequency / 2.0);
        }
    }
}

/// The longest part of a turn in which no row lies.
pub(super) fn unseen_phases(cycle: &Cycle, x: ArrayView2<f64>) -> f64 {
    let mut phases =
        x.column(cycle.axis).mapv(|time| (cycle.frequency * (time - cycle.middle)).rem_euclid(1.0)).to_vec();
    phases.sort_unstable_by(f64::total_cmp);
    phases.windows(2).map(|pair| pair[1] - pair[0]).fold(1.0 + phases[0] - phases[phases.len() - 1], f64::max)
}

/// If a term is a cycle with phases that no row sees, the harmonics that it lacks. They make the bands wide there.
pub(super) fn unseen_harmonics(term: &Term, x: ArrayView2<f64>) -> Option<Term> {
    let Term::Cycle(cycle) = term else { return None };
    let is_lacking = |&order: &usize| cycle.harmonics.iter().all(|harmonic| harmonic.order != order);
    let harmonics: Vec<Harmonic> = (2..=UNSEEN.1).filter(is_lacking).map(blank).collect();
    let beside = Some(cycle.harmonics.iter().map(Harmonic::amplitude).sum());
    (unseen_phases(cycle, x) > UNSEEN.0 && !harmonics.is_empty()).then_some(Term::Cycle(Cycle {
        harmonics,
        slips: false,
        drift: None,
        beside,
        ..*cycle
    }))
}

/// A cycle that is in, moved to its estimate and rid of what that does not support. It has these `columns`.
pub(super) fn polished(regression: &Regression, estimate: &Estimate, cycle: &Cycle, columns: Range<usize>) -> Cycle {
    let (mut cycle, drifting) = (cycle.clone(), s![columns.end - cycle.drift_columns()..columns.end]);
    cycle.take_step(estimate.coefficients.slice(s![columns.clone()]));
    let gain = |i: usize| {
        regression.survey.gain(estimate.drop(columns.start + 2 * i..columns.start + 2 * i + 2), regression.squares)
    };
    // A drift multiplies the whole wave, and so can stand in for any one harmonic.
    let is_supported = |&(i, _): &(usize, Harmonic)| i == 0 || cycle.drift.is_some() || gain(i) > HARMONIC_GAIN.1;
    cycle.harmonics = cycle.harmonics.into_iter().enumerate().filter(is_supported).map(|(_, one)| one).collect();

    // MacKay's update of the prior variance.
    let freedom = regression.degrees_of_freedom(estimate).slice(drifting).sum();
    let variance = linalg::sum_of_squares(estimate.coefficients.slice(drifting)) / freedom;
    let variance = variance * regression.survey.variance / regression.variance();
    cycle.drift =
        cycle.drift.filter(|_| freedom > LEAST_DRIFT && variance > 0.0).map(|drift| Drift { variance, ..drift });
    cycle
}

/// The cycle with its wave estimated, and its period too if that is free. `regression` is without it.
fn refined(regression: &Regression, mut cycle: Cycle) -> Result<Cycle> {
    for round in 0..MOST_SLIPS {
        let estimate = regression.score_test(vec![Term::Cycle(cycle.clone())]).estimate()?;
        cycle.take_step(estimate.coefficients.view());
        if !cycle.slips {
            break;
        }
        let slip = cycle.harmonic_columns();
        let left = regression.squares - estimate.drop(0..cycle.len());
        // The first round may have had no wave to slip.
        if round > 0 && regression.survey.gain(estimate.drop(slip..slip + 1), left) < SETTLED {
            break;
        }
    }
    Ok(cycle)
}

/// Whether the evidence for a new wave comes from many of its turns, and not from one rough or crowded stretch.
pub(super) fn recurs(regression: &Regression, wave: &Cycle, estimate: &Estimate) -> bool {
    let x = regression.survey.rows.x.view();
    let evidence = wave.features(x, None).dot(&estimate.coefficients) * &regression.scores;
    // Windows with sharp edges would let in the noise of higher frequencies, so each row is shared between two.
    let mut windows = BTreeMap::<i64, f64>::new();
    for (time, evidence) in x.column(wave.axis).iter().zip(evidence) {
        let place = (time - wave.middle + wave.span / 2.0) * wave.frequency / WINDOW_TURNS;
        let later = (FRAC_PI_2 * place.fract()).sin().powi(2);
        *windows.entry(place as i64).or_default() += (1.0 - later) * evidence;
        *windows.entry(place as i64 + 1).or_default() += later * evidence;
    }
    let witnesses = windows.values().sum::<f64>().powi(2) / linalg::sum_of_squares(windows.values());
    witnesses >= (WITNESS_SHARE * windows.len() as f64).min(ENOUGH_WITNESSES)
}

/// The drift that the rows call for, if any, and the deviance that it gains. `regression` holds the steady cycle.
pub(super) fn drift(regression: &Regression, cycle: &Cycle) -> Result<Option<(Drift, f64)>> {
    let (variance, turns) = (regression.variance(), cycle.frequency * cycle.span);
    let (mut best, mut last_gain) = (None, f64::NEG_INFINITY);
    let choices = std::iter::successors(Some(1), |intervals| Some(intervals * 4));
    for intervals in choices.take_while(|&count| count <= MOST_INTERVALS && TURNS_PER_INTERVAL * count as f64 <= turns)
    {
        let drifting = Cycle { slips: false, drift: Some(Drift { intervals, variance: 1.0 }), ..cycle.clone() };
        let (own, trial) = (drifting.harmonic_columns(), regression.score_test(vec![Term::Cycle(drifting)]));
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
