//! The Gaussians of a ladder, for many pairs of points at once.
//!
//! Each is the square of the one before. Squaring would double its error, so what is carried from scale to scale is the
//! fall `u = 1 - g`. That becomes `u (2 - u)`, whose relative error does not grow, and one exponential serves every scale.

use super::roughness::{RAMP, steps_up};
use crate::numeric::simd::{dot, fall};
use multiversion::multiversion;
use std::ops::Range;

/// Pairs are worked on this many at a time, so that no step waits for the one before. Slices hold whole runs.
pub(crate) const RUN: usize = 24;
type Run = [f64; RUN];

/// The weights of a ladder, and where its roughness sets in.
pub(crate) struct Rungs<'a> {
    weights: &'a [f64],
    /// The scales that lie no steps up the ramp, then one step and so on, each with the sum of their weights.
    flights: Vec<(Range<usize>, f64)>,
}

/// Turns squared distances into the falls of the coarsest Gaussian.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
pub(crate) fn to_falls(distances: &mut [f64]) {
    for distance in distances {
        *distance = fall(*distance);
    }
}

/// Calls `step` for each lane. Indices are unrolled in every build, where zips are not.
#[inline(always)]
fn each(mut step: impl FnMut(usize)) {
    for lane in 0..RUN {
        step(lane);
    }
}

impl<'a> Rungs<'a> {
    pub fn new(weights: &'a [f64], onset: Option<i32>) -> Self {
        let steps = |scale: usize| onset.map_or(0, |onset| steps_up(scale, onset));
        let flight = |step: i32| {
            let [start, end] = [step, step + 1].map(|step| (0..weights.len()).filter(|&s| steps(s) < step).count());
            (start..end, weights[start..end].iter().fold(0.0, |sum, weight| sum + weight))
        };
        Self { weights, flights: (0..=steps(weights.len() - 1)).map(flight).collect() }
    }

    /// The sum of one flight's Gaussians, which moves the falls past it.
    #[inline(always)]
    fn climb(&self, (scales, total): &(Range<usize>, f64), falls: &mut Run) -> Run {
        let mut sums = [0.0; RUN];
        for &weight in &self.weights[scales.clone()] {
            each(|lane| {
                sums[lane] += weight * falls[lane];
                falls[lane] *= 2.0 - falls[lane];
            });
        }
        each(|lane| sums[lane] = total - sums[lane]);
        sums
    }

    /// Turns falls into values of the kernel. With roughness, `products` are those of each pair's gains. If `rough` has
    /// room, it gets the same sums with each scale weighted by its share of the roughness.
    pub fn sum(&self, values: &mut [f64], products: &[f64], rough: &mut [f64]) {
        sum(self, values.as_chunks_mut().0, products.as_chunks().0, rough.as_chunks_mut().0);
    }

    /// For each scale, the sum over the pairs of its part of the kernel times their `factors`.
    pub fn contract(&self, falls: &[f64], products: &[f64], factors: &[f64]) -> Vec<f64> {
        let (mut wholes, mut fallen) = (vec![[0.0; RUN]; self.flights.len()], vec![[0.0; RUN]; self.weights.len()]);
        contract(self, [falls, products, factors].map(|values| values.as_chunks().0), &mut wholes, &mut fallen);
        let total = |run: &Run| dot(run, &[1.0; RUN]);
        let wholes = self
            .flights
            .iter()
            .zip(&wholes)
            .flat_map(|((scales, _), whole)| std::iter::repeat_n(total(whole), scales.len()));
        wholes
            .zip(&fallen)
            .zip(self.weights)
            .map(|((whole, fallen), weight)| weight * (whole - total(fallen)))
            .collect()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn sum(rungs: &Rungs, values: &mut [Run], products: &[Run], rough: &mut [Run]) {
    for (run, values) in values.iter_mut().enumerate() {
        let (mut falls, mut powers, mut shares) = (*values, [1.0; RUN], [0.0; RUN]);
        *values = rungs.climb(&rungs.flights[0], &mut falls);
        for (step, flight) in rungs.flights.iter().enumerate().skip(1) {
            let (sums, products, share) =
                (rungs.climb(flight, &mut falls), &products[run], step as f64 / f64::from(RAMP));
            each(|lane| {
                powers[lane] *= products[lane];
                values[lane] += powers[lane] * sums[lane];
                shares[lane] += share * (powers[lane] * sums[lane]);
            });
        }
        if let Some(rough) = rough.get_mut(run) {
            *rough = shares;
        }
    }
}

/// Adds up the factors of each flight, and for each scale those times its falls.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn contract(rungs: &Rungs, [falls, products, factors]: [&[Run]; 3], wholes: &mut [Run], fallen: &mut [Run]) {
    /// So many runs stay in the nearest cache.
    const STRIP: usize = 28;
    #[repr(align(64))]
    struct Strip([Run; STRIP]);
    let mut strips = [(); 2].map(|()| Strip([[0.0; RUN]; STRIP]));
    for (strip, given) in falls.chunks(STRIP).zip(factors.chunks(STRIP)).enumerate() {
        let [falls, factors] = strips.each_mut().map(|strip| &mut strip.0[..given.0.len()]);
        falls.copy_from_slice(given.0);
        factors.copy_from_slice(given.1);
        for (step, ((scales, _), whole)) in rungs.flights.iter().zip(&mut *wholes).enumerate() {
            let mut sums = *whole;
            for (run, factors) in factors.iter_mut().enumerate() {
                let products = if step > 0 { products[strip * STRIP + run] } else { [1.0; RUN] };
                each(|lane| factors[lane] *= products[lane]);
                each(|lane| sums[lane] += factors[lane]);
            }
            *whole = sums;
            for fallen in &mut fallen[scales.clone()] {
                let mut sums = *fallen;
                for (falls, factors) in falls.iter_mut().zip(&*factors) {
                    each(|lane| {
                        sums[lane] += factors[lane] * falls[lane];
                        falls[lane] *= 2.0 - falls[lane];
                    });
                }
                *fallen = sums;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_scale_of_a_long_ladder_is_its_own_exponential() {
        let distances: Vec<f64> = (0..20 * RUN).map(|i| 50.0 * 0.85f64.powi(i as i32)).collect();
        for scale in [0, 1, 7, 40, 100] {
            let (weights, mut values) =
                ((0..=100).map(|s| f64::from(s == scale)).collect::<Vec<_>>(), distances.clone());
            to_falls(&mut values);
            Rungs::new(&weights, None).sum(&mut values, &[], &mut []);
            for (value, distance) in values.iter().zip(&distances) {
                assert!(
                    (value - (-distance * 2f64.powi(scale)).exp()).abs() < 8.0 * f64::EPSILON,
                    "{scale}, {distance}"
                );
            }
        }
    }
}
