//! The settings of the multiscale method.

use crate::estimate::sum::Sum;
use crate::model::{Fidelity, Wanted};
use crate::process::response::Response;
use crate::process::wrapping::Wrapping;
use crate::reduce::Order;
use hiernet_data::error::{Result, ensure};
use hiernet_data::progress::{Observer, Progress};

/// The most centres that the dense solver works with, unless more are allowed, and then in any case.
pub(crate) const DEFAULT_CAP: usize = 3000;
const HIGHEST_CAP: usize = 12_000;
/// A dense fit is trimmed by no more than this tolerance. A greater one is met by ranking the centres that are left.
const MOST_TRIMMED: f64 = 0.02;
/// The most cycles and steps that are given, or that a search goes on to.
pub(crate) const MOST_TERMS: usize = 100;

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

/// A kind of structure that a fit looks for. It is added only when the data clearly call for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Find {
    /// Cycles, along a single x column or a column of dates.
    Cycles,
    /// Jumps in level, along a single x column.
    Steps,
    /// Rare rows that stand apart from the fit, from their neighbours and from the tail of the noise.
    Outliers,
    /// Noise that changes along x, or scatter beyond a stated sigma.
    Noise,
    /// Features drawn out in an oblique direction, in two or three x columns.
    Grain,
    /// Fine detail that is confined to some places, and x columns that are better taken in logarithms.
    Roughness,
    /// A sum of simpler functions: of place and of time, or of each column of a table.
    Components,
}

/// The components that a fit has chosen.
#[derive(Clone, Debug)]
pub(crate) struct Components {
    pub sum: Sum,
    /// The x column that was taken as the time.
    pub time: Option<usize>,
    /// Whether it plainly has too much detail for the dense solver.
    pub is_detailed: bool,
    /// Whether it was chosen without some rows that lie very far out.
    pub has_gross_rows: bool,
    /// Whether one ladder with roughness and changing noise, which a sum lacks, could still do better.
    pub may_lose: bool,
}

impl Find {
    /// Every kind, which is the default.
    pub const ALL: &[Self] =
        &[Self::Cycles, Self::Steps, Self::Outliers, Self::Noise, Self::Grain, Self::Roughness, Self::Components];
    /// No kind, which gives the plain model.
    pub const NONE: &[Self] = &[];
}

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
#[derive(Clone, Debug)]
#[must_use]
pub struct Multiscale {
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_centres: Option<usize>,
    pub(crate) max_error: Option<f64>,
    pub(crate) even_centres: bool,
    /// Whether a local model would be of no use.
    pub(crate) is_dense_only: bool,
    /// Whether the model is only queried and then dropped, so that nothing is gained by quantising it for a file.
    pub(crate) is_transient: bool,
    pub(crate) common_unit: bool,
    pub(crate) wrapping: Wrapping,
    /// See [`Space::logarithms`](crate::process::space::Space::logarithms). The fit chooses them.
    pub(crate) logarithms: Vec<(usize, f64)>,
    /// The fit chooses these too. Absent for a single ladder.
    pub(crate) components: Option<Box<Components>>,
    pub(crate) noise: Noise,
    pub(crate) find: Vec<Find>,
    pub(crate) periods: Vec<f64>,
    pub(crate) steps: Vec<f64>,
    pub(crate) response: Response,
    pub(crate) rate: bool,
    pub(crate) observer: Observer,
}

