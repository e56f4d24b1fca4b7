//! The variances of weighted sums over many points, such as averages, without the points' covariance.

use super::{POINTS, Summed, variances};
use crate::numeric::{geometry, linalg, parallel};
use crate::process::derivative::Derivative;
use crate::solve::expansion::Expansion;
use crate::solve::interface::{Function, Posterior, WeightedSum};
use crate::solve::neighbours::broad::features;
use ndarray::{Array1, Array2, ArrayView2, Axis};

impl Summed {
    /// The weight of each site in the near components' part of a sum.
    fn site_weights(&self, sum: &WeightedSum, derivative: Option<Derivative>) -> Array1<f64> {
        let mut weights = Array1::zeros(self.observations.values.len());
        let order = geometry::patch_order(sum.x.view(), &self.near.kernel().space.rates);
        for points in order.chunks(16 * POINTS) {
            let own = sum.weights.select(Axis(0), points);
            for smoother in self.near.smoothers(sum.x.select(Axis(0), points).view(), derivative) {
                let shares = linalg::apply(smoother.weights.view(), own.select(Axis(0), &smoother.points).view());
                smoother.sites.iter().zip(shares).for_each(|(&site, share)| weights[site] += share);
            }
        }
        weights
    }

    /// The [`features`] at some points times their weights, which have a column for each sum.
    fn summed_features(
        expansion: &Expansion,
        x: ArrayView2<f64>,
        weights: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> Array2<f64> {
        let active: Vec<usize> =
            (0..x.nrows()).filter(|&point| weights.row(point).iter().any(|&weight| weight != 0.0)).collect();
        let of_some = |points: &[usize]| {
            linalg::product(
                features(expansion, x.select(Axis(0), points).view(), derivative).view(),
                weights.select(Axis(0), points).view(),
            )
        };
        let none = linalg::zeros(expansion.centres.nrows() + expansion.trend.terms.len(), weights.ncols());
        parallel::map(active.chunks(POINTS), of_some).into_iter().fold(none, |sum, some| sum + some)
    }

    pub(super) fn some_variances_of_sums(&self, sums: &[WeightedSum], derivative: Option<Derivative>) -> Vec<f64> {
        let (mut at_sites, mut near) =
            (linalg::zeros(self.observations.values.len(), sums.len()), Array1::zeros(sums.len()));
        let mut own = linalg::zeros(self.broad.centres.nrows() + self.broad.trend.terms.len(), sums.len());
        // A fixed map sees the same sum at every time, or none at all in a change.
        let mut last: Option<(WeightedSum, Array1<f64>, f64)> = None;
        for (index, sum) in sums.iter().enumerate() {
            let column =
                Self::summed_features(&self.shown, sum.x.view(), sum.weights.view().insert_axis(Axis(1)), derivative);
            own.column_mut(index).assign(&column.column(0));
            let seen =
                WeightedSum { x: self.near.kernel().space.projected(sum.x.view()), weights: sum.weights.clone() }
                    .merged();
            if self.shows_near && !seen.weights.is_empty() {
                let (weights, variance) = match last.take() {
                    Some((earlier, weights, variance)) if earlier == seen => (weights, variance),
                    _ => (
                        self.site_weights(&seen, derivative),
                        self.near.variance_of_sum(seen.x.view(), &seen.weights, derivative),
                    ),
                };
                at_sites.column_mut(index).assign(&weights);
                (near[index], last) = (variance, Some((seen, weights, variance)));
            }
        }
        let smoothed = Self::summed_features(&self.broad, self.observations.x.view(), at_sites.view(), None);
        let prior =
            sums.iter().map(|sum| self.shown.kernel.variance_of_sum(sum.x.view(), &sum.weights, derivative)).collect();
        (near + variances(prior, self.factors().roots(own, Some(smoothed)))).to_vec()
    }
}
