//! The studies of Shekhar and Patra (2020) and what they share with the benchmark, on hiernet's public API alone.
#![allow(missing_docs, reason = "this crate only serves its own binaries and tests")]

pub mod altimetry;
pub mod bohachevsky;
pub mod claims;
pub mod download;
pub mod functions;
pub mod ice;
pub mod published;
pub mod report;
pub mod samples;
pub mod satellite;
pub mod schwefel;

use anyhow::{Result, ensure};
use clap::Parser;
use report::Report;
use std::path::PathBuf;
use std::process::ExitCode;

/// Reproduce the studies: tables (Markdown, CSV, LaTeX), figures (SVG, PNG, PDF) and an HTML report.
#[derive(Parser)]
pub struct Options {
    /// A folder of the real data, laid out as in docs/studies.md. Without it the data are simulated
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Fetch the real data into --data, or into the user's cache folder, and use them
    #[arg(long)]
    pub download: bool,
    /// Where to write
    #[arg(long, value_name = "DIR", default_value = "results")]
    pub out: PathBuf,
    /// The seed of the sketch and of simulated data
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// A GSFC cell to study, as an id or as LAT,LON; may be repeated [default: 187, 98, 989 and 688]
    #[arg(long, value_name = "CELL", allow_hyphen_values = true)]
    pub cell: Vec<ice::CellChoice>,
}

impl Options {
    /// A file of the data folder, if it is there.
    pub fn file(&self, name: &str) -> Option<PathBuf> {
        let path = self.data.as_ref()?.join(name);
        if !path.is_file() {
            eprintln!("note: {} is absent, so the study goes on without it", path.display());
        }
        path.is_file().then_some(path)
    }
}

pub type Study = fn(&Options, &mut Report) -> Result<()>;

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

pub fn exit_code(outcome: Result<()>) -> ExitCode {
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The `main` of a study's binary. `page` names its HTML report.
pub fn run(page: &str, studies: &[Study]) -> ExitCode {
    let mut options = Options::parse();
    let mut work = || {
        if options.download {
            let folder = options.data.take().map_or_else(download::cache_folder, Ok)?;
            for failure in download::fetch_all(download::HOST, &download::PINNED, &folder)? {
                eprintln!("warning: {failure}");
            }
            options.data = Some(folder);
        }
        if let Some(folder) = &options.data {
            let known =
                ["paper", "ice", "satellite", "altimetry", "coast"].iter().any(|part| folder.join(part).is_dir());
            ensure!(
                known,
                "{} holds no folder paper, ice, satellite, altimetry or coast; check --data against docs/studies.md",
                folder.display()
            );
        }
        let mut report = Report::new(&options.out)?;
        studies.iter().try_for_each(|study| study(&options, &mut report))?;
        report.finish(page)
    };
    exit_code(work())
}
