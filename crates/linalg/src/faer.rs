//! The default back end: faer, in pure Rust.

use super::{
    clear_upper, column_major, column_squares, copy, is_parallel, mirror_lower, positive_in_block,
    symmetric_column_major, zeros,
};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{lblt, llt, llt_pivoting};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::{evd, householder, matmul, triangular_inverse, triangular_solve};
use faer::{Accum, Conj, MatMut, MatRef, Par, diag::Diag};
use ndarray::{Array1, Array2, ArrayView2, CowArray, Ix2, s};

/// The name of this back end.
pub const NAME: &str = "faer";

fn threads(work: usize) -> Par {
    if is_parallel(work) { Par::rayon(0) } else { Par::Seq }
}

fn packed(a: ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> {
    if a.is_standard_layout() || a.t().is_standard_layout() { a.into() } else { copy(a).into() }
}

/// Borrows a matrix that is contiguous in either order.
fn read(a: ArrayView2<'_, f64>) -> MatRef<'_, f64> {
    let (rows, columns) = a.dim();
    match a.reversed_axes().to_slice() {
        Some(values) => MatRef::from_column_major_slice(values, rows, columns),
        None => MatRef::from_row_major_slice(a.to_slice().expect("a contiguous matrix"), rows, columns),
    }
}

fn write(a: &mut Array2<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = a.dim();
    let values = a.view_mut().reversed_axes().into_slice().expect("a column-major matrix");
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// `a b`.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.nrows(), b.ncols());
    let par = threads(2 * a.len() * b.ncols());
    matmul::matmul(write(&mut out), Accum::Replace, read(packed(a).view()), read(packed(b).view()), 1.0, par);
    out
}

/// `a'a`.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.ncols(), a.ncols());
    let par = threads(a.len() * a.ncols());
    let a = packed(a);
    let (a, full) = (read(a.view()), BlockStructure::Rectangular);
    let lower = BlockStructure::TriangularLower;
    triangular::matmul(write(&mut out), lower, Accum::Replace, a.transpose(), full, a, full, 1.0, par);
    mirror_lower(&mut out);
    out
}

/// `L` with `L L' = a`, if the symmetric `a` is positive definite.
pub fn cholesky(a: Array2<f64>) -> Option<Array2<f64>> {
    let mut a = symmetric_column_major(a);
    let n = a.nrows();
    let par = threads(n * n * n / 3);
    let mut space = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, par, Default::default()));
    let stack = MemStack::new(&mut space);
    llt::factor::cholesky_in_place(write(&mut a), Default::default(), par, stack, Default::default()).ok()?;
    clear_upper(&mut a);
    Some(a)
}

/// `L^-1 b`.
pub fn solve_lower(factor: &Array2<f64>, b: Array2<f64>) -> Array2<f64> {
    let mut b = column_major(b);
    let par = threads(factor.len() * b.ncols());
    triangular_solve::solve_lower_triangular_in_place(read(factor.view()), write(&mut b), par);
    b
}

/// `L'^-1 b`.
pub fn solve_upper(factor: &Array2<f64>, b: Array2<f64>) -> Array2<f64> {
    let mut b = column_major(b);
    let par = threads(factor.len() * b.ncols());
    triangular_solve::solve_upper_triangular_in_place(read(factor.t()), write(&mut b), par);
    b
}

/// `(L L')^-1`.
pub fn inverse(factor: &Array2<f64>) -> Array2<f64> {
    let n = factor.nrows();
    let par = threads(n * n * n / 2);
    let mut out = zeros(n, n);
    let mut space = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(n, par));
    llt::inverse::inverse(write(&mut out), read(factor.view()), par, MemStack::new(&mut space));
    mirror_lower(&mut out);
    out
}

/// The diagonal of `(L L')^-1`.
pub fn inverse_diagonal(factor: &Array2<f64>) -> Array1<f64> {
    let n = factor.nrows();
    let mut out = zeros(n, n);
    triangular_inverse::invert_lower_triangular(write(&mut out), read(factor.view()), threads(n * n * n / 3));
    column_squares(&out)
}

/// `L L'`.
pub fn recompose(factor: &Array2<f64>) -> Array2<f64> {
    let (n, factor) = (factor.nrows(), read(factor.view()));
    let (mut out, par) = (zeros(n, n), threads(n * n * n / 3));
    let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
    triangular::matmul(write(&mut out), lower, Accum::Replace, factor, lower, factor.transpose(), upper, 1.0, par);
    mirror_lower(&mut out);
    out
}

