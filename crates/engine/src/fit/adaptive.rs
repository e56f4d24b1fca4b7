//! The dense solver under a kernel with roughness: centres lie close where fine scales act, and far apart elsewhere.

use super::access::{self, Access, Plan};
use super::choose::{affordable, is_small, must_be_dense};
use super::finish::finish_centres;
use super::grow::Detail;
use super::job::Job;
use super::pilot::{Pilot, Sample};
use super::stage::{Stage, solver};
use crate::estimate::fields::Rough;
use crate::estimate::search::Estimate;
use crate::evidence::{Rows, Sites, point_rows};
use crate::model::Fit;
use crate::numeric::geometry::farthest_by_need;
use crate::process::kernel::Kernel;
use crate::process::need::needs;
use crate::solve::Solver;
use crate::solve::dense::{Compressed, Interpolant};
use hiernet_data::error::{Error, Result};
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, Axis};

/// Up to this many streamed rows are loaded, so that each meets only the centres near it.
pub(crate) const MOST_LOADED: usize = 1 << 21;
/// No site lies further from a centre than this part of the distance that they may be apart, squared.
const COVER: f64 = 0.3;

/// The rows on the chosen sites of a sample.
fn compressed(job: &Job, pilot: &Pilot, sites: &Sites, chosen: &[usize]) -> Result<Compressed> {
    let (centres, guide) = (sites.x.select(Axis(0), chosen), pilot.estimate.shape.clone());
    let rows = match job.access {
        Access::Streamed(passes) if passes.extent.count > MOST_LOADED => {
            let plan =
                Plan { axes: job.axes.clone(), shift: job.evidence.shift, plane: job.plane.clone(), centres, guide };
            return access::compress(passes, plan);
        }
        Access::Streamed(passes) => {
            let all = access::sample(passes, MOST_LOADED)?;
            point_rows(Chunk::of(&all.select(&all.sorted_order())), passes.extent.typical_weight(), job.evidence.shift)
        }
        Access::Memory(_) | Access::SummaryOnly => job.evidence.rows(chosen.len()),
    };
    let rows = rows.minus(|x| job.plane.at(x, None));
    if chosen.len() == sites.len() && !matches!(job.access, Access::Streamed(_)) {
        return Ok(Compressed::whole(&rows));
    }
    on_centres(job, &rows, centres, job.axes.kernel(&guide))
}

fn on_centres(job: &Job, rows: &Rows, centres: Array2<f64>, guide: Kernel) -> Result<Compressed> {
    let interpolant = Interpolant::new(centres, guide, &job.plane.terms);
    let normal = interpolant.normal(rows)?;
    Compressed::from_normal(interpolant.centres, normal, rows.log_determinant)
}

/// Up to one more than `most` of the sites, as close as a kernel needs them. `share` of the rows are among the sites.
fn chosen(kernel: &Kernel, sites: &Sites, squared_spacing: f64, share: f64, most: usize) -> Vec<usize> {
    let places = kernel.space.places(sites.x.view(), sites.x.row(0));
    let needs = needs(kernel, (sites.x.view(), &sites.noise), squared_spacing, share);
    farthest_by_need(places.view(), &needs, COVER, most + 1)
}

/// The fit of a kernel that is not estimated again, given the y that was `observed` at each centre.
fn finished(
    job: &Job,
    data: Result<Compressed>,
    (kernel, estimate): (Kernel, &Estimate),
    observed: &Array1<f64>,
    detail: Detail,
) -> Result<Option<Fit>> {
    let stage = data.and_then(|data| {
        let solver = solver(job, data, job.extent(), 0);
        let solution = solver.solve(kernel).ok_or_else(|| Error::breakdown("the fit"))?;
        Ok(Stage { sites: Vec::new(), solver, estimate: estimate.clone(), solution })
    });
    // Centres at such different spacings can defeat the arithmetic, which the other solver's patches do not.
    match stage.and_then(|stage| finish_centres(job, &stage, observed, detail)) {
        Err(Error::Numerical(_)) if !must_be_dense(job) => Ok(None),
        fit => fit.map(Some),
    }
}

/// The same as [`fit`] for a long series in `pools`, whose y lacks the trend. The centres are among some of its `rows`, and
/// all of them lie this squared distance apart.
pub(crate) fn fit_pools(
    job: &Job,
    rough: &Rough,
    (rows, squared_spacing): (&Sites, f64),
    pools: &Sites,
) -> Result<Option<Fit>> {
    let (kernel, most) = (rough.axes.kernel(&rough.estimate.shape), job.settings.working_cap());
    let chosen = chosen(&kernel, rows, squared_spacing, 1.0, most);
    if !(job.plane.terms.len() + 1..=most).contains(&chosen.len()) {
        return Ok(None);
    }
    let weights = pools.noise.recip();
    let mut pooled =
        point_rows(Chunk { x: pools.x.view(), y: pools.y.view(), weights: Some(weights.view()) }, 1.0, 0.0);
    pooled.rest[0] = pools.within;
    let data = on_centres(job, &pooled, rows.x.select(Axis(0), &chosen), kernel.clone());
    finished(job, data, (kernel, &rough.estimate), &rows.y.select(Axis(0), &chosen), Detail::Resolved)
}

/// The dense fit, unless it would need more centres than are worth their time.
pub(super) fn fit(job: &Job, Sample { sites, .. }: &Sample, pilot: &Pilot) -> Result<Option<Fit>> {
    let (kernel, is_forced) = (job.axes.kernel(&pilot.estimate.shape), must_be_dense(job));
    let most = match (is_forced, is_small(sites.len())) {
        (true, _) => job.settings.working_cap(),
        (_, true) => sites.len(),
        _ => affordable(job),
    };
    if !is_forced && pilot.estimate.edf > most as f64 {
        return Ok(None);
    }
    let share = sites.rows as f64 / job.extent().count as f64;
    let mut chosen = chosen(&kernel, sites, pilot.solver.spacing().squared_distance, share, most);
    let detail = if chosen.len() > most { Detail::Capped } else { Detail::Resolved };
    if detail == Detail::Capped && !is_forced {
        return Ok(None);
    }
    chosen.truncate(most);
    // Near the number of sites, taking them all is exact and no dearer.
    if sites.len() <= most && (3 * chosen.len() >= 2 * sites.len() || chosen.len() <= job.plane.terms.len()) {
        chosen = (0..sites.len()).collect();
    }
    finished(
        job,
        compressed(job, pilot, sites, &chosen),
        (kernel, &pilot.estimate),
        &sites.y.select(Axis(0), &chosen),
        detail,
    )
}
