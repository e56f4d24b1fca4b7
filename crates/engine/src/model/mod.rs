//! A fitted model: predictions, intervals and its file.

mod average;
mod band;
mod binary;
mod block;
mod coder;
mod components;
mod details;
mod diagnose;
mod file;
mod fit;
mod found;
mod gridded;
mod groups;
mod inducing;
pub mod inspect;
mod joint;
mod latent;
mod linked;
mod noise_shape;
mod pack;
mod quantise;
mod quantiser;
mod query;
mod rate;
mod reach;
mod region;
mod scatter;
mod since;
mod small_print;
mod smaller;
mod stored;
mod stored_field;
mod stored_scatter;
mod stored_sites;
mod stored_spread;
mod stored_sum;
mod stored_terms;
mod summary;
mod thin;
mod trade_off;
mod view;
mod within;

pub use average::{Average, MAX_AVERAGED_POINTS};
pub use block::MAX_MODEL_BYTES;
pub(crate) use diagnose::{autocorrelation, neighbour_order};
pub use file::FORMAT_VERSION;
pub use fit::Fit;
pub use found::{Found, Offset, Outlier};
pub(crate) use gridded::band_names;
pub use joint::MAX_JOINT_POINTS;
pub(crate) use noise_shape::NoiseShape;
pub(crate) use quantiser::Fidelity;
pub use query::Query;
pub use rate::{Rate, RateNoise};
pub use region::MAX_GRID_POINTS;
pub(crate) use scatter::{NoiseMap, Scatter};
pub(crate) use smaller::Wanted;
pub(crate) use summary::Outcome;
pub use summary::{Method, PaperScale, ScaleShare, Scales, Summary};
pub use trade_off::{Cost, TradeOff};

use crate::process::part::Part;
use crate::process::response::Response;
use crate::solve::Fitted;
use hiernet_data::column::COMMON;
use hiernet_data::convert::IntoPoints;
use hiernet_data::dataset::check_values;
use hiernet_data::error::{Result, ensure};
use inducing::Inducing;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// A fitted function and its queries. Users reach it through `hiernet::Model`, so whatever is public here is public there.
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
    /// If they answer for the change since some time, that time.
    since: Option<f64>,
}

impl Model {
    pub(crate) fn new(summary: Summary, fitted: Fitted, values: Array1<f64>) -> Self {
        Self {
            summary,
            fitted,
            values,
            inducing: Inducing::default(),
            scatter: Scatter::default(),
            parts: None,
            since: None,
        }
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

    /// The facts and diagnostics of the fit.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The number of x columns, bar any covariates and groups.
    ///
    /// Points may go on with all the covariates, which are otherwise held at their means. They lie on the common curve
    /// unless they come from [`in_group`](Self::in_group).
    pub fn dimension(&self) -> usize {
        self.summary.layout.coordinates().len()
    }

    /// The representative points (`X_t`), most informative first. Each is a point of the data.
    ///
    /// A multiscale model that was not cut to a given size or error ranks them on the first call, which may take as long as its fit.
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
        self.fitted.observations().is_some()
    }

    /// The weight of the kernel at each centre (`C_t`). A [local](Self::is_local) model finds its
    /// weights anew for each prediction, from these values: y less the trend and any other terms.
    pub fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.ranked().map_or_else(|| self.fitted.function().coefficients(), |ranked| ranked.coefficients.view())
    }

    /// The model with the same means and no intervals.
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
        let mut parts = latent.components(x.view());
        if self.shown() == Response::Real {
            return Ok(parts);
        }
        parts.slice_mut(ndarray::s![.., -1]).scaled_add(1.0, &latent.lift(x.view(), None));
        Ok(linked::components(self.shown(), parts))
    }

    pub(crate) fn checked(&self, x: impl IntoPoints) -> Result<Array2<f64>> {
        let (x, layout) = (x.into_points(), &self.summary.layout);
        ensure!(
            [self.dimension(), layout.covariates().end, layout.x.len()].contains(&x.ncols()),
            Data,
            "the points have {} column(s) but the model has {}; give one point in each row",
            x.ncols(),
            self.dimension()
        );
        check_values("x", &x, x.ncols())?;
        if self.summary.wrapping.sphere {
            self.summary.wrapping.check_bounds(&crate::numeric::geometry::bounds(x.view()))?;
        }
        let x = self.completed(x);
        if let Some(column) = layout.groups() {
            let known = COMMON..layout.x[column].groups().map_or(0, <[String]>::len) as f64;
            ensure!(
                x.column(column).iter().all(|group| known.contains(group) && group.fract() == 0.0),
                Data,
                "a point's group is unknown to the model; make the points with Model::in_group"
            );
        }
        Ok(x)
    }
}
