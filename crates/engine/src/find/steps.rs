//! Steps: the test of every place at once, and the doubt about one step's place.

use super::regression::Regression;
use super::rise::{Shape, Site};
use super::survey::Survey;
use crate::process::step::Step;
use crate::process::term::Term;
use ndarray::Array1;
use std::ops::Range;

/// A level must hold for this many rows, and for so many that scattered outliers would
/// make such a run in only this share of data sets.
const LEAST_RUN: usize = 3;
const CHANCE_RUN: f64 = 0.01;
/// Roughness that was estimated without a step has taken much of it, so there a new step's gain counts this many times.
const ABSORBED: f64 = 6.0;
/// Roughness that was estimated with a step flatters it, so its lasting gain must be this many times the threshold.
const FLATTERED: f64 = 1.4;
/// Without roughness it may keep this part of its gain instead. A new step needs only the second figure, since the
/// scales have taken most of its lasting change.
const LASTING: (f64, f64) = (0.15, 1.0);
/// So does one that gains this many times the threshold, since no kernel that is alike everywhere can judge it.
const OVERWHELMING: f64 = 100.0;
/// Among more rows than this, a round costs too much for such a try.
const MOST_RETRIED_ROWS: usize = 20_000;
/// Two steps that lie fewer rows apart than this are the sides of a peak.
const NARROWEST: usize = 8;
/// A search for one step passes over at most this many places that prove to be something else.
const MOST_PASSED_OVER: usize = 16;
/// A step that the other terms and the scales mimic to within this part of its information cannot be tested.
const MIMICKED: f64 = 1e-8;
/// The places at either end that together are less likely than this are left out.
const UNLIKELY: f64 = 1e-4;
/// Neighbouring places are merged until they hold this much probability.
const LEAST_SHARE: f64 = 0.01;

/// A step just before one row.
#[derive(Clone, Copy)]
struct Place {
    row: usize,
    score: f64,
    information: f64,
}

impl Place {
    fn drop(self) -> f64 {
        self.score * self.score / self.information
    }
}

fn clearest(places: &[Place]) -> Option<Place> {
    places.iter().copied().max_by(|a, b| a.drop().total_cmp(&b.drop()))
}

/// The run of places around one of them that lean the same way.
fn run_around(places: &[Place], middle: Place) -> &[Place] {
    let mut runs = places.split(|place| place.score * middle.score < 0.0);
    runs.find(|run| run.iter().any(|place| place.row == middle.row)).unwrap_or_default()
}

pub(super) struct Steps {
    axis: usize,
    times: Vec<f64>,
    /// `f'Pf` of a step before each row, with no other term.
    information: Array1<f64>,
    least_run: usize,
    /// Stretches of time where a step lost to a rival once the kernel was estimated with it. None is sought there again.
    pub refuted: Vec<(f64, f64)>,
    /// The same for new ones, which a better kernel may yet show to be steps.
    passed_over: Vec<(f64, f64)>,
}

/// Whether the kernel was estimated with a step taken out.
#[derive(Clone, Copy)]
pub(super) enum Age {
    New,
    Fitted,
}

/// What a rise in level proves to be.
enum Rise {
    Step(Step),
    /// It takes this stretch of time.
    Refuted((f64, f64)),
}

impl Steps {
    /// The rows must be sorted along the axis. There are `outliers` beside them.
    pub fn new(survey: &Survey, axis: usize, outliers: usize, refuted: Vec<(f64, f64)>) -> Self {
        let rows = survey.rows.len() as f64;
        let by_chance = (CHANCE_RUN / rows).ln() / (outliers as f64 / rows).min(0.5).ln();
        let (times, information) = (survey.rows.x.column(axis).to_vec(), survey.precision.tails());
        Self {
            axis,
            times,
            information,
            least_run: LEAST_RUN.max(by_chance.ceil() as usize),
            refuted,
            passed_over: Vec::new(),
        }
    }

    /// The first row that is past the middle of a step.
    fn row_after(&self, step: &Step) -> usize {
        self.times.partition_point(|&time| step.passed(time) < 0.5)
    }

    /// The runs of rows before which a new step could lie, one between each two that are in.
    fn openings(&self, regression: &Regression) -> Vec<Range<usize>> {
        let mut bounds: Vec<usize> = regression.trend().steps().map(|(step, _)| self.row_after(step)).collect();
        bounds.extend([0, self.times.len()]);
        bounds.sort_unstable();
        let opening = |pair: &[usize]| pair[0] + self.least_run..(pair[1] + 1).saturating_sub(self.least_run);
        bounds.windows(2).map(opening).filter(|rows| !rows.is_empty()).collect()
    }

    fn places(&self, regression: &Regression, rows: Range<usize>) -> Vec<Place> {
        let (scores, explained) = regression.tails(rows.clone());
        let place = |(i, row): (usize, usize)| Place {
            row,
            score: scores[i],
            information: self.information[row] - explained[i],
        };
        let least = |row: usize| MIMICKED * self.information[row].max(regression.survey.weights[row]);
        let is_testable =
            |place: &Place| self.times[place.row] > self.times[place.row - 1] && place.information > least(place.row);
        rows.enumerate().map(place).filter(is_testable).collect()
    }

