//! An offset for each group of rows. They have one normal prior, so a track that crosses no other is still held.
//!
//! They are random intercepts, estimated by best linear unbiased prediction (Robinson 1991, Statistical Science 6,
//! 15).

use super::variance_component::best_prior;
use crate::numeric::linalg;
use crate::numeric::stats::{gaussian_matrix, generator};
use crate::solve::Precision;
use hiernet_data::error::{Error, Result};
use hiernet_data::groups::Groups;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// The columns of this many groups are formed at a time.
const BATCH: usize = 32;
/// This many fixed draws of the offsets' errors measure what they do to the fit.
const PROBES: usize = 32;

pub(super) struct Offsets {
    groups: Groups,
    /// The eigenvalues and eigenvectors of `Z'PZ`, for the groups' indicators `Z`.
    information: Array1<f64>,
    directions: Array2<f64>,
    /// The prior variance, in units of the noise's.
    prior: f64,
}

fn sums(groups: &Groups, v: ArrayView2<f64>) -> Array2<f64> {
    let mut sums = linalg::zeros(groups.names.len(), v.ncols());
    for (mut sum, column) in sums.columns_mut().into_iter().zip(v.columns()) {
        groups.of_row.iter().zip(column).for_each(|(&group, value)| sum[group] += value);
    }
    sums
}

impl Offsets {
    /// With a prior of zero, until one is [estimated](Self::estimate_prior).
    pub fn new(groups: Groups, precision: &Precision) -> Result<Self> {
        let count = groups.names.len();
        let mut normal = linalg::zeros(count, count);
        for first in (0..count).step_by(BATCH) {
            let shape = (groups.of_row.len(), BATCH.min(count - first));
            let columns = Array2::from_shape_fn(shape, |(row, j)| f64::from(groups.of_row[row] == first + j));
            normal
                .slice_mut(s![.., first..first + shape.1])
                .assign(&sums(&groups, precision.times(columns.view()).view()));
        }
        let (information, mut directions) = linalg::eigen(&normal).ok_or_else(|| Error::breakdown("the offsets"))?;
        // The level takes up what all the offsets share, so they are made to sum to zero.
        directions -= &(directions.sum_axis(Axis(0)) / count as f64);
        Ok(Self { groups, information: information.mapv(|value| value.max(0.0)), directions, prior: 0.0 })
    }

    /// `weighted` is `P` times the rows, offsets included, whose noise has this variance.
    pub fn estimate_prior(&mut self, weighted: ArrayView1<f64>, variance: f64) {
        let scores = sums(&self.groups, weighted.insert_axis(Axis(1)));
        let scores = linalg::apply(self.directions.t(), scores.column(0)) / variance.sqrt();
        self.prior = best_prior(&self.information, &scores).variance;
    }

    /// The posterior variance along each direction.
    fn variances(&self) -> Array1<f64> {
        self.information.mapv(|information| self.prior / (1.0 + self.prior * information))
    }

    /// The offsets in each column `v`, given `P v`.
    pub fn given(&self, weighted: ArrayView2<f64>) -> Array2<f64> {
        let scores = linalg::product(self.directions.t(), sums(&self.groups, weighted).view());
        linalg::product(self.directions.view(), (scores * self.variances().insert_axis(Axis(1))).view())
    }

    /// Each row's offset, for each column of offsets.
    pub fn at_rows(&self, offsets: ArrayView2<f64>) -> Array2<f64> {
        offsets.select(Axis(0), &self.groups.of_row)
    }

    /// The variance of each offset, in units of the noise's.
    pub fn error_variances(&self) -> Array1<f64> {
        self.directions.pow2().dot(&self.variances())
    }

    pub fn degrees_of_freedom(&self) -> f64 {
        self.variances().dot(&self.information)
    }

    /// The mean square that errors in the offsets put into the fitted function, in units of the noise variance.
    pub fn variance_in_fit(&self, precision: &Precision) -> f64 {
        let draws = gaussian_matrix(self.information.len(), PROBES, &mut generator(0, 0));
        let errors =
            linalg::product(self.directions.view(), (draws * self.variances().sqrt().insert_axis(Axis(1))).view());
        precision.smooth(self.at_rows(errors.view())).pow2().mean().unwrap_or_default()
    }
}
