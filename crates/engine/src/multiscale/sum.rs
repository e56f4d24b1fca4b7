//! Whether rows are fitted as a sum of components, or with one ladder.

use crate::evidence::Passes;
use crate::find::{self, Skill};
use crate::fit::choose::MOST_NEIGHBOUR_ROWS;
use crate::fit::settings::{Components, Find, Noise, Settings};
use crate::fit::setup::streams;
use crate::model::Fit;
use crate::numeric::geometry;
use hiernet_data::dataset::{Dataset, Layout};
use hiernet_data::error::{Result, ensure};

fn check_rows_of_sum(layout: &Layout, rows: usize) -> Result<()> {
    ensure!(
        rows <= MOST_NEIGHBOUR_ROWS || !layout.has_groups_or_covariates(),
        Limit,
        "{rows} rows are past the limit of {MOST_NEIGHBOUR_ROWS} for a fit with groups or covariates; thin them, or fit smaller regions"
    );
    Ok(())
}

impl Settings {
    /// The components that the rows call for, if one ladder will not do.
    fn components_of(&self, data: &Dataset) -> Result<Option<Components>> {
        let is_told = data.layout().has_groups_or_covariates();
        ensure!(
            !is_told || self.noise == Noise::Independent,
            Setting,
            "AR(1) noise is for one plain series, with no groups or covariates; drop one or the other"
        );
        ensure!(
            self.wrapping
                .circles()
                .all(|(axis, _)| axis < data.layout().coordinates().len() || axis >= data.dimension())
                && !(self.wrapping.sphere && is_told && data.layout().coordinates().len() < 2),
            Setting,
            "a covariate or a column of groups cannot wrap, or lie on the sphere; name a coordinate"
        );
        check_rows_of_sum(data.layout(), data.len())?;
        let is_possible = self.noise == Noise::Independent && data.len() <= MOST_NEIGHBOUR_ROWS;
        Ok(is_possible.then(|| find::components(self, data)).transpose()?.flatten())
    }

    /// Whether so many rows with this layout are worth loading, to see if they call for components.
    fn could_be_sum(&self, layout: &Layout, rows: usize) -> bool {
        let may_have_time = layout.x.len() > 2 || (layout.x.len() == 2 && layout.named_time().is_some());
        let is_sought = self.finds(Find::Components) && may_have_time && rows <= MOST_NEIGHBOUR_ROWS;
        layout.has_groups_or_covariates() || is_sought
    }

    /// The fit with structure and one ladder, to rows in memory.
    pub(super) fn fit_ladder(&self, data: &Dataset) -> Result<(Fit, Skill)> {
        let could = self.could_take_logarithms(data.layout(), &geometry::bounds(data.x()));
        find::fit(
            &Self { logarithms: if could { self.logarithms_for(data) } else { Vec::new() }, ..self.clone() },
            data,
        )
    }

    /// The fit to rows in memory that call for a sum. If its errors are far from normal, one ladder with roughness and
    /// changing noise may yet predict them better, and is then the fit.
    pub(super) fn fit_sum(&self, data: &Dataset) -> Result<Option<Fit>> {
        let Some(components) = self.components_of(data)? else { return Ok(None) };
        let has_fields = self.finds(Find::Roughness) || self.finds(Find::Noise);
        let may_lose = components.may_lose && has_fields && !streams(self, data.len(), data.dimension());
        let (sum, skill) = find::fit(&Self { components: Some(components.into()), ..self.clone() }, data)?;
        let rival = (may_lose && !skill.is_normal).then(|| self.fit_ladder(data)).transpose()?;
        rival
            .filter(|rival| rival.1.deviance < skill.deviance)
            .map_or_else(|| sum.with_covariates(), |rival| Ok(rival.0))
            .map(Some)
    }

    /// The same for rows in passes, if they are worth loading. Every member of the team learns whether they were.
    pub(super) fn fit_sum_of(&self, passes: &Passes) -> Result<Option<Option<Fit>>> {
        check_rows_of_sum(&passes.layout, passes.extent.count)?;
        if !self.could_be_sum(&passes.layout, passes.extent.count) {
            return Ok(None);
        }
        let fit = passes.team.agree(passes.sample(passes.extent.count)?.map(|data| self.fit_sum(&data)).transpose())?;
        let is_sum = passes.team.broadcast(fit.as_ref().map(|fit| Ok(fit.is_some())))?;
        Ok(is_sum.then(|| fit.flatten()))
    }
}
