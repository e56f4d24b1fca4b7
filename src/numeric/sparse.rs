//! Square matrices `W` with a few entries in each row, of which only `W'W` is ever needed.

use super::lanes::{LANES, Lanes, ZERO, add_scaled};
use super::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};

/// A band's rows are padded to a multiple of this many, which are summed side by side.
const ROWS: usize = 4;
/// Up to this many columns are worked on at once.
const BATCH: usize = 3 * LANES;

/// Some rows that use the same columns.
pub(crate) struct Band {
    /// In rising order.
    columns: Vec<usize>,
    /// For each few rows, their entries in each column.
    values: Vec<[f64; ROWS]>,
}

impl Band {
    /// So many `rows`, whose `entry` depends on the row and on the position among the `columns`. `None` if one is not finite.
    pub fn new(columns: Vec<usize>, rows: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut values = Vec::with_capacity(rows.div_ceil(ROWS) * columns.len());
        for first in (0..rows).step_by(ROWS) {
            let few =
                |k: usize| std::array::from_fn(|row| if first + row < rows { entry(first + row, k) } else { 0.0 });
            values.extend((0..columns.len()).map(few));
        }
        values.as_flattened().iter().all(|value| value.is_finite()).then_some(Self { columns, values })
    }
}

/// Its rows may come in any order.
pub(crate) struct Sparse {
    size: usize,
    bands: Vec<Band>,
}

/// One whose rows hold the diagonal and the entry before it.
pub(crate) struct Bidiagonal {
    pub own: Array1<f64>,
    /// The first is zero.
    pub before: Array1<f64>,
}

/// Adds `W'W` times the rows `given` to `out`.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn add_gram_times<const N: usize>(bands: &[Band], given: &[[Lanes; N]], out: &mut [[Lanes; N]]) {
    for Band { columns, values } in bands {
        for values in values.chunks_exact(columns.len()) {
            let mut sums = [[ZERO; N]; ROWS];
            for (&j, values) in columns.iter().zip(values) {
                for row in 0..ROWS {
                    add_scaled(&mut sums[row], [values[row]; LANES], &given[j]);
                }
            }
            for (&j, values) in columns.iter().zip(values) {
                let mut total = out[j];
                for row in 0..ROWS {
                    add_scaled(&mut total, [values[row]; LANES], &sums[row]);
                }
                out[j] = total;
            }
        }
    }
}

impl Sparse {
    pub fn new(size: usize, bands: Vec<Band>) -> Self {
        Self { size, bands }
    }

    /// The columns and the values of each few rows.
    fn rows(&self) -> impl Iterator<Item = (&[usize], &[[f64; ROWS]])> {
        self.bands.iter().flat_map(|band| band.values.chunks(band.columns.len()).map(|row| (&band.columns[..], row)))
    }

    /// `W'W v`.
    pub fn gram_times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let (mut out, batch) =
            (linalg::zeros(self.size, v.ncols()), v.ncols().div_ceil(2).next_multiple_of(LANES).clamp(LANES, BATCH));
        let batches = v.axis_chunks_iter(Axis(1), batch).zip(out.axis_chunks_iter_mut(Axis(1), batch));
        parallel::map(batches, |(v, out)| match v.ncols().div_ceil(LANES) {
            1 => self.batch::<1>(v, out),
            2 => self.batch::<2>(v, out),
            _ => self.batch::<3>(v, out),
        });
        out
    }

    fn batch<const N: usize>(&self, v: ArrayView2<f64>, mut out: ArrayViewMut2<f64>) {
        let (mut given, mut sums) = (vec![[ZERO; N]; self.size], vec![[ZERO; N]; self.size]);
        for (j, column) in v.columns().into_iter().enumerate() {
            given.iter_mut().zip(column).for_each(|(row, value)| row.as_flattened_mut()[j] = *value);
        }
        add_gram_times(&self.bands, &given, &mut sums);
        for (j, column) in out.columns_mut().into_iter().enumerate() {
            column.into_iter().zip(&sums).for_each(|(value, row)| *value = row.as_flattened()[j]);
        }
    }

    /// The diagonal of `W'W`.
    pub fn gram_diagonal(&self) -> Array1<f64> {
        let mut out = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            columns.iter().zip(values).for_each(|(&j, values)| out[j] += linalg::sum_of_squares(values));
        }
        out
    }

    /// For each `j`, the squared length of `W f`, where `f` is 1 from `j` on and 0 before it.
    pub fn tail_squares(&self) -> Array1<f64> {
        let mut changes = Array1::zeros(self.size);
        for (columns, values) in self.rows() {
            let mut sums = [0.0; ROWS];
            for (&j, values) in columns.iter().zip(values).rev() {
                changes[j] += values.iter().zip(&sums).map(|(value, sum)| value * (2.0 * sum + value)).sum::<f64>();
                sums = std::array::from_fn(|row| sums[row] + values[row]);
            }
        }
        linalg::tail_sums(changes)
    }
}

/// Its methods are those of [`Sparse`].
impl Bidiagonal {
    pub fn gram_times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let (diagonal, beside) = (self.gram_diagonal(), (&self.before * &self.own).slice_move(s![1..]));
        let (mut out, is_diagonal) = (linalg::copy(v), beside.iter().all(|&entry| entry == 0.0));
        for (mut out, v) in out.axis_iter_mut(Axis(1)).zip(v.columns()) {
            out *= &diagonal;
            if !is_diagonal {
                out.slice_mut(s![1..]).scaled_add(1.0, &(&beside * &v.slice(s![..-1])));
                out.slice_mut(s![..-1]).scaled_add(1.0, &(&beside * &v.slice(s![1..])));
            }
        }
        out
    }

    /// Each column's own square, plus what `of_next` gives for the entries of the row after.
    fn by_column(&self, of_next: impl Fn(f64, f64) -> f64) -> Array1<f64> {
        let next = |j: usize| self.own.get(j + 1).map_or(0.0, |&own| of_next(self.before[j + 1], own));
        Array1::from_shape_fn(self.own.len(), |j| self.own[j].powi(2) + next(j))
    }

    pub fn gram_diagonal(&self) -> Array1<f64> {
        self.by_column(|before, _| before * before)
    }

    pub fn tail_squares(&self) -> Array1<f64> {
        linalg::tail_sums(self.by_column(|before, own| before * (2.0 * own + before)))
    }
}
