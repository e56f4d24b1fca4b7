//! Fitting a sum whose components are known, with whichever solver suits it.
//!
//! The dense solver takes it if a few centres hold every component. Otherwise the neighbour solver estimates it, and
//! the fit is a [`Summed`] one.

use super::choose::is_small;
use super::finish::{ladder_table, spread, summary_of};
use super::grow::{Detail, Round};
use super::job::Job;
use super::pilot::{Pilot, Sample};
use super::preliminary::{Piloted, Preliminary};
use super::settings::Components;
use super::stage::{Stage, solver};
use crate::estimate::search::nearest;
use crate::evidence::Sites;
use crate::model::{Fit, Found, Model};
use crate::numeric::geometry;
use crate::numeric::round::to_bits;
use crate::process::component::{Component, Role};
use crate::process::kernel::{Kernel, Ladder};
use crate::process::shape::Shape;
use crate::process::term::Terms;
use crate::solve::dense::{Compressed, Dense, Interpolant, Pivots, Reference};
use crate::solve::neighbours::{Blocking, Neighbours, Observations, Split, Summed};
use crate::solve::{Function, Shares, Solver};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Axis, s};

/// The dense solver takes a sum that this many centres hold.
pub(super) const MOST_CENTRES: usize = 1000;
/// A centre is worth having down to this power in the dense solver, whose kernel is yet to be estimated again, and
/// down to the second figure in a broad component.
pub(super) const LEAST_POWER: (f64, f64) = (0.02, 0.1);
/// The broad components have at most this many centres, and no more than the rows times their square allow: about
/// three seconds. They may always have the last figure.
const BROAD_CENTRES: (usize, f64, usize) = (3000, 1.2e11, 800);
/// The noise of a site is kept to this many bits.
const NOISE_BITS: i32 = 20;

/// Enough targets to choose the components, and to estimate them. The blocks are large, since the components share them.
pub(super) const QUICK: Blocking = Blocking { targets: 48, given: 96, each_level: 192, spread: 1536 };
const THOROUGH: Blocking = Blocking { each_level: 768, spread: 6144, ..QUICK };

fn breakdown() -> Error {
    Error::breakdown("the fit")
}

pub(super) fn neighbours(job: &Job, sites: &Sites, kernel: &Kernel, blocking: Blocking) -> Neighbours {
    Neighbours::suited_to(job.problem(job.extent()), sites, kernel, blocking)
}

/// The dense solver with every site as a centre.
pub(super) fn whole(job: &Job) -> Dense {
    solver(job, Compressed::whole(&job.evidence.rows(0).minus(|x| job.plane.at(x, None))), job.extent(), 0)
}

/// The dense solver on centres that hold this kernel, with their sites. `None` if they would be too many.
pub(super) fn dense(job: &Job, sites: &Sites, kernel: &Kernel) -> Result<Option<(Dense, Vec<usize>)>> {
    let reference = Reference::new(kernel.clone(), &job.plane.terms, kernel.variance() + 1.0);
    let pivots = Pivots::new(&reference, sites, LEAST_POWER.0, MOST_CENTRES.min(sites.len() / 2));
    if !pivots.suffice {
        return Ok(is_small(sites.len()).then(|| (whole(job), (0..sites.len()).collect())));
    }
    let interpolant = Interpolant { reference, centres: sites.x.select(Axis(0), &pivots.sites) };
    let normal = interpolant.normal(&job.evidence.rows(0).minus(|x| job.plane.at(x, None)))?;
    let data = Compressed::from_normal(interpolant.centres, normal, 0.0)?;
    Ok(Some((solver(job, data, job.extent(), 0), pivots.sites)))
}

/// Estimates the weights again for these rows, from those of the `earlier` fit if there was one.
pub(super) fn preliminary(
    job: &Job,
    components: &Components,
    sample: Sample,
    earlier: Option<&Preliminary>,
) -> Result<Preliminary> {
    let start = components.sum.shape();
    let kernel = job.axes.kernel(&start);
    let was_piloted = components.is_detailed || matches!(earlier, Some(Preliminary::Piloted(_)));
    if !was_piloted && let Some((solver, sites)) = dense(job, &sample.sites, &kernel)? {
        let estimate = nearest(&solver, &job.axes, &start)?;
        let solution = solver.solve(job.axes.kernel(&estimate.shape)).ok_or_else(breakdown)?;
        return Ok(Preliminary::Dense(Box::new(Stage { sites, solver, estimate, solution }), Detail::Resolved));
    }
    let solver = neighbours(job, &sample.sites, &kernel, THOROUGH);
    let deviance =
        |shape: &&Shape| solver.solve(job.axes.kernel(shape)).map_or(f64::INFINITY, |fit| fit.likelihood.deviance);
    let resumed = earlier.map(|earlier| &earlier.estimate().shape).filter(|shape| deviance(shape) < deviance(&&start));
    let pilot = Pilot::of(nearest(&solver, &job.axes, resumed.unwrap_or(&start))?, solver);
    Ok(Preliminary::Piloted(Box::new(Piloted { outgrown: Round::first(job), sample, pilot })))
}

