//! Choosing the components of a sum, once and before the search for other structure.

use super::activity::confined;
use super::candidates::{Candidates, MANY_COLUMNS, time_of};
use super::choose::is_small;
use super::job::Job;
use super::settings::{Components, Find, Multiscale};
use super::stage::flexible_shape;
use super::summed::{self, Quality};
use crate::estimate::sum::{Member, Scored, Sum};
use crate::evidence::Sites;
use crate::numeric::parallel;
use crate::numeric::stats::{quantile, scramble};
use crate::numeric::tree::{Region, Tree};
use crate::process::component::Role;
use crate::process::noise::Correlation;
use crate::process::term::Terms;
use crate::solve::Solver;
use crate::solve::dense::{Pivots, Reference};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use ndarray::Axis;

/// With fewer rows than this, a sum could not be told from one ladder.
const LEAST_ROWS: usize = 40;
/// The exact likelihood makes the choice on up to this many sites. A table with more is first judged on the second figure.
const EXACT: (usize, usize) = (700, 360);
/// Its components are then confirmed on up to this many.
const TABLE_ROWS: usize = 12_000;
/// A sum must beat one ladder by this much score: odds of over a thousand to one.
const NEEDED: f64 = 14.0;
/// A row is gross if it is further from the median of so many neighbours than this multiple of what one row in ten is.
const GROSS: (usize, f64) = (9, 10.0);
/// A joint component joins the simple ones with this variance in its coarsest scale, in units of the noise's.
const FAINT: f64 = 0.3;
/// A table's ladders are given more scales at most this often.
const LENGTHENINGS: usize = 4;

/// Up to `count` of the sorted rows, at random.
fn sample(data: &Dataset, count: usize) -> Dataset {
    let mut rows: Vec<usize> = (0..data.len()).collect();
    rows.sort_by_cached_key(|&row| scramble(row as u64));
    rows.truncate(count);
    rows.sort_unstable();
    data.select(&rows)
}

/// The rows that are so far out that they would decide the kernel, in rising order.
pub(crate) fn gross(settings: &Multiscale, data: &Dataset) -> Result<Vec<usize>> {
    let job = Job::in_memory(settings, data, Correlation::Independent)?;
    let places = job.axes.space.places(data.x(), data.x().row(0));
    let tree = Tree::new(places.view());
    let miss = |row: usize| {
        let near = tree.nearest(&Region::point(&places.row(row).to_vec()), GROSS.0, data.len());
        let mut values = data.y().select(Axis(0), &near.iter().map(|found| found.label).collect::<Vec<_>>()).to_vec();
        (data.y()[row] - quantile(&mut values, 0.5)).abs() * data.weight(row).sqrt()
    };
    let rows: Vec<usize> = (0..data.len()).collect();
    let misses =
        parallel::map(rows.chunks(1024), |rows| rows.iter().map(|&row| miss(row)).collect::<Vec<_>>()).concat();
    let furthest = GROSS.1 * quantile(&mut misses.clone(), 0.9);
    Ok(rows.into_iter().filter(|&row| misses[row] > furthest && furthest > 0.0).collect())
}

fn without_gross(settings: &Multiscale, data: &Dataset) -> Result<Dataset> {
    let gross = gross(settings, data)?;
    Ok(data.select(&(0..data.len()).filter(|row| gross.binary_search(row).is_err()).collect::<Vec<_>>()))
}

/// The simplest sum of all the candidates if that clearly beats one ladder, and otherwise that ladder, with whether it is.
fn contest(solver: &impl Solver, single: Sum, all: Option<(Sum, Vec<Member>)>) -> Option<(Scored, bool)> {
    let single = single.scored(solver, f64::INFINITY)?;
    // The simple components come first, so that a joint one takes only what they cannot.
    let all = all.and_then(|(simple, joint)| {
        let mut sum = simple.scored(solver, f64::INFINITY)?.sum;
        let faint = |member: Member| Member {
            shape: flexible_shape(FAINT, FAINT, member.shape.finest(), &member.shape.log_stretch),
            ..member
        };
        sum.members.extend(joint.into_iter().map(faint));
        sum.scored(solver, f64::INFINITY)
    });
    // Simplifying sheds the prior's price for the idle components, which is at most this much for each.
    let is_hopeful =
        |all: &Scored| all.mode.score < single.mode.score + NEEDED * (all.sum.members.len() as f64 / 2.0 - 1.0);
    let (all, is_told) = (all.filter(is_hopeful).map(|all| all.simplified(solver)), single.sum.members.len() > 1);
    let is_plain = |all: &Scored| all.mode.score < single.mode.score - 10.0 * NEEDED;
    let single = if all.as_ref().map_or(is_told, |all| !is_plain(all)) { single.simplified(solver) } else { single };
    let common = |sum: &Sum| sum.members.iter().filter(|member| !member.role.is_groups()).count();
    let all = all.filter(|all| all.mode.score < single.mode.score - NEEDED && common(&all.sum) > 1);
    Some(all.map_or((single, false), |all| (all, true)))
}

