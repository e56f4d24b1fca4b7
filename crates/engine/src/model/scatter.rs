//! How observations scatter about the fitted function, beyond the one sigma of the summary.

use super::noise_shape::NoiseShape;
use crate::process::derivative::Derivative;
use crate::process::field::Field;
use crate::solve::{Expansion, Function};
use ndarray::{Array1, ArrayView2};
use std::sync::Arc;

/// The logarithm of the noise's variance, relative to that of a typical row.
#[derive(Clone, Debug)]
pub(crate) enum NoiseMap {
    Field(Field),
    /// From format version 2: a fit, which is held within this range.
    Fitted(Arc<Expansion>, (f64, f64)),
}

impl NoiseMap {
    /// The relative variance at each point.
    pub fn variance(&self, x: ArrayView2<f64>) -> Array1<f64> {
        match self {
            Self::Field(field) => field.at(x).exp(),
            Self::Fitted(logs, range) => logs.mean(x, None).clamp(range.0, range.1).exp(),
        }
    }

    fn slope(&self, x: ArrayView2<f64>, axis: usize) -> Array1<f64> {
        let of_log = match self {
            Self::Field(field) => field.slope(x, axis),
            Self::Fitted(logs, (low, high)) => {
                logs.mean(x, None).mapv(|log| f64::from((*low..=*high).contains(&log)))
                    * logs.mean(x, Some(Derivative::First(axis)))
            }
        };
        of_log * self.variance(x)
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
    /// Absent if the noise is near enough to normal.
    pub shape: Option<NoiseShape>,
    /// For a fraction with a mean of `p`, a typical row's variance over `p (1 - p)`.
    pub dispersion: f64,
    /// Replicates that share an error each count as if their variance were greater by this fraction.
    pub overlap: f64,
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
