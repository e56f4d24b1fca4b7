//! What a fit found, on its charts: marks for steps and outliers, and the parts one above another.

use super::sections::{transect, varying};
use crate::model::Model;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use hiernet_draw::figure::{Figure, Size};
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Dash, Marker, Style};
use hiernet_engine::inspect::is_additive;
use hiernet_engine::{Found, Outlier, Part};
use ndarray::{Axis, aview1};
use std::collections::HashSet;

/// The height of each panel of the parts, and of the legend and labels below them, in millimetres.
const PART_HEIGHT: f64 = 34.0;
const FOOT_HEIGHT: f64 = 14.0;

pub(super) fn outliers(model: &Model) -> &[Outlier] {
    let listed = model.summary().found.iter().find_map(|found| match found {
        Found::Outliers { rows, .. } => Some(&rows[..]),
        _ => None,
    });
    listed.unwrap_or_default()
}

/// The data less the model's outliers.
pub(super) fn without_outliers(model: &Model, data: &Dataset) -> Result<Dataset> {
    let key = |x: &[f64], y: f64| x.iter().chain([&y]).map(|value| value.to_bits()).collect::<Vec<_>>();
    let out: HashSet<_> = outliers(model).iter().map(|row| key(&row.x, row.y)).collect();
    data.filter(|x, y| out.is_empty() || !out.contains(&key(&x.to_vec(), y)))
}

/// Dots the rows along an x column.
pub(super) fn with_data(panel: Panel, data: &Dataset, axis: usize) -> Panel {
    let style = Style::new(Colour(90, 90, 90)).opacity(0.65).size(if data.len() > 1500 { 0.7 } else { 1.1 });
    panel.points(data.x().column(axis), data.y(), style.label("data"))
}

/// Rings the outliers, at the places that `at` gives them.
pub(super) fn with_outliers(panel: Panel, model: &Model, at: impl Fn(&Outlier) -> (f64, f64)) -> Panel {
    let (x, y): (Vec<f64>, Vec<f64>) = outliers(model).iter().map(at).unzip();
    let size = if x.len() > 150 { 1.4 } else { 2.6 };
    if x.is_empty() {
        panel
    } else {
        panel.points(x, y, Style::new(Colour::PURPLE).marker(Marker::Ring).size(size).label("outliers, left out"))
    }
}

/// Marks the steps along an x column.
pub(super) fn with_steps(panel: Panel, model: &Model, along: usize) -> Panel {
    model.summary().found.iter().fold(panel, |panel, found| match *found {
        Found::Step { axis, place, .. } if axis == along => {
            panel.upright(place, Style::new(Colour::GREEN).dash(Dash::Dashed).label("step"))
        }
        _ => panel,
    })
}

pub(super) fn parts(model: &Model, data: Option<&Dataset>) -> Result<Figure> {
    let (summary, axes) = (model.summary(), varying(model));
    let axis_of = |found: &Found| match *found {
        Found::Cycle { axis, .. } | Found::Step { axis, .. } => Some(axis),
        _ => None,
    };
    let axis = summary.found.iter().find_map(axis_of).or(axes.first().copied().filter(|_| axes.len() == 1));
    ensure!(axis.is_some(), Setting, "the parts are drawn along a single x column; choose the chart 'components'");
    let axis = axis.unwrap_or_default();
    let (x, (low, high)) = (transect(model, axis), summary.bounds[axis]);
    let blank = Panel::new().columns(&summary.layout.x[axis], &summary.layout.y).x_range(low, high);
    let (mut panels, is_real) = (Vec::new(), is_additive(model));
    let wanted = [
        (if summary.rate.is_some() { "line" } else { "trend and scales" }, &[Part::Trend, Part::Scales][..], true),
        ("cycles", &[Part::Cycles], summary.found.iter().any(|found| matches!(found, Found::Cycle { .. }))),
        ("steps", &[Part::Steps], summary.found.iter().any(|found| matches!(found, Found::Step { .. }))),
    ];
    for (title, parts, _) in wanted.into_iter().filter(|wanted| wanted.2) {
        let (part, mut panel) = (model.part(parts.iter().copied())?, blank.clone().title(title));
        if part.has_intervals() {
            let band = part.interval(&x, 0.95)?;
            panel = panel.band(
                x.column(axis),
                &band.lower,
                &band.upper,
                Style::new(Colour::GREY).opacity(0.3).label("95% confidence band"),
            );
        }
        let panel = panel.line(x.column(axis), part.predict(&x)?, Style::series(0).size(0.8));
        panels.push(if is_real || parts.contains(&Part::Trend) { panel } else { panel.y_label("factor") });
    }
    if let Some(data) = data {
        let residuals = &data.y() - &model.predict(data.x())?;
        let dots = Style::new(Colour(90, 90, 90)).opacity(0.65).size(if data.len() > 1500 { 0.6 } else { 1.0 });
        let panel =
            blank.title("residuals").rule(0.0, Style::new(Colour::GREY)).points(data.x().column(axis), residuals, dots);
        let miss =
            |row: &Outlier| row.y - model.predict(aview1(&row.x).insert_axis(Axis(0))).map_or(0.0, |mean| mean[0]);
        panels.push(with_outliers(panel, model, |row| (row.x[axis], miss(row))));
    }
    let height = PART_HEIGHT * panels.len() as f64 + FOOT_HEIGHT;
    Ok(Figure::new(panels).columns(1).size(Size::mm(183.0, height)))
}
