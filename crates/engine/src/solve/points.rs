//! A dense process that holds only the noise of its centres, most often as a variance for each. The
//! factor is rebuilt when an interval is first asked for.

use super::added::{Added, Seen};
use super::dense::DensePosterior;
use super::expansion::Expansion;
use crate::numeric::linalg;
use ndarray::{Array1, Array2};
use std::sync::OnceLock;

#[derive(Debug)]
pub(crate) struct Points {
    /// Its trend holds the affine terms, and then any that were added.
    pub expansion: Expansion,
    /// In units of the noise variance.
    pub variances: Array1<f64>,
    /// If the centres cannot pass for independent, the Cholesky factor of their noise, to a few bits.
    pub noise_factor: Option<Array2<f64>>,
    /// The [`factor`](Added::factor) of the added terms, and how the centres saw them.
    pub added: Option<(Array2<f64>, Seen)>,
    /// See [`DensePosterior::lost`].
    pub lost: f64,
    dense: OnceLock<Option<DensePosterior>>,
}

impl Points {
    pub fn new(expansion: Expansion, variances: Array1<f64>, added: Option<(Array2<f64>, Seen)>, lost: f64) -> Self {
        Self { expansion, variances, noise_factor: None, added, lost, dense: OnceLock::new() }
    }

    pub fn with_noise_factor(self, noise_factor: Option<Array2<f64>>) -> Self {
        Self { noise_factor, dense: OnceLock::new(), ..self }
    }

    /// `None` if the covariance cannot be factored.
    pub fn dense(&self) -> Option<&DensePosterior> {
        self.dense.get_or_init(|| self.rebuilt()).as_ref()
    }

    fn rebuilt(&self) -> Option<DensePosterior> {
        let Expansion { kernel, centres, trend, .. } = &self.expansion;
        let ((affine, terms), no_values) = (trend.split_after_first(), Array1::zeros(centres.nrows()));
        let mut dense = match &self.noise_factor {
            None => DensePosterior::on_points(kernel, &affine.terms, centres, &self.variances, no_values.view()),
            Some(factor) => {
                let covariance = kernel.covariance(centres.view()) + linalg::recompose(factor);
                DensePosterior::given(kernel.clone(), &affine.terms, centres.clone(), covariance, no_values.view())
            }
        }?;
        if let Some((factor, seen)) = &self.added {
            let columns = seen.columns(&terms.terms, centres.view());
            dense = dense.with_added(&Added { trend: terms, factor: factor.clone() }, columns);
        }
        Some(DensePosterior { expansion: self.expansion.clone(), lost: self.lost, ..dense })
    }
}
