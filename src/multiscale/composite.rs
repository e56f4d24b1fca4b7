//! The kernel for more sites than one matrix can hold, by Vecchia's approximation: with the sites
//! running from coarse to fine, the likelihood is a product of each given its nearest predecessors.
//!
//! Take one such term, with its sites' covariance `C`, `u` the last row of the inverse of `C`'s
//! Cholesky factor, and `a` the solution on the predecessors alone. A change `K_i` in the kernel moves
//! the log variance of the term by `u'K_i u`, and its standardised error by `-u'K_i a`.

use super::search::{Axes, Shape, damped_step, prior};
use crate::numeric::linalg;
use crate::numeric::neighbours::Neighbours;
use crate::numeric::simd::{add_scaled, dot};
use crate::process::kernel::{Kernel, NUGGET, next_gaussian};
use multiversion::multiversion;
use ndarray::{Array1, Array2, Axis, s};
use rayon::prelude::*;

const PREDECESSORS: usize = 30;
/// The first this many sites all give a term. Later ones are thinned, so that each doubling of the
/// sites, and so each scale, has about as many.
const ALL_TERMS: usize = 3000;
/// At least about this many terms are spread over all the sites, since the last ones measure the noise.
const EVEN_TERMS: usize = 12_000;
const MOST_STEPS: usize = 25;

/// Observations at distinct sites, from coarse to fine, with the trend taken out.
pub(super) struct Sites {
    pub x: Array2<f64>,
    pub y: Array1<f64>,
    pub noise: Array1<f64>,
    /// The sum of squares among rows that share a site, and its degrees of freedom.
    pub within: (f64, f64),
    pub known_variance: Option<f64>,
}

/// One term: its log variance and standardised error, and how each moves with each parameter.
struct Term {
    log_variance: f64,
    error: f64,
    slopes: Vec<[f64; 2]>,
}

/// The composite likelihood at one kernel.
struct Likelihood {
    deviance: f64,
    variance: f64,
    gradient: Array1<f64>,
    curvature: Array2<f64>,
}

