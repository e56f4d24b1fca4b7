//! The fields of a long, noisy series with a smooth signal. A row's few neighbours then say little of that signal, so rows
//! are pooled wherever they agree, and the noise is taken from the differences of neighbours.

use super::{Fields, Task};
use crate::evidence::Sites;
use crate::process::shape::{Axes, Shape};
use ndarray::{Array1, Array2, Axis, arr1, s};
use std::ops::Range;

/// At least this many pools are left, and this many for each degree of freedom.
const LEAST_POOLS: (f64, f64) = (1500.0, 6.0);
/// Two pools stay apart if their means differ by this many standard errors.
const APART: f64 = 4.0;
/// The noise is measured on up to this many rows.
const MOST_PROBES: usize = 8192;
/// The log weight of a kernel that does nothing.
const NO_SIGNAL: f64 = -10.0;

/// The sum of the weights of some rows, and their weighted mean.
fn totals(rows: &Sites, range: Range<usize>) -> (f64, f64) {
    let (weight, sum) = range
        .fold((0.0, 0.0), |(weight, sum), row| (weight + rows.noise[row].recip(), sum + rows.y[row] / rows.noise[row]));
    (weight, sum / weight)
}

/// Runs of up to `size` rows, a power of two, that are split in halves wherever those differ.
fn pools(rows: &Sites, range: Range<usize>, size: usize) -> Vec<Range<usize>> {
    if range.len() == 1 {
        return vec![range];
    }
    let middle = range.start + range.len().next_power_of_two() / 2;
    let halves = [range.start..middle, middle..range.end];
    let [(first, before), (second, after)] = halves.clone().map(|half| totals(rows, half));
    let parts = halves.map(|half| pools(rows, half, size)).concat();
    let agree = (before - after).abs() < APART * (first.recip() + second.recip()).sqrt();
    if parts.len() == 2 && agree && range.len() <= size { vec![range] } else { parts }
}

fn pooled(rows: &Sites, size: usize) -> Sites {
    let pools = pools(rows, 0..rows.len(), size);
    let (weights, means): (Vec<f64>, Vec<f64>) = pools.iter().map(|pool| totals(rows, pool.clone())).unzip();
    let place = |(pool, axis): (usize, usize)| {
        let first = rows.x[[pools[pool].start, axis]];
        first
            + pools[pool].clone().map(|row| (rows.x[[row, axis]] - first) / rows.noise[row]).sum::<f64>()
                / weights[pool]
    };
    let x = Array2::from_shape_fn((pools.len(), rows.x.ncols()), place);
    Sites { x, y: means.into(), noise: Array1::from(weights).recip(), rows: pools.len(), ..*rows }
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
        let (noise, mut rows) = (self.seeks_noise.then(|| of_noise.row_by_row().noise).flatten(), self.rows.clone());
        noise.iter().for_each(|noise| rows.noise *= &noise.field.at(rows.x.view()).exp());
        let earlier = &Fields { rough: self.earlier.rough.clone(), noise: None };
        let of_roughness = Task {
            edf: f64::INFINITY,
            rows: pooled(&rows, size),
            earlier,
            is_known: true,
            seeks_noise: false,
            ..*self
        };
        Fields { rough: self.seeks_roughness.then(|| of_roughness.row_by_row().rough).flatten(), noise }
    }
}
