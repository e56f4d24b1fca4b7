//! Every cell of the Greenland grid, with three years cut out, beside the usual fit and a loop over mgcv's `gam`.

use super::peer::Peer;
use super::{Settings, cell, least_squares, machine, timed};
use anyhow::{Context, Result};
use experiments::download::GREENLAND_GRID;
use experiments::ice::grids::year;
use experiments::report::{Origin, Report};
use hiernet::ndarray::{Array1, Array2};
use hiernet::text::TextTable;
use hiernet::{Cells, Cube, Dataset, Interval, Multiscale, Reader};

const ORIGIN: Origin = Origin::Real("TU Dresden's Greenland gravimetric mass balance v4.1 (M. Horwath)");
const CUT_YEARS: [f64; 3] = [2005.0, 2009.0, 2013.0];
/// A smooth of time, which must follow seasons that differ from year to year, and a yearly cycle.
const GAM: &str =
    "gam(y ~ s(x1, k = 40) + s(x2, bs = 'cc', k = 12), knots = list(x2 = c(0, 1)), data = data, method = 'REML')";

fn is_cut(days: f64) -> bool {
    CUT_YEARS.contains(&year(days).floor())
}

/// The field's usual fit, a line with yearly and half-yearly terms.
fn usual(train: &Dataset, test: &Dataset) -> Array1<f64> {
    let years: Array1<f64> = train.x().iter().chain(test.x()).map(|&days| year(days) - 2000.0).collect();
    let mut columns = least_squares::level_and_seasons(&years);
    columns.push(years);
    least_squares::fit(columns, train.y()).0.slice_move(hiernet::ndarray::s![train.len()..])
}

/// The held-out errors of a method, and for each whether its prediction interval holds the value.
#[derive(Default)]
struct Score {
    errors: Vec<f64>,
    held: Vec<f64>,
    seconds: Option<f64>,
}

impl Score {
    fn rmse(&self) -> f64 {
        (self.errors.iter().map(|error| error * error).sum::<f64>() / self.errors.len() as f64).sqrt()
    }
}

fn ours(cube: &Cube, cells: &[usize], tests: &[Dataset]) -> Result<Score> {
    let (train, wanted) =
        (cube.filter(|days| !is_cut(days)), Cells::new().fill_gaps(true).interval(Interval::Prediction));
    let (fits, seconds) = timed(|| Multiscale::new().cells(&train, &wanted));
    let (grid, mut score) = (fits?.grid, Score { seconds: Some(seconds), ..Score::default() });
    let by_epoch =
        |name: &str| anyhow::Ok(grid.variable(name)?.values.to_shape((cube.times().len(), cube.cells()))?.into_owned());
    let (mean, lower, upper) = (by_epoch("mean")?, by_epoch("lower")?, by_epoch("upper")?);
    for (&cell, test) in cells.iter().zip(tests) {
        for (days, y) in test.x().iter().zip(test.y()) {
            let at = [cube.times().iter().position(|time| time == days).context("an epoch is lost")?, cell];
            score.errors.push(mean[at] - y);
            score.held.push(f64::from((lower[at]..=upper[at]).contains(y)));
        }
    }
    Ok(score)
}

fn mgcv(trains: &[Dataset], tests: &[Dataset]) -> Result<Option<Score>> {
    let with_season = |data: &Dataset| {
        Array2::from_shape_fn((data.len(), 2), |(i, a)| year(data.x()[[i, 0]]) % [f64::INFINITY, 1.0][a])
    };
    let (mut peer, mut score) = (Peer::new()?, Score::default());
    for (train, test) in trains.iter().zip(tests) {
        peer.write(&Dataset::new(with_season(train), train.y())?)?;
        peer.queue(GAM, with_season(test).view(), true)?;
    }
    for (answer, test) in peer.run()?.into_iter().zip(tests) {
        score.errors.extend(&answer.mean - &test.y());
        score.held.extend(vec![answer.coverage(&test.y().to_owned(), true); test.len()]);
        *score.seconds.get_or_insert(0.0) += answer.seconds;
    }
    Ok(score.seconds.is_some().then_some(score))
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    let folder = settings.data.as_ref().context("the cells are real data; name their folder with --data")?;
    let cube = Reader::new().y(["dm"]).cube(folder.join(GREENLAND_GRID.path))?;
    report.section("benchmark-cells", "Benchmark: every cell of Greenland");
    let cells: Vec<usize> = (0..cube.cells()).filter(|&cell| !cube.is_masked(cell)).collect();
    let part = |cut: bool| {
        cells
            .iter()
            .map(|&cell| cube.series(cell)?.filter(|x, _| is_cut(x[0]) == cut))
            .collect::<hiernet::Result<Vec<_>>>()
    };
    let (trains, tests) = (part(false)?, part(true)?);
    let errors = trains.iter().zip(&tests).flat_map(|(train, test)| usual(train, test) - test.y()).collect();
    let (line, ours, peer) =
        (Score { errors, ..Score::default() }, ours(&cube, &cells, &tests)?, mgcv(&trains, &tests)?);

    let mut table = TextTable::new(["method", "RMSE", "over the usual fit's", "coverage", "seconds", "over ours"]);
    for (name, score) in [
        ("hiernet cells", Some(&ours)),
        ("line, yearly and half-yearly", Some(&line)),
        ("a loop over gam", peer.as_ref()),
    ] {
        let Some(score) = score else { continue };
        let coverage = Array1::from(score.held.clone()).mean();
        let slower = score.seconds.zip(ours.seconds).map(|(theirs, ours)| theirs / ours);
        table.push([
            name.into(),
            cell(score.rmse()),
            cell(score.rmse() / line.rmse()),
            cell(coverage),
            cell(score.seconds),
            cell(slower),
        ]);
    }
    let caption = format!(
        "{} cells with 2005, 2009 and 2013 held out, in kg/m², with 95% prediction intervals. Our time includes the intervals and the maps, and gam's is of its fits alone. {}",
        cells.len(),
        machine()
    );
    report.table("benchmark-cells", &caption, ORIGIN, &table)
}
