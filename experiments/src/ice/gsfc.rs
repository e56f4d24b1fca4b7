//! NASA GSFC's mascon solution v02.4, in its text distribution.

use crate::report::Origin;
use anyhow::{Context, Result, ensure};
use hiernet::{Dataset, Reader};
use std::path::Path;

pub const ORIGIN: Origin = Origin::Real("NASA GSFC mascons v02.4 (Luthcke et al. 2013)");

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sheet {
    Greenland,
    Antarctica,
}

/// A cell, in degrees. Its id is its row in the file, from 1.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub latitude: f64,
    pub longitude: f64,
    pub height: f64,
    pub width: f64,
    pub sheet: Option<Sheet>,
}

impl Cell {
    pub fn position(&self) -> String {
        let east = (self.longitude + 180.0).rem_euclid(360.0) - 180.0;
        let side = |angle: f64, names: [char; 2]| format!("{:.0}°{}", angle.abs(), names[usize::from(angle < 0.0)]);
        format!("{} {}", side(self.latitude, ['N', 'S']), side(east, ['E', 'W']))
    }
}

/// The distance over the Earth between two places, each a latitude and a longitude.
pub fn kilometres(from: (f64, f64), to: (f64, f64)) -> f64 {
    const RADIUS: f64 = 6371.0;
    let (here, there) = (from.0.to_radians(), to.0.to_radians());
    RADIUS * (here.sin() * there.sin() + here.cos() * there.cos() * (from.1 - to.1).to_radians().cos()).min(1.0).acos()
}

/// A cell by its id, or the one nearest to a latitude and longitude.
#[derive(Clone, Copy, Debug)]
pub enum CellChoice {
    Id(usize),
    Near(f64, f64),
}

impl std::str::FromStr for CellChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let near = |(latitude, longitude): (&str, &str)| {
            let (latitude, longitude): (f64, f64) = (latitude.trim().parse().ok()?, longitude.trim().parse().ok()?);
            (latitude.abs() <= 90.0 && longitude.abs() <= 360.0).then_some(Self::Near(latitude, longitude))
        };
        text.split_once(',')
            .map_or_else(|| text.parse().ok().map(Self::Id), near)
            .ok_or("give a cell's id, or LAT,LON in degrees")
    }
}

impl CellChoice {
    /// The cell's position in the list.
    pub fn find(self, cells: &[Cell]) -> Result<usize> {
        let found = match self {
            Self::Id(id) => id.checked_sub(1).filter(|&i| i < cells.len()),
            Self::Near(latitude, longitude) => {
                let away = |i: usize| kilometres((latitude, longitude), (cells[i].latitude, cells[i].longitude));
                (0..cells.len()).min_by(|&a, &b| away(a).total_cmp(&away(b)))
            }
        };
        found.with_context(|| format!("there is no such cell; give an id from 1 to {}", cells.len()))
    }
}

/// Reads `mascon.txt`.
pub fn cells(path: &Path) -> Result<Vec<Cell>> {
    let table = Reader::new().x([1, 2, 3, 4, 7]).table(path)?.values;
    let sheet = |location: f64| {
        [(1.0, Sheet::Greenland), (3.0, Sheet::Antarctica)]
            .into_iter()
            .find(|kind| kind.0 == location)
            .map(|kind| kind.1)
    };
    Ok(table
        .rows()
        .into_iter()
        .map(|row| Cell { latitude: row[0], longitude: row[1], height: row[2], width: row[3], sheet: sheet(row[4]) })
        .collect())
}

/// Reads `time.txt` and `solution.txt`: after the header, a row of centimetres of water for each cell.
pub fn solution(epochs: &Path, path: &Path, cells: usize) -> Result<Vec<Dataset>> {
    let years = Reader::new().x([3]).table(epochs)?.values;
    let heights = Reader::new().table(path)?.values;
    ensure!(
        heights.dim() == (cells, years.nrows()),
        "{} has {} complete rows of {} values, but there are {cells} cells and {} epochs; take all three files from one release",
        path.display(),
        heights.nrows(),
        heights.ncols(),
        years.nrows()
    );
    let series =
        heights.rows().into_iter().map(|row| Dataset::new(&years, row)?.with_names(["year"], "water height (cm)"));
    Ok(series.collect::<hiernet::Result<_>>()?)
}

/// One-degree cells on two rough ovals, for a map when the real ones are absent.
pub fn simulated_cells() -> Vec<Cell> {
    let ring = |latitude: f64| {
        let count = (360.0 * latitude.to_radians().cos()).round().max(1.0);
        (0..count as usize).map(move |k| (latitude, (k as f64 + 0.5) * 360.0 / count, 360.0 / count))
    };
    let cell = |(latitude, longitude, width): (f64, f64, f64)| {
        let greenland = ((latitude - 72.0) / 10.5).hypot((longitude - 318.0) * latitude.to_radians().cos() / 5.5) < 1.0;
        let antarctica = latitude < -71.0 + 4.0 * (longitude - 10.0).to_radians().sin();
        let sheet = if greenland { Some(Sheet::Greenland) } else { antarctica.then_some(Sheet::Antarctica) };
        sheet.map(|_| Cell { latitude, longitude, height: 1.0, width, sheet })
    };
    (-90..90).flat_map(|degree| ring(f64::from(degree))).filter_map(cell).collect()
}
