//! Whether the error of a long-run rate is true, under each kind of noise and for records of several lengths.

use super::draw::{Rng, between};
use super::kinds::YEAR;
use super::{ERRORS, generator_of};
use crate::functions::normal;
use crate::median;
use hiernet::ndarray::Array1;
use hiernet::{Column, ColumnKind, Dataset, Found, Multiscale, Result};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The rows of each record, and the days between them.
pub const RECORDS: [(usize, f64); 3] = [(60, YEAR / 12.0), (240, YEAR / 12.0), (2000, 1.0)];

pub struct Noise {
    pub name: &'static str,
    draw: fn(&mut Rng, usize) -> Array1<f64>,
}

/// The kinds that the targets are set for.
pub const PLAIN: [Noise; 4] = [
    Noise { name: "white", draw: white },
    Noise { name: "AR(1), 0.8", draw: |rng, rows| ar1(rng, rows, 0.8) },
    Noise { name: "flicker", draw: flicker },
    Noise { name: "random walk", draw: walk },
];

/// Slow noise that quick noise hides. The last walk strays by twice the deviation of its AR(1) noise over the record.
pub const MIXED: [Noise; 3] = [
    Noise { name: "flicker and white", draw: |rng, rows| flicker(rng, rows) + white(rng, rows) },
    Noise { name: "random walk and white", draw: |rng, rows| walk(rng, rows) + white(rng, rows) },
    Noise {
        name: "faint walk and AR(1), 0.7",
        draw: |rng, rows| 2.8 * walk(rng, rows) / (rows as f64).sqrt() + ar1(rng, rows, 0.7),
    },
];

fn white(rng: &mut Rng, rows: usize) -> Array1<f64> {
    Array1::from_shape_simple_fn(rows, || normal(rng))
}

fn ar1(rng: &mut Rng, rows: usize, rho: f64) -> Array1<f64> {
    let start = normal(rng) / (1.0 - rho * rho).sqrt();
    std::iter::successors(Some(start), |last| Some(rho * last + normal(rng))).take(rows).collect()
}

fn walk(rng: &mut Rng, rows: usize) -> Array1<f64> {
    std::iter::successors(Some(0.0), |last| Some(last + normal(rng))).take(rows).collect()
}

/// White noise that is summed to the order of a half, which owes nothing to the ladder by which it is fitted.
fn flicker(rng: &mut Rng, rows: usize) -> Array1<f64> {
    let (shocks, mut weights) = (white(rng, rows).to_vec(), vec![1.0; rows]);
    (1..rows).for_each(|lag| weights[lag] = weights[lag - 1] * (lag as f64 - 0.5) / lag as f64);
    Array1::from_shape_fn(rows, |row| shocks[..=row].iter().rev().zip(&weights).map(|(a, b)| a * b).sum())
}

/// How the rates of some draws did.
pub struct RateScore {
    /// The share of 95% intervals that hold the true rate.
    pub cover: f64,
    /// The median stated error, over the root mean square of the true ones.
    pub ratio: f64,
    /// The share of draws that report a bend, a step, an outlier or any cycle but the yearly one.
    pub false_findings: f64,
}

impl Noise {
    /// A line and a season under this noise. Gives the true error of its rate, the stated one, and whether anything
    /// false was found.
    fn trial(&self, rng: &mut Rng, (rows, step): (usize, f64)) -> Result<(f64, f64, bool)> {
        let (rate, amplitude, start) = (between(rng, -5.0, 5.0), between(rng, 0.0, 6.0), between(rng, 1e4, 2e4));
        let days = Array1::from_shape_fn(rows, |row| (start + step * row as f64).round());
        let y = rate * &days / YEAR + amplitude * (TAU * &days / YEAR).sin() + (self.draw)(rng, rows);
        let data = Dataset::new(days, y)?.with_names([Column::new("date", ColumnKind::Date)], "y")?;
        let fit = Multiscale::new().rate(true).fit(&data)?;
        let stated = fit.summary().rate.as_ref().expect("a rate was asked for");
        let is_planted = |found: &Found| matches!(found, Found::Cycle { period, .. } if (period - YEAR).abs() < 1e-6);
        Ok((stated.value - rate, stated.error, stated.bends || !fit.summary().found.iter().all(is_planted)))
    }

    /// Fits this many draws of one of the [`RECORDS`].
    pub fn score(&self, record: (usize, f64), draws: u64, seed: u64) -> Result<RateScore> {
        let name = format!("{} {}", self.name, record.0);
        let trial = |number: u64| self.trial(&mut generator_of(&name, number, seed), record);
        let trials: Vec<(f64, f64, bool)> = (0..draws).into_par_iter().map(trial).collect::<Result<_>>()?;
        let mean = |of: fn(&(f64, f64, bool)) -> f64| trials.iter().map(of).sum::<f64>() / draws as f64;
        Ok(RateScore {
            cover: mean(|(miss, error, _)| f64::from(miss.abs() <= ERRORS * error)),
            ratio: median(trials.iter().map(|trial| trial.1).collect()) / mean(|trial| trial.0 * trial.0).sqrt(),
            false_findings: mean(|trial| f64::from(trial.2)),
        })
    }
}
