//! Filling cloud gaps in a satellite image.

fn main() -> std::process::ExitCode {
    experiments::run("satellite", &[experiments::satellite::study])
}
