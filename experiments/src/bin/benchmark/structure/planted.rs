//! Simulated series whose structure is known.

use super::kinds;
use crate::peer::Peer;
use crate::{Settings, cell};
use anyhow::Result;
use experiments::functions::{UNEVEN, coverage, generator, noisy, normal, rmse, uniform};
use experiments::report::{Origin, Report};
use hiernet::ndarray::{Array1, Axis};
use hiernet::text::TextTable;
use hiernet::{Dataset, Find, Multiscale};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::TAU;

/// The test signals have this many points, and noise of this fraction of their standard deviation.
const POINTS: usize = 512;
const NOISE: f64 = 0.2;
/// The planted series have this many rows over ten units of time, with noise of [`NOISE`].
const ROWS: usize = 300;
/// Their coverage rests on few degrees of freedom, so they get this many times the usual data sets.
const MORE: u64 = 5;

pub fn test_signals(settings: &Settings, report: &mut Report) -> Result<()> {
    let mut table = TextTable::new(["signal", "RMSE", "with --find none", "mgcv, adaptive", "coverage"]);
    let x = Array1::from_shape_fn(POINTS, |i| (i + 1) as f64 / POINTS as f64).insert_axis(Axis(1));
    let (mut peer, repeats) = (Peer::new()?, settings.repeats as f64);
    for (function, stream) in UNEVEN.iter().zip(0..) {
        let values = function.values(x.view());
        let (truth, mut sums) = (&values / values.std(0.0), [0.0; 3]);
        for repeat in 0..settings.repeats {
            let data = Dataset::new(&x, noisy(&truth, NOISE, &mut generator(settings.seed, 1000 * stream + repeat)))?;
            let band = Multiscale::new().fit(&data)?.model().interval(&x, 0.95)?;
            sums[0] += rmse(&band.mean, &truth);
            sums[1] += rmse(&Multiscale::new().find(Find::NONE).fit(&data)?.model().predict(&x)?, &truth);
            sums[2] += coverage(&band, &truth);
            // mgcv takes seconds for each, so it gets the first alone.
            if repeat == 0 {
                peer.write(&data)?;
                peer.queue(
                    "gam(y ~ s(x1, bs = 'ad', k = 200, m = 10), data = data, method = 'REML')",
                    x.view(),
                    false,
                )?;
            }
        }
        let theirs = peer.run()?.first().map(|answer| rmse(&answer.mean, &truth));
        table.push([
            function.name.into(),
            cell(sums[0] / repeats),
            cell(sums[1] / repeats),
            cell(theirs),
            cell(sums[2] / repeats),
        ]);
    }
    let caption = format!(
        "Donoho and Johnstone's signals: means over {repeats} data sets of {POINTS} points, and mgcv on the first."
    );
    report.table("benchmark-signals", &caption, Origin::Simulated, &table)
}

/// A series with these kinds of structure, and its true function at `at`.
fn planted(wanted: &str, at: &Array1<f64>, rng: &mut ChaCha8Rng) -> Result<(Dataset, Array1<f64>)> {
    let (phase, place) = (TAU * uniform(rng), 3.0 + 4.0 * uniform(rng));
    let has = |kind: &str| f64::from(wanted.contains(kind));
    let truth = |t: f64| {
        let cycle = 0.6 * (TAU * t / 1.1 + phase).sin() + 0.2 * (2.0 * TAU * t / 1.1).cos();
        (0.8 * t + phase).sin() + 0.2 * t + has("cycle") * cycle + has("step") * 1.2 * f64::from(t > place)
    };
    let x = Array1::from_shape_simple_fn(ROWS, || 10.0 * uniform(rng));
    let y = x.mapv(|t| {
        let sd = NOISE * (1.0 + has("changing-noise") * (0.25 * t - 0.8));
        let wild = f64::from(uniform(rng) < 0.03) * (1.5 + 4.5 * uniform(rng)) * normal(rng).signum();
        truth(t) + sd * normal(rng) + has("outliers") * wild
    });
    Ok((Dataset::new(x, y)?, at.mapv(truth)))
}

pub fn series(settings: &Settings, report: &mut Report) -> Result<()> {
    let mut table = TextTable::new(["planted", "found just that", "RMSE", "with --find none", "coverage"]);
    let (at, repeats) = (Array1::linspace(0.05, 9.95, 200), MORE * settings.repeats);
    for (wanted, stream) in
        ["cycle", "step", "outliers", "changing-noise", "cycle, step, outliers"].into_iter().zip(10..)
    {
        let mut sums = [0.0; 4];
        for repeat in 0..repeats {
            let (data, truth) = planted(wanted, &at, &mut generator(settings.seed, 10_000 * stream + repeat))?;
            let model = Multiscale::new().fit(&data)?.into_model();
            let band = model.interval(&at, 0.95)?;
            sums[0] += f64::from(kinds(&model.summary().found) == wanted);
            sums[1] += rmse(&band.mean, &truth);
            sums[2] += rmse(&Multiscale::new().find(Find::NONE).fit(&data)?.model().predict(&at)?, &truth);
            sums[3] += coverage(&band, &truth);
        }
        table.push([wanted.to_owned()].into_iter().chain(sums.map(|sum| cell(sum / repeats as f64))));
    }
    let caption = format!("A smooth series of {ROWS} rows with structure added: means over {repeats} data sets.");
    report.table("benchmark-planted", &caption, Origin::Simulated, &table)
}
