//! What the scatter between groups adds to the doubt on their common curve.

use super::Model;
use crate::numeric::stats::t_quantile;
use crate::process::component::Role;
use ndarray::{Array1, ArrayView2};

/// Under this share the degrees of freedom are so many that the quantile is the usual one.
const SLIGHT_SHARE: f64 = 0.01;

impl Model {
    /// 1 at each point on the common curve of some groups, and otherwise 0.
    pub(super) fn on_common_curve(&self, x: ArrayView2<f64>) -> Array1<f64> {
        let groups = self.summary.layout.groups();
        groups.map_or(Array1::zeros(x.nrows()), |column| x.column(column).mapv(|group| f64::from(group < 0.0)))
    }

    /// On the common curve, a new observation comes from a new group. This is the variance of that group's curve.
    pub(super) fn new_group_variance(&self, x: ArrayView2<f64>) -> Array1<f64> {
        if !self.summary.layout.groups().is_some_and(|column| self.shows_ladder(Role::Groups(column))) {
            return Array1::zeros(x.nrows());
        }
        let variance = self.fitted.function().kernel().showing(Role::is_groups).variance();
        self.on_common_curve(x) * variance * self.solver_sigma().powi(2)
    }

    /// How much wider intervals must be if these `shares` of their variances come from the scatter between groups.
    /// That is measured on the groups and not on the rows, so it has few degrees of freedom (Satterthwaite's).
    pub(super) fn widening(&self, shares: &Array1<f64>, level: f64) -> Array1<f64> {
        let layout = &self.summary.layout;
        let Some(names) = layout.groups().and_then(|column| layout.x[column].groups()) else {
            return Array1::ones(shares.len());
        };
        let (between, usual) = ((names.len() as f64 - 1.0).max(1.0), self.multiplier(level));
        let ratio = |share: f64| (t_quantile(0.5 + level / 2.0, between / share.powi(2)) / usual).max(1.0);
        let of_all = ratio(1.0);
        shares.mapv(|share| match share {
            1.0.. => of_all,
            _ if share > SLIGHT_SHARE => ratio(share),
            _ => 1.0,
        })
    }
}
