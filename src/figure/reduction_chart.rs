//! What keeping fewer points costs, and where the kept ones lie.

use super::map_chart;
use super::sections::{Plane, transect, varying};
use crate::model::Model;
use hiernet_data::error::Result;
use hiernet_draw::figure::{Figure, Size};
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Style};
use hiernet_engine::Cost;
use ndarray::s;

/// More kept points than this, along a line and on a map, would hide the fit.
const MOST_SHOWN: (usize, usize) = (300, 2000);
/// The width in points of a white rim about each dot on a map. Printed in grey, a bare dot matches the middle colours.
const RIM: f64 = 0.3;

fn trade_off(rows: &[Cost], along: impl Fn(&Cost) -> usize, name: &str, y: &str) -> Panel {
    let (x, errors): (Vec<f64>, Vec<f64>) =
        rows.iter().filter(|row| row.error > 0.0).map(|row| (along(row) as f64, row.error)).unzip();
    let panel = Panel::new().log_x().log_y().x_label(name).y_label(format!("RMS change in {y}"));
    panel.line(x.clone(), errors.clone(), Style::series(0)).points(x, errors, Style::series(0).size(1.4))
}

fn kept_points(model: &Model) -> Result<Panel> {
    let (axes, summary) = (varying(model), model.summary());
    let count = summary.centres.min(if axes.len() == 1 { MOST_SHOWN.0 } else { MOST_SHOWN.1 });
    let title =
        if count < summary.centres { format!("the first {count} points") } else { format!("the {count} kept points") };
    let (centres, columns) = (model.centres().slice_move(s![..count, ..]), &summary.layout.x);
    let radius = if count > MOST_SHOWN.0 { 0.55 } else { 1.2 };
    let dots = Style::new(Colour::VERMILION).size(radius);
    let panel = match axes[..] {
        [_, _] => {
            let plane = Plane::map(model, 200)?;
            let (across, up) = (centres.column(plane.axes[0]), centres.column(plane.axes[1]));
            let rims = Style::new(Colour::WHITE).size(radius + RIM);
            map_chart::mean(model, &plane)?.points(across, up, rims).points(across, up, dots)
        }
        [first, second, ..] => Panel::new().columns(&columns[first], &columns[second]).points(
            centres.column(first),
            centres.column(second),
            dots,
        ),
        _ => {
            let axis = axes.first().copied().unwrap_or(0);
            let x = transect(model, axis);
            let panel = Panel::new().columns(&columns[axis], &summary.layout.y).line(
                x.column(axis),
                model.predict(&x)?,
                Style::series(0).size(0.7),
            );
            panel.points(centres.column(axis), model.predict(centres)?, dots)
        }
    };
    Ok(panel.title(title))
}

pub(super) fn reduction(model: &Model) -> Result<Figure> {
    let (rows, y) = (model.curve()?.rows, label::of_column(&model.summary().layout.y));
    let by_points = trade_off(&rows, |row| row.points, "points kept", &y).title("error against points");
    let by_bytes = trade_off(&rows, |row| row.bytes, "bytes of the model file", &y).title("error against size");
    Ok(Figure::new([by_points, by_bytes, kept_points(model)?]).columns(3).size(Size::mm(183.0, 62.0)))
}
