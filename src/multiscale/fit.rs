//! The ways in: rows in memory, in files, across a team, or already summarised.

use super::job::Job;
use super::settings::{Multiscale, Noise};
use super::supply::{self, Supply};
use super::{ar1, road};
use crate::data::Source;
use crate::error::ensure;
use crate::evidence::{Accumulator, Evidence, MAX_GRID_DIMENSION, Passes, Team, median_step, pointwise_limit};
use crate::process::noise::Correlation;
use crate::{Dataset, Fit, Result};
use rayon::prelude::*;

/// Where a grid would be too coarse, a sample of at least this many rows places the centres.
const SAMPLE_ROWS: usize = 10_000;

impl Multiscale {
    fn streams(&self, rows: usize, dimension: usize) -> bool {
        self.noise == Noise::Independent && rows > pointwise_limit(dimension)
    }

    /// Fits the data: row by row if they are few, and through a summary if they are many.
    ///
    /// # Errors
    /// If a setting is out of range, the data have too few distinct points, or AR(1) noise is asked
    /// of data that are not one series with distinct times.
    pub fn fit(&self, data: &Dataset) -> Result<Fit> {
        self.check()?;
        if self.streams(data.len(), data.dimension()) {
            return Ok(Fit { data: Some(data.clone()), ..self.fit_source(data)? });
        }
        let correlation = match self.noise {
            Noise::Independent => Correlation::Independent,
            Noise::Ar1 => ar1::estimate(self, data)?,
            Noise::Ar1Fixed(rho) => Correlation::Ar1 { rho, step: median_step(data)? },
        };
        road::fit(Job::in_memory(self, data, correlation)?)
    }

    /// Fits each series, in parallel.
    ///
    /// # Errors
    /// The first error of any series.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Fit>> {
        series.par_iter().map(|data| self.fit(data)).collect::<Vec<_>>().into_iter().collect()
    }

    /// Fits rows that need not be in memory, in two passes over them, and up to two more for a
    /// detailed signal or above three dimensions.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if the source fails.
    pub fn fit_source(&self, source: &dyn Source) -> Result<Fit> {
        Ok(self.fit_together(source, &Team::alone())?.expect("a team of one leads itself"))
    }

    /// Fits the rows of all members of a team as one data set. Only the leader gets the fit.
    ///
    /// # Errors
    /// As [`fit_source`](Self::fit_source). A failure to read on any member is an error on all.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<Fit>> {
        self.check()?;
        let passes = Passes::open(source, team, &self.observer)?;
        let dimension = passes.layout.x.len();
        if !self.streams(passes.extent.count, dimension) {
            return passes
                .load("AR(1) noise needs them all, so thin the series or fit without it")?
                .map(|data| self.fit(&data))
                .transpose();
        }
        let evidence = if dimension <= MAX_GRID_DIMENSION {
            passes.cells(true)?.map(Ok)
        } else {
            let sample = passes.sample(SAMPLE_ROWS.max(2 * self.working_cap()))?;
            sample.map(|sample| Evidence::from_points(&[&sample], true))
        };
        match evidence {
            Some(evidence) => {
                let fit = || road::fit(Job::new(self, evidence?, Supply::Streamed(&passes))?);
                supply::dismiss(team, fit()).map(Some)
            }
            None => supply::serve(&passes).map(|()| None),
        }
    }

    /// Fits rows that were fed chunk by chunk.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or with AR(1) noise, which needs every row.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<Fit> {
        self.check()?;
        ensure!(self.noise == Noise::Independent, Setting, "AR(1) noise needs every row; fit a Dataset instead");
        road::fit(Job::new(self, rows.evidence(true)?, Supply::Gone)?)
    }
}
