//! Residual plots.

use super::structure_charts::without_outliers;
use crate::model::Model;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_draw::figure::Figure;
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Dash, Style};
use hiernet_engine::inspect::{autocorrelation, neighbour_order, standardised_residuals};
use hiernet_engine::normal_quantile;

const MAX_LAG: usize = 24;

pub(super) fn residuals(model: &Model, data: &Dataset) -> Result<Figure> {
    let data = &without_outliers(model, data)?;
    let (fitted, order, n) = (model.predict(data.x())?, neighbour_order(data), data.len());
    let residuals = standardised_residuals(model, data, &fitted)?;
    let residuals: Vec<f64> = order.iter().map(|&i| residuals[i]).collect();
    let (dots, guide) =
        (Style::series(0).opacity(0.7).size(if n > 1500 { 0.6 } else { 1.0 }), Style::new(Colour::GREY).size(0.6));

    let against = Panel::new()
        .title("against the fit")
        .x_label(format!("fitted {}", label::of_column(&model.summary().layout.y)))
        .y_label("residual / σ");
    let against = against.points(order.iter().map(|&i| fitted[i]), &residuals, dots.clone()).rule(0.0, guide.clone());

    let mut sorted = residuals.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let expected: Vec<f64> = (0..n).map(|i| normal_quantile((i as f64 + 0.5) / n as f64)).collect();
    let ends = [expected[0], expected[n - 1]];
    let normal = Panel::new().title("normal quantiles").x_label("normal quantile").y_label("residual / σ");
    let normal = normal.line(ends, ends, guide.clone()).points(expected, sorted, dots);

    let (lags, chance) = (1..=MAX_LAG.min(n - 1), normal_quantile(0.975) / (n as f64).sqrt());
    let serial = Panel::new().title("autocorrelation").whole_x().y_label("correlation");
    let serial = serial.x_label(if model.dimension() == 1 { "lag in rows, by x" } else { "lag among neighbours" });
    let serial = serial.bars(
        lags.clone().map(|lag| lag as f64),
        lags.map(|lag| autocorrelation(&residuals, lag)),
        0.5,
        Style::series(0),
    );
    let limit = guide.clone().dash(Dash::Dashed).label("95% limits for independent noise");
    Ok(Figure::new([against, normal, serial.rule(0.0, guide).rule(chance, limit.clone()).rule(-chance, limit)]))
}
