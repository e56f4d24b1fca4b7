//! A fitted model: predictions, intervals and its file.

mod average;
mod band;
mod block;
mod details;
mod diagnose;
mod file;
mod fit;
mod found;
mod gridded;
mod inducing;
mod joint;
mod latent;
mod linked;
mod noise_shape;
mod pack;
mod quantise;
mod query;
mod region;
mod scatter;
mod smaller;
mod stored;
mod stored_field;
mod stored_scatter;
mod stored_spread;
mod stored_terms;
mod summary;
mod trade_off;

pub use average::{Average, MAX_AVERAGED_POINTS};
pub use block::MAX_MODEL_BYTES;
#[cfg(feature = "figures")]
pub(crate) use diagnose::autocorrelation;
pub(crate) use diagnose::neighbour_order;
pub use file::FORMAT_VERSION;
pub use fit::Fit;
pub use found::{Found, Offset, Outlier};
pub(crate) use gridded::band_names;
pub use joint::MAX_JOINT_POINTS;
pub(crate) use noise_shape::NoiseShape;
pub use query::Query;
pub use region::MAX_GRID_POINTS;
pub(crate) use scatter::{NoiseMap, Scatter};
pub(crate) use smaller::Wanted;
pub(crate) use summary::Outcome;
pub use summary::{Method, PaperScale, ScaleShare, Scales, Summary};
pub use trade_off::{Cost, TradeOff};

use crate::process::part::Part;
use crate::process::response::Response;
use crate::solve::Fitted;
use hiernet_data::convert::IntoPoints;
use hiernet_data::dataset::check_values;
use hiernet_data::error::{Result, ensure};
use inducing::Inducing;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// A fitted function with its uncertainty. It predicts without the data.
///
/// ```
/// use hiernet::{Dataset, Multiscale, ndarray::Array1};
///
/// let x = Array1::<f64>::linspace(0.0, 6.0, 60);
/// let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
/// let model = Multiscale::new().fit(&Dataset::new(x, y)?)?.into_model();
/// let band = model.interval([1.0, 2.0], 0.95)?;
/// assert!(band.lower[0] < 1f64.sin() && 1f64.sin() < band.upper[0]);
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) summary: Summary,
    pub(crate) fitted: Fitted,
    /// The observed y at each centre.
    pub(crate) values: Array1<f64>,
    inducing: Inducing,
    pub(crate) scatter: Scatter,
    /// The parts that queries answer for, if not all.
    parts: Option<Vec<Part>>,
}

impl Model {
    pub(crate) fn new(summary: Summary, fitted: Fitted, values: Array1<f64>) -> Self {
        Self { summary, fitted, values, inducing: Inducing::default(), scatter: Scatter::default(), parts: None }
    }

    /// The model of some parts alone, with their own uncertainty. It answers every query, so the slope of
    /// the trend and the scales is a rate without the season. For a positive response or counts the parts
    /// multiply, and without the trend they give a factor. For a fraction they give a factor on the odds.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, Part, ndarray::Array1};
    ///
    /// let year = Array1::<f64>::linspace(2000.0, 2012.0, 200);
    /// let y = 3.0 * &year + 5.0 * (std::f64::consts::TAU * &year).sin() + (7.0 * &year * &year).sin() / 5.0;
    /// let model = Multiscale::new().fit(&Dataset::new(year, y)?)?.into_model();
    /// let rate = model.part([Part::Trend, Part::Scales])?.derivative([2005.0], 0, 0.95)?;
    /// assert!((rate.mean[0] - 3.0).abs() < 0.1);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If no part is named, or the model is of the paper's method, which has none.
    pub fn part(&self, parts: impl IntoIterator<Item = Part>) -> Result<Self> {
        let wanted: Vec<Part> = parts.into_iter().collect();
        ensure!(!wanted.is_empty(), Setting, "no part was named; give any of trend, scales, cycles and steps");
        ensure!(
            self.summary.method == Method::Multiscale,
            Setting,
            "a model of the paper's method has no parts; fit with the multiscale method"
        );
        let parts: Vec<Part> =
            Part::ALL.into_iter().filter(|&part| wanted.contains(&part) && self.shows(part)).collect();
        Ok(Self { parts: (parts.len() < Part::ALL.len()).then_some(parts), ..self.clone() })
    }

