//! Where a model of the paper's method cannot be trusted.

use super::Model;
use super::summary::Method;
use crate::numeric::geometry::Coordinates;
use ndarray::ArrayView2;

/// For the paper's method, a warning if some points lie over half a kernel length from every
/// centre, or over a tenth of one outside the data. Its mean and band both fall to zero there.
pub fn reach_warning(model: &Model, x: ArrayView2<f64>) -> Option<String> {
    if model.summary.method != Method::Paper || x.ncols() != model.dimension() {
        return None;
    }
    let (rates, centres) =
        (&model.fitted.function().kernel().space.rates, Coordinates::new(model.fitted.function().centres()));
    let mut distances = vec![0.0; model.summary.centres];
    let far = x.rows().into_iter().find(|point| {
        let mut axes = point.iter().zip(&model.summary.bounds).zip(rates);
        centres.squared_distances(|a| point[a], rates, &mut distances);
        axes.any(|((v, (low, high)), rate)| (low - v).max(v - high) * rate > 0.1) || distances.iter().all(|&d| d > 0.25)
    })?;
    let place: Vec<String> =
        far.iter().zip(&model.summary.layout.x).map(|(&v, c)| format!("{} = {}", c.name(), c.format(v))).collect();
    Some(format!(
        "some points (the first is {}) lie far from the centres, where the paper's method gives wrong means and bands that are too narrow; use the multiscale method in gaps and past the ends",
        place.join(", ")
    ))
}
