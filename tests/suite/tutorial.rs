//! The tutorial's commands, run as they stand, print the lines that it shows.

use std::path::Path;
use std::process::Command;

/// The words of a command line, where single quotes keep spaces.
fn words(line: &str) -> Vec<&str> {
    let pieces = line.split('\'').enumerate();
    pieces.flat_map(|(i, piece)| if i % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() }).collect()
}

#[test]
fn the_tutorial_runs_and_prints_what_it_shows() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let (page, data) =
        (std::fs::read_to_string(root.join("docs/tutorial.md")).unwrap(), "notebooks/data/station-simulated.csv");
    std::fs::create_dir_all(folder.path().join("notebooks/data")).unwrap();
    std::fs::copy(root.join(data), folder.path().join(data)).unwrap();
    let blocks = page.split("```console").skip(1).filter_map(|rest| rest.split("```").next());
    let mut printed = String::new();
    for line in blocks.flat_map(str::lines).filter(|line| !line.is_empty()) {
        let Some(command) = line.strip_prefix("$ hiernet ") else {
            assert!(printed.lines().any(|own| own == line), "'{line}' is not among\n{printed}");
            continue;
        };
        let output =
            Command::new(env!("CARGO_BIN_EXE_hiernet")).args(words(command)).current_dir(&folder).output().unwrap();
        printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() && !printed.contains("warning"), "{line}\n{printed}");
    }
    assert!(folder.path().join("residuals.png").exists() && folder.path().join("rate.pdf").exists());
}
