//! Time and memory against rows, for signals that are rough or awkward beside ones that are smooth.

use super::peer::write_npy;
use super::process::Hiernet;
use super::{Settings, cell, machine};
use anyhow::Result;
use experiments::functions::{generator, normal, uniform};
use experiments::report::{Origin, Report};
use hiernet::text::TextTable;
use rand_chacha::ChaCha8Rng;
use std::f64::consts::TAU;

const ROWS: [usize; 3] = [10_000, 100_000, 1_000_000];
const NOISE: f64 = 0.1;

/// Draws one row: its x, then its y.
type Draw = fn(&mut ChaCha8Rng) -> Vec<f64>;

/// The name, the number of x columns, and the rows.
const INPUTS: [(&str, usize, Draw); 8] = [
    ("smooth", 1, |rng| row(rng, 1, NOISE, wave)),
    ("sine of 3000 cycles", 1, |rng| row(rng, 1, NOISE, |x| (3000.0 * TAU * x[0]).sin())),
    ("ten steps", 1, |rng| row(rng, 1, NOISE, |x| (10.0 * x[0]).floor() % 3.0)),
    ("rounded values", 1, |rng| row(rng, 1, 0.0, |x| (10.0 * wave(x)).round() / 10.0)),
    ("lognormal x", 1, lognormal),
    ("waves of every length", 2, |rng| row(rng, 2, NOISE, rough)),
    ("smooth", 3, |rng| row(rng, 3, NOISE, wave)),
    ("no noise", 3, |rng| row(rng, 3, 0.0, wave)),
];

fn wave(x: &[f64]) -> f64 {
    (7.0 * x[0]).sin() + x[1..].iter().map(|v| (3.0 * v + x[0]).cos()).sum::<f64>()
}

/// Waves in every direction, from one cycle across the square to fifty.
fn rough(x: &[f64]) -> f64 {
    let one = |k: f64| {
        let (cycles, (sin, cos)) = (50f64.powf(k / 60.0), (2.4 * k).sin_cos());
        0.4 * (TAU * cycles * (cos * x[0] + sin * x[1]) + k * k).sin() / cycles.powf(0.4)
    };
    (0..60).map(f64::from).map(one).sum()
}

fn row(rng: &mut ChaCha8Rng, dimension: usize, sd: f64, function: fn(&[f64]) -> f64) -> Vec<f64> {
    let mut row: Vec<f64> = (0..dimension).map(|_| uniform(rng)).collect();
    row.push(function(&row) + sd * normal(rng));
    row
}

fn lognormal(rng: &mut ChaCha8Rng) -> Vec<f64> {
    let log = 2.0 * normal(rng);
    vec![log.exp(), log.sin() + NOISE * normal(rng)]
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    report.section("benchmark-scaling", "Benchmark: time against rows");
    let (command, folder) = (Hiernet::find()?, tempfile::tempdir()?);
    let file = folder.path().join("rows.npy");
    let mut table = TextTable::new(["signal", "d", "rows", "seconds", "peak MB", "solver", "centres"]);
    for (name, dimension, draw) in INPUTS {
        for rows in ROWS.into_iter().filter(|&rows| rows <= settings.max_rows) {
            let rng = &mut generator(settings.seed, rows as u64);
            write_npy(&file, (rows, dimension + 1), (0..rows).flat_map(|_| draw(rng)))?;
            let run = command.fit(&file, &[])?;
            table.push([
                name.into(),
                dimension.to_string(),
                rows.to_string(),
                cell(run.seconds),
                cell(run.megabytes),
                if run.model.is_local() { "neighbours" } else { "dense" }.into(),
                run.model.summary().centres.to_string(),
            ]);
        }
        eprintln!("measured {name}");
    }
    report.table(
        "benchmark-scaling",
        &format!("The whole process of `hiernet fit`. {}", machine()),
        Origin::Simulated,
        &table,
    )
}
