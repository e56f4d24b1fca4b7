//! Choosing the components of a sum, once and before the search for other structure.

use super::activity::confined;
use super::candidates::{Candidates, MANY_COLUMNS, time_of};
use super::choose::is_small;
use super::gross::gross_rows;
use super::job::Job;
use super::settings::{Components, Find, Settings};
use super::summed::{self, LEAST_POWER, MOST_CENTRES};
use crate::estimate::sum::{Member, Scored, Sum};
use crate::evidence::Sites;
use crate::numeric::stats::scramble;
use crate::process::component::Role;
use crate::process::noise::Correlation;
use crate::process::term::Terms;
use crate::solve::Solver;
use crate::solve::dense::{Pivots, Reference};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use hiernet_data::groups::Groups;

/// With fewer rows than this, a sum could not be told from one ladder.
const LEAST_ROWS: usize = 40;
/// The exact likelihood makes the choice on up to this many sites, and Vecchia's on more.
const EXACT_SITES: usize = 700;
/// Neighbours say little in many columns, so a larger table is judged exactly on this many of its rows, and its
/// components are then confirmed on the second figure.
const TABLE_ROWS: (usize, usize) = (360, 12_000);
/// A fit to this many times the rows that confirmed its components may find finer scales.
const FAR_MORE: usize = 10;
/// A sum must beat one ladder by this much score: odds of over a thousand to one.
const NEEDED: f64 = 14.0;
/// The prior charges up to this much score for an idle component, which simplifying sheds.
const IDLE_PRICE: f64 = 7.0;
/// Simplifying one ladder never gains this much.
const OUT_OF_REACH: f64 = 140.0;
/// Neighbours may count up to this many times the degrees of freedom that a sum uses.
const OVERCOUNT: f64 = 3.0;
/// The ladders are given more scales at most this often.
const LENGTHENINGS: usize = 4;

/// Some rows, less the gross ones, ready to be solved.
struct Rows<'a> {
    job: Job<'a>,
    sites: Sites,
    had_gross: bool,
}

/// Up to `count` of the sorted rows, at random.
fn sample(data: &Dataset, count: usize) -> Dataset {
    let mut rows: Vec<usize> = (0..data.len()).collect();
    rows.sort_by_cached_key(|&row| scramble(row as u64));
    rows.truncate(count);
    rows.sort_unstable();
    data.select(&rows)
}

/// The simplest sum of all the candidates if that clearly beats one ladder, and otherwise that ladder. The flag says which.
fn contest(solver: &impl Solver, single: Sum, all: Option<(Sum, Vec<Member>)>) -> Option<(Scored, bool)> {
    let single = single.scored(solver, f64::INFINITY)?;
    // The simple components come first, so that a joint one takes only what they cannot.
    let all = all.and_then(|(simple, joint)| {
        simple.scored(solver, f64::INFINITY)?.sum.joined_by(joint).scored(solver, f64::INFINITY)
    });
    let is_hopeful =
        |all: &Scored| all.mode.score - IDLE_PRICE * (all.sum.members.len() as f64) < single.mode.score - NEEDED;
    let all = all.filter(is_hopeful).map(|all| all.simplified(solver));
    let has_groups = single.sum.members.len() > 1;
    let may_stand = all.as_ref().map_or(has_groups, |all| all.mode.score > single.mode.score - OUT_OF_REACH);
    let single = if may_stand { single.simplified(solver) } else { single };
    let common = |sum: &Sum| sum.members.iter().filter(|member| !member.role.is_groups()).count();
    let all = all.filter(|all| all.mode.score < single.mode.score - NEEDED && common(&all.sum) > 1);
    Some(all.map_or((single, false), |all| (all, true)))
}

impl<'a> Rows<'a> {
    fn new(settings: &'a Settings, data: &Dataset) -> Result<Self> {
        let job = Job::summarised(settings, data)?;
        let gross = gross_rows(&job.axes.space, data);
        let rest = data.select(&(0..data.len()).filter(|row| gross.binary_search(row).is_err()).collect::<Vec<_>>());
        // Without the gross rows too few may be left, or a covariate may be constant.
        let lesser = (!gross.is_empty()).then(|| Job::summarised(settings, &rest).ok()).flatten();
        let sites = Sites::new(if lesser.is_some() { &rest } else { data }, Correlation::Independent)?;
        Ok(Self { had_gross: lesser.is_some(), job: lesser.unwrap_or(job), sites })
    }

    /// The outcome of the [`contest`] among some candidates. Unless a sum `is_sought`, there is only the one ladder.
    fn judge(&self, candidates: &Candidates, is_sought: bool) -> Option<(Scored, bool)> {
        let (single, all) = (candidates.single(), is_sought.then(|| candidates.all()).flatten());
        if self.sites.len() <= EXACT_SITES {
            return contest(&summed::whole(&self.job), single, all);
        }
        let widest = all.clone().map_or(single.clone(), |(simple, joint)| simple.joined_by(joint));
        contest(&summed::neighbours(&self.job, &self.sites, &widest.kernel(), summed::QUICK), single, all)
    }

