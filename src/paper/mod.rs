//! The paper's method as users set it up and run it.

mod fit;

pub use fit::{Network, PaperFit};

use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::progress::{Observer, Progress};
use hiernet_data::source::Source;
use hiernet_engine::paper::{Search, Settings};
use hiernet_engine::{Accumulator, Team};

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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Paper(pub(crate) Settings);

impl Paper {
    /// The paper's settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The paper's T: the kernel's squared length at scale 0.
    pub fn initial_epsilon(mut self, epsilon: f64) -> Self {
        self.0.initial_epsilon = Some(epsilon);
        self
    }

    /// The paper's M: the factor by which the squared length shrinks from scale to scale.
    pub fn ratio(mut self, ratio: f64) -> Self {
        self.0.ratio = ratio;
        self
    }

    /// The orders of the difference penalty to choose from. Every combination is tried up to three
    /// x columns; above that they are chosen column by column.
    pub fn orders(mut self, orders: impl IntoIterator<Item = usize>) -> Self {
        let orders: std::collections::BTreeSet<usize> = orders.into_iter().collect();
        self.0.orders = orders.into_iter().collect();
        self
    }

    /// How lambda is searched.
    pub fn search(mut self, search: Search) -> Self {
        self.0.search = search;
        self
    }

    /// The seed of the Gaussian sketch that picks the centres.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// The most scales to try, should the kernel matrix not reach full rank first.
    pub fn max_scales(mut self, max_scales: usize) -> Self {
        self.0.max_scales = max_scales;
        self
    }

    /// The most distinct points for which n x n matrices are formed. They take about 100 n^2 bytes.
    pub fn max_points(mut self, max_points: usize) -> Self {
        self.0.max_points = max_points;
        self
    }

    /// Leaves the paper's rank and sketch for a way that suits large data: centres come from pivoted
    /// Cholesky until the kernel's unexplained variance is below `tolerance` (1e-4 is a good
    /// choice), and the walk stops once GCV has clearly turned.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.0.tolerance = Some(tolerance);
        self
    }

    /// Calls `callback` as the fit advances, possibly from several threads.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.0.observer = Observer::new(callback);
        self
    }

    /// Checks the settings without fitting.
    ///
    /// # Errors
    /// [`Error::Setting`](crate::Error::Setting) for one that is out of range.
    pub fn check(&self) -> Result<()> {
        self.0.check()
    }

    /// Runs Algorithm 1.
    ///
    /// # Errors
    /// If a setting is out of range, or the data have under 3 distinct points or more than
    /// [`max_points`](Self::max_points).
    pub fn fit(&self, data: &Dataset) -> Result<PaperFit> {
        self.0.fit(data).map(PaperFit::new)
    }

    /// Fits each series as [`fit`](Self::fit) would. Series with the same x and weights share their
    /// ranks, centres and factorisations, which makes each further one very cheap.
    ///
    /// # Errors
    /// The first error of any series.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<PaperFit>> {
        Ok(self.0.fit_many(series)?.into_iter().map(PaperFit::new).collect())
    }

    /// Fits rows that need not be in memory. They are streamed if a [`tolerance`](Self::tolerance)
    /// is set and there are up to three x columns, and loaded otherwise.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if the source fails.
    pub fn fit_source(&self, source: &dyn Source) -> Result<PaperFit> {
        self.0.fit_source(source).map(PaperFit::new)
    }

    /// Fits the rows of all members of a team as one data set. Only the leader gets the fit.
    ///
    /// # Errors
    /// As [`fit_source`](Self::fit_source). A failure to read on any member is an error on all.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<PaperFit>> {
        Ok(self.0.fit_together(source, team)?.map(PaperFit::new))
    }

    /// Fits rows that were fed chunk by chunk.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if no [`tolerance`](Self::tolerance) is set.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<PaperFit> {
        self.0.fit_accumulated(rows).map(PaperFit::new)
    }
}
