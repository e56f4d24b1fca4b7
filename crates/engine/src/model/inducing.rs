//! A model's centres, or inducing points: their ranks, and the rows that they stand for.

use super::Model;
use super::quantiser::Quantiser;
use super::summary::Method;
use crate::process::response::Response;
use crate::process::term::Trend;
use crate::reduce::{Curve, Independent, Order, Ranking, Target, independent_noise, standing_for};
use crate::solve::neighbours::{Observations, Thinned};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::sync::{Arc, OnceLock};

/// With this many degrees of freedom for each centre, a local fit is within a fifth of the noise of its
/// own values, which then stand for it.
const INTERPOLATING: f64 = 0.96;

/// How finely the values of a local model are kept.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// A power of two, or 0 for no rounding.
    Fixed(f64),
    /// This times the deviation of each centre's noise.
    Relative(f64),
}

/// How a model holds its centres.
#[derive(Clone, Debug)]
pub(crate) struct Inducing {
    /// For a dense multiscale model, the variance of each centre as an independent observation, in units of the noise's.
    pub variances: Option<Array1<f64>>,
    /// Whether they are in the order of their ranks. If not, they are ranked when that is first asked for.
    pub is_ranked: bool,
    /// A local model's values differ from what is [`expected`] by multiples of this.
    pub step: Step,
    /// For a model that was cut from a larger one, the error of fewer centres against that.
    pub curve: Curve,
    pub(super) ranked: Arc<OnceLock<Ranked>>,
}

impl Default for Inducing {
    fn default() -> Self {
        Self { variances: None, is_ranked: true, step: Step::Fixed(0.0), curve: Curve::new(), ranked: Arc::default() }
    }
}

/// The centres in the order of their ranks.
#[derive(Debug)]
pub(super) struct Ranked {
    pub ranking: Ranking,
    pub centres: Array2<f64>,
    pub values: Array1<f64>,
    pub coefficients: Array1<f64>,
}

/// What the y observed at some points suggest for the values of a local model there.
pub(super) fn expected(response: Response, trend: &Trend, x: ArrayView2<f64>, observed: &Array1<f64>) -> Array1<f64> {
    let linked = |y: f64| Some(response.link(y)).filter(|linked| linked.is_finite()).unwrap_or_default();
    observed.mapv(linked) - trend.at(x, None)
}

impl Model {
    /// The variance of each centre as an independent observation. Some old files, a rate and the paper's method have none.
    pub(super) fn variances(&self) -> Option<Array1<f64>> {
        if self.summary.rate.is_some() {
            return None;
        }
        if let Some(Thinned { kept, whole, .. }) = self.fitted.thinned() {
            let target = |sites: &Observations| {
                self.target(sites.x.view(), sites.values.clone(), independent_noise(sites).recip())
            };
            return Some(standing_for(&target(&kept.observations), &target(&whole.observations)));
        }
        let of_local = || Some(independent_noise(self.fitted.observations()?));
        let of_factor = || Some(Independent::new(self.fitted.dense()?, self.summary.edf).variances);
        self.inducing.variances.clone().or_else(of_local).or_else(of_factor)
    }

    /// The fit, less its trend, at points whose rows have this precision. Noise that the fit found does not
    /// make an error count less.
    pub(super) fn target(&self, x: ArrayView2<f64>, values: Array1<f64>, precision: Array1<f64>) -> Target {
        let mass = &precision * &self.scatter.variance(x);
        Target::new(self.fitted.function(), self.solver_sigma().powi(2), x, values, mass, precision)
    }

    pub(super) fn own_target(&self) -> Option<Target> {
        let function = self.fitted.function();
        let interpolates = self.is_local() && self.summary.edf >= INTERPOLATING * self.summary.centres as f64;
        let values =
            if interpolates { function.coefficients().to_owned() } else { function.process(function.centres()) };
        let variances = self.variances()?;
        let mut target = self.target(function.centres(), values, variances.recip());
        if !self.is_local() {
            // The default model has only these digits, and must rank its centres as a smaller one did.
            target.mass = self.scatter.variance(function.centres()) / Quantiser::COARSE.variances(&variances);
        }
        Some(target)
    }

