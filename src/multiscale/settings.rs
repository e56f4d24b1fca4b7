//! The settings of the multiscale method.

use crate::Result;
use crate::error::ensure;
use crate::progress::{Observer, Progress};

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
    pub(super) tolerance: f64,
    pub(super) max_centres: Option<usize>,
    pub(super) common_unit: bool,
    pub(super) noise: Noise,
    pub(super) observer: Observer,
}

impl Default for Multiscale {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            max_centres: None,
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
    /// summary reports what keeping fewer has cost. Left unset, a signal that needs a thousand
    /// centres or more may get a [local](crate::Model::is_local) model, which keeps every point.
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

    pub(super) fn working_cap(&self) -> usize {
        self.max_centres.unwrap_or(0).max(DEFAULT_CAP)
    }

    /// Whether the user has asked for a smaller model than the default.
    pub(super) fn asks_for_few_centres(&self) -> bool {
        self.max_centres.is_some() || self.tolerance > DEFAULT_TOLERANCE
    }
}
