//! Centres for a sum of components, which no spacing can place: a station's level needs one centre at that station,
//! at any time.
//!
//! They are the pivots of a Cholesky factorisation that draws each batch in proportion to the variance that is left
//! (Chen, Epperly, Tropp and Webber 2025, Communications on Pure and Applied Mathematics 78, 995). The draws are
//! systematic, and so need no random numbers.

use super::interpolate::Reference;
use crate::evidence::Sites;
use crate::numeric::stats::{scramble, tie_break};
use crate::numeric::{geometry, linalg};
use crate::process::kernel::Kernel;
use ndarray::{Array1, Array2, Axis, s};

/// Centres are chosen among this many sites, with up to the second figure more for each component whose points repeat.
const POOL: (usize, usize) = (6000, 2500);
/// A batch has this part of the centres so far, within these bounds.
const BATCH_SHARE: usize = 4;
const BATCH: (usize, usize) = (24, 256);
/// A pivot must have this part of the variance that its batch had, or the others have all but explained it.
const EXPLAINED: f64 = 0.1;
/// Less than this part of the kernel's variance is rounding.
const ROUNDING: f64 = 1e-11;

pub(crate) struct Pivots {
    /// Positions among the sites.
    pub sites: Vec<usize>,
    /// Whether more would add nothing.
    pub suffice: bool,
    /// The mean variance that they leave at a site, in units of the noise's.
    pub left: f64,
}

/// Some sites at random, and one at each place that a component sees again and again.
fn pool(sites: &Sites, kernel: &Kernel) -> Vec<usize> {
    let mut pool: Vec<usize> = (0..sites.len()).collect();
    if sites.len() <= POOL.0 {
        return pool;
    }
    pool.sort_by_cached_key(|&site| scramble(site as u64));
    let (x, mut chosen) = (sites.x.select(Axis(0), &pool), pool[..POOL.0].to_vec());
    for component in &kernel.components {
        let repeats = |count: usize| {
            10 * geometry::distinct(component.space.projected(x.slice(s![..count, ..])).view()).0.len() < 9 * count
        };
        if repeats(POOL.0) {
            let firsts = geometry::distinct(component.space.projected(x.view()).view()).0;
            chosen.extend(firsts.into_iter().take(POOL.1).map(|first| pool[first]));
        }
    }
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}

/// Up to `count` positions, at even steps through the running sum of the chances.
fn systematic(chances: &Array1<f64>, count: usize) -> Vec<usize> {
    let (step, mut sum) = (chances.sum() / count as f64, 0.5);
    let is_drawn = |&position: &usize| {
        let before = f64::floor(sum);
        sum += chances[position] / step;
        sum.floor() > before
    };
    (0..chances.len()).filter(is_drawn).collect()
}

impl Pivots {
    /// Adds centres until there are `most`, or a batch's columns have on average less than `least_power` over all the
    /// rows, in units of the noise variance. That is about the degrees of freedom that each would use.
    pub fn new(reference: &Reference, sites: &Sites, least_power: f64, most: usize) -> Self {
        let pool = pool(sites, &reference.kernel);
        let (x, precision) = (sites.x.select(Axis(0), &pool), sites.noise.select(Axis(0), &pool).recip());
        let (mut left, stands_for) = (reference.diagonal(x.view()), sites.len() as f64 / pool.len() as f64);
        let rounding = ROUNDING * left.fold(0.0, |most, own| own.max(most));
        let (mut factor, mut chosen, mut suffice) = (linalg::zeros(pool.len(), most), Vec::new(), false);
        while chosen.len() < most && !suffice {
            let (count, chances) = (chosen.len(), left.mapv(|left| if left > rounding { left } else { 0.0 }));
            let batch = systematic(&(&chances * &precision), (count / BATCH_SHARE).clamp(BATCH.0, BATCH.1));
            if batch.is_empty() {
                suffice = true;
                break;
            }
            let earlier = factor.slice(s![.., ..count]);
            let columns: Array2<f64> = reference.matrix(x.select(Axis(0), &batch).view(), x.view()).reversed_axes()
                - linalg::product(earlier, earlier.select(Axis(0), &batch).t());
            let had = Array1::from_shape_fn(batch.len(), |k| left[batch[k]].sqrt() / tie_break(k));
            let (order, root) = linalg::pivoted_cholesky(linalg::scaled(columns.select(Axis(0), &batch), &had.recip()));
            let is_new = |&k: &usize| root[[k, k]].powi(2) > EXPLAINED;
            let taken = &order[..(0..root.ncols()).take_while(is_new).count().min(most - count)];
            let root = &root.slice(s![..taken.len(), ..taken.len()]) * &had.select(Axis(0), taken).insert_axis(Axis(1));
            let new =
                linalg::solve_lower(&linalg::copy(root.view()), linalg::columns(columns.view(), taken).reversed_axes())
                    .reversed_axes();
            let explained = linalg::row_squares(new.view());
            suffice = stands_for * explained.dot(&precision) <= least_power * taken.len() as f64;
            left -= &explained;
            factor.slice_mut(s![.., count..count + taken.len()]).assign(&new);
            chosen.extend(taken.iter().map(|&k| pool[batch[k]]));
        }
        Self { sites: chosen, suffice, left: left.mean().unwrap_or_default().max(0.0) }
    }
}
