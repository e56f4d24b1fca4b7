//! Speed and accuracy, beside R's mgcv in the same run when it is installed.

use clap::Parser;
use experiments::benchmark::Settings;

fn main() -> std::process::ExitCode {
    experiments::exit_code(Settings::parse().run())
}
