//! Fitting the series of every cell of a cube. docs/maps.md describes the result.

mod areas;
mod cell;
mod output;
mod rate;
mod total;

pub use total::Total;

use crate::fit::settings::Settings;
use crate::model::{Fit, Query};
use crate::numeric::parallel;
use crate::paper;
use cell::Cell;
use hiernet_data::bounds::range;
use hiernet_data::cube::Cube;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::prediction::Interval;
use hiernet_data::progress::{Observer, Progress};
use hiernet_data::variable::Variable;
use ndarray::{Array1, Axis};
use output::Output;
use rate::Rates;
use total::Sum;

/// Cells are fitted this many at a time for each thread, which bounds the memory that their models take.
const BATCH: usize = 64;
/// The most values in each variable of a cube on even epochs.
const MOST_VALUES: f64 = 2e8;

/// What is wanted of the fit to each cell of a [`Cube`]. The default is a 95% confidence interval wherever the cube
/// has a value.
///
/// ```no_run
/// use hiernet::{Cells, Multiscale, Reader};
///
/// let cube = Reader::new().y(["dm"]).cube("greenland.nc")?;
/// Multiscale::new().cells(&cube, &Cells::new().fill_gaps(true))?.grid.save("cells.nc")?;
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cells {
    fill_gaps: bool,
    spacing: Option<f64>,
    level: Option<f64>,
    interval: Interval,
    observer: Observer,
}

/// The fits to the cells of a cube.
#[expect(missing_docs, reason = "`hiernet::CellFits` describes each field")]
pub struct CellMaps {
    pub variables: Vec<Variable>,
    pub fitted: usize,
    pub masked: usize,
    pub failed: Vec<(usize, String)>,
    pub total: Option<Total>,
    pub warnings: Vec<String>,
}

impl Cells {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Predicts at every epoch of each cell that is fitted, its missing ones too.
    pub fn fill_gaps(self, fill_gaps: bool) -> Self {
        Self { fill_gaps, ..self }
    }

    /// Predicts at even epochs this far apart, from the cube's first on, in place of its own. For dates it is in days.
    pub fn spacing(self, spacing: f64) -> Self {
        Self { spacing: Some(spacing), ..self }
    }

    /// The coverage of the intervals, between 0 and 1.
    pub fn level(self, level: f64) -> Self {
        Self { level: Some(level), ..self }
    }

    /// The kind of interval. A simultaneous one holds over the epochs of each cell.
    pub fn interval(self, interval: Interval) -> Self {
        Self { interval, ..self }
    }

