//! The kernel of both methods: a weighted sum of Gaussians, each half as wide in squared distance
//! as the one before. The paper's method uses a single term. Such a ladder of scales may be one of several that add.

use super::component::{Component, Role};
use super::roughness::{RAMP, Roughness, gains, steps_up};
use super::space::Space;
use crate::numeric::geometry::Coordinates;
use crate::numeric::simd::{CUTOFF, decay};
use crate::numeric::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use std::ops::Range;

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
    /// The coarsest Gaussian falls to 1/e at a distance of 1 in this space. In a sum it only says which points are near.
    pub space: Space,
    pub weights: Vec<f64>,
    pub roughness: Option<Roughness>,
    /// If it is a sum, its ladders, whose weights follow one another. They have their own roughness.
    pub components: Vec<Component>,
}

/// One component of a sum, as a kernel of its own.
pub(crate) struct Ladder {
    pub kernel: Kernel,
    pub role: Role,
    /// The positions of its weights among those of the sum.
    pub scales: Range<usize>,
}

/// Points as a kernel needs them.
pub(crate) struct Located {
    pub(super) coordinates: Coordinates,
    /// With roughness, the [`gains`] at each.
    pub(super) gains: Vec<f64>,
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
        Self { space, weights, roughness: None, components: Vec::new() }
    }

    pub fn is_sum(&self) -> bool {
        !self.components.is_empty()
    }

    /// The ladders of a sum.
    pub fn ladders(&self) -> Vec<Ladder> {
        let ladder = |end: &mut usize, Component { space, scales, role, roughness }: &Component| {
            let scales = *end..*end + scales;
            *end = scales.end;
            let kernel =
                Self { roughness: roughness.clone(), ..Self::new(space.clone(), self.weights[scales.clone()].into()) };
            Some(Ladder { kernel, role: *role, scales })
        };
        self.components.iter().scan(0, ladder).collect()
    }

    /// The sum of the ladders that are wanted, by their positions.
    pub fn keeping(&self, is_wanted: impl Fn(usize) -> bool) -> Self {
        let mut kept = Self::new(self.space.clone(), Vec::new());
        for (index, ladder) in self.ladders().into_iter().enumerate().filter(|(index, _)| is_wanted(*index)) {
            kept.weights.extend(ladder.kernel.weights);
            kept.components.push(self.components[index].clone());
        }
        kept
    }

    /// The ladder of any error that the rows of a pass share. It is the last.
    pub fn passes(&self) -> Option<Self> {
        self.ladders().pop().filter(|ladder| ladder.role == Role::Passes).map(|ladder| ladder.kernel)
    }

    /// A sum with one more ladder.
    pub fn plus(mut self, ladder: &Self, role: Role) -> Self {
        self.components.push(Component {
            space: ladder.space.clone(),
            scales: ladder.weights.len(),
            role,
            roughness: None,
        });
        self.weights.extend(&ladder.weights);
        self
    }

    /// The same with weights of zero in the ladders whose roles are not wanted.
    pub fn showing(&self, is_wanted: impl Fn(Role) -> bool) -> Self {
        let roles: Vec<Role> =
            self.components.iter().flat_map(|own| std::iter::repeat_n(own.role, own.scales)).collect();
        self.reweighted(
            |scale, weight| if is_wanted(*roles.get(scale).unwrap_or(&Role::Changing)) { weight } else { 0.0 },
        )
    }

    /// The ladders of a sum that add anything.
    pub(super) fn active_ladders(&self) -> impl Iterator<Item = Ladder> {
        self.ladders().into_iter().filter(|ladder| ladder.kernel.variance() > 0.0)
    }

    /// For a sum, the total of each ladder's `matrix` between two sets of points.
    pub(super) fn summed(
        &self,
        x: ArrayView2<f64>,
        z: ArrayView2<f64>,
        matrix: impl Fn(&Self) -> Array2<f64>,
    ) -> Array2<f64> {
        let of_ladder = |Ladder { kernel, role, .. }| match role.presence(x).zip(role.presence(z)) {
            Some((rows, columns)) => matrix(&kernel) * columns * rows.insert_axis(Axis(1)),
            None => matrix(&kernel),
        };
        let sum = self.active_ladders().map(of_ladder).reduce(|sum, one| sum + one);
        sum.unwrap_or_else(|| Array2::zeros((x.nrows(), z.nrows())))
    }

    /// The same for a `variance` at each point.
    pub(super) fn summed_at(&self, x: ArrayView2<f64>, variance: impl Fn(&Self) -> Array1<f64>) -> Array1<f64> {
        let of_ladder = |ladder: Ladder| {
            ladder.role.presence(x).into_iter().fold(variance(&ladder.kernel), |own, presence| own * presence)
        };
        self.active_ladders().map(of_ladder).fold(Array1::zeros(x.nrows()), |sum, one| sum + one)
    }

    /// The same kernel with every distance multiplied by `factor`.
    pub fn magnified(mut self, factor: f64) -> Self {
        self.components.iter_mut().for_each(|component| component.space = component.space.magnified(factor));
        Self { space: self.space.magnified(factor), ..self }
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
        if self.is_sum() {
            return self.summed_at(x, |ladder| ladder.diagonal(x));
        }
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
        if let Some(ladder) = self.ladders().into_iter().find(|ladder| ladder.scales.contains(&scale)) {
            return ladder.kernel.only(scale - ladder.scales.start);
        }
        Self {
            space: self.space.magnified(2f64.powf(scale as f64 / 2.0)),
            weights: vec![self.weights[scale]],
            roughness: self.roughness.clone().map(|rough| Roughness { onset: rough.onset - scale as i32, ..rough }),
            components: Vec::new(),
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
        out.diag_mut().mapv_inplace(|d| {
            d + NUGGET
                * if self.roughness.is_some() || self.components.iter().any(|own| own.roughness.is_some()) {
                    d
                } else {
                    self.variance()
                }
        });
        out
    }

    fn fill(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, lower_only: bool) -> Array2<f64> {
        const BLOCK: usize = 32;
        if self.is_sum() || self.weights.is_empty() {
            return self.summed(x, z, |ladder| ladder.fill(x, z, lower_only));
        }
        let mut out = Array2::zeros((x.nrows(), z.nrows()));
        let (centres, is_large) = (self.locate(z), out.len() > 100_000);
        let others = (!lower_only).then(|| self.locate(x));
        let x = others.as_ref().unwrap_or(&centres);
        // If every scale takes the whole of the roughness, that only scales the rows and the columns.
        let whole_gains: Vec<f64> = centres.gains.iter().map(|gain| gain.powi(RAMP)).collect();
        let task = |(block, mut out): (usize, ArrayViewMut2<f64>)| match &self.roughness {
            None => fill_rows(self, &x.coordinates, &centres.coordinates, block * BLOCK, lower_only, out),
            Some(roughness) if roughness.onset <= -RAMP => {
                fill_rows(self, &x.coordinates, &centres.coordinates, block * BLOCK, lower_only, out.view_mut());
                for (row, gain) in
                    out.rows_mut().into_iter().zip(x.gains[block * BLOCK..].iter().map(|gain| gain.powi(RAMP)))
                {
                    row.into_slice()
                        .expect("a row-major matrix")
                        .iter_mut()
                        .zip(&whole_gains)
                        .for_each(|(value, other)| *value *= gain * other);
                }
            }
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
