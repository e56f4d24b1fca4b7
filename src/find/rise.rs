//! Telling a step from a rise that is steep but smooth, such as the side of a peak, or from one that recedes, as a flood does.

use super::regression::Regression;
use crate::numeric::linalg;
use crate::numeric::stats::quantile;
use ndarray::{Array1, Array2, ArrayViewMut1, Axis, s};
use std::ops::Range;

/// Ramps are tried that reach this many rows further than a step, on each side.
const RAMPS: [usize; 5] = [1, 2, 5, 14, 50];
/// Peaks are tried that fall to 1/e in this many rows, with their tops this many such widths to either side.
const PEAKS: [(usize, f64); 4] = [(1, 1.0), (2, 0.7), (2, 1.1), (4, 0.7)];
/// A peak is nothing this many widths from its top.
const PEAK_FOOT: f64 = 4.0;
/// Jumps are tried that recede to 1/e in this many rows.
const RECESSIONS: [usize; 3] = [2, 6, 20];
/// A ramp or a peak must gain this much more deviance than the step.
const GRADUAL_GAIN: f64 = 5.0;
/// The level on each side is read this many rows away. It has stayed changed if it keeps this part of the step.
const PLATEAU: Range<usize> = 4..9;
const LASTING: f64 = 0.5;
/// Rows count as part of the way up a step if that gains this much, as it would for one step in 500 by chance.
const CAUGHT_GAIN: f64 = 11.0;
/// A ramp still counts as a step if it reaches at most this far, and holds at most this share of the rows.
const QUICK: (usize, f64) = (2, 0.015);

pub(super) enum Shape {
    /// It lies between two rows.
    Sharp,
    /// A step that a few rows caught as it happened. These are its [`places`](crate::process::step::Step::places).
    Quick(Vec<(f64, f64)>),
    /// No step, over this stretch of time.
    Gradual((f64, f64)),
}

/// A column that could explain a rise.
#[derive(Clone, Copy)]
enum Rival {
    /// A step before this row.
    Step(usize),
    Ramp {
        reach: usize,
    },
    Peak {
        reach: usize,
        top: f64,
    },
    Recession {
        reach: usize,
    },
}

/// The sorted times around a rise just before `row`.
struct Site<'a> {
    times: &'a [f64],
    row: usize,
}

impl Site<'_> {
    fn stretch(&self, reach: usize) -> (f64, f64) {
        (self.times[(self.row - 1).saturating_sub(reach)], self.times[(self.row + reach).min(self.times.len() - 1)])
    }

    /// Writes a rival into a column of zeros.
    fn fill(&self, rival: Rival, mut column: ArrayViewMut1<f64>) {
        let rows = |from: f64, to: f64| {
            self.times.partition_point(|&time| time < from)..self.times.partition_point(|&time| time < to)
        };
        match rival {
            Rival::Step(row) => column.slice_mut(s![rows(self.times[row], f64::INFINITY)]).fill(1.0),
            Rival::Ramp { reach } => {
                let (from, to) = self.stretch(reach);
                rows(from, to).for_each(|row| column[row] = (self.times[row] - from) / (to - from));
                column.slice_mut(s![rows(to, f64::INFINITY)]).fill(1.0);
            }
            Rival::Recession { reach } => {
                let (start, width) =
                    (self.times[self.row], (self.stretch(reach).1 - self.times[self.row]).max(f64::MIN_POSITIVE));
                rows(start, start + PEAK_FOOT.powi(2) * width)
                    .for_each(|row| column[row] = ((start - self.times[row]) / width).exp());
            }
            Rival::Peak { reach, top } => {
                let ((from, to), (before, after)) = (self.stretch(reach), self.stretch(0));
                let width = (to - from) * reach as f64 / (2 * reach + 1) as f64;
                let top = before.midpoint(after) + top * width;
                rows(top - PEAK_FOOT * width, top + PEAK_FOOT * width)
                    .for_each(|row| column[row] = (-((self.times[row] - top) / width).powi(2)).exp());
            }
        }
    }

    /// How far the level some rows on lies above that some rows before, without the terms that are in.
    fn lasting_change(&self, regression: &Regression, further: usize) -> f64 {
        let rows = &regression.survey.rows;
        let level = |positions: Vec<usize>| {
            let terms = regression.trend().at(rows.x.select(Axis(0), &positions).view(), None);
            quantile(&mut (rows.y.select(Axis(0), &positions) - terms).to_vec(), 0.5)
        };
        level(PLATEAU.map(|on| (self.row + further + on).min(rows.len() - 1)).collect())
            - level(PLATEAU.map(|back| (self.row - 1).saturating_sub(back)).collect())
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
}

/// The shape of a rise just before `row`, which has at least two rows before it and one after.
pub(super) fn shape(regression: &Regression, times: &[f64], row: usize) -> Shape {
    let site = Site { times, row };
    let mut rivals = vec![Rival::Step(row - 1), Rival::Step(row), Rival::Step(row + 1)];
    rivals.extend(RAMPS.map(|reach| Rival::Ramp { reach }));
    rivals.extend(PEAKS.into_iter().flat_map(|(reach, top)| [-top, top].map(|top| Rival::Peak { reach, top })));
    rivals.extend(
        RECESSIONS.into_iter().filter(|reach| row + 2 * reach < times.len()).map(|reach| Rival::Recession { reach }),
    );
    let mut columns = linalg::zeros(times.len(), rivals.len());
    columns.columns_mut().into_iter().zip(&rivals).for_each(|(column, &rival)| site.fill(rival, column));
    let (information, scores) = regression.test(columns.view());
    let drops = scores.pow2() / information.diag().mapv(|information| information.max(f64::MIN_POSITIVE));
    let gain = |drop: f64, over: f64| regression.survey.gain(drop - over, regression.squares - drop);

    let caught =
        (0..2).filter_map(|first| site.caught(first, &information, &scores)).max_by(|a, b| a.1.total_cmp(&b.1));
    let (step, drop) =
        caught.filter(|caught| gain(caught.1, drops[1]) > CAUGHT_GAIN).unwrap_or((Shape::Sharp, drops[1]));
    // Under a rough kernel a peak can mimic a true step, but only after a step does the level stay changed.
    let stays = |further: usize| site.lasting_change(regression, further) / (scores[1] / information[[1, 1]]) > LASTING;
    let has_stayed = stays(0);
    let is_credible = |&i: &usize| match rivals[i] {
        Rival::Peak { .. } => !has_stayed,
        Rival::Recession { reach } => !stays(reach),
        _ => true,
    };
    let best = (0..rivals.len()).filter(is_credible).max_by(|&i, &j| drops[i].total_cmp(&drops[j])).unwrap_or_default();
    let lead = gain(drops[best], drop);
    let is_quick =
        |reach: usize| has_stayed && reach <= QUICK.0 && (2 * reach + 1) as f64 <= QUICK.1 * times.len() as f64;
    match rivals[best] {
        Rival::Ramp { reach } if is_quick(reach) => {
            let (from, to) = site.stretch(reach);
            if lead > CAUGHT_GAIN { Shape::Quick(vec![(from, 0.0), (to, 1.0)]) } else { step }
        }
        Rival::Ramp { reach } | Rival::Peak { reach, .. } if lead > GRADUAL_GAIN => {
            Shape::Gradual(site.stretch(3 * reach))
        }
        Rival::Recession { reach } if lead > 0.0 => Shape::Gradual(site.stretch(reach.min(PLATEAU.start))),
        _ => step,
    }
}
