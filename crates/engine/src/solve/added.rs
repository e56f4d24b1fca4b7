//! Terms whose coefficients were estimated apart from the fit, and taken out of y before it.
//!
//! Given those coefficients the fit is the right one. An error `e` in them changes it by `(f - Sf)'e`,
//! for the terms' columns `f` and the fit's own smoother `S`, and that is all that they add to its variance.

use crate::process::term::{Terms, Trend};
use ndarray::{Array1, Array2, ArrayView2};

#[derive(Clone, Debug)]
pub(crate) struct Added {
    pub trend: Trend,
    /// The Cholesky factor of the precision of the coefficients, in units of the noise variance.
    pub factor: Array2<f64>,
}

/// The terms' columns as the centres saw them, so that smoothing those gives `Sf`.
#[derive(Clone, Debug)]
pub(crate) enum Seen {
    Columns(Array2<f64>),
    /// Each column's own values, times a gain. That is 1 for a column that the centres resolve, and
    /// falls to 0 for a cycle that averages out among the rows that each stands for.
    Gains(Array1<f64>),
}

impl Seen {
    pub fn columns(&self, terms: &Terms, centres: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::Columns(columns) => columns.clone(),
            Self::Gains(gains) => terms.features(centres, None) * gains,
        }
    }
}
