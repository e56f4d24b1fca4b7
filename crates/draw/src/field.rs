//! Values on an even grid.

use crate::shape::{Bounds, Point};
use ndarray::Array2;

/// Values on an even grid: `values[[i, j]]` lies at the `i`-th x and the `j`-th y. NaN is a hole.
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) x: (f64, f64),
    pub(crate) y: (f64, f64),
    pub(crate) values: Array2<f64>,
}

impl Field {
    /// A grid whose first and last points lie at the ends of these ranges.
    pub fn new(x: (f64, f64), y: (f64, f64), values: Array2<f64>) -> Self {
        Self { x, y, values }
    }

    /// What its cells cover: half a step past the first and the last points.
    pub(crate) fn bounds(&self) -> Bounds {
        [(self.x, self.values.nrows()), (self.y, self.values.ncols())].map(|((low, high), count)| {
            let half = (high - low) / (2 * count - 2) as f64;
            (low - half, high + half)
        })
    }

    /// The bilinear interpolant, or beside a hole the nearest value. It is NaN off the grid.
    pub(crate) fn at(&self, (x, y): Point) -> f64 {
        let steps = |place: f64, (low, high): (f64, f64), count: usize| {
            let last = (count - 1) as f64;
            let steps = (place - low) / (high - low) * last;
            (-0.5..=last + 0.5).contains(&steps).then(|| {
                let before = (steps as usize).min(count - 2);
                (before, (steps - before as f64).clamp(0.0, 1.0))
            })
        };
        let Some(((i, u), (j, v))) = steps(x, self.x, self.values.nrows()).zip(steps(y, self.y, self.values.ncols()))
        else {
            return f64::NAN;
        };
        let along_y = |i: usize| (1.0 - v) * self.values[[i, j]] + v * self.values[[i, j + 1]];
        let between = (1.0 - u) * along_y(i) + u * along_y(i + 1);
        if between.is_nan() { self.values[[i + usize::from(u > 0.5), j + usize::from(v > 0.5)]] } else { between }
    }
}
