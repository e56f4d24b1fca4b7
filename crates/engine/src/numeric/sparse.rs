//! Square matrices `W` with a few entries in each row, of which only `W'W` is ever needed.

use super::lanes::{LANES, Lanes, ZERO, add_scaled};
use super::span::Span;
use super::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use std::ops::Range;
use std::sync::OnceLock;

/// A band's rows are padded to a multiple of this many, which are summed side by side.
const ROWS: usize = 4;
/// Up to this many columns are worked on at once.
const BATCH: usize = 3 * LANES;
/// A task takes this many bands.
const SHARE: usize = 64;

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
    tail_squares: OnceLock<Array1<f64>>,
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

/// The columns of a [`Span`], row after row, each `width` vectors long.
struct Given {
    start: usize,
    width: usize,
    values: Vec<Lanes>,
}

impl Given {
    fn new(span: &Span) -> Self {
        let width = span.values.ncols().div_ceil(LANES);
        let mut values = vec![ZERO; span.values.nrows() * width];
        for (j, column) in span.values.columns().into_iter().enumerate() {
            values.chunks_exact_mut(width).zip(column).for_each(|(row, value)| row.as_flattened_mut()[j] = *value);
        }
        Self { start: span.rows().start, width, values }
    }

    /// Adds `N` vectors from the `first`, times each of a few rows' `factors`, to those rows' sums.
    #[inline(always)]
    fn add<const N: usize>(&self, sums: &mut [[Lanes; N]; ROWS], first: usize, factors: &[f64; ROWS]) {
        let given = self.values[first..].first_chunk().expect("a whole row");
        for row in 0..ROWS {
            add_scaled(&mut sums[row], [factors[row]; LANES], given);
        }
    }

    /// Writes `N` vectors of a few rows of the product, from the `first`. `last` multiplies the span's last row.
    #[inline(always)]
    fn times<const N: usize>(&self, (columns, values): Entries, last: [f64; ROWS], first: usize, out: &mut [Lanes]) {
        let mut sums = [[ZERO; N]; ROWS];
        self.add(&mut sums, self.values.len() - self.width + first, &last);
        for (&j, values) in columns.iter().zip(values) {
            self.add(&mut sums, (j - self.start) * self.width + first, values);
        }
        for (out, sums) in out.chunks_exact_mut(self.width).zip(&sums) {
            out[first..first + N].copy_from_slice(sums);
        }
    }
}

/// Some columns, with the entries of a few rows in each.
type Entries<'a> = (&'a [usize], &'a [[f64; ROWS]]);

/// The rows of some bands times a span, and the sum over those rows of the squared total of their entries past it.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn times_span(bands: &[(&Band, Range<usize>)], given: &Given) -> (Vec<Lanes>, f64) {
    let rows = bands.iter().map(|(band, _)| ROWS * band.values.len() / band.columns.len()).sum::<usize>();
    let (mut product, mut squares) = (vec![ZERO; rows * given.width], 0.0);
    let mut outs = product.chunks_exact_mut(ROWS * given.width);
    for (Band { columns, values }, within) in bands {
        for (values, out) in values.chunks_exact(columns.len()).zip(&mut outs) {
            let past = values[within.end..]
                .iter()
                .fold([0.0; ROWS], |sums, values| std::array::from_fn(|row| sums[row] + values[row]));
            squares += linalg::sum_of_squares(&past);
            let entries = (&columns[within.clone()], &values[within.clone()]);
            for first in (0..given.width).step_by(BATCH / LANES) {
                match given.width - first {
                    1 => given.times::<1>(entries, past, first, out),
                    2 => given.times::<2>(entries, past, first, out),
                    _ => given.times::<3>(entries, past, first, out),
                }
            }
        }
    }
    (product, squares)
}

impl Sparse {
    pub fn new(size: usize, bands: Vec<Band>) -> Self {
        Self { size, bands, tail_squares: OnceLock::new() }
    }

    /// `F'W'WF`. A band that has no column within the span sees it as a step, so only the others are worked on.
    pub fn gram(&self, span: &Span) -> Array2<f64> {
        let (given, rows, count) = (Given::new(span), span.rows(), span.values.ncols());
        let within = |band: &Band| {
            let [start, end] = [rows.start, rows.end].map(|row| band.columns.partition_point(|&j| j < row));
            start..end
        };
        let bands: Vec<_> =
            self.bands.iter().map(|band| (band, within(band))).filter(|band| !band.1.is_empty()).collect();
        let of_share = |bands: &[(&Band, Range<usize>)]| {
            let (product, squares) = times_span(bands, &given);
            let shape = (product.len() / given.width, given.width * LANES);
            (linalg::gram(ArrayView2::from_shape(shape, product.as_flattened()).expect("whole rows")), squares)
        };
        let mut gram = linalg::zeros(count, count);
        let mut of_step = if rows.end < self.size { self.tail_squares()[rows.end] } else { 0.0 };
        for (share, squares) in parallel::map(bands.chunks(SHARE), of_share) {
            gram += &share.slice(s![..count, ..count]);
            of_step -= squares;
        }
        let last = span.last();
        gram.indexed_iter_mut().for_each(|((i, j), sum)| *sum += of_step.max(0.0) * (last[i] * last[j]));
        gram
    }

    /// The columns and the values of each few rows.
    fn rows(&self) -> impl Iterator<Item = Entries<'_>> {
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
    pub fn tail_squares(&self) -> &Array1<f64> {
        self.tail_squares.get_or_init(|| {
            let mut changes = Array1::zeros(self.size);
            for (columns, values) in self.rows() {
                let mut sums = [0.0; ROWS];
                for (&j, values) in columns.iter().zip(values).rev() {
                    changes[j] += values.iter().zip(&sums).map(|(value, sum)| value * (2.0 * sum + value)).sum::<f64>();
                    sums = std::array::from_fn(|row| sums[row] + values[row]);
                }
            }
            linalg::tail_sums(changes)
        })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::{gaussian_matrix, generator};

    #[test]
    fn the_gram_of_a_span_is_that_of_the_dense_matrices() {
        let (size, rng) = (450, &mut generator(1, 0));
        let (mut dense, mut bands) = (linalg::zeros(size, size), Vec::new());
        // More bands than one task takes, each with its own rows and some columns that skip others.
        for first in (0..size).step_by(5) {
            let columns: Vec<usize> = (first.saturating_sub(14)..first).step_by(2).chain(first..first + 5).collect();
            let entries = gaussian_matrix(5, columns.len(), rng);
            entries.indexed_iter().for_each(|((i, k), &entry)| dense[[first + i, columns[k]]] = entry);
            bands.extend(Band::new(columns, 5, |i, k| entries[[i, k]]));
        }
        let sparse = Sparse::new(size, bands);
        for (rows, count) in [(0..size, 3), (0..9, 1), (200..201, 2), (130..190, BATCH + 5), (431..size, LANES + 1)] {
            let values = gaussian_matrix(size, count, rng);
            let span = Span::new(rows, count, |i, j| values[[i, j]]);
            let whitened = dense.dot(&span.filled(size));
            let expected = whitened.t().dot(&whitened);
            let error = (sparse.gram(&span) - &expected).abs().sum() / expected.abs().sum();
            assert!(error < 1e-10, "{error} over rows {:?}", span.rows());
        }
    }
}
