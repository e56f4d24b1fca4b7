//! A creep that follows a step. Left out, it would make the step look larger than it is, and surer.

use super::regression::Regression;
use crate::process::step::Step;
use crate::process::term::Term;
use hiernet_data::error::Result;

/// A creep must gain this much deviance, as about one step in 8 has by chance. A false one only widens the size's error.
const GAIN: f64 = 6.0;
/// So one that carries the step on needs only this, where the step would still pass this many times its threshold.
const AFFORDABLE: (f64, f64) = (2.0, 8.0);
/// A slower creep leaves the size surer, so it must gain this much more than a quicker one.
const SLOWER: f64 = 3.0;
/// Creeps are tried that slow within these many rows, as far as the rows after the step are this many times more.
const ROWS: [usize; 4] = [3, 9, 27, 81];
const SEEN: usize = 4;

/// What a creep must show to enter.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Proof {
    /// A hint of it.
    Slight,
    /// The threshold of any finding. Beside a rate a false one would take a part of the slope.
    Full,
}

/// A plain step with the creep that the sorted rows call for, if any. `regression` is without it.
pub(super) fn with_creep(regression: &Regression, step: Step, proof: Proof) -> Result<Step> {
    let (times, place) = (regression.survey.rows.x.column(step.axis), step.place().0);
    let first = times.iter().take_while(|&&time| time <= place).count();
    let creeps =
        ROWS.into_iter().filter(|rows| first + SEEN * rows < times.len()).map(|rows| Some(times[first + rows] - place));
    let trials: Vec<Step> = creeps.map(|creep| Step { creep, ..step.clone() }).collect();
    if trials.is_empty() {
        return Ok(step);
    }
    let tests = regression.score_test(trials.iter().cloned().map(Term::Step).collect());
    let (alone, mut best, mut most) =
        (tests.scores[0] / (tests.information[[0, 0]] + tests.prior[0]), step, f64::NEG_INFINITY);
    for (position, creeping) in trials.into_iter().enumerate() {
        let estimate = tests.of(3 * position..3 * position + 3).estimate()?;
        let gain = |columns| regression.survey.gain(estimate.drop(columns), regression.squares - estimate.drop(0..3));
        let (of_jump, threshold) = (gain(0..1), regression.survey.threshold());
        let needed = if proof == Proof::Full {
            threshold
        } else if of_jump > AFFORDABLE.1 * threshold && estimate.coefficients[0].abs() < alone.abs() {
            AFFORDABLE.0
        } else {
            GAIN
        };
        if of_jump > threshold && gain(1..3) > needed.max(most + SLOWER) {
            (best, most) = (creeping, gain(1..3));
        }
    }
    Ok(best)
}
