//! The area-weighted total of a cube, and its rate. Neighbouring cells share their noise, so that rate's error must come
//! from the summed series, and not from the errors of the cells.

use super::areas::Areas;
use super::rate::Rates;
use crate::model::{Found, Rate};
use crate::process::response::Response;
use hiernet_data::cube::Cube;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use ndarray::{Array1, Axis};

/// An epoch is left out unless this share of the area has values, since the rest is filled in and so lacks its noise.
const LEAST_OBSERVED: f64 = 0.5;

/// The sum over the cells of a cube, each times its area.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Total {
    /// The summed series. Where a cell lacks an epoch, its own line, seasons and steps stand in.
    pub series: Dataset,
    /// The long-run rate of that series.
    pub rate: Rate,
    /// The number of cells in it: those that have a rate and an area.
    pub cells: usize,
    /// How they were weighted, such as `by 'area'`.
    pub weighted: String,
    /// Reasons not to trust the rate.
    pub warnings: Vec<String>,
}

/// The total of the cells so far.
pub(super) struct Sum<'a> {
    cube: &'a Cube,
    areas: Areas,
    cells: usize,
    area: f64,
    /// At each epoch, the sum and the area that has values.
    values: Array1<f64>,
    observed: Array1<f64>,
}

impl<'a> Sum<'a> {
    pub fn new(cube: &'a Cube) -> Self {
        let zeros = Array1::zeros(cube.times.len());
        Self { cube, areas: Areas::of(cube), cells: 0, area: 0.0, values: zeros.clone(), observed: zeros }
    }

    /// `line` is the fit that gave the cell's rate, at every epoch.
    pub fn add(&mut self, cell: usize, mut line: Array1<f64>) {
        let area = self.areas.values[cell];
        if !area.is_finite() || area <= 0.0 {
            return;
        }
        for epoch in self.cube.observed(cell) {
            line[epoch] = self.cube.values[[cell, epoch]];
            self.observed[epoch] += area;
        }
        self.values.scaled_add(area, &line);
        (self.cells, self.area) = (self.cells + 1, self.area + area);
    }

    /// `None` if no cell is in it, or if they hold directions, which do not add up.
    pub fn finish(self, rates: &Rates) -> Result<Option<Total>> {
        if self.cells == 0 || rates.settings.response == Response::Degrees {
            return Ok(None);
        }
        let Self { cube, areas, .. } = &self;
        let epochs: Vec<usize> =
            (0..cube.times.len()).filter(|&epoch| self.observed[epoch] >= LEAST_OBSERVED * self.area).collect();
        let unit = areas.unit_of_total(cube.y.unit().unwrap_or(cube.y.name()));
        let y = cube.y.clone().with_long_name(format!("total {}", cube.y.long_name())).with_unit(&unit);
        let series = Dataset::new(cube.times.select(Axis(0), &epochs), self.values.select(Axis(0), &epochs))?;
        let series = series.with_names([cube.time.clone()], y)?;
        let model = rates.line(&series)?.model()?;
        let unit = format!("{unit} per {}", rates.per.as_deref().unwrap_or(cube.time.name()));
        let is_found_step = |found: &Found| matches!(found, Found::Step { place_error, .. } if *place_error > 0.0);
        let of_steps = model.summary().found.iter().any(is_found_step).then(|| {
            "a step was found, and is no part of the rate; if it is a real change, leave steps out of the search (--find)".into()
        });
        Ok(Some(Total {
            series,
            rate: Rate { unit, ..rates.stated(&model) },
            cells: self.cells,
            weighted: areas.origin.clone(),
            warnings: model.summary().warnings.iter().cloned().chain(of_steps).collect(),
        }))
    }
}
