//! Every study, and one report of them all.

fn main() -> std::process::ExitCode {
    experiments::run(
        "report",
        &[
            experiments::schwefel::study,
            experiments::bohachevsky::study,
            experiments::ice::study,
            experiments::satellite::study,
            experiments::altimetry::study,
        ],
    )
}
