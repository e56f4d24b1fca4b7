//! A model as maps: its mean, hatched where the data say little, and its standard error.

use super::sections::Plane;
use super::structure_charts::with_outliers;
use crate::model::Model;
use hiernet_data::error::Result;
use hiernet_data::text::significant;
use hiernet_draw::colours::{ColourScale, Colours};
use hiernet_draw::figure::Figure;
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Style};
use hiernet_engine::inspect::unranked_centres;
use hiernet_engine::{Response, quantile};
use ndarray::{Array1, ArrayView2, s};

/// The points along each side of a map of the mean, and of one of its error, which is slower and smoother.
const SIDES: (usize, usize) = (300, 160);
/// The usual values and errors are taken from no more than this many centres.
const SAMPLED: usize = 300;

fn some_centres(model: &Model) -> ArrayView2<'_, f64> {
    let centres = unranked_centres(model);
    centres.slice_move(s![..;centres.nrows().div_ceil(SAMPLED), ..])
}

/// A heat map of the mean, in the colours that suit it.
pub(super) fn mean(model: &Model, plane: &Plane) -> Result<Panel> {
    let (values, colours) =
        (model.predict(&plane.points)?, ColourScale::new(label::of_column(&model.summary().layout.y)));
    let colours = match model.summary().response {
        Response::Degrees => colours.colours(Colours::Cyclic).range(0.0, 360.0),
        // Far from the data a fit may cross zero though they do not.
        _ => colours.signed_if_needed(&model.predict(some_centres(model))?),
    };
    Ok(plane.heat(&values, colours))
}

/// The standard error past which the data say little: twice the usual one among them, but at least a quarter of the
/// map's standard deviation, since below that the 95% interval spans less than the map's own ups and downs.
fn large_error(model: &Model, means: &Array1<f64>) -> Result<f64> {
    let errors = model.interval(some_centres(model), 0.95)?.std_error;
    Ok((2.0 * quantile(&mut errors.to_vec(), 0.5)).max(means.std(0.0) / 4.0))
}

pub(super) fn maps(model: &Model) -> Result<Figure> {
    let plane = Plane::map(model, SIDES.0)?;
    let [across, up] = plane.axes;
    let (mean, title) = (mean(model, &plane)?, |name: &str| format!("{name}{}", label::verbatim(&plane.section)));
    let with_outliers = |panel: Panel| with_outliers(panel, model, |row| (row.x[across], row.x[up]));
    if !model.has_intervals() {
        return Ok(Figure::new([with_outliers(mean.title(title("mean")))]));
    }
    let (coarse, centres) = (Plane::map(model, SIDES.1)?, unranked_centres(model));
    let band = model.interval(&coarse.points, 0.95)?;
    let limit = large_error(model, &band.mean)?;
    let hatching = Style::new(Colour::BLACK).label(format!("standard error over {}", significant(limit, 2)));
    let excess = &band.std_error - limit;
    let mean =
        if excess.iter().any(|&excess| excess > 0.0) { mean.hatch(coarse.field(&excess), hatching) } else { mean };
    let name = label::of_column(&model.summary().layout.y.clone().with_long_name("standard error"));
    let errors = coarse.heat(&band.std_error, ColourScale::new(name).warm()).title("standard error");
    let kept = Style::new(Colour::SKY).size(if centres.nrows() > 300 { 0.55 } else { 1.0 }).label("kept points");
    // A local model keeps so many points that they would hide the map.
    let errors =
        if model.is_local() { errors } else { errors.points(centres.column(across), centres.column(up), kept) };
    Ok(Figure::new([with_outliers(mean.title(title("mean"))), errors]))
}
