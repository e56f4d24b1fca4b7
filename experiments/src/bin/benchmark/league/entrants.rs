//! Running hiernet and each peer on one set.
//!
//! A peer's script takes the two files and prints one line (seconds to fit, seconds to predict, bytes
//! of the model), then its predictions as `hiernet predict` would.

use super::scores::Scores;
use crate::peer::has_mgcv;
use crate::process::{Hiernet, cached_python, peer_command, run};
use crate::sets::Set;
use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use hiernet::Model;
use std::path::PathBuf;
use std::process::Command;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum PeerName {
    Gpboost,
    Mgcv,
    None,
}

/// The sets whose structure `told.R` knows.
const TOLD_SETS: [&str; 3] = ["lidar", "co2_weekly", "tide"];

/// One entrant's result on one set.
pub struct Entry {
    pub scores: Scores,
    pub fit_seconds: f64,
    pub predict_seconds: f64,
    /// From start to exit, with the reading and writing of files, and for a peer the loading of its libraries.
    pub process_seconds: f64,
    pub megabytes: Option<f64>,
    pub model_bytes: f64,
    /// Absent for a peer.
    pub model: Option<Model>,
}

impl Entry {
    pub fn seconds(&self) -> f64 {
        self.fit_seconds + self.predict_seconds
    }
}

pub fn hiernet(command: &Hiernet, set: &Set, flags: &[&str]) -> Result<Entry> {
    let folder = tempfile::tempdir()?;
    let model = folder.path().join("model.hn");
    let fit = command.fit_to(&set.train, flags, &model)?;
    let prediction = command.predict(&model, &set.test)?;
    Ok(Entry {
        scores: Scores::of(&prediction.printed, &set.truth)?,
        fit_seconds: fit.seconds,
        predict_seconds: prediction.seconds,
        process_seconds: fit.seconds + prediction.seconds,
        megabytes: fit.megabytes.into_iter().chain(prediction.megabytes).reduce(f64::max),
        model_bytes: std::fs::metadata(&model)?.len() as f64,
        model: Some(Model::load(&model)?),
    })
}

/// The Python of the environment that `scripts/install-gpboost` makes, with a note if there is none.
fn gpboost_python() -> Option<PathBuf> {
    let working = cached_python("gpboost");
    if working.is_none() {
        eprintln!("note: GPBoost was not found, so its columns stay empty; scripts/install-gpboost installs it");
    }
    working
}

/// The peers that are both wanted and installed.
pub struct Peers {
    scripts: tempfile::TempDir,
    python: Option<PathBuf>,
    has_mgcv: bool,
}

impl Peers {
    pub fn find(wanted: &[PeerName]) -> Result<Self> {
        let scripts = tempfile::tempdir()?;
        std::fs::write(scripts.path().join("vecchia.py"), include_str!("vecchia.py"))?;
        std::fs::write(scripts.path().join("told.R"), include_str!("told.R"))?;
        Ok(Self {
            scripts,
            python: wanted.contains(&PeerName::Gpboost).then(gpboost_python).flatten(),
            has_mgcv: wanted.contains(&PeerName::Mgcv) && has_mgcv(),
        })
    }

    pub fn gpboost(&self, set: &Set) -> Result<Option<Entry>> {
        let Some(python) = &self.python else { return Ok(None) };
        peer_entry(peer_command(python).arg(self.scripts.path().join("vecchia.py")), set).map(Some)
    }

    pub fn mgcv(&self, set: &Set) -> Result<Option<Entry>> {
        if !self.has_mgcv || !TOLD_SETS.contains(&set.name.as_str()) {
            return Ok(None);
        }
        peer_entry(peer_command("Rscript").arg(self.scripts.path().join("told.R")).arg(&set.name), set).map(Some)
    }
}

fn peer_entry(script: &mut Command, set: &Set) -> Result<Entry> {
    let outcome = run(script.arg(&set.train).arg(&set.test)).with_context(|| format!("on the set {}", set.name))?;
    let (first_line, predictions) = outcome.printed.split_once('\n').unwrap_or_default();
    let figures: Vec<f64> = first_line.split_whitespace().map_while(|figure| figure.parse().ok()).collect();
    let [fit_seconds, predict_seconds, model_bytes] = figures[..] else {
        bail!("on the set {}, a peer printed '{first_line}' in place of its times", set.name);
    };
    let scores = Scores::of(predictions, &set.truth)?;
    Ok(Entry {
        scores,
        fit_seconds,
        predict_seconds,
        process_seconds: outcome.seconds,
        megabytes: outcome.megabytes,
        model_bytes,
        model: None,
    })
}
