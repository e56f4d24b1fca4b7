//! The kernel of both methods: a weighted sum of Gaussians, each half as wide in squared distance
//! as the one before. The paper's method uses a single term.

use crate::numeric::geometry::Coordinates;
use crate::numeric::linalg;
use crate::numeric::simd::{add_scaled, decay};
use multiversion::multiversion;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

/// Each Gaussian is the square of the one before; one in this many is computed afresh, which bounds
/// the rounding that squaring piles up.
const REFRESH: usize = 5;

/// This fraction of the kernel's variance joins the noise at each centre, so that the covariance can
/// be factored even when the data have no noise at all.
pub(crate) const NUGGET: f64 = 1e-12;

/// `k(x, z) = sum over s of weights[s] * exp(-2^s * sum over a of (rates[a] * (x[a] - z[a]))^2)`.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    /// One over the length of the coarsest Gaussian along each axis; 0 leaves an axis out.
    pub rates: Vec<f64>,
    pub weights: Vec<f64>,
}

/// Turns `gaussian` from the values at `scale - 1` into those at `scale`.
#[inline(always)]
pub(crate) fn next_gaussian(scale: usize, distances: &[f64], gaussian: &mut [f64]) {
    if scale.is_multiple_of(REFRESH) {
        let rate = 2f64.powi(scale as i32);
        for (g, d) in gaussian.iter_mut().zip(distances) {
            *g = decay(rate * d);
        }
    } else {
        for g in gaussian {
            *g *= *g;
        }
    }
}

impl Kernel {
    /// The paper's `exp(-|x - z|^2 / epsilon)`.
    pub fn gaussian(dimension: usize, epsilon: f64) -> Self {
        Self { rates: vec![epsilon.sqrt().recip(); dimension], weights: vec![1.0] }
    }

    /// `k(x, x)`.
    pub fn variance(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The Gaussian of one scale alone.
    pub fn only(&self, scale: usize) -> Self {
        let rates = self.rates.iter().map(|rate| rate * 2f64.powf(scale as f64 / 2.0)).collect();
        Self { rates, weights: vec![self.weights[scale]] }
    }

    /// Along each axis, the distance at which one scale falls to 1/e; 0 for an axis left out.
    pub fn lengths(&self, scale: usize) -> Vec<f64> {
        self.only(scale).rates.into_iter().map(crate::numeric::geometry::rate).collect()
    }

    /// The kernel whose values are minus the derivative of this one in squared distance.
    fn steepness(&self) -> Self {
        let weights = self.weights.iter().enumerate().map(|(s, w)| w * 2f64.powi(s as i32)).collect();
        Self { rates: self.rates.clone(), weights }
    }

    /// `k(x_i, z_j)`, row-major.
    pub fn matrix(&self, x: ArrayView2<f64>, z: ArrayView2<f64>) -> Array2<f64> {
        self.fill(x, z, false)
    }

    /// `k(z_i, z_j)`.
    pub fn square(&self, z: ArrayView2<f64>) -> Array2<f64> {
        let mut out = self.fill(z, z, true);
        linalg::mirror_lower(&mut out);
        out
    }

    fn fill(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, lower_only: bool) -> Array2<f64> {
        const BLOCK: usize = 32;
        let mut out = Array2::zeros((x.nrows(), z.nrows()));
        let centres = Coordinates::new(z);
        let parallel = out.len() > 100_000;
        let task = |(block, out): (usize, ArrayViewMut2<f64>)| {
            fill_rows(self, x, &centres, block * BLOCK, lower_only, out);
        };
        let blocks = out.axis_chunks_iter_mut(Axis(0), BLOCK).enumerate();
        if parallel {
            blocks.collect::<Vec<_>>().into_par_iter().for_each(task);
        } else {
            blocks.for_each(task);
        }
        out
    }

    /// The derivative of [`matrix`](Self::matrix) in `x` along `axis`.
    pub fn slopes(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, axis: usize) -> Array2<f64> {
        let mut out = self.steepness().matrix(x, z);
        let rate = self.rates[axis];
        for (mut row, from) in out.rows_mut().into_iter().zip(x.column(axis)) {
            row.zip_mut_with(&z.column(axis), |k, to| *k *= -2.0 * rate * ((from - to) * rate));
        }
        out
    }

    /// The prior variance of the derivative along `axis`.
    pub fn slope_variance(&self, axis: usize) -> f64 {
        2.0 * self.rates[axis].powi(2) * self.steepness().variance()
    }

    /// The prior covariance of the derivative along `axis` between the points `x`.
    pub fn slope_covariance(&self, x: ArrayView2<f64>, axis: usize) -> Array2<f64> {
        let first = self.steepness();
        let (mut out, second) = (first.square(x), first.steepness().square(x));
        let rate = self.rates[axis];
        for ((i, j), k) in out.indexed_iter_mut() {
            let step = (x[[i, axis]] - x[[j, axis]]) * rate;
            *k = rate * rate * (2.0 * *k - 4.0 * step * (step * second[[i, j]]));
        }
        out
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn fill_rows(
    kernel: &Kernel,
    x: ArrayView2<f64>,
    z: &Coordinates,
    first: usize,
    lower_only: bool,
    mut out: ArrayViewMut2<f64>,
) {
    let (mut distances, mut gaussian) = (vec![0.0; out.ncols()], vec![0.0; out.ncols()]);
    for (i, row) in (first..).zip(out.rows_mut()) {
        let row = row.into_slice().expect("a row-major matrix");
        // A fresh page that is read before it is written faults twice.
        row.fill(0.0);
        let length = if lower_only { i + 1 } else { row.len() };
        let (distances, gaussian) = (&mut distances[..length], &mut gaussian[..length]);
        z.squared_distances(|a| x[[i, a]], &kernel.rates, distances);
        for (scale, &weight) in kernel.weights.iter().enumerate() {
            next_gaussian(scale, distances, gaussian);
            add_scaled(row, weight, gaussian);
        }
    }
}
