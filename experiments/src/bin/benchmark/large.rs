//! Millions of rows: our whole process, reading `.npy`, against the fit alone of `bam`.

use super::peer::{Answer, Peer, write_npy};
use super::process::{Hiernet, Measured};
use super::{Settings, cell, machine, timed};
use anyhow::Result;
use experiments::functions::{
    DOPPLER, FRANKE, FRIEDMAN, Function, NARROW_PEAK, PEAK, SCHWEFEL, SINE, SURFACE, TWISTED, coverage, generator,
    normal, rmse, uniform,
};
use experiments::median;
use experiments::report::{Origin, Report};
use experiments::satellite;
use hiernet::figure::{Figure, Panel, Size, Style};
use hiernet::ndarray::{Array1, Array2};
use hiernet::stream::{Accumulator, Source};
use hiernet::text::TextTable;
use rayon::prelude::*;
use std::io::{Read, Seek};
use std::path::Path;

const LINE: &str = "bam(y ~ s(x1, k = 100, bs = 'cr'), data = data, discrete = TRUE)";
const PLANE: &str = "bam(y ~ te(x1, x2, k = c(35, 35)), data = data, discrete = TRUE)";
/// bam is told the true structure, which our fit is not.
const FIVE: &str = "bam(y ~ te(x1, x2, k = c(10, 10)) + s(x3, bs = 'cr') + s(x4, bs = 'cr') + s(x5, bs = 'cr'), data = data, discrete = TRUE)";

/// The function, the rows, the noise, and bam's call if it can hold them.
const CASES: [(Function, usize, f64, Option<&str>); 14] = [
    (SCHWEFEL, 1000, 0.1, Some(LINE)),
    (SCHWEFEL, 10_000, 0.1, Some(LINE)),
    (SCHWEFEL, 100_000, 0.1, Some(LINE)),
    (SCHWEFEL, 1_000_000, 0.1, Some(LINE)),
    (SCHWEFEL, 10_000_000, 0.1, Some(LINE)),
    (SCHWEFEL, 100_000_000, 0.1, None),
    (DOPPLER, 1_000_000, 0.1, Some(LINE)),
    (SINE, 1_000_000, 0.1, Some(LINE)),
    (NARROW_PEAK, 1_000_000, 0.1, Some(LINE)),
    (PEAK, 10_000_000, 0.3, Some(LINE)),
    (SURFACE, 1_000_000, 0.1, Some(PLANE)),
    (FRANKE, 1_000_000, 0.1, Some(PLANE)),
    (TWISTED, 1_000_000, 0.1, Some(PLANE)),
    (FRIEDMAN, 100_000, 1.0, Some(FIVE)),
];

fn simulate(path: &Path, function: &Function, rows: usize, sd: f64, seed: u64) -> Result<()> {
    let (rng, d) = (&mut generator(seed, rows as u64), function.dimension);
    let row = |_| {
        let mut row = [0.0; 6];
        row[..d].iter_mut().for_each(|x| *x = uniform(rng));
        row[d] = (function.at)(&row[..d]) + sd * normal(rng);
        row.into_iter().take(d + 1)
    };
    write_npy(path, (rows, d + 1), (0..rows).flat_map(row))
}

/// The seconds to read a file and do nothing with it, and to summarise it in one pass, on all cores.
fn pass_times(path: &Path, dimension: usize) -> Result<[f64; 2]> {
    let (shares, size) = (rayon::current_num_threads(), std::fs::metadata(path)?.len());
    let read = |share: usize| -> Result<()> {
        let (mut file, each, mut buffer) = (std::fs::File::open(path)?, size.div_ceil(shares as u64), vec![0; 1 << 17]);
        file.seek(std::io::SeekFrom::Start(share as u64 * each))?;
        let mut part = file.take(each);
        while part.read(&mut buffer)? > 0 {}
        Ok(())
    };
    let files = hiernet::Reader::new().files([path])?;
    let summarise = |share: usize| -> Result<()> {
        let mut summary = Accumulator::new(files.layout(), &vec![(0.0, 1.0); dimension])?;
        Ok(files.read(share, shares, &mut |chunk| summary.push(chunk))?)
    };
    let time = |work: &(dyn Fn(usize) -> Result<()> + Sync)| -> Result<f64> {
        let runs = (0..3)
            .map(|_| timed(|| (0..shares).into_par_iter().try_for_each(work)))
            .map(|(outcome, seconds)| outcome.map(|()| seconds));
        Ok(median(runs.collect::<Result<_>>()?))
    };
    Ok([time(&read)?, time(&summarise)?])
}

const HEADER: [&str; 11] = [
    "function",
    "d",
    "rows",
    "seconds",
    "bam seconds",
    "times faster",
    "RMSE",
    "bam RMSE",
    "peak MB",
    "ns a row",
    "centres",
];

