//! Steps: the test of every place at once, and the doubt about one step's place.

use super::regression::Regression;
use super::survey::Survey;
use crate::Result;
use crate::process::step::Step;
use crate::process::term::Term;
use ndarray::Array1;
use std::ops::Range;

/// A level must hold for this many rows. Fewer are outliers.
const LEAST_RUN: usize = 3;
/// A step that the other terms and the scales mimic to within this part of its information cannot be tested.
const MIMICKED: f64 = 1e-8;
/// The places at either end that together are less likely than this are left out.
const UNLIKELY: f64 = 1e-4;
/// Neighbouring places are merged until they hold this much probability.
const LEAST_SHARE: f64 = 0.01;
/// A row counts as part of the way up a step if that gains this much deviance, as one step in 300 would by chance.
const CAUGHT_GAIN: f64 = 9.0;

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

pub(super) struct Steps {
    axis: usize,
    times: Vec<f64>,
    /// `f'Pf` of a step before each row, with no other term.
    information: Array1<f64>,
}

impl Steps {
    /// The rows must be sorted along the axis.
    pub fn new(survey: &Survey, axis: usize) -> Self {
        Self { axis, times: survey.rows.x.column(axis).to_vec(), information: survey.precision.tails() }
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
        let opening = |pair: &[usize]| pair[0] + LEAST_RUN..(pair[1] + 1).saturating_sub(LEAST_RUN);
        bounds.windows(2).map(opening).filter(|rows| !rows.is_empty()).collect()
    }

    fn places(&self, regression: &Regression, rows: Range<usize>) -> Vec<Place> {
        let (scores, explained) = regression.tails(rows.clone());
        let place = |(i, row): (usize, usize)| Place {
            row,
            score: scores[i],
            information: self.information[row] - explained[i],
        };
        let least = |row: usize| MIMICKED * self.information[row].max(regression.survey.rows.noise[row].recip());
        let is_testable =
            |place: &Place| self.times[place.row] > self.times[place.row - 1] && place.information > least(place.row);
        rows.enumerate().map(place).filter(is_testable).collect()
    }

    /// The clearest new step, and the fall in deviance that it would bring.
    pub fn best(&self, regression: &Regression) -> Option<(Term, f64)> {
        let openings = self.openings(regression);
        let mut places = self.places(regression, openings.first()?.start..openings.last()?.end);
        places.retain(|place| openings.iter().any(|opening| opening.contains(&place.row)));
        let best = *places.iter().max_by(|a, b| a.drop().total_cmp(&b.drop()))?;
        let opening = openings.into_iter().find(|opening| opening.contains(&best.row))?;
        places.retain(|place| opening.contains(&place.row));
        Some((self.spread(regression, &places, best), regression.gain(best.drop())))
    }

    /// A step placed afresh between its neighbours. `regression` is without it. `None` if no room is left.
    pub fn tuned(&self, regression: &Regression, step: &Step) -> Result<Option<Term>> {
        let row = self.row_after(step);
        let is_near = |opening: &Range<usize>| opening.start <= row + LEAST_RUN && row < opening.end + LEAST_RUN;
        let places = self.places(regression, self.openings(regression).into_iter().find(is_near).unwrap_or(1..1));
        let Some(&best) = places.iter().max_by(|a, b| a.drop().total_cmp(&b.drop())) else { return Ok(None) };
        Ok(Some(self.caught(regression, &places, best)?.unwrap_or_else(|| self.spread(regression, &places, best))))
    }

    /// The step, if a row beside it was measured while it happened, and so lies part of the way up.
    fn caught(&self, regression: &Regression, places: &[Place], best: Place) -> Result<Option<Term>> {
        let beside = places.windows(2).filter(|pair| pair[0].row == best.row || pair[1].row == best.row);
        let mut found = (CAUGHT_GAIN, None);
        for pair in beside {
            let [before, during, after] = [pair[0].row - 1, pair[0].row, pair[1].row].map(|row| self.times[row]);
            let halves = [during, after].map(|place| Term::Step(Step::known(self.axis, place)));
            let estimate = regression.trial(halves.into()).estimate()?;
            let (drop, share) = (estimate.drop(0..2), estimate.coefficients[0] / estimate.coefficients.sum());
            let gain = regression.survey.gain(drop - best.drop(), regression.squares - drop);
            if gain > found.0 && (0.0..1.0).contains(&share) {
                found = (
                    gain,
                    Some(Term::Step(Step {
                        axis: self.axis,
                        places: vec![(before, 0.0), (during, share), (after, 1.0)],
                    })),
                );
            }
        }
        Ok(found.1)
    }

    /// The step with the posterior of its place, over the run of places around the best that lean the same way.
    fn spread(&self, regression: &Regression, places: &[Place], best: Place) -> Term {
        let mut runs = places.split(|place| place.score * best.score < 0.0);
        let run = runs.find(|run| run.iter().any(|place| place.row == best.row)).unwrap_or_default();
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
        Term::Step(Step { axis: self.axis, places: knots })
    }
}
