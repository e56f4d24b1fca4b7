//! False findings, missed findings, and the cover of every interval and every stated error.

use crate::{Settings, cell, timed};
use anyhow::{Result, ensure};
use experiments::claims::{KINDS, Score};
use experiments::report::{Origin, Report};
use hiernet::text::TextTable;

/// A share of 5% needs more draws than a mean error does.
const MORE: u64 = 5;

fn shares(score: &Score) -> [Option<f64>; 5] {
    [score.false_findings, score.missed, score.band, score.prediction, score.errors].map(|mean| mean.value())
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    for name in &settings.kinds {
        let known = || KINDS.iter().map(|kind| kind.name).collect::<Vec<_>>().join(", ");
        ensure!(KINDS.iter().any(|kind| kind.name == name), "there is no kind '{name}'; give any of {}", known());
    }
    report.section("benchmark-claims", "Benchmark: what the fits claim");
    let mut table = TextTable::new(["kind", "false", "missed", "band", "prediction", "errors", "RMSE", "seconds"]);
    let (draws, mut all) = (MORE * settings.repeats, Vec::new());
    let shown = |share: Option<f64>| share.map_or(String::new(), |share| format!("{share:.3}"));
    for kind in
        KINDS.iter().filter(|kind| settings.kinds.is_empty() || settings.kinds.iter().any(|name| name == kind.name))
    {
        let (score, seconds) = timed(|| kind.score(draws, settings.seed));
        let score = score?;
        let last = [cell(score.rmse.value()), cell(seconds / draws as f64)];
        table.push([kind.name.to_owned()].into_iter().chain(shares(&score).map(shown)).chain(last));
        all.push(shares(&score));
    }
    let mean = |column: usize| {
        let values: Vec<f64> = all.iter().filter_map(|row| row[column]).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    };
    table
        .push(["mean".to_owned()].into_iter().chain((0..5).map(mean).map(shown)).chain([String::new(), String::new()]));
    let caption = format!(
        "Over {draws} draws of each kind: the share that report a step, a cycle or an outlier that is not there, the share of \
         what was planted that is missed, and the cover at 95% of the confidence band, the prediction intervals and the stated errors."
    );
    report.table("benchmark-claims", &caption, Origin::Simulated, &table)
}
