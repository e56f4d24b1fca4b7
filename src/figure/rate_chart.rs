//! The straight line of a rate, among its data.

use super::sections::transect;
use super::structure_charts::{with_data, with_outliers, with_steps};
use crate::model::Model;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Style};
use hiernet_engine::{Found, Part};

/// The line jumps at each step, so that it stays with the data.
pub(super) fn line(model: &Model, data: Option<&Dataset>) -> Result<Panel> {
    let (summary, x, line) = (model.summary(), transect(model, 0), model.part([Part::Trend, Part::Steps])?);
    let mut panel = Panel::new().columns(&summary.layout.x[0], &summary.layout.y);
    if line.has_intervals() {
        let (band, style) = (line.interval(&x, 0.95)?, Style::new(Colour::GREY).opacity(0.3));
        panel = panel.band(x.column(0), &band.lower, &band.upper, style.label("95% band of the line"));
    }
    panel = data.into_iter().fold(panel, |panel, data| with_data(panel, data, 0));
    panel = with_steps(with_outliers(panel, model, |row| (row.x[0], row.y)), model, 0);
    if summary.found.iter().any(|found| matches!(found, Found::Cycle { .. })) {
        panel = panel.line(x.column(0), model.predict(&x)?, Style::series(0).size(0.6).label("with its cycles"));
    }
    let label = summary.rate.iter().map(|rate| label::of_unit(&format!("rate: {rate}"))).collect::<String>();
    Ok(panel.line(x.column(0), line.predict(&x)?, Style::series(1).label(label)))
}
