//! The paper's ice-sheet study.

fn main() -> std::process::ExitCode {
    experiments::run("ice-sheets", &[experiments::ice::study])
}
