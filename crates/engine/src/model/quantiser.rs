//! How finely each kind of number in a model is kept.

use super::Model;
use super::block::row_unit;
use super::small_print::DIGITS;
use super::stored_sites::MOST_NOISE_BITS;
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::numeric::round::{power_of_two_below, to_bits, to_step};
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations};
use crate::solve::{Added, Expansion, Points, Seen};
use ndarray::{Array1, Array2};

/// A Cholesky factor with each row rounded to this many bits of its diagonal.
pub(super) fn rounded_factor(factor: &Array2<f64>, bits: i32) -> Array2<f64> {
    let steps = factor.diag().mapv(row_unit) * 2f64.powi(-bits);
    let mut rounded = linalg::copy(factor.view());
    rounded
        .columns_mut()
        .into_iter()
        .for_each(|mut column| column.zip_mut_with(&steps, |value, &step| *value = to_step(*value, step)));
    rounded
}

/// How much of a fit its model must keep.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fidelity {
    /// All of it, with the whole factor wherever variances would not be exact.
    Exact,
    /// All the sites of a local fit, and the standard errors of a dense one to a few percent.
    Close,
    /// All but about 1% of its error.
    Usual,
}

/// How finely a model's numbers are kept.
#[derive(Clone, Copy)]
pub(super) struct Quantiser {
    /// How far rounding may move the mean, in units of y.
    pub shift: f64,
    /// The bits of a variance.
    pub bits: i32,
    /// The part by which rounding may change a standard error that comes from the terms, or the noise.
    pub doubt: f64,
    /// The same for a term's own standard error, which the summary states too.
    pub own_doubt: f64,
    /// The digits of the per-scale table and of the curve, which are only for reading.
    pub digits: Option<usize>,
}

impl Quantiser {
    /// For the default model, whose standard errors move by about 1%.
    pub const COARSE: Self = Self { shift: 0.0, bits: 4, doubt: 0.04, own_doubt: 0.02, digits: Some(DIGITS) };
    /// For any other, whose standard errors hardly move.
    pub const FINE: Self = Self { shift: 0.0, bits: MOST_NOISE_BITS, doubt: 1e-4, own_doubt: 1e-8, digits: None };

    /// The mean moves far less than any standard error, which is at least about the noise of the best centre.
    pub fn of(fidelity: Fidelity, sigma: f64, variances: &Array1<f64>) -> Self {
        let least = variances.fold(1.0, |least, variance| variance.min(least));
        Self {
            shift: 1e-6 * sigma * least.sqrt(),
            ..if fidelity == Fidelity::Usual { Self::COARSE } else { Self::FINE }
        }
    }

    /// For a model that has lost this much already, to which rounding then adds a thousandth.
    pub fn beside(error: f64) -> Self {
        Self { shift: 0.04 * error, bits: 5, doubt: 0.05, own_doubt: 0.05, digits: Some(4) }
    }

    /// The same, but fine enough to keep the standard errors that come from the terms.
    pub fn for_errors(self) -> Self {
        Self { doubt: 1e-3, own_doubt: 1e-3, ..self }
    }

    /// The step of a value. Rounding to it leaves an error of under a third of it.
    pub fn step(self) -> f64 {
        power_of_two_below(3.0 * self.shift)
    }

    pub fn variances(self, variances: &Array1<f64>) -> Array1<f64> {
        variances.mapv(|variance| to_bits(variance, self.bits).clamp(Sites::NOISE_RANGE.0, Sites::NOISE_RANGE.1))
    }

    /// The errors of all the coefficients add up in the mean.
    pub fn expansion(self, mut expansion: Expansion) -> Expansion {
        let reaches =
            expansion.kernel.diagonal(expansion.centres.view()) * (expansion.coefficients.len() as f64).sqrt();
        let step = |reach: f64| power_of_two_below(3.0 * self.shift / reach);
        expansion
            .coefficients
            .zip_mut_with(&reaches, |coefficient, &reach| *coefficient = to_step(*coefficient, step(reach)));
        expansion
    }

    /// The factor of the terms' precision, by the coarsest step that keeps their standard errors.
    fn factor(self, factor: &Array2<f64>) -> Array2<f64> {
        const BITS: std::ops::Range<i32> = 3..48;
        const CANCELLING: f64 = 8.0;
        let errors = |factor: &Array2<f64>| linalg::inverse(factor).diag().sqrt();
        let exact = errors(factor);
        let is_close = |rounded: &Array2<f64>| {
            // The changes in one row are of mixed signs, and mostly cancel in any one standard error.
            let change = linalg::solve_lower(factor, linalg::copy((rounded - factor).view()));
            linalg::row_squares(change.view()).iter().all(|square| square.sqrt() <= CANCELLING * self.doubt)
                && (errors(rounded) / &exact).iter().all(|ratio| (ratio - 1.0).abs() <= self.own_doubt)
        };
        let close = BITS.map(|bits| rounded_factor(factor, bits)).find(is_close);
        close.unwrap_or_else(|| factor.clone())
    }

    pub fn gains(self, gains: &Array1<f64>) -> Array1<f64> {
        gains.mapv(|gain| to_step(gain, power_of_two_below(self.doubt) / 4.0))
    }

    fn seen(self, seen: &Seen) -> Seen {
        let step = power_of_two_below(self.doubt);
        match seen {
            Seen::Gains(gains) => Seen::Gains(self.gains(gains)),
            Seen::Columns(columns) => {
                let mut columns = linalg::copy(columns.view());
                for mut column in columns.columns_mut() {
                    let unit = power_of_two_below(column.abs().fold(0.0, |most, value| value.max(most)));
                    column.mapv_inplace(|value| to_step(value, step * unit));
                }
                Seen::Columns(columns)
            }
        }
    }

    pub fn points(
        self,
        expansion: Expansion,
        variances: &Array1<f64>,
        added: Option<(Array2<f64>, Seen)>,
        lost: f64,
    ) -> Points {
        let added = added.map(|(factor, seen)| (self.factor(&factor), self.seen(&seen)));
        Points::new(self.expansion(expansion), self.variances(variances), added, lost)
    }
}

impl Model {
    /// This model's kernel and terms on these observations.
    pub(super) fn local_on(&self, observations: Observations, quantiser: Quantiser) -> LocalPosterior {
        let function = self.fitted.function();
        let (affine, trend) = function.trend().split_after_first();
        let added = self.fitted.added_factor().map(|factor| Added { trend, factor: quantiser.factor(&factor) });
        let space = &function.kernel().space;
        let neighbourhood = Neighbourhood::for_detail(space, observations.values.len() as f64 / self.summary.edf);
        let local = LocalPosterior::unordered(function.kernel().clone(), affine, observations).within(neighbourhood);
        added.into_iter().fold(local, LocalPosterior::with_added)
    }
}
