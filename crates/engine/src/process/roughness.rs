//! Local roughness: where the fine scales act.
//!
//! A scale's part of the function is multiplied by `exp(g u(x))`, for a field `u`. The share `g` is 0 for the coarse
//! scales and rises to 1 in [`RAMP`] even steps. The kernel stays positive definite for any `u`.

use super::field::{Field, chained};
use ndarray::{Array1, ArrayView2};

/// Four scales are two octaves of length.
pub(crate) const RAMP: i32 = 4;

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Roughness {
    pub field: Field,
    /// The finest scale that is alike everywhere. It is negative if there is none.
    pub onset: i32,
}

/// How many steps up the ramp a scale lies.
#[inline(always)]
pub(crate) fn steps_up(scale: usize, onset: i32) -> i32 {
    (scale as i32 - onset).clamp(0, RAMP)
}

/// The factor for each step up the ramp, where the field has these values.
pub(crate) fn gains(field: &Array1<f64>) -> Vec<f64> {
    field.iter().map(|value| (value / f64::from(RAMP)).exp()).collect()
}

impl Roughness {
    /// The factor on the scales that lie so many `steps` up, at each point, differentiated along up to two x columns.
    pub(super) fn factors(&self, x: ArrayView2<f64>, steps: i32, along: &[usize]) -> Array1<f64> {
        let share = f64::from(steps) / f64::from(RAMP);
        let (Some(&a), Some(&b)) = (along.first(), along.last()) else { return (share * self.field.at(x)).exp() };
        let factor =
            |jet: [f64; 4]| chained(jet, [1.0, share, share * share].map(|part| part * (share * jet[0]).exp()));
        self.field.jets(x, (a, b)).into_iter().map(|jet| factor(jet)[2 * along.len() - 1]).collect()
    }
}
