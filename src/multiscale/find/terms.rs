//! Choosing the cycles and the steps under one kernel: tune those that are in, drop the unsupported, add the clearest.

use super::cycles::{Clock, drift};
use super::hunt::{Hunt, Peak};
use super::regression::{Estimate, Regression};
use super::steps::Steps;
use crate::Result;
use crate::multiscale::settings::MOST_TERMS;
use crate::process::cycle::{Cycle, Harmonic};
use crate::process::term::Term;

/// A wave has two coefficients and a period to choose, so chance gives it this much more gain than a step.
const WAVE_ALLOWANCE: f64 = 4.0;
/// A fit that lacks a term has bent to absorb it, so one this far short of the threshold is still worth a refit.
const SHORTFALL: f64 = 6.0;
/// There are few frequencies that the scales can absorb, so a wave among them is worth one from this gain on,
/// plus twice the log of its turns.
const ABSORBED_GAIN: f64 = 5.0;
/// The most terms that are on trial at once.
const MOST_ON_TRIAL: usize = 3;
/// The most peaks of each kind that get the exact test.
const TESTED_PEAKS: usize = 3;
/// Each degree of freedom of a drift takes this much from the gain of its cycle.
const DRIFT_COST: f64 = 3.0;
/// Two frequencies agree within this many turns over the span, over the root of their gain: about four
/// standard errors. They never agree beyond the second figure.
const AGREEMENT: (f64, f64) = (2.2, 0.3);
/// No term is added past this many columns, or past one for this many rows.
const MOST_COLUMNS: usize = 400;
const ROWS_PER_COLUMN: usize = 4;

/// How far a round may go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ambition {
    /// Only tune and drop.
    Keep,
    /// Add the terms that pass the threshold.
    Add,
    /// If none does, put the most promising on trial.
    Explore,
}

struct Candidate {
    term: Term,
    /// Its gain less the threshold.
    margin: f64,
    is_promising: bool,
}

/// What can be looked for. `steps` and `hunt` are present if their kinds are wanted.
pub(super) struct Chooser<'a> {
    pub regression: Regression<'a>,
    pub clock: Option<Clock>,
    pub steps: Option<Steps>,
    pub hunt: Option<Hunt>,
}

/// How the list of terms changed.
#[derive(Clone, Copy, Default)]
pub(super) struct Turnover {
    pub dropped: usize,
    pub added: usize,
    pub on_trial: usize,
}

fn is_given(term: &Term) -> bool {
    match term {
        Term::Cycle(cycle) => !cycle.slips,
        Term::Step(step) => step.is_known(),
        Term::Affine(_) | Term::Hidden(_) => true,
    }
}

