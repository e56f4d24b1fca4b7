//! Smooth data, in which nothing should be found.

use crate::accuracy::{DESIGNS, points};
use crate::{Settings, cell, timed};
use anyhow::Result;
use experiments::functions::{SUITE, generator, normal, uniform};
use experiments::report::{Origin, Report};
use hiernet::ndarray::Array1;
use hiernet::text::TextTable;
use hiernet::{Dataset, Find, Multiscale, Noise};

/// Each function gets this many times the usual data sets, and each of one column as many again with AR(1) noise.
const MORE: u64 = 2;

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    let mut table =
        TextTable::new(["x columns", "noise", "data sets", "with a finding", "time over that of --find none"]);
    for (dimension, noise) in
        [(1, Noise::Independent), (1, Noise::Ar1), (2, Noise::Independent), (3, Noise::Independent)]
    {
        let (mut sets, mut found, mut seconds) = (0, 0, [0.0; 2]);
        for (function, stream) in SUITE.iter().zip(100..).filter(|(function, _)| function.dimension == dimension) {
            for repeat in 0..MORE * settings.repeats {
                let rng = &mut generator(settings.seed, 10_000 * stream + 2 * repeat + u64::from(noise == Noise::Ar1));
                let design = if noise == Noise::Ar1 { "even" } else { DESIGNS[repeat as usize % DESIGNS.len()] };
                let x = points(design, dimension, rng).0;
                let values = function.values(x.view());
                let rho: f64 = if noise == Noise::Ar1 { 0.2 + 0.6 * uniform(rng) } else { 0.0 };
                let (sd, mut error) = ((0.1 + 0.3 * uniform(rng)) * values.std(0.0), normal(rng));
                let errors = Array1::from_shape_simple_fn(values.len(), || {
                    error = rho * error + (1.0 - rho * rho).sqrt() * normal(rng);
                    sd * error
                });
                let (data, method) = (Dataset::new(x, values + errors)?, Multiscale::new().noise(noise));
                let (fit, looking) = timed(|| method.fit(&data));
                let (plain, not_looking) = timed(|| method.find(Find::NONE).fit(&data));
                plain?;
                found += usize::from(!fit?.summary().found.is_empty());
                (sets, seconds) = (sets + 1, [seconds[0] + looking, seconds[1] + not_looking]);
            }
        }
        let noise = if noise == Noise::Ar1 { "AR(1), with --ar1" } else { "independent" };
        table.push([
            dimension.to_string(),
            noise.into(),
            sets.to_string(),
            found.to_string(),
            cell(seconds[0] / seconds[1]),
        ]);
    }
    let caption = "The functions of the accuracy part, on about 400 points, with noise of 0.1 to 0.4 of their standard deviation.";
    report.table("benchmark-smooth", caption, Origin::Simulated, &table)
}
