//! The `hiernet` command, as its users run it.

use crate::support::*;
use hiernet::ndarray::{Array1, Axis, concatenate};
use hiernet::{Dataset, Model};
use serde_json::Value;
use std::io::Read;
use std::process::{Command, Stdio};

pub const HIERNET: &str = env!("CARGO_BIN_EXE_hiernet");

pub struct Folder(pub tempfile::TempDir);

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// A folder that holds `data.csv`, with columns t and mass.
    pub fn new() -> Self {
        let (folder, data) = (Self(tempfile::tempdir().unwrap()), sample(80, 1, 1));
        folder.write(
            "data.csv",
            data.x().iter().zip(data.y()).fold("t,mass\n".to_owned(), |text, (x, y)| text + &format!("{x},{y}\n")),
        );
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    pub fn write_npy(&self, name: &str, data: &Dataset) {
        let table = concatenate![Axis(1), data.x(), data.y().insert_axis(Axis(1))];
        self.write(name, npy("<f8", false, table.dim(), table.iter().flat_map(|v| v.to_le_bytes())));
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn model(&self, name: &str) -> Model {
        Model::load(self.0.path().join(name)).unwrap()
    }

    pub fn execute(&self, command: &mut Command) -> Run {
        let output = command.current_dir(self.0.path()).output().unwrap();
        Run {
            code: output.status.code().unwrap_or(-1),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    pub fn run(&self, line: &str) -> Run {
        self.execute(Command::new(HIERNET).args(line.split(' ')))
    }

    #[track_caller]
    pub fn succeed(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.code, 0, "{line}: {}", run.err);
        run
    }
}

fn column(csv: &str, j: usize) -> Array1<f64> {
    csv.lines().skip(1).map(|line| line.split(',').nth(j).unwrap().parse().unwrap()).collect()
}

#[test]
fn fit_info_predict_reduce_and_plot_work_together() {
    let folder = Folder::new();
    folder.write("at.csv", "other,T\n9,0.7\n9,0.1\n");
    for method in ["multiscale", "paper"] {
        let fit = folder.succeed(&format!("fit data.csv --method {method} -o m.json --plot fit.png --dpi 50"));
        assert!(
            fit.err.contains("x = t; y = mass")
                && fit.out.contains("mean only")
                && folder.bytes("fit.png").starts_with(b"\x89PNG")
        );
        assert_eq!(folder.succeed("info m.json").out, fit.out);

        let (model, predicted) = (
            folder.model("m.json"),
            folder.succeed("predict m.json --at at.csv --level 0.8 --interval prediction").out,
        );
        let expected = model.prediction_interval([0.7, 0.1], 0.8).unwrap();
        assert!(predicted.starts_with("t,mean,std_error,lower,upper\n0.7,"));
        assert_eq!(
            [1, 2, 3, 4].map(|j| column(&predicted, j)),
            [expected.mean, expected.std_error, expected.lower, expected.upper]
        );
        let slopes = folder.succeed("predict m.json --grid 7 --derivative t --interval simultaneous").out;
        assert_eq!(column(&slopes, 1), model.slope(model.grid(7).unwrap(), 0).unwrap());
        assert!(
            folder
                .succeed("predict m.json --grid 5 --draws 2")
                .out
                .starts_with("t,mean,std_error,lower,upper,draw1,draw2\n")
        );

        let reduced = folder.succeed("reduce m.json").out;
        assert!(
            reduced.starts_with("t,mass\n")
                && column(&reduced, 0) == model.centres().column(0)
                && column(&reduced, 1) == model.centre_values()
        );
        folder.succeed("plot m.json data.csv -o fit.pdf --chart residuals --size 150x50mm");
        assert!(folder.bytes("fit.pdf").starts_with(b"%PDF"));
    }
}

#[test]
fn json_has_the_documented_keys() {
    let object: Value =
        serde_json::from_str(&Folder::new().succeed("fit data.csv --method paper --search local --json").out).unwrap();
    assert!(
        ["n", "scale", "centres", "compression", "sigma", "edf"].iter().all(|key| object[key].is_number())
            && object["method"] == "paper"
    );
    let row = &object["scales"][0];
    assert!(["scale", "epsilon", "rank", "compression", "cost", "edf"].iter().all(|key| row[key].is_number()));
    assert!(row["orders"][0].is_u64() && row["lambdas"][0].is_f64());
}

#[test]
fn exit_codes_tell_bad_data_from_bad_usage() {
    let folder = Folder::new();
    folder.write("bad.csv", "x,y\n1,2\n2,two\n3,4\n4,5\n");
    folder.succeed("fit data.csv -o m.json");
    let cases = [
        ("fit bad.csv", 1, "line 3"),
        ("fit absent.csv", 1, "absent.csv"),
        ("info data.csv", 1, "not a hiernet model"),
        ("predict m.json --grid 100000000000", 1, "limit"),
        ("fit data.csv --search local", 2, "--method paper"),
        ("fit data.csv --method paper --ar1", 2, "multiscale"),
        ("fit data.csv --plot a.gif", 2, ".svg"),
        ("fit data.csv -o ./data.csv", 2, "input"),
        ("fit data.csv -o a.svg --plot a.svg", 2, "two outputs"),
        ("predict m.json", 2, "--grid"),
        ("predict m.json --grid 5 --level 95", 2, "0.95"),
    ];
    for (line, code, words) in cases {
        let run = folder.run(line);
        assert!(run.code == code && run.err.contains(words) && run.out.is_empty(), "{line}: {} {}", run.code, run.err);
    }
    assert!(folder.bytes("data.csv").starts_with(b"t,mass\n"));
}

#[test]
fn standard_input_and_several_files_give_the_same_fit() {
    let folder = Folder::new();
    let expected = folder.succeed("fit data.csv").out;
    let piped = std::fs::File::open(folder.0.path().join("data.csv")).unwrap();
    assert_eq!(folder.execute(Command::new(HIERNET).args(["fit", "-"]).stdin(piped)).out, expected);

    let data = sample(60_000, 1, 2);
    folder.write_npy("all.npy", &data);
    folder.write_npy("low.npy", &data.filter(|x, _| x[0] < 0.3).unwrap());
    let high = data.filter(|x, _| x[0] >= 0.3).unwrap();
    folder.write("high.txt", high.x().iter().zip(high.y()).map(|(x, y)| format!("{x} {y}\n")).collect::<String>());
    folder.succeed("fit all.npy -o one.json --plot large.svg");
    folder.succeed("fit high.txt low.npy -o two.json");
    let [one, two] = ["one.json", "two.json"].map(|name| folder.model(name).predict([0.1, 0.3, 0.8]).unwrap());
    assert_near(&one, &two, 1e-7);
    assert_eq!(column(&folder.succeed("predict one.json --at all.npy").out, 0), data.x().column(0));
}

#[test]
fn dates_come_back_as_dates_and_rates_state_their_unit() {
    let folder = Folder::new();
    folder.write(
        "dated.csv",
        (1..=28).fold("day,=y\n".to_owned(), |text, day| text + &format!("{day}/2/2021,{}\n", 2 * day)),
    );
    folder.succeed("fit dated.csv -o m.json --plot m.svg");
    assert!(String::from_utf8(folder.bytes("m.svg")).unwrap().contains(">2021-02-"));
    let run = folder.succeed("predict m.json --grid 3 --derivative day --per hour");
    assert!(
        run.err.contains("per hour") && run.out.contains("\n2021-02-01,") && run.out.contains("\n2021-02-14T12:00:00,")
    );
    assert_near(&column(&run.out, 1), &Array1::from_elem(3, 2.0 / 24.0), 1e-9);
    let reduced = folder.succeed("reduce m.json").out;
    assert!(reduced.starts_with("day,'=y\n"));
    folder.write("reduced.csv", reduced);
    folder.succeed("fit reduced.csv -y =y");
}

#[test]
fn many_series_are_fitted_in_one_run() {
    let folder = Folder::new();
    folder.write(
        "long.csv",
        (0..60).fold("site,t,y\n".to_owned(), |text, i| text + &format!("{},{i},{}\n", ["a/b", "c"][i % 2], i * i % 7)),
    );
    let objects: Value = serde_json::from_str(&folder.succeed("fit long.csv --by site -o m.json --json").out).unwrap();
    assert!(objects[0]["series"] == "a/b" && objects[1]["n"] == 30);
    assert_eq!(folder.model("m-a_b.json").summary().bounds, [(0.0, 58.0)]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    folder.succeed("fit data.csv -o m.json");
    let mut command = Command::new(HIERNET);
    let mut child = command
        .args(["predict", "m.json", "--grid", "500000"])
        .current_dir(folder.0.path())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

/// A limit on file size stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_file_whole() {
    let folder = Folder::new();
    folder.succeed("fit data.csv -o m.json");
    let before = folder.bytes("m.json");
    let run = folder.execute(Command::new("sh").args([
        "-c",
        "trap '' XFSZ; ulimit -f 1; exec \"$0\" fit data.csv --method paper -o m.json",
        HIERNET,
    ]));
    assert!(run.code == 1 && run.err.contains("m.json"), "{}", run.err);
    assert!(folder.bytes("m.json") == before && std::fs::read_dir(folder.0.path()).unwrap().count() == 2);
}

#[test]
fn structure_is_told_in_words_and_by_file_line() {
    let (folder, noise) = (Folder::new(), 0.2 * Random::new(1).normals(400));
    let date = hiernet::Column::new("date", hiernet::ColumnKind::Date);
    let mut text = "# a remark\ndate,gauge,level\n".to_owned();
    for week in 0..400 {
        let (day, gauge) = (16_000.0 + 7.0 * week as f64, week % 2);
        let level = 9.0
            + (std::f64::consts::TAU * day / 365.25).sin()
            + 3.0 * f64::from(week >= 200)
            + gauge as f64
            + noise[week];
        let level = match week {
            50 => "NA".to_owned(),
            120 => "-3".to_owned(),
            _ => level.to_string(),
        };
        text += &format!("{},g{gauge},{level}\n", date.format(day));
    }
    folder.write("levels.csv", text);
    let words = folder.succeed("fit levels.csv --offsets gauge -o found.json --plot parts.svg --chart parts").out;
    for phrase in ["years, amplitude", "a step of", "1 outlier, left out: line 123", "offsets for 2 values of gauge"] {
        assert!(words.contains(phrase), "{words}");
    }
    assert!(folder.succeed("fit levels.csv").out.contains("left out: line 123"));

    let told =
        folder.succeed("fit levels.csv --offsets gauge --find outliers --period year --step 2017-08-22 --json").out;
    let found = &serde_json::from_str::<Value>(&told).unwrap()["found"];
    assert!(
        found[0]["period"] == 365.25 && found[1]["date"] == "2017-08-22" && found[2]["rows"][0]["line"] == 123,
        "{found}"
    );
    assert!(folder.succeed("fit levels.csv --find none --json").out.contains("\"found\":[]"));

    let rates = folder.succeed("predict found.json --grid 9 --part trend,scales --derivative date --per year").out;
    assert!(
        rates.lines().skip(1).all(|line| line.split(',').nth(1).unwrap().parse::<f64>().unwrap().abs() < 0.1),
        "{rates}"
    );
    for (line, code, words) in [
        ("fit levels.csv --response positive", 1, "is -3 in line 123"),
        ("fit levels.csv --period fortnight", 2, "give year"),
        ("fit data.csv --period year", 2, "not dates"),
        ("fit data.csv --find none,steps", 2, "alone"),
        ("fit data.csv --method paper --find steps", 2, "multiscale"),
    ] {
        let run = folder.run(line);
        assert!(run.code == code && run.err.contains(words), "{line}: {}", run.err);
    }
}

#[test]
fn one_of_several_tasks_does_not_repeat_the_fit() {
    let folder = Folder::new();
    let code =
        |name: &str, value: &str| folder.execute(Command::new(HIERNET).args(["fit", "data.csv"]).env(name, value)).code;
    assert_eq!([code("SLURM_STEP_NUM_TASKS", "4"), code("SLURM_STEP_NUM_TASKS", "1")], [2, 0]);
    if !cfg!(feature = "mpi") {
        assert_eq!(code("PMIX_RANK", "0"), 2);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn outputs_respect_logs_links_and_permissions() {
    let folder = Folder::new();
    let path = |name: &str| folder.0.path().join(name);
    folder.write("log", "earlier\n");
    let log = std::fs::File::options().append(true).open(path("log")).unwrap();
    assert_eq!(
        folder.execute(Command::new(HIERNET).args(["fit", "data.csv", "-o", "/dev/stdout"]).stdout(log)).code,
        0
    );
    assert!(folder.bytes("log").starts_with(b"earlier\n{\"format\""));

    std::os::unix::fs::symlink("later.json", path("link.json")).unwrap();
    folder.succeed("fit data.csv -o link.json");
    assert!(path("link.json").is_symlink() && folder.model("later.json").has_intervals());

    std::fs::set_permissions(path("log"), std::os::unix::fs::PermissionsExt::from_mode(0o444)).unwrap();
    for (output, words) in [("log", "read-only"), ("/proc/model.json", "folder cannot be written")] {
        let run = folder.run(&format!("fit data.csv -o {output}"));
        assert!(run.code == 1 && run.err.contains(words) && !run.err.contains("took x"), "{}", run.err);
    }
}