    /// The sum on centres that every row informs, with the finer scales that those show. `None` if they cannot hold it.
    fn confirm(&self, mut sum: Sum) -> Result<Option<Sum>> {
        for _ in 0..LENGTHENINGS {
            let longer = sum.lengthened();
            let Some((solver, _)) = summed::dense(&self.job, &self.sites, &longer.kernel())? else { return Ok(None) };
            let Some(scored) = longer.clone().scored(&solver, f64::INFINITY) else { return Ok(None) };
            sum = scored.simplified(&solver).sum;
            let is_as_long =
                |own: &Member, tried: &Member| own.space == tried.space && own.shape.finest() == tried.shape.finest();
            let is_full =
                |own: &Member| own.shape.finest() > 0 && longer.members.iter().any(|tried| is_as_long(own, tried));
            if !sum.members.iter().any(is_full) {
                break;
            }
        }
        Ok(Some(sum))
    }

    /// Says whether what the rows of a pass share stays noise. It does beside a fixed map with too much detail for basis
    /// functions, since patches can solve only one of the two. Otherwise it becomes part of the change.
    fn settle_passes(&self, sum: &mut Sum) -> bool {
        let kernel = sum.kernel();
        let Some(last) = sum.members.last_mut().filter(|last| last.role == Role::Passes) else { return false };
        let map = Reference::new(
            kernel.keeping(|index| kernel.components[index].role == Role::Static),
            &Terms::default(),
            0.0,
        );
        let is_noise =
            !is_small(self.sites.len()) && !Pivots::new(&map, &self.sites, LEAST_POWER.1, MOST_CENTRES).suffice;
        last.role = if is_noise { Role::Passes } else { Role::Changing };
        is_noise
    }
}

/// The components of sorted rows whose y is on the scale of the link. `None` if one ladder is all that they need.
/// Any `offsets` take part in the choice as the levels of groups, so that no component is taken for them.
pub(crate) fn choose(settings: &Settings, data: &Dataset, offsets: Option<&Groups>) -> Result<Option<Components>> {
    let (layout, is_told) = (data.layout(), data.layout().has_groups_or_covariates());
    let is_sought = settings.finds(Find::Components) && data.len() >= LEAST_ROWS && layout.coordinates().len() > 1;
    let is_table = is_sought && MANY_COLUMNS.contains(&layout.coordinates().len());
    let time = is_sought.then(|| if is_table { time_of(&sample(data, TABLE_ROWS.1)) } else { time_of(data) }).flatten();
    if !(is_told || is_table || time.is_some()) {
        return Ok(None);
    }
    settings.observer.tell("components", 0, 0);
    let offsets = offsets.filter(|_| layout.groups().is_none());
    let data =
        &offsets.map_or(Ok(data.clone()), |offsets| data.clone().with_groups(&offsets.column, &offsets.of_row))?;

    let is_large_table = is_table && time.is_none() && data.layout().groups().is_none() && data.len() > EXACT_SITES;
    // A few rows may not tell a covariate from the other columns.
    let some = |count: usize| is_large_table.then(|| Rows::new(settings, &sample(data, count)).ok()).flatten();
    let mut rows = some(TABLE_ROWS.0).map_or_else(|| Rows::new(settings, data), Ok)?;
    let candidates =
        Candidates { groups_have_curves: offsets.is_none(), ..Candidates::new(&rows.job, &rows.sites, time) };
    let (Scored { mut sum, mode }, is_found) = match rows.judge(&candidates, is_sought) {
        Some(outcome) if is_told || outcome.1 => outcome,
        None if is_told => return Err(Error::breakdown("the choice of components")),
        _ => return Ok(None),
    };

    let has_passes = rows.settle_passes(&mut sum);
    let mut is_detailed = has_passes || (!is_small(data.len()) && mode.edf > OVERCOUNT * MOST_CENTRES as f64);
    if !is_detailed && (is_large_table || rows.sites.len() > EXACT_SITES) {
        rows = some(TABLE_ROWS.1).unwrap_or(rows);
        match rows.confirm(sum.clone())? {
            Some(confirmed) => sum = confirmed,
            None if is_large_table && !is_told => return Ok(None),
            None => is_detailed = true,
        }
    }
    if offsets.is_some() {
        sum = sum.without_groups();
    } else if let Some(time) = time.filter(|_| has_passes && settings.finds(Find::Roughness)) {
        sum = confined(&rows.job, &rows.sites, &sum, time).unwrap_or(sum);
    }
    if is_detailed || data.len() > FAR_MORE * rows.sites.rows {
        sum = sum.lengthened();
    }
    let may_lose = !is_told && (is_table || is_small(data.len()));
    Ok(Some(Components { sum, time: time.filter(|_| is_found), is_detailed, has_gross_rows: rows.had_gross, may_lose }))
}
