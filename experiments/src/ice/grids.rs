//! The GRACE grids, and where their cells lie.

use super::gsfc::{Cell, Sheet, kilometres};
use super::maps::Place;
use crate::report::Origin;
use crate::{Options, download};
use anyhow::{Context, Result};

use hiernet::ndarray::{Array2, Ix2};
use hiernet::{Cube, Reader};

pub const ORIGIN: Origin = Origin::Real(
    "GRACE and GRACE-FO; Greenland from TU Dresden's gravimetric mass balance v4.1 (M. Horwath), West Antarctica from NASA JPL Tellus RL06 v03 (Landerer and Swenson 2012)",
);
const WEST_ANTARCTICA: &str = "ice/grids/grace_jpl_west_antarctica.nc";
/// A cell is interior if the ice sheet reaches this many km from it all round, which is about the resolution of GRACE.
pub const INTERIOR: f64 = 300.0;

/// A name, a latitude and a longitude.
pub type Site = (&'static str, f64, f64);

pub struct IceGrid {
    pub name: &'static str,
    pub sheet: Sheet,
    pub cube: Cube,
    /// A site in the interior and one on the margin.
    pub sites: [Site; 2],
    /// The latitude and the longitude of each cell.
    places: Array2<(f64, f64)>,
}

/// The decimal year of a date in days since 1970.
pub fn year(days: f64) -> f64 {
    1970.0 + days / 365.25
}

impl IceGrid {
    fn new(name: &'static str, sheet: Sheet, cube: Cube, sites: [Site; 2]) -> Result<Self> {
        let (latitudes, longitudes) = (&cube.companion("lat")?.values, &cube.companion("lon")?.values);
        let places = match latitudes.view().into_dimensionality::<Ix2>() {
            Ok(all) => Array2::from_shape_fn(all.dim(), |(i, j)| (all[[i, j]], longitudes[[i, j]])),
            Err(_) => {
                Array2::from_shape_fn((latitudes.len(), longitudes.len()), |(i, j)| (latitudes[[i]], longitudes[[j]]))
            }
        };
        Ok(Self { name, sheet, cube, sites, places })
    }

    /// Those that the data folder holds.
    pub fn all(options: &Options) -> Result<Vec<Self>> {
        let greenland = [("Summit", 72.58, -38.46), ("Jakobshavn", 69.2, -49.5)];
        let antarctica = [("Whitmore Mountains", -82.5, -104.5), ("Pine Island", -75.2, -100.2)];
        let known = [
            ("Greenland", Sheet::Greenland, download::GREENLAND_GRID.path, "dm", greenland),
            ("West Antarctica", Sheet::Antarctica, WEST_ANTARCTICA, "lwe_thickness", antarctica),
        ];
        let mut grids = Vec::new();
        for (name, sheet, path, variable, sites) in known {
            if let Some(path) = options.file(path) {
                grids.push(Self::new(name, sheet, Reader::new().y([variable]).cube(path)?, sites)?);
            }
        }
        Ok(grids)
    }

    pub fn place(&self, cell: usize) -> (f64, f64) {
        self.places[[cell / self.places.ncols(), cell % self.places.ncols()]]
    }

    pub fn ice(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.cube.cells()).filter(|&cell| !self.cube.is_masked(cell))
    }

    pub fn nearest(&self, (_, latitude, longitude): Site) -> Result<usize> {
        let away = |cell: usize| kilometres((latitude, longitude), self.place(cell));
        self.ice().min_by(|&a, &b| away(a).total_cmp(&away(b))).context("the grid has no cell with values")
    }

    /// Whether a cell lies far inland on the ice sheet, as GSFC's cells outline it. `None` if it is sea, shelf or bare land.
    pub fn is_interior(&self, cell: usize, mascons: &[Cell]) -> Option<bool> {
        /// Further than this in latitude, a mascon is beyond reach.
        const DEGREES: f64 = 3.0;
        let place = self.place(cell);
        let near = mascons.iter().filter(|mascon| (mascon.latitude - place.0).abs() <= DEGREES);
        let mut away = near.map(|mascon| (kilometres(place, (mascon.latitude, mascon.longitude)), mascon.sheet));
        away.clone().min_by(|a, b| a.0.total_cmp(&b.0))?.1?;
        Some(away.all(|(distance, sheet)| sheet.is_some() || distance > INTERIOR))
    }

    /// The corners of a cell, half way to its neighbours.
    pub fn corners(&self, cell: usize) -> Vec<Place> {
        let ((rows, columns), (i, j)) = (self.places.dim(), (cell / self.places.ncols(), cell % self.places.ncols()));
        let at = |i: usize, j: usize| (self.places[[i, j]].1, self.places[[i, j]].0);
        let half = |from: Place, to: Place| ((to.0 - from.0) / 2.0, (to.1 - from.1) / 2.0);
        let (row, column, middle) = (i.min(rows - 2), j.min(columns - 2), at(i, j));
        let (up, across) = (half(at(row, j), at(row + 1, j)), half(at(i, column), at(i, column + 1)));
        let corner = |(a, b): (f64, f64)| (middle.0 + a * up.0 + b * across.0, middle.1 + a * up.1 + b * across.1);
        [(-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0), (1.0, -1.0)].map(corner).into()
    }
}
