//! How the errors of rows relate: independently, or as AR(1) in continuous time.
//!
//! That process is Markov, so its whitening is bidiagonal: Prais and Winsten's (1954) transformation, with the
//! correlation of each pair of rows taken from their lag.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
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

/// How a row's noise, at unit variance, follows from that of the row before:
/// it is `correlation` times that, plus `innovation` times white noise.
#[derive(Clone, Copy)]
pub(crate) struct Transition {
    pub correlation: f64,
    pub innovation: f64,
}

impl Transition {
    /// The weights of the row before and of this one that leave white noise.
    pub fn whitening(self) -> (f64, f64) {
        (-self.correlation / self.innovation, self.innovation.recip())
    }
}

impl Correlation {
    pub fn is_independent(&self) -> bool {
        *self == Self::Independent
    }

    /// Whether one from a file can be used.
    pub fn is_sound(self) -> bool {
        match self {
            Self::Independent => true,
            Self::Ar1 { rho, step } => (0.0..1.0).contains(&rho) && step > 0.0,
        }
    }

    /// The correlation across one step, if there is any.
    pub fn rho(self) -> Option<f64> {
        match self {
            Self::Independent => None,
            Self::Ar1 { rho, .. } => Some(rho),
        }
    }

    /// The transition into each of these sorted times. Nothing comes before the first.
    pub fn transitions(self, times: ArrayView1<f64>) -> impl Iterator<Item = Transition> {
        (0..times.len()).map(move |i| {
            let correlation = match self {
                Self::Ar1 { rho, step } if i > 0 => rho.powf((times[i] - times[i - 1]).abs() / step),
                _ => 0.0,
            };
            let correlation = correlation.min(HIGHEST_CORRELATION);
            Transition { correlation, innovation: (1.0 - correlation * correlation).sqrt() }
        })
    }

    /// The part of each value that the one before does not foretell, at the values' own variance, and the log
    /// determinant of their matrix of correlations.
    pub fn whiten(self, values: ArrayView1<f64>, times: ArrayView1<f64>) -> (Array1<f64>, f64) {
        let (mut white, mut log_determinant) = (Array1::zeros(values.len()), 0.0);
        for (i, transition) in self.transitions(times).enumerate() {
            let (before, own) = transition.whitening();
            white[i] = before * values[i.saturating_sub(1)] + own * values[i];
            log_determinant += 2.0 * transition.innovation.ln();
        }
        (white, log_determinant)
    }

    /// The correlation of two rows that lie this far apart.
    pub fn across(self, lag: f64) -> f64 {
        let Self::Ar1 { rho, step } = self else { return 0.0 };
        HIGHEST_CORRELATION * (rho.ln() / step * lag.abs()).exp()
    }

    /// Adds the covariance of the noise at some points, which have these variances, to a matrix.
    pub fn add_to(self, covariance: &mut Array2<f64>, points: ArrayView2<f64>, variances: &Array1<f64>) {
        covariance.diag_mut().zip_mut_with(variances, |sum, variance| *sum += variance);
        if self.is_independent() {
            return;
        }
        let deviations = variances.sqrt();
        for i in 0..points.nrows() {
            for j in 0..i {
                let shared = self.across(points[[i, 0]] - points[[j, 0]]) * deviations[i] * deviations[j];
                covariance[[i, j]] += shared;
                covariance[[j, i]] += shared;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::linalg;
    use ndarray::array;

    #[test]
    fn whitening_is_that_of_the_dense_cholesky_factor() {
        let (times, values) = (array![0.0, 0.4, 2.4, 3.0, 9.0], array![0.3, -1.2, 0.8, 2.0, -0.5]);
        let dense = Array2::from_shape_fn((5, 5), |(i, j)| 0.7f64.powf(f64::abs(times[i] - times[j]) / 2.0));
        let factor = linalg::cholesky(dense).unwrap();
        let expected = linalg::solve_lower(&factor, linalg::as_column(values.view()));

        let correlation = Correlation::Ar1 { rho: 0.7, step: 2.0 };
        let (white, log_determinant) = correlation.whiten(values.view(), times.view());
        let gaps = white - expected.column(0);
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-12), "{gaps}");
        assert!((log_determinant - linalg::log_determinant(&factor)).abs() < 1e-12);
        assert_eq!(Correlation::Independent.whiten(values.view(), times.view()).0, values);
    }
}
