//! `hiernet predict` and `hiernet reduce`.

use crate::args::{self, PredictArgs, TimeUnit, set};
use crate::console;
use hiernet::ndarray::{Array2, ArrayView2, Axis, concatenate, s, stack};
use hiernet::text::csv_field;
use hiernet::{Column, ColumnKind, Error, Interval, MAX_GRID_POINTS, Model, Part, Query, Reader, Result};
use rayon::prelude::*;

/// Rows are printed this many at a time.
const BLOCK: usize = 16_384;
/// A local model shares its work among the nearby points of one call, so it is given this many at a time.
const LOCAL_BLOCK: usize = 1 << 18;

fn print_header<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    console::print(&(names.into_iter().map(csv_field).collect::<Vec<_>>().join(",") + "\n"))
}

/// Prints each point with its values, then `blanks` empty fields.
fn print_rows(columns: &[Column], x: ArrayView2<f64>, values: ArrayView2<f64>, blanks: usize) -> Result<()> {
    let line = |i: usize| {
        let fields = columns.iter().zip(x.row(i)).map(|(column, &x)| column.format(x));
        fields.chain(values.row(i).iter().map(|value| format!("{value:?}"))).collect::<Vec<_>>().join(",")
            + &",".repeat(blanks)
            + "\n"
    };
    (0..x.nrows()).step_by(BLOCK).try_for_each(|start| {
        console::print(&(start..(start + BLOCK).min(x.nrows())).into_par_iter().map(line).collect::<String>())
    })
}

pub fn print_centres(model: &Model) -> Result<()> {
    let layout = &model.summary().layout;
    print_header(layout.x.iter().chain([&layout.y]).map(Column::name))?;
    print_rows(&layout.x, model.centres(), model.centre_values().insert_axis(Axis(1)), 0)
}

pub fn print_weighted(model: &Model) -> Result<()> {
    let (layout, points) = (&model.summary().layout, model.weighted()?);
    let names: Vec<&str> = layout.x.iter().chain([&layout.y]).map(Column::name).collect();
    let mut sigma_name = String::from("sigma");
    while names.iter().any(|name| name.eq_ignore_ascii_case(&sigma_name)) {
        sigma_name += "_";
    }
    print_header(names.into_iter().chain([sigma_name.as_str()]))?;
    let sigma = points.weights().expect("weighted points").sqrt().recip();
    print_rows(&layout.x, points.x(), stack![Axis(1), points.y(), sigma].view(), 0)
}

pub fn print_curve(model: &Model) -> Result<()> {
    console::print(&model.curve()?.table().csv())
}

struct Printer<'a> {
    args: &'a PredictArgs,
    model: &'a Model,
    query: Query,
    /// The axis of a derivative, and the days in its unit of time.
    derivative: Option<(usize, f64)>,
    started: bool,
    warned: bool,
}

/// The axis that `--derivative` names, and the factor for its unit.
fn derivative(args: &PredictArgs, columns: &[Column]) -> Result<Option<(usize, f64)>> {
    let Some(wanted) = &args.derivative else { return Ok(None) };
    let exact = columns.iter().position(|column| column.name() == wanted);
    let loose = columns.iter().position(|column| column.name().to_lowercase() == wanted.to_lowercase());
    let numbered = wanted.parse::<usize>().ok().filter(|j| (1..=columns.len()).contains(j)).map(|j| j - 1);
    let names = || columns.iter().map(Column::name).collect::<Vec<_>>().join(", ");
    let axis = exact
        .or(loose)
        .or(numbered)
        .ok_or_else(|| Error::Setting(format!("the model has no x column '{wanted}'; give one of {}", names())))?;
    if columns[axis].kind() != ColumnKind::Date {
        return args.per.map_or(Ok(Some((axis, 1.0))), |_| {
            Err(Error::Setting(format!("--per is for dates, and '{wanted}' holds numbers; drop it")))
        });
    }
    let (unit, days) = match args.per.unwrap_or(TimeUnit::Day) {
        TimeUnit::Second => ("second", 1.0 / 86_400.0),
        TimeUnit::Minute => ("minute", 1.0 / 1440.0),
        TimeUnit::Hour => ("hour", 1.0 / 24.0),
        TimeUnit::Day => ("day", 1.0),
        TimeUnit::Year => ("year (365.25 days)", 365.25),
    };
    console::say(&format!("note: the derivative is per {unit}; --per sets the unit"));
    Ok(Some((axis, days)))
}