    /// The clearest new step and the deviance that it would gain, if that is at least `least_gain`.
    pub fn best(&mut self, regression: &Regression, least_gain: f64) -> Option<(Term, f64)> {
        // Once more have failed than stand, the roughness is taken at its word.
        let is_promising =
            self.refuted.len() <= 1 + regression.trend().steps().count() && self.times.len() <= MOST_RETRIED_ROWS;
        let boost = if regression.survey.is_rough && is_promising { ABSORBED } else { 1.0 };
        let openings = self.openings(regression);
        let places = self.places(regression, openings.first()?.start..openings.last()?.end);
        let opening_of = |row: usize| openings.iter().find(|opening| opening.contains(&row));
        let is_clear =
            |place: &&Place| boost * regression.gain(place.drop()) > least_gain && opening_of(place.row).is_some();
        let mut clear: Vec<Place> = places.iter().filter(is_clear).copied().collect();
        for _ in 0..MOST_PASSED_OVER {
            clear.retain(|place| {
                !self
                    .refuted
                    .iter()
                    .chain(&self.passed_over)
                    .any(|&(from, to)| from < self.times[place.row] && self.times[place.row] <= to)
            });
            let best = clearest(&clear)?;
            // One wild row makes a step look likely on either side of it. It has to be left out first.
            let beside = best.row - LEAST_RUN..best.row + LEAST_RUN;
            if regression.row_drops(beside.clone()).into_iter().any(|drop| drop > best.drop()) {
                clear.retain(|place| !beside.contains(&place.row));
                continue;
            }
            let opening = opening_of(best.row).cloned().unwrap_or_default();
            let [start, end] = [opening.start, opening.end].map(|row| places.partition_point(|place| place.row < row));
            let run = run_around(&places[start..end], best);
            if clearest(run).is_some_and(|top| top.row != best.row) {
                // This is only the shoulder of something that was passed over.
                clear.retain(|place| !(run[0].row..=run[run.len() - 1].row).contains(&place.row));
                continue;
            }
            match self.rise(regression, run, best, Age::New) {
                Rise::Step(step) => return Some((Term::Step(step), boost * regression.gain(best.drop()))),
                Rise::Refuted(stretch) => self.passed_over.push(stretch),
            }
        }
        None
    }

    /// A step placed afresh between its neighbours. `regression` is without it. `None` if it is no step after all.
    pub fn tuned(&mut self, regression: &Regression, step: &Step, age: Age) -> Option<Step> {
        let row = self.row_after(step);
        let opening = self.openings(regression).into_iter().find(|opening| opening.contains(&row));
        let places = self.places(regression, opening.unwrap_or(1..1));
        // Only the run of places that lean this step's way is its own.
        let own = places.partition_point(|place| place.row < row).min(places.len().saturating_sub(1));
        let run = run_around(&places, *places.get(own)?);
        let best = clearest(run)?;
        match self.rise(regression, run, best, age) {
            Rise::Step(step) => Some(step),
            Rise::Refuted(stretch) => {
                self.refuted.push(stretch);
                None
            }
        }
    }

    /// Notes that a step was dropped, so that it is not sought again.
    pub fn refute(&mut self, step: &Step) {
        let row = self.row_after(step);
        self.refuted
            .push((self.times[row.saturating_sub(LEAST_RUN)], self.times[(row + LEAST_RUN).min(self.times.len() - 1)]));
    }

    fn rise(&self, regression: &Regression, run: &[Place], best: Place, age: Age) -> Rise {
        let threshold = regression.survey.threshold();
        let needed = match (age, regression.survey.is_rough) {
            (Age::New, true) => threshold / ABSORBED,
            (Age::New, false) => LASTING.1,
            (Age::Fitted, true) => threshold * FLATTERED,
            (Age::Fitted, false) if regression.gain(best.drop()) > OVERWHELMING * threshold => LASTING.1,
            (Age::Fitted, false) => threshold.min(LASTING.0 * regression.gain(best.drop())),
        };
        // A patch must leave some of the level before the next step, which may not be in yet.
        let to_others = regression.trend().steps().map(|(step, _)| self.row_after(step).abs_diff(best.row)).min();
        if matches!(age, Age::Fitted) && to_others.is_some_and(|rows| rows < NARROWEST) {
            return Rise::Refuted((self.times[best.row - 1], self.times[best.row]));
        }
        let room = match (age, regression.survey.is_rough) {
            (Age::New, false) => LEAST_RUN,
            _ => to_others.map_or(usize::MAX, |rows| (rows / 3).max(LEAST_RUN)),
        };
        match (Site { regression, times: &self.times, row: best.row, room }).shape(needed) {
            Shape::Sharp => Rise::Step(self.spread(regression, run, best)),
            Shape::Quick(places) => Rise::Step(Step::new(self.axis, places)),
            Shape::Refuted(stretch) => Rise::Refuted(stretch),
        }
    }

    /// The step with the posterior of its place, over a run of places of which `best` is the clearest.
    fn spread(&self, regression: &Regression, run: &[Place], best: Place) -> Step {
        let (gap, top) =
            (|place: &Place| (self.times[place.row - 1], self.times[place.row]), regression.gain(best.drop()));
        let odds = |place: &Place| (gap(place).1 - gap(place).0) * ((regression.gain(place.drop()) - top) / 2.0).exp();
        let total: f64 = run.iter().map(odds).sum();

        let (mut knots, mut passed) = (Vec::<(f64, f64)>::new(), 0.0);
        for place in run {
            let ((from, to), share) = (gap(place), odds(place) / total);
            let (before, after) = (passed, passed + share);
            passed = after;
            if after < UNLIKELY {
                continue;
            }
            if knots.last().is_none_or(|last| share >= LEAST_SHARE && last.0 < from) {
                knots.push((from, if knots.is_empty() { 0.0 } else { before }));
            }
            if after > 1.0 - UNLIKELY {
                knots.push((to, 1.0));
                break;
            } else if knots.last().is_some_and(|last| after - last.1 >= LEAST_SHARE) {
                knots.push((to, after));
            }
        }
        Step::new(self.axis, knots)
    }
}
