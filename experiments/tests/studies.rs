//! The study binaries, the GSFC reader and the downloader.

use experiments::download::{Digest, Pinned, fetch_all};
use experiments::ice::{gsfc, series};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Command;

fn run(binary: &str, arguments: &[&str], out: &Path) -> String {
    let output = Command::new(binary).args(arguments).arg("--out").arg(out).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The series' distance from its reference and its slope on that, and the median held-out error and the coverage.
fn altimetry_scores(out: &Path) -> [f64; 4] {
    let table = std::fs::read_to_string(out.join("altimetry.csv")).unwrap();
    let row: Vec<f64> = table.lines().last().unwrap().split(',').flat_map(str::parse).collect();
    row[1..].try_into().unwrap()
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn mercer_lake_rises_and_falls_as_published() {
    let (data, out) = (std::env::var("HIERNET_DATA").unwrap(), tempfile::tempdir().unwrap());
    let printed = run(env!("CARGO_BIN_EXE_altimetry"), &["--data", &data], out.path());
    let [distance, _, error, _] = altimetry_scores(out.path());
    assert!(distance <= 0.55 && error <= 0.6 && !printed.contains("imulated"), "{printed}");
}

#[test]
fn without_data_every_output_says_that_it_is_simulated() {
    let out = tempfile::tempdir().unwrap();
    run(env!("CARGO_BIN_EXE_schwefel"), &[], out.path());
    run(env!("CARGO_BIN_EXE_ice-sheets"), &[], out.path());
    run(env!("CARGO_BIN_EXE_altimetry"), &[], out.path());
    let [distance, slope, _, cover] = altimetry_scores(out.path());
    assert!(distance < 0.2 && (slope - 1.0).abs() < 0.1 && (0.93..0.97).contains(&cover));
    let files = std::fs::read_dir(out.path()).unwrap().map(|entry| entry.unwrap().path());
    let texts: Vec<_> = files.filter_map(|path| Some((std::fs::read_to_string(&path).ok()?, path))).collect();
    assert!(texts.len() > 25);
    for (text, path) in texts {
        assert!(text.to_lowercase().contains("simulated"), "{}", path.display());
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_authors_pickles_and_the_ice_series_are_read() {
    let data = std::env::var_os("HIERNET_DATA").expect("HIERNET_DATA should name the data folder");
    let (data, out) = (Path::new(&data), tempfile::tempdir().unwrap());
    let surface = experiments::samples::surface(Some(data), 0).unwrap();
    assert_eq!(surface.data.y(), hiernet::Reader::new().dataset(data.join("paper/surface.csv")).unwrap().y());
    let printed = run(env!("CARGO_BIN_EXE_schwefel"), &["--data", data.to_str().unwrap()], out.path());
    assert!(
        printed.contains("t = 6, not the paper's 7")
            && printed.contains("t = 7; the paper's is 7")
            && !printed.contains("imulated")
    );
    run(env!("CARGO_BIN_EXE_ice-sheets"), &["--data", data.to_str().unwrap()], out.path());
    let table = std::fs::read_to_string(out.path().join("ice-table2.csv")).unwrap();
    assert!(table.contains("Greenland,148,") && table.lines().count() == 5);
    let cells = std::fs::read_to_string(out.path().join("cells-table2.csv")).unwrap();
    assert!(
        cells.contains("Summit,Greenland interior,148,") && cells.contains("Pine Island,West Antarctica margin,148,"),
        "{cells}"
    );
    let rates = std::fs::read_to_string(out.path().join("cells-rates.csv")).unwrap();
    let total = rates.lines().find_map(|line| line.strip_prefix("\"Greenland, all cells\",")?.split(',').next());
    assert!((-300.0..-220.0).contains(&total.unwrap().parse::<f64>().unwrap()), "{rates}");
    for file in std::fs::read_dir(out.path()).unwrap().map(Result::unwrap) {
        let is_vector = file.path().extension().is_some_and(|ending| ending == "svg" || ending == "pdf");
        assert!(!is_vector || file.metadata().unwrap().len() <= 1_500_000, "{file:?}");
    }
    let figure5 = std::fs::read_to_string(out.path().join("figure5-cells-locations.svg")).unwrap();
    assert!(figure5.matches(r#"stroke-width="0.4""#).count() > 50, "Figure 5 has no coasts");
}

/// A simulated solution in the layout of GSFC's files. Cell `i` loses `i / 100` cm a year.
fn write_gsfc(folder: &Path) -> usize {
    let (cells, years) = (gsfc::simulated_cells(), series::simulated_epochs().slice_move(hiernet::ndarray::s![9..157]));
    let header = |title: &str| {
        format!(
            "Simulated mascons: {title}\nSolution name: test\nContact: none\nNumber of mascons: {}\nRows: cells\nColumns: epochs\nEND OF HEADER\n",
            cells.len()
        )
    };
    let write =
        |name: &str, lines: Vec<String>| std::fs::write(folder.join(name), header(name) + &lines.join("\n")).unwrap();
    std::fs::create_dir_all(folder).unwrap();
    write("time.txt", years.iter().map(|year| format!("{} 1.0 {year:.4} 0 0 0 30 30", year.floor())).collect());
    let place = |cell: &gsfc::Cell| {
        format!(
            "{:5.1} {:6.2} 1.0 {:9.5} 1.0 12400 {} 1.1 1",
            cell.latitude,
            cell.longitude,
            cell.width,
            if cell.latitude > 0.0 { 1 } else { 3 }
        )
    };
    write("mascon.txt", cells.iter().map(place).collect());
    let row = |i: usize| {
        series::simulated(&years, [-(i as f64) / 100.0, (i / 150 % 4) as f64, 0.5, 1.0], 1, i as u64)
            .iter()
            .map(|v| format!(" {v:9.3}"))
            .collect()
    };
    write("solution.txt", (0..cells.len()).map(row).collect());
    cells.len()
}

#[test]
fn a_solution_in_gsfcs_layout_gives_the_cell_study() {
    let (data, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let folder = data.path().join("ice/gsfc");
    let count = write_gsfc(&folder);
    let read = |cells| gsfc::solution(&folder.join("time.txt"), &folder.join("solution.txt"), cells);
    let cell = &read(count).unwrap()[1000];
    assert!(((cell.y()[147] - cell.y()[0]) / (cell.x()[[147, 0]] - cell.x()[[0, 0]]) + 10.0).abs() < 0.6);
    assert!(read(count + 1).unwrap_err().to_string().contains("one release"));

    let printed = run(
        env!("CARGO_BIN_EXE_ice-sheets"),
        &["--data", data.path().to_str().unwrap(), "--cell", "5", "--cell", "72,-38.5"],
        out.path(),
    );
    assert!(printed.contains("cell 5 at") && printed.contains("at 72°N"));
    assert!(std::fs::read_to_string(out.path().join("gsfc-maps.svg")).unwrap().contains("convergence scale"));
}

/// Answers `requests` requests on loopback by the name of the file, then gives their paths.
fn serve(requests: usize) -> (String, std::thread::JoinHandle<Vec<String>>) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let host = format!("http://{}", listener.local_addr().unwrap());
    let mut has_dropped = false;
    let answer = move |stream: std::io::Result<std::net::TcpStream>| {
        let mut stream = stream.unwrap();
        let head: Vec<String> =
            BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let path = head[0].split(' ').nth(1).unwrap().to_owned();
        let (status, length, body) = match path.rsplit('/').next().unwrap() {
            "absent" => ("404 Not Found", 0, ""),
            "cut" => ("200 OK", 3, "ab"),
            "flaky" if !std::mem::replace(&mut has_dropped, true) => ("200 OK", 3, "a"),
            "wrong" => ("200 OK", 3, "abd"),
            _ => ("200 OK", 3, "abc"),
        };
        write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}").unwrap();
        path
    };
    (host, std::thread::spawn(move || listener.incoming().take(requests).map(answer).collect()))
}

#[test]
fn downloads_are_checked_kept_whole_and_not_repeated() {
    let sha256 = Digest::Sha256("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    let mut files = ["a/absent", "a/cut", "a/wrong", "a/good", "a/blob", "a/flaky"].map(|path| Pinned {
        path,
        remote: "owner/repo/commit",
        digest: sha256,
    });
    files[4].digest = Digest::GitBlob("f2ba8f84ab5c1bce84a7b441cb1959cfc7093b7f");
    let (folder, (host, server)) = (tempfile::tempdir().unwrap(), serve(16));
    for _ in 0..2 {
        let failures = fetch_all(&host, &files, folder.path()).unwrap();
        assert!(failures.len() == 3 && failures[0].contains("404") && failures[2].contains("digest"), "{failures:?}");
        assert_eq!(std::fs::read_dir(folder.path().join("a")).unwrap().count(), 3);
    }
    assert_eq!(std::fs::read(folder.path().join("a/good")).unwrap(), b"abc");
    assert_eq!(server.join().unwrap().iter().filter(|path| *path == "/owner/repo/commit/good").count(), 1);
}

#[test]
fn the_league_scores_each_folder_and_leaves_absent_peers_empty() {
    let (data, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let folder = data.path().join("league/simulated_line");
    std::fs::create_dir_all(&folder).unwrap();
    // The training rows miss the line by 0.1 either way, and the test rows lie 0.3 above it.
    let table = |offset: fn(i32) -> f64| {
        (0..200).fold("x,y\n".to_owned(), |text, i| text + &format!("{i},{}\n", f64::from(i) + offset(i)))
    };
    std::fs::write(folder.join("train.csv"), table(|i| if i % 2 == 0 { 0.1 } else { -0.1 })).unwrap();
    std::fs::write(folder.join("test.csv"), table(|_| 0.3)).unwrap();
    let league = |flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_benchmark"));
        command.arg("league").args(flags).arg("--data").arg(data.path()).arg("--out").arg(out.path());
        // Under Cargo the benchmark builds the command first, which a test of the workspace has done already.
        if Path::new(env!("CARGO_BIN_EXE_benchmark")).with_file_name("hiernet").is_file() {
            command.env_remove("CARGO");
        }
        command.env("HIERNET_CACHE", out.path()).output().unwrap()
    };

    let output = league(&["--peers", "gpboost"]);
    let notes = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && notes.contains("scripts/install-gpboost"), "{notes}");
    let written = std::fs::read_to_string(out.path().join("benchmark-league.csv")).unwrap();
    let row: Vec<&str> = written.lines().nth(1).unwrap().split(',').collect();
    assert!(row[..2] == ["simulated_line", "200"] && row[3].is_empty(), "{written}");
    assert!((row[2].parse::<f64>().unwrap() - 0.3).abs() < 0.01, "{written}");
    assert!(String::from_utf8_lossy(&league(&["--sets", "argo"]).stderr).contains("give any of simulated_line"));
}
