//! Periods that the times of the rows make hard to tell apart.
//!
//! If the times recur at a frequency `g`, as nights and seasons do, waves of `f`, `f + g` and `f - g` look alike
//! (VanderPlas 2018, ApJS 236, 16). The likelihood chooses among them.

use super::cycles::Clock;
use super::frequencies::{LEAST_TURNS, is_new};
use super::regression::Regression;
use super::survey::Survey;
use crate::numeric::spectrum::Periodogram;
use crate::process::cycle::{Cycle, Harmonic};
use crate::process::term::Term;
use hiernet_data::error::Result;

/// The times recur at a frequency if their own periodogram has this part of its greatest power there.
const RECURRING: f64 = 0.35;
/// This many of the clearest such frequencies are tried.
const MOST_TRIED: usize = 4;
/// Periods tie if their deviances differ by less than this, which is odds of 55 to 1. The longer is then preferred.
const TIE: f64 = 8.0;
/// Frequencies are one within this many turns over the span. Harmonics up to this order can stand for a cycle.
const NEAR_TURNS: f64 = 0.5;
const HIGHEST_PART: usize = 5;
/// A harmonic takes this much from the gain of its cycle, as it was chosen for gaining it.
const HARMONIC_COST: f64 = 6.0;

/// The frequencies at which the times recur.
pub(super) struct Window {
    clock: Clock,
    frequencies: Vec<f64>,
}

impl Window {
    pub fn new(survey: &Survey, clock: Clock) -> Self {
        let periodogram = Periodogram::new(survey.rows.x.column(clock.axis), clock.highest.max(clock.span.recip()));
        let power = periodogram.power(survey.rows.noise.recip().view());
        let is_peak = |&k: &usize| {
            k as f64 * periodogram.resolution * clock.span > LEAST_TURNS
                && power[k] > RECURRING * power[0]
                && power[k] > power[k - 1]
                && power[k] >= power[k + 1]
        };
        let mut peaks: Vec<usize> = (1..power.len() - 1).filter(is_peak).collect();
        // Of peaks that are about as high, the slowest come first.
        let rank = |k: usize| power[k] / (k as f64).powf(0.25);
        peaks.sort_by(|&a, &b| rank(b).total_cmp(&rank(a)));
        let frequencies = peaks.into_iter().map(|k| k as f64 * periodogram.resolution);
        Self { clock, frequencies: frequencies.take(MOST_TRIED).collect() }
    }

    /// The aliases of the term at a position, each with the deviance by which it beats that. A period that was given, or
    /// that is one of the calendar's, has none.
    fn rivals(&self, regression: &Regression, position: usize) -> Result<Vec<(Cycle, f64)>> {
        let (clock, Term::Cycle(cycle)) = (self.clock, &regression.terms.0[position]) else { return Ok(Vec::new()) };
        if self.frequencies.is_empty() || !cycle.slips || clock.is_expected(cycle.frequency) {
            return Ok(Vec::new());
        }
        let mut without = regression.clone();
        without.remove(position)?;
        let tuned = |frequency: f64| {
            let cycle = clock.tuned(&without, Cycle { slips: true, ..clock.wave(frequency) })?;
            let drop = without.score_test(vec![Term::Cycle(cycle.clone())]).estimate()?.drop(0..cycle.len());
            let gain = without.gain(drop) - HARMONIC_COST * cycle.harmonics.len() as f64;
            Ok((cycle, gain))
        };
        let (own, mut rivals): (Result<_>, Vec<(Cycle, f64)>) = (tuned(cycle.frequency), Vec::new());
        let own = own?.1;
        for frequency in
            self.frequencies.iter().flat_map(|step| [cycle.frequency + step, (cycle.frequency - step).abs()])
        {
            let is_apart = |other: &Cycle| (other.frequency - frequency).abs() * clock.span > 1.0;
            if (LEAST_TURNS / clock.span..clock.highest).contains(&frequency)
                && is_apart(cycle)
                && rivals.iter().all(|rival| is_apart(&rival.0))
            {
                rivals.push(tuned(frequency).map(|(rival, gain)| (rival, gain - own))?);
            }
        }
        rivals.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(rivals)
    }

    /// Rows from one season alone cannot tell the year from its harmonics. So such a harmonic stands for the whole cycle.
    fn whole_cycle(&self, regression: &Regression, part: &Cycle) -> Option<Cycle> {
        let is_near = |a: f64, b: f64| (a - b).abs() * self.clock.span < NEAR_TURNS;
        let recurs = |&expected: &f64| self.frequencies.iter().any(|&frequency| is_near(frequency, expected));
        let expected =
            self.clock.expected().filter(recurs).find(|&expected| part.slips && is_new(regression, expected))?;
        let order = (2..=HIGHEST_PART).find(|&order| is_near(order as f64 * expected, part.frequency))?;
        let mut whole = Cycle { slips: true, ..self.clock.wave(expected) };
        whole.harmonics.push(Harmonic { order, ..part.harmonics[0] });
        Some(whole)
    }

    /// The alias that should take the place of the term at a position, if any.
    pub fn better(&self, regression: &Regression, position: usize) -> Result<Option<Cycle>> {
        let (rivals, Term::Cycle(own)) = (self.rivals(regression, position)?, &regression.terms.0[position]) else {
            return Ok(None);
        };
        if let Some(whole) = self.whole_cycle(regression, own) {
            return Ok(Some(whole));
        }
        let top = rivals.first().map_or(0.0, |best| best.1.max(0.0));
        let longest = rivals
            .into_iter()
            .filter(|rival| rival.1 > top - TIE)
            .min_by(|a, b| a.0.frequency.total_cmp(&b.0.frequency));
        Ok(longest.map(|rival| rival.0).filter(|rival| top >= TIE || rival.frequency < own.frequency))
    }

    /// The periods that fit as well as that of the term at a position, from the best.
    pub fn ties(&self, regression: &Regression, position: usize) -> Result<Vec<f64>> {
        Ok(self
            .rivals(regression, position)?
            .iter()
            .filter(|rival| rival.1 > -TIE)
            .map(|rival| rival.0.frequency.recip())
            .collect())
    }
}
