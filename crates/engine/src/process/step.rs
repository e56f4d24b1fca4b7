//! A step as a linear term, at a place that may be in doubt.

use super::derivative::Derivative;
use crate::numeric::linalg;
use ndarray::{Array1, Array2, ArrayView2};
use serde::{Deserialize, Serialize};

/// Its column is the probability that the step has happened, so the fit is the mean over its places.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Step {
    /// The x column along which it lies.
    pub axis: usize,
    /// Rising places, each with the probability that the step lies at or before it. That runs from 0
    /// to 1, and is linear between them. A known step has one place, which belongs to the later side.
    pub places: Vec<(f64, f64)>,
    /// If the level creeps on afterwards, as the ground does after an earthquake, the time `c` that this takes to slow.
    /// Two more columns follow: `ln(1 + t / c)`, and `t / (t + c)`, which allows for an error in `c`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub creep: Option<f64>,
}

impl Step {
    pub fn known(axis: usize, place: f64) -> Self {
        Self::new(axis, vec![(place, 1.0)])
    }

    pub fn new(axis: usize, places: Vec<(f64, f64)>) -> Self {
        Self { axis, places, creep: None }
    }

    pub fn len(&self) -> usize {
        if self.creep.is_some() { 3 } else { 1 }
    }

    pub fn is_known(&self) -> bool {
        self.places.len() == 1
    }

    /// The probability that the step lies at or before `x`.
    pub fn passed(&self, x: f64) -> f64 {
        let next = self.places.partition_point(|place| place.0 <= x);
        match (next.checked_sub(1).map(|last| self.places[last]), self.places.get(next)) {
            (None, _) => 0.0,
            (_, None) => 1.0,
            (Some(from), Some(to)) => from.1 + (to.1 - from.1) * (x - from.0) / (to.0 - from.0),
        }
    }

    /// The same at each point.
    pub fn passed_at(&self, x: ArrayView2<f64>) -> Array1<f64> {
        x.column(self.axis).mapv(|x| self.passed(x))
    }

    /// The mean and the standard deviation of the place.
    pub fn place(&self) -> (f64, f64) {
        let (first, mut mean, mut square) = (self.places[0].0, 0.0, 0.0);
        for pair in self.places.windows(2) {
            let (middle, width) = (pair[0].0.midpoint(pair[1].0) - first, pair[1].0 - pair[0].0);
            mean += (pair[1].1 - pair[0].1) * middle;
            square += (pair[1].1 - pair[0].1) * (middle * middle + width * width / 12.0);
        }
        (first + mean, f64::max(square - mean * mean, 0.0).sqrt())
    }

    /// The columns at each point. The jump has no slope on either side, so derivatives leave it out.
    pub fn features(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let (mut out, along) =
            (linalg::zeros(x.nrows(), self.len()), derivative.map(Derivative::columns).unwrap_or_default());
        if along.is_empty() {
            out.column_mut(0).assign(&self.passed_at(x));
        }
        let Some(creep) = self.creep.filter(|_| along.iter().all(|&axis| axis == self.axis)) else { return out };
        let place = self.place().0;
        for (i, time) in x.column(self.axis).iter().map(|x| x - place).enumerate().filter(|row| row.1 > 0.0) {
            let rate = (time + creep).recip();
            (out[[i, 1]], out[[i, 2]]) = match along.len() {
                0 => ((time / creep).ln_1p(), time * rate),
                1 => (rate, creep * rate * rate),
                _ => (-rate * rate, -2.0 * creep * rate.powi(3)),
            };
        }
        out
    }

    /// Whether a step from a file can be evaluated.
    pub fn is_sound(&self, dimension: usize) -> bool {
        self.axis < dimension
            && self.creep.is_none_or(|creep| creep > 0.0)
            && !self.places.is_empty()
            && self.places.is_sorted_by(|a, b| a.0 < b.0 && a.1 <= b.1)
            && self.places.iter().all(|place| (0.0..=1.0).contains(&place.1))
    }
}
