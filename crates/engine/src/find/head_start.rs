//! A yearly cycle that is plain before any kernel is estimated.
//!
//! A fit that lacks its seasons needs many centres to follow them, and is thrown away once they are found. So a search
//! starts with them in, if they stand out even from a random walk. Its rounds judge them like any other term.

use super::calendar;
use super::cycles::Clock;
use super::series::Surveyed;
use super::structure::Structure;
use super::terms::{EXPECTED_GAIN, Entry, Stepwise};
use crate::fit::settings::{Find, Noise, Settings};
use crate::process::wander::Wander;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;

/// In fewer years than this, a smooth signal may look like the seasons.
const LEAST_YEARS: f64 = 4.0;

/// The structure from which to search some sorted rows.
pub(super) fn structure(settings: &Settings, data: &Dataset) -> Result<Structure> {
    let (none, x) = (Structure::default(), data.x());
    let is_plain_series = data.dimension() == 1
        && data.groups().is_none()
        && settings.wrapping.is_flat()
        && settings.noise == Noise::Independent
        && !settings.is_told_of_structure();
    let (first, last) = (x[[0, 0]], x[[data.len() - 1, 0]]);
    let yearly = calendar::frequencies(&data.layout().x[0], first, last).map(|frequencies| frequencies[0]);
    let is_sought =
        |frequency: &f64| is_plain_series && settings.finds(Find::Cycles) && (last - first) * frequency >= LEAST_YEARS;
    let Some(yearly) = yearly.filter(is_sought) else { return Ok(none) };

    let white = Surveyed::new(data, settings.response, &none, &Wander::default())?;
    let clock = Clock::new(&white.survey, 0, &data.layout().x[0]).filter(|clock| clock.is_expected(yearly));
    let Some(clock) = clock.filter(|_| white.survey.is_searchable()) else { return Ok(none) };
    let Surveyed { survey, .. } = Surveyed::new(data, settings.response, &none, &white.walk()?)?;
    let mut stepwise = Stepwise::new(&survey, &none, settings, Some(clock), Entry::Closed)?;
    stepwise.put_wave(clock.wave(yearly), EXPECTED_GAIN.0)?;
    Ok(Structure { trend: stepwise.regression.trend(), ..none })
}