fn row(
    name: &str,
    ours: &Measured,
    theirs: Option<&Answer>,
    at: &Array2<f64>,
    truth: &Array1<f64>,
) -> Result<Vec<String>> {
    let (summary, peer_seconds) = (ours.model.summary(), theirs.map(|answer| answer.seconds));
    let figures = [
        Some(ours.seconds),
        peer_seconds,
        peer_seconds.map(|seconds| seconds / ours.seconds),
        Some(rmse(&ours.model.predict(at)?, truth)),
        theirs.map(|answer| rmse(&answer.mean, truth)),
        ours.megabytes,
        Some(1e9 * ours.seconds / summary.n as f64),
    ];
    Ok([name.into(), at.ncols().to_string(), summary.n.to_string()]
        .into_iter()
        .chain(figures.map(cell))
        .chain([summary.centres.to_string()])
        .collect())
}

fn image(settings: &Settings, report: &mut Report, command: &Hiernet, peer: &mut Peer) -> Result<()> {
    let file = |name: &str| {
        settings.data.as_ref().map(|folder| folder.join("satellite").join(name)).filter(|path| path.is_file())
    };
    let image = satellite::image(file("train.csv"), file("test.csv"), settings.seed)?;
    let (at, truth) = (image.test.x().to_owned(), image.test.y().to_owned());
    let ours = command.fit(&peer.write(&image.train)?, &[])?;
    peer.queue("bam(y ~ s(x1, x2, k = 400), data = data, discrete = TRUE)", at.view(), true)?;
    let theirs = peer.run()?.pop();
    let covered = [
        Some(coverage(&ours.model.prediction_interval(&at, 0.95)?, &truth)),
        theirs.as_ref().map(|answer| answer.coverage(&truth, true)),
    ];
    let mut table = TextTable::new(HEADER.into_iter().chain(["coverage", "bam coverage"]));
    table.push(row("satellite", &ours, theirs.as_ref(), &at, &truth)?.into_iter().chain(covered.map(cell)));
    report.table(
        "benchmark-satellite",
        "The satellite image, scored under the clouds, with the coverage of 95% prediction intervals.",
        image.origin,
        &table,
    )
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    report.section("benchmark-large", "Benchmark: large data");
    let (command, mut peer) = (Hiernet::find()?, Peer::new()?);
    let (mut table, mut passes) = (
        TextTable::new(HEADER),
        TextTable::new(["d", "rows", "reading (s)", "summarising (s)", "fraction of reading speed"]),
    );
    let mut curves: [(Vec<f64>, Vec<f64>); 2] = Default::default();
    for (function, rows, sd, call) in CASES.into_iter().filter(|case| case.1 <= settings.max_rows) {
        let (file, d, rng) = (peer.next_file(), function.dimension, &mut generator(settings.seed, 0));
        simulate(&file, &function, rows, sd, settings.seed)?;
        let at = Array2::from_shape_simple_fn((10_000, d), || uniform(rng));
        let ours = command.fit(&file, &[])?;
        let theirs = call
            .map(|call| peer.queue(call, at.view(), false).and_then(|()| peer.run()))
            .transpose()?
            .and_then(|mut answers| answers.pop());
        table.push(row(function.name, &ours, theirs.as_ref(), &at, &function.values(at.view()))?);
        if function.name == SCHWEFEL.name {
            for (curve, seconds) in curves.iter_mut().zip([Some(ours.seconds), theirs.map(|answer| answer.seconds)]) {
                curve.extend(seconds.map(|seconds| (rows as f64, seconds)));
            }
        }
        if rows >= 1_000_000 && function.name.starts_with(SCHWEFEL.name) {
            let [reading, summarising] = pass_times(&file, d)?;
            passes.push([
                d.to_string(),
                rows.to_string(),
                cell(reading),
                cell(summarising),
                cell(reading / summarising),
            ]);
        }
        eprintln!("measured {} at {rows} rows", function.name);
    }
    report.table(
        "benchmark-large",
        &format!("Our whole process against bam's fit alone. {}", machine()),
        Origin::Simulated,
        &table,
    )?;
    report.table(
        "benchmark-pass",
        "The summarising pass beside merely reading the file from the page cache.",
        Origin::Simulated,
        &passes,
    )?;
    let mut panel = Panel::new().log_x().log_y().x_label("rows n").y_label("seconds");
    for (i, ((rows, seconds), name)) in curves
        .iter()
        .zip(["hiernet, whole process", "bam, fit alone"])
        .enumerate()
        .filter(|(_, (curve, _))| !curve.0.is_empty())
    {
        panel =
            panel.line(rows, seconds, Style::series(i).label(name)).points(rows, seconds, Style::series(i).size(1.8));
    }
    report.figure(
        "time-against-rows",
        "Time against rows, for Schwefel's function.",
        Origin::Simulated,
        Figure::new([panel]).size(Size::SINGLE_COLUMN),
    );
    if settings.max_rows >= 100_000 { image(settings, report, &command, &mut peer) } else { Ok(()) }
}
