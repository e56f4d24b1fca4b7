//! A model of two x columns as a surface, on a grid of `side` x `side` points.

use super::sections::Plane;
use crate::model::Model;
use hiernet_data::bounds::range;
use hiernet_data::error::Result;
use hiernet_data::prediction::Prediction;
use hiernet_draw::colours::ColourScale;
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Style};

fn colours(model: &Model) -> ColourScale {
    ColourScale::new(label::of_column(&model.summary().layout.y))
}

pub(super) fn mean(model: &Model, side: usize) -> Result<Panel> {
    let plane = Plane::new(model, side)?;
    Ok(plane.blank.clone().surface(plane.field(&model.predict(&plane.points)?), colours(model)))
}

/// The mean between translucent 95% confidence surfaces.
pub(super) fn banded(model: &Model, side: usize) -> Result<Panel> {
    let plane = Plane::new(model, side)?;
    let Prediction { mean, lower, upper, .. } = model.interval(&plane.points, 0.95)?;
    let (low, high) = range(lower.iter().chain(&upper).copied());
    let veil = Style::new(Colour(170, 170, 170)).opacity(0.25).label("95% confidence surfaces");
    let panel = plane.blank.clone().surface(plane.field(&mean), colours(model).range(low, high));
    Ok(panel.veil(plane.field(&lower), veil.clone()).veil(plane.field(&upper), veil))
}
