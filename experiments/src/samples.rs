//! The authors' two samples, or simulated ones on their grids.

use crate::download::{self, Pinned};
use crate::functions::{self, generator, grid, noisy};
use crate::report::Origin;
use anyhow::{Result, ensure};
use hiernet::ndarray::{Array1, Array2, s};
use hiernet::{Dataset, Reader};
use std::path::Path;

const AUTHORS: Origin = Origin::Real("the sample of Shekhar and Patra (2020)");

pub struct Sample {
    pub data: Dataset,
    pub truth: Array1<f64>,
    pub origin: Origin,
}

/// Columns x, truth and y, from the authors' pickle or else from a CSV copy.
fn read(
    folder: &Path,
    pickle: Pinned,
    start: usize,
    rows: usize,
    csv: &str,
    dimension: usize,
) -> Result<Option<Sample>> {
    let (path, csv) = (folder.join(pickle.path), folder.join(csv));
    let table = if path.is_file() {
        let bytes = std::fs::read(&path)?;
        ensure!(
            pickle.digest.matches(&bytes),
            "{} is not the authors' file (its SHA-256 differs); fetch it again with --download",
            path.display()
        );
        // The pickle wraps one row-major block of doubles, four to a row.
        let values = bytes[start..].as_chunks::<8>().0;
        Array2::from_shape_fn((rows, 4), |(i, j)| f64::from_le_bytes(values[4 * i + j]))
    } else if csv.is_file() {
        Reader::new().table(&csv)?.values
    } else {
        eprintln!("note: {} is absent, so its sample is simulated", path.display());
        return Ok(None);
    };
    ensure!(
        table.nrows() == rows && table.ncols() >= dimension + 2,
        "{} must have {rows} rows of x, truth and y",
        csv.display()
    );
    let data = Dataset::new(table.slice(s![.., ..dimension]), table.slice(s![.., -1]))?;
    Ok(Some(Sample { data, truth: table.slice(s![.., -2]).to_owned(), origin: AUTHORS }))
}

fn simulated(x: Array2<f64>, truth: Array1<f64>, sd: f64, seed: u64) -> Result<Sample> {
    let y = noisy(&truth, sd, &mut generator(seed, x.len() as u64));
    Ok(Sample { data: Dataset::new(x, y)?, truth, origin: Origin::Simulated })
}

/// 200 even points of Schwefel's function, with noise of 0.1.
pub fn schwefel(folder: Option<&Path>, seed: u64) -> Result<Sample> {
    if let Some(sample) =
        folder.map(|folder| read(folder, download::SCHWEFEL, 153, 200, "paper/schwefel.csv", 1)).transpose()?.flatten()
    {
        return Ok(sample);
    }
    let x = grid(200, 1, -1.0, 1.0);
    let truth = x.column(0).mapv(functions::schwefel);
    let largest = truth.fold(0.0, |most, value| value.max(most));
    simulated(x, truth / largest, 0.1, seed)
}

fn simulated_surface(function: fn(f64, f64) -> f64, side: usize, sd: f64, seed: u64) -> Result<Sample> {
    let x = grid(side, 2, -1.0, 1.0);
    let truth = x.rows().into_iter().map(|point| function(point[0], point[1])).collect();
    simulated(x, truth, sd, seed)
}

/// A 50 x 50 grid of the two-dimensional Schwefel function, with noise of 0.05.
pub fn surface(folder: Option<&Path>, seed: u64) -> Result<Sample> {
    let real =
        folder.map(|folder| read(folder, download::SURFACE, 154, 2500, "paper/surface.csv", 2)).transpose()?.flatten();
    real.map_or_else(|| simulated_surface(functions::schwefel_surface, 50, 0.05, seed), Ok)
}

/// A 36 x 36 grid of Bohachevsky's function on [-1, 1]^2, where its ripples show, with noise of 0.15.
pub fn bohachevsky(seed: u64) -> Result<Sample> {
    simulated_surface(functions::bohachevsky, 36, 0.15, seed)
}
