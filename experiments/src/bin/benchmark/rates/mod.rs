//! Long-run rates of five-year GNSS windows, beside Hector's.

mod stations;

use super::process::{Hiernet, cached_python, peer_command, run as run_process};
use super::{cell, machine};
use anyhow::{Context, Result, bail};
use experiments::claims::ERRORS;
use experiments::median;
use experiments::report::{Origin, Report};
use hiernet::text::TextTable;
use stations::{DIRECTIONS, Record, UNIX_EPOCH, Window, dates};
use std::path::Path;

const ORIGIN: Origin =
    Origin::Real("GNSS positions from the Nevada Geodetic Laboratory, as Hector's examples hold them");
const EXAMPLES: &str = "import hector; print(hector.__path__[0] + '/examples/ex6')";

/// In millimetres a year.
struct Estimate {
    rate: f64,
    error: f64,
    seconds: f64,
}

fn rows(record: &Record, time: impl Fn(f64) -> String, delimiter: char) -> String {
    record
        .days
        .iter()
        .zip(&record.values)
        .map(|(&day, value)| format!("{}{delimiter}{value:.3}\n", time(day)))
        .collect()
}

fn ours(command: &Hiernet, record: &Record, folder: &Path) -> Result<Estimate> {
    let path = folder.join("window.csv");
    std::fs::write(&path, format!("date,mm\n{}", rows(record, |day| dates().format(day), ',')))?;
    let steps: Vec<String> = record.steps.iter().map(|&step| format!("--step={}", dates().format(step))).collect();
    let flags: Vec<&str> = steps.iter().map(String::as_str).chain(["--rate"]).collect();
    let measured = command.fit(&path, &flags)?;
    let rate = measured.model.summary().rate.as_ref().context("the fit has no rate")?;
    Ok(Estimate { rate: rate.value, error: rate.error, seconds: measured.seconds })
}

fn hector(python: &Path, windows: &[Window], folder: &Path) -> Result<Vec<Estimate>> {
    let (script, mut command) = (folder.join("hector_trends.py"), peer_command(python));
    std::fs::write(&script, include_str!("hector_trends.py"))?;
    command.arg(script);
    for (number, Window { record, .. }) in windows.iter().enumerate() {
        let (path, julian) = (folder.join(format!("{number}.mom")), |day: f64| format!("{:.1}", day + UNIX_EPOCH));
        let offsets: String = record.steps.iter().map(|&step| format!("# offset {}\n", julian(step))).collect();
        std::fs::write(&path, format!("# sampling period 1.0\n{offsets}{}", rows(record, julian, ' ')))?;
        command.arg(path);
    }
    let estimate = |line: &str| match line.split(' ').map_while(|figure| figure.parse().ok()).collect::<Vec<f64>>()[..]
    {
        [seconds, rate, error] => Ok(Estimate { rate, error, seconds }),
        _ => bail!("Hector printed '{line}' in place of a rate"),
    };
    run_process(&mut command)?.printed.lines().map(estimate).collect()
}

/// The median error, the scatter about the whole records' rates, the cover at 95% and the mean seconds.
fn scores<'a>(pairs: impl Iterator<Item = (&'a Window, &'a Estimate)>) -> [f64; 4] {
    let pairs: Vec<(f64, &Estimate)> = pairs.map(|(window, one)| (one.rate - window.whole_rate, one)).collect();
    let mean = |of: fn(&(f64, &Estimate)) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
    [
        median(pairs.iter().map(|(_, one)| one.error).collect()),
        mean(|(miss, _)| miss * miss).sqrt(),
        mean(|(miss, one)| f64::from(miss.abs() <= ERRORS * one.error)),
        mean(|(_, one)| one.seconds),
    ]
}

pub fn run(report: &mut Report) -> Result<()> {
    let Some(python) = cached_python("hector") else {
        eprintln!(
            "note: Hector was not found, and its examples hold the data, so the rates are left out; scripts/install-hector installs it"
        );
        return Ok(());
    };
    let examples = run_process(peer_command(&python).args(["-c", EXAMPLES]))?.printed;
    let (windows, folder, command) =
        (stations::windows(examples.trim().as_ref())?, tempfile::tempdir()?, Hiernet::find()?);
    report.section("benchmark-rates", "Benchmark: long-run rates");
    let ours =
        windows.iter().map(|window| ours(&command, &window.record, folder.path())).collect::<Result<Vec<_>>>()?;
    let theirs = hector(&python, &windows, folder.path())?;

    let mut table = TextTable::new(["windows", "method", "median error", "scatter", "cover", "seconds"]);
    for name in DIRECTIONS.map(|direction| direction.0).into_iter().chain(["all"]) {
        let [ours, theirs] = [&ours, &theirs]
            .map(|all| scores(windows.iter().zip(all).filter(|(window, _)| name == "all" || window.direction == name)));
        let ratios = [0, 1, 2, 3].map(|index| ours[index] / theirs[index]);
        for (method, figures) in [("hiernet", ours), ("Hector", theirs), ("ours over Hector's", ratios)] {
            table.push([name, method].map(String::from).into_iter().chain(figures.map(cell)));
        }
    }
    let caption = format!(
        "{} windows of five years, with their known steps, in mm a year. The scatter is about each whole record's least-squares rate. Our time is of the whole process, and Hector's leaves out its start-up. {}",
        windows.len(),
        machine()
    );
    report.table("benchmark-rates", &caption, ORIGIN, &table)
}