/// The components that the patches solve: the one with the most degrees of freedom, and its like. A group's curve
/// goes with its level, and one ladder over place and time with the other.
fn most_detailed(kernel: &Kernel, edfs: &Array1<f64>) -> Vec<usize> {
    let (ladders, components) = (kernel.ladders(), &kernel.components);
    let edf = |index: usize| edfs.slice(s![ladders[index].scales.clone()]).sum();
    let most = &components[(0..ladders.len()).max_by(|&a, &b| edf(a).total_cmp(&edf(b))).unwrap_or_default()];
    let is_alike =
        |other: &Component| other.role == most.role && (most.role.is_groups() || other.columns() == most.columns());
    (0..ladders.len()).filter(|&index| is_alike(&components[index])).collect()
}

/// Scales the degrees of freedom of a ladder's scales, so that they add up to what `total` makes of their sum.
fn set_total(edfs: &mut Array1<f64>, ladder: &Ladder, total: impl Fn(f64) -> f64) {
    let mut own = edfs.slice_mut(s![ladder.scales.clone()]);
    own *= total(own.sum()) / own.sum().max(f64::MIN_POSITIVE);
}

/// The sum given the sites, with `y'Py`. An error that a pass shares joins the noise, which is the unit of every
/// variance. `edfs` are those that the neighbour solver counts, and are corrected.
fn conditioned(job: &Job, sites: &Sites, whole: &Kernel, edfs: &mut Array1<f64>) -> Option<(Summed, f64)> {
    let shared = whole.passes().as_ref().map_or(0.0, Kernel::variance);
    let in_unit = whole.reweighted(|_, weight| weight / (1.0 + shared));
    let (kernel, passes) = (in_unit.keeping(|index| whole.components[index].role != Role::Passes), in_unit.passes());
    let ladders = kernel.ladders();
    // Each block learns the level at a place anew, so together they count more than there are places.
    for ladder in &ladders {
        let places = geometry::distinct(ladder.kernel.space.projected(sites.x.view()).view()).0.len();
        set_total(edfs, ladder, |counted| counted.min(places as f64));
    }
    let near = most_detailed(&kernel, edfs);
    let most = ((BROAD_CENTRES.1 / sites.len() as f64).sqrt() as usize).clamp(BROAD_CENTRES.2, BROAD_CENTRES.0);
    let pivots = Pivots::new(
        &Reference::new(Split::kernels(&near, &kernel).1, &Terms::default(), 0.0),
        sites,
        LEAST_POWER.1,
        most,
    );

    // What the centres cannot hold counts as noise too.
    let noise = sites
        .noise
        .mapv(|noise| to_bits((noise + shared) / (1.0 + shared) + pivots.left, NOISE_BITS).min(Sites::NOISE_RANGE.1));
    let baseline = job.problem(job.extent()).baseline;
    let observations = Observations {
        x: sites.x.clone(),
        values: &sites.y - &baseline.at(sites.x.view(), None),
        noise,
        correlation: sites.correlation,
    };
    let (summed, squares) =
        Summed::given(kernel, Split { near, centres: pivots.sites, passes }, observations, (baseline, None))?;
    let broad = (0..ladders.len()).filter(|index| !summed.split.near.contains(index));
    broad.zip(summed.broad_edfs()).for_each(|(index, edf)| set_total(edfs, &ladders[index], |_| edf));
    Some((summed, squares + sites.within * (1.0 + shared)))
}

/// The fit by patches and basis functions.
pub(super) fn finish(job: &Job, sites: &Sites, Pilot { solver, estimate, .. }: &Pilot) -> Result<Fit> {
    let whole = job.axes.kernel(&estimate.shape);
    let mut edfs = solver.edfs(&solver.solve(whole.clone()).ok_or_else(breakdown)?);
    let (summed, squares) = conditioned(job, sites, &whole, &mut edfs).ok_or_else(breakdown)?;
    let variance = solver.problem().known_variance.unwrap_or(squares / (sites.rows - job.plane.terms.len()) as f64);

    let probes = sites.select(&spread(sites.len()));
    let parts = summed.clone().pointwise().components(probes.x.view());
    let mean_square = ((&probes.y - &parts.sum_axis(Axis(1))).pow2() / &probes.noise).mean().unwrap_or_default();
    let table =
        ladder_table(summed.kernel(), &Shares { edfs, amplitudes: parts.std_axis(Axis(0), 0.0) }, estimate, variance);
    let mut summary =
        summary_of(job, estimate, table, (sites.len(), variance, mean_square * sites.len() as f64 + sites.within));
    summary.describe_components(summed.kernel(), &parts);
    summary.found.extend(
        summed.split.passes.as_ref().map(|passes| Found::PassNoise { sd: (variance * passes.variance()).sqrt() }),
    );
    Ok(Fit { model: Model::new(summary, summed.into(), sites.y.clone()), data: None })
}
