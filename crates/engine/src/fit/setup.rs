//! Setting up the job for some rows: row by row if they are few, and through a summary if they are many.

use super::access::{self, Access};
use super::ar1;
use super::job::{Geometry, Job};
use super::settings::{Noise, Settings};
use crate::evidence::{Evidence, MAX_GRID_DIMENSION, Passes, Team, median_step, pointwise_limit};
use crate::process::noise::Correlation;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;

/// Where a grid would be too coarse, a sample of at least this many rows places the centres.
const SAMPLE_ROWS: usize = 10_000;

pub(crate) fn streams(settings: &Settings, rows: usize, dimension: usize) -> bool {
    settings.noise == Noise::Independent && settings.components.is_none() && rows > pointwise_limit(dimension)
}

/// The correlation of the noise, as it is given or estimated.
pub(crate) fn correlation(settings: &Settings, data: &Dataset) -> Result<Correlation> {
    Ok(match settings.noise {
        Noise::Independent => Correlation::Independent,
        Noise::Ar1 => ar1::estimate(settings, data)?,
        Noise::Ar1Fixed(rho) => Correlation::Ar1 { rho, step: median_step(data)? },
    })
}

/// What `work` makes of the job for the rows of a team. The leader does it, while the others serve its orders.
pub(crate) fn with_streamed_job<T>(
    settings: &Settings,
    passes: &Passes,
    geometry: Geometry,
    work: impl FnOnce(Job) -> Result<T>,
) -> Result<Option<T>> {
    // The cells of a grid are even in x, and so too coarse at the low end of a logarithm.
    let evidence = if passes.layout.x.len() <= MAX_GRID_DIMENSION && settings.logarithms.is_empty() {
        passes.cells(true)?.map(Ok)
    } else {
        let sample = passes.sample(SAMPLE_ROWS.max(2 * settings.working_cap()))?;
        sample.map(|sample| Evidence::from_points(&[&sample], true))
    };
    match evidence {
        Some(evidence) => {
            let outcome = evidence
                .and_then(|evidence| Job::new(settings, evidence, Access::Streamed(passes)))
                .and_then(|job| work(job.within(geometry)));
            access::dismiss(passes.team, outcome).map(Some)
        }
        None => access::serve(passes).map(|()| None),
    }
}

/// What `work` makes of the job for rows in memory.
pub(crate) fn with_job<T>(
    settings: &Settings,
    data: &Dataset,
    correlation: Correlation,
    geometry: Geometry,
    work: impl FnOnce(Job) -> Result<T>,
) -> Result<T> {
    if !streams(settings, data.len(), data.dimension()) {
        return work(Job::in_memory(settings, data, correlation)?.within(geometry));
    }
    let team = Team::alone();
    let passes = Passes::open(data, &team, &settings.observer)?;
    Ok(with_streamed_job(settings, &passes, geometry, work)?.expect("a team of one leads itself"))
}
