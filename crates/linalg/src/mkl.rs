//! The `mkl` back end: ndarray-linalg on sequential Intel MKL, with the routines that it does not
//! wrap called directly. Products and solves are split by column over rayon's threads.
#![allow(unsafe_code, reason = "foreign calls into BLAS and LAPACK")]

use super::{
    PARALLEL_WORK, clear_upper, column_major, copy, is_parallel, mirror_lower, positive_in_block,
    symmetric_column_major, zeros,
};
use cblas_sys::{CBLAS_DIAG, CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_TRANSPOSE, CBLAS_UPLO};
use intel_mkl_src as _;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use ndarray_linalg::{CholeskyInto, Eigh, UPLO};
use rayon::prelude::*;
use std::ffi::{c_char, c_int};

/// The name of this back end.
pub const NAME: &str = "MKL";
const LOWER: c_char = b'L' as c_char;

/// The size limits of the methods keep every dimension far below `c_int::MAX`.
fn int(size: usize) -> c_int {
    c_int::try_from(size).expect("a dimension that LAPACK can index")
}

fn workspace(size: usize) -> Vec<f64> {
    vec![0.0; 128 * size + 8192]
}

/// Calls `task(first column, columns)` on panels of at most `width` columns of `out`.
fn by_panel(out: &mut Array2<f64>, width: usize, work: usize, task: impl Fn(usize, ArrayViewMut2<f64>) + Sync) {
    let width = width.max(1);
    let panels: Vec<_> = out.axis_chunks_iter_mut(Axis(1), width).enumerate().collect();
    if is_parallel(work) {
        panels.into_par_iter().with_max_len(1).for_each(|(i, panel)| task(i * width, panel));
    } else {
        panels.into_iter().for_each(|(i, panel)| task(i * width, panel));
    }
}

/// The columns in a panel. MKL's rounding follows their number, so that must not follow the number of threads.
fn share(columns: usize, work: usize) -> usize {
    const PANELS: usize = 8;
    const NARROWEST: usize = 32;
    if work > PARALLEL_WORK { columns.div_ceil(PANELS).max(NARROWEST) } else { columns }
}

/// `a b`.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.nrows(), b.ncols());
    let work = 2 * a.len() * b.ncols();
    by_panel(&mut out, share(b.ncols(), work), work, |first, mut panel| {
        general_mat_mul(1.0, &a, &b.slice(s![.., first..first + panel.ncols()]), 0.0, &mut panel);
    });
    out
}

/// `a'a`.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    let mut out = zeros(a.ncols(), a.ncols());
    by_panel(&mut out, 192, a.len() * a.ncols(), |first, mut panel| {
        let right = a.slice(s![.., first..first + panel.ncols()]);
        general_mat_mul(1.0, &a.slice(s![.., first..]).t(), &right, 0.0, &mut panel.slice_mut(s![first.., ..]));
    });
    mirror_lower(&mut out);
    out
}

/// `L` with `L L' = a`, if the symmetric `a` is positive definite.
pub fn cholesky(a: Array2<f64>) -> Option<Array2<f64>> {
    if a.is_empty() {
        return Some(a);
    }
    symmetric_column_major(a).cholesky_into(UPLO::Lower).ok().filter(|l| l.diag().iter().all(|d| d.is_finite()))
}

fn solve_triangle(factor: &Array2<f64>, b: Array2<f64>, transpose: CBLAS_TRANSPOSE) -> Array2<f64> {
    let mut b = column_major(b);
    let n = factor.nrows();
    assert!(factor.is_square() && b.nrows() == n);
    if b.is_empty() {
        return b;
    }
    let factor = factor.t();
    let factor = factor.as_standard_layout();
    let work = n * n * b.ncols();
    let width = share(b.ncols(), work);
    by_panel(&mut b, width, work, |_, mut panel| {
        // SAFETY: `factor` holds n x n values and `panel` n x ncols, both contiguous and column-major.
        unsafe {
            cblas_sys::cblas_dtrsm(
                CBLAS_LAYOUT::CblasColMajor,
                CBLAS_SIDE::CblasLeft,
                CBLAS_UPLO::CblasLower,
                transpose,
                CBLAS_DIAG::CblasNonUnit,
                int(n),
                int(panel.ncols()),
                1.0,
                factor.as_ptr(),
                int(n),
                panel.as_mut_ptr(),
                int(n),
            );
        }
    });
    b
}

/// `L^-1 b`.
pub fn solve_lower(factor: &Array2<f64>, b: Array2<f64>) -> Array2<f64> {
    solve_triangle(factor, b, CBLAS_TRANSPOSE::CblasNoTrans)
}

/// `L'^-1 b`.
pub fn solve_upper(factor: &Array2<f64>, b: Array2<f64>) -> Array2<f64> {
    solve_triangle(factor, b, CBLAS_TRANSPOSE::CblasTrans)
}

