//! A model on the leading centres of another.

use super::Model;
use super::inducing::Inducing;
use super::quantise::faithful_cut;
use super::quantiser::Quantiser;
use crate::evidence::Sites;
use crate::process::noise::Correlation;
use crate::reduce::{Cut, Full, Limits, Loss, Order, Variance};
use crate::solve::neighbours::Observations;
use crate::solve::{Expansion, Seen};
use hiernet_data::error::{Error, Result};
use ndarray::{Axis, s};

/// A cut of up to this many centres, which moves the mean by under this many standard errors, may keep a factor.
/// A greater loss outweighs any error in the variances.
const MOST_CORRELATED: usize = 200;
const SLIGHT_LOSS: f64 = 0.3;

/// How small a model is wanted. The cap on centres overrules the others, and of those both must hold.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub centres: Option<usize>,
    /// The root mean square change in the fit, in units of y.
    pub error: Option<f64>,
    /// The same in standard errors, and the fraction that the variance may gain.
    pub tolerance: Option<f64>,
    pub order: Order,
}

/// What a cut has done to the standard errors.
#[derive(PartialEq)]
enum Bands {
    Unchanged,
    /// They changed, though the mean hardly did.
    Spoilt,
    /// The mean moved, and they allow for it.
    Widened,
}

impl Model {
    /// The fit at its centres, and at a sample of its `rows` unless its centres are all of them.
    fn full<'a>(&self, rows: Option<&Sites>) -> Option<Full<'a>> {
        let centres = self.own_target()?;
        let rows = rows.filter(|_| self.fitted.local().is_none()).map(|rows| {
            let precision = (&rows.noise * &self.scatter.variance(rows.x.view())).recip();
            self.target(
                rows.x.view(),
                self.fitted.function().process(rows.x.view()),
                centres.precision.sum() / precision.sum() * precision,
            )
        });
        Some(Full { centres, rows, plain: None })
    }

    fn limits(&self, wanted: Wanted, typical_variance: f64) -> Limits {
        let by_tolerance = wanted.tolerance.map(|tolerance| tolerance * self.solver_sigma() * typical_variance.sqrt());
        let allowed = wanted.error.map(|error| error / self.unit()).into_iter().chain(by_tolerance).reduce(f64::min);
        // What was lost already counts against it, and so does a little for rounding.
        let spent = self.summary.loss.map_or(0.0, |loss| loss.rms);
        Limits {
            centres: wanted.centres.unwrap_or(usize::MAX),
            error: allowed.map_or(0.0, |allowed| (0.99 * allowed * allowed - spent * spent).max(0.0).sqrt()),
            variance: wanted.tolerance.map(|tolerance| Variance { full: typical_variance, growth: 1.0 + tolerance }),
        }
    }

    /// `standard_error` is the typical one of this model.
    fn cut_to(mut self, cut: Cut, standard_error: f64) -> (Self, Bands) {
        let Cut { selected, x, values, variances, dense, gains, error, curve } = cut;
        let (quantiser, ratio) = (Quantiser::beside(error), |a: f64, b: f64| if b > 0.0 { a / b } else { 0.0 });
        let earlier = self.summary.loss.map_or(0.0, |loss| loss.rms);
        let loss =
            Loss { from_centres: self.summary.centres, rms: error, standard_errors: ratio(error, standard_error) };
        self.summary.lose(selected.len(), loss);
        let lost = ratio(earlier.hypot(error), self.solver_sigma()).powi(2);
        self.values = self.values.select(Axis(0), &selected);
        let mut bands = Bands::Widened;
        if let Some(dense) = dense {
            let mut trend = self.fitted.function().trend().clone();
            let correction = &dense.expansion.trend.coefficients;
            trend.coefficients.slice_mut(s![..correction.len()]).scaled_add(1.0, correction);
            let (expansion, factor) = (Expansion { trend, ..dense.expansion }, self.fitted.added_factor());
            let points = |quantiser: Quantiser, seen: Option<Seen>| {
                let added = factor.clone().map(|factor| (factor, seen.unwrap_or_else(|| Seen::Gains(gains.clone()))));
                quantiser.points(expansion.clone(), &variances, added, lost)
            };
            let full = self
                .fitted
                .dense()
                .filter(|_| error <= SLIGHT_LOSS * standard_error && selected.len() <= MOST_CORRELATED);
            let faithful = full.map(|full| faithful_cut(full, |seen| points(quantiser.for_errors(), seen)));
            bands = faithful
                .as_ref()
                .map_or(Bands::Widened, |points| if points.is_some() { Bands::Unchanged } else { Bands::Spoilt });
            let points = faithful.flatten().unwrap_or_else(|| points(quantiser, None));
            self.inducing = Inducing { variances: Some(points.variances.clone()), ..Inducing::default() };
            self.fitted = points.into();
        } else {
            let observations = Observations { x, values, noise: variances, correlation: Correlation::Independent };
            self = self.with_local(observations, quantiser, Some(gains), lost);
        }
        self.inducing.curve = curve.into_iter().map(|(points, error)| (points, error.hypot(earlier))).collect();
        (self.with_small_print(quantiser), bands)
    }

    /// The model on as few centres as are wanted, which may be all. `rows` are a sample of its data.
    pub(crate) fn smaller(self, wanted: Wanted, rows: Option<&Sites>) -> Result<Self> {
        if wanted.error.or(wanted.tolerance).is_none() && wanted.centres.is_none_or(|most| most >= self.summary.centres)
        {
            return Ok(self);
        }
        let plain = self.fitted.dense().map(|dense| dense.without_added().0);
        let full = Full { plain: plain.as_ref(), ..self.full(rows).ok_or_else(|| Error::breakdown("the reduction"))? };
        // The leverages add up to the degrees of freedom, which gives the mean variance over the rows.
        let typical_variance = self.summary.edf / full.centres.precision.sum();
        let terms = self.fitted.function().trend().split_after_first().1.terms;
        let standard_error = self.solver_sigma() * typical_variance.sqrt();
        let limits = self.limits(wanted, typical_variance);
        let cut = |order| {
            Ok::<_, Error>(full.cut(order, limits, &terms)?.map(|cut| self.clone().cut_to(cut, standard_error)))
        };
        let Some((model, bands)) = cut(wanted.order)? else { return Ok(self) };
        // With centres to spare for the mean, they are better spent where the doubt is greatest.
        if bands == Bands::Spoilt
            && wanted.order == Order::Information
            && wanted.error.or(wanted.tolerance).is_none()
            && let Some((mut other, Bands::Unchanged)) = cut(Order::Trimmed)?
        {
            other.inducing = Inducing { variances: other.inducing.variances, is_ranked: false, ..Inducing::default() };
            return Ok(other);
        }
        Ok(model)
    }
}
