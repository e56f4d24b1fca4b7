//! Residual diagnostics, and the warnings that follow from them.

use super::summary::{Method, Summary};
use crate::evidence::Extent;
use crate::numeric::stats::{normal_quantile, quantile};
use crate::numeric::{geometry, linalg};
use crate::process::noise::Correlation;
use crate::process::response::Response;
use crate::solve::Posterior;
use hiernet_data::dataset::{Dataset, Weighting};
use ndarray::{Array1, Axis};

/// With fewer rows than this, a quarter of them says too little about its own noise.
const QUARTERED: usize = 80;

/// The rows in an order that keeps neighbours together (by x in one dimension). Rows at one x are
/// scrambled, since sorting them by y would make their residuals look correlated.
pub fn neighbour_order(data: &Dataset) -> Vec<usize> {
    let (mut sorted, x) = (data.sorted_order(), data.x());
    let mut start = 0;
    for group in sorted.chunk_by_mut(|&i, &j| x.row(i) == x.row(j)) {
        for i in 1..group.len() {
            group.swap(i, crate::numeric::stats::scramble((start + i) as u64) as usize % (i + 1));
        }
        start += group.len();
    }
    if data.dimension() == 1 {
        return sorted;
    }
    let rates: Vec<f64> = geometry::spans(x).into_iter().map(geometry::rate).collect();
    geometry::patch_order(x.select(Axis(0), &sorted).view(), &rates).into_iter().map(|i| sorted[i]).collect()
}

/// The correlation of the values with themselves `lag` places on.
pub fn autocorrelation(values: &[f64], lag: usize) -> f64 {
    let total = linalg::sum_of_squares(values);
    if total > 0.0 { values.iter().zip(&values[lag..]).map(|(a, b)| a * b).sum::<f64>() / total } else { 0.0 }
}

impl Summary {
    /// Fills in the diagnostics that need the rows. `posterior` is the fit before any reduction.
    pub(crate) fn diagnose(
        &mut self,
        posterior: &dyn Posterior,
        data: &Dataset,
        extent: &Extent,
        correlation: Correlation,
    ) {
        let order = neighbour_order(data);
        let x = data.x().select(Axis(0), &order);
        let weights: Array1<f64> = order.iter().map(|&i| data.weight(i) / extent.typical_weight()).collect();
        let y = data.y().select(Axis(0), &order);
        let residuals = if correlation.is_independent() {
            let (mean, variance) = posterior.moments(x.view(), None);
            let residuals = (y - mean) * weights.sqrt();
            self.measure_leave_one_out(&residuals, variance * &weights);
            residuals
        } else {
            let residuals = (y - posterior.function().mean(x.view(), None)) * weights.sqrt();
            correlation.whiten(residuals.view(), x.column(0)).0
        };
        let residuals = residuals.to_vec();
        self.lag1 = Some(autocorrelation(&residuals, 1));
        if !extent.is_negligible(linalg::sum_of_squares(&residuals) / self.n as f64) {
            self.warn_of_residuals(&residuals);
        }
    }

    fn measure_leave_one_out(&mut self, residuals: &Array1<f64>, leverage: Array1<f64>) {
        // True leverages are below 1 and add up to the degrees of freedom. With next to no noise the
        // variance between the centres swamps them, and then GCV's estimate stands.
        if leverage.iter().all(|&h| h < 1.01) && leverage.sum() < 1.5 * self.edf {
            let left_out = residuals / leverage.mapv(|h| (1.0 - h).max(1e-6));
            self.leave_one_out = (linalg::sum_of_squares(&left_out) / self.n as f64).sqrt();
        }
    }

