//! Speed and accuracy, beside R's mgcv and GPBoost in the same run where they are installed.

use clap::Parser;
use experiments::benchmark::Settings;

fn main() -> std::process::ExitCode {
    experiments::exit_code(Settings::parse().run())
}
