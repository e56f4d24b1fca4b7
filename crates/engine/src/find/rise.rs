//! Testing a step against its rivals: a rise that is steep but smooth, and a rough patch, such as a peak or a flood.

use super::regression::{Regression, ScoreTest};
use crate::numeric::span::Span;
use ndarray::{Array1, Array2};

/// Ramps are tried that reach this many rows further than a step, on each side.
const RAMPS: [usize; 7] = [1, 2, 5, 14, 50, 200, 800];
/// Those past this reach count only in series this many times as long.
const LONGEST_RAMP: (usize, usize) = (50, 40);
/// A ramp must gain this much more deviance than the step.
const GRADUAL_GAIN: f64 = 5.0;
/// Rows count as part of the way up a step if that gains this much, as it would for one step in 500 by chance.
const CAUGHT_GAIN: f64 = 11.0;
/// A ramp still counts as a step if it reaches at most this far, and holds at most this share of the rows.
const QUICK: (usize, f64) = (2, 0.015);
/// A rough patch reaches this many rows to each side, but no more than this share of all.
const PATCH: (usize, f64) = (12, 0.025);
/// The scatter there is measured as if this many rows of usual scatter were among them. A step whose gain is under
/// this share of the threshold, once divided by that, is loud noise.
const USUAL_ROWS: f64 = 10.0;
const LOUD: f64 = 0.7;
/// Up to this scatter the rows there are no rough patch, unless the kernel has made them one.
const CALM: f64 = 1.5;
/// Among this many rows a fit can miss a narrow feature whole. A patch with this much scatter is one, and no step.
const MISSED_PATCH: (usize, f64) = (20_000, 4.0);

pub(super) enum Shape {
    /// It lies between two rows.
    Sharp,
    /// A step that a few rows caught as it happened. These are its [`places`](crate::process::step::Step::places).
    Quick(Vec<(f64, f64)>),
    /// No step, over this stretch of time.
    Refuted((f64, f64)),
}

/// The sorted times around a rise just before `row`, which has at least two rows before it and one after.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub regression: &'a Regression<'a>,
    pub times: &'a [f64],
    pub row: usize,
    /// The furthest that a rough patch may reach.
    pub room: usize,
}

impl Site<'_> {
    fn stretch(&self, reach: usize) -> (f64, f64) {
        (self.times[(self.row - 1).saturating_sub(reach)], self.times[(self.row + reach).min(self.times.len() - 1)])
    }

    /// The deviance that the step gains if the rows around it may do as they like, which is negative if the level then
    /// falls. And how many times more those rows scatter than the rest.
    fn patch(&self) -> (f64, f64) {
        let (rows, row) = (self.times.len(), self.row);
        let reach = PATCH.0.min(self.room).min((PATCH.1 * rows as f64) as usize).min(row.min(rows - row) / 2);
        let value = |i: usize, j: usize| f64::from(if j == 0 { i >= row } else { i + reach + 1 == row + j });
        let (information, scores) =
            self.regression.test(&Span::new(row - reach..row + reach + 1, 2 * reach + 1, value));
        let (side, test) = (scores[0].signum(), ScoreTest { information, prior: Array1::zeros(scores.len()), scores });
        test.estimate().map_or((0.0, 1.0), |estimate| {
            let squares = estimate.drop(1..2 * reach + 1) / self.regression.variance();
            let lasting = side * estimate.coefficients[0].signum() * self.regression.gain(estimate.drop(0..1));
            (lasting, (squares + USUAL_ROWS) / (2.0 * reach as f64 + USUAL_ROWS))
        })
    }

    /// If the row between the steps of two neighbouring columns lies part of the way up: that shape, and its drop in `y'Py`.
    fn caught(&self, first: usize, information: &Array2<f64>, scores: &Array1<f64>) -> Option<(Shape, f64)> {
        let (a, b, shared) =
            (information[[first, first]], information[[first + 1, first + 1]], information[[first, first + 1]]);
        let sizes = [b * scores[first] - shared * scores[first + 1], a * scores[first + 1] - shared * scores[first]];
        let drop = (sizes[0] * scores[first] + sizes[1] * scores[first + 1]) / (a * b - shared * shared);
        let (share, row) = (sizes[0] / (sizes[0] + sizes[1]), self.row - 1 + first);
        let places = vec![(self.times[row - 1], 0.0), (self.times[row], share), (self.times[row + 1], 1.0)];
        let is_sound = (0.0..1.0).contains(&share) && drop.is_finite() && places.is_sorted_by(|a, b| a.0 < b.0);
        is_sound.then_some((Shape::Quick(places), drop))
    }

    /// `needed` is the gain that a step must keep without its [`patch`](Self::patch).
    pub fn shape(&self, needed: f64) -> Shape {
        let (Self { regression, times, row, .. }, steps) = (*self, 3);
        let ramps = RAMPS.partition_point(|&reach| reach <= LONGEST_RAMP.0.max(times.len() / LONGEST_RAMP.1));
        // A step one row early, at its place and one row late, and then the ramps.
        let stretches: Vec<(f64, f64)> = (times[row - 1..=row + 1].iter().map(|&time| (time, time)))
            .chain(RAMPS[..ramps].iter().map(|&reach| self.stretch(reach)))
            .collect();
        let value = |i: usize, j: usize| {
            let (from, to) = stretches[j];
            if times[i] >= to { 1.0 } else { ((times[i] - from) / (to - from)).max(0.0) }
        };
        let (first, last) = stretches[stretches.len() - 1];
        let rows = times.partition_point(|&time| time < first)..times.partition_point(|&time| time < last) + 1;
        let (information, scores) = regression.test(&Span::new(rows, stretches.len(), value));
        let drops = scores.pow2() / information.diag().mapv(|information| information.max(f64::MIN_POSITIVE));
        let gain = |drop: f64, over: f64| regression.survey.gain(drop - over, regression.squares - drop);

        let caught =
            (0..2).filter_map(|first| self.caught(first, &information, &scores)).max_by(|a, b| a.1.total_cmp(&b.1));
        let (step, drop) =
            caught.filter(|caught| gain(caught.1, drops[1]) > CAUGHT_GAIN).unwrap_or((Shape::Sharp, drops[1]));
        let best = (steps..drops.len()).max_by(|&i, &j| drops[i].total_cmp(&drops[j])).unwrap_or(steps);
        let (reach, lead) = (RAMPS[best - steps], gain(drops[best], drop));
        let is_quick = reach <= QUICK.0 && (2 * reach + 1) as f64 <= QUICK.1 * times.len() as f64;
        let ((lasting, scatter), survey) = (self.patch(), regression.survey);
        let is_missed = times.len() > MISSED_PATCH.0 && scatter > MISSED_PATCH.1;
        let is_noise = !survey.is_rough && (is_missed || regression.gain(drop) / scatter < LOUD * survey.threshold());
        if !is_quick && lead > GRADUAL_GAIN {
            Shape::Refuted(self.stretch(3 * reach))
        } else if is_noise || (lasting < needed && (survey.is_rough || scatter > CALM)) {
            Shape::Refuted(self.stretch(QUICK.0))
        } else if lead > CAUGHT_GAIN {
            Shape::Quick(vec![(self.stretch(reach).0, 0.0), (self.stretch(reach).1, 1.0)])
        } else {
            step
        }
    }
}