    /// The standard deviation of a new observation about the mean at each point, for a row of typical weight.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn noise(&self, x: impl IntoPoints) -> Result<Array1<f64>> {
        let x = self.checked(x)?;
        let variance = self.scatter.variance(x.view()) * self.summary.sigma.powi(2);
        Ok(match self.summary.response {
            Response::Real | Response::Degrees => variance.sqrt(),
            Response::Positive => self.predict(&x)? * variance.mapv(linked::relative_deviation),
            Response::Fraction => self.share_variance(&self.latent().mean(x.view(), None)).sqrt(),
            Response::Counts => self.predict(&x)?.mapv(|mean| (mean + self.scatter.extra * mean * mean).sqrt()),
        })
    }

    /// The standard deviation of each row's noise, by its own weight too.
    #[cfg(feature = "figures")]
    pub(crate) fn deviations(&self, data: &hiernet_data::dataset::Dataset) -> Result<Array1<f64>> {
        let (Some(weights), noise) = (data.weights(), self.noise(data.x())?) else { return self.noise(data.x()) };
        let typical = crate::evidence::Extent::of(hiernet_data::source::Chunk::of(data)).typical_weight();
        Ok(match (data.layout().weighting, self.summary.response) {
            (hiernet_data::dataset::Weighting::Known, Response::Fraction) => weights.recip().sqrt(),
            (hiernet_data::dataset::Weighting::Known, Response::Real | Response::Degrees)
                if self.scatter.extra > 0.0 =>
            {
                (weights.recip() + self.scatter.extra).sqrt()
            }
            _ => noise * (typical / &weights).sqrt(),
        })
    }

    /// The facts and diagnostics of the fit.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The number of x columns.
    pub fn dimension(&self) -> usize {
        self.summary.bounds.len()
    }

    /// The representative points (`X_t`), most informative first. Each is a point of the data.
    ///
    /// A multiscale model that was not cut down ranks them on the first call, which may take as long as its fit.
    pub fn centres(&self) -> ArrayView2<'_, f64> {
        self.ranked().map_or_else(|| self.fitted.function().centres(), |ranked| ranked.centres.view())
    }

    /// The y observed at each centre (`Y_t`). Where x repeats it is the weighted mean, or one of
    /// the rows if they were streamed.
    pub fn centre_values(&self) -> ArrayView1<'_, f64> {
        self.ranked().map_or(&self.values, |ranked| &ranked.values).view()
    }

    /// Whether the model predicts from the nearest of its centres, as it does if the signal has too much
    /// detail for a few thousand of them.
    pub fn is_local(&self) -> bool {
        self.fitted.local().is_some()
    }

    /// The weight of the kernel at each centre (`C_t`). A [local](Self::is_local) model finds its
    /// weights anew for each prediction, from these values: y less the trend and any other terms.
    pub fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.ranked().map_or_else(|| self.fitted.function().coefficients(), |ranked| ranked.coefficients.view())
    }

    /// The model with the same means and no intervals. Its file is smaller if this one holds a factor or the data's x.
    pub fn mean_only(&self) -> Self {
        Self { fitted: self.fitted.mean_only(), ..self.clone() }
    }

    /// Whether the model can give intervals, which one from [`mean_only`](Self::mean_only) cannot.
    pub fn has_intervals(&self) -> bool {
        !self.fitted.is_mean_only()
    }

    /// The fitted mean at each point.
    ///
    /// # Errors
    /// If the points have the wrong number of columns or are not finite.
    pub fn predict(&self, x: impl IntoPoints) -> Result<Array1<f64>> {
        Ok(self.latent().mean(self.checked(x)?.view(), None).mapv(|linked| self.shown().mean(linked)))
    }

    /// The derivative of the fitted mean along x column `axis` (from 0); per day for dates. Steps add nothing to it.
    ///
    /// # Errors
    /// As [`predict`](Self::predict), or if there is no such column.
    pub fn slope(&self, x: impl IntoPoints, axis: usize) -> Result<Array1<f64>> {
        self.means(x, &Query::new().derivative(axis))
    }

    /// The part of the mean that each scale carries, one column for each, then the trend as a last
    /// column, with any cycles and steps. Each row sums to the mean. The paper's method has one scale
    /// and a trend of zero.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn components(&self, x: impl IntoPoints) -> Result<Array2<f64>> {
        let (x, latent) = (self.checked(x)?, self.latent());
        let mut parts = latent.function().components(x.view());
        if self.shown() == Response::Real {
            return Ok(parts);
        }
        parts.slice_mut(ndarray::s![.., -1]).scaled_add(1.0, &latent.lift(x.view(), None));
        Ok(linked::components(self.shown(), parts))
    }

    pub(crate) fn checked(&self, x: impl IntoPoints) -> Result<Array2<f64>> {
        let x = x.into_points();
        ensure!(
            x.ncols() == self.dimension(),
            Data,
            "the points have {} column(s) but the model has {}; give one point in each row",
            x.ncols(),
            self.dimension()
        );
        check_values("x", &x, x.ncols())?;
        if self.summary.wrapping.sphere {
            self.summary.wrapping.check_bounds(&crate::numeric::geometry::bounds(x.view()))?;
        }
        Ok(x)
    }
}
