//! The kernel of both methods: a weighted sum of Gaussians, each half as wide in squared distance
//! as the one before. The paper's method uses a single term.

use super::roughness::{RAMP, Roughness, gains, steps_up};
use super::space::Space;
use crate::numeric::geometry::Coordinates;
use crate::numeric::simd::{CUTOFF, add_scaled, decay};
use crate::numeric::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};

/// Each Gaussian is the square of the one before; one in this many is computed afresh, which bounds
/// the rounding that squaring piles up.
pub(crate) const REFRESH: usize = 5;

/// Rows are padded to a multiple of this many entries, so that none is left to scalar code.
const RUN: usize = 16;

/// This fraction of the kernel's variance joins the noise at each centre, so that the covariance can
/// be factored even when the data have no noise at all.
pub(crate) const NUGGET: f64 = 1e-12;

/// `k(x, z) = sum over s of weights[s] * exp(-2^s * squared distance)`, and with roughness each term has its
/// factors at `x` and at `z`.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    /// The coarsest Gaussian falls to 1/e at a distance of 1 in this space.
    pub space: Space,
    pub weights: Vec<f64>,
    pub roughness: Option<Roughness>,
}

/// Points as a kernel needs them.
pub(crate) struct Located {
    coordinates: Coordinates,
    /// With roughness, the [`gains`] at each.
    gains: Vec<f64>,
}

/// `2^scale`, without the library call that `powi` makes.
#[inline(always)]
pub(crate) fn power_of_two(scale: usize) -> f64 {
    f64::from_bits((scale as u64 + 1023) << 52)
}

