//! The steps of every fit: choose the solver, estimate the kernel with it, and finish.

use super::access::{self, Access};
use super::adaptive;
use super::choose::{Choice, MOST_NEIGHBOUR_ROWS, centres_before_pilot, choose};
use super::finish::{finish_dense, finish_neighbours};
use super::grow::{Detail, Growth, Limit, Round, centres_for, grow, with_margin};
use super::job::Job;
use super::pilot::{Pilot, Sample};
use super::preliminary::{Piloted, Preliminary};
use super::stage::{Stage, Start};
use super::summed;
use crate::evidence::Passes;
use crate::model::Fit;
use crate::process::shape::Shape;
use crate::solve::Solver;
use hiernet_data::error::{Error, Result};

/// The most streamed rows that the pilot sees. They take a few hundredths of a second to gather and order.
const PILOT_ROWS: usize = 1 << 17;
/// The most centres for a fit to a sample, which has only to find the shape of the kernel.
const SAMPLE_CENTRES: usize = 1300;
/// A round of the dense solver on this many centres takes about as long as a pilot that has a good start.
const DEAR_CENTRES: usize = 200;
/// Room for error in extrapolating the degrees of freedom from a sample.
const EXTRAPOLATION_MARGIN: f64 = 1.3;

pub(crate) fn fit(job: Job) -> Result<Fit> {
    let begun = preliminary(&job)?;
    complete(job, begun)
}

/// Goes as far as a kernel, which is all that the search for structure needs.
pub(crate) fn preliminary(job: &Job) -> Result<Preliminary> {
    if let Some(components) = &job.settings.components {
        return summed::preliminary(job, components, sample(job, MOST_NEIGHBOUR_ROWS)?, None);
    }
    let Some(estimate) = job.adaptive() else { return preliminary_from(job, Round::first(job)) };
    let sample = sample(job, PILOT_ROWS)?;
    let pilot = Pilot::sketched(job, &sample, estimate);
    Ok(Preliminary::Piloted(Box::new(Piloted { outgrown: Round::first(job), sample, pilot })))
}

/// The same for rows much like those of an `earlier` fit, from where that got to if a fresh start would be dear.
pub(crate) fn resume(job: &Job, earlier: &Preliminary) -> Result<Preliminary> {
    if let Some(components) = &job.settings.components {
        return summed::preliminary(job, components, sample(job, MOST_NEIGHBOUR_ROWS)?, Some(earlier));
    }
    match earlier {
        _ if job.adaptive().is_some() => preliminary(job),
        Preliminary::Dense(stage, _) if stage.solver.size() < DEAR_CENTRES => preliminary(job),
        Preliminary::Dense(stage, _) => resume_from(job, stage, Start::from_estimate(&stage.estimate)),
        Preliminary::Piloted(piloted) => {
            let outgrown = piloted.outgrown.clone();
            let sample = sample(job, PILOT_ROWS)?;
            let pilot = Pilot::after(job, &sample, &piloted.pilot.estimate.best)?;
            if centres_for(pilot.estimate.edf, job.dimension()) < DEAR_CENTRES
                && let Growth::Settled(stage, detail) = grow(job, Round::first(job), centres_before_pilot(job))?
            {
                return Ok(Preliminary::Dense(stage, detail));
            }
            Ok(Preliminary::Piloted(Box::new(Piloted { outgrown, sample, pilot })))
        }
    }
}

/// The same for the rows of an `earlier` stage in another space, from the weights that suit them there.
pub(crate) fn restart(job: &Job, earlier: &Stage, log_weights: Vec<f64>) -> Result<Preliminary> {
    let best = Shape { log_weights, log_stretch: job.unstretched() };
    resume_from(job, earlier, Start::Informed { shape: best.clone(), best })
}

/// From as many centres as an `earlier` stage needed.
fn resume_from(job: &Job, earlier: &Stage, start: Start) -> Result<Preliminary> {
    let centres = with_margin(centres_for(earlier.estimate.edf, job.dimension())).min(earlier.solver.size());
    preliminary_from(job, Round { centres, start })
}