impl Default for Multiscale {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_centres: None,
            max_error: None,
            even_centres: false,
            is_dense_only: false,
            is_transient: false,
            common_unit: false,
            wrapping: Wrapping::default(),
            logarithms: Vec::new(),
            components: None,
            noise: Noise::Independent,
            find: Find::ALL.into(),
            periods: Vec::new(),
            steps: Vec::new(),
            response: Response::Real,
            rate: false,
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
    /// that is added to the variance. Larger values give smaller models, and 0 keeps the full fit.
    ///
    /// With no tolerance, cap or error, the model has the fewest centres that cost about 1% of its error.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most centres in the model. The best fit is found first, and then rebuilt as well as can be on its
    /// most informative centres. The summary reports what that has cost, and the bands widen to match.
    pub fn max_centres(self, most: usize) -> Self {
        Self { max_centres: Some(most), ..self }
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
    pub fn max_error(self, error: f64) -> Self {
        Self { max_error: Some(error), ..self }
    }

    /// Spreads the centres of a smaller model evenly over the data, by position alone. More of them are
    /// then needed for the same error.
    pub fn even_centres(self, even_centres: bool) -> Self {
        Self { even_centres, ..self }
    }

    /// Treats all x columns as one unit, as for map coordinates, in place of a length for each.
    pub fn common_unit(self, common_unit: bool) -> Self {
        Self { common_unit, ..self }
    }

    /// Takes the first two x columns as longitude and latitude, in degrees. The fit then has no seam and one value
    /// at each pole. Longitudes may lie in any range, and further columns are as usual.
    pub fn sphere(mut self, sphere: bool) -> Self {
        self.wrapping.sphere = sphere;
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
        self.wrapping.periods.push((axis, period));
        self
    }

    /// How the noise of one row relates to that of the next.
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// The kinds of structure to look for. What is found is in the summary's [`found`](crate::Summary::found).
    ///
    /// ```
    /// use hiernet::{Find, Multiscale};
    ///
    /// let plain = Multiscale::new().find(Find::NONE);
    /// let robust = Multiscale::new().find(&[Find::Outliers, Find::Noise]);
    /// ```
    pub fn find(self, kinds: &[Find]) -> Self {
        Self { find: kinds.into(), ..self }
    }

    /// Adds a cycle of known period, in the unit of x or in days along dates. It gets the harmonics
    /// and the drift that the data call for.
    pub fn period(mut self, period: f64) -> Self {
        self.periods.push(period);
        self
    }

    /// Adds a step at a known place. A row at that very place belongs to the later side.
    pub fn step(mut self, place: f64) -> Self {
        self.steps.push(place);
        self
    }

    /// What values y can take.
    pub fn response(self, response: Response) -> Self {
        Self { response, ..self }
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
    pub fn rate(self, rate: bool) -> Self {
        Self { rate, ..self }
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
        if let Some(tolerance) = self.tolerance {
            ensure!(
                tolerance >= 0.0 && tolerance.is_finite(),
                Setting,
                "the tolerance is {tolerance}; give a number of standard errors, 0 or more"
            );
        }
        ensure!(self.max_centres.is_none_or(|most| most >= 3), Setting, "the most centres must be 3 or more");
        if let Some(error) = self.max_error {
            ensure!(
                error >= 0.0 && error.is_finite(),
                Setting,
                "the greatest error is {error}; give a size in the unit of y, 0 or more"
            );
        }
        ensure!(
            !matches!(self.noise, Noise::Ar1Fixed(rho) if !(0.0..=0.99).contains(&rho)),
            Setting,
            "the AR(1) correlation must be from 0 to 0.99"
        );
        self.wrapping.check(hiernet_data::dataset::MAX_DIMENSION)?;
        ensure!(
            self.noise == Noise::Independent || self.wrapping.is_flat(),
            Setting,
            "AR(1) noise runs along a time that does not wrap; drop it, or give the period as that of a cycle (--period)"
        );
        for period in &self.periods {
            ensure!(*period > 0.0 && period.is_finite(), Setting, "a period is {period}; give a length above 0");
        }
        for place in &self.steps {
            ensure!(place.is_finite(), Setting, "a step is at {place}; give a place among the data");
        }
        ensure!(
            self.periods.len().max(self.steps.len()) <= MOST_TERMS,
            Setting,
            "there are over {MOST_TERMS} periods or steps; give fewer, or fit the series in parts"
        );
        if self.rate { self.check_rate() } else { Ok(()) }
    }

    fn check_rate(&self) -> Result<()> {
        ensure!(
            self.noise == Noise::Independent,
            Setting,
            "a rate finds its own kind of noise, AR(1) among them; drop the AR(1) setting (--ar1)"
        );
        ensure!(
            self.wrapping.is_flat(),
            Setting,
            "a rate runs along a time that does not wrap; drop --wrap and --sphere, or give the period as that of a cycle (--period)"
        );
        ensure!(
            !self.response.is_reweighted(),
            Setting,
            "a rate is not fitted to counts or a fraction as such; drop the response (--response) for the rate in y's own unit"
        );
        ensure!(
            self.max_centres.is_none() && self.max_error.is_none(),
            Setting,
            "the model of a rate is a line, with no centres to drop; leave out --max-centres and --max-error"
        );
        Ok(())
    }

    pub(crate) fn finds(&self, kind: Find) -> bool {
        self.find.contains(&kind)
    }

    /// Whether the model must differ from the plain one, whatever the data show.
    pub(crate) fn is_told_of_structure(&self) -> bool {
        !(self.periods.is_empty() && self.steps.is_empty() && self.response == Response::Real)
    }

    pub(crate) fn working_cap(&self) -> usize {
        self.max_centres.unwrap_or(0).clamp(DEFAULT_CAP, HIGHEST_CAP)
    }

    pub(crate) fn trimming_tolerance(&self) -> f64 {
        self.tolerance.map_or(MOST_TRIMMED, |tolerance| tolerance.min(MOST_TRIMMED))
    }

    /// How much of the fit its model keeps, before any cut that is [wanted](Self::wanted).
    pub(crate) fn fidelity(&self) -> Fidelity {
        match self.tolerance {
            Some(0.0) => Fidelity::Exact,
            None if self.wanted().is_none() => Fidelity::Usual,
            _ => Fidelity::Close,
        }
    }

    /// The size or the error that the user has asked for, if any.
    pub(crate) fn wanted(&self) -> Option<Wanted> {
        let tolerance = self.tolerance.filter(|&tolerance| tolerance > MOST_TRIMMED);
        let order = if self.even_centres { Order::Position } else { Order::Information };
        let is_asked = self.max_centres.is_some() || self.max_error.or(tolerance).is_some();
        is_asked.then_some(Wanted { centres: self.max_centres, error: self.max_error, tolerance, order })
    }
}
