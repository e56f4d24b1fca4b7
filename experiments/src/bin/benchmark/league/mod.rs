//! The league: real data sets, each fitted on `train.csv` and scored on `test.csv`, beside the peers.

mod entrants;
mod scores;
mod sizes;

pub use entrants::PeerName;

use super::process::Hiernet;
use super::sets::{self, ORIGIN, Set};
use super::{Settings, cell, machine};
use anyhow::{Context, Result};
use entrants::{Entry, Peers};
use experiments::report::Report;
use hiernet::text::{TextTable, significant};
use sizes::{LARGE, Sizes};

/// Every entrant's result on one set.
struct Round {
    set: Set,
    /// With no flags, and with `--tolerance 0`.
    ours: Entry,
    full: Entry,
    sizes: Sizes,
    gpboost: Option<Entry>,
    mgcv: Option<Entry>,
}

impl Round {
    fn times_faster(&self) -> Option<f64> {
        Some(self.gpboost.as_ref()?.seconds() / self.ours.seconds())
    }
}

/// Errors get a digit more than times, since the entrants often differ by under a percent.
fn error_cell(value: f64) -> String {
    significant(value, 4)
}

/// One row for each set, with the entrants side by side.
fn standings(rounds: &[Round]) -> TextTable {
    let mut table = TextTable::new([
        "set",
        "rows",
        "RMSE",
        "GPBoost RMSE",
        "mgcv RMSE",
        "CRPS",
        "GPBoost CRPS",
        "mgcv CRPS",
        "seconds",
        "GPBoost seconds",
        "mgcv seconds",
        "times faster than GPBoost",
    ]);
    for round in rounds {
        let entries = [Some(&round.ours), round.gpboost.as_ref(), round.mgcv.as_ref()];
        let mut row = vec![round.set.name.clone(), round.set.rows.to_string()];
        row.extend(entries.map(|entry| entry.map(|entry| error_cell(entry.scores.rmse)).unwrap_or_default()));
        row.extend(entries.map(|entry| entry.map(|entry| error_cell(entry.scores.crps)).unwrap_or_default()));
        row.extend(entries.map(|entry| cell(entry.map(Entry::seconds))));
        row.push(cell(round.times_faster()));
        table.push(row);
    }
    table
}

/// One row for each set and entrant, with every figure.
fn details(rounds: &[Round]) -> TextTable {
    let mut table = TextTable::new([
        "set",
        "method",
        "RMSE",
        "CRPS",
        "interval score",
        "coverage",
        "fit seconds",
        "predict seconds",
        "process seconds",
        "peak MB",
        "model kB",
        "model / CSV",
    ]);
    for round in rounds {
        let entries = [
            ("hiernet", Some(&round.ours)),
            ("hiernet --tolerance 0", Some(&round.full)),
            ("GPBoost", round.gpboost.as_ref()),
            ("mgcv", round.mgcv.as_ref()),
        ];
        for (method, entry) in entries {
            let Some(entry) = entry else { continue };
            let mut row = vec![round.set.name.clone(), method.into()];
            row.extend([entry.scores.rmse, entry.scores.crps, entry.scores.interval_score].map(error_cell));
            row.extend(
                [entry.scores.coverage, entry.fit_seconds, entry.predict_seconds, entry.process_seconds].map(cell),
            );
            row.push(cell(entry.megabytes));
            row.extend([entry.model_bytes / 1e3, entry.model_bytes / round.set.bytes].map(cell));
            table.push(row);
        }
    }
    table
}

fn speeds(rounds: &[&Round], ratio: fn(&Round) -> Option<f64>) -> Option<String> {
    let ratios: Vec<f64> = rounds.iter().copied().map(ratio).collect::<Option<_>>()?;
    let geometric_mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let least = ratios.iter().copied().reduce(f64::min)?;
    Some(format!("{geometric_mean:.1} times as fast as a geometric mean, and {least:.1} times at worst"))
}

/// The comparison with GPBoost in words, if it ran.
fn verdict(rounds: &[Round], large: &[&Round]) -> Option<String> {
    let whole = |round: &Round| Some(round.gpboost.as_ref()?.process_seconds / round.ours.process_seconds);
    let (alone, whole) = (speeds(large, Round::times_faster)?, speeds(large, whole)?);
    let mut losses = Vec::new();
    for round in rounds {
        let (ours, theirs) = (&round.ours.scores, &round.gpboost.as_ref()?.scores);
        for (score, ratio) in [("RMSE", ours.rmse / theirs.rmse), ("CRPS", ours.crps / theirs.crps)] {
            if ratio > 1.0 {
                losses.push(format!("{} ({score} {ratio:.3} times)", round.set.name));
            }
        }
    }
    Some(format!(
        "On the sets of over {LARGE} rows, against GPBoost's fit and prediction alone, hiernet is {alone}. Against its whole process, hiernet is {whole}. Of all the sets, its error is higher on {}.",
        if losses.is_empty() { "no set".into() } else { losses.join(", ") }
    ))
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    let folder = settings.data.as_ref().context("the league runs on real data; name their folder with --data")?;
    let sets = sets::find(folder, &settings.sets)?;
    report.section("benchmark-league", "Benchmark: the league");
    let (command, peers) = (Hiernet::find()?, Peers::find(&settings.peers)?);
    let mut rounds = Vec::new();
    for set in sets {
        let ours = entrants::hiernet(&command, &set, &[])?;
        let full = entrants::hiernet(&command, &set, &["--tolerance", "0"])?;
        let sizes = Sizes::new(&set, &ours, &full)?;
        let (gpboost, mgcv) = (peers.gpboost(&set)?, peers.mgcv(&set)?);
        eprintln!("measured {}", set.name);
        rounds.push(Round { set, ours, full, sizes, gpboost, mgcv });
    }
    let caption = format!(
        "Scores on held-out rows, with 95% prediction intervals. Our times are of whole processes, and a peer's of its fit and prediction alone. mgcv is told the structure. {}",
        machine()
    );
    report.table("benchmark-league", &caption, ORIGIN, &standings(&rounds))?;
    report.table("benchmark-league-details", &caption, ORIGIN, &details(&rounds))?;
    let sizes = sizes::table(rounds.iter().map(|round| (&round.set, &round.sizes)));
    let caption =
        "The default model, saved in binary. SZ3 is as near to the rows, and has neither their positions nor bands.";
    report.table("benchmark-league-sizes", caption, ORIGIN, &sizes)?;
    let large: Vec<&Round> = rounds.iter().filter(|round| round.set.rows > LARGE).collect();
    let of_sizes = sizes::verdict(&large.iter().map(|round| &round.sizes).collect::<Vec<_>>());
    verdict(&rounds, &large).into_iter().chain(of_sizes).try_for_each(|text| report.verdict(ORIGIN, &text))
}
