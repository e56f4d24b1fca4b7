//! Reweighted least squares for counts: each round links them about the means of the last.
//!
//! Nelder and Wedderburn (1972, JRSS A 135, 370), with the process as the random effect of Breslow and Clayton (1993,
//! JASA 88, 9).

use super::regression::Regression;
use super::structure::{Structure, Working};
use ndarray::{Array1, Axis};

/// The fit to counts has settled once a round changes their deviance by less than this, for each degree of freedom.
const COUNTS_SETTLED: f64 = 0.01;
/// A round moves the log of a mean count by at most this, and never below the second figure.
const LOG_MEAN: (f64, f64) = (3.0, -20.0);

/// The working rows of counts, and the structure that they came from.
pub(super) struct Counts<'a> {
    pub structure: &'a Structure,
    pub working: &'a Working,
}

impl Counts<'_> {
    /// The fit at the rows that are in, as far as it differs from the logs about which they were linked.
    fn log_mean_changes(&self, regression: &Regression) -> Array1<f64> {
        let Working { added, inliers, fitted, .. } = self.working;
        let residuals = regression.survey.precision.residuals(regression.scores.view());
        let before = self
            .structure
            .log_means
            .as_ref()
            .map_or(Array1::zeros(inliers.len()), |logs| logs.select(Axis(0), inliers));
        &fitted.y() + &added.select(Axis(0), inliers) - residuals - before
    }

    pub fn have_settled(&self, regression: &Regression, edf: f64) -> bool {
        let change = (self.log_mean_changes(regression).pow2() / &regression.survey.rows.noise).sum()
            / regression.survey.variance;
        self.structure.log_means.is_some() && change < COUNTS_SETTLED * edf
    }

    /// The logs for the next round. `misses` are the residuals of the outliers.
    pub fn log_means(&self, regression: &Regression, misses: Array1<f64>) -> Array1<f64> {
        let Working { all, added, inliers, .. } = self.working;
        let longest = if self.structure.log_means.is_some() { LOG_MEAN.0 } else { f64::INFINITY };
        let mut logs = self.structure.log_means.clone().unwrap_or_else(|| Array1::zeros(all.len()));
        for (&row, change) in inliers.iter().zip(self.log_mean_changes(regression)) {
            logs[row] += change.clamp(-longest, longest);
        }
        for (&row, miss) in self.structure.outliers.iter().zip(misses) {
            logs[row] = all.y()[row] + added[row] - miss;
        }
        logs.mapv(|log| log.max(LOG_MEAN.1))
    }
}
