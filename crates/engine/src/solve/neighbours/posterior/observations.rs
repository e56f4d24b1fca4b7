//! What a local process is conditioned on.

use crate::process::noise::Correlation;
use ndarray::{Array1, Array2, Axis};

/// Noisy values at distinct sites.
#[derive(Clone, Debug)]
pub(crate) struct Observations {
    pub x: Array2<f64>,
    /// y less the trend.
    pub values: Array1<f64>,
    /// The noise variance at each site, relative to that of a typical row.
    pub noise: Array1<f64>,
    pub correlation: Correlation,
}

impl Observations {
    /// The chosen sites, in that order.
    pub fn select(&self, order: &[usize]) -> Self {
        let x = Array2::from_shape_fn((order.len(), self.x.ncols()), |(i, a)| self.x[[order[i], a]]);
        Self { x, values: self.values.select(Axis(0), order), noise: self.noise.select(Axis(0), order), ..*self }
    }
}
