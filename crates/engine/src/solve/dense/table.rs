//! The Gaussians between a few centres, worked out once for a search that changes only their weights.

use crate::numeric::linalg;
use crate::numeric::simd::decay;
use crate::process::kernel::{Kernel, NUGGET, power_of_two};
use crate::process::sensitivity::Contraction;
use crate::process::space::Space;
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2};

/// Past this many centres the factorisations take most of the time, and the table would outgrow the cache.
const MOST_CENTRES: usize = 500;
/// Each Gaussian is the square of the one before. One in this many is kept, which bounds the rounding that squaring piles up.
const REFRESH: usize = 5;
const LANES: usize = 4;

type Run = [f64; LANES];

/// One Gaussian between a centre and those before it, less the runs of zeros that lead.
struct Strip {
    skipped: usize,
    runs: Vec<Run>,
}

pub(crate) struct Table {
    space: Space,
    scales: usize,
    /// For each centre, a strip for one scale in every [`REFRESH`]. The scales between are their squares.
    strips: Vec<Vec<Strip>>,
}

impl Table {
    /// `None` if the centres are too many to gain by it.
    pub fn new(space: &Space, centres: ArrayView2<f64>, scales: usize) -> Option<Self> {
        (centres.nrows() <= MOST_CENTRES).then(|| Self {
            space: space.clone(),
            scales,
            strips: strips(space, centres, scales),
        })
    }

    pub fn serves(&self, kernel: &Kernel) -> bool {
        kernel.space == self.space
            && kernel.weights.len() <= self.scales
            && kernel.roughness.is_none()
            && !kernel.is_sum()
    }

    /// [`Kernel::covariance`], but for rounding.
    pub fn covariance(&self, kernel: &Kernel) -> Array2<f64> {
        let mut out = weighted_sum(self, &kernel.weights);
        linalg::mirror_lower(&mut out);
        out.diag_mut().fill(kernel.variance() + NUGGET * kernel.variance());
        out.reversed_axes()
    }

    /// For each scale's part `K_s` of the covariance, `tr(P K_s)` and the column `K_s a`.
    pub fn contract(&self, kernel: &Kernel, precision: &Array2<f64>, a: &[f64]) -> Contraction<1> {
        let (weights, trace) = (&kernel.weights, precision.diag().sum());
        let groups = contract_off_diagonal(self, weights.len().div_ceil(REFRESH), precision, a);
        let traces = Array1::from_shape_fn(weights.len(), |s| {
            weights[s] * (2.0 * groups[s / REFRESH].traces[s % REFRESH].iter().sum::<f64>() + (1.0 + NUGGET) * trace)
        });
        let parts = Array2::from_shape_fn((weights.len(), a.len()), |(s, i)| {
            weights[s] * (groups[s / REFRESH].parts[i / LANES][s % REFRESH][i % LANES] + (1.0 + NUGGET) * a[i])
        });
        Contraction { traces, products: [parts.reversed_axes()] }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn strips(space: &Space, centres: ArrayView2<f64>, scales: usize) -> Vec<Vec<Strip>> {
    let (points, mut all) = (space.coordinates(centres), Vec::new());
    for i in 0..centres.nrows() {
        let mut distances = vec![f64::INFINITY; i.next_multiple_of(LANES)];
        space.squared_distances(|axis| points.0[axis][i], &points, &mut distances[..i]);
        let mut own = Vec::new();
        for rate in (0..scales).step_by(REFRESH).map(power_of_two) {
            let mut runs = distances.as_chunks::<LANES>().0.to_vec();
            for value in runs.as_flattened_mut() {
                *value = decay(rate * *value);
            }
            let skipped = runs.iter().take_while(|run| **run == [0.0; LANES]).count();
            runs.drain(..skipped);
            own.push(Strip { skipped, runs });
        }
        all.push(own);
    }
    all
}

/// The part below the diagonal, row-major.
#[multiversion(targets("x86_64+avx2"))]
fn weighted_sum(table: &Table, weights: &[f64]) -> Array2<f64> {
    let (size, mut weights) = (table.strips.len(), weights.to_vec());
    weights.resize(weights.len().next_multiple_of(REFRESH), 0.0);
    let (mut out, mut sums) = (Array2::zeros((size, size)), vec![[0.0; LANES]; size.div_ceil(LANES)]);
    for (i, (row, strips)) in out.rows_mut().into_iter().zip(&table.strips).enumerate() {
        sums[..i.div_ceil(LANES)].fill([0.0; LANES]);
        for (&weights, strip) in weights.as_chunks::<REFRESH>().0.iter().zip(strips) {
            for (sum, gaussian) in sums[strip.skipped..].as_flattened_mut().iter_mut().zip(strip.runs.as_flattened()) {
                let (mut total, mut gaussian) = (*sum, *gaussian);
                for weight in weights {
                    (total, gaussian) = (total + weight * gaussian, gaussian * gaussian);
                }
                *sum = total;
            }
        }
        row.into_slice().expect("a row-major matrix")[..i].copy_from_slice(&sums.as_flattened()[..i]);
    }
    out
}

/// The sums for [`REFRESH`] scales of unit weight, laid out so that one pass over a strip serves them all.
#[derive(Clone)]
struct Group {
    traces: [Run; REFRESH],
    parts: Vec<[Run; REFRESH]>,
}

#[inline(always)]
fn plus_product(sum: Run, a: Run, b: Run) -> Run {
    [sum[0] + a[0] * b[0], sum[1] + a[1] * b[1], sum[2] + a[2] * b[2], sum[3] + a[3] * b[3]]
}

#[multiversion(targets("x86_64+avx2"))]
fn contract_off_diagonal(table: &Table, groups: usize, precision: &Array2<f64>, a: &[f64]) -> Vec<Group> {
    let zeros = [[0.0; LANES]; REFRESH];
    let mut column = vec![[0.0; LANES]; a.len().div_ceil(LANES)];
    let (mut a_runs, mut sums) =
        (column.clone(), vec![Group { traces: zeros, parts: vec![zeros; column.len()] }; groups]);
    a_runs.as_flattened_mut()[..a.len()].copy_from_slice(a);
    for (i, strips) in table.strips.iter().enumerate() {
        let whole = precision.column(i).to_slice().expect("a column-major matrix");
        column.as_flattened_mut()[..i].copy_from_slice(&whole[..i]);
        let own = [a[i]; LANES];
        for (group, Strip { skipped, runs }) in sums.iter_mut().zip(strips) {
            let (mut traces, mut dots) = (group.traces, zeros);
            let others = column[*skipped..].iter().zip(&a_runs[*skipped..]);
            for ((parts, &first), (&precision, &a)) in group.parts[*skipped..].iter_mut().zip(runs).zip(others) {
                let mut gaussian = first;
                for s in 0..REFRESH {
                    traces[s] = plus_product(traces[s], gaussian, precision);
                    dots[s] = plus_product(dots[s], gaussian, a);
                    parts[s] = plus_product(parts[s], gaussian, own);
                    gaussian = gaussian.map(|value| value * value);
                }
            }
            group.traces = traces;
            for (part, dot) in group.parts[i / LANES].iter_mut().zip(dots) {
                part[i % LANES] += dot.iter().sum::<f64>();
            }
        }
    }
    sums
}
