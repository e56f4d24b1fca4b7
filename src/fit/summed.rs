//! Fitting a sum whose components are known, with whichever solver suits it.
//!
//! The dense solver takes it if a few centres hold every component. Otherwise the neighbour solver estimates it, and
//! the fit is a [`Summed`] one.

use super::choose::is_small;
use super::finish::{PROBES, ladder_table, summary_of};
use super::grow::{Detail, Round};
use super::job::Job;
use super::pilot::{Pilot, Sample};
use super::preliminary::{Piloted, Preliminary};
use super::settings::Components;
use super::stage::Stage;
use crate::estimate::search::nearest;
use crate::evidence::Sites;
use crate::model::{Fit, Found, Model};
use crate::numeric::round::to_bits;
use crate::process::component::{Component, Role};
use crate::process::kernel::Kernel;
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

/// How many rows the neighbour solver's likelihood uses.
#[derive(Clone, Copy)]
pub(super) enum Quality {
    /// Enough to choose the components.
    Quick,
    Thorough,
}

fn breakdown() -> Error {
    Error::breakdown("the fit")
}

pub(super) fn neighbours(job: &Job, sites: &Sites, kernel: &Kernel, quality: Quality) -> Neighbours {
    let (each_level, spread) = match quality {
        Quality::Quick => (192, 1536),
        Quality::Thorough => (768, 6144),
    };
    Neighbours::suited_to(
        job.problem(job.extent()),
        sites,
        kernel,
        Blocking { targets: 48, given: 96, each_level, spread },
    )
}

/// The dense solver with every site as a centre.
pub(super) fn whole(job: &Job) -> Dense {
    let rows = job.evidence.rows(0).minus(|x| job.plane.at(x, None));
    Dense {
        problem: job.problem(job.extent()),
        data: Compressed::whole(&rows),
        rows: job.extent().count as f64,
        table: None,
    }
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
    Ok(Some((
        Dense { problem: job.problem(job.extent()), data, rows: job.extent().count as f64, table: None },
        pivots.sites,
    )))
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
    let solver = neighbours(job, &sample.sites, &kernel, Quality::Thorough);
    let deviance = |shape: &&crate::process::shape::Shape| {
        solver.solve(job.axes.kernel(shape)).map_or(f64::INFINITY, |fit| fit.likelihood.deviance)
    };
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

/// The fit by patches and basis functions.
pub(super) fn finish(job: &Job, sites: &Sites, pilot: &Pilot) -> Result<Fit> {
    let (Pilot { solver, estimate, .. }, extent) = (pilot, job.extent());
    let whole = job.axes.kernel(&estimate.shape);
    let solution = solver.solve(whole.clone()).ok_or_else(breakdown)?;
    // An error that a pass shares is the last ladder. It joins the noise, which is the unit of every variance.
    let passes = whole.passes();
    let shared = passes.as_ref().map_or(0.0, Kernel::variance);
    let in_unit = |kernel: Kernel| kernel.reweighted(|_, weight| weight / (1.0 + shared));
    let kernel = in_unit(whole.keeping(|index| whole.components[index].role != Role::Passes));
    let (mut edfs, ladders) = (solver.edfs(&solution).slice_move(s![..kernel.weights.len()]), kernel.ladders());
    for ladder in &ladders {
        let places =
            crate::numeric::geometry::distinct(ladder.kernel.space.projected(sites.x.view()).view()).0.len() as f64;
        let mut own = edfs.slice_mut(s![ladder.scales.clone()]);
        own *= (places / own.sum()).min(1.0);
    }
    let near = most_detailed(&kernel, &edfs);
    let most = ((BROAD_CENTRES.1 / sites.len() as f64).sqrt() as usize).clamp(BROAD_CENTRES.2, BROAD_CENTRES.0);
    let pivots = Pivots::new(
        &Reference::new(Split::kernels(&near, &kernel).1, &Terms::default(), 0.0),
        sites,
        LEAST_POWER.1,
        most,
    );

    // What the centres cannot hold counts as noise.
    let (baseline, noise) = (
        &solver.problem().baseline,
        sites.noise.mapv(|noise| to_bits((noise + shared) / (1.0 + shared) + pivots.left, NOISE_BITS)),
    );
    let values = &sites.y - &baseline.at(sites.x.view(), None);
    let observations = Observations { x: sites.x.clone(), values, noise, correlation: sites.correlation };
    let split = Split { near: near.clone(), centres: pivots.sites, passes: passes.map(in_unit) };
    let (summed, squares) =
        Summed::given(kernel, split, observations, (baseline.clone(), None)).ok_or_else(breakdown)?;

    let broad = ladders.iter().enumerate().filter(|(index, _)| !near.contains(index));
    for ((_, ladder), edf) in broad.zip(summed.broad_edfs()) {
        let mut own = edfs.slice_mut(s![ladder.scales.clone()]);
        own *= edf / own.sum().max(f64::MIN_POSITIVE);
    }
    let probes = sites.select(&(0..sites.len()).step_by(sites.len().div_ceil(PROBES)).collect::<Vec<_>>());
    let parts = summed.clone().pointwise().components(probes.x.view());
    let residuals = ((&probes.y - &parts.sum_axis(Axis(1))).pow2() / &probes.noise).mean().unwrap_or_default();
    let measured = (squares + sites.within * (1.0 + shared)) / (extent.count - baseline.terms.len()) as f64;
    let variance = solver.problem().known_variance.unwrap_or(measured);
    let table =
        ladder_table(summed.kernel(), &Shares { edfs, amplitudes: parts.std_axis(Axis(0), 0.0) }, estimate, variance);
    let mut summary =
        summary_of(job, estimate, table, (sites.len(), variance, residuals * sites.len() as f64 + sites.within));
    summary.describe_components(summed.kernel(), &parts);
    summary.found.extend((shared > 0.0).then(|| Found::PassNoise { sd: (variance * shared / (1.0 + shared)).sqrt() }));
    let data = if let super::access::Access::Memory(rows) = job.access { Some(rows.clone()) } else { None };
    Ok(Fit { model: Model::new(summary, summed.into(), sites.y.clone()), data })
}
