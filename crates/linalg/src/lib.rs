//! The dense operations that hiernet's methods need. Only the two back ends name faer or LAPACK.
//!
//! Inputs may have any layout. Results are column-major, and triangular factors are lower, with
//! zeros above the diagonal. Large operations use every core unless the caller is already one of
//! several parallel tasks.

#[cfg(not(feature = "mkl"))]
#[path = "faer.rs"]
mod backend;
#[cfg(feature = "mkl")]
#[path = "mkl.rs"]
mod backend;

pub use backend::{
    NAME, cholesky, eigen, gram, inverse, inverse_diagonal, pivoted_cholesky, positive_eigenvalues, product, recompose,
    solve_lower, solve_upper, triangularise,
};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder, s};
use std::cell::Cell;

/// Fewer floating-point steps than this take about a millisecond, and gain nothing from threads.
const PARALLEL_WORK: usize = 40_000_000;

thread_local! {
    /// Whether this thread is running one of several parallel tasks.
    static IS_TASK: Cell<bool> = const { Cell::new(false) };
}

/// Runs one of several parallel tasks, whose operations then keep to its thread.
pub fn as_task(task: impl FnOnce()) {
    let was_task = IS_TASK.replace(true);
    task();
    IS_TASK.set(was_task);
}

/// Whether an operation of this many floating-point steps should be spread over threads.
fn is_parallel(work: usize) -> bool {
    work > PARALLEL_WORK && !IS_TASK.get() && rayon::current_num_threads() > 1
}

/// A column-major matrix of zeros.
pub fn zeros(rows: usize, columns: usize) -> Array2<f64> {
    Array2::zeros((rows, columns).f())
}

/// A column-major copy.
pub fn copy(a: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.nrows(), a.ncols());
    out.assign(&a);
    out
}

fn column_major(a: Array2<f64>) -> Array2<f64> {
    if a.t().is_standard_layout() { a } else { copy(a.view()) }
}

/// A column-major copy of a symmetric matrix, which spares the transposition.
fn symmetric_column_major(a: Array2<f64>) -> Array2<f64> {
    column_major(if a.is_standard_layout() { a.reversed_axes() } else { a })
}

fn clear_upper(a: &mut Array2<f64>) {
    let rows = a.nrows();
    match a.view_mut().reversed_axes().into_slice() {
        Some(values) => {
            values.chunks_mut(rows.max(1)).enumerate().for_each(|(j, column)| column[..j.min(rows)].fill(0.0))
        }
        None => (1..a.ncols()).for_each(|j| a.slice_mut(s![..j.min(rows), j]).fill(0.0)),
    }
}

/// Copies the lower triangle of a contiguous matrix onto the upper one, tile by tile for the sake of the cache.
pub fn mirror_lower(a: &mut Array2<f64>) {
    const TILE: usize = 16;
    let (n, is_row_major) = (a.nrows(), a.is_standard_layout());
    let values = a.as_slice_memory_order_mut().expect("a contiguous matrix");
    for first in (0..n).step_by(TILE) {
        for i in first..n {
            for j in first..i.min(first + TILE) {
                let (to, from) = if is_row_major { (j * n + i, i * n + j) } else { (i * n + j, j * n + i) };
                values[to] = values[from];
            }
        }
    }
}

/// `D a D` for a symmetric `a` and the diagonal `D`.
pub fn scaled(a: Array2<f64>, diagonal: &Array1<f64>) -> Array2<f64> {
    let mut a = symmetric_column_major(a);
    for (mut column, outer) in a.columns_mut().into_iter().zip(diagonal) {
        column.zip_mut_with(diagonal, |value, inner| *value *= inner * outer);
    }
    a
}

/// The chosen columns, column-major.
pub fn columns(a: ArrayView2<f64>, chosen: &[usize]) -> Array2<f64> {
    let mut out = zeros(a.nrows(), chosen.len());
    for (mut column, &j) in out.columns_mut().into_iter().zip(chosen) {
        column.assign(&a.column(j));
    }
    out
}

/// A vector as a matrix of one column.
pub fn as_column(v: ArrayView1<f64>) -> Array2<f64> {
    v.to_owned().insert_axis(Axis(1))
}

/// `a v`.
pub fn apply(a: ArrayView2<f64>, v: ArrayView1<f64>) -> Array1<f64> {
    product(a, v.insert_axis(Axis(1))).remove_axis(Axis(1))
}

/// `(L L')^-1 b`.
pub fn solve(factor: &Array2<f64>, b: Array2<f64>) -> Array2<f64> {
    solve_upper(factor, solve_lower(factor, b))
}

/// The logarithm of the determinant of `L L'`.
pub fn log_determinant(factor: &Array2<f64>) -> f64 {
    2.0 * factor.diag().iter().map(|d| d.abs().ln()).sum::<f64>()
}

/// The squared length of a vector.
pub fn sum_of_squares<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |sum, v| sum + v * v)
}

/// The squared length of each column.
pub fn column_squares(a: &Array2<f64>) -> Array1<f64> {
    a.columns().into_iter().map(|c| c.dot(&c)).collect()
}

/// Each row replaced by the sum of the rows from it to the last.
pub fn tail_sums<D: ndarray::Dimension>(mut a: ndarray::Array<f64, D>) -> ndarray::Array<f64, D> {
    for lane in a.lanes_mut(Axis(0)) {
        lane.slice_move(s![..;-1]).into_iter().fold(0.0, |sum, value| {
            *value += sum;
            *value
        });
    }
    a
}

/// The squared length of each row.
pub fn row_squares(a: ArrayView2<f64>) -> Array1<f64> {
    let mut sums = Array1::zeros(a.nrows());
    if a.is_standard_layout() {
        sums.iter_mut().zip(a.rows()).for_each(|(sum, row)| *sum = row.dot(&row));
    } else {
        a.columns().into_iter().for_each(|column| sums.zip_mut_with(&column, |sum, value| *sum += value * value));
    }
    sums
}

/// The first `count` pivots of the column-pivoted QR factorisation of `w`.
///
/// Pivoted Cholesky of `w'w` takes the same pivots with matrix products in place of vector updates,
/// but squares the condition number. So it is trusted for five decades of residual length at a time,
/// after which Householder reflections remove the chosen columns and the rest starts afresh.
pub fn qr_pivots(mut w: Array2<f64>, count: usize) -> Vec<usize> {
    let mut remaining: Vec<usize> = (0..w.ncols()).collect();
    let mut pivots = Vec::with_capacity(count);
    while pivots.len() < count {
        let (order, factor) = pivoted_cholesky(gram(w.view()));
        let trusted = factor.diag().iter().take_while(|&&d| d > 1e-5 * factor[[0, 0]]).count();
        let wanted = count - pivots.len();
        if trusted >= wanted || trusted == 0 {
            pivots.extend(order[..wanted].iter().map(|&j| remaining[j]));
            break;
        }
        let (chosen, rest) = order.split_at(trusted);
        pivots.extend(chosen.iter().map(|&j| remaining[j]));
        remaining = rest.iter().map(|&j| remaining[j]).collect();
        let (_, reflected) = triangularise(columns(w.view(), chosen), columns(w.view(), rest));
        w = copy(reflected.slice(s![trusted.., ..]));
    }
    pivots
}

/// The number of positive eigenvalues of the symmetric 2 x 2 block `[a b; b c]`.
fn positive_in_block(a: f64, b: f64, c: f64) -> usize {
    if a * c < b * b { 1 } else { 2 * usize::from(a > 0.0) }
}
