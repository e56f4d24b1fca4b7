//! Speed and accuracy beside mgcv, GPBoost and Hector. Run it with nothing else running.

mod accuracy;
mod cells;
mod claims;
mod large;
mod league;
mod least_squares;
mod peer;
mod process;
mod rates;
mod reduction;
mod scaling;
mod sets;
mod small;
mod structure;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use experiments::report::Report;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Real data sets with held-out rows, beside GPBoost and mgcv; needs --data
    League,
    /// The league's sets at 1%, 3% and 10% of their rows, beside simpler ways to thin them; needs --data
    Reduction,
    /// Every cell of the Greenland grid, beside a loop over mgcv's gam; needs --data
    Cells,
    /// Long-run rates of real GNSS windows, beside Hector; needs scripts/install-hector
    Rates,
    /// The paper's samples, and many series at once
    Paper,
    /// Error, coverage and time on 400 points
    Accuracy,
    /// Steps, cycles, outliers and changing noise, and how often they are found falsely
    Structure,
    /// False and missed findings, and the cover of every interval and stated error, on many kinds of data
    Claims,
    /// Millions of rows, and the satellite image
    Large,
    /// Time against rows for rough and awkward signals
    Scaling,
}

/// Time hiernet and measure its error, beside R's mgcv, GPBoost and Hector where they are installed.
#[derive(Parser)]
struct Settings {
    /// The parts to run [default: all]
    #[arg(value_enum)]
    parts: Vec<Part>,
    /// A folder of the real data. Without it the data are simulated
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Where to write
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    /// The seed of the simulations
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Data sets for each case of the accuracy and structure parts; the claims part takes five times as many, and ten for rates
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=1000))]
    repeats: u64,
    /// Leave out large cases of more rows than this; the largest needs 1.6 GB of temporary space
    #[arg(long, value_name = "N", default_value_t = 100_000_000)]
    max_rows: usize,
    /// The league's sets to run, by the names of their folders [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    sets: Vec<String>,
    /// The kinds of data in the claims part, or rates [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    kinds: Vec<String>,
    /// The peers to run in the league
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "gpboost,mgcv")]
    peers: Vec<league::PeerName>,
}

impl Settings {
    fn run(&self) -> Result<()> {
        let mut report = Report::new(&self.out)?;
        let wanted = |part: &Part| self.parts.is_empty() || self.parts.contains(part);
        for part in Part::value_variants().iter().filter(|part| wanted(part)) {
            match part {
                Part::League | Part::Reduction | Part::Cells if self.parts.is_empty() && self.data.is_none() => {
                    eprintln!("note: a part that needs real data (--data) is left out");
                    Ok(())
                }
                Part::League => league::run(self, &mut report),
                Part::Reduction => reduction::run(self, &mut report),
                Part::Cells => cells::run(self, &mut report),
                Part::Rates => rates::run(&mut report),
                Part::Scaling => scaling::run(self, &mut report),
                Part::Paper => small::run(self, &mut report),
                Part::Accuracy => accuracy::run(self, &mut report),
                Part::Structure => structure::run(self, &mut report),
                Part::Claims => claims::run(self, &mut report),
                Part::Large => large::run(self, &mut report),
            }?;
        }
        report.finish("benchmark")
    }
}

fn main() -> ExitCode {
    experiments::exit_code(Settings::parse().run())
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// A figure to three digits, or nothing where there is none.
fn cell(value: impl Into<Option<f64>>) -> String {
    value.into().map_or(String::new(), |value| hiernet::text::significant(value, 3))
}

fn machine() -> String {
    format!("{} threads, linear algebra by {}.", rayon::current_num_threads(), hiernet::BACKEND)
}
