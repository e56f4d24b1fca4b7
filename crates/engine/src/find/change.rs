//! Whether a revised structure differs from the last by enough to call for another fit.

use super::regression::Regression;
use super::structure::{Structure, Working};
use super::terms::Entry;
use crate::process::field::Field;
use hiernet_data::dataset::Dataset;
use ndarray::{Array1, Axis};

/// New coefficients must change the deviance by this, plus the second figure for each. Late in a search they are corrected
/// without a refit.
const MOVED: (f64, f64) = (2.0, 0.1);
/// The first outliers always matter. Further ones must hold this share of the squared residuals,
const PULLING: f64 = 0.01;
/// or late in a search this share.
const GROSS: f64 = 0.1;
/// Outliers that come back matter if they are this share of all.
const RETURNING: f64 = 0.1;
/// New weights must change the log of the rows' variances by this much (RMS), and new roughness its own field.
const REWEIGHTED: f64 = 0.15;
/// A row's weight under heavy tails follows its own error, and so moves this many times as much by chance.
const RETRUSTED: f64 = 2.0;

/// The structure that was fitted, with its rows.
pub(super) struct Before<'a> {
    pub data: &'a Dataset,
    pub structure: &'a Structure,
    pub working: &'a Working,
}

impl Before<'_> {
    fn outliers_differ(&self, next: &Structure, regression: &Regression, entry: Entry) -> bool {
        let (now, information) = (&self.structure.outliers, regression.row_information());
        let fresh: Vec<usize> =
            next.outliers.iter().filter_map(|row| self.working.inliers.binary_search(row).ok()).collect();
        let squares: f64 = fresh.iter().map(|&row| regression.scores[row].powi(2) / information[row]).sum();
        if entry == Entry::Strict {
            return squares > GROSS * regression.squares;
        }
        let returning = now.len() + fresh.len() - next.outliers.len();
        returning as f64 > RETURNING * now.len() as f64
            || (!fresh.is_empty() && (now.is_empty() || squares > PULLING * regression.squares))
    }

    pub fn differs(&self, next: &Structure, regression: &Regression, entry: Entry) -> bool {
        let (now, survey, Working { added, inliers, all, .. }) = (self.structure, regression.survey, self.working);
        if next.trend.terms.0.len() != now.trend.terms.0.len() || next.offsets.is_some() != now.offsets.is_some() {
            return true;
        }
        if next.outliers != now.outliers && self.outliers_differ(next, regression, entry) {
            return true;
        }
        let is_reweighted = match (now.extra, next.extra) {
            (Some(old), Some(new)) => {
                (old.variance - new.variance).abs() > (old.error / 3.0).max(old.variance * REWEIGHTED / 4.0)
            }
            (old, new) => old.is_some() != new.is_some(),
        };
        let limit = if entry == Entry::Strict { f64::INFINITY } else { REWEIGHTED };
        let fields_differ = |(old, new): (Option<&Field>, Option<&Field>)| match (old, new) {
            (Some(old), Some(new)) => (old.at(all.x()) - new.at(all.x())).std(0.0) > limit,
            _ => old.is_some() != new.is_some(),
        };
        let is_reweighted = is_reweighted || now.fields.both().into_iter().zip(next.fields.both()).any(fields_differ);
        let is_reweighted = is_reweighted
            || match (&now.tails, &next.tails) {
                (Some(old), Some(new)) => (&old.trust / &new.trust).ln().std(0.0) > RETRUSTED * limit,
                (old, new) => old.is_some() != new.is_some(),
            };
        let columns = next.trend.terms.len() + next.offsets.as_ref().map_or(0, Array1::len);
        let has_moved = || {
            let change = (next.added(self.data) - added).select(Axis(0), inliers);
            change.dot(&survey.precision.times_one(change.view()))
                > (MOVED.0 + MOVED.1 * columns as f64) * regression.variance()
        };
        is_reweighted || (columns > 0 && entry != Entry::Strict && has_moved())
    }
}
