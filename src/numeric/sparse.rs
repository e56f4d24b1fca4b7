//! A matrix with a few entries in each row.

use super::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, s};

/// This many columns are worked on at once: enough to fill the vector units, and few enough to stay in the cache.
const BATCH: usize = 8;

/// Some rows that use the same columns.
pub(crate) struct Band {
    /// In rising order.
    pub columns: Vec<usize>,
    /// Row after row.
    pub values: Vec<f64>,
}

/// A square matrix `W`, of which only `W'W` is ever needed, so its rows may come in any order.
pub(crate) struct Sparse {
    size: usize,
    bands: Vec<Band>,
}

/// Adds a band's part of `W'W` times the rows `given` to `out`.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
#[allow(clippy::needless_range_loop, reason = "zips are unrolled only where the build inlines across units")]
fn add_gram_times<const WIDTH: usize>(band: &Band, given: &[[f64; WIDTH]], out: &mut [[f64; WIDTH]]) {
    /// This many rows are summed side by side, so that no sum waits for itself.
    const ROWS: usize = 4;
    let width = band.columns.len();
    for rows in band.values.chunks(ROWS * width) {
        let value = |row: usize, k: usize| rows.get(row * width + k).copied().unwrap_or(0.0);
        let mut sums = [[0.0; WIDTH]; ROWS];
        for (k, &j) in band.columns.iter().enumerate() {
            let given = given[j];
            for row in 0..ROWS {
                let value = value(row, k);
                for lane in 0..WIDTH {
                    sums[row][lane] += value * given[lane];
                }
            }
        }
        for (k, &j) in band.columns.iter().enumerate() {
            let mut total = out[j];
            for row in 0..ROWS {
                let value = value(row, k);
                for lane in 0..WIDTH {
                    total[lane] += value * sums[row][lane];
                }
            }
            out[j] = total;
        }
    }
}

impl Sparse {
    pub fn new(size: usize, bands: Vec<Band>) -> Self {
        Self { size, bands }
    }

    /// Each row's columns and values.
    fn rows(&self) -> impl Iterator<Item = (&[usize], &[f64])> {
        self.bands.iter().flat_map(|band| band.values.chunks(band.columns.len()).map(|row| (&band.columns[..], row)))
    }

    /// `W'W v`.
    pub fn gram_times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let starts: Vec<usize> = (0..v.ncols()).step_by(BATCH).collect();
        let batch = |&start: &usize| match v.ncols() - start {
            1 => self.batch::<1>(v.slice(s![.., start..])),
            left => self.batch::<BATCH>(v.slice(s![.., start..start + left.min(BATCH)])),
        };
        let mut out = linalg::zeros(self.size, v.ncols());
        for (&start, part) in starts.iter().zip(parallel::map(starts.iter(), batch)) {
            out.slice_mut(s![.., start..start + part.ncols()]).assign(&part);
        }
        out
    }

    fn batch<const WIDTH: usize>(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let (mut given, mut out) = (vec![[0.0; WIDTH]; self.size], vec![[0.0; WIDTH]; self.size]);
        v.indexed_iter().for_each(|((i, j), value)| given[i][j] = *value);
        self.bands.iter().for_each(|band| add_gram_times(band, &given, &mut out));
        Array2::from_shape_fn(v.dim(), |(i, j)| out[i][j])
    }

    /// The diagonal of `W'W`.
    pub fn gram_diagonal(&self) -> Array1<f64> {
        let mut out = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            columns.iter().zip(values).for_each(|(&j, value)| out[j] += value * value);
        }
        out
    }

    /// For each `j`, the squared length of `W f`, where `f` is 1 from `j` on and 0 before it.
    pub fn tail_squares(&self) -> Array1<f64> {
        let mut changes = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            let mut sum = 0.0;
            for (&j, value) in columns.iter().zip(values).rev() {
                changes[j] += value * (2.0 * sum + value);
                sum += value;
            }
        }
        linalg::tail_sums(changes)
    }
}