fn preliminary_from(job: &Job, round: Round) -> Result<Preliminary> {
    Ok(match grow(job, round, centres_before_pilot(job))? {
        Growth::Settled(stage, detail) => Preliminary::Dense(stage, detail),
        Growth::Outgrown(outgrown) => {
            let sample = sample(job, PILOT_ROWS)?;
            let pilot = Pilot::new(job, &sample, outgrown.start.log_stretch())?;
            Preliminary::Piloted(Box::new(Piloted { outgrown, sample, pilot }))
        }
    })
}

/// Chooses the solver, and finishes the fit with it.
pub(crate) fn complete(job: Job, preliminary: Preliminary) -> Result<Fit> {
    let Piloted { outgrown, sample, pilot } = match preliminary {
        Preliminary::Dense(stage, detail) => return settle(&job, *stage, detail),
        Preliminary::Piloted(piloted) => *piloted,
    };
    if job.settings.components.is_some() {
        return summed::finish(&job, &sample.sites, &pilot);
    }
    let job = &Job { dispersion: pilot.solver.problem().dispersion, ..job };
    if job.adaptive().is_some() {
        if let Some(fit) = adaptive::fit(job, &sample, &pilot)? {
            return Ok(fit);
        }
    } else if let Choice::Dense { round, limit } = choose(job, &pilot)? {
        let foreseen = round.centres;
        // Without tiles the pilot's kernel comes out too rough to interpolate by, so growth goes on where it stopped.
        let round = if job.suits_tiles() { round } else { outgrown };
        if let Some(passes) = unseen_rows(job) {
            return match grow(job, round, Limit::at(SAMPLE_CENTRES))? {
                Growth::Settled(stage, detail) => settle(job, *stage, detail),
                Growth::Outgrown(round) => {
                    fit_every_row(job, passes, &Round { centres: round.centres.max(foreseen), ..round })
                }
            };
        }
        if let Growth::Settled(stage, detail) = grow(job, round, limit)? {
            return finish_dense(job, &stage, detail);
        }
    }

    let is_whole = sample.sites.rows == job.extent().count;
    let sample = if is_whole { sample } else { self::sample(job, MOST_NEIGHBOUR_ROWS)? };
    match job.adaptive() {
        Some(estimate) => finish_neighbours(job, &Pilot::given(job, &sample, estimate)),
        None => finish_neighbours(job, &pilot.refined(job, &sample)?),
    }
}

/// All the rows if they are in memory, and otherwise up to `most` of them.
fn sample(job: &Job, most: usize) -> Result<Sample> {
    match job.access {
        Access::Memory(data) => Sample::new(job, data),
        Access::Streamed(passes) => Sample::new(job, &access::sample(passes, most)?),
        Access::SummaryOnly => {
            Err(Error::Setting("the neighbour solver needs the rows; fit a Dataset or a Source".into()))
        }
    }
}

/// The source of the rows, if the evidence is only a sample of them.
fn unseen_rows<'a>(job: &Job<'a>) -> Option<&'a Passes<'a>> {
    match job.access {
        Access::Streamed(passes) if job.evidence.extent.count < passes.extent.count => Some(passes),
        _ => None,
    }
}

/// Finishes a stage whose centres suffice for the evidence.
fn settle(job: &Job, stage: Stage, detail: Detail) -> Result<Fit> {
    let Some(passes) = unseen_rows(job) else { return finish_dense(job, &stage, detail) };
    // Degrees of freedom grow about as the cube root of the rows.
    let edf = stage.estimate.edf * (passes.extent.count as f64 / job.evidence.count()).cbrt();
    let centres = centres_for(EXTRAPOLATION_MARGIN * edf, job.dimension()).max(stage.solver.size());
    fit_every_row(job, passes, &Round { centres, start: Start::from_estimate(&stage.estimate) })
}

/// A pass over the rows is dear, so one round must do.
fn fit_every_row(job: &Job, passes: &Passes, round: &Round) -> Result<Fit> {
    let stage = Stage::on_every_row(job, passes, round.centres.min(job.settings.working_cap()), &round.start)?;
    finish_dense(job, &stage, Detail::of(&stage))
}