/// The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns.
pub fn eigen(a: &Array2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let n = a.nrows();
    let par = threads(n * n * n / 2);
    let (mut values, mut vectors) = (Diag::<f64>::zeros(n), zeros(n, n));
    let need = evd::self_adjoint_evd_scratch::<f64>(n, evd::ComputeEigenvectors::Yes, par, Default::default());
    let mut space = MemBuffer::new(need);
    let stack = MemStack::new(&mut space);
    evd::self_adjoint_evd(read(a.view()), values.as_mut(), Some(write(&mut vectors)), par, stack, Default::default())
        .ok()?;
    Some((values.column_vector().iter().copied().collect(), vectors))
}

/// With `a = Q R`: the upper triangle `R` (as many rows as `a` has columns, or fewer if `a` is wide)
/// and `Q'b` for the full, square `Q`.
pub fn triangularise(a: Array2<f64>, b: Array2<f64>) -> (Array2<f64>, Array2<f64>) {
    let (mut a, mut b) = (column_major(a), column_major(b));
    let (rows, columns) = a.dim();
    let size = rows.min(columns);
    let par = threads(rows * size * (columns + b.ncols()));
    let block = qr::recommended_block_size::<f64>(rows, columns);
    let mut coefficients = zeros(block, size);
    let need = qr::qr_in_place_scratch::<f64>(rows, columns, block, par, Default::default()).or(
        householder::apply_block_householder_sequence_transpose_on_the_left_in_place_scratch::<f64>(
            rows,
            block,
            b.ncols(),
        ),
    );
    let mut space = MemBuffer::new(need);
    let stack = MemStack::new(&mut space);
    qr::qr_in_place(write(&mut a), write(&mut coefficients), par, stack, Default::default());
    householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj(
        read(a.view()).subcols(0, size),
        read(coefficients.view()),
        Conj::No,
        write(&mut b),
        par,
        stack,
    );
    let mut triangle = copy(a.slice(s![..size, ..])).reversed_axes();
    clear_upper(&mut triangle);
    (triangle.reversed_axes(), b)
}

/// The number of positive eigenvalues of a symmetric matrix, from the signs of an indefinite
/// factorisation (Sylvester's law of inertia).
pub fn positive_eigenvalues(a: Array2<f64>) -> usize {
    let mut a = symmetric_column_major(a);
    let n = a.nrows();
    let par = threads(n * n * n / 3);
    let (mut below, mut forward, mut back) = (Diag::<f64>::zeros(n), vec![0usize; n], vec![0usize; n]);
    let mut space = MemBuffer::new(lblt::factor::cholesky_in_place_scratch::<usize, f64>(n, par, Default::default()));
    let stack = MemStack::new(&mut space);
    lblt::factor::cholesky_in_place(
        write(&mut a),
        below.as_mut(),
        &mut forward,
        &mut back,
        par,
        stack,
        Default::default(),
    );
    let (mut count, mut i) = (0, 0);
    while i < n {
        if below[i] == 0.0 {
            count += usize::from(a[[i, i]] > 0.0);
            i += 1;
        } else {
            count += positive_in_block(a[[i, i]], below[i], a[[i + 1, i + 1]]);
            i += 2;
        }
    }
    count
}

/// The pivot order of a positive semi-definite matrix, and its factor with rows in that order and
/// one column for each pivot above rounding.
pub fn pivoted_cholesky(a: Array2<f64>) -> (Vec<usize>, Array2<f64>) {
    let mut a = symmetric_column_major(a);
    let n = a.nrows();
    let (mut order, mut back): (Vec<usize>, _) = ((0..n).collect(), vec![0usize; n]);
    if !a.diag().iter().any(|&d| d > 0.0) {
        return (order, zeros(n, 0));
    }
    a.diag_mut().mapv_inplace(|d| d.max(0.0));
    let par = threads(n * n * n / 100);
    let need = llt_pivoting::factor::cholesky_in_place_scratch::<usize, f64>(n, par, Default::default());
    let mut space = MemBuffer::new(need);
    let stack = MemStack::new(&mut space);
    let rank =
        llt_pivoting::factor::cholesky_in_place(write(&mut a), &mut order, &mut back, par, stack, Default::default())
            .map_or(0, |(info, _)| info.rank);
    let mut factor = copy(a.slice(s![.., ..rank]));
    clear_upper(&mut factor);
    (order, factor)
}
