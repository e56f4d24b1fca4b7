//! The `hiernet` command: arguments, progress and exit codes. The mathematics is in the library.

mod allocator;
mod args;
mod asked;
mod cells;
mod console;
mod csv;
mod fit;
mod method;
mod outputs;
mod plot;
mod predict;
mod reading;
mod reduce;
mod structure;

use args::{Cli, Command};
use clap::Parser;
use hiernet::{Error, Model, Result};
use std::process::ExitCode;

fn main() -> ExitCode {
    allocator::keep_freed_pages();
    // This thread takes its share of every parallel step. If it only waited, each would cost two wakings.
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global().ok();
    let outcome = match Cli::parse().command {
        Command::Fit(args) => return fit::run(&args),
        Command::Predict(args) => predict::run(&args),
        Command::Cells(args) => cells::run(&args),
        Command::Plot(args) => plot::run(&args),
        Command::Reduce { model, weighted: true, .. } => {
            Model::load(model).and_then(|model| reduce::print_weighted(&model))
        }
        Command::Reduce { model, curve: true, .. } => Model::load(model).and_then(|model| reduce::print_curve(&model)),
        Command::Reduce { model, .. } => Model::load(model).and_then(|model| reduce::print_centres(&model)),
        Command::Info { model: file, json } => {
            Model::load(&file).and_then(|model| fit::print_model(&model, Some(&file), json))
        }
    };
    exit_code(outcome, true)
}

/// The exit code for an outcome, with its message if this process is the one to `speak`.
fn exit_code(outcome: Result<()>, speak: bool) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever was reading has all that they wanted.
        Err(Error::Io { cause, .. }) if cause.kind() == std::io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            if speak {
                console::say(&format!("error: {error}"));
            }
            ExitCode::from(if matches!(error, Error::Setting(_)) { 2 } else { 1 })
        }
    }
}
