//! The yearly cycle that goes beside a rate. Too weak to be found, it could still tilt the line of a short record.

use crate::find::cycles::{Clock, blank, unseen_phases};
use crate::find::frequencies::is_new;
use crate::find::regression::Regression;
use crate::process::cycle::Cycle;

/// In fewer years than this, the seasons cannot be told from the line.
const LEAST_YEARS: f64 = 1.5;
/// Rows that miss more than this part of the year all see one season, which then only adds to their level.
const MOST_UNSEEN: f64 = 0.85;

/// The yearly and half-yearly waves, as far as the rows can show them and no given cycle holds them.
pub(super) fn cycle(regression: &Regression, clock: Clock, frequency: f64) -> Option<Cycle> {
    let is_wanted = |&order: &usize| {
        let frequency = order as f64 * frequency;
        frequency < clock.nyquist && is_new(regression, frequency)
    };
    let harmonics = (1..=2).take_while(is_wanted).map(blank).collect();
    let cycle = Cycle { harmonics, ..clock.wave(frequency) };
    let is_seen =
        clock.span * frequency >= LEAST_YEARS && unseen_phases(&cycle, regression.survey.rows.x.view()) <= MOST_UNSEEN;
    (is_seen && !cycle.harmonics.is_empty()).then_some(cycle)
}
