//! What the flags of `hiernet predict` ask of a model.

use crate::args::{self, PredictArgs, TimeUnit};
use crate::console::{self, usage};
use crate::structure::axis_named;
use hiernet::ndarray::Array2;
use hiernet::{Column, ColumnKind, Interval, Model, Part, Query, Result};

pub struct Asked {
    pub query: Query,
    /// What turns a derivative per day into one per `per`.
    pub factor: f64,
    pub per: &'static str,
}

pub fn model(args: &PredictArgs) -> Result<Model> {
    let model = Model::load(&args.model)?;
    if args.part.is_empty() {
        return Ok(model);
    }
    model.part(args.part.iter().map(|part| match part {
        args::Part::Trend => Part::Trend,
        args::Part::Scales => Part::Scales,
        args::Part::Cycles => Part::Cycles,
        args::Part::Steps => Part::Steps,
    }))
}

/// The axes that `--derivative` names. A name may hold a comma itself.
fn axes(wanted: &str, columns: &[Column]) -> Result<Vec<usize>> {
    let each = |_| wanted.split(',').map(|name| axis_named(name.trim(), columns)).collect();
    axis_named(wanted, columns).map(|axis| vec![axis]).or_else(each)
}

impl Asked {
    pub fn new(args: &PredictArgs, model: &Model) -> Result<Self> {
        let (columns, interval) = (&model.summary().layout.x, Interval::from(args.interval));
        let query = Query::new().level(args.level).interval(interval).seed(args.seed);
        let axes = args.derivative.as_ref().map_or(Ok(Vec::new()), |wanted| axes(wanted, columns))?;
        let query = match axes[..] {
            [] => query,
            [axis] => query.derivative(axis),
            [first, second] => query.second_derivative(first, second),
            _ => return usage("derivatives go up to the second; name one x column or two"),
        };
        let (per, days): (_, f64) = match args.per.unwrap_or(TimeUnit::Day) {
            TimeUnit::Second => ("second", 1.0 / 86_400.0),
            TimeUnit::Minute => ("minute", 1.0 / 1440.0),
            TimeUnit::Hour => ("hour", 1.0 / 24.0),
            TimeUnit::Day => ("day", 1.0),
            TimeUnit::Year => ("year", 365.25),
        };
        let dated = axes.iter().filter(|&&axis| columns[axis].kind() == ColumnKind::Date).count();
        if dated > 0 {
            let (length, power) =
                (if per == "year" { " (365.25 days)" } else { "" }, if dated > 1 { " squared" } else { "" });
            console::say(&format!("note: the derivative is per {per}{length}{power}; --per sets the unit"));
        } else if args.per.is_some() {
            return usage(&format!("--per is for dates, and '{}' holds numbers; drop it", columns[axes[0]].name()));
        }
        if !model.has_intervals() {
            if interval != Interval::Confidence {
                return usage("this model holds the mean only; fit it again without --mean-only to get intervals");
            }
            console::say("note: this model holds the mean only, so the other columns are empty");
        }
        Ok(Self { query, factor: days.powi(dated as i32), per })
    }
}

/// The points of `--grid` or of `--region`.
pub fn nodes(args: &PredictArgs, model: &Model) -> Result<Array2<f64>> {
    /// A spacing divides a region if it does so to within this part of a step.
    const EXACT: f64 = 1e-4;
    let (Some(region), Some(spacing)) = (&args.region, &args.spacing) else {
        return model.grid(args.grid.unwrap_or(0));
    };
    let columns = &model.summary().layout.x;
    let [ends, steps] = [region, spacing].map(|text| text.split('/').collect::<Vec<_>>());
    if ends.len() != 2 * columns.len() || ![1, columns.len()].contains(&steps.len()) {
        let names: Vec<&str> = columns.iter().map(Column::name).collect();
        let shape = vec!["FROM/TO"; columns.len()].join("/");
        return usage(&format!(
            "give --region {shape} for {}, and one --spacing for all or for each",
            names.join(", ")
        ));
    }
    let (mut bounds, mut lengths) = (Vec::new(), Vec::new());
    for ((column, ends), step) in columns.iter().zip(ends.chunks(2)).zip(steps.iter().cycle()) {
        let (low, high, length) = (column.parse(ends[0])?, column.parse(ends[1])?, column.parse_length(step)?);
        let count = (high - low) / length;
        if count > 0.0 && (count - count.round()).abs() > EXACT {
            let adjusted = hiernet::text::significant((high - low) / count.round().max(1.0), 6);
            console::say(&format!(
                "note: the spacing along '{}' is {adjusted}, so that it divides the region",
                column.name()
            ));
        }
        bounds.push((low, high));
        lengths.push(length);
    }
    model.region(&bounds, &lengths)
}
