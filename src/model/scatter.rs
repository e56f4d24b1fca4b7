//! How observations scatter about the fitted function, beyond the one sigma of the summary.

use crate::process::derivative::Derivative;
use crate::solve::{Expansion, Function};
use ndarray::{Array1, ArrayView2};
use std::sync::Arc;

/// Noise that changes along x.
#[derive(Clone, Debug)]
pub(crate) struct NoiseMap {
    /// The logarithm of its variance, relative to that of a typical row.
    pub log_variance: Arc<Expansion>,
    /// That is held within its range over the data, since a trend in it says little about places beyond them.
    pub range: (f64, f64),
}

impl NoiseMap {
    /// The relative variance at each point.
    pub fn variance(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.log_variance.mean(x, None).clamp(self.range.0, self.range.1).exp()
    }

    fn slope(&self, x: ArrayView2<f64>, axis: usize) -> Array1<f64> {
        let is_free = |log: f64| (self.range.0..=self.range.1).contains(&log);
        let variance = self.log_variance.mean(x, None).mapv(|log| if is_free(log) { log.exp() } else { 0.0 });
        variance * self.log_variance.mean(x, Some(Derivative::First(axis)))
    }
}

/// The default is that of a plain fit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scatter {
    pub map: Option<NoiseMap>,
    /// The variance that adds to a stated one, or to Poisson's.
    pub extra: f64,
    /// For a positive response, the log of the mean less the mean of the log, for a typical row.
    pub lift: f64,
    /// The variance that errors in the groups' offsets add to the function, averaged over the data.
    pub from_offsets: f64,
}

impl Scatter {
    /// The noise variance at each point, relative to that of a typical row.
    pub fn variance(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.map.as_ref().map_or_else(|| Array1::ones(x.nrows()), |map| map.variance(x))
    }

    /// The lift at each point, or its derivative. It is in proportion to the noise variance.
    pub fn lift(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        match (derivative, &self.map) {
            (None, _) if self.lift != 0.0 => self.lift * self.variance(x),
            (Some(Derivative::First(axis)), Some(map)) if self.lift != 0.0 => self.lift * map.slope(x, axis),
            _ => Array1::zeros(x.nrows()),
        }
    }
}
