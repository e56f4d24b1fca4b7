//! Finding structure: what it gains where there is some, and what it costs where there is none.

mod files;
mod planted;
mod smooth;

use super::Settings;
use anyhow::Result;
use experiments::report::Report;
use hiernet::Found;

/// The name of a finding's kind, as `fit --json` gives it.
fn kind(found: &Found) -> &'static str {
    match found {
        Found::Cycle { .. } => "cycle",
        Found::Step { .. } => "step",
        Found::Outliers { .. } => "outliers",
        Found::ChangingNoise { .. } => "changing-noise",
        Found::ExtraScatter { .. } => "extra-scatter",
        Found::Grain { .. } => "grain",
        Found::Offsets { .. } => "offsets",
        _ => "other",
    }
}

fn kinds(found: &[Found]) -> String {
    found.iter().map(kind).collect::<Vec<_>>().join(", ")
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    report.section("benchmark-structure", "Benchmark: finding structure");
    planted::test_signals(settings, report)?;
    planted::series(settings, report)?;
    smooth::run(settings, report)?;
    settings.data.as_deref().map_or(Ok(()), |folder| files::run(folder, report))
}
