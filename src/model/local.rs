//! A process with too many centres for one matrix. Each prediction conditions on about a hundred:
//! the nearest of all, and the nearest of ever sparser prefixes, which carry the coarse scales.

use super::{Affine, Posterior};
use crate::numeric::neighbours::{Neighbours, coarse_to_fine};
use crate::numeric::{geometry, linalg};
use crate::process::kernel::NUGGET;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// How many neighbours come from all the centres, and how many from each prefix.
const NEAR: usize = 48;
const FAR: usize = 12;
/// Each prefix is this many times shorter than the one before.
const THINNING: usize = 8;
/// In a joint distribution, the earlier points on which each is conditioned.
const EARLIER: usize = 24;

/// What a [`Posterior`] needs in order to be local. Its centres then run from coarse to fine, and
/// its coefficients are the observations less the trend.
#[derive(Debug)]
pub(crate) struct Local {
    /// The noise variance at each centre, relative to that of a typical row.
    pub noise: Array1<f64>,
    neighbours: Neighbours,
}

impl Local {
    /// The range of a noise variance, and the greatest kernel variance, within which nothing overflows.
    pub const RANGE: (f64, f64) = (1e-100, 1e100);

    pub fn new(centres: ArrayView2<f64>, rates: &[f64], noise: Array1<f64>) -> Self {
        Self { noise, neighbours: Neighbours::new(centres, rates) }
    }

    /// The centres that inform `x`, each with a presence that falls from 1 to 0 as it is about to be
    /// replaced by another, so that the mean is continuous.
    fn members(&self, x: ArrayView1<f64>) -> BTreeMap<usize, f64> {
        let mut members: BTreeMap<usize, f64> = (0..FAR.min(self.noise.len())).map(|i| (i, 1.0)).collect();
        let (mut prefix, mut count) = (self.noise.len(), NEAR);
        while prefix > FAR {
            let found = self.neighbours.nearest(x, count + 1, prefix);
            for &(distance, i) in found.iter().take(count) {
                let fading = |edge: &(f64, usize)| ((edge.0 - distance) / (edge.0 - found[count * 2 / 3].0)).min(1.0);
                let presence = found.get(count).map_or(1.0, fading);
                if presence > 1e-9 {
                    members.entry(i).and_modify(|most| *most = most.max(presence)).or_insert(presence);
                }
            }
            (prefix, count) = (prefix / THINNING, FAR);
        }
        members
    }

    /// The centres that inform `x`, and the ordinary process on them alone.
    pub fn around(&self, whole: &Posterior, x: ArrayView1<f64>) -> (Vec<usize>, Posterior) {
        let (members, variance) = (self.members(x), whole.kernel.variance());
        let faded = |(&i, presence): (&usize, &f64)| {
            self.noise[i] * (1.0 + variance / self.noise[i]).powf(1.0 - presence) / presence
        };
        let noise: Array1<f64> = members.iter().map(faded).collect();
        let members: Vec<usize> = members.into_keys().collect();
        let (centres, values) = (whole.centres.select(Axis(0), &members), whole.coefficients.select(Axis(0), &members));
        let level = Affine { origin: Array1::zeros(x.len()), directions: Array2::zeros((x.len(), 0)) };
        let affine = whole.trend.as_ref().map_or(&level, |trend| &trend.basis);
        let attempt = |(nugget, affine): (f64, &Affine)| {
            let mut covariance = whole.kernel.square(centres.view());
            covariance.diag_mut().zip_mut_with(&noise, |d, noise| *d += noise + nugget * variance);
            Posterior::process(whole.kernel.clone(), centres.clone(), covariance, &values, affine)
        };
        let fitted = [(NUGGET, affine), (1e-8, affine), (1e-8, &level), (1.0, &level)].into_iter().find_map(attempt);
        (members, fitted.expect("a matrix with a dominant diagonal").0)
    }

    /// What `task` gives for each point and the process around it.
    pub fn each<T: Send>(
        &self,
        whole: &Posterior,
        x: ArrayView2<f64>,
        task: impl Fn(&Posterior, usize) -> T + Sync,
    ) -> Vec<T> {
        let one = |i: usize| task(&self.around(whole, x.row(i)).1, i);
        (0..x.nrows()).into_par_iter().map(one).collect()
    }

    /// The covariance that results from drawing the points in turn, coarse to fine, each given the
    /// nearest of those before it. It is scaled to agree with each point's own variance.
    pub fn covariance(&self, whole: &Posterior, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        let (count, rates) = (x.nrows(), &whole.kernel.rates);
        if count == 0 {
            return Array2::zeros((0, 0));
        }
        let order = coarse_to_fine(x, rates);
        let x = x.select(Axis(0), &order);
        let neighbours = Neighbours::new(x.view(), rates);
        let steps = self.each(whole, x.view(), |part, i| {
            let mut group: Vec<usize> = neighbours.nearest(x.row(i), EARLIER, i).iter().map(|found| found.1).collect();
            group.push(i);
            let spread = part.spread.as_ref().expect("a process");
            let joint = part.covariance(spread, x.select(Axis(0), &group).view(), derivative);
            (group, regression(joint))
        });
        let mut out = Array2::<f64>::zeros((count, count));
        for (i, (group, (slopes, left, _))) in steps.iter().enumerate() {
            let mut row = Array1::zeros(i);
            group.iter().zip(slopes).for_each(|(&j, &slope)| row.scaled_add(slope, &out.slice(s![j, ..i])));
            out[[i, i]] = left + group.iter().zip(slopes).map(|(&j, slope)| slope * row[j]).sum::<f64>();
            out.slice_mut(s![i, ..i]).assign(&row);
            out.slice_mut(s![..i, i]).assign(&row);
        }
        let scale =
            steps.iter().zip(out.diag()).map(|(step, drawn)| (step.1.2 * geometry::rate(*drawn)).sqrt()).collect();
        let mut position = vec![0; count];
        order.iter().enumerate().for_each(|(row, &point)| position[point] = row);
        linalg::columns(linalg::columns(linalg::scaled(out, &scale).view(), &position).t(), &position)
    }
}

/// For the last of some variables with this covariance: its slopes on the others, the variance
/// that they leave, and its whole variance.
fn regression(joint: Array2<f64>) -> (Array1<f64>, f64, f64) {
    let last = joint.nrows() - 1;
    let variance = joint[[last, last]].max(0.0);
    let ridged = |ridge: f64| linalg::cholesky(&joint + &Array2::from_diag(&(&joint.diag() * ridge)));
    match [1e-7, 1e-4, 1e-1].into_iter().find_map(ridged) {
        Some(factor) => {
            let weights =
                linalg::solve_upper(&factor, Array2::from_shape_fn((last + 1, 1), |(i, _)| f64::from(i == last)));
            let root = factor[[last, last]];
            (&weights.slice(s![..last, 0]) * -root, root * root, variance)
        }
        None => (Array1::zeros(last), variance, variance),
    }
}