/// `of(a[p], a[q])` for every `q < p`, row by row.
#[inline(always)]
fn over_pairs<T: Copy>(a: &[T], of: impl Fn(T, T) -> f64) -> Vec<f64> {
    let mut out = vec![0.0; a.len() * (a.len() - 1) / 2];
    for p in 1..a.len() {
        for (out, &earlier) in out[p * (p - 1) / 2..].iter_mut().zip(&a[..p]) {
            *out = of(a[p], earlier);
        }
    }
    out
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn term(sites: &Sites, group: &[usize], kernel: &Kernel, free: &[usize]) -> Option<Term> {
    let (size, last) = (group.len(), group.len() - 1);
    let [mut distances, mut gaussian, mut sum, mut steepness] = std::array::from_fn(|_| vec![0.0; size * last / 2]);
    let mut steps = Vec::with_capacity(kernel.rates.len());
    for (axis, rate) in kernel.rates.iter().enumerate() {
        let x: Vec<f64> = group.iter().map(|&i| sites.x[[i, axis]]).collect();
        steps.push(over_pairs(&x, |p, q| ((p - q) * rate).powi(2)));
        add_scaled(&mut distances, 1.0, &steps[axis]);
    }
    let mut gaussians = Vec::with_capacity(kernel.weights.len() * gaussian.len());
    for (scale, &weight) in kernel.weights.iter().enumerate() {
        next_gaussian(scale, &distances, &mut gaussian);
        add_scaled(&mut sum, weight, &gaussian);
        add_scaled(&mut steepness, weight * 2f64.powi(scale as i32), &gaussian);
        gaussians.extend_from_slice(&gaussian);
    }
    let (mut covariance, prior) = (vec![0.0; size * size], kernel.variance() * (1.0 + NUGGET));
    for (p, &site) in group.iter().enumerate() {
        covariance[p * size + p] = sites.noise[site] + prior;
        for (q, &value) in sum[(p * p - p) / 2..][..p].iter().enumerate() {
            (covariance[p * size + q], covariance[q * size + p]) = (value, value);
        }
    }
    let factor = linalg::cholesky(Array2::from_shape_vec((size, size), covariance).ok()?.reversed_axes())?;
    let white = linalg::solve_lower(&factor, Array2::from_shape_fn((size, 1), |(p, _)| sites.y[group[p]]));
    let sides = |(i, side): (usize, usize)| if i == last { [1.0, 0.0][side] } else { [0.0, white[[i, 0]]][side] };
    let solved = linalg::solve_upper(&factor, Array2::from_shape_fn((size, 2), sides));
    let (u, a) = (solved.column(0).to_vec(), solved.column(1).to_vec());
    let both: Vec<(f64, f64)> = u.iter().copied().zip(a.iter().copied()).collect();
    let (uu, ua) = (over_pairs(&u, |p, q| 2.0 * p * q), over_pairs(&both, |p, q| p.0 * q.1 + q.0 * p.1));

    let own = [dot(&u, &u), dot(&u, &a)].map(|sum| sum * (1.0 + NUGGET));
    let mut slopes = Vec::with_capacity(kernel.weights.len() + free.len());
    for (gaussian, &weight) in gaussians.chunks(uu.len()).zip(&kernel.weights) {
        slopes.push([weight * (dot(gaussian, &uu) + own[0]), -weight * (dot(gaussian, &ua) + own[1])]);
    }
    for &axis in free {
        let change = &mut steps[axis];
        for (step, steep) in change.iter_mut().zip(&steepness) {
            *step *= -2.0 * steep;
        }
        slopes.push([dot(change, &uu), -dot(change, &ua)]);
    }
    Some(Term { log_variance: 2.0 * factor[[last, last]].ln(), error: white[[last, 0]], slopes })
}

impl Sites {
    /// The sites of each term, its own last.
    fn groups(&self, rates: &[f64]) -> Vec<Vec<usize>> {
        let neighbours = Neighbours::new(self.x.view(), rates);
        let group =
            |i: usize| neighbours.nearest(self.x.row(i), PREDECESSORS, i).iter().map(|n| n.1).chain([i]).collect();
        let chosen = |&i: &usize| {
            let chance = (ALL_TERMS as f64 / i as f64).max(EVEN_TERMS as f64 / self.y.len() as f64);
            (crate::numeric::stats::scramble(i as u64) as f64) < chance * u64::MAX as f64
        };
        (1..self.y.len()).into_par_iter().filter(chosen).map(group).collect()
    }

    fn likelihood(&self, groups: &[Vec<usize>], kernel: &Kernel, free: &[usize]) -> Option<Likelihood> {
        let terms: Vec<Term> = groups.par_iter().map(|group| term(self, group, kernel, free)).collect::<Option<_>>()?;
        let errors: Array1<f64> = terms.iter().map(|term| term.error).collect();
        let slopes = |side: usize| {
            Array2::from_shape_fn((terms.len(), kernel.weights.len() + free.len()), |(i, p)| terms[i].slopes[p][side])
        };
        let (of_variance, of_error) = (slopes(0), slopes(1));
        let share = terms.len() as f64 / (self.y.len() as f64).max(self.within.1);
        let (squares, count) =
            (errors.dot(&errors) + share * self.within.0, terms.len() as f64 + share * self.within.1);
        let variance = self.known_variance.unwrap_or(squares / count).max(1e-280);
        let deviance =
            terms.iter().map(|term| term.log_variance).sum::<f64>() + count * variance.ln() + squares / variance;
        let gradient = linalg::apply(of_variance.t(), (1.0 - errors.pow2() / variance).view())
            + linalg::apply(of_error.t(), errors.view()) * (2.0 / variance);
        let mut curvature = linalg::gram(of_variance.view()) + linalg::gram(of_error.view()) * (2.0 / variance);
        if self.known_variance.is_none() {
            let total = of_variance.sum_axis(Axis(0));
            curvature -= &(&total.view().insert_axis(Axis(1)) * &total / count);
        }
        deviance.is_finite().then_some(Likelihood { deviance, variance, gradient, curvature })
    }

    /// The most probable shape with the scales of `start`, under the prior of the main search, and
    /// the noise variance. `report` hears of each step.
    pub fn mode(&self, axes: &Axes, start: &Shape, report: impl Fn(usize)) -> Option<(Shape, f64)> {
        let (groups, scales) = (self.groups(&axes.stretched(&start.log_stretch)), start.log_weights.len());
        let (mean, precision, _) = prior(scales, axes.free.len())?;
        let shape = |theta: &Array1<f64>| Shape {
            log_weights: theta.slice(s![..scales]).to_vec(),
            log_stretch: theta.slice(s![scales..]).to_vec(),
        };
        let evaluate = |theta: Array1<f64>| {
            let fit = self.likelihood(&groups, &axes.kernel(&shape(&theta)), &axes.free)?;
            let pull = precision.dot(&(&theta - &mean));
            Some((fit.deviance + pull.dot(&(&theta - &mean)), fit, pull, theta))
        };
        let mut here = evaluate(start.log_weights.iter().chain(&start.log_stretch).copied().collect())?;
        for count in 0..MOST_STEPS {
            report(count);
            let (value, fit, pull, theta) = &here;
            let mut hessian = &fit.curvature + &(2.0 * &precision);
            (0..scales).for_each(|s| hessian[[s, s]] += 0.4 * fit.gradient[s].max(0.0));
            let step = damped_step(&hessian, &(&fit.gradient + &(2.0 * pull)), scales)?;
            let mut trials = [1.0, 0.4, 0.1].into_iter().filter_map(|length| evaluate(theta + &(length * &step)));
            let Some(next) = trials.find(|next| next.0 < *value) else { break };
            let gain = value - next.0;
            here = next;
            if gain < 2.0 {
                break;
            }
        }
        Some((shape(&here.3), here.1.variance))
    }
}