    fn warn_of_residuals(&mut self, residuals: &[f64]) {
        let n = residuals.len() as f64;
        if let Some(lag1) = self.lag1.filter(|&r| r > (3.0 / n.sqrt()).max(0.15)) {
            let remedy = match (self.layout.x.len(), self.ar1) {
                (1, None) => "for a time series, try the multiscale method with AR(1) noise (--ar1)",
                _ => "look at the residual plots for structure that the fit misses",
            };
            self.warnings.push(format!(
                "neighbouring residuals are correlated ({lag1:.2}), so the bands are too narrow; {remedy}"
            ));
        }
        // The residuals of small counts are far from normal, however good the fit.
        if self.response.is_reweighted() {
            return;
        }
        let mut sizes: Vec<f64> = residuals.iter().map(|r| r.abs()).collect();
        if residuals.len() >= QUARTERED {
            let quarters = sizes.chunks_mut(residuals.len().div_ceil(4));
            let (quiet, loud) =
                hiernet_data::bounds::range(quarters.map(|quarter| quarter.iter().sum::<f64>() / quarter.len() as f64));
            if loud > quiet * (1.6 + 10.0 / n.sqrt()) && quiet > 0.0 {
                self.warnings.push(format!(
                    "the residuals are {:.1} times larger in one quarter of the data than in another, so the bands are wrong locally; give each row's uncertainty (--sigma) or transform y",
                    loud / quiet
                ));
            }
        }
        // Each quarter sets its own typical size, so that loud noise is not taken for outliers.
        let (bar, part) = (1.5 + normal_quantile(1.0 - 0.005 / n), if residuals.len() >= QUARTERED { 4 } else { 1 });
        let overall = quantile(&mut sizes.clone(), 0.75);
        let far_in = |sizes: &mut [f64]| {
            let typical = quantile(sizes, 0.75).max(overall) / normal_quantile(0.875);
            sizes.iter().filter(|&&size| size > bar * typical).count()
        };
        let far: usize = sizes.chunks_mut(residuals.len().div_ceil(part)).map(far_in).sum();
        if residuals.len() >= 30 && far > 0 {
            self.warnings.push(format!("{far} row(s) lie far from the fit; look for outliers, fill values or a jump, which a smooth fit cannot follow"));
        }
    }

    /// Adds the warnings that need only the totals. `rss` is the weighted sum of squared residuals.
    pub(crate) fn warn_of_totals(&mut self, extent: &Extent, rss: f64) {
        let n = self.n as f64;
        if n < 10.0 {
            self.warnings.push(format!(
                "{} rows leave little from which to judge the noise, so the fit and its bands are rough; add rows",
                self.n
            ));
        } else if self.edf > 0.7 * n && self.time.is_none() && !extent.is_negligible(self.sigma.powi(2)) {
            self.warnings.push(format!(
                "the fit uses {:.0} of {} degrees of freedom and nearly interpolates; the noise may be correlated (--ar1) or the rows too sparse",
                self.edf, self.n
            ));
        }
        if self.layout.weighting == Weighting::Known && self.response != Response::Counts && n - self.edf >= 10.0 {
            let ratio = (rss / (n - self.edf)).sqrt() / self.sigma;
            if ratio.ln().abs() > 0.2 + 3.0 / (2.0 * (n - self.edf)).sqrt() {
                self.warnings.push(format!(
                    "the scatter about the fit is {ratio:.2} times the stated sigma; if the sigmas are only relative, give 1/sigma^2 as weights (--weights)"
                ));
            }
        }
        let (narrow, wide) =
            hiernet_data::bounds::range(self.bounds.iter().map(|(low, high)| high - low).filter(|&span| span > 0.0));
        if self.method == Method::Paper && wide > 30.0 * narrow {
            self.warnings.push("the x columns differ greatly in range, and the paper's method has one length for all, so it barely sees the narrow ones; rescale them or use the multiscale method".into());
        }
        let (low, high) = extent.y_bounds;
        if self.method == Method::Paper && high > low && extent.y_middle().abs() > 30.0 * (high - low) {
            self.warnings.push("y lies far from zero beside its own range, and the paper's method has no constant term; subtract the mean of y or use the multiscale method".into());
        }
    }
}
