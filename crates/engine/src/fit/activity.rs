//! Where a change over place and time is great. Ice moves over a lake and is still around it, and a ladder that is
//! alike everywhere would smooth the one and chase the noise of the other.
//!
//! A quick fit gives the change at some knots. Its size over time at each then scales that ladder there, which is one
//! step of the EM algorithm for a variance at each place.

use super::job::Job;
use crate::estimate::sum::{Member, Sum};
use crate::evidence::Sites;
use crate::numeric::stats::quantile;
use crate::process::component::Role;
use crate::process::field::{Field, Knots};
use crate::process::roughness::{RAMP, Roughness};
use crate::process::term::Terms;
use crate::solve::Function;
use crate::solve::dense::{Pivots, Reference};
use crate::solve::neighbours::{Observations, Split, Summed};
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

/// The quick fit has this many centres for the change.
const CENTRES: usize = 400;
/// The change is read at this many places, at this many times each.
const KNOTS: usize = 256;
const TIMES: usize = 24;
/// A smooth fit shows too little where little happens, so every place has at least this part of the mean variance.
const LEAST_SHARE: f64 = 0.03;
/// The change is confined if at one place in twenty it is this many times its median size. An even one with a few
/// degrees of freedom in time stays under that.
const CONFINED: f64 = 2.5;

/// The size of the change from place to place, beside the fixed map that is the sum's component `map`.
/// `None` if it is much the same everywhere.
fn activity(job: &Job, sites: &Sites, sum: &Sum, (map, time): (usize, usize)) -> Option<Roughness> {
    let (whole, baseline) = (sum.kernel(), job.problem(job.extent()).baseline);
    let (kernel, passes) = (whole.keeping(|index| whole.components[index].role != Role::Passes), whole.passes());
    let change = Reference::new(Split::kernels(&[map], &kernel).1, &Terms::default(), 0.0);
    let pivots = Pivots::new(&change, sites, 1.0, CENTRES);
    let noise = &sites.noise + passes.as_ref().map_or(0.0, |passes| passes.variance()) + pivots.left;
    let observations = Observations {
        x: sites.x.clone(),
        values: &sites.y - &baseline.at(sites.x.view(), None),
        noise,
        correlation: sites.correlation,
    };
    let space = kernel.components[map].space.clone();
    let (fit, _) = Summed::given(
        kernel,
        Split { near: vec![map], centres: pivots.sites, passes },
        observations,
        (baseline, None),
    )?;

    let picks: Vec<usize> = space.farthest_first(sites.x.view(), KNOTS).into_iter().map(|pick| pick.0).collect();
    let (knots, (first, last)) = (sites.x.select(Axis(0), &picks), job.extent().bounds[time]);
    let times = Array1::linspace(first, last, TIMES);
    let points = Array2::from_shape_fn((picks.len() * TIMES, knots.ncols()), |(i, a)| {
        if a == time { times[i % TIMES] } else { knots[[i / TIMES, a]] }
    });
    let variances =
        fit.broad.process(points.view()).into_shape_with_order((picks.len(), TIMES)).ok()?.var_axis(Axis(1), 0.0);
    let sizes = (&variances / variances.mean()? + LEAST_SHARE).sqrt();
    let [usual, great] = [0.5, 0.95].map(|p| quantile(&mut sizes.to_vec(), p));
    let values = sizes.mapv(|size| (size.ln() * 64.0).round() / 64.0);
    (great > CONFINED * usual)
        .then(|| Roughness { field: Field::new(Arc::new(Knots::new(space, knots)), values), onset: -RAMP })
}

/// The sum with its change confined to where that happens, if it is a fixed map and a change that is so confined.
pub(super) fn confined(job: &Job, sites: &Sites, sum: &Sum, time: usize) -> Option<Sum> {
    let map = sum.members.iter().rposition(|member| member.role == Role::Static)?;
    let is_joint = |member: &&mut Member| member.role == Role::Changing && member.space.dimension() > 1;
    let mut confined = sum.clone();
    confined.members.iter_mut().find(is_joint)?;
    let roughness = activity(job, sites, sum, (map, time))?;
    confined.members.iter_mut().filter(is_joint).for_each(|member| member.roughness = Some(roughness.clone()));
    Some(confined)
}
