//! The kernel of both methods: a weighted sum of Gaussians, each half as wide in squared distance
//! as the one before. The paper's method uses a single term. Such a ladder of scales may be one of several that add.

use super::component::{Component, Role};
use super::field::Field;
use super::gaussians::{RUN, Rungs, to_falls};
use super::roughness::{Roughness, gains, steps_up};
use super::space::Space;
use crate::numeric::geometry::Coordinates;
use crate::numeric::simd::{decay, dot};
use crate::numeric::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use std::ops::Range;

/// Short rows of a matrix are worked on together, up to about this many entries.
const TOGETHER: usize = 512;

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

    /// Those of one ladder.
    pub fn rungs(&self) -> Rungs<'_> {
        Rungs::new(&self.weights, self.roughness.as_ref().map(|roughness| roughness.onset))
    }

    /// At each point of `x`, each scale's part of the sum over the centres `z` of the kernel times their `coefficients`.
    pub fn by_scale(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, coefficients: &[f64]) -> Array2<f64> {
        let mut out = Array2::zeros((x.nrows(), self.weights.len()));
        for Ladder { kernel, scales, .. } in self.ladders() {
            out.slice_mut(s![.., scales]).assign(&kernel.by_scale(x, z, coefficients));
        }
        if !self.is_sum() {
            sum_by_scale(self, (&self.locate(x), &self.locate(z)), coefficients, &mut out);
        }
        out
    }

    /// The same kernel, ready to meet these centres many times.
    pub fn on_centres(&self, centres: ArrayView2<f64>) -> Self {
        self.remembering(centres, |field| field.at(centres))
    }

    /// The same, where `at` has a quicker way to the field of roughness there.
    pub fn remembering(&self, centres: ArrayView2<f64>, at: impl FnOnce(&Field) -> Array1<f64>) -> Self {
        let mut kernel = self.clone();
        if let Some(Roughness { field, .. }) = &mut kernel.roughness {
            let values = at(field);
            field.remember(centres.to_owned(), values);
        }
        kernel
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
        let task =
            |(block, out): (usize, ArrayViewMut2<f64>)| fill_rows(self, (x, &centres), block * BLOCK, lower_only, out);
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
fn fill_rows(kernel: &Kernel, (x, z): (&Located, &Located), first: usize, lower_only: bool, out: ArrayViewMut2<f64>) {
    let (width, rates, rungs) = (out.ncols().max(1), kernel.space.axis_rates(), kernel.rungs());
    let (together, length) = ((TOGETHER / width).max(1), |i: usize| if lower_only { i + 1 } else { width });
    let mut values = vec![0.0; (together.min(out.nrows()) * width).next_multiple_of(RUN)];
    let mut products = if kernel.roughness.is_some() { values.clone() } else { Vec::new() };
    for (rows, first) in
        out.into_slice().expect("a row-major matrix").chunks_mut(together * width).zip((first..).step_by(together))
    {
        let mut end = 0;
        for i in first..first + rows.len() / width {
            let own = end..end + length(i);
            end = own.end;
            z.coordinates.squared_distances(|a| x.coordinates.0[a][i], &rates, &mut values[own.clone()]);
            if let Some(gain) = x.gains.get(i) {
                for (product, other) in products[own].iter_mut().zip(&z.gains) {
                    *product = gain * other;
                }
            }
        }
        let values = &mut values[..end.next_multiple_of(RUN)];
        if let ([weight], None) = (&kernel.weights[..], &kernel.roughness) {
            // A lone Gaussian keeps its relative precision however far it has fallen.
            for value in values.iter_mut() {
                *value = weight * decay(*value);
            }
        } else {
            to_falls(values);
            rungs.sum(values, &products, &mut []);
        }
        let mut rest = &values[..];
        for (i, row) in (first..).zip(rows.chunks_mut(width)) {
            row[..length(i)].copy_from_slice(rest.split_off(..length(i)).expect("the values of a row"));
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn sum_by_scale(ladder: &Kernel, (x, z): (&Located, &Located), coefficients: &[f64], out: &mut Array2<f64>) {
    let [mut falls, mut gaussians] = [(); 2].map(|()| coefficients.to_vec());
    for (i, mut row) in out.rows_mut().into_iter().enumerate() {
        ladder.space.squared_distances(|a| x.coordinates.0[a][i], &z.coordinates, &mut falls);
        to_falls(&mut falls);
        let (mut raised, mut steps) = (coefficients.to_vec(), 0);
        for (scale, weight) in ladder.weights.iter().enumerate() {
            while ladder.roughness.as_ref().is_some_and(|roughness| steps < steps_up(scale, roughness.onset)) {
                raised.iter_mut().zip(&z.gains).for_each(|(raised, gain)| *raised *= gain * x.gains[i]);
                steps += 1;
            }
            for (gaussian, fall) in gaussians.iter_mut().zip(&mut falls) {
                *gaussian = 1.0 - *fall;
                *fall += *fall * *gaussian;
            }
            row[scale] = weight * dot(&gaussians, &raised);
        }
    }
}
