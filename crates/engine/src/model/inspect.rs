//! What the charts and the command need of a model, and users do not. As methods, these would be public in `hiernet`.

use super::{Found, Model, Scales};
use crate::evidence::Extent;
use crate::numeric::geometry;
use crate::process::response::{Response, nearest_turn};
use hiernet_data::dataset::{Dataset, Weighting};
use hiernet_data::error::{Error, Result};
use hiernet_data::polygons::Polygons;
use hiernet_data::source::Chunk;
use ndarray::{Array1, ArrayView1, ArrayView2, Axis, Zip, aview1};

pub use super::diagnose::{autocorrelation, neighbour_order};
pub use super::reach::reach_warning;

/// The centres as the model holds them, which spares the time of ranking them.
pub fn unranked_centres(model: &Model) -> ArrayView2<'_, f64> {
    model.fitted.function().centres()
}

/// The y observed at each of those.
pub fn unranked_values(model: &Model) -> ArrayView1<'_, f64> {
    model.values.view()
}

/// If an x column is taken in logarithms, the knee of its axis `asinh(x / knee)`.
pub fn knee(model: &Model, axis: usize) -> Option<f64> {
    model.fitted.function().kernel().space.knee(axis)
}

/// Whether the per-scale table is that of several components.
pub fn are_of_sum(scales: &Scales) -> bool {
    scales.are_of_sum()
}

/// Whether the model's parts add up, where others' multiply.
pub fn is_additive(model: &Model) -> bool {
    model.summary.response.is_linear()
}

/// The x columns that run east and north.
pub fn map_axes(model: &Model) -> Result<[usize; 2]> {
    model.map_axes()
}

/// Whether each point lies in the polygons.
pub fn lie_in(model: &Model, x: ArrayView2<f64>, polygons: &Polygons) -> Result<Vec<bool>> {
    model.lie_in(x, polygons)
}

/// The error that says why the model has no such thing.
pub fn refusal(model: &Model, what: &str) -> Error {
    model.refusal(what)
}

/// Each row's residual over the standard deviation of its noise, by its own weight too. `fitted` is the mean there.
pub fn standardised_residuals(model: &Model, data: &Dataset, fitted: &Array1<f64>) -> Result<Array1<f64>> {
    Ok((&data.y() - fitted) * deviations(model, data)?.mapv(geometry::rate))
}

fn deviations(model: &Model, data: &Dataset) -> Result<Array1<f64>> {
    let noise = model.noise(data.x())?;
    let Some(weights) = data.weights() else { return Ok(noise) };
    Ok(match (data.layout().weighting, model.summary.response) {
        (Weighting::Known, Response::Fraction) => weights.recip().sqrt(),
        (Weighting::Known, Response::Real | Response::Degrees) if model.scatter.extra > 0.0 => {
            (weights.recip() + model.scatter.extra).sqrt()
        }
        _ => noise * (Extent::of(Chunk::of(data)).typical_weight() / &weights).sqrt(),
    })
}

/// A model of directions as one of a real y that runs on through north, with its data in the turns nearest to that.
pub fn unwound(model: &Model, data: Option<&Dataset>) -> (Model, Option<Dataset>) {
    let function = model.fitted.function();
    let near = |x: ArrayView2<f64>, y: ArrayView1<f64>| {
        Zip::from(y).and(&function.mean(x, None)).map_collect(|&y, &mean| nearest_turn(y, mean))
    };
    let mut unwound = model.clone();
    (unwound.summary.response, unwound.values) = (Response::Real, near(function.centres(), model.values.view()));
    for found in &mut unwound.summary.found {
        let Found::Outliers { rows, .. } = found else { continue };
        rows.iter_mut().for_each(|row| row.y = near(aview1(&row.x).insert_axis(Axis(0)), aview1(&[row.y]))[0]);
    }
    (unwound, data.map(|data| data.clone().with_y(near(data.x(), data.y()))))
}
