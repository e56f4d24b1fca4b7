//! The scales working together: an affine trend plus a Gaussian process whose kernel is a weighted
//! sum of the paper's kernels. docs/methods.md describes the model.

mod ar1;
mod blocked;
mod composite;
mod compress;
mod finish;
mod grow;
mod interpolate;
mod local;
mod reduce;
mod reml;
mod search;

use crate::data::Source;
use crate::error::ensure;
use crate::evidence::Evidence;
use crate::evidence::{Accumulator, MAX_GRID_DIMENSION, Passes, Team, pointwise_limit};
use crate::progress::{Observer, Progress};
use crate::{Dataset, Fit, Result};
use finish::Draft;
use rayon::prelude::*;

/// The most centres that a fit works with, unless more are allowed.
const DEFAULT_CAP: usize = 3000;
const HIGHEST_CAP: usize = 12_000;
const DEFAULT_TOLERANCE: f64 = 0.02;

/// How the noise of one row relates to that of the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Independent.
    #[default]
    Independent,
    /// For a time series: correlation `rho^(lag / median step)`, with `rho` estimated.
    Ar1,
    /// The same with `rho` given, from 0 to 0.99.
    Ar1Fixed(f64),
}

/// The settings of the multiscale method, the default one. It needs none.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`tolerance`](Self::tolerance) | 0.02 | 0 or more |
/// | [`max_centres`](Self::max_centres) | 3000 | x columns + 2 to 12,000 |
/// | [`common_unit`](Self::common_unit) | false | |
/// | [`noise`](Self::noise) | independent | |
///
/// ```
/// use hiernet::{Dataset, Multiscale, ndarray::Array1};
///
/// let x = Array1::<f64>::linspace(0.0, 6.0, 200);
/// let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
/// let fit = Multiscale::new().fit(&Dataset::new(x, y)?)?;
/// let slope = fit.model().derivative([3.0], 0, 0.95)?;
/// assert!((slope.mean[0] - 3f64.cos()).abs() < 0.1);
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Multiscale {
    tolerance: f64,
    max_centres: Option<usize>,
    working_cap: Option<usize>,
    common_unit: bool,
    noise: Noise,
    observer: Observer,
}

impl Default for Multiscale {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            max_centres: None,
            working_cap: None,
            common_unit: false,
            noise: Noise::Independent,
            observer: Observer::default(),
        }
    }
}

impl Multiscale {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How far dropping centres may move the fit, in standard errors. It also bounds the fraction
    /// that is added to the variance. Larger values give smaller models.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most centres in the model. The fit works with up to 3000, or this many if more, and the
    /// summary reports what keeping fewer has cost. Left unset, a signal with more detail than 3000
    /// centres hold may get a [local](crate::Model::is_local) model, which keeps every point.
    pub fn max_centres(self, most: usize) -> Self {
        Self { max_centres: Some(most), ..self }
    }

    /// Treats all x columns as one unit, as for map coordinates, in place of a length for each.
    pub fn common_unit(self, common_unit: bool) -> Self {
        Self { common_unit, ..self }
    }

    /// How the noise of one row relates to that of the next.
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// Calls `callback` as the fit advances, possibly from several threads.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    /// Checks the settings without fitting.
    ///
    /// # Errors
    /// [`Error::Setting`](crate::Error::Setting) for one that is out of range.
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.tolerance >= 0.0 && self.tolerance.is_finite(),
            Setting,
            "the tolerance is {}; give a number of standard errors, 0 or more",
            self.tolerance
        );
        ensure!(
            self.max_centres.is_none_or(|most| (3..=HIGHEST_CAP).contains(&most)),
            Setting,
            "the most centres must be from 3 to {HIGHEST_CAP}"
        );
        ensure!(
            !matches!(self.noise, Noise::Ar1Fixed(rho) if !(0.0..=0.99).contains(&rho)),
            Setting,
            "the AR(1) correlation must be from 0 to 0.99"
        );
        Ok(())
    }

    fn working_cap(&self) -> usize {
        self.working_cap.unwrap_or(self.max_centres.unwrap_or(0).max(DEFAULT_CAP))
    }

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
        let draft = match self.noise {
            Noise::Independent => Draft::new(self, Evidence::from_points(&[data], true)?)?,
            Noise::Ar1 => ar1::estimated(self, data)?,
            Noise::Ar1Fixed(rho) => ar1::with_correlation(self, data, rho)?,
        };
        let local = draft.wants_local(self).then(|| draft.local(self, &draft.evidence, Some(data))).flatten();
        local.map_or_else(|| draft.finish(self, Some(data)), Ok)
    }

    /// Fits each series, in parallel.
    ///
    /// # Errors
    /// The first error of any series.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Fit>> {
        series.par_iter().map(|data| self.fit(data)).collect::<Vec<_>>().into_iter().collect()
    }

    /// Fits rows that need not be in memory, in two passes over them (three above three dimensions,
    /// or for a local model).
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
        let draft = if dimension <= MAX_GRID_DIMENSION {
            team.agree(passes.cells(true)?.map(|evidence| Draft::new(self, evidence)).transpose())?
        } else {
            blocked::draft(self, &passes)?
        };
        let gathers = dimension <= MAX_GRID_DIMENSION
            && team.broadcast(draft.as_ref().map(|draft| Ok(draft.wants_local(self))))?;
        let rows = if gathers { passes.sample(passes.extent.count)? } else { None };
        let evidence = rows.map(|rows| Evidence::from_points(&[&rows], true)).transpose()?;
        let finish = |draft: Draft| {
            let local = evidence.and_then(|evidence| draft.local(self, &evidence, None));
            local.map_or_else(|| draft.finish(self, None), Ok)
        };
        draft.map(finish).transpose()
    }

    /// Fits rows that were fed chunk by chunk.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or with AR(1) noise, which needs every row.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<Fit> {
        self.check()?;
        ensure!(self.noise == Noise::Independent, Setting, "AR(1) noise needs every row; fit a Dataset instead");
        Draft::new(self, rows.evidence(true)?)?.finish(self, None)
    }
}
