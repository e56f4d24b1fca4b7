//! The standard charts of a fitted function.

use super::sections::{transect, varying};
use super::structure_charts::{self, with_data, with_outliers, with_steps};
use super::{diagnostics, map_chart, rate_chart, reduction_chart, scale_charts, surface_chart};
use crate::fit::Fit;
use crate::model::Model;
use hiernet_data::column::Column;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_draw::charted::Charted;
use hiernet_draw::figure::{Figure, Size};
use hiernet_draw::label;
use hiernet_draw::panel::Panel;
use hiernet_draw::style::{Colour, Marker, Style};
use hiernet_engine::inspect::{refusal, unranked_centres, unranked_values, unwound};
use hiernet_engine::{Query, Response};
use ndarray::{Array2, s};

/// The most x columns that get a slice of their own.
const MAX_SLICES: usize = 24;

/// A standard chart of a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chart {
    /// A curve with its 95% band, the data, the kept points, steps and outliers; in two dimensions heat maps of the
    /// mean and its standard error; above that a slice along each x column through the median centre. For a
    /// rate, its straight line.
    #[default]
    Fit,
    /// A shaded surface, for two x columns.
    Surface,
    /// The derivative along each x column, with its 95% band.
    Derivative,
    /// GCV against scale for the paper's method, or how much each scale carries.
    Scales,
    /// The per-scale table.
    Table,
    /// The part of a multiscale fit that each scale carries, a panel each.
    Components,
    /// Residuals against the fit, against normal quantiles, and their autocorrelation. Needs the data.
    Residuals,
    /// The trend and scales, the cycles and the steps, one above another, and the residuals if the data are given.
    Parts,
    /// For a multiscale model, error against the points kept and against bytes, and where the kept points lie.
    Reduction,
    /// Maps of the mean and its standard error, for two or more x columns. Any others, such as a time, are held at the
    /// median centre.
    Map,
}

impl Charted for Model {
    type Chart = Chart;

    fn figure(&self, data: Option<&Dataset>, chart: Chart) -> Result<Figure> {
        ensure!(
            data.is_none_or(|data| data.dimension() == self.summary().layout.x.len()),
            Data,
            "the data and the model differ in their number of x columns; give the data that were fitted"
        );
        let axes = varying(self);
        if self.summary().response == Response::Degrees
            && !matches!((chart, axes.len()), (Chart::Fit, 2) | (Chart::Surface | Chart::Map, _))
        {
            let (model, data) = unwound(self, data);
            return Model(model).figure(data.as_ref(), chart);
        }
        let slices = |derivative: bool| {
            axes.iter().take(MAX_SLICES).map(|&axis| slice(self, data, axis, derivative)).collect::<Result<Vec<_>>>()
        };
        Ok(match (chart, axes.len()) {
            (Chart::Scales | Chart::Table | Chart::Components | Chart::Reduction, _)
                if self.summary().rate.is_some() =>
            {
                return Err(refusal(self, "scales or centres to draw"));
            }
            (Chart::Fit, 1) if self.summary().rate.is_some() => Figure::new([rate_chart::line(self, data)?]),
            (Chart::Fit, 2) | (Chart::Map, _) => map_chart::maps(self)?,
            (Chart::Fit, _) => Figure::new(slices(false)?),
            (Chart::Derivative, _) => Figure::new(slices(true)?),
            (Chart::Surface, _) => Figure::new([surface_chart::mean(self, 110)?]).size(Size::mm(120.0, 95.0)),
            (Chart::Scales, _) => scale_charts::scales(self),
            (Chart::Table, _) => scale_charts::table(self),
            (Chart::Components, _) => scale_charts::components(self)?,
            (Chart::Parts, _) => structure_charts::parts(self, data)?,
            (Chart::Reduction, _) => reduction_chart::reduction(self)?,
            (Chart::Residuals, _) => diagnostics::residuals(
                self,
                data.ok_or_else(|| Error::Setting("residuals need the data; give them with the model".into()))?,
            )?,
        })
    }
}

impl Fit {
    /// The fit with its band, the data and the kept points: [`Chart::Fit`].
    ///
    /// # Errors
    /// As [`Figure::of`].
    pub fn plot(&self) -> Result<Figure> {
        self.chart(Chart::Fit)
    }

    /// Any standard chart.
    ///
    /// # Errors
    /// As [`Figure::of`].
    pub fn chart(&self, chart: Chart) -> Result<Figure> {
        Figure::of(self.model(), self.data(), chart)
    }
}

fn slice(model: &Model, data: Option<&Dataset>, axis: usize, derivative: bool) -> Result<Panel> {
    let (layout, x) = (&model.summary().layout, transect(model, axis));
    let mut panel = Panel::new().columns(&layout.x[axis], &layout.y);
    if model.summary().logarithmic.contains(&axis) && model.summary().bounds[axis].0 > 0.0 {
        panel = panel.log_x();
    }
    let query = if derivative { Query::new().derivative(axis) } else { Query::new() };
    let band = model.has_intervals().then(|| model.query(&x, &query)).transpose()?;
    let mean = if derivative { model.slope(&x, axis) } else { model.predict(&x) }?;
    let whole = varying(model).len() == 1 && !derivative;
    if let Some(band) = &band {
        let style = Style::new(Colour::GREY).opacity(0.3).label("95% confidence band");
        panel = panel.band(x.column(axis), &band.lower, &band.upper, style);
    }
    if let Some(data) = data.filter(|_| whole) {
        panel = with_data(panel, data, axis);
    }
    if whole {
        panel = with_groups(panel, model, &x, axis)?;
    }
    if whole && !model.is_local() && !model.summary().layout.has_groups_or_covariates() {
        let size = if model.summary().centres > 250 { 1.5 } else { 2.5 };
        panel = panel.points(
            unranked_centres(model).column(axis),
            unranked_values(model),
            Style::new(Colour::VERMILION).marker(Marker::Star).size(size).label("kept points"),
        );
    }
    if whole {
        panel = with_outliers(panel, model, |row| (row.x[axis], row.y));
    }
    panel = with_steps(panel, model, axis);
    if derivative {
        let unit = layout.x[axis].step_unit().unwrap_or(layout.x[axis].name());
        panel = panel
            .y_label(format!("{} per {}", label::of_column(&layout.y), label::verbatim(unit)))
            .rule(0.0, Style::new(Colour::GREY));
    }
    let name = match (derivative, varying(model).len()) {
        (true, _) => "derivative",
        (_, 1) if layout.groups().is_some() => "common curve",
        (_, 1) if !layout.covariates().is_empty() => "fit, with the covariates at their means",
        (_, 1) => "fit",
        _ => "fit, with the other columns at their median",
    };
    Ok(panel.line(x.column(axis), mean, Style::series(0).label(name)))
}

/// Adds the curves of the first groups, at the points of a transect.
fn with_groups(mut panel: Panel, model: &Model, x: &Array2<f64>, axis: usize) -> Result<Panel> {
    /// More curves than this would hide the common one.
    const MOST_CURVES: usize = 40;
    /// They are drawn through about this many of the points.
    const POINTS: usize = 250;
    let (names, x) =
        (model.summary().layout.x.last().and_then(Column::groups), x.slice(s![..;x.nrows().div_ceil(POINTS), ..]));
    for name in names.unwrap_or_default().iter().take(MOST_CURVES) {
        let style = Style::new(Colour::VERMILION).opacity(0.5).size(0.5).label("each group");
        panel = panel.line(x.column(axis), model.predict(model.in_group(x, name)?)?, style);
    }
    Ok(panel)
}