impl Chooser<'_> {
    pub fn revise(&mut self, ambition: Ambition) -> Result<Turnover> {
        let before = self.regression.terms.0.len();
        // Each term goes to the end of the list as it is tuned.
        for _ in 0..before {
            let term = self.regression.remove(0)?;
            self.put(term)?;
        }
        self.prune()?;
        let mut turnover = Turnover { dropped: before - self.regression.terms.0.len(), ..Turnover::default() };
        while ambition != Ambition::Keep && self.has_room() && turnover.added < MOST_TERMS {
            let may_try = ambition == Ambition::Explore && turnover.added == 0 && turnover.on_trial < MOST_ON_TRIAL;
            let candidates =
                self.candidates()?.into_iter().filter(|one| one.margin > 0.0 || (may_try && one.is_promising));
            let Some(best) = candidates.max_by(|a, b| a.margin.total_cmp(&b.margin)) else { break };
            *if best.margin > 0.0 { &mut turnover.added } else { &mut turnover.on_trial } += 1;
            match best.term {
                Term::Step(_) => self.regression.extend(vec![best.term])?,
                cycle => self.put(cycle)?,
            }
            self.merge()?;
        }
        Ok(turnover)
    }

    fn has_room(&self) -> bool {
        let (terms, rows) = (&self.regression.terms, self.regression.survey.rows.len());
        terms.0.len() < MOST_TERMS && terms.len() < MOST_COLUMNS.min(rows / ROWS_PER_COLUMN)
    }

    /// Tunes a term and adds it.
    fn put(&mut self, term: Term) -> Result<()> {
        match (term, self.clock, &self.steps) {
            (Term::Cycle(cycle), Some(clock), _) => self.put_cycle(clock.tuned(&self.regression, &cycle)?),
            (Term::Step(step), _, Some(steps)) if !step.is_known() => {
                steps.tuned(&self.regression, &step).map_or(Ok(()), |step| self.regression.extend(vec![step]))
            }
            (term, ..) => self.regression.extend(vec![term]),
        }
    }

    /// A cycle that stands by itself may drift, unless a second one close by explains more.
    fn put_cycle(&mut self, cycle: Cycle) -> Result<()> {
        self.regression.extend(vec![Term::Cycle(cycle.clone())])?;
        let last = self.regression.terms.0.len() - 1;
        if self.margin(last, &self.regression.estimate()) < 0.0 || !self.has_room() {
            return Ok(());
        }
        let Some((drift, gain)) = drift(&self.regression, &cycle)? else { return Ok(()) };
        let is_within_drift =
            |peak: &Peak| (peak.frequency - cycle.frequency).abs() * cycle.span < drift.intervals as f64;
        let rivals = self.hunt.as_ref().map_or(Vec::new(), |hunt| hunt.peaks(&self.regression, self.wave_threshold()));
        if let Some(rival) = rivals.into_iter().find(is_within_drift)
            && self.wave(rival)?.is_some_and(|wave| {
                wave.margin > 0.0 && wave.margin + SHORTFALL + self.regression.survey.threshold() / 2.0 > gain
            })
        {
            return Ok(());
        }
        self.regression.remove(last)?;
        self.regression.extend(vec![Term::Cycle(Cycle { drift: Some(drift), ..cycle })])
    }

    fn wave_threshold(&self) -> f64 {
        self.regression.survey.threshold() + WAVE_ALLOWANCE
    }

    /// The deviance that a term that is in gains.
    fn gain(&self, index: usize, estimate: &Estimate) -> f64 {
        self.regression.survey.gain(estimate.drop(self.regression.columns_of(index)), self.regression.squares)
    }

    /// The same less its threshold.
    fn margin(&self, index: usize, estimate: &Estimate) -> f64 {
        let Term::Cycle(cycle) = &self.regression.terms.0[index] else {
            return self.gain(index, estimate) - self.regression.survey.threshold();
        };
        let (end, freedom) = (self.regression.columns_of(index).end, self.regression.degrees_of_freedom(estimate));
        let drifting: f64 = (end - cycle.drift_columns()..end).map(|column| freedom[column]).sum();
        self.gain(index, estimate) - DRIFT_COST * drifting - self.wave_threshold()
    }

    /// Drops the weakest term until all that were found pass the threshold.
    fn prune(&mut self) -> Result<()> {
        loop {
            let (estimate, terms) = (self.regression.estimate(), &self.regression.terms.0);
            let found = (0..terms.len()).filter(|&index| !is_given(&terms[index]));
            match found.map(|index| (index, self.margin(index, &estimate))).min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((index, margin)) if margin < 0.0 => self.regression.remove(index)?,
                _ => return Ok(()),
            };
        }
    }

    /// The exact test of a wave at a peak.
    fn wave(&self, peak: Peak) -> Result<Option<Candidate>> {
        let Some(clock) = self.clock else { return Ok(None) };
        let wave = clock.wave(peak.frequency);
        let gain = self.regression.gain(self.regression.trial(Term::Cycle(wave.clone())).estimate()?.drop(0..2));
        let (term, margin) = (Term::Cycle(Cycle { slips: true, ..wave }), gain - self.wave_threshold());
        Ok(Some(Candidate { term, margin, is_promising: gain > self.promising_gain(peak, clock) }))
    }

    fn promising_gain(&self, peak: Peak, clock: Clock) -> f64 {
        let when_absorbed = ABSORBED_GAIN + 2.0 * (peak.frequency * clock.span).ln();
        (self.wave_threshold() - SHORTFALL).min(if peak.is_absorbed { when_absorbed } else { f64::INFINITY })
    }

    fn candidates(&self) -> Result<Vec<Candidate>> {
        /// The periodogram's estimate of a gain is rarely below this part of the exact one.
        const ROUGHNESS: f64 = 0.6;
        let mut candidates = Vec::new();
        if let Some((term, gain)) = self.steps.as_ref().and_then(|steps| steps.best(&self.regression)) {
            let margin = gain - self.regression.survey.threshold();
            candidates.push(Candidate { term, margin, is_promising: margin > -SHORTFALL });
        }
        let (Some(hunt), Some(clock)) = (&self.hunt, self.clock) else { return Ok(candidates) };
        let mut peaks = hunt.peaks(&self.regression, ABSORBED_GAIN);
        peaks.retain(|&peak| peak.gain > ROUGHNESS * self.promising_gain(peak, clock));
        let (absorbed, others): (Vec<Peak>, Vec<Peak>) = peaks.into_iter().partition(|peak| peak.is_absorbed);
        for peak in [absorbed, others].into_iter().flat_map(|peaks| peaks.into_iter().take(TESTED_PEAKS)) {
            candidates.extend(self.wave(peak)?);
        }
        Ok(candidates)
    }

    /// If the cycle at `fast` is a harmonic of the one at `slow`, the two as one.
    fn united(&self, slow: usize, fast: usize, estimate: &Estimate) -> Option<Cycle> {
        let terms = &self.regression.terms.0;
        let (Term::Cycle(base), Term::Cycle(other @ Cycle { slips: true, .. })) = (&terms[slow], &terms[fast]) else {
            return None;
        };
        let order = (other.frequency / base.frequency).round();
        let doubt =
            |index: usize| if is_given(&terms[index]) { 0.0 } else { AGREEMENT.0 / self.gain(index, estimate).sqrt() };
        let beat = (other.frequency - order * base.frequency).abs() * base.span;
        if order < 2.0 || beat > (doubt(fast) + order * doubt(slow)).min(AGREEMENT.1) {
            return None;
        }
        let raised =
            |harmonic: &Harmonic| Harmonic { order: harmonic.order.saturating_mul(order as usize), ..*harmonic };
        let mut harmonics: Vec<Harmonic> = other.harmonics.iter().map(raised).collect();
        if !harmonics.iter().all(|harmonic| harmonic.could_belong(&base.harmonics[0])) {
            return None;
        }
        harmonics.extend(&base.harmonics);
        harmonics.sort_by_key(|harmonic| harmonic.order);
        harmonics.dedup_by_key(|harmonic| harmonic.order);
        Some(Cycle { harmonics, ..base.clone() })
    }

    /// Gives harmonics that were found apart one fundamental.
    fn merge(&mut self) -> Result<()> {
        loop {
            let (count, estimate) = (self.regression.terms.0.len(), self.regression.estimate());
            let mut pairs = (0..count).flat_map(|slow| (0..count).map(move |fast| (slow, fast)));
            let united = pairs.find_map(|(slow, fast)| Some((slow, fast, self.united(slow, fast, &estimate)?)));
            let Some((slow, fast, cycle)) = united else { return Ok(()) };
            self.regression.remove(slow.max(fast))?;
            self.regression.remove(slow.min(fast))?;
            self.put(Term::Cycle(cycle))?;
        }
    }
}
