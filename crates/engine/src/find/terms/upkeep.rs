//! The upkeep of the cycles that are in: their aliases, periods, harmonics and drift.

use super::{Candidate, Stepwise, is_given};
use crate::find::aliases::Window;
use crate::find::cycles::{Presence, drift, polished};
use crate::find::regression::Estimate;
use crate::numeric::parallel;
use crate::process::cycle::{Cycle, Harmonic};
use crate::process::term::Term;
use hiernet_data::error::{Error, Result};

/// Further harmonics and a drift are sought for this many of the clearest cycles.
const MOST_ENRICHED: usize = 3;
/// A wave within this many turns of a cycle, over the span, could be a drift of it.
const DRIFT_BEAT: f64 = 8.0;
/// Two frequencies agree within this many turns over the span, over the root of their gain: about four
/// standard errors. They never agree beyond the second figure.
const AGREEMENT: (f64, f64) = (2.2, 0.3);

impl Stepwise<'_> {
    /// Each cycle that is in, with its position.
    fn cycles(&self) -> impl Iterator<Item = (usize, &Cycle)> {
        self.regression.terms.0.iter().enumerate().filter_map(|(position, term)| match term {
            Term::Cycle(cycle) => Some((position, cycle)),
            _ => None,
        })
    }

    /// Puts a better alias in the place of the term at a position, and says whether there was one.
    pub(super) fn choose_alias(&mut self, position: usize) -> Result<bool> {
        let (Some(clock), Term::Cycle(Cycle { slips: true, .. })) = (self.clock, &self.regression.terms.0[position])
        else {
            return Ok(false);
        };
        let better = self
            .window
            .get_or_init(|| Window::new(self.regression.survey, clock))
            .better(&self.regression, position)?;
        better.map_or(Ok(false), |alias| self.regression.replace(vec![(position, Term::Cycle(alias))]).map(|()| true))
    }

    /// The same for every cycle, while the search is open.
    pub(super) fn choose_aliases(&mut self) -> Result<bool> {
        let count = if self.scan.is_some() { self.regression.terms.0.len() } else { 0 };
        (0..count).rev().try_fold(false, |any, position| Ok(self.choose_alias(position)? | any))
    }

    pub(super) fn polish_cycles(&mut self) -> Result<()> {
        let (regression, estimate) = (&self.regression, self.regression.estimate());
        let polish = |(position, cycle)| {
            (position, Term::Cycle(polished(regression, &estimate, cycle, regression.columns_of(position))))
        };
        let changes = self.cycles().map(polish).collect();
        self.regression.replace(changes)
    }

    /// Whether a cycle is steady, and clear enough for a drift to be measured.
    fn could_drift(&self, position: usize, cycle: &Cycle, estimate: &Estimate) -> bool {
        cycle.drift.is_none() && self.has_room() && self.margin(position, estimate) > 0.0
    }

    /// Gives the clearest cycles the harmonics and the drift that the rows call for.
    pub(super) fn enrich_cycles(&mut self) -> Result<()> {
        let Some(clock) = self.clock.filter(|_| self.has_room()) else { return Ok(()) };
        let estimate = self.regression.estimate();
        let mut clearest: Vec<(usize, &Cycle)> = self.cycles().collect();
        clearest.sort_by(|a, b| self.gain(b.0, &estimate).total_cmp(&self.gain(a.0, &estimate)));
        let enriched = |(position, cycle): (usize, &Cycle)| {
            let mut richer = clock.with_more_harmonics(&self.regression, cycle, Presence::In)?;
            if self.could_drift(position, cycle, &estimate)
                && let Some((drift, _)) = drift(&self.regression, cycle)?
            {
                richer.get_or_insert_with(|| cycle.clone()).drift = Some(drift);
            }
            Ok::<_, Error>(richer.map(|cycle| (position, Term::Cycle(cycle))))
        };
        let changes = parallel::try_map(clearest.into_iter().take(MOST_ENRICHED), enriched)?;
        self.regression.replace(changes.into_iter().flatten().collect())
    }

    /// If a new wave lies close to a clearer cycle, and a drift of that one explains more, adds the drift.
    pub(super) fn drifts_instead(&mut self, candidate: &Candidate) -> Result<bool> {
        let (Term::Cycle(wave), estimate) = (&candidate.term, self.regression.estimate()) else { return Ok(false) };
        let is_close = |&(position, cycle): &(usize, &Cycle)| {
            (wave.frequency - cycle.frequency).abs() * cycle.span < DRIFT_BEAT
                && self.could_drift(position, cycle, &estimate)
                && self.gain(position, &estimate) > candidate.gain
        };
        let Some((position, cycle)) = self.cycles().find(is_close) else { return Ok(false) };
        let Some((drift, _)) = drift(&self.regression, cycle)?.filter(|(_, gain)| *gain > candidate.margin) else {
            return Ok(false);
        };
        let drifting = Term::Cycle(Cycle { drift: Some(drift), ..cycle.clone() });
        self.regression.replace(vec![(position, drifting)]).map(|()| true)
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
        Some(Cycle { harmonics, drift: None, ..base.clone() })
    }

    /// Gives harmonics that were found apart one fundamental.
    pub(super) fn merge(&mut self) -> Result<()> {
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
