//! Fitting every cell of a cube, by either method. docs/maps.md describes the result.

use crate::grid::Grid;
use crate::multiscale::Multiscale;
use crate::paper::Paper;
use hiernet_data::cube::Cube;
use hiernet_data::error::Result;
use hiernet_engine::{CellMaps, Cells, Total};

/// The fits to the cells of a cube.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellFits {
    /// The cubes `mean`, `std_error`, `lower` and `upper`; the maps `rate`, `rate_error`, `amplitude`, `scale`,
    /// `compression` and `sigma`; the numbers `total_rate` and `total_rate_error`; and the coordinates and other
    /// companions of the cube. Each rate is the one that [`Multiscale::rate`] gives.
    pub grid: Grid,
    /// The number of cells that were fitted.
    pub fitted: usize,
    /// The number that have no value at all.
    pub masked: usize,
    /// Each cell that could not be fitted, with the reason. It is missing in the grid.
    pub failed: Vec<(usize, String)>,
    /// The area-weighted total and its rate. Directions have none, and nor has too short a record.
    pub total: Option<Total>,
    /// Rates that are missing or in doubt, each with a remedy.
    pub warnings: Vec<String>,
}

impl CellFits {
    fn new(CellMaps { variables, fitted, masked, failed, total, warnings }: CellMaps) -> Self {
        Self { grid: Grid::new(variables), fitted, masked, failed, total, warnings }
    }
}

impl Multiscale {
    /// Smooths the series of every cell and fits its rate, in parallel. One that cannot be fitted is listed, and
    /// does not stop the rest.
    ///
    /// # Errors
    /// If a setting is out of range, or no cell can be fitted.
    pub fn cells(&self, cube: &Cube, wanted: &Cells) -> Result<CellFits> {
        self.0.cells(cube, wanted).map(CellFits::new)
    }
}

impl Paper {
    /// As [`Multiscale::cells`]. Cells with the same epochs share their bases.
    ///
    /// # Errors
    /// If a setting is out of range, or no cell can be fitted.
    pub fn cells(&self, cube: &Cube, wanted: &Cells) -> Result<CellFits> {
        self.0.cells(cube, wanted).map(CellFits::new)
    }
}
