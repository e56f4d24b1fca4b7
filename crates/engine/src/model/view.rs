//! Models that answer for some of a fit: its parts, one group, or the change since a time.

use super::Model;
use super::summary::Method;
use crate::process::component::Role;
use crate::process::part::{Part, Shown};
use hiernet_data::column::COMMON;
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Error, Result, ensure};
use ndarray::Array2;

impl Model {
    /// The model of some parts alone.
    pub fn part(&self, parts: impl IntoIterator<Item = Part>) -> Result<Self> {
        let mut parts: Vec<Part> = parts.into_iter().collect();
        ensure!(
            !parts.is_empty(),
            Setting,
            "no part was named; give any of trend, scales, cycles, steps, static, changing, groups and covariates"
        );
        ensure!(
            self.summary.method == Method::Multiscale,
            Setting,
            "a model of the paper's method has no parts; fit with the multiscale method"
        );
        ensure!(
            self.summary.time.is_some() || parts.contains(&Part::Static) == parts.contains(&Part::Changing),
            Setting,
            "this model is no sum over place and time, so it has no static and changing parts; ask for the change since some time (--since) instead"
        );
        parts.retain(|part| self.parts.as_ref().is_none_or(|earlier| earlier.contains(part)));
        parts.sort_by_key(|&part| part as usize);
        parts.dedup();
        let (layout, shown) = (&self.summary.layout, self.showing(&parts));
        let roles = [Role::Static, Role::Changing].into_iter().chain(layout.groups().map(Role::Groups));
        let is_whole = shown.level()
            && (0..layout.covariates().end).all(|column| shown.slope(column))
            && roles.into_iter().all(|role| shown.ladder(role))
            && [Part::Cycles, Part::Steps].into_iter().all(|part| shown.any([part, Part::Changing]));
        Ok(Self { parts: (!is_whole).then_some(parts), ..self.clone() })
    }

    /// The model of the change since a time.
    pub fn since(&self, time: f64) -> Result<Self> {
        ensure!(
            self.time().is_some(),
            Setting,
            "none of the model's x columns is known to be a time; name that column time, or give dates, and fit again"
        );
        ensure!(
            time.abs() <= hiernet_data::dataset::LARGEST,
            Setting,
            "the change is asked since {time}; give a finite time"
        );
        Ok(Self { since: Some(time), ..self.clone() })
    }

    /// The x column that is the time, from 0: the one that the fit took as such, or the only one, or the only one of
    /// dates, or the only one that is named as a time.
    pub fn time(&self) -> Option<usize> {
        self.summary.time.or((self.dimension() == 1).then_some(0)).or(self.summary.layout.named_time())
    }

    /// The points on the curve of one group, for any query. Without this they lie on the common curve.
    ///
    /// # Errors
    /// If the model has no such group, or as [`predict`](Self::predict).
    pub fn in_group(&self, x: impl IntoPoints, name: &str) -> Result<Array2<f64>> {
        let (mut x, layout) = (self.checked(x)?, &self.summary.layout);
        let column = layout
            .groups()
            .ok_or_else(|| Error::Setting("this model has no groups; fit it with them (--groups)".into()))?;
        x.column_mut(column).fill(layout.x[column].group(name)?);
        Ok(x)
    }

    /// Points with the columns that they lack: each covariate at its mean, and no group.
    pub(super) fn completed(&self, x: Array2<f64>) -> Array2<f64> {
        let layout = &self.summary.layout;
        if x.ncols() == layout.x.len() {
            return x;
        }
        let means = self.fitted.function().trend().origin();
        let missing = |column: usize| {
            if layout.groups() == Some(column) { COMMON } else { means.map_or(0.0, |means| means[column]) }
        };
        Array2::from_shape_fn((x.nrows(), layout.x.len()), |(i, a)| if a < x.ncols() { x[[i, a]] } else { missing(a) })
    }

    fn showing(&self, parts: &[Part]) -> Shown {
        Shown { parts: parts.into(), time: self.summary.time, covariates: self.summary.layout.covariates() }
    }

    /// What queries answer for, if not all.
    pub(super) fn shown_parts(&self) -> Option<Shown> {
        self.parts.as_ref().map(|parts| self.showing(parts))
    }

    pub(super) fn shows_level(&self) -> bool {
        self.since.is_none() && self.shown_parts().is_none_or(|shown| shown.level())
    }

    pub(super) fn shows_ladder(&self, role: Role) -> bool {
        self.shown_parts().is_none_or(|shown| shown.ladder(role))
    }
}
