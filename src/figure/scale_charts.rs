//! Charts that compare the scales of a fit.

use super::sections::{Plane, transect, varying};
use super::surface_chart;
use crate::model::Model;
use crate::paper::PaperFit;
use hiernet_data::bounds::range;
use hiernet_data::error::{Result, ensure};
use hiernet_data::text::significant;
use hiernet_draw::colours::ColourScale;
use hiernet_draw::figure::{Figure, Size};
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Dash, Marker, Style};
use hiernet_engine::inspect::are_of_sum;
use hiernet_engine::paper::LAMBDA_BOUNDS;
use hiernet_engine::{Method, ScaleShare, Scales};
use ndarray::Array1;

/// The most per-scale panels in a figure; the finest scales are kept.
const MAX_PANELS: usize = 24;

/// The name of a row of the per-scale table.
fn scale_name(scales: &Scales, row: usize) -> String {
    match scales {
        Scales::Multiscale(rows) if are_of_sum(scales) => {
            let component = rows[..=row].iter().filter(|row| row.scale == 0).count();
            format!("component {component}, scale {}", rows[row].scale)
        }
        _ => format!("scale {row}"),
    }
}

fn ring(label: &str) -> Style {
    Style::new(Colour::BLACK).marker(Marker::Ring).size(3.6).label(label)
}

pub(super) fn table(model: &Model) -> Figure {
    Figure::new([Panel::new().table(model.summary().scale_table())])
}

pub(super) fn scales(model: &Model) -> Figure {
    let (summary, blank) = (model.summary(), Panel::new().x_label("scale s").whole_x());
    match &summary.scales {
        Scales::Paper(rows) => {
            let (x, costs): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.scale as f64, row.cost)).unzip();
            let blank = if costs.iter().all(|&cost| cost > 0.0) { blank.log_y() } else { blank };
            let panel = blank.y_label("GCV cost").line(&x, &costs, Style::series(0)).points(
                &x,
                &costs,
                Style::series(0).size(1.8),
            );
            Figure::new([panel.points([x[summary.scale]], [costs[summary.scale]], ring("convergence scale"))])
                .size(Size::SINGLE_COLUMN)
        }
        Scales::Multiscale(rows) => {
            let is_sum = are_of_sum(&summary.scales);
            let blank = if is_sum { blank.x_label("scales, component by component") } else { blank };
            let bars = |index: usize, label: String, value: fn(&ScaleShare) -> f64| {
                let top = rows.iter().map(value).fold(0.0, f64::max);
                let panel = blank.clone().y_label(label).y_range(0.0, if top > 0.0 { 1.06 * top } else { 1.0 });
                let ladders = rows.chunk_by(|_, next| next.scale > 0).enumerate();
                let draw = |(panel, start): (Panel, usize), (ladder, rows): (usize, &[ScaleShare])| {
                    let (places, style) =
                        (start..start + rows.len(), Style::series(if is_sum { ladder } else { index }));
                    (
                        panel.bars(places.map(|place| place as f64), rows.iter().map(value), 0.75, style),
                        start + rows.len(),
                    )
                };
                ladders.fold((panel, 0), draw).0
            };
            let sizes = [
                bars(0, format!("amplitude in {}", label::of_column(&summary.layout.y)), |row| row.amplitude)
                    .title("signal carried"),
                bars(1, "degrees of freedom".into(), |row| row.edf).title("freedom used"),
            ];
            let finest = (!is_sum).then(|| bars(2, "probability".into(), |row| row.probability).title("finest scale"));
            Figure::new(sizes.into_iter().chain(finest))
        }
        _ => table(model),
    }
}

