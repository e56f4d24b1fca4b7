//! False findings, missed findings, and the cover of every interval and every stated error.

use crate::{Settings, cell, timed};
use anyhow::{Result, ensure};
use experiments::claims::rates::{MIXED, PLAIN, RECORDS};
use experiments::claims::{KINDS, Score};
use experiments::report::{Origin, Report};
use hiernet::text::TextTable;

/// A share of 5% needs more draws than a mean error does.
const MORE: u64 = 5;
/// Rates are quick, and take this many times as many again.
const MORE_RATES: u64 = 2;
/// The name by which `--kinds` asks for them.
const RATES: &str = "rates";

fn shares(score: &Score) -> [Option<f64>; 5] {
    [score.false_findings, score.missed, score.band, score.prediction, score.errors].map(|mean| mean.value())
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    let known: Vec<&str> = KINDS.iter().map(|kind| kind.name).chain([RATES]).collect();
    for name in &settings.kinds {
        ensure!(known.contains(&name.as_str()), "there is no kind '{name}'; give any of {}", known.join(", "));
    }
    report.section("benchmark-claims", "Benchmark: what the fits claim");
    if KINDS.iter().any(|kind| is_wanted(settings, kind.name)) {
        smooth_fits(settings, report)?;
    }
    if is_wanted(settings, RATES) { rates(settings, report) } else { Ok(()) }
}

fn is_wanted(settings: &Settings, kind: &str) -> bool {
    settings.kinds.is_empty() || settings.kinds.iter().any(|name| name == kind)
}

fn rates(settings: &Settings, report: &mut Report) -> Result<()> {
    let (draws, mut covers) = (MORE_RATES * MORE * settings.repeats, Vec::new());
    let mut table = TextTable::new(["noise", "rows", "cover", "median error / scatter", "false"]);
    for noise in PLAIN.iter().chain(&MIXED) {
        for record in RECORDS {
            let score = noise.score(record, draws, settings.seed)?;
            let figures = [score.cover, score.ratio, score.false_findings].map(|figure| format!("{figure:.3}"));
            table.push([noise.name.to_owned(), record.0.to_string()].into_iter().chain(figures));
            covers.push(score.cover);
        }
    }
    let caption = format!(
        "Long-run rates, over {draws} draws of a line and a season under each noise: the cover of the 95% interval, the median \
         stated error over the true scatter, and the share that report a bend, a step, a cycle or an outlier that is not there."
    );
    report.table("benchmark-claims-rates", &caption, Origin::Simulated, &table)?;
    covers.truncate(PLAIN.len() * RECORDS.len());
    let mean = covers.iter().sum::<f64>() / covers.len() as f64;
    report.verdict(
        Origin::Simulated,
        &format!("under the {} plain kinds of noise, the mean cover is {mean:.3}.", PLAIN.len()),
    )
}

fn smooth_fits(settings: &Settings, report: &mut Report) -> Result<()> {
    let mut table = TextTable::new(["kind", "false", "missed", "band", "prediction", "errors", "RMSE", "seconds"]);
    let (draws, mut all) = (MORE * settings.repeats, Vec::new());
    let shown = |share: Option<f64>| share.map_or(String::new(), |share| format!("{share:.3}"));
    for kind in KINDS.iter().filter(|kind| is_wanted(settings, kind.name)) {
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
