//! The rule that picks the solver.
//!
//! 1. A signal that a few hundred centres resolve goes to the dense solver without more ado. So does
//!    one whose need is known, from clean residuals or from the cells, and is affordable.
//! 2. Otherwise a pilot estimates the kernel, and from it the centres that the signal needs and the
//!    error of each solver.
//! 3. If those centres are affordable, the dense solver takes it unless its error would be plainly higher,
//!    since its model is the smaller. If they are not, it does so only if its error would be lower.

use super::access::Access;
use super::forecast::Forecast;
use super::grow::{Limit, Round, centres_for, with_margin};
use super::job::Job;
use super::pilot::Pilot;
use super::settings::DEFAULT_CAP;
use super::stage::Start;
use crate::evidence::Resolution;
use hiernet_data::error::Result;

/// A round on this many centres takes about as long as the pilot.
const CHEAP_CENTRES: usize = 450;
/// Along a line the pilot is as quick as a round on this many, unless it has the second figure of rows to order.
const CHEAP_ON_LINE: usize = 250;
const MANY_ROWS: usize = 50_000;
/// The dense solver takes about a second on this many centres, which is always affordable.
const AFFORDABLE_CENTRES: usize = 1200;
/// The neighbour solver takes about as long on this many rows.
const EQUAL_ROWS: f64 = 20_000.0;
/// After a search for structure, a centre must stand for this many rows to be worth its time.
const THRIFTY_ROWS: usize = 12;
/// The most rows for the neighbour solver, whose model holds them all.
pub(crate) const MOST_NEIGHBOUR_ROWS: usize = 1_000_000;
/// The forecast of the dense solver's error runs high, so it must pass the other by this ratio to be plainly higher.
const PLAINLY: f64 = 1.5;
/// With up to this many rows for each degree of freedom, a tile spans enough of the signal to be all but exact.
const TILE_ROWS_PER_EDF: f64 = 30.0;

pub(crate) enum Choice {
    /// The dense solver starts with this round, and hands over after all if it needs more than `limit` centres.
    Dense {
        round: Round,
        limit: Limit,
    },
    Neighbours,
}

/// Whether the sites are so few that the dense solver can afford them all.
pub(crate) fn is_small(sites: usize) -> bool {
    sites <= AFFORDABLE_CENTRES
}

/// The most centres to try before asking a pilot.
pub(crate) fn centres_before_pilot(job: &Job) -> Limit {
    // Cells understate what a sharp feature needs, and most of all along a line, where a jump is a single point.
    let trusted = AFFORDABLE_CENTRES * job.dimension();
    let most = affordable_centres(job.extent().count).min(job.settings.working_cap()).min(trusted);
    // A centre does the work of about two coefficients on cells along each axis.
    let is_resolvable =
        matches!(job.evidence.resolution(), Resolution::Coefficients(rank) if rank >> job.dimension() <= most);
    if is_small(job.evidence.sites.nrows()) || matches!(job.access, Access::SummaryOnly) {
        Limit::NONE
    } else if job.dimension() == 1 && job.extent().count < MANY_ROWS {
        Limit::at(CHEAP_ON_LINE)
    } else if is_resolvable {
        Limit::at(most)
    } else if job.suits_tiles() {
        Limit { blind: CHEAP_CENTRES, foreseen: AFFORDABLE_CENTRES }
    } else {
        // In many dimensions, clean residuals may still hide fine detail along one axis.
        Limit::at(CHEAP_CENTRES)
    }
}

/// The dense solver's time grows as the cube of the centres, and may pass the neighbour solver's by a
/// second. Centres on over half the rows would not be worth even that.
fn affordable_centres(rows: usize) -> usize {
    let by_time = AFFORDABLE_CENTRES as f64 * (1.0 + rows as f64 / EQUAL_ROWS).cbrt();
    (by_time as usize).min(rows / 2)
}

pub(super) fn must_be_dense(job: &Job) -> bool {
    job.settings.is_dense_only || job.extent().count > MOST_NEIGHBOUR_ROWS
}

/// The most centres that are worth their time.
pub(super) fn affordable(job: &Job) -> usize {
    let rows = job.extent().count;
    let by_thrift =
        if job.is_thrifty && job.suits_tiles() { CHEAP_CENTRES.max(rows / THRIFTY_ROWS) } else { usize::MAX };
    affordable_centres(rows).min(by_thrift)
}

pub(crate) fn choose(job: &Job, pilot: &Pilot) -> Result<Choice> {
    let (rows, must_be_dense, affordable) = (job.extent().count, must_be_dense(job), affordable(job));
    // The cells hold every row, so they see narrow features that the pilot passes over. And the pilot's
    // own degrees of freedom, which are only some of all, may be too many already.
    let is_plainly_detailed = job.evidence.resolution() == Resolution::Finer
        || (job.suits_tiles() && with_margin(centres_for(pilot.estimate.edf, job.dimension())) > affordable);
    if is_plainly_detailed && !must_be_dense {
        return Ok(Choice::Neighbours);
    }

    let forecast = Forecast::new(job, pilot)?;
    let edf = forecast.edf()?;
    let centres = centres_for(edf, job.dimension());
    let dense = |limit: Limit| {
        let start = Start::Informed { best: forecast.shape.clone(), shape: forecast.shape.clone() };
        Choice::Dense { round: Round { centres, start }, limit }
    };
    if must_be_dense {
        return Ok(dense(Limit::NONE));
    }

    let needed = with_margin(centres);
    if forecast.is_exact() {
        // Either solver all but interpolates data without noise, so only the cost counts.
        let limit = affordable.min(AFFORDABLE_CENTRES);
        return Ok(if needed <= limit { dense(Limit::at(limit)) } else { Choice::Neighbours });
    }
    let tiles_are_exact = job.suits_tiles() && rows as f64 <= TILE_ROWS_PER_EDF * edf;
    if tiles_are_exact && needed > affordable {
        return Ok(Choice::Neighbours);
    }

    let errors = forecast.errors(needed.min(DEFAULT_CAP))?;
    // Where there are tiles, they are the quicker way out if an affordable forecast proves too low.
    Ok(if errors.dense < errors.neighbours && (needed > affordable || !job.suits_tiles()) {
        dense(Limit::NONE)
    } else if needed <= affordable && errors.dense < PLAINLY * errors.neighbours {
        dense(Limit::at(affordable))
    } else {
        Choice::Neighbours
    })
}