pub(super) fn components(model: &Model) -> Result<Figure> {
    let (summary, axes) = (model.summary(), varying(model));
    ensure!(
        summary.method == Method::Multiscale,
        Setting,
        "a model of the paper's method holds one scale; draw all of them while fitting (fit --plot FILE --chart components, or PaperFit::plot_networks)"
    );
    let plane = (axes.len() == 2).then(|| Plane::map(model, 120)).transpose()?;
    let axis = axes.first().copied().unwrap_or(0);
    let x = plane.as_ref().map_or_else(|| transect(model, axis), |plane| plane.points.clone());
    let parts = model.components(&x)?;
    let trend = parts.ncols() - 1;
    let panel = |part: usize| {
        let values = parts.column(part).to_owned();
        let panel = match &plane {
            Some(plane) if part == trend => plane.heat(&values, ColourScale::new("")),
            Some(plane) => plane.heat(&values, ColourScale::new("").signed()),
            None => Panel::new().columns(&summary.layout.x[axis], &summary.layout.y).y_label("").line(
                x.column(axis),
                values,
                Style::series(0).size(0.8),
            ),
        };
        panel.title(if part == trend { "trend".into() } else { scale_name(&summary.scales, part) })
    };
    // Some components of a sum are level along this section.
    let varies = |&part: &usize| parts.column(part).iter().any(|&value| value != parts[[0, part]]);
    let shown: Vec<usize> = (0..trend).filter(|part| varies(part) || !are_of_sum(&summary.scales)).collect();
    let finest = &shown[shown.len().saturating_sub(MAX_PANELS - 1)..];
    let figure = Figure::new([trend].iter().chain(finest).copied().map(panel));
    Ok(if plane.is_some() { figure.columns(3) } else { figure }
        .font_size(7.0)
        .title(format!("{}, scale by scale", label::verbatim(summary.layout.y.name()))))
}

impl PaperFit {
    /// The network at every scale, a panel each on common axes: curves in one dimension, and
    /// surfaces between their 95% surfaces in two.
    ///
    /// # Errors
    /// If more than two x columns vary.
    pub fn plot_networks(&self) -> Result<Figure> {
        let (flat, mut panels) = (varying(self.model()).len() == 1, Vec::new());
        for row in &self.table()[self.table().len().saturating_sub(MAX_PANELS)..] {
            let network = self.network(row.scale)?;
            let panel = if flat {
                network.plot()?.into_panels().remove(0)
            } else {
                surface_chart::banded(network.model(), 56)?
            };
            let mark = if row.scale == self.summary().scale { "t = " } else { "s = " };
            panels.push(panel.title(format!("{mark}{}, {} kept", row.scale, row.rank)));
        }
        let (low, high) = range(self.data().map_or(self.model().centre_values(), |data| data.y()).iter().copied());
        let pad = 0.06 * (high - low);
        let figure = Figure::new(panels).map_panels(|panel| panel.small_multiple(low - pad, high + pad));
        Ok(if flat {
            figure.map_panels(|panel| panel.y_range(low - pad, high + pad)).font_size(7.0)
        } else {
            figure.columns(5).font_size(6.5)
        })
    }

    /// GCV against lambda (the same on every axis) at each of these scales, for its chosen orders.
    ///
    /// # Errors
    /// If there is no such scale.
    pub fn plot_lambdas(&self, scales: &[usize]) -> Result<Figure> {
        let lambdas =
            Array1::logspace(10.0, LAMBDA_BOUNDS.0.log10(), 2.0, if self.model().dimension() == 1 { 281 } else { 57 });
        let mut panel = Panel::new().log_x().x_label("λ").y_label("GCV cost").x_range(LAMBDA_BOUNDS.0, 100.0);
        let mut least = Vec::new();
        for (index, &scale) in scales.iter().enumerate() {
            self.network(scale)?;
            let orders = &self.table()[scale].orders;
            let cost = |&lambda: &f64| Ok(self.network_with(scale, orders, &vec![lambda; orders.len()])?.cost());
            let costs = lambdas.iter().map(cost).collect::<Result<Vec<f64>>>()?;
            let dips: Vec<usize> =
                (1..costs.len() - 1).filter(|&i| costs[i] < costs[i - 1] && costs[i] < costs[i + 1]).collect();
            least.push(range(costs.iter().copied()).0);
            let order: Vec<String> = orders.iter().map(|&q| significant(q as f64, 1)).collect();
            let style = Style::series(index).dash(Dash::series(index));
            panel = panel.line(&lambdas, &costs, style.label(format!("scale {scale}, order {}", order.join(", "))));
            panel = panel.points(
                dips.iter().map(|&i| lambdas[i]),
                dips.iter().map(|&i| costs[i]),
                ring("local minimum").size(2.4),
            );
        }
        let (low, high) = range(least);
        Ok(Figure::new([panel.y_range(0.98 * low, 1.2 * high)]).size(Size::SINGLE_COLUMN))
    }
}
