//! Heights along a satellite's tracks over a subglacial lake: CryoSat-2's over Mercer, or simulated ones.

use crate::Options;
use crate::functions::{generator, normal, uniform};
use crate::report::Origin;
use anyhow::{Result, ensure};
use hiernet::ndarray::{Array1, Array2};
use hiernet::{Dataset, Polygons, Reader};
use std::f64::consts::TAU;

const MERCER: Origin = Origin::Real("ESA CryoSat-2, and the outline and series of Siegfried and Fricker (2021)");

pub struct Survey {
    /// Heights against x, y and the year, to fit and to score.
    pub train: Dataset,
    pub test: Dataset,
    pub lake: Polygons,
    /// At some epochs, the mean anomaly in the lake less that around it: the published one, or else the true one.
    pub epochs: Array1<f64>,
    pub anomaly: Array1<f64>,
    pub origin: Origin,
}

/// In a square of 20 km, the lake's half axes in metres.
const SIDE: f64 = 20_000.0;
const LAKE: (f64, f64) = (6000.0, 3500.0);

/// The lake fills slowly, drains within a year, and fills again.
fn level(year: f64) -> f64 {
    1.2 * (year - 2012.0) - 9.0 / (1.0 + (-5.0 * (year - 2015.0)).exp())
}

/// Rough ice over a lake that drains, seen in passes that each have an error of their own, with heavy-tailed noise.
fn simulated(seed: u64) -> Result<Survey> {
    let rng = &mut generator(seed, 11);
    let wave = |k: i32| {
        let rate = 1.02f64.powi(k) / 4000.0;
        [rate * normal(rng), rate * normal(rng), TAU * uniform(rng), 2.0 / 1.02f64.powi(k)]
    };
    let waves: Vec<[f64; 4]> = (0..150).map(wave).collect();
    let surface = |x: f64, y: f64| 150.0 + waves.iter().map(|w| w[3] * (w[0] * x + w[1] * y + w[2]).sin()).sum::<f64>();
    let dome = |x: f64, y: f64| (1.0 - (x / LAKE.0).powi(2) - (y / LAKE.1).powi(2)).max(0.0);
    let mut rows: [Vec<[f64; 4]>; 2] = Default::default();
    for pass in 0..400 {
        let (year, across) = (2012.0 + f64::from(pass) / 66.0, 1.2 * SIDE * (uniform(rng) - 0.5));
        let (tilt, mut error) = (if pass % 2 == 0 { 0.35 } else { -0.35 }, 0.3 * normal(rng));
        for step in 0..66 {
            let y = SIDE * (f64::from(step) / 65.0 - 0.5) + 80.0 * normal(rng);
            let x = across + tilt * y + 80.0 * normal(rng);
            error = 0.9 * error + 0.13 * normal(rng);
            let noise = 0.3 * normal(rng) / ((0..3).map(|_| normal(rng).powi(2)).sum::<f64>() / 3.0).sqrt();
            let row = [x, y, year, surface(x, y) + level(year) * dome(x, y) + error + noise];
            rows[usize::from(pass % 5 == 2)].extend((x.abs() < SIDE / 2.0).then_some(row));
        }
    }
    let [train, test] = rows.map(|rows| {
        let (x, y) = (
            Array2::from_shape_fn((rows.len(), 3), |(i, a)| rows[i][a]),
            rows.iter().map(|row| row[3]).collect::<Vec<_>>(),
        );
        Dataset::new(x, y)?.with_names(["x", "y", "year"], "height")
    });
    let shore =
        Array1::linspace(0.0, TAU, 120).iter().map(|angle| (LAKE.0 * angle.cos(), LAKE.1 * angle.sin())).collect();
    let epochs = Array1::linspace(2012.125, 2017.875, 70);
    // The mean of the dome over the lake is a half.
    let anomaly = epochs.mapv(level) / 2.0;
    Ok(Survey {
        train: train?,
        test: test?,
        lake: Polygons::new([vec![shore]])?,
        epochs,
        anomaly,
        origin: Origin::Simulated,
    })
}

impl Survey {
    pub fn new(options: &Options) -> Result<Self> {
        let files =
            ["train", "test", "outline", "published"].map(|name| options.file(&format!("altimetry/mercer/{name}.csv")));
        let [Some(train), Some(test), Some(outline), Some(published)] = files else { return simulated(options.seed) };
        let (reader, series) = (Reader::new(), Reader::new().dataset(published)?);
        let (train, test) = (reader.dataset(train)?, reader.dataset(test)?);
        ensure!(
            train.dimension() == 3 && test.dimension() == 3,
            "the altimetry files must have the columns x, y, year and height"
        );
        let lake = reader.polygons(outline, &["x".into(), "y".into()])?;
        Ok(Self {
            train,
            test,
            lake,
            epochs: series.x().column(0).to_owned(),
            anomaly: series.y().to_owned(),
            origin: MERCER,
        })
    }
}