/// A table's sum, taken from a few rows to many, with the finer scales that those show. `None` if centres cannot hold it.
fn confirmed(job: &Job, sites: &Sites, mut sum: Sum) -> Result<Option<Sum>> {
    for _ in 0..LENGTHENINGS {
        let longer = sum.clone().lengthened();
        let Some((solver, _)) = summed::dense(job, sites, &longer.kernel())? else { return Ok(None) };
        let Some(scored) = longer.clone().scored(&solver, f64::INFINITY) else { return Ok(None) };
        let scored = scored.simplified(&solver);
        sum = scored.sum;
        let is_full = |member: &Member| {
            longer.members.iter().any(|other| {
                other.space == member.space
                    && other.shape.finest() == member.shape.finest()
                    && member.shape.finest() > 0
            })
        };
        if !sum.members.iter().any(is_full) {
            break;
        }
    }
    Ok(Some(sum))
}

/// Says whether what the rows of a pass share stays noise. It does beside a fixed map with too much detail for basis
/// functions, since patches can solve only one of the two. Otherwise it becomes part of the change.
fn settle_passes(sum: &mut Sum, sites: &Sites) -> bool {
    let kernel = sum.kernel();
    let Some(last) = sum.members.last_mut().filter(|last| last.role == Role::Passes) else { return false };
    let map =
        Reference::new(kernel.keeping(|index| kernel.components[index].role == Role::Static), &Terms::default(), 0.0);
    let is_noise =
        !is_small(sites.len()) && !Pivots::new(&map, sites, summed::LEAST_POWER.1, summed::MOST_CENTRES).suffice;
    last.role = if is_noise { Role::Passes } else { Role::Changing };
    is_noise
}

/// The components of sorted rows whose y is on the scale of the link. `None` if one ladder is all that they need.
pub(crate) fn choose(settings: &Multiscale, data: &Dataset) -> Result<Option<Components>> {
    let layout = data.layout();
    let is_sought = settings.finds(Find::Components) && data.len() >= LEAST_ROWS && layout.coordinates().len() > 1;
    let (is_table, is_told) = (MANY_COLUMNS.contains(&layout.coordinates().len()), layout.has_groups_or_covariates());
    let time = is_sought.then(|| if is_table { time_of(&sample(data, TABLE_ROWS)) } else { time_of(data) }).flatten();
    if !(is_told || time.is_some() || (is_sought && is_table)) {
        return Ok(None);
    }
    settings.observer.tell("components", 0, 0);
    let is_sampled = time.is_none() && layout.groups().is_none() && is_table && is_sought && data.len() > EXACT.0;
    let rows = without_gross(settings, &if is_sampled { sample(data, EXACT.1) } else { data.clone() })?;
    let (job, sites) =
        (Job::in_memory(settings, &rows, Correlation::Independent)?, Sites::new(&rows, Correlation::Independent)?);
    let candidates = Candidates::new(&job, &sites, time);
    let (single, all) = (candidates.single(), is_sought.then(|| candidates.all()).flatten());
    let outcome = if sites.len() <= EXACT.0 {
        contest(&summed::whole(&job), single, all)
    } else {
        let widest =
            all.clone().map_or(single.clone(), |(sum, joint)| Sum { members: [sum.members, joint].concat(), ..sum });
        contest(&summed::neighbours(&job, &sites, &widest.kernel(), Quality::Quick), single, all)
    };
    let (Scored { mut sum, mode }, is_found) = outcome.ok_or_else(|| Error::breakdown("the choice of components"))?;
    let mut has_gross_rows = rows.len() < data.len();
    if is_sampled && (is_found || is_told) {
        let rows = without_gross(settings, &sample(data, TABLE_ROWS))?;
        has_gross_rows = rows.len() < TABLE_ROWS.min(data.len());
        let job = Job::in_memory(settings, &rows, Correlation::Independent)?;
        match confirmed(&job, &Sites::new(&rows, Correlation::Independent)?, sum.clone())? {
            Some(longer) => sum = longer,
            None if is_told => {}
            None => return Ok(None),
        }
    }
    let has_passes = is_found && settle_passes(&mut sum, &sites);
    let is_detailed = has_passes || (!is_small(data.len()) && mode.edf > summed::MOST_CENTRES as f64);
    if let Some(time) = time.filter(|_| has_passes && settings.finds(Find::Roughness)) {
        sum = confined(&job, &sites, &sum, time).unwrap_or(sum);
    }
    // The fit sees more rows than the choice did, and may find finer scales.
    let sum = if is_detailed { sum.lengthened() } else { sum };
    Ok((is_found || is_told).then_some(Components { sum, time, is_detailed, has_gross_rows }))
}
