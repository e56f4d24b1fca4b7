//! One fit across MPI ranks on this machine.

use crate::command::{Folder, HIERNET, Run};
use crate::structure::{kinds, spiky};
use crate::support::*;
use std::process::Command;

fn mpirun(folder: &Folder, line: &str) -> Run {
    let mut command = Command::new("mpirun");
    // Shared memory only, and a time limit that turns a hang into a failure.
    command
        .args(["--oversubscribe", "--timeout", "600", "--mca", "btl", "self,vader", "-n", "4", HIERNET])
        .args(line.split(' '));
    folder.execute(
        command
            .env("OMPI_ALLOW_RUN_AS_ROOT", "1")
            .env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
            .env("RAYON_NUM_THREADS", "1"),
    )
}

fn write_parts(folder: &Folder, parts: u64, rows: usize, dimension: usize) -> String {
    let names: Vec<String> = (0..parts).map(|part| format!("part-{part}.npy")).collect();
    (0..).zip(&names).for_each(|(seed, name)| folder.write_npy(name, &sample(rows, dimension, seed)));
    names.join(" ")
}

#[test]
fn ranks_give_the_model_of_a_single_process() {
    for (parts, rows, dimension, flags) in [
        (6, 20_000, 1, ""),
        (4, 10_000, 2, ""),
        (3, 8000, 4, ""),
        (5, 40, 2, ""),
        (4, 100, 1, " --rate"),
        (4, 9000, 1, " --method paper --tolerance 1e-4"),
    ] {
        let folder = Folder::new();
        let files = write_parts(&folder, parts, rows, dimension) + flags;
        folder.succeed(&format!("fit {files} -o alone.json"));
        let run = mpirun(&folder, &format!("fit {files} -o team.json --json"));
        assert!(run.code == 0 && run.out.lines().count() == 1, "{}", run.err);
        let at = Random::new(9).points(50, dimension);
        let [alone, team] = ["alone.json", "team.json"].map(|name| folder.model(name).interval(&at, 0.95).unwrap());
        assert_near(&team.mean, &alone.mean, 1e-7);
        assert_near(&team.std_error, &alone.std_error, 1e-7);
    }
}

#[test]
fn ranks_gather_their_rows_for_a_rough_map() {
    let (folder, files) = (Folder::new(), ["a.npy", "b.npy", "c.npy"]);
    (0..).zip(files).for_each(|(seed, name)| folder.write_npy(name, &rough_sample(8000, seed)));
    let run = mpirun(&folder, &format!("fit {} -o team.json", files.join(" ")));
    assert!(run.code == 0, "{}", run.err);
    let (model, at) = (folder.model("team.json"), Random::new(9).points(500, 2));
    assert!(model.summary().loss.is_some_and(|loss| loss.from_centres == 24_000));
    assert!(rms(&(model.predict(&at).unwrap() - rough(&at))) < 0.09);
}

#[test]
fn ranks_find_the_structure_that_a_single_process_does() {
    let (folder, files) = (Folder::new(), ["a.npy", "b.npy", "c.npy"]);
    (0..).zip(files).for_each(|(seed, name)| folder.write_npy(name, &spiky(50_000, seed)));
    folder.succeed(&format!("fit {} -o alone.json", files.join(" ")));
    let run = mpirun(&folder, &format!("fit {} -o team.json", files.join(" ")));
    assert!(run.code == 0, "{}", run.err);
    let ([alone, team], at) =
        (["alone.json", "team.json"].map(|name| folder.model(name)), 10.0 * Random::new(9).points(50, 1));
    assert!(kinds(&team) == ["cycle", "step", "outliers"] && kinds(&alone) == kinds(&team));
    assert_near(&team.predict(&at).unwrap(), &alone.predict(&at).unwrap(), 1e-4);
}

#[test]
fn a_bad_file_on_one_rank_ends_the_job_with_its_error() {
    let infinite = npy("<f8", false, (1, 2), [0.5, f64::INFINITY].into_iter().flat_map(f64::to_le_bytes));
    for (bytes, words) in [
        (npy("<f8", false, (9, 2), [0; 8]), "part-2.npy: a 9 x 2"),
        (infinite, "part-2.npy, row 1"),
        (npy("<f8", false, (1, 3), [0; 24]), "same columns"),
    ] {
        let folder = Folder::new();
        let files = write_parts(&folder, 4, 10_000, 1);
        folder.write("part-2.npy", bytes);
        let run = mpirun(&folder, &format!("fit {files} -o team.json"));
        assert!(run.code == 1 && run.err.contains("rank 2") && run.err.contains(words), "{}", run.err);
        assert!(!folder.0.path().join("team.json").exists());
    }
}
