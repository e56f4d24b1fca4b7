//! `hiernet predict`.

use crate::args::{self, PredictArgs, set};
use crate::asked::{self, Areas};
use crate::console::{self, usage};
use crate::csv::{self, BLOCK, Sink};
use crate::outputs;
use crate::structure::axis_named;
use hiernet::ndarray::{Array2, ArrayView2, Axis, concatenate, s, stack};
use hiernet::{Average, Column, Error, MAX_GRID_POINTS, Model, Query, Reader, Result};
use hiernet_data::atomic::write_atomically_with;
use hiernet_engine::inspect::reach_warning;
use std::path::{Path, PathBuf};

/// A local model shares its work among the nearby points of one call, so it is given this many at a time.
const LOCAL_BLOCK: usize = 1 << 18;
const BAND: [&str; 4] = ["mean", "std_error", "lower", "upper"];

struct Predictor<'a> {
    args: &'a PredictArgs,
    model: &'a Model,
    query: Query,
    areas: Areas,
}

impl Predictor<'_> {
    /// Hands `visit` the points and the query for them: all at once, or else in blocks of about this size.
    fn over_points(
        &self,
        block: Option<usize>,
        mut visit: impl FnMut(ArrayView2<f64>, &Query) -> Result<()>,
    ) -> Result<()> {
        let (args, mut warned, mut count) = (self.args, false, 0);
        self.over_tables(block, |table| {
            let columns = table.ncols() - usize::from(args.sigma.is_some());
            let table = self.areas.select(self.model, table, columns)?;
            let (x, noise) =
                (table.slice(s![.., ..columns]), args.sigma.as_ref().map(|_| table.column(columns).to_owned()));
            if !x.is_empty() {
                visit(x, &set(self.query.clone(), noise, Query::sigma))?;
            }
            if let Some(warning) = (!warned).then(|| reach_warning(self.model, x)).flatten() {
                console::warnings(&[warning]);
                warned = true;
            }
            count += x.nrows();
            Ok(())
        })?;
        let none_left = "none of the points lies on the wanted side of the polygons; check the polygons, or give more points or a finer spacing";
        if count > 0 { Ok(()) } else { Err(Error::Data(none_left.into())) }
    }

    /// The same for all the points that were given, each followed by its sigma if there is one.
    fn over_tables(&self, block: Option<usize>, mut answer: impl FnMut(ArrayView2<f64>) -> Result<()>) -> Result<()> {
        let args = self.args;
        let Some(path) = &args.at else {
            let nodes = asked::nodes(args, self.model)?;
            return nodes.axis_chunks_iter(Axis(0), block.unwrap_or(nodes.nrows())).try_for_each(answer);
        };
        let mut held: Option<Array2<f64>> = None;
        let reader = set(args.reading.reader().x(&args.x), args.sigma.as_ref(), Reader::sigma);
        let notes = reader.points(path, &self.model.summary().layout, |table| {
            let rows = held.get_or_insert_with(|| Array2::zeros((0, table.values.ncols())));
            if rows.nrows() >= MAX_GRID_POINTS || rows.append(Axis(0), table.values.view()).is_err() {
                return Err(Error::Limit(format!(
                    "over {MAX_GRID_POINTS} points are too many to take at once; give fewer"
                )));
            }
            held.take_if(|rows| block.is_some_and(|block| rows.nrows() >= block))
                .map_or(Ok(()), |rows| answer(rows.view()))
        })?;
        console::notes(&notes);
        held.map_or(Ok(()), |rows| answer(rows.view()))
    }

    fn average(&self, sink: Sink) -> Result<()> {
        self.over_points(None, |x, query| {
            let columns = &self.model.summary().layout.x[..x.ncols()];
            let axis = self.args.each.as_ref().map(|name| axis_named(name, columns)).transpose()?;
            let (labels, rows) = match axis {
                Some(axis) => (&columns[axis..=axis], self.model.each(x, axis, query)?),
                None => (&[][..], vec![(0.0, self.model.average(x, query)?)]),
            };
            let band = |(_, average): &(f64, Average)| [average.mean, average.std_error, average.lower, average.upper];
            let values = Array2::from(rows.iter().map(band).collect::<Vec<_>>());
            csv::header(sink, labels.iter().map(Column::name).chain(BAND))?;
            csv::rows(sink, labels, Array2::from_shape_fn((rows.len(), 1), |(i, _)| rows[i].0).view(), values.view(), 0)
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
            let blanks = BAND.len() - values.ncols();
            if let Some(count) = args.draws {
                values = concatenate![Axis(1), values, model.draws(x, count, args.seed)?];
            }
            if !std::mem::replace(&mut started, true) {
                let draws: Vec<String> = (1..=args.draws.unwrap_or(0)).map(|i| format!("draw{i}")).collect();
                csv::header(
                    sink,
                    columns[..x.ncols()].iter().map(Column::name).chain(BAND).chain(draws.iter().map(String::as_str)),
                )?;
            }
            csv::rows(sink, columns, x, values.view(), blanks)
        })
    }

    fn grid(&self, path: &Path) -> Result<()> {
        if self.args.average || self.args.draws.is_some() {
            return usage("an average or draws are written as CSV; end the name in .csv");
        }
        self.over_points(None, |x, query| self.model.gridded(x, query)?.save(path))
    }
}

pub fn run(args: &PredictArgs) -> Result<()> {
    outputs::check(
        args.output.as_slice(),
        &args
            .at
            .iter()
            .chain(&args.within)
            .chain(&args.outside)
            .chain([&args.model])
            .cloned()
            .collect::<Vec<PathBuf>>(),
    )?;
    let model = asked::model(args)?;
    let predictor =
        Predictor { args, model: &model, query: asked::query(args, &model)?, areas: Areas::new(args, &model)? };
    let Some(path) = &args.output else { return predictor.table(&mut console::print) };
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "nc" | "nc4" | "grd" | "tif" | "tiff" => predictor.grid(path),
        "h5" | "parquet" | "xlsx" | "npy" | "asc" | "gz" | "json" => {
            usage("predictions are written as CSV, NetCDF or GeoTIFF; end the name in .csv, .nc or .tif")
        }
        _ => write_atomically_with(path, |file| {
            predictor.table(&mut |text| {
                file.write_all(text.as_bytes()).map_err(|cause| Error::Io { path: path.clone(), cause })
            })
        }),
    }
}