/// Turns `gaussian` from the values at `scale - 1` into those at `scale`.
#[inline(always)]
pub(crate) fn next_gaussian(scale: usize, distances: &[f64], gaussian: &mut [f64]) {
    if scale.is_multiple_of(REFRESH) {
        let rate = power_of_two(scale);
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
    /// One that is alike everywhere.
    pub fn new(space: Space, weights: Vec<f64>) -> Self {
        Self { space, weights, roughness: None }
    }

    /// The paper's `exp(-|x - z|^2 / epsilon)`.
    pub fn gaussian(dimension: usize, epsilon: f64) -> Self {
        Self::new(Space::upright(vec![epsilon.sqrt().recip(); dimension]), vec![1.0])
    }

    /// `k(x, x)`, where the roughness is usual.
    pub fn variance(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// `k(x, x)` at each point.
    pub fn diagonal(&self, x: ArrayView2<f64>) -> Array1<f64> {
        let Some(Roughness { field, onset }) = &self.roughness else {
            return Array1::from_elem(x.nrows(), self.variance());
        };
        let variance =
            |gain: f64| self.weights.iter().enumerate().map(|(s, w)| w * gain.powi(2 * steps_up(s, *onset))).sum();
        gains(&field.at(x)).into_iter().map(variance).collect()
    }

    /// The same scales with other weights.
    pub fn reweighted(&self, weight: impl Fn(usize, f64) -> f64) -> Self {
        Self {
            weights: self.weights.iter().enumerate().map(|(scale, &old)| weight(scale, old)).collect(),
            ..self.clone()
        }
    }

    /// The Gaussian of one scale alone.
    pub fn only(&self, scale: usize) -> Self {
        Self {
            space: self.space.magnified(2f64.powf(scale as f64 / 2.0)),
            weights: vec![self.weights[scale]],
            roughness: self.roughness.clone().map(|rough| Roughness { onset: rough.onset - scale as i32, ..rough }),
        }
    }

    pub fn locate(&self, x: ArrayView2<f64>) -> Located {
        let gains = self.roughness.as_ref().map(|roughness| gains(&roughness.field.at(x)));
        Located { coordinates: self.space.coordinates(x), gains: gains.unwrap_or_default() }
    }

    /// Along each axis, the distance at which one scale falls to 1/e; 0 for an axis left out.
    pub fn lengths(&self, scale: usize) -> Vec<f64> {
        self.only(scale).space.lengths()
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

    /// The same with the [`NUGGET`], ready for the noise to be added. It is column-major.
    pub fn covariance(&self, z: ArrayView2<f64>) -> Array2<f64> {
        let mut out = self.square(z).reversed_axes();
        out.diag_mut().mapv_inplace(|d| d + NUGGET * if self.roughness.is_some() { d } else { self.variance() });
        out
    }

    fn fill(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, lower_only: bool) -> Array2<f64> {
        const BLOCK: usize = 32;
        let mut out = Array2::zeros((x.nrows(), z.nrows()));
        let (centres, is_large) = (self.locate(z), out.len() > 100_000);
        let others = (!lower_only).then(|| self.locate(x));
        let x = others.as_ref().unwrap_or(&centres);
        let task = |(block, out): (usize, ArrayViewMut2<f64>)| match &self.roughness {
            None => fill_rows(self, &x.coordinates, &centres.coordinates, block * BLOCK, lower_only, out),
            Some(roughness) => fill_rough_rows(self, roughness.onset, (x, &centres), block * BLOCK, lower_only, out),
        };
        let blocks = out.axis_chunks_iter_mut(Axis(0), BLOCK).enumerate();
        if is_large {
            parallel::map(blocks, task);
        } else {
            blocks.for_each(task);
        }
        out
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn fill_rows(
    kernel: &Kernel,
    x: &Coordinates,
    z: &Coordinates,
    first: usize,
    lower_only: bool,
    mut out: ArrayViewMut2<f64>,
) {
    let mut distances = vec![0.0; out.ncols() + RUN];
    let (mut sums, mut weights) = (distances.clone(), kernel.weights.clone());
    weights.resize(weights.len().next_multiple_of(REFRESH), 0.0);
    for (i, row) in (first..).zip(out.rows_mut()) {
        let row = row.into_slice().expect("a row-major matrix");
        let length = if lower_only { i + 1 } else { row.len() };
        kernel.space.squared_distances(|a| x.0[a][i], z, &mut distances[..length]);
        sums[..length.next_multiple_of(RUN)].fill(0.0);
        let (mut start, mut end) = (0, length);
        for (group, &weights) in weights.as_chunks::<REFRESH>().0.iter().enumerate() {
            let rate = power_of_two(group * REFRESH);
            // Among sorted points, a fine scale reaches only a short stretch of the row.
            let is_far = |distance: &&f64| rate * **distance >= CUTOFF;
            start += distances[start..end].iter().take_while(is_far).count();
            end -= distances[start..end].iter().rev().take_while(is_far).count();
            let near = start..start + (end - start).next_multiple_of(RUN);
            let (sums, distances) = (&mut sums[near.clone()], &distances[near]);
            // Each value is a long chain of steps, so two halves of the row are worked side by side.
            let (front, back) = sums.split_at_mut(sums.len() / 2);
            let distances = distances.iter().zip(&distances[front.len()..]);
            for ((front, back), distances) in front.iter_mut().zip(back).zip(distances) {
                let mut gaussians = (decay(rate * distances.0), decay(rate * distances.1));
                let mut totals = (*front, *back);
                for weight in weights {
                    totals = (totals.0 + weight * gaussians.0, totals.1 + weight * gaussians.1);
                    gaussians = (gaussians.0 * gaussians.0, gaussians.1 * gaussians.1);
                }
                (*front, *back) = totals;
            }
        }
        row[..length].copy_from_slice(&sums[..length]);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn fill_rough_rows(
    kernel: &Kernel,
    onset: i32,
    (x, z): (&Located, &Located),
    first: usize,
    lower_only: bool,
    mut out: ArrayViewMut2<f64>,
) {
    let [mut distances, mut gaussian] = [(); 2].map(|()| vec![0.0; out.ncols()]);
    let powers: Vec<Vec<f64>> = (0..=RAMP).map(|steps| z.gains.iter().map(|gain| gain.powi(steps)).collect()).collect();
    for (i, row) in (first..).zip(out.rows_mut()) {
        let row = row.into_slice().expect("a row-major matrix");
        let length = if lower_only { i + 1 } else { row.len() };
        kernel.space.squared_distances(|a| x.coordinates.0[a][i], &z.coordinates, &mut distances[..length]);
        for (scale, weight) in kernel.weights.iter().enumerate() {
            next_gaussian(scale, &distances, &mut gaussian[..length]);
            let steps = steps_up(scale, onset);
            let weight = weight * x.gains[i].powi(steps);
            for ((sum, gaussian), power) in row.iter_mut().zip(&gaussian[..length]).zip(&powers[steps as usize]) {
                *sum += weight * power * gaussian;
            }
        }
    }
}

/// The derivatives of a kernel's matrix in the log of each weight, then in the log of each free
/// axis's rate. They come one row at a time, so that none is ever stored.
pub(crate) struct Derivatives<'a> {
    kernel: &'a Kernel,
    points: &'a Coordinates,
    gains: &'a [f64],
    free: &'a [usize],
    row: usize,
    distances: Vec<f64>,
    values: Vec<f64>,
    /// With roughness: the factors at the other points, and the values times those.
    factors: Vec<f64>,
    raised: Vec<f64>,
    /// Minus the derivative of the kernel in squared distance.
    steepness: Vec<f64>,
}

/// The start of one row of one derivative, which is `factor` times `values`.
pub(crate) struct DerivativeRow<'a> {
    pub factor: f64,
    pub values: &'a [f64],
    /// The value on the diagonal, less the nugget's part.
    pub diagonal: f64,
}

impl<'a> Derivatives<'a> {
    pub fn new(kernel: &'a Kernel, Located { coordinates: points, gains }: &'a Located, free: &'a [usize]) -> Self {
        let [distances, values, factors, raised, steepness] = Default::default();
        Self { kernel, points, gains, free, row: 0, distances, values, factors, raised, steepness }
    }

    pub fn parameters(&self) -> usize {
        self.kernel.weights.len() + self.free.len()
    }

    /// Moves to the first `length` entries of a row.
    #[inline(always)]
    pub fn start(&mut self, row: usize, length: usize) {
        self.row = row;
        self.distances.resize(length, 0.0);
        self.values.resize(length, 0.0);
        self.steepness.clear();
        self.steepness.resize(length, 0.0);
        self.kernel.space.squared_distances(|axis| self.points.0[axis][row], self.points, &mut self.distances);
    }

    /// Each parameter must be asked for in turn, since it builds on those before.
    #[inline(always)]
    pub fn of(&mut self, parameter: usize) -> DerivativeRow<'_> {
        if let Some(&weight) = self.kernel.weights.get(parameter) {
            next_gaussian(parameter, &self.distances, &mut self.values);
            let (mut values, mut own) = (&self.values, 1.0);
            if let Some(Roughness { onset, .. }) = self.kernel.roughness {
                let steps = steps_up(parameter, onset);
                if parameter == 0 {
                    self.factors.clear();
                    self.factors.extend(self.gains[..values.len()].iter().map(|gain| gain.powi(steps)));
                } else if steps > steps_up(parameter - 1, onset) {
                    self.factors.iter_mut().zip(self.gains).for_each(|(factor, gain)| *factor *= gain);
                }
                self.raised.clear();
                self.raised.extend(values.iter().zip(&self.factors).map(|(value, factor)| value * factor));
                (values, own) = (&self.raised, self.gains[self.row].powi(steps));
            }
            if !self.free.is_empty() {
                add_scaled(&mut self.steepness, weight * own * power_of_two(parameter), values);
            }
            return DerivativeRow { factor: weight * own, values, diagonal: own };
        }
        let axis = self.free[parameter - self.kernel.weights.len()];
        let (along, rate) = (&self.points.0[axis], self.kernel.space.rates[axis]);
        let from = along[self.row];
        for ((value, to), steepness) in self.values.iter_mut().zip(along).zip(&self.steepness) {
            let step = (from - to) * rate;
            *value = step * (step * steepness);
        }
        let space = &self.kernel.space;
        if let Some(circle) = space.wrapping.circles().position(|circle| circle.0 == axis) {
            let along = &self.points.0[space.rates.len() + circle];
            let from = along[self.row];
            for ((value, to), steepness) in self.values.iter_mut().zip(along).zip(&self.steepness) {
                *value += ((from - to) * rate).powi(2) * steepness;
            }
        }
        DerivativeRow { factor: -2.0, values: &self.values, diagonal: 0.0 }
    }
}
