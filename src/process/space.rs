//! How far apart two points are.

use crate::numeric::geometry::{self, Coordinates};
use ndarray::{Array2, ArrayView1, ArrayView2};

/// A length for each axis: the squared distance is the sum over axes of `(rates[a] * (x[a] - z[a]))^2`.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Space {
    /// One over the length along each axis; 0 leaves an axis out.
    pub rates: Vec<f64>,
}

impl Space {
    /// The same space with every distance multiplied by `factor`.
    pub fn magnified(&self, factor: f64) -> Self {
        Self { rates: self.rates.iter().map(|rate| rate * factor).collect() }
    }

    /// The length along each axis; 0 for an axis left out.
    pub fn lengths(&self) -> Vec<f64> {
        self.rates.iter().copied().map(geometry::rate).collect()
    }

    /// The number of axes that count.
    pub fn dimension(&self) -> usize {
        self.rates.iter().filter(|&&rate| rate > 0.0).count()
    }

    /// The points in coordinates whose plain distances are this space's, for searches of neighbours.
    /// `origin` should lie among the data, so that a large offset costs no precision.
    pub fn places(&self, points: ArrayView2<f64>, origin: ArrayView1<f64>) -> Array2<f64> {
        Array2::from_shape_fn(points.dim(), |(i, a)| (points[[i, a]] - origin[a]) * self.rates[a])
    }

    /// Fills `out` with the squared distances from `x` to the first `out.len()` of the points.
    #[inline(always)]
    pub fn squared_distances(&self, x: impl Fn(usize) -> f64, points: &Coordinates, out: &mut [f64]) {
        points.squared_distances(x, &self.rates, out);
    }
}
