//! The numerical rank of a scale, and the choice of its centres.

use crate::evidence::Evidence;
use crate::numeric::stats::{gaussian_matrix, generator, tie_break};
use crate::numeric::{geometry, linalg};
use crate::process::kernel::Kernel;
use ndarray::{Array1, Array2, Axis};

/// Rows of the sketch beyond the rank: `k = l + 8`.
const OVERSAMPLING: usize = 8;
/// The most centres at one scale when they are picked by tolerance.
pub(super) const MAX_PICKED: usize = 3000;

/// The kernel matrix over all rows has a row for each repeat of a site. Scaling the matrix over
/// sites by these roots gives the same eigenvalues, and a sketch with the same distribution.
fn repeat_roots(evidence: &Evidence) -> Array1<f64> {
    evidence.repeats.iter().map(|&rows| (rows as f64).sqrt()).collect()
}

/// Power iteration, which a matrix of positive entries suits. The rank needs only a few digits.
fn largest_eigenvalue(matrix: &Array2<f64>) -> f64 {
    let mut vector = matrix.sum_axis(Axis(1));
    let mut value = 0.0;
    for _ in 0..200 {
        vector /= vector.dot(&vector).sqrt();
        let image = linalg::apply(matrix.t(), vector.view());
        let previous = std::mem::replace(&mut value, vector.dot(&image));
        if value - previous < 1e-5 * value {
            break;
        }
        vector = image;
    }
    value
}

/// The number of eigenvalues of G above `n * EPSILON * (the largest)`.
pub(super) fn rank(evidence: &Evidence, kernel: &Kernel) -> usize {
    let mut matrix = linalg::scaled(kernel.square(evidence.sites.view()), &repeat_roots(evidence));
    let threshold = evidence.count() * f64::EPSILON * largest_eigenvalue(&matrix);
    matrix.diag_mut().mapv_inplace(|d| d - threshold);
    linalg::positive_eigenvalues(matrix).max(1)
}

/// The paper's centres: the first `rank` pivots of the QR factorisation of `W = A G`, `A` Gaussian.
pub(super) fn by_sketch(evidence: &Evidence, kernel: &Kernel, rank: usize, seed: u64, scale: usize) -> Vec<usize> {
    let mut rng = generator(seed, scale as u64);
    let random = gaussian_matrix(rank + OVERSAMPLING, evidence.sites.nrows(), &mut rng) * repeat_roots(evidence);
    let sketch = linalg::product(random.view(), kernel.square(evidence.sites.view()).t());
    drop(random);
    linalg::qr_pivots(sketch, rank)
}

/// The pivots of a Cholesky factorisation of G down to `tolerance`, or one more than [`MAX_PICKED`].
/// They are drawn from an even pool of sites a few times their number, not from all.
pub(super) fn by_tolerance(evidence: &Evidence, kernel: &Kernel, tolerance: f64, expected: usize) -> Vec<usize> {
    let mut size = (3 * expected).clamp(200, 2 * MAX_PICKED);
    loop {
        let pool: Vec<usize> = geometry::farthest_first(evidence.sites.view(), &kernel.space.rates, size)
            .iter()
            .map(|pick| pick.0)
            .collect();
        let bias = Array1::from_shape_fn(pool.len(), tie_break);
        let matrix = linalg::scaled(kernel.square(evidence.sites.select(Axis(0), &pool).view()), &bias);
        let (order, factor) = linalg::pivoted_cholesky(matrix);
        let count = factor.diag().iter().take_while(|&&d| d * d > tolerance).count().min(MAX_PICKED + 1);
        if 2 * count <= size || pool.len() < size || size == 2 * MAX_PICKED {
            return order[..count].iter().map(|&i| pool[i]).collect();
        }
        size = (2 * size).min(2 * MAX_PICKED);
    }
}
