//! What the flags of `hiernet predict` ask of a model.

use crate::args::{self, PredictArgs, set};
use crate::console::{self, usage};
use crate::structure::axis_named;
use hiernet::ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, s};
use hiernet::{Column, ColumnKind, Interval, Model, Part, Polygons, Query, Reader, Result, TimeUnit};
use hiernet_engine::inspect::{lie_in, map_axes};

pub fn model(args: &PredictArgs) -> Result<Model> {
    let mut model = Model::load(&args.model)?;
    if !args.part.is_empty() {
        model = model.part(args.part.iter().map(|part| match part {
            args::Part::Trend => Part::Trend,
            args::Part::Scales => Part::Scales,
            args::Part::Cycles => Part::Cycles,
            args::Part::Steps => Part::Steps,
            args::Part::Static => Part::Static,
            args::Part::Changing => Part::Changing,
            args::Part::Groups => Part::Groups,
            args::Part::Covariates => Part::Covariates,
        }))?;
    }
    let Some(since) = &args.since else { return Ok(model) };
    model.since(model.time().map_or(Ok(0.0), |axis| model.summary().layout.x[axis].parse(since))?)
}

/// The polygons that the points must lie in, and those that they must not.
pub struct Areas(Vec<(Polygons, bool)>);

impl Areas {
    pub fn new(args: &PredictArgs, model: &Model) -> Result<Self> {
        let wanted = args.within.iter().map(|path| (path, true)).chain(args.outside.iter().map(|path| (path, false)));
        let read = |(path, is_inside)| {
            let columns = map_axes(model)?.map(|axis| model.summary().layout.x[axis].clone());
            Ok((Reader::new().polygons(path, &columns)?, is_inside))
        };
        wanted.map(read).collect::<Result<_>>().map(Self)
    }

    /// The rows of a table whose points, which take so many columns, are wanted.
    pub fn select<'a>(
        &self,
        model: &Model,
        table: ArrayView2<'a, f64>,
        columns: usize,
    ) -> Result<CowArray<'a, f64, Ix2>> {
        self.0.iter().try_fold(table.into(), |table: CowArray<'a, f64, Ix2>, (polygons, is_inside)| {
            let sides = lie_in(model, table.slice(s![.., ..columns]), polygons)?;
            let rows: Vec<usize> = (0..sides.len()).filter(|&row| sides[row] == *is_inside).collect();
            Ok(table.select(Axis(0), &rows).into())
        })
    }
}

/// The axes that `--derivative` names. A name may hold a comma itself.
fn axes(wanted: &str, columns: &[Column]) -> Result<Vec<usize>> {
    let each = |_| wanted.split(',').map(|name| axis_named(name.trim(), columns)).collect();
    axis_named(wanted, columns).map(|axis| vec![axis]).or_else(each)
}

pub fn query(args: &PredictArgs, model: &Model) -> Result<Query> {
    let (columns, interval) = (&model.summary().layout.x, Interval::from(args.interval));
    let query = Query::new().level(args.level).interval(interval).seed(args.seed);
    let axes = args.derivative.as_ref().map_or(Ok(Vec::new()), |wanted| axes(wanted, columns))?;
    let query = match axes[..] {
        [] => query,
        [axis] => query.derivative(axis),
        [first, second] => query.second_derivative(first, second),
        _ => return usage("derivatives go up to the second; name one x column or two"),
    };
    let dated = axes.iter().filter(|&&axis| columns[axis].kind() == ColumnKind::Date).count();
    if dated > 0 {
        let per = args.per.map_or(TimeUnit::Day, TimeUnit::from).name();
        let (length, power) =
            (if per == "year" { " (365.25 days)" } else { "" }, if dated > 1 { " squared" } else { "" });
        console::say(&format!("note: the derivative is per {per}{length}{power}; --per sets the unit"));
    }
    if !model.has_intervals() {
        if interval != Interval::Confidence {
            return usage("this model holds the mean only; fit it again without --mean-only to get intervals");
        }
        console::say("note: this model holds the mean only, so the other columns are empty");
    }
    Ok(set(query, args.per.map(TimeUnit::from), Query::per))
}

/// The points of `--grid` or of `--region`.
pub fn nodes(args: &PredictArgs, model: &Model) -> Result<Array2<f64>> {
    /// A spacing divides a region if it does so to within this part of a step.
    const EXACT: f64 = 1e-4;
    if !model.summary().layout.covariates().is_empty() {
        console::say("note: each covariate is held at its mean; give the points and their covariates with --at");
    }
    let (Some(region), Some(spacing)) = (&args.region, &args.spacing) else {
        return model.grid(args.grid.unwrap_or(0));
    };
    let columns = model.summary().layout.coordinates();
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