    /// Calls `callback` as cells are done.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    fn even_times(&self, cube: &Cube) -> Result<Option<Array1<f64>>> {
        let Some(spacing) = self.spacing else { return Ok(None) };
        ensure!(spacing > 0.0 && spacing.is_finite(), Setting, "the spacing is {spacing}; give a length above 0");
        let (first, last) = range(cube.times.iter().copied());
        let count = ((last - first) / spacing + 1e-9).floor() + 1.0;
        ensure!(
            count * cube.cells() as f64 <= MOST_VALUES,
            Limit,
            "{count} epochs in {} cells are past the limit of {MOST_VALUES} values; give a wider spacing",
            cube.cells()
        );
        let times = (0..count as usize).map(|i| first + spacing * i as f64);
        Ok(Some(times.filter(|&time| cube.time.in_calendar(time).is_some()).collect()))
    }

    /// `fit` gives the fit to each of some series.
    fn run(&self, cube: &Cube, rates: &Rates, fit: impl Fn(&[Dataset]) -> Vec<Result<Fit>>) -> Result<CellMaps> {
        let query = self.level.into_iter().fold(Query::new().interval(self.interval), Query::level);
        let even_times = self.even_times(cube)?;
        let times = even_times.clone().unwrap_or_else(|| cube.times.clone());
        let is_everywhere = self.fill_gaps || even_times.is_some();
        let cells: Vec<usize> = (0..cube.cells()).filter(|&cell| !cube.is_masked(cell)).collect();
        ensure!(!cells.is_empty(), Data, "every value of '{}' is missing; check the variable", cube.y.name());

        let (mut output, mut failed, mut done) = (Output::new(cube, even_times), Vec::<(usize, Error)>::new(), 0);
        let (mut sum, mut unrated) = (Sum::new(cube), Vec::new());
        for batch in cells.chunks(BATCH * rayon::current_num_threads()) {
            self.observer.tell("fitting cells", done, cells.len());
            let read = |&cell: &usize| {
                cube.series(cell).map(|data| (cell, data)).map_err(|error| failed.push((cell, error))).ok()
            };
            let (sound, series): (Vec<usize>, Vec<Dataset>) = batch.iter().filter_map(read).unzip();
            let describe = |((fit, data), &cell): ((Result<Fit>, &Dataset), &usize)| {
                let epochs = if is_everywhere { (0..times.len()).collect() } else { cube.observed(cell) };
                let (fit, at) = (fit?, times.select(Axis(0), &epochs));
                Ok((Cell::new(&fit.model, data, at, &query, rates.year)?, epochs, rates.of_cell(data, cube)))
            };
            let results: Vec<Result<_>> = parallel::map(fit(&series).into_iter().zip(&series).zip(&sound), describe);
            for (cell, result) in sound.into_iter().zip(results) {
                match result {
                    Ok((fitted, epochs, line)) => {
                        output.put(cell, &epochs, fitted, line.as_ref().ok().map(|(rate, _)| rate));
                        line.map_or_else(|error| unrated.push((cell, error)), |(_, line)| sum.add(cell, line));
                    }
                    Err(error) => failed.push((cell, error)),
                }
            }
            done += batch.len();
        }
        failed.sort_by_key(|failure| failure.0);
        if failed.len() == cells.len() {
            return Err(match failed.swap_remove(0).1 {
                error @ Error::Setting(_) => error,
                error => {
                    Error::Data(format!("none of the {} cells could be fitted; in the first, {error}", cells.len()))
                }
            });
        }
        let mut warnings = Vec::from_iter(unrated.first().map(|(cell, error)| {
            format!(
                "{} cell(s) have no rate, and are not in the total; in the first, number {cell} from 0, {error}",
                unrated.len()
            )
        }));
        let total = sum.finish(rates).unwrap_or_else(|error| {
            warnings.push(format!("the total has no rate, since over the epochs that half of its area has, {error}"));
            None
        });
        warnings.extend(total.iter().flat_map(|total| &total.warnings).map(|warning| format!("the total: {warning}")));
        Ok(CellMaps {
            variables: output.finish(&query, rates.per.as_deref(), total.as_ref()),
            total,
            warnings,
            fitted: cells.len() - failed.len(),
            masked: cube.cells() - cells.len(),
            failed: failed.into_iter().map(|(cell, error)| (cell, error.to_string())).collect(),
        })
    }
}

impl Settings {
    /// Smooths the series of every cell and fits its rate.
    pub fn cells(&self, cube: &Cube, wanted: &Cells) -> Result<CellMaps> {
        let smoothing = Self { rate: false, is_transient: true, ..self.clone() };
        smoothing.check()?;
        wanted.run(cube, &Rates::new(cube, self), |series| parallel::map(series, |data| smoothing.fit(data)))
    }
}

impl paper::Settings {
    /// The same by the paper's method.
    pub fn cells(&self, cube: &Cube, wanted: &Cells) -> Result<CellMaps> {
        self.check()?;
        wanted.run(cube, &Rates::new(cube, &Settings::default()), |series| match self.fit_many(series) {
            Ok(fits) => fits.into_iter().map(|walk| Ok(walk.best)).collect(),
            Err(_) => parallel::map(series, |data| self.fit(data).map(|walk| walk.best)),
        })
    }
}