impl Printer<'_> {
    /// `table` holds the x columns, then the noise if `--sigma` is given.
    fn print(&mut self, table: ArrayView2<f64>) -> Result<()> {
        let (model, columns) = (self.model, &self.model.summary().layout.x);
        let x = table.slice(s![.., ..columns.len()]);
        let mut values = if model.has_intervals() {
            let noise = self.args.sigma.as_ref().map(|_| table.column(columns.len()).to_owned());
            let band = model.query(x, &set(self.query.clone(), noise, Query::sigma))?;
            stack![Axis(1), band.mean, band.std_error, band.lower, band.upper]
        } else {
            self.derivative.map_or_else(|| model.predict(x), |(axis, _)| model.slope(x, axis))?.insert_axis(Axis(1))
        };
        values *= self.derivative.map_or(1.0, |(_, days)| days);
        let blanks = 4 - values.ncols();
        if let Some(count) = self.args.draws {
            values = concatenate![Axis(1), values, model.draws(x, count, self.args.seed)?];
        }
        if let Some(warning) = (!self.warned).then(|| model.reach_warning(x)).flatten() {
            console::warnings(&[warning]);
            self.warned = true;
        }
        if !std::mem::replace(&mut self.started, true) {
            let draws: Vec<String> = (1..=self.args.draws.unwrap_or(0)).map(|i| format!("draw{i}")).collect();
            print_header(
                columns
                    .iter()
                    .map(Column::name)
                    .chain(["mean", "std_error", "lower", "upper"])
                    .chain(draws.iter().map(String::as_str)),
            )?;
        }
        print_rows(columns, x, values.view(), blanks)
    }
}

pub fn run(args: &PredictArgs) -> Result<()> {
    let mut model = Model::load(&args.model)?;
    if !args.part.is_empty() {
        model = model.part(args.part.iter().map(|part| match part {
            args::Part::Trend => Part::Trend,
            args::Part::Scales => Part::Scales,
            args::Part::Cycles => Part::Cycles,
            args::Part::Steps => Part::Steps,
        }))?;
    }
    let layout = &model.summary().layout;
    let interval = match args.interval {
        args::Interval::Confidence => Interval::Confidence,
        args::Interval::Prediction => Interval::Prediction,
        args::Interval::Simultaneous => Interval::Simultaneous,
    };
    let derivative = derivative(args, &layout.x)?;
    let query = set(
        Query::new().level(args.level).interval(interval).seed(args.seed),
        derivative.map(|d| d.0),
        Query::derivative,
    );
    if !model.has_intervals() {
        if interval != Interval::Confidence {
            return Err(Error::Setting(
                "this model holds the mean only; fit it again without --mean-only to get intervals".into(),
            ));
        }
        console::say("note: this model holds the mean only, so the other columns are empty");
    }
    let mut printer = Printer { args, model: &model, query, derivative, started: false, warned: false };
    // Simultaneous bands and draws tie the points together. All else streams.
    let joint = interval == Interval::Simultaneous || args.draws.is_some();
    let block = if model.is_local() { LOCAL_BLOCK } else { BLOCK };
    let Some(path) = &args.at else {
        let grid = model.grid(args.grid.unwrap_or(0))?;
        return grid
            .axis_chunks_iter(Axis(0), if joint { grid.nrows() } else { block })
            .try_for_each(|block| printer.print(block));
    };
    let mut held = Array2::zeros((0, layout.x.len() + usize::from(args.sigma.is_some())));
    let reader = set(args.reading.reader().x(&args.x), args.sigma.as_ref(), Reader::sigma);
    let notes = reader.points(path, layout, |table| {
        if held.nrows() >= MAX_GRID_POINTS || held.append(Axis(0), table.values.view()).is_err() {
            return Err(Error::Limit(format!(
                "over {MAX_GRID_POINTS} points are too many for a simultaneous band or draws; give fewer"
            )));
        }
        if !joint && held.nrows() >= block {
            printer.print(held.view())?;
            held = Array2::zeros((0, held.ncols()));
        }
        Ok(())
    })?;
    console::notes(&notes);
    if held.is_empty() { Ok(()) } else { printer.print(held.view()) }
}
