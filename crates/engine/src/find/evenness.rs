//! A quick look for any sign of roughness or of changing noise, which spares most fits the search for them.

use super::regression::Regression;
use crate::numeric::geometry::{patch_order, rate, spans};
use ndarray::Axis;

/// The errors are summed over patches of this many rows, and of four times more, and so on.
const LEAST_PATCH: usize = 4;
/// A sign is this many standard deviations of a statistic.
const SIGN: f64 = 3.0;

/// Whether the leave-one-out errors are alike everywhere in size, and nowhere run to one side.
pub(super) fn looks_even(regression: &Regression) -> bool {
    let x = regression.survey.rows.x.view();
    let order = patch_order(x, &spans(x).into_iter().map(rate).collect::<Vec<_>>());
    let errors = regression.errors().select(Axis(0), &order);
    let errors = (&errors / errors.std(0.0)).to_vec();
    let is_even_at = |size: usize| {
        let score =
            |patch: &[f64], of: fn(f64) -> f64| patch.iter().copied().map(of).sum::<f64>().powi(2) / patch.len() as f64;
        let count = errors.len().div_ceil(size) as f64;
        let in_size: f64 = errors.chunks(size).map(|patch| score(patch, |error| error * error - 1.0) / 2.0).sum();
        let to_one_side = errors.chunks(size).map(|patch| score(patch, |error| error)).fold(0.0, f64::max);
        in_size < count + SIGN * ((2.0 + 12.0 / size as f64) * count).sqrt()
            && to_one_side < 2.0 * count.ln() + SIGN * SIGN
    };
    std::iter::successors(Some(LEAST_PATCH), |size| Some(4 * size))
        .take_while(|&size| size < errors.len())
        .all(is_even_at)
}
