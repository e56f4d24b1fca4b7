//! The multiscale method as users set it up and run it.

use crate::fit::Fit;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::progress::{Observer, Progress};
use hiernet_data::source::Source;
use hiernet_engine::{Accumulator, Find, Noise, Response, Settings, Team};

/// The settings of the multiscale method, the default one. It needs none.
///
/// | setting | default | range |
/// |---|---|---|
/// | [`tolerance`](Self::tolerance) | none: about 1% of the error | 0 or more |
/// | [`max_centres`](Self::max_centres) | none | x columns + 2 or more |
/// | [`max_error`](Self::max_error) | none | 0 or more |
/// | [`even_centres`](Self::even_centres) | false | |
/// | [`common_unit`](Self::common_unit) | false | |
/// | [`sphere`](Self::sphere), [`wrap`](Self::wrap) | none | |
/// | [`noise`](Self::noise) | independent | |
/// | [`find`](Self::find) | every kind | |
/// | [`period`](Self::period), [`step`](Self::step) | none | up to 100 of each |
/// | [`response`](Self::response) | real | |
/// | [`rate`](Self::rate) | false | |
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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Multiscale(pub(crate) Settings);

impl Multiscale {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How far dropping centres may move the fit, in standard errors. It also bounds the fraction
    /// that is added to the variance. Larger values give smaller models, and 0 keeps the full fit.
    ///
    /// With no tolerance, cap or error, the model has the fewest centres that cost about 1% of its error.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.0.tolerance = Some(tolerance);
        self
    }

    /// The most centres in the model. The best fit is found first, and then rebuilt as well as can be on its
    /// most informative centres. The summary reports what that has cost, and the bands widen to match.
    pub fn max_centres(mut self, most: usize) -> Self {
        self.0.max_centres = Some(most);
        self
    }

    /// Keeps the fewest centres that stay within this of the full fit, as a root mean square over the data in
    /// the unit of y. [`max_centres`](Self::max_centres) overrules it.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, ndarray::Array1};
    ///
    /// let x = Array1::<f64>::linspace(0.0, 6.0, 500);
    /// let y = (&x * &x / 2.0).sin() + (400.0 * &x * &x).sin() / 20.0;
    /// let data = Dataset::new(x, y)?;
    /// let (full, small) = (Multiscale::new().fit(&data)?, Multiscale::new().max_error(0.05).fit(&data)?);
    /// let change = full.model().predict(data.x())? - small.model().predict(data.x())?;
    /// assert!(change.std(0.0) <= 0.05 && small.summary().centres < full.summary().centres);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    pub fn max_error(mut self, error: f64) -> Self {
        self.0.max_error = Some(error);
        self
    }

    /// Spreads the centres of a smaller model evenly over the data, by position alone. More of them are
    /// then needed for the same error.
    pub fn even_centres(mut self, even_centres: bool) -> Self {
        self.0.even_centres = even_centres;
        self
    }

    /// Treats all x columns as one unit, as for map coordinates, in place of a length for each.
    pub fn common_unit(mut self, common_unit: bool) -> Self {
        self.0.common_unit = common_unit;
        self
    }

    /// Takes the first two x columns as longitude and latitude, in degrees. The fit then has no seam and one value
    /// at each pole. Longitudes may lie in any range, and further columns are as usual.
    pub fn sphere(mut self, sphere: bool) -> Self {
        self.0.wrapping.sphere = sphere;
        self
    }

    /// Makes x column `axis` (from 0) wrap around, as a direction does with a period of 360.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, ndarray::Array1};
    ///
    /// let degrees = Array1::<f64>::linspace(10.0, 340.0, 100);
    /// let y = degrees.to_radians().sin() + (&degrees * &degrees).sin() / 20.0;
    /// let model = Multiscale::new().wrap(0, 360.0).fit(&Dataset::new(degrees, y)?)?.into_model();
    /// assert_eq!(model.predict([0.0])?, model.predict([360.0])?);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    pub fn wrap(mut self, axis: usize, period: f64) -> Self {
        self.0.wrapping.periods.push((axis, period));
        self
    }

    /// How the noise of one row relates to that of the next.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.0.noise = noise;
        self
    }

    /// The kinds of structure to look for. What is found is in the summary's [`found`](crate::Summary::found).
    ///
    /// ```
    /// use hiernet::{Find, Multiscale};
    ///
    /// let plain = Multiscale::new().find(Find::NONE);
    /// let robust = Multiscale::new().find(&[Find::Outliers, Find::Noise]);
    /// ```
    pub fn find(mut self, kinds: &[Find]) -> Self {
        self.0.find = kinds.into();
        self
    }

    /// Adds a cycle of known period, in the unit of x or in days along dates. It gets the harmonics
    /// and the drift that the data call for.
    pub fn period(mut self, period: f64) -> Self {
        self.0.periods.push(period);
        self
    }

    /// Adds a step at a known place. A row at that very place belongs to the later side.
    pub fn step(mut self, place: f64) -> Self {
        self.0.steps.push(place);
        self
    }

    /// What values y can take.
    pub fn response(mut self, response: Response) -> Self {
        self.0.response = response;
        self
    }

    /// Fits the long-run rate of a series in place of a smooth curve: a straight line beside the seasons and any other
    /// cycles and steps, with all else that varies counted as correlated noise. The summary's
    /// [`rate`](crate::Summary::rate) has the slope, its error and the kind of noise, and the model predicts the line
    /// with its terms.
    ///
    /// It takes one x column with 10 or more distinct values, and up to a million rows. It goes with sigmas or weights,
    /// periods, steps and the search for cycles, steps and outliers.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, ndarray::Array1};
    ///
    /// let year = Array1::<f64>::linspace(2000.0, 2012.0, 200);
    /// let y = 3.0 * &year + 5.0 * (std::f64::consts::TAU * &year).sin() + (7.0 * &year * &year).sin();
    /// let fit = Multiscale::new().rate(true).fit(&Dataset::new(year, y)?)?;
    /// let rate = fit.summary().rate.as_ref().unwrap();
    /// assert!((rate.value - 3.0).abs() < 3.0 * rate.error && rate.error < 0.1);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    pub fn rate(mut self, rate: bool) -> Self {
        self.0.rate = rate;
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

    /// Fits the data: row by row if they are few, and through a summary if they are many.
    ///
    /// # Errors
    /// If a setting is out of range, the data have too few distinct points, AR(1) noise is asked
    /// of data that are not one series with distinct times, or the data do not suit a given period,
    /// step or response, or a [rate](Self::rate).
    pub fn fit(&self, data: &Dataset) -> Result<Fit> {
        self.0.fit(data).map(Fit::new)
    }

    /// Fits each series, in parallel.
    ///
    /// # Errors
    /// The first error of any series.
    pub fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Fit>> {
        Ok(self.0.fit_many(series)?.into_iter().map(Fit::new).collect())
    }

    /// Fits rows that need not be in memory, in a few passes over them.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if the source fails or has offsets.
    pub fn fit_source(&self, source: &dyn Source) -> Result<Fit> {
        Ok(self.fit_together(source, &Team::alone())?.expect("a team of one leads itself"))
    }

    /// Fits the rows of all members of a team as one data set. Only the leader gets the fit.
    ///
    /// # Errors
    /// As [`fit_source`](Self::fit_source). A failure to read on any member is an error on all.
    pub fn fit_together(&self, source: &dyn Source, team: &Team) -> Result<Option<Fit>> {
        Ok(self.0.fit_together(source, team)?.map(Fit::new))
    }

    /// Fits rows that were fed chunk by chunk. The rows are gone, so no structure is looked for.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or with AR(1) noise or given structure, which need the rows.
    pub fn fit_accumulated(&self, rows: &Accumulator) -> Result<Fit> {
        self.0.fit_accumulated(rows).map(Fit::new)
    }
}
