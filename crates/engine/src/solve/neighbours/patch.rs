//! The few hundred sites on which some predictions are conditioned, and blending the answers.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// Each member is a site and its presence, from 1 for one that counts in full down to 0.
pub(super) type Members = Vec<(usize, f64)>;

/// A point that a patch serves.
#[derive(Clone, Copy)]
pub(super) struct Stake {
    pub point: usize,
    /// The patch's weight in the mean there, relative to the others that serve the point.
    pub weight: f64,
    /// The same for the variance. It may be zero.
    pub variance_weight: f64,
}

/// The points of some stakes.
pub(super) fn served(x: ArrayView2<f64>, stakes: &[Stake]) -> Array2<f64> {
    Array2::from_shape_fn((stakes.len(), x.ncols()), |(i, a)| x[[stakes[i].point, a]])
}

/// A weighted mean of some values at each point.
pub(super) struct Blend {
    sums: Array2<f64>,
    weights: Array1<f64>,
}

impl Blend {
    pub fn new(points: usize, width: usize) -> Self {
        Self { sums: Array2::zeros((points, width)), weights: Array1::zeros(points) }
    }

    pub fn add(&mut self, point: usize, weight: f64, values: ArrayView1<f64>) {
        self.sums.row_mut(point).scaled_add(weight, &values);
        self.weights[point] += weight;
    }

    pub fn finish(self) -> Array2<f64> {
        self.sums / self.weights.insert_axis(Axis(1))
    }
}
