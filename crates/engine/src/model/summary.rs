//! What a fit reports about itself.

use super::found::Found;
use super::rate::Rate;
use crate::evidence::Extent;
use crate::process::response::Response;
use crate::process::wrapping::Wrapping;
use crate::reduce::Loss;
use hiernet_data::dataset::Layout;
use serde::{Deserialize, Serialize};

/// The method that made a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// `Paper`: the best single scale.
    Paper,
    /// `Multiscale`: all scales together.
    Multiscale,
}

/// One scale of the paper's method: a row of its Table 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaperScale {
    /// The scale `s`.
    pub scale: usize,
    /// The kernel's squared length, `T / M^s`.
    pub epsilon: f64,
    /// The number of centres: the numerical rank of the kernel matrix.
    pub rank: usize,
    /// `1 - rank / n`.
    pub compression: f64,
    /// The least GCV found.
    pub cost: f64,
    /// The effective degrees of freedom, `tr U`.
    pub edf: f64,
    /// The order of the penalty along each x column.
    pub orders: Vec<usize>,
    /// The weight of the penalty along each x column, as in `B'B + nP`; 0 for a constant column.
    pub lambdas: Vec<f64>,
    /// Whether a lambda ended on a bound of its search.
    pub on_bound: bool,
}

/// One scale of the multiscale method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScaleShare {
    /// The scale `s`. In a sum of components, each counts its own from 0.
    pub scale: usize,
    /// Along each x column, the distance at which this Gaussian falls to 1/e; 0 for a constant column.
    pub lengths: Vec<f64>,
    /// The prior variance of this scale, in squared units of y.
    pub variance: f64,
    /// The standard deviation over the centres of the part of the fit that this scale carries.
    pub amplitude: f64,
    /// The effective degrees of freedom that this scale uses.
    pub edf: f64,
    /// The probability that this is the finest scale in the signal. In a sum it only marks the last of each component.
    pub probability: f64,
}

/// The per-scale table of either method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Scales {
    /// The competing scales of the paper's method.
    Paper(Vec<PaperScale>),
    /// The cooperating scales of the multiscale method.
    Multiscale(Vec<ScaleShare>),
}

impl Scales {
    /// Whether the rows are those of several components, each of which counts its scales from 0.
    pub(crate) fn are_of_sum(&self) -> bool {
        matches!(self, Self::Multiscale(rows) if rows.iter().skip(1).any(|row| row.scale == 0))
    }
}

/// The facts and diagnostics of a fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The method.
    pub method: Method,
    /// The number of rows, outliers included.
    pub n: usize,
    /// The convergence scale, or for the multiscale method the most probable finest scale.
    pub scale: usize,
    /// The number of representative points.
    pub centres: usize,
    /// `1 - centres / n`.
    pub compression: f64,
    /// The standard deviation of the noise; with weights, that of a row of geometric-mean weight.
    pub sigma: f64,
    /// The effective degrees of freedom of the fit.
    pub edf: f64,
    /// The degrees of freedom of the t intervals.
    pub residual_df: f64,
    /// The root mean square error in predicting each row from the others. It is exact for fixed
    /// settings when [`lag1`](Self::lag1) is present and the noise independent and not negligible;
    /// otherwise it is the GCV estimate.
    pub leave_one_out: f64,
    /// The correlation between the residuals of neighbouring rows (after whitening, with AR(1)
    /// noise). Absent when the rows were streamed.
    pub lag1: Option<f64>,
    /// With AR(1) noise, its correlation over the median time step.
    pub ar1: Option<f64>,
    /// For the multiscale method, what the reduction cost.
    pub loss: Option<Loss>,
    /// Whether the default reduction found that nearly every point is needed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub every_point_tells: bool,
    /// The columns of the data.
    pub layout: Layout,
    /// The least and the greatest x along each axis.
    pub bounds: Vec<(f64, f64)>,
    /// The per-scale table.
    pub scales: Scales,
    /// The structure that was found or given: cycles, steps, outliers and so on.
    #[serde(default)]
    pub found: Vec<Found>,
    /// What values y can take. For a positive response or counts, `sigma` and the other sizes here are those of its
    /// logarithm, and for a fraction those of its log odds.
    #[serde(default)]
    pub response: Response,
    /// The x columns that wrap around.
    #[serde(default, skip_serializing_if = "Wrapping::is_flat")]
    pub wrapping: Wrapping,
    /// The x columns, from 0, along which distances are those of the logarithm. Their lengths are in that too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub logarithmic: Vec<usize>,
    /// If rows at one x share an error, its standard deviation. `sigma` includes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shared_error: Option<f64>,
    /// In a sum of components over place and time, the x column that was taken as the time, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<usize>,
    /// The long-run rate, if the fit was asked for that (`Multiscale::rate`). The model is then a line with its
    /// terms. It has two centres and one idle scale, and `sigma` is all the noise about it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<Rate>,
    /// Reasons not to trust the fit, each with a remedy.
    pub warnings: Vec<String>,
}

/// The numbers from which a method starts its summary.
pub(crate) struct Outcome {
    pub scale: usize,
    pub centres: usize,
    pub sigma: f64,
    pub edf: f64,
    pub residual_df: f64,
    pub rss: f64,
    pub scales: Scales,
}

impl Summary {
    /// Records a cut to so many centres, which adds its loss to any earlier one. The errors are close to orthogonal, so
    /// their squares add.
    pub(super) fn lose(&mut self, centres: usize, loss: Loss) {
        let with_earlier = |earlier: Loss| Loss {
            rms: earlier.rms.hypot(loss.rms),
            standard_errors: earlier.standard_errors.hypot(loss.standard_errors),
            ..earlier
        };
        self.loss = Some(self.loss.map_or(loss, with_earlier));
        (self.centres, self.compression) = (centres, 1.0 - centres as f64 / self.n as f64);
        self.leave_one_out = self.leave_one_out.hypot(loss.rms);
    }

    pub(crate) fn new(layout: &Layout, extent: &Extent, outcome: Outcome) -> Self {
        let n = extent.count as f64;
        Self {
            method: if matches!(outcome.scales, Scales::Paper(_)) { Method::Paper } else { Method::Multiscale },
            n: extent.count,
            scale: outcome.scale,
            centres: outcome.centres,
            compression: 1.0 - outcome.centres as f64 / n,
            sigma: outcome.sigma,
            edf: outcome.edf,
            residual_df: outcome.residual_df,
            leave_one_out: (n * outcome.rss).sqrt() / (n - outcome.edf).max(1e-9),
            lag1: None,
            ar1: None,
            loss: None,
            every_point_tells: false,
            layout: layout.clone(),
            bounds: extent.bounds.clone(),
            scales: outcome.scales,
            found: Vec::new(),
            response: Response::Real,
            wrapping: Wrapping::default(),
            logarithmic: Vec::new(),
            shared_error: None,
            time: None,
            rate: None,
            warnings: Vec::new(),
        }
    }
}
