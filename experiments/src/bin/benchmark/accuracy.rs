//! Error, coverage and time on about 400 points, over many functions, designs and noise levels.

use super::peer::Peer;
use super::{Settings, cell, machine, timed};
use anyhow::Result;
use experiments::functions::{FRESH, Function, SUITE, coverage, generator, grid, noisy, normal, rmse, uniform};
use experiments::median;
use experiments::report::{Origin, Report};
use hiernet::ndarray::{Array1, Array2};
use hiernet::text::TextTable;
use hiernet::{Dataset, Multiscale};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 400;
pub const DESIGNS: [&str; 3] = ["even", "random", "clustered"];
/// The noise, as a fraction of the function's own standard deviation.
const NOISES: [f64; 2] = [0.1, 0.4];
/// mgcv's basis size in one, two and three dimensions.
const BASIS: [usize; 3] = [60, 120, 150];

/// Points to fit, and fresh points from the same distribution at which to score.
pub fn points(design: &str, dimension: usize, rng: &mut ChaCha8Rng) -> (Array2<f64>, Array2<f64>) {
    let clusters = Array2::from_shape_simple_fn((5, dimension), || 0.1 + 0.8 * uniform(rng));
    // Four rows in five lie in a cluster, folded back into the cube.
    let mut draw = || {
        Array2::from_shape_fn((ROWS, dimension), |(i, a)| match design {
            "clustered" if i >= ROWS / 5 => {
                1.0 - (1.0 - (clusters[[i % 5, a]] + 0.04 * dimension as f64 * normal(rng)).abs()).abs()
            }
            _ => uniform(rng),
        })
    };
    (if design == "even" { grid([ROWS, 20, 7][dimension - 1], dimension, 0.0, 1.0) } else { draw() }, draw())
}

/// One data set's results; mgcv's stay absent without R.
#[derive(Clone, Default)]
struct Score {
    error: f64,
    /// Confidence, prediction and simultaneous.
    covered: [f64; 3],
    seconds: f64,
    /// Its error, confidence coverage, prediction coverage and seconds.
    peer: Option<[f64; 4]>,
}

fn score_case(
    settings: &Settings,
    peer: &mut Peer,
    function: &Function,
    design: &str,
    noise: f64,
    stream: u64,
) -> Result<Vec<Score>> {
    let d = function.dimension;
    let sd = noise * function.values(grid([1000, 40, 15][d - 1], d, 0.0, 1.0).view()).std(0.0);
    let call = format!(
        "gam(y ~ s({}, k = {}), data = data, method = 'REML')",
        ["x1", "x2", "x3"][..d].join(", "),
        BASIS[d - 1]
    );
    let (mut scores, mut targets) = (Vec::new(), Vec::<(Array1<f64>, Array1<f64>)>::new());
    for repeat in 0..settings.repeats {
        let rng = &mut generator(settings.seed, 1000 * stream + repeat);
        let (x, at) = points(design, d, rng);
        let data = Dataset::new(&x, noisy(&function.values(x.view()), sd, rng))?;
        let truth = function.values(at.view());
        let fresh = noisy(&truth, sd, rng);
        let (fit, seconds) = timed(|| Multiscale::new().fit(&data));
        let model = fit?.into_model();
        let band = model.interval(&at, 0.95)?;
        let whole = coverage(&model.simultaneous_interval(&at, 0.95)?, &truth).floor();
        let covered = [coverage(&band, &truth), coverage(&model.prediction_interval(&at, 0.95)?, &fresh), whole];
        scores.push(Score { error: rmse(&band.mean, &truth), covered, seconds, peer: None });
        peer.write(&data)?;
        peer.queue(&call, at.view(), true)?;
        targets.push((truth, fresh));
    }
    for ((score, answer), (truth, fresh)) in scores.iter_mut().zip(peer.run()?).zip(&targets) {
        score.peer = Some([
            rmse(&answer.mean, truth),
            answer.coverage(truth, false),
            answer.coverage(fresh, true),
            answer.seconds,
        ]);
    }
    Ok(scores)
}

