//! The change in a function since one time, at the same place.

use crate::process::derivative::Derivative;
use crate::solve::WeightedSum;
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

#[derive(Clone, Copy)]
pub(super) struct Since {
    pub axis: usize,
    pub time: f64,
}

impl Since {
    /// Whether it changes this derivative. One along time is that of the function itself.
    pub fn changes(self, derivative: Option<Derivative>) -> bool {
        derivative.is_none_or(|derivative| !derivative.columns().contains(&self.axis))
    }

    /// The same places at that time.
    pub fn starts(self, x: ArrayView2<f64>) -> Array2<f64> {
        let mut starts = x.to_owned();
        starts.column_mut(self.axis).fill(self.time);
        starts
    }

    /// The points, and then their starts.
    pub fn both(self, x: ArrayView2<f64>) -> Array2<f64> {
        concatenate![Axis(0), x, self.starts(x)]
    }

    /// The sum over the function that equals this one over its change.
    pub fn sum(self, sum: &WeightedSum) -> WeightedSum {
        WeightedSum { x: self.both(sum.x.view()), weights: concatenate![Axis(0), sum.weights, -&sum.weights] }.merged()
    }

    /// The covariance of the changes, given that of the function at [`both`](Self::both).
    pub fn covariance(joint: &Array2<f64>) -> Array2<f64> {
        let count = joint.nrows() / 2;
        let rows = &joint.slice(s![..count, ..]) - &joint.slice(s![count.., ..]);
        &rows.slice(s![.., ..count]) - &rows.slice(s![.., count..])
    }
}