    /// `None` if the centres are in that order already.
    pub(super) fn ranked(&self) -> Option<&Ranked> {
        let rank = || {
            let (function, target) =
                (self.fitted.function(), self.own_target().expect("unranked centres have variances"));
            let ranking = Ranking::new(&target, Order::Information, usize::MAX, 0.0);
            let centres = function.centres().select(Axis(0), &ranking.order);
            let [values, coefficients] =
                [self.values.view(), function.coefficients()].map(|all| all.select(Axis(0), &ranking.order));
            Ranked { ranking, centres, values, coefficients }
        };
        (!self.inducing.is_ranked).then(|| self.inducing.ranked.get_or_init(rank))
    }

    /// The size in y of a unit of the latent function, as a root mean square over the centres.
    pub(super) fn unit(&self) -> f64 {
        let response = self.summary.response;
        let squares = self.values.mapv(|y| response.steepness(response.link(y)).powi(2));
        squares.mean().map(f64::sqrt).filter(|&size| size > 0.0).unwrap_or(1.0)
    }

    pub(crate) fn refusal(&self, what: &str) -> Error {
        Error::Setting(match self.summary.method {
            _ if self.summary.rate.is_some() => {
                format!("the model of a rate is a line, with no {what}; fit without the rate (--rate)")
            }
            Method::Paper => format!("a model of the paper's method has no {what}; fit with the multiscale method"),
            Method::Multiscale => format!("this model holds too little for its {what}; fit it again"),
        })
    }

    /// A small data set that stands for all the rows: the centres, most informative first, each with a y and
    /// a sigma. Fitting it gives nearly this model, and so should any other tool that honours the sigmas.
    ///
    /// Each y sums up the rows around its centre, so it is not one that was observed. It holds any
    /// cycles and steps, but the points may be too few to show those again.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, ndarray::Array1};
    ///
    /// let x = Array1::<f64>::linspace(0.0, 6.0, 2000);
    /// let y = x.sin() + (400.0 * &x * &x).sin() / 20.0;
    /// let points = Multiscale::new().fit(&Dataset::new(x, y)?)?.model().weighted()?;
    /// assert!(points.len() < 100);
    /// let again = Multiscale::new().fit(&points)?;
    /// assert!((again.model().predict([2.0])?[0] - 2f64.sin()).abs() < 0.01);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    ///
    /// # Errors
    /// For a model of the paper's method or of a rate, or a mean-only one of format version 1.
    pub fn weighted(&self) -> Result<Dataset> {
        let (function, variances) =
            (self.fitted.function(), self.variances().ok_or_else(|| self.refusal("weighted points"))?);
        let (x, layout) = (function.centres(), &self.summary.layout);
        let mut y = match self.fitted.observations() {
            Some(_) => function.trend().at(x, None) + function.coefficients(),
            None => function.mean(x, None) + &variances * &function.coefficients(),
        };
        // Data without noise still need a sigma above zero.
        let least =
            (f64::EPSILON * y.abs().fold(0.0, |most, y| y.max(most))).max(hiernet_data::dataset::LARGEST.recip());
        let mut sigma = (variances.sqrt() * self.solver_sigma()).mapv(|sigma| sigma.max(least));
        y += &self.scatter.lift(x, None);
        sigma *= &y.mapv(|linked| self.summary.response.steepness(linked));
        y.mapv_inplace(|linked| self.summary.response.mean(linked));
        let points = Dataset::new(x, y)?.with_sigma(sigma)?.with_names(layout.x.clone(), layout.y.clone())?;
        Ok(self.ranked().map_or_else(|| points.clone(), |ranked| points.select(&ranked.ranking.order)))
    }
}
