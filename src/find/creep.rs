//! A creep that follows a step. Left out, it would make the step look larger than it is, and surer.

use super::regression::Regression;
use crate::numeric::parallel;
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

/// A step with the creep that the sorted rows call for, if any. `regression` is without it.
pub(super) fn with_creep(regression: &Regression, step: Step, proof: Proof) -> Result<Step> {
    let (times, place) = (regression.survey.rows.x.column(step.axis), step.place().0);
    let first = times.iter().take_while(|&&time| time <= place).count();
    let creeps =
        ROWS.into_iter().filter(|rows| first + SEEN * rows < times.len()).map(|rows| Some(times[first + rows] - place));
    let tested = |creep: Option<f64>| {
        let step = Step { creep, ..step.clone() };
        regression.score_test(vec![Term::Step(step.clone())]).estimate().map(|estimate| (step, estimate))
    };
    let mut trials = parallel::try_map([step.creep].into_iter().chain(creeps), tested)?;
    let (mut best, alone) = trials.remove(0);
    let (alone, mut most) = (alone.coefficients[0], f64::NEG_INFINITY);
    for (creeping, estimate) in trials {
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
