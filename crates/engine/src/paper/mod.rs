//! The paper's Algorithm 1: a regularization network at each scale, and the one of least GCV wins.

mod basis;
mod centres;
mod fit;
mod gcv;
mod ray;
mod search;
mod walk;

pub use fit::{Ladder, Smoother, Walked};

use crate::evidence::{Accumulator, Evidence, MAX_GRID_DIMENSION, Passes, Team, pointwise_limit};
use crate::solve::penalty::MAX_ORDER;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use hiernet_data::progress::Observer;
use hiernet_data::source::{Source, refuse_offsets};

/// The bounds of the search for each lambda.
pub const LAMBDA_BOUNDS: (f64, f64) = (1e-12, 1e6);

/// How lambda is searched. GCV can have several minima.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Over the whole of [`LAMBDA_BOUNDS`], as the paper states.
    #[default]
    Global,
    /// Downhill from 0.01 (0.1 above one dimension), as its authors computed.
    Local,
}

/// What `hiernet::Paper` has been told.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the builder describes each field")]
pub struct Settings {
    pub initial_epsilon: Option<f64>,
    pub ratio: f64,
    pub orders: Vec<usize>,
    pub search: Search,
    pub seed: u64,
    pub max_scales: usize,
    pub max_points: usize,
    pub tolerance: Option<f64>,
    pub observer: Observer,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            initial_epsilon: None,
            ratio: 2.0,
            orders: vec![1, 2],
            search: Search::Global,
            seed: 0,
            max_scales: 128,
            max_points: 8000,
            tolerance: None,
            observer: Observer::default(),
        }
    }
}

/// Refuses rows with offsets, groups or covariates.
fn refuse_structure(source: &dyn Source) -> Result<()> {
    ensure!(
        !source.layout().has_groups_or_covariates(),
        Setting,
        "the paper's method takes no groups or covariates; use the multiscale method, or leave those columns out"
    );
    refuse_offsets(source)
}

impl Settings {
    /// Checks the settings without fitting.
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.initial_epsilon.is_none_or(|t| (1e-250..=1e250).contains(&t)),
            Setting,
            "T (the initial epsilon) must be a positive, finite number"
        );
        ensure!(
            self.ratio > 1.0 && self.ratio.is_finite(),
            Setting,
            "M (the ratio between scales) is {}; it must be above 1",
            self.ratio
        );
        ensure!(
            !self.orders.is_empty() && self.orders.iter().all(|q| (1..=MAX_ORDER).contains(q)),
            Setting,
            "the penalty orders are {:?}; give one or more from 1 to {MAX_ORDER}",
            self.orders
        );
        ensure!(
            (1..=1000).contains(&self.max_scales),
            Setting,
            "the most scales is {}; give 1 to 1000",
            self.max_scales
        );
        ensure!(
            self.tolerance.is_none_or(|t| (1e-12..=0.5).contains(&t)),
            Setting,
            "the tolerance of the paper's method must be from 1e-12 to 0.5; try 1e-4"
        );
        Ok(())
    }

    fn streams(&self, rows: usize, dimension: usize) -> bool {
        self.tolerance.is_some() && dimension <= MAX_GRID_DIMENSION && rows > pointwise_limit(dimension)
    }

    /// Runs Algorithm 1.
    pub fn fit(&self, data: &Dataset) -> Result<Walked> {
        if self.streams(data.len(), data.dimension()) {
            return Ok(self.fit_source(data)?.with_data(data));
        }
        Ok(self.fit_group(&[data])?.remove(0))
    }

    /// Fits each series as [`fit`](Self::fit) would.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Walked>> {
        let shares =
            |a: &Dataset, b: &Dataset| self.tolerance.is_none() && a.x() == b.x() && a.weights() == b.weights();
        let mut fits: Vec<Option<Walked>> = vec![None; series.len()];
        for (first, data) in series.iter().enumerate() {
            if fits[first].is_some() {
                continue;
            }
            let members: Vec<usize> = (first..series.len()).filter(|&i| shares(data, &series[i])).collect();
            if members.len() < 2 {
                fits[first] = Some(self.fit(data)?);
                continue;
            }
            let group = self.fit_group(&members.iter().map(|&i| &series[i]).collect::<Vec<_>>())?;
            members.into_iter().zip(group).for_each(|(i, fit)| fits[i] = Some(fit));
        }
        Ok(fits.into_iter().flatten().collect())
    }

    fn fit_group(&self, series: &[&Dataset]) -> Result<Vec<Walked>> {
        self.check()?;
        series.iter().try_for_each(|&data| refuse_structure(data))?;
        walk::run(self, &Evidence::from_points(series, false)?, series)
    }

    /// Fits rows that need not be in memory.
    pub fn fit_source(&self, source: &dyn Source) -> Result<Walked> {
        Ok(self.fit_together(source, &Team::alone())?.expect("a team of one leads itself"))
    }

    /// Fits the rows of all members of a team as one data set.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<Walked>> {
        team.agree(refuse_structure(source))?;
        self.check()?;
        let passes = Passes::open(source, team, &self.observer)?;
        if self.streams(passes.extent.count, passes.layout.x.len()) {
            return passes.cells(false)?.map(|evidence| Ok(walk::run(self, &evidence, &[])?.remove(0))).transpose();
        }
        let why = "the paper's method streams only with a tolerance (--tolerance 1e-4) and up to three x columns; the multiscale method always does";
        passes.load(why)?.map(|data| self.fit(&data)).transpose()
    }

    /// Fits rows that were fed chunk by chunk.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<Walked> {
        self.check()?;
        ensure!(
            self.tolerance.is_some(),
            Setting,
            "the paper's rank needs every row; set a tolerance, such as 1e-4, to fit a summary"
        );
        Ok(walk::run(self, &rows.evidence(false)?, &[])?.remove(0))
    }
}
