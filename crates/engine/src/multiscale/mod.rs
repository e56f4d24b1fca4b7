//! The multiscale method: linear terms plus a Gaussian process whose kernel is a weighted sum of the paper's
//! kernels. docs/methods.md describes the model.
//!
//! These are the ways in: rows in memory, in files, across a team, or already summarised. `fit` runs a plain fit,
//! and `find` one with structure.

mod fold;
mod hints;
mod logarithms;
mod rate;
mod shrink;
mod sum;

use crate::evidence::{Accumulator, Passes, Team};
use crate::find::{self, check_response, name_outliers};
use crate::fit::access::Access;
use crate::fit::job::{Geometry, Job};
use crate::fit::run;
use crate::fit::settings::{Noise, Settings};
use crate::fit::setup::{correlation, streams, with_streamed_job};
use crate::model::Fit;
use crate::numeric::parallel;
use fold::{Folded, folded};
use hiernet_data::bounds::range;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use hiernet_data::source::{Source, refuse_offsets};
use hints::with_hint;

impl Settings {
    fn is_plain(&self) -> bool {
        self.find.is_empty() && !self.is_told_of_structure()
    }

    fn fit_in_memory(&self, data: &Dataset) -> Result<Fit> {
        match self.fit_sum(data)? {
            Some(fit) => Ok(fit),
            None if self.is_plain() && data.groups().is_none() => {
                run::fit(Job::in_memory(self, data, correlation(self, data)?)?)
            }
            None => Ok(self.fit_ladder(data)?.0),
        }
    }

    /// The fit with structure to rows that are too many to take one by one.
    fn fit_streamed(&self, source: &dyn Source, passes: &Passes) -> Result<Option<Fit>> {
        let mut logarithms = Vec::new();
        if self.could_take_logarithms(&passes.layout, &passes.extent.bounds) {
            let glance = passes.glance(logarithms::ROWS);
            let rows = if passes.team.broadcast(Some(Ok(glance.is_some())))? {
                glance
            } else {
                passes.thinned(logarithms::ROWS)?
            };
            logarithms = passes.team.broadcast(rows.map(|rows| Ok(self.logarithms_for(&rows))))?;
        }
        let settings = Self { logarithms, ..self.clone() };
        if passes.extent.count > find::SEARCH_ROWS {
            return find::fit_streamed(&settings, source, passes);
        }
        // A search takes so few rows whole. Sorted, they give the same sums whatever their order and whoever held them.
        let sorted = |rows: Dataset| {
            let (rows, alone) = (rows.select(&rows.sorted_order()), Team::alone());
            find::fit_streamed(&settings, &rows, &Passes::open_with(&rows, &alone, &self.observer, Some(find::GLANCE))?)
        };
        passes.team.agree(passes.sample(passes.extent.count)?.map_or(Ok(None), sorted))
    }

    /// Fits the data: row by row if they are few, and through a summary if they are many.
    pub fn fit(&self, data: &Dataset) -> Result<Fit> {
        parallel::in_pool(|| self.fit_dataset(data))
    }

    fn fit_dataset(&self, data: &Dataset) -> Result<Fit> {
        self.check()?;
        if self.rate {
            return check_response(self.response, data).and_then(|()| self.fit_rate(data));
        }
        let data = &if self.wrapping.is_flat() { data.clone() } else { folded(&self.wrapping, data)? };
        if streams(self, data.len(), data.dimension()) && data.groups().is_none() {
            let fit = self.fit_passes(data, &Team::alone())?.expect("a team of one leads itself");
            return Ok(Fit { data: Some(data.clone()), ..fit });
        }
        check_response(self.response, data)?;
        self.shrink(
            with_hint(name_outliers(self.fit_in_memory(data)?, data)?, range(data.y().iter().copied())),
            Some(data),
        )
    }

    /// Fits each series, in parallel.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Fit>> {
        parallel::try_map(series, |data| self.fit(data))
    }

    /// Fits the rows of all members of a team as one data set. Only the leader gets the fit.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<Fit>> {
        self.check()?;
        team.agree(refuse_offsets(source))?;
        if self.wrapping.is_flat() {
            return self.fit_passes(source, team);
        }
        let bounds = Passes::open(source, team, &self.observer)?.extent.bounds;
        self.fit_passes(&Folded::new(&self.wrapping, source, bounds)?, team)
    }

    fn fit_passes(&self, source: &dyn Source, team: &Team) -> Result<Option<Fit>> {
        let passes = Passes::open_with(source, team, &self.observer, (!self.find.is_empty()).then_some(find::GLANCE))?;
        team.agree(check_response(self.response, source))?;
        if self.rate {
            return self.fit_rate_of(source, &passes);
        }
        let fit = if !streams(self, passes.extent.count, passes.layout.x.len()) {
            let data = passes.load("AR(1) noise needs them all, so thin the series or fit without it")?;
            data.map(|data| self.fit_in_memory(&data)).transpose()?
        } else if let Some(fit) = self.fit_sum_of(&passes)? {
            fit
        } else if self.is_plain() {
            with_streamed_job(self, &passes, Geometry::default(), run::fit)?
        } else {
            self.fit_streamed(source, &passes)?
        };
        let probes = self.probes_of(&passes)?;
        fit.map(|fit| self.shrink(with_hint(name_outliers(fit, source)?, passes.extent.y_bounds), probes.as_ref()))
            .transpose()
    }

    /// Fits rows that were fed chunk by chunk. The rows are gone, so no structure is looked for.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<Fit> {
        self.check()?;
        ensure!(self.noise == Noise::Independent, Setting, "AR(1) noise needs every row; fit a Dataset instead");
        ensure!(
            !self.is_told_of_structure() && !self.rate,
            Setting,
            "a rate, periods, steps and any response but a real one need the rows; fit a Dataset or a Source instead"
        );
        let evidence = rows.evidence(true)?;
        ensure!(
            !evidence.layout.has_groups_or_covariates(),
            Setting,
            "groups and covariates need the rows; fit a Dataset or a Source instead"
        );
        let bounds = &evidence.extent.bounds;
        ensure!(
            self.wrapping
                .circles()
                .all(|(axis, period)| bounds.get(axis).is_none_or(|(low, high)| high - low <= period)),
            Data,
            "accumulated rows must lie within one turn of a column that wraps; take the remainder before pushing them"
        );
        let job = Job::new(self, evidence, Access::SummaryOnly)?;
        let probes = Dataset::new(&job.evidence.sites, job.evidence.values.column(0))?;
        self.shrink(run::fit(job)?, Some(&probes))
    }
}
