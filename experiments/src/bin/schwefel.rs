//! The paper's one-dimensional study.

fn main() -> std::process::ExitCode {
    experiments::run("schwefel", &[experiments::schwefel::study])
}
