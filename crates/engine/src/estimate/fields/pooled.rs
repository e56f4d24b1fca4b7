//! The fields of a long, noisy series with a smooth signal. A row's few neighbours then say little of that signal, so rows
//! are pooled wherever they agree, and the noise is taken from the differences of neighbours.

use super::{Fields, Task};
use crate::evidence::Sites;
use crate::process::shape::{Axes, Shape};
use crate::solve::neighbours::Grouping;
use ndarray::{Array2, Axis, arr1, s};
use std::ops::Range;

/// At least this many pools are left, and this many for each degree of freedom.
const LEAST_POOLS: (f64, f64) = (1500.0, 6.0);
/// Two pools stay apart if their means differ by this many standard errors.
const APART: f64 = 4.0;
/// The noise is measured on up to this many rows.
const MOST_PROBES: usize = 8192;
/// The log weight of a kernel that does nothing.
const NO_SIGNAL: f64 = -10.0;

/// Some rows that follow one another: the sum of their weights, and their weighted mean.
#[derive(Clone)]
struct Run {
    rows: Range<usize>,
    weight: f64,
    mean: f64,
}

/// Adds the pools of some rows, and gives them as one run. A run that `may_pool` is one pool unless its halves differ, or theirs.
fn add_pools(sites: &Sites, rows: Range<usize>, may_pool: &dyn Fn(&Range<usize>) -> bool, pools: &mut Vec<Run>) -> Run {
    if rows.len() == 1 {
        pools.push(Run { weight: sites.noise[rows.start].recip(), mean: sites.y[rows.start], rows });
        return pools[pools.len() - 1].clone();
    }
    let (middle, before) = (rows.start + rows.len().next_power_of_two() / 2, pools.len());
    let [first, second] = [rows.start..middle, middle..rows.end].map(|half| add_pools(sites, half, may_pool, pools));
    let (weight, difference) = (first.weight + second.weight, second.mean - first.mean);
    let agree = difference.powi(2) * first.weight * second.weight < APART.powi(2) * weight;
    let run = Run { rows, weight, mean: first.mean + difference * second.weight / weight };
    if pools.len() == before + 2 && agree && may_pool(&run.rows) {
        pools.truncate(before);
        pools.push(run.clone());
    }
    run
}

/// The sorted rows of a series, pooled wherever they agree.
pub(crate) struct Pools {
    /// Each at the mean of its rows.
    pub sites: Sites,
    /// The rows of each, and the weighted sum of squares within them all.
    pub runs: Vec<Range<usize>>,
    pub within: f64,
}

impl Pools {
    /// The rows are in units of their noise. Each pool is a run of them that `may_pool`.
    pub fn new(rows: &Sites, may_pool: &dyn Fn(&Range<usize>) -> bool) -> Self {
        let mut pools = Vec::new();
        add_pools(rows, 0..rows.len(), may_pool, &mut pools);
        let weighted =
            |pool: &Run, of: &dyn Fn(usize) -> f64| pool.rows.clone().map(|row| of(row) / rows.noise[row]).sum::<f64>();
        let place = |(pool, axis): (usize, usize)| {
            let (pool, first) = (&pools[pool], rows.x[[pools[pool].rows.start, axis]]);
            first + weighted(pool, &|row| rows.x[[row, axis]] - first) / pool.weight
        };
        let x = Array2::from_shape_fn((pools.len(), rows.x.ncols()), place);
        let (y, noise) =
            (pools.iter().map(|pool| pool.mean).collect(), pools.iter().map(|pool| pool.weight.recip()).collect());
        Self {
            sites: Sites { x, y, noise, rows: pools.len(), ..*rows },
            runs: pools.iter().map(|pool| pool.rows.clone()).collect(),
            within: pools.iter().map(|pool| weighted(pool, &|row| (rows.y[row] - pool.mean).powi(2))).sum(),
        }
    }
}

/// Some rows less the line through their two neighbours, which leaves their noise alone.
fn differences(rows: &Sites) -> Sites {
    let (x, probes) =
        (rows.x.column(0), (1..rows.len() - 1).step_by((rows.len() / MOST_PROBES).max(3)).collect::<Vec<_>>());
    let difference = |&row: &usize| {
        let later = if x[row + 1] > x[row - 1] { (x[row] - x[row - 1]) / (x[row + 1] - x[row - 1]) } else { 0.5 };
        let shares = arr1(&[later - 1.0, 1.0, -later]);
        let (shares, three) = (&shares / shares.dot(&shares).sqrt(), s![row - 1..=row + 1]);
        (shares.dot(&rows.y.slice(three)), shares.pow2().dot(&rows.noise.slice(three)))
    };
    let (y, noise): (Vec<f64>, Vec<f64>) = probes.iter().map(difference).unzip();
    Sites { x: rows.x.select(Axis(0), &probes), y: y.into(), noise: noise.into(), rows: probes.len(), ..*rows }
}

impl Task<'_> {
    /// The most rows in a pool, if pooling would serve.
    pub(super) fn pool_size(&self) -> Option<usize> {
        let size = (self.rows.len() as f64 / LEAST_POOLS.0.max(LEAST_POOLS.1 * self.edf)) as usize;
        let can_pool = self.rows.correlation.is_independent() && self.rows.x.ncols() == 1;
        (can_pool && size >= 4).then(|| 1 << size.ilog2())
    }

    pub(super) fn in_pools(&self, size: usize) -> Fields {
        let of_noise = Task {
            rows: differences(&self.rows),
            axes: &Axes { roughness: None, ..self.axes.clone() },
            shape: &Shape { log_weights: vec![NO_SIGNAL], ..self.shape.clone() },
            earlier: &Fields { rough: None, noise: self.earlier.noise.clone() },
            seeks_roughness: false,
            ..*self
        };
        let (noise, mut rows) =
            (self.seeks_noise.then(|| of_noise.row_by_row(&Grouping::default()).noise).flatten(), self.rows.clone());
        noise.iter().for_each(|noise| rows.noise *= &noise.field.at(rows.x.view()).exp());
        let earlier = &Fields { rough: self.earlier.rough.clone(), noise: None };
        let of_roughness = Task {
            edf: f64::INFINITY,
            rows: Pools::new(&rows, &|run| run.len() <= size).sites,
            earlier,
            is_known: true,
            seeks_noise: false,
            ..*self
        };
        Fields {
            rough: self.seeks_roughness.then(|| of_roughness.row_by_row(&Grouping::default()).rough).flatten(),
            noise,
        }
    }
}
