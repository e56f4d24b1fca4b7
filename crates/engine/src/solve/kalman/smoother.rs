//! The inverse of the covariance `C` under one wander, by a pass back through the filter's gains.
//!
//! The same pass measures an outlier or a step at every row at once (de Jong and Penzer 1998, JASA 93, 796).

use super::filter::{Filter, gaps};
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::process::wander::Wander;
use ndarray::{Array1, Array2, ArrayView2};

/// This many columns are worked on at once.
const BATCH: usize = 4;

pub(crate) struct Smoother {
    states: usize,
    /// For each row and then each state, the filter's decay and its gain.
    moves: Vec<(f64, f64)>,
    /// One over the variance of each row's innovation.
    precisions: Vec<f64>,
    /// `f' C^-1 f`, for the column that is 1 at each row alone, and for the one that is 1 from that row on.
    pub diagonal: Array1<f64>,
    pub tails: Array1<f64>,
}

impl Smoother {
    /// Variances are in units of a typical row's white noise.
    pub fn new(rows: &Sites, wander: &Wander) -> Self {
        let (mut filter, mut moves, mut precisions) = (Filter::<1>::new(std::slice::from_ref(wander)), vec![], vec![]);
        for (gap, &noise) in gaps(rows.x.column(0)).into_iter().zip(&rows.noise) {
            precisions.push(filter.advance(gap, noise)[0].recip());
            moves.extend(filter.decays.iter().zip(&filter.gains).map(|(decay, gain)| (decay[0], gain[0])));
        }
        let zeros = Array1::zeros(rows.len());
        Self { states: filter.states(), moves, precisions, diagonal: zeros.clone(), tails: zeros }.with_information()
    }

    fn moves_at(&self, row: usize) -> &[(f64, f64)] {
        &self.moves[row * self.states..(row + 1) * self.states]
    }

    /// If every later row is 1, their squared innovations sum to `a' curvature a + 2 slope' a + tail` for states `a`.
    fn with_information(mut self) -> Self {
        let states = self.states;
        let (mut curvature, mut slope, mut tail) = (vec![0.0; states * states], vec![0.0; states], 0.0);
        let mut pull = vec![0.0; states];
        for row in (0..self.precisions.len()).rev() {
            let moves = self.moves_at(row);
            let gained = |values: &[f64]| values.iter().zip(moves).map(|(value, (_, gain))| value * gain).sum::<f64>();
            (0..states).for_each(|i| pull[i] = gained(&curvature[i * states..]));
            let (own, shared) = (self.precisions[row] + gained(&pull), gained(&slope));
            tail += own + 2.0 * shared;
            for (i, (decay, _)) in moves.iter().enumerate() {
                slope[i] = decay * (slope[i] + pull[i] - own - shared);
                for (j, (other, _)) in moves.iter().enumerate() {
                    let entry = &mut curvature[i * states + j];
                    *entry = decay * other * (*entry - pull[i] - pull[j] + own);
                }
            }
            (self.diagonal[row], self.tails[row]) = (own, tail);
        }
        self
    }

    /// `C^-1 v`.
    pub fn solve(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let mut out = linalg::zeros(v.nrows(), v.ncols());
        for start in (0..v.ncols()).step_by(BATCH) {
            let columns = start..v.ncols().min(start + BATCH);
            let mut rows = vec![[0.0; BATCH]; v.nrows()];
            for (lane, column) in columns.clone().enumerate() {
                rows.iter_mut().zip(v.column(column)).for_each(|(row, value)| row[lane] = *value);
            }
            self.solve_in_place(&mut rows);
            for (lane, column) in columns.enumerate() {
                out.column_mut(column).iter_mut().zip(&rows).for_each(|(value, row)| *value = row[lane]);
            }
        }
        out
    }

    #[allow(clippy::needless_range_loop, reason = "zips are unrolled only where the build inlines across units")]
    fn solve_in_place(&self, rows: &mut [[f64; BATCH]]) {
        let mut states = vec![[0.0; BATCH]; self.states];
        for (row, values) in rows.iter_mut().enumerate() {
            let mut innovation = *values;
            for (state, (decay, _)) in states.iter_mut().zip(self.moves_at(row)) {
                for lane in 0..BATCH {
                    state[lane] *= decay;
                    innovation[lane] -= state[lane];
                }
            }
            for (state, (_, gain)) in states.iter_mut().zip(self.moves_at(row)) {
                for lane in 0..BATCH {
                    state[lane] += gain * innovation[lane];
                }
            }
            *values = innovation.map(|innovation| innovation * self.precisions[row]);
        }
        // What the later rows owe to each state.
        let mut debts = vec![[0.0; BATCH]; self.states];
        for (row, values) in rows.iter_mut().enumerate().rev() {
            let mut solved = *values;
            for (debt, (_, gain)) in debts.iter().zip(self.moves_at(row)) {
                for lane in 0..BATCH {
                    solved[lane] += gain * debt[lane];
                }
            }
            for (debt, (decay, _)) in debts.iter_mut().zip(self.moves_at(row)) {
                for lane in 0..BATCH {
                    debt[lane] = decay * (debt[lane] - solved[lane]);
                }
            }
            *values = solved;
        }
    }
}