/// `(L L')^-1`.
pub fn inverse(factor: &Array2<f64>) -> Array2<f64> {
    assert!(factor.is_square());
    let mut out = copy(factor.view());
    let n = int(out.nrows());
    // SAFETY: `out` holds n x n column-major values.
    unsafe { lapack_sys::dpotri_(&LOWER, &n, out.as_mut_ptr(), &n.max(1), &mut 0) };
    mirror_lower(&mut out);
    out
}

/// The diagonal of `(L L')^-1`.
pub fn inverse_diagonal(factor: &Array2<f64>) -> Array1<f64> {
    inverse(factor).diag().to_owned()
}

/// `L L'`.
pub fn recompose(factor: &Array2<f64>) -> Array2<f64> {
    gram(factor.t())
}

/// The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns.
pub fn eigen(a: &Array2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    a.eigh(UPLO::Lower).ok()
}

/// With `a = Q R`: the upper triangle `R` (as many rows as `a` has columns, or fewer if `a` is wide)
/// and `Q'b` for the full, square `Q`.
pub fn triangularise(a: Array2<f64>, b: Array2<f64>) -> (Array2<f64>, Array2<f64>) {
    let (mut a, mut b) = (column_major(a), column_major(b));
    assert_eq!(a.nrows(), b.nrows());
    let size = a.nrows().min(a.ncols());
    let (rows, columns) = (int(a.nrows()), int(a.ncols()));
    let (mut tau, mut work) = (vec![0.0; size], workspace(a.ncols()));
    // SAFETY: `a` is rows x columns and column-major, `tau` holds min(rows, columns) values, and the
    // length of `work` is passed with it.
    unsafe {
        let length = int(work.len());
        lapack_sys::dgeqrf_(
            &rows,
            &columns,
            a.as_mut_ptr(),
            &rows.max(1),
            tau.as_mut_ptr(),
            work.as_mut_ptr(),
            &length,
            &mut 0,
        );
    }
    let effort = 2 * size * b.len();
    let width = share(b.ncols(), effort);
    by_panel(&mut b, width, effort, |_, mut panel| {
        // LAPACK may write to the reflectors while it applies them, so each thread takes a copy.
        let (mut reflectors, mut work) = (a.clone(), workspace(panel.ncols()));
        // SAFETY: `reflectors` and `tau` come from dgeqrf above; `panel` is rows x ncols, column-major.
        unsafe {
            lapack_sys::dormqr_(
                &LOWER,
                &(b'T' as c_char),
                &rows,
                &int(panel.ncols()),
                &int(size),
                reflectors.as_mut_ptr(),
                &rows.max(1),
                tau.as_ptr(),
                panel.as_mut_ptr(),
                &rows.max(1),
                work.as_mut_ptr(),
                &int(work.len()),
                &mut 0,
            );
        }
    });
    let mut triangle = copy(a.slice(s![..size, ..])).reversed_axes();
    clear_upper(&mut triangle);
    (triangle.reversed_axes(), b)
}

/// The number of positive eigenvalues of a symmetric matrix, from the signs of an indefinite
/// factorisation (Sylvester's law of inertia).
pub fn positive_eigenvalues(a: Array2<f64>) -> usize {
    assert!(a.is_square());
    let mut a = symmetric_column_major(a);
    let size = a.nrows();
    let (n, mut pivots, mut work) = (int(size), vec![0; size], workspace(size));
    // SAFETY: `a` holds n x n values, `pivots` n, and the length of `work` is passed with it.
    unsafe {
        let length = int(work.len());
        lapack_sys::dsytrf_(
            &LOWER,
            &n,
            a.as_mut_ptr(),
            &n.max(1),
            pivots.as_mut_ptr(),
            work.as_mut_ptr(),
            &length,
            &mut 0,
        );
    }
    let (mut count, mut i) = (0, 0);
    while i < size {
        if pivots[i] > 0 {
            count += usize::from(a[[i, i]] > 0.0);
            i += 1;
        } else {
            count += positive_in_block(a[[i, i]], a[[i + 1, i]], a[[i + 1, i + 1]]);
            i += 2;
        }
    }
    count
}

/// The pivot order of a positive semi-definite matrix, and its factor with rows in that order and
/// one column for each pivot above rounding.
pub fn pivoted_cholesky(a: Array2<f64>) -> (Vec<usize>, Array2<f64>) {
    assert!(a.is_square());
    let mut a = symmetric_column_major(a);
    let size = a.nrows();
    let (n, mut rank, mut work) = (int(size), 0, workspace(size));
    let mut pivots: Vec<c_int> = (1..=n).collect();
    let tolerance = f64::EPSILON * size as f64 * a.diag().fold(0.0, |most, &d| d.max(most));
    // SAFETY: `a` holds n x n values, `pivots` n and `work` more than 2n.
    unsafe {
        lapack_sys::dpstrf_(
            &LOWER,
            &n,
            a.as_mut_ptr(),
            &n.max(1),
            pivots.as_mut_ptr(),
            &mut rank,
            &tolerance,
            work.as_mut_ptr(),
            &mut 0,
        );
    }
    let mut factor = copy(a.slice(s![.., ..rank as usize]));
    clear_upper(&mut factor);
    (pivots.into_iter().map(|p| p as usize - 1).collect(), factor)
}