fn mean(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let values: Vec<f64> = values.into_iter().collect::<Option<_>>()?;
    Some(values.iter().sum::<f64>() / values.len() as f64)
}

/// Our RMSE over mgcv's in one case.
fn ratio(scores: &[Score]) -> Option<f64> {
    Some(mean(scores.iter().map(|score| Some(score.error)))? / mean(scores.iter().map(|score| Some(score.peer?[0])))?)
}

const COLUMNS: [&str; 10] = [
    "RMSE ratio",
    "worst ratio",
    "confidence",
    "prediction",
    "simultaneous",
    "worst simultaneous",
    "mgcv confidence",
    "mgcv prediction",
    "ms",
    "mgcv ms",
];

fn summarise(cases: &[Vec<Score>]) -> Vec<String> {
    let scores = cases.concat();
    let ratios: Option<Vec<f64>> = cases.iter().map(|case| ratio(case)).collect();
    let geometric = mean(cases.iter().map(|case| Some(ratio(case)?.ln()))).map(f64::exp);
    let ours = (0..3).map(|kind| mean(scores.iter().map(|score| Some(score.covered[kind]))));
    let whole = |case: &Vec<Score>| mean(case.iter().map(|score| Some(score.covered[2])));
    let worst = cases.iter().filter_map(whole).reduce(f64::min);
    let theirs = (1..3).map(|kind| mean(scores.iter().map(|score| Some(score.peer?[kind]))));
    let peer_times: Option<Vec<f64>> = scores.iter().map(|score| Some(1e3 * score.peer?[3])).collect();
    let times = [Some(median(scores.iter().map(|score| 1e3 * score.seconds).collect())), peer_times.map(median)];
    [geometric, ratios.map(|ratios| ratios.into_iter().fold(0.0, f64::max))]
        .into_iter()
        .chain(ours)
        .chain([worst])
        .chain(theirs)
        .chain(times)
        .map(cell)
        .collect()
}

/// Scores some functions, and reports them by case and by function. Their cases take the streams from `first_stream` on.
fn tabulate(
    settings: &Settings,
    report: &mut Report,
    functions: &[Function],
    first_stream: usize,
    (name, what): (&str, &str),
) -> Result<()> {
    let mut by_case = TextTable::new(["function", "design", "noise"].into_iter().chain(COLUMNS));
    let mut by_function = TextTable::new(["function", "d"].into_iter().chain(COLUMNS));
    let (mut peer, mut cases) = (Peer::new()?, Vec::new());
    for function in functions {
        let first = cases.len();
        for (design, noise) in DESIGNS.into_iter().flat_map(|design| NOISES.map(|noise| (design, noise))) {
            cases.push(score_case(settings, &mut peer, function, design, noise, (first_stream + cases.len()) as u64)?);
            by_case.push(
                [function.name.into(), design.into(), noise.to_string()]
                    .into_iter()
                    .chain(summarise(&cases[cases.len() - 1..])),
            );
        }
        eprintln!("measured {}", function.name);
        by_function
            .push([function.name.into(), function.dimension.to_string()].into_iter().chain(summarise(&cases[first..])));
    }
    by_function.push(["all".into(), String::new()].into_iter().chain(summarise(&cases)));
    by_function.highlight(functions.len());
    let caption = format!(
        "The multiscale method against gam{what}, {} data sets a case: RMSE ratios, coverage of 95% bands, median times. {}",
        settings.repeats,
        machine()
    );
    report.table(&format!("{name}-cases"), &caption, Origin::Simulated, &by_case)?;
    report.table(name, &caption, Origin::Simulated, &by_function)
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    report.section("benchmark-accuracy", "Benchmark: accuracy on 400 points");
    tabulate(settings, report, &SUITE, 0, ("benchmark-accuracy", ""))?;
    let fresh = ("benchmark-fresh", " on functions that played no part in calibrating the bands");
    tabulate(settings, report, &FRESH, SUITE.len() * DESIGNS.len() * NOISES.len(), fresh)
}
