//! Quantising a multiscale model to the form that its file holds, so that a reloaded one predicts exactly
//! as the saved one: a variance for each centre in place of the factor, and no more bits than matter.

use super::Model;
use super::inducing::{Inducing, Step, expected};
use super::quantiser::{Fidelity, Quantiser, rounded_factor};
use super::scatter::NoiseMap;
use super::summary::Scales;
use super::thin::{NEARLY_ALL, Uncut};
use crate::numeric::round::to_step;
use crate::numeric::{geometry, linalg};
use crate::reduce::{Independent, Yardstick, shared_noise};
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::{LocalPosterior, Observations, Summed};
use crate::solve::{Expansion, Fitted, Function, Points, Seen};
use ndarray::{Array1, Array2, Axis};
use std::cell::LazyCell;
use std::sync::Arc;

/// Variances stand in for the factor if they keep standard errors within the first log ratio. If not, the
/// noise's own factor is kept to the fewest of these bits that keep them within the second.
const FAITHFUL: (f64, f64) = (0.065, 0.04);
const NOISE_BITS: [i32; 7] = [4, 5, 6, 7, 9, 12, 20];

/// Points that were cut from a dense process with little loss, if they can keep its standard errors: by their variances,
/// or else with the factor of their noise. `points` makes them, with the terms as they are seen or else by their gains.
pub(super) fn faithful_cut(full: &DensePosterior, points: impl Fn(Option<Seen>) -> Points) -> Option<Points> {
    /// Dropping centres itself changes the standard errors a little, so this log ratio will do too.
    const MARGIN: f64 = 0.09;
    let (yardstick, independent) = (Yardstick::new(full).without_slope(), points(None));
    if yardstick.admits(&independent, FAITHFUL.0) {
        return Some(independent);
    }
    let (noise, seen) = shared_noise(full, &independent.expansion.centres)?;
    let factor = linalg::cholesky(noise)?;
    let with_bits =
        |bits| points(Some(Seen::Columns(seen.clone()))).with_noise_factor(Some(rounded_factor(&factor, bits)));
    let within = |margin| NOISE_BITS.into_iter().map(with_bits).find(|points| yardstick.admits(points, margin));
    within(FAITHFUL.1).or_else(|| within(MARGIN))
}

/// The same points with the terms' own columns, each times a gain, in place of what the centres saw of them, if that keeps
/// the standard errors.
fn by_gains(points: Points) -> Points {
    let with_gains = || {
        let Some((factor, Seen::Columns(seen))) = &points.added else { return None };
        let Expansion { centres, trend, .. } = &points.expansion;
        let own = trend.split_after_first().1.terms.features(centres.view(), None);
        let weighted = &own / &points.variances.view().insert_axis(Axis(1));
        let gains = (&weighted * seen).sum_axis(Axis(0)) / (weighted * own).sum_axis(Axis(0));
        let gains = Quantiser::COARSE.gains(&gains.mapv(|gain| if gain.is_finite() { gain } else { 0.0 }));
        let added = Some((factor.clone(), Seen::Gains(gains)));
        let other = Points::new(points.expansion.clone(), points.variances.clone(), added, points.lost)
            .with_noise_factor(points.noise_factor.clone());
        Yardstick::new(points.dense()?).admits(&other, FAITHFUL.1).then_some(other)
    };
    with_gains().unwrap_or(points)
}

impl Model {
    /// A local process on these observations, in place of the model's own. `self.values` must be theirs.
    pub(super) fn with_local(
        mut self,
        observations: Observations,
        quantiser: Quantiser,
        gains: Option<Array1<f64>>,
        lost: f64,
    ) -> Self {
        let (function, step) = (self.fitted.function(), quantiser.step());
        let expected = expected(self.summary.response, function.trend(), observations.x.view(), &self.values);
        let values = (&observations.values - &expected).mapv(|difference| to_step(difference, step)) + expected;
        let noise = self.scatter.rounded_noise(observations.x.view(), &observations.noise, quantiser.bits);
        let mut local = self.local_on(Observations { values, noise, ..observations }, quantiser);
        local.gains = gains.filter(|gains| !gains.is_empty()).map(|gains| quantiser.gains(&gains));
        local.lost = lost;
        (self.fitted, self.inducing) = (local.into(), Inducing { step: Step::Fixed(step), ..Inducing::default() });
        self
    }

    /// Rounds the noise map, and what is only for reading.
    pub(super) fn with_small_print(mut self, quantiser: Quantiser) -> Self {
        if let Some(NoiseMap::Fitted(logs, _)) = &mut self.scatter.map {
            let of_logarithm = Quantiser { shift: quantiser.doubt / 10.0, ..quantiser };
            *logs = Arc::new(of_logarithm.expansion(Expansion::clone(logs)));
        }
        quantiser.digits.inspect(|&digits| self.round_tables(digits));
        self
    }

