//! Terms whose coefficients were estimated apart from the fit, and taken out of y before it.
//!
//! Given those coefficients the fit is the right one. An error `e` in them changes it by `(f - Sf)'e`,
//! for the terms' columns `f` and the fit's own smoother `S`, and that is all that they add to its variance.

use crate::process::term::Trend;
use ndarray::Array2;

#[derive(Clone, Debug)]
pub(crate) struct Added {
    pub trend: Trend,
    /// The Cholesky factor of the precision of the coefficients, in units of the noise variance.
    pub factor: Array2<f64>,
}
