//! Where the points lie: their spread, an even subset of them, an order that keeps neighbours together.

use crate::numeric::stats::{quantile, tie_break};
use hiernet_data::bounds::range;
use multiversion::multiversion;
use ndarray::{ArrayView1, ArrayView2};

/// Points stored axis by axis, for loops over points.
pub(crate) struct Coordinates(pub Vec<Vec<f64>>);

impl Coordinates {
    pub fn new(points: ArrayView2<f64>) -> Self {
        Self(points.columns().into_iter().map(|axis| axis.to_vec()).collect())
    }

    /// Fills `out` with the scaled squared distances from `x` to the first `out.len()` points.
    #[inline(always)]
    pub fn squared_distances(&self, x: impl Fn(usize) -> f64, rates: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (a, (axis, &rate)) in self.0.iter().zip(rates).enumerate() {
            let from = x(a);
            for (out, z) in out.iter_mut().zip(axis) {
                let step = (from - z) * rate;
                *out += step * step;
            }
        }
    }
}

/// The range of the values, or of their bulk when a few lie far from the rest.
pub(crate) fn span(values: ArrayView1<f64>) -> f64 {
    let mut distinct = values.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let whole = distinct[distinct.len() - 1] - distinct[0];
    let bulk = quantile(&mut distinct, 0.8) - quantile(&mut distinct, 0.2);
    if bulk > 0.0 { whole.min(8.0 * bulk) } else { whole }
}

pub(crate) fn spans(points: ArrayView2<f64>) -> Vec<f64> {
    points.columns().into_iter().map(span).collect()
}

/// The least and the greatest value along each axis.
pub(crate) fn bounds(points: ArrayView2<f64>) -> Vec<(f64, f64)> {
    points.columns().into_iter().map(|axis| range(axis.iter().copied())).collect()
}

/// The first row of each distinct point, and for every row the position of its point among those.
pub(crate) fn distinct(points: ArrayView2<f64>) -> (Vec<usize>, Vec<usize>) {
    let (mut firsts, mut seen) = (Vec::new(), std::collections::HashMap::<Vec<u64>, usize>::new());
    let position = |row: usize| {
        // Adding zero turns -0.0 into 0.0.
        *seen.entry(points.row(row).iter().map(|x| (x + 0.0).to_bits()).collect()).or_insert_with(|| {
            firsts.push(row);
            firsts.len() - 1
        })
    };
    let positions = (0..points.nrows()).map(position).collect();
    (firsts, positions)
}

/// The points in rising order of their first column, then of their second, and so on.
pub(crate) fn sorted_order(points: ArrayView2<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.nrows()).collect();
    order.sort_by(|&i, &j| points.row(i).iter().partial_cmp(points.row(j)).unwrap_or(std::cmp::Ordering::Equal));
    order
}

/// `1 / length`, or 0 for an axis of no length.
pub(crate) fn rate(length: f64) -> f64 {
    if length > 0.0 { length.recip() } else { 0.0 }
}

/// The greatest squared distance between two of the points.
pub(crate) fn squared_diameter(points: ArrayView2<f64>) -> f64 {
    let (coordinates, rates) = (Coordinates::new(points), vec![1.0; points.ncols()]);
    let mut distances = vec![0.0; points.nrows()];
    (0..points.nrows()).fold(0.0, |most, i| {
        coordinates.squared_distances(|a| points[[i, a]], &rates, &mut distances[..i]);
        distances[..i].iter().fold(most, |most, d| d.max(most))
    })
}

/// Up to `count` points, each the farthest from those before it, with its squared distance to them.
/// Every prefix covers the points about evenly. Distances are scaled by `rates`.
/// This is the maximin order, or farthest-first traversal (Gonzalez 1985, Theoretical Computer Science 38, 293).
pub(crate) fn farthest_first(points: ArrayView2<f64>, rates: &[f64], count: usize) -> Vec<(usize, f64)> {
    traverse(points, rates, &vec![1.0; points.nrows()], 0.0, count)
}

/// The same with each point's squared distance multiplied by its `need`, until none is over `enough`.
pub(crate) fn farthest_by_need(points: ArrayView2<f64>, needs: &[f64], enough: f64, most: usize) -> Vec<usize> {
    traverse(points, &vec![1.0; points.ncols()], needs, enough, most).into_iter().map(|pick| pick.0).collect()
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn traverse(points: ArrayView2<f64>, rates: &[f64], needs: &[f64], enough: f64, count: usize) -> Vec<(usize, f64)> {
    let n = points.nrows();
    let coordinates = Coordinates::new(points);
    let bias: Vec<f64> = needs.iter().enumerate().map(|(i, need)| need * tie_break(i)).collect();
    let (mut nearest, mut distances) = (vec![f64::INFINITY; n], vec![0.0; n]);
    let mut chosen = vec![(0, f64::INFINITY)];
    while chosen.len() < count.min(n) {
        let last = chosen[chosen.len() - 1].0;
        coordinates.squared_distances(|a| points[[last, a]], rates, &mut distances);
        // The bits of non-negative floats order as integers do, and integer maxima vectorise.
        let mut most = 0i64;
        for ((nearest, distance), bias) in nearest.iter_mut().zip(&distances).zip(&bias) {
            let biased = distance * bias;
            *nearest = if biased < *nearest { biased } else { *nearest };
            most = most.max(nearest.to_bits() as i64);
        }
        match nearest.iter().position(|d| d.to_bits() as i64 == most) {
            Some(next) if nearest[next] > enough => chosen.push((next, nearest[next] / bias[next])),
            _ => break,
        }
    }
    chosen
}

/// An order of the points in which each aligned run of `2^k` is a compact patch: the leaves of a
/// k-d tree. In one dimension it is the order of x. Lengths are scaled by `rates`.
pub(crate) fn patch_order(points: ArrayView2<f64>, rates: &[f64]) -> Vec<usize> {
    /// Fewer points than this are not worth a second thread.
    const PARALLEL: usize = 4096;

    /// `order` holds each point's index, beside room for its place along the axis that is split.
    fn split(order: &mut [(f64, usize)], axes: &[Vec<f64>], rates: &[f64]) {
        if order.len() < 2 {
            return;
        }
        let width = |a: usize| {
            let (low, high) = range(order.iter().map(|point| axes[a][point.1]));
            (high - low) * rates[a] * tie_break(a)
        };
        let widest = (0..axes.len()).map(|a| (a, width(a))).max_by(|a, b| a.1.total_cmp(&b.1));
        let axis = &axes[widest.map_or(0, |(a, _)| a)];
        order.iter_mut().for_each(|point| point.0 = axis[point.1]);
        let half = order.len().next_power_of_two() / 2;
        order.select_nth_unstable_by(half, |p, q| p.0.total_cmp(&q.0).then(p.1.cmp(&q.1)));
        let (left, right) = order.split_at_mut(half);
        if half >= PARALLEL {
            rayon::join(|| split(left, axes, rates), || split(right, axes, rates));
        } else {
            split(left, axes, rates);
            split(right, axes, rates);
        }
    }
    let mut order: Vec<(f64, usize)> = (0..points.nrows()).map(|i| (0.0, i)).collect();
    if points.ncols() == 1 {
        order.iter_mut().zip(points).for_each(|(point, &x)| point.0 = x);
        order.sort_by(|p, q| p.0.total_cmp(&q.0));
    } else {
        split(&mut order, &Coordinates::new(points).0, rates);
    }
    order.into_iter().map(|point| point.1).collect()
}
