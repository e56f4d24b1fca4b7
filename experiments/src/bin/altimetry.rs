//! The rise and fall of the ice over a subglacial lake.

fn main() -> std::process::ExitCode {
    experiments::run("altimetry", &[experiments::altimetry::study])
}