    /// Sorted by x, in which order the centres pack best.
    fn quantised_local(mut self, local: &LocalPosterior, fidelity: Fidelity) -> Self {
        let order = geometry::sorted_order(local.centres());
        let sorted = local.observations.select(&order);
        self.values = self.values.select(Axis(0), &order);
        let quantiser = Quantiser::of(fidelity, self.solver_sigma(), &sorted.noise);
        let thinned = (fidelity == Fidelity::Usual).then(|| self.thinned(local, &sorted));
        self.summary.every_point_tells = matches!(thinned, Some(Err(Uncut::EveryPointTells)));
        thinned
            .and_then(Result::ok)
            .unwrap_or_else(|| self.with_local(sorted, quantiser, None, 0.0))
            .with_small_print(quantiser)
    }

    /// Its sites are sorted and their noise rounded already.
    fn quantised_sum(mut self, summed: &Summed, fidelity: Fidelity) -> Self {
        let Observations { x, values, noise, .. } = summed.observations.as_ref();
        let quantiser = Quantiser::of(fidelity, self.solver_sigma(), noise);
        let (step, expected) =
            (quantiser.step(), expected(self.summary.response, summed.trend(), x.view(), &self.values));
        let values = (values - &expected).mapv(|difference| to_step(difference, step)) + expected;
        // The patches make up for most of a change in the broad components.
        let broad =
            Quantiser { shift: quantiser.shift * if fidelity == Fidelity::Usual { 5e3 } else { 1.0 }, ..quantiser };
        self.fitted = summed.rounded(values, broad.expansion(summed.broad.clone()).coefficients).into();
        self.inducing = Inducing { step: Step::Fixed(step), ..Inducing::default() };
        self.with_small_print(quantiser)
    }

    fn quantised_dense(mut self, dense: &DensePosterior, fidelity: Fidelity) -> Self {
        let Scales::Multiscale(scales) = &self.summary.scales else { return self };
        let edf = scales.iter().map(|scale| scale.edf).sum::<f64>()
            + dense.expansion.trend.split_after_first().0.terms.len() as f64;
        let Independent { variances, correlated, seen: [seen, independent] } = Independent::new(dense, edf);
        let (quantiser, term_factor) =
            (Quantiser::of(fidelity, self.solver_sigma(), &variances), self.fitted.added_factor());
        let points = |quantiser: Quantiser, seen: &Array2<f64>| {
            let added = term_factor.clone().map(|factor| (factor, Seen::Columns(seen.clone())));
            quantiser.points(dense.expansion.clone(), &variances, added, dense.lost)
        };
        // Terms that the scales nearly mimic, as they do a step among many rows, need finer columns.
        let finer = (fidelity == Fidelity::Usual && term_factor.is_some())
            .then_some(Quantiser { doubt: Quantiser::FINE.doubt, ..quantiser });
        let yardstick = LazyCell::new(|| Yardstick::new(dense));
        let alone = || [quantiser].into_iter().chain(finer).map(|quantiser| points(quantiser, &independent));
        let with_factor = |noise: Array2<f64>| {
            let factor = linalg::cholesky(noise)?;
            let with = |quantiser, factor| points(quantiser, &seen).with_noise_factor(Some(factor));
            let is_faithful = |points: &Points| yardstick.admits(points, FAITHFUL.1);
            let quantiser = finer.filter(|_| !is_faithful(&with(quantiser, factor.clone()))).unwrap_or(quantiser);
            NOISE_BITS.into_iter().map(|bits| with(quantiser, rounded_factor(&factor, bits))).find(is_faithful)
        };
        let faithful_alone = || alone().find(|points| yardstick.admits(points, FAITHFUL.0));
        let points = match correlated {
            Some(_) if fidelity == Fidelity::Exact => None,
            // The errors of a sum's parts hang on how its centres' noise is correlated.
            Some(noise) if dense.expansion.kernel.is_sum() => with_factor(noise),
            Some(noise) => faithful_alone().or_else(|| with_factor(noise)),
            None => finer.and_then(|_| faithful_alone()).or_else(|| alone().next_back()),
        };
        let points = points.map(|points| if fidelity == Fidelity::Usual { by_gains(points) } else { points });
        self.fitted = points.map_or(self.fitted, Fitted::from);
        self.inducing.variances = Some(quantiser.variances(&variances));
        self.summary.every_point_tells = fidelity == Fidelity::Usual && self.summary.compression < 1.0 - NEARLY_ALL;
        self.with_small_print(quantiser)
    }

    pub(crate) fn quantised(mut self, fidelity: Fidelity) -> Self {
        let mut model = match self.fitted.clone() {
            Fitted::Local(local) if fidelity == Fidelity::Usual => {
                let rounded = self.in_few_digits(&local);
                self.fitted = rounded.clone().into();
                self.quantised_local(&rounded, fidelity)
            }
            Fitted::Local(local) => self.quantised_local(&local, fidelity),
            Fitted::Summed(summed) => self.quantised_sum(&summed, fidelity),
            Fitted::Dense(dense) => self.quantised_dense(&dense, fidelity),
            _ => return self,
        };
        if fidelity == Fidelity::Usual && model.is_local() {
            model.round_findings();
        }
        model.inducing.is_ranked = false;
        model
    }
}
