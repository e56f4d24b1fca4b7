//! The paper's surface, and Bohachevsky's own function.

fn main() -> std::process::ExitCode {
    experiments::run("bohachevsky", &[experiments::bohachevsky::study])
}
