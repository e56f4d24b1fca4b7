//! The default model beside the full fit, its CSV packed by `xz`, and SZ3.

use super::entrants::Entry;
use crate::cell;
use crate::process::{cached_python, peer_command, run};
use crate::sets::Set;
use anyhow::Result;
use experiments::median;
use hiernet::Reader;
use hiernet::text::{TextTable, significant};
use std::process::Command;

/// The headline is that of the sets with more rows than this.
pub const LARGE: usize = 1000;

/// One set's default model.
pub struct Sizes {
    kept: f64,
    /// Its RMSE and its interval score, over the full fit's.
    losses: [f64; 2],
    bytes: f64,
    xz: Option<f64>,
    /// At the model's own RMS distance from the rows.
    sz3: Option<f64>,
}

fn sz3(set: &Set, ours: &Entry) -> Result<Option<f64>> {
    let (Some(python), Some(model)) = (cached_python("hdf5plugin"), &ours.model) else { return Ok(None) };
    if model.dimension() > 2 {
        return Ok(None);
    }
    let train = Reader::new().dataset(&set.train)?;
    let distance = (model.predict(train.x())? - train.y()).pow2().mean().unwrap_or_default().sqrt();
    let printed =
        run(peer_command(python).args(["-c", include_str!("sz3.py")]).arg(&set.train).arg(distance.to_string()))?
            .printed;
    Ok(printed.trim().parse().ok())
}

impl Sizes {
    pub fn new(set: &Set, ours: &Entry, full: &Entry) -> Result<Self> {
        let packed = Command::new("xz").args(["-6", "--stdout"]).arg(&set.train).output().ok();
        Ok(Self {
            kept: ours.model.as_ref().map_or(f64::NAN, |model| 1.0 - model.summary().compression),
            losses: [ours.scores.rmse / full.scores.rmse, ours.scores.interval_score / full.scores.interval_score],
            bytes: ours.model_bytes,
            xz: packed.filter(|output| output.status.success()).map(|output| output.stdout.len() as f64),
            sz3: sz3(set, ours)?,
        })
    }

    fn over_xz(&self) -> Option<f64> {
        Some(self.bytes / self.xz?)
    }
}

pub fn table<'a>(all: impl Iterator<Item = (&'a Set, &'a Sizes)>) -> TextTable {
    let mut table = TextTable::new([
        "set",
        "rows kept",
        "RMSE / full fit's",
        "interval score / full fit's",
        "model kB",
        "CSV kB",
        "model / xz",
        "model / SZ3",
    ]);
    for (set, sizes) in all {
        let mut row = vec![set.name.clone(), cell(sizes.kept)];
        row.extend(sizes.losses.map(|loss| significant(loss, 4)));
        row.extend([sizes.bytes / 1e3, set.bytes / 1e3].map(cell));
        row.extend([sizes.over_xz(), sizes.sz3.map(|sz3| sizes.bytes / sz3)].map(cell));
        table.push(row);
    }
    table
}

/// The headline of some sets, if there are any and `xz` is installed.
pub fn verdict(all: &[&Sizes]) -> Option<String> {
    let over_xz: Vec<f64> = all.iter().map(|sizes| sizes.over_xz()).collect::<Option<_>>()?;
    let largest = over_xz.iter().copied().reduce(f64::max)?;
    let [rmse, score] = [0, 1].map(|kind| {
        let losses = all.iter().map(|sizes| sizes.losses[kind]);
        let mean = (losses.clone().map(f64::ln).sum::<f64>() / all.len() as f64).exp();
        format!("{mean:.3} (at worst {:.3})", losses.fold(0.0, f64::max))
    });
    Some(format!(
        "On the sets of over {LARGE} rows the default keeps a median of {:.2} of them. Over the full fit's, its RMSE is {rmse} and its interval score {score}, as geometric means. Its file is a median of {:.2} of the CSV packed by xz, and at most {largest:.2}.",
        median(all.iter().map(|sizes| sizes.kept).collect()),
        median(over_xz)
    ))
}
