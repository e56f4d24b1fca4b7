//! The paper's Algorithm 1: a regularization network at each scale, and the one of least GCV wins.

mod basis;
mod centres;
mod fit;
mod gcv;
mod ray;
mod search;
mod walk;

pub use fit::{Network, PaperFit};

use crate::evidence::{Accumulator, Evidence, MAX_GRID_DIMENSION, Passes, Team, pointwise_limit};
use crate::solve::penalty::MAX_ORDER;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use hiernet_data::progress::{Observer, Progress};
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

/// The settings of the paper's method.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`initial_epsilon`](Self::initial_epsilon) (T) | half the squared diameter of x | above 0 |
/// | [`ratio`](Self::ratio) (M) | 2 | above 1 |
/// | [`orders`](Self::orders) | 1 and 2 | 1 to 4 |
/// | [`search`](Self::search) | global | |
/// | [`seed`](Self::seed) | 0 | |
/// | [`max_scales`](Self::max_scales) | 128 | 1 to 1000 |
/// | [`max_points`](Self::max_points) | 8000 | |
/// | [`tolerance`](Self::tolerance) | none | 1e-12 to 0.5 |
///
/// ```
/// use hiernet::{Dataset, Paper, ndarray::Array1};
///
/// let x = Array1::<f64>::linspace(0.0, 6.0, 60);
/// let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
/// let fit = Paper::new().seed(1).fit(&Dataset::new(x, y)?)?;
/// assert!(fit.model().centres().nrows() < 30);
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Paper {
    initial_epsilon: Option<f64>,
    ratio: f64,
    orders: Vec<usize>,
    search: Search,
    seed: u64,
    max_scales: usize,
    max_points: usize,
    tolerance: Option<f64>,
    observer: Observer,
}

impl Default for Paper {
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

impl Paper {
    /// The paper's settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The paper's T: the kernel's squared length at scale 0.
    pub fn initial_epsilon(self, epsilon: f64) -> Self {
        Self { initial_epsilon: Some(epsilon), ..self }
    }

    /// The paper's M: the factor by which the squared length shrinks from scale to scale.
    pub fn ratio(self, ratio: f64) -> Self {
        Self { ratio, ..self }
    }

    /// The orders of the difference penalty to choose from. Every combination is tried up to three
    /// x columns; above that they are chosen column by column.
    pub fn orders(self, orders: impl IntoIterator<Item = usize>) -> Self {
        let orders: std::collections::BTreeSet<usize> = orders.into_iter().collect();
        Self { orders: orders.into_iter().collect(), ..self }
    }

    /// How lambda is searched.
    pub fn search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// The seed of the Gaussian sketch that picks the centres.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most scales to try, should the kernel matrix not reach full rank first.
    pub fn max_scales(self, max_scales: usize) -> Self {
        Self { max_scales, ..self }
    }

    /// The most distinct points for which n x n matrices are formed. They take about 100 n^2 bytes.
    pub fn max_points(self, max_points: usize) -> Self {
        Self { max_points, ..self }
    }

    /// Leaves the paper's rank and sketch for a way that suits large data: centres come from pivoted
    /// Cholesky until the kernel's unexplained variance is below `tolerance` (1e-4 is a good
    /// choice), and the walk stops once GCV has clearly turned.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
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
    ///
    /// # Errors
    /// If a setting is out of range, or the data have under 3 distinct points or more than
    /// [`max_points`](Self::max_points).
    pub fn fit(&self, data: &Dataset) -> Result<PaperFit> {
        if self.streams(data.len(), data.dimension()) {
            return Ok(self.fit_source(data)?.with_data(data));
        }
        Ok(self.fit_group(&[data])?.remove(0))
    }

    /// Fits each series as [`fit`](Self::fit) would. Series with the same x and weights share their
    /// ranks, centres and factorisations, which makes each further one very cheap.
    ///
    /// # Errors
    /// The first error of any series.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<PaperFit>> {
        let shares =
            |a: &Dataset, b: &Dataset| self.tolerance.is_none() && a.x() == b.x() && a.weights() == b.weights();
        let mut fits: Vec<Option<PaperFit>> = vec![None; series.len()];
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

    fn fit_group(&self, series: &[&Dataset]) -> Result<Vec<PaperFit>> {
        self.check()?;
        series.iter().try_for_each(|&data| refuse_structure(data))?;
        walk::run(self, &Evidence::from_points(series, false)?, series)
    }

    /// Fits rows that need not be in memory. They are streamed if a [`tolerance`](Self::tolerance)
    /// is set and there are up to three x columns, and loaded otherwise.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if the source fails.
    pub fn fit_source(&self, source: &dyn Source) -> Result<PaperFit> {
        Ok(self.fit_together(source, &Team::alone())?.expect("a team of one leads itself"))
    }

    /// Fits the rows of all members of a team as one data set. Only the leader gets the fit.
    ///
    /// # Errors
    /// As [`fit_source`](Self::fit_source). A failure to read on any member is an error on all.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<PaperFit>> {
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
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if no [`tolerance`](Self::tolerance) is set.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<PaperFit> {
        self.check()?;
        ensure!(
            self.tolerance.is_some(),
            Setting,
            "the paper's rank needs every row; set a tolerance, such as 1e-4, to fit a summary"
        );
        Ok(walk::run(self, &rows.evidence(false)?, &[])?.remove(0))
    }
}
