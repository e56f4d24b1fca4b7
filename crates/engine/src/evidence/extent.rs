//! What the first pass learns: how many rows there are and the box that holds them.

use hiernet_data::source::Chunk;
use ndarray::ArrayView1;

const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Extent {
    pub count: usize,
    pub bounds: Vec<(f64, f64)>,
    pub y_bounds: (f64, f64),
    log_weights: f64,
    /// The range of any terms that were taken out of y, whose error is still in it.
    pub removed: f64,
}

#[inline(always)]
fn union(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (if b.0 < a.0 { b.0 } else { a.0 }, if b.1 > a.1 { b.1 } else { a.1 })
}

fn range(values: ArrayView1<f64>) -> (f64, f64) {
    values.fold(EMPTY, |range, &v| union(range, (v, v)))
}

impl Extent {
    pub fn empty(dimension: usize) -> Self {
        Self { count: 0, bounds: vec![EMPTY; dimension], y_bounds: EMPTY, log_weights: 0.0, removed: 0.0 }
    }

    pub fn of(chunk: Chunk) -> Self {
        Self {
            count: chunk.len(),
            bounds: chunk.x.columns().into_iter().map(range).collect(),
            y_bounds: range(chunk.y),
            log_weights: chunk.weights.map_or(0.0, |w| w.iter().map(|w| w.ln()).sum()),
            removed: 0.0,
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.bounds.iter_mut().zip(&other.bounds).for_each(|(mine, theirs)| *mine = union(*mine, *theirs));
        self.y_bounds = union(self.y_bounds, other.y_bounds);
        self.log_weights += other.log_weights;
    }

    /// The geometric mean of the weights.
    pub fn typical_weight(&self) -> f64 {
        (self.log_weights / self.count as f64).exp()
    }

    /// Whether noise of this variance is too small to tell from the error of the arithmetic.
    pub fn is_negligible(&self, variance: f64) -> bool {
        self.is_negligible_beside(variance, self.y_bounds.1 - self.y_bounds.0)
    }

    /// The same when the trend has been taken out exactly, leaving a signal of this range.
    pub fn is_negligible_beside(&self, variance: f64, signal: f64) -> bool {
        variance.sqrt() <= self.negligible_error(signal) || self.y_bounds.0 == self.y_bounds.1
    }

    /// The error that the arithmetic leaves in a fit to a signal of this range.
    pub fn negligible_error(&self, signal: f64) -> f64 {
        let (low, high) = self.y_bounds;
        2e-5 * (signal + self.removed) + 1e-7 * (high - low) + 1e-15 * high.abs()
    }

    pub fn y_middle(&self) -> f64 {
        self.y_bounds.0.midpoint(self.y_bounds.1)
    }
}
