//! `hiernet predict`.

use crate::args::{self, PredictArgs, set};
use crate::asked::{self, Asked};
use crate::console::{self, usage};
use crate::csv::{self, BLOCK, Sink};
use crate::outputs;
use hiernet::ndarray::{Array2, ArrayView2, Axis, array, concatenate, s, stack};
use hiernet::{Column, Error, MAX_GRID_POINTS, Model, Query, Reader, Result};
use std::path::{Path, PathBuf};

/// A local model shares its work among the nearby points of one call, so it is given this many at a time.
const LOCAL_BLOCK: usize = 1 << 18;
const BAND: [&str; 4] = ["mean", "std_error", "lower", "upper"];

struct Predictor<'a> {
    args: &'a PredictArgs,
    model: &'a Model,
    asked: Asked,
}

impl Predictor<'_> {
    /// Hands `visit` the points and the query for them: all at once, or else in blocks of about this size.
    fn over_points(
        &self,
        block: Option<usize>,
        mut visit: impl FnMut(ArrayView2<f64>, &Query) -> Result<()>,
    ) -> Result<()> {
        let (args, layout, mut warned) = (self.args, &self.model.summary().layout, false);
        let mut answer = |table: ArrayView2<f64>| {
            let (x, noise) = (
                table.slice(s![.., ..layout.x.len()]),
                args.sigma.as_ref().map(|_| table.column(layout.x.len()).to_owned()),
            );
            visit(x, &set(self.asked.query.clone(), noise, Query::sigma))?;
            if let Some(warning) = (!warned).then(|| self.model.reach_warning(x)).flatten() {
                console::warnings(&[warning]);
                warned = true;
            }
            Ok(())
        };
        let Some(path) = &args.at else {
            let nodes = asked::nodes(args, self.model)?;
            return nodes.axis_chunks_iter(Axis(0), block.unwrap_or(nodes.nrows())).try_for_each(answer);
        };
        let mut held = Array2::zeros((0, layout.x.len() + usize::from(args.sigma.is_some())));
        let reader = set(args.reading.reader().x(&args.x), args.sigma.as_ref(), Reader::sigma);
        let notes = reader.points(path, layout, |table| {
            if held.nrows() >= MAX_GRID_POINTS || held.append(Axis(0), table.values.view()).is_err() {
                return Err(Error::Limit(format!(
                    "over {MAX_GRID_POINTS} points are too many to take at once; give fewer"
                )));
            }
            if block.is_some_and(|block| held.nrows() >= block) {
                answer(held.view())?;
                held = Array2::zeros((0, held.ncols()));
            }
            Ok(())
        })?;
        console::notes(&notes);
        if held.is_empty() { Ok(()) } else { answer(held.view()) }
    }

    fn average(&self, sink: Sink) -> Result<()> {
        self.over_points(None, |x, query| {
            let average = self.model.average(x, query)?;
            let values = array![[average.mean, average.std_error, average.lower, average.upper]] * self.asked.factor;
            csv::header(sink, BAND)?;
            csv::rows(sink, &[], Array2::zeros((1, 0)).view(), values.view(), 0)
        })
    }

    fn table(&self, sink: Sink) -> Result<()> {
        let (args, model, columns) = (self.args, self.model, &self.model.summary().layout.x);
        if args.average {
            return self.average(sink);
        }
        // Simultaneous bands and draws tie the points together. All else streams.
        let streams = args.interval != args::Interval::Simultaneous && args.draws.is_none();
        let mut started = false;
        self.over_points(streams.then_some(if model.is_local() { LOCAL_BLOCK } else { BLOCK }), |x, query| {
            let mut values = if model.has_intervals() {
                let band = model.query(x, query)?;
                stack![Axis(1), band.mean, band.std_error, band.lower, band.upper]
            } else {
                model.means(x, query)?.insert_axis(Axis(1))
            };
            values *= self.asked.factor;
            let blanks = BAND.len() - values.ncols();
            if let Some(count) = args.draws {
                values = concatenate![Axis(1), values, model.draws(x, count, args.seed)?];
            }
            if !std::mem::replace(&mut started, true) {
                let draws: Vec<String> = (1..=args.draws.unwrap_or(0)).map(|i| format!("draw{i}")).collect();
                csv::header(
                    sink,
                    columns.iter().map(Column::name).chain(BAND).chain(draws.iter().map(String::as_str)),
                )?;
            }
            csv::rows(sink, columns, x, values.view(), blanks)
        })
    }

    fn grid(&self, path: &Path) -> Result<()> {
        if self.args.average || self.args.draws.is_some() {
            return usage("an average or draws are written as CSV; end the name in .csv");
        }
        self.over_points(None, |x, query| {
            let (mut grid, Asked { factor, per, .. }) = (self.model.gridded(x, query)?, &self.asked);
            for variable in
                grid.variables.iter_mut().filter(|variable| *factor != 1.0 && BAND.contains(&variable.name.as_str()))
            {
                variable.values *= *factor;
                for (_, attribute) in &mut variable.attributes {
                    if let hiernet::Attribute::Text(text) = attribute {
                        *text = text.replace(" per day", &format!(" per {per}")).replace("/day", &format!("/{per}"));
                    }
                }
            }
            grid.save(path)
        })
    }
}

pub fn run(args: &PredictArgs) -> Result<()> {
    outputs::check(args.output.as_slice(), &args.at.iter().chain([&args.model]).cloned().collect::<Vec<PathBuf>>())?;
    let model = asked::model(args)?;
    let predictor = Predictor { args, model: &model, asked: Asked::new(args, &model)? };
    let Some(path) = &args.output else { return predictor.table(&mut console::print) };
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "nc" | "nc4" | "grd" => predictor.grid(path),
        "tif" | "tiff" | "h5" | "parquet" | "xlsx" | "npy" | "asc" | "gz" | "json" => {
            usage("predictions are written as CSV or NetCDF; end the name in .csv or .nc")
        }
        _ => hiernet::write_atomically_with(path, |file| {
            predictor.table(&mut |text| {
                file.write_all(text.as_bytes()).map_err(|cause| Error::Io { path: path.clone(), cause })
            })
        }),
    }
}
