//! How far each row is trusted, and how the errors of rows relate.

use ndarray::{Array1, Array2, ArrayView2};
use serde::{Deserialize, Serialize};

/// Two rows at distinct times are never taken as more alike than this, so that their covariance can be factored.
const HIGHEST_CORRELATION: f64 = 0.9999;

/// The correlation of the noise between two rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Correlation {
    #[default]
    Independent,
    /// `rho^(lag / step)` along the one x column.
    Ar1 { rho: f64, step: f64 },
}

impl Correlation {
    pub fn is_independent(&self) -> bool {
        *self == Self::Independent
    }

    /// The correlation across one step, if there is any.
    pub fn rho(self) -> Option<f64> {
        match self {
            Self::Independent => None,
            Self::Ar1 { rho, .. } => Some(rho),
        }
    }

    /// The correlation between two distinct rows that lie `lag` apart.
    pub fn across(self, lag: f64) -> f64 {
        match self {
            Self::Independent => 0.0,
            Self::Ar1 { rho, step } => rho.powf(lag.abs() / step).min(HIGHEST_CORRELATION),
        }
    }

    /// Adds the covariance of the noise at some points, which have these variances, to a matrix.
    pub fn add_to(self, covariance: &mut Array2<f64>, points: ArrayView2<f64>, variances: &Array1<f64>) {
        covariance.diag_mut().zip_mut_with(variances, |sum, variance| *sum += variance);
        let Self::Ar1 { rho, step } = self else { return };
        let (deviations, log_rate) = (variances.sqrt(), rho.ln() / step);
        for i in 0..points.nrows() {
            for j in 0..i {
                let correlation = HIGHEST_CORRELATION * (log_rate * (points[[i, 0]] - points[[j, 0]]).abs()).exp();
                let shared = correlation * deviations[i] * deviations[j];
                covariance[[i, j]] += shared;
                covariance[[j, i]] += shared;
            }
        }
    }
}
