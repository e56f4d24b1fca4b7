//! Reweighted least squares for counts and fractions: each round links them about the means of the last.
//!
//! Nelder and Wedderburn (1972, JRSS A 135, 370), with the process as the random effect of Breslow and Clayton (1993,
//! JASA 88, 9).

use super::regression::Regression;
use super::structure::{Structure, Working};
use crate::process::response::Response;
use ndarray::{Array1, Axis};

/// The fit has settled once a round changes the deviance by less than this, for each degree of freedom.
const SETTLED: f64 = 0.01;
/// A round moves an anchor by at most this, and never to where the mean is this near to an end of its range.
const LONGEST_MOVE: f64 = 3.0;
const LEAST_LOG: f64 = -20.0;

/// The working rows, and the structure that they came from.
pub(super) struct Reweighting<'a> {
    pub structure: &'a Structure,
    pub working: &'a Working,
}

impl Reweighting<'_> {
    /// The fit at the rows that are in, as far as it differs from the anchors about which they were linked.
    fn changes(&self, regression: &Regression) -> Array1<f64> {
        let Working { added, inliers, fitted, .. } = self.working;
        let residuals = regression.survey.precision.residuals(regression.scores.view());
        let before =
            self.structure.anchors.as_ref().map_or(Array1::zeros(inliers.len()), |logs| logs.select(Axis(0), inliers));
        &fitted.y() + &added.select(Axis(0), inliers) - residuals - before
    }

    pub fn have_settled(&self, regression: &Regression, edf: f64) -> bool {
        let change =
            (self.changes(regression).pow2() / &regression.survey.rows.noise).sum() / regression.survey.variance;
        self.structure.anchors.is_some() && change < SETTLED * edf
    }

    /// The anchors for the next round. `misses` are the residuals of the outliers.
    pub fn anchors(&self, response: Response, regression: &Regression, misses: Array1<f64>) -> Array1<f64> {
        let Working { all, added, inliers, .. } = self.working;
        let longest = if self.structure.anchors.is_some() { LONGEST_MOVE } else { f64::INFINITY };
        let mut logs = self.structure.anchors.clone().unwrap_or_else(|| Array1::zeros(all.len()));
        for (&row, change) in inliers.iter().zip(self.changes(regression)) {
            logs[row] += change.clamp(-longest, longest);
        }
        for (&row, miss) in self.structure.outliers.iter().zip(misses) {
            logs[row] = all.y()[row] + added[row] - miss;
        }
        logs.clamp(LEAST_LOG, if response == Response::Fraction { -LEAST_LOG } else { f64::INFINITY })
    }
}
