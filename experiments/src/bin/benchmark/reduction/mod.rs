//! The league's sets reduced to a few percent of their rows, beside simpler ways to thin them.

mod rivals;

use super::sets::{self, ORIGIN, Set};
use super::{Settings, cell, machine, timed};
use anyhow::{Context, Result};
use experiments::report::Report;
use hiernet::figure::{Chart, Colour, Dash, Figure, Panel, Size, Style};
use hiernet::ndarray::Array1;
use hiernet::text::{TextTable, significant};
use hiernet::{Dataset, Model, Multiscale, Reader};
use rivals::StandardPaper;

const PERCENTS: [usize; 3] = [1, 3, 10];
const METHODS: [&str; 5] = ["by information", "by position", "random subsample", "block means", "paper's method"];
/// Sets in up to two x columns with at least this many rows make the headline and the figure.
const LARGE: usize = 3000;
/// The set whose kept points are drawn.
const SHOWN: &str = "satellite";

/// One set at one size.
struct Trial {
    percent: usize,
    points: usize,
    /// The held-out RMSE of each of the [`METHODS`] that can run.
    held_out: [Option<f64>; 5],
    /// The RMS change from the full fit over the training rows, by information and by position.
    change: [f64; 2],
    /// The points that reach by information the change that `points` do by position.
    matching: usize,
    coverage: f64,
    bytes: usize,
    seconds: f64,
}

/// A set with its full fit.
struct Subject {
    set: Set,
    train: Dataset,
    test: Dataset,
    fitted: Array1<f64>,
    held_out: f64,
    seconds: f64,
    paper: Option<StandardPaper>,
}

fn rms(errors: Array1<f64>) -> f64 {
    errors.pow2().mean().unwrap_or_default().sqrt()
}

impl Subject {
    fn new(set: Set) -> Result<Self> {
        let (train, test) = (Reader::new().dataset(&set.train)?, Reader::new().dataset(&set.test)?);
        let (full, seconds) = timed(|| Multiscale::new().tolerance(0.0).fit(&train));
        let full = full?.into_model();
        let (fitted, held_out) = (full.predict(train.x())?, rms(full.predict(test.x())? - test.y()));
        Ok(Self { paper: StandardPaper::fit(&train)?, set, train, test, fitted, held_out, seconds })
    }

    fn fit(&self, method: Multiscale) -> Result<Model> {
        Ok(method.fit(&self.train)?.into_model())
    }

    fn held_out(&self, model: &Model) -> Option<f64> {
        Some(rms(model.predict(self.test.x()).ok()? - self.test.y()))
    }

    fn trial(&self, percent: usize, points: usize, seed: u64) -> Result<(Trial, Model)> {
        let (informed, seconds) = timed(|| self.fit(Multiscale::new().max_centres(points)));
        let (informed, even) = (informed?, self.fit(Multiscale::new().max_centres(points).even_centres(true))?);
        let change = |model: &Model| anyhow::Ok(rms(model.predict(self.train.x())? - &self.fitted));
        let change = [change(&informed)?, change(&even)?];
        let refitted = |few: Result<Dataset>| self.held_out(Multiscale::new().fit(&few.ok()?).ok()?.model());
        let paper = self.paper.as_ref().map(|paper| paper.errors(points, &self.test)).transpose()?;
        let held_out = [
            self.held_out(&informed),
            self.held_out(&even),
            refitted(rivals::subsample(&self.train, points, seed)),
            refitted(rivals::block_means(&self.train, points)),
            paper.flatten().map(rms),
        ];
        let band = informed.prediction_interval(self.test.x(), 0.95)?;
        let held = (0..self.test.len()).filter(|&i| (band.lower[i]..=band.upper[i]).contains(&self.test.y()[i]));
        let trial = Trial {
            percent,
            points: informed.summary().centres,
            held_out,
            change,
            matching: self.fit(Multiscale::new().max_error(change[1]))?.summary().centres,
            coverage: held.count() as f64 / self.test.len() as f64,
            bytes: informed.file_sizes_as("model.json").0,
            seconds,
        };
        Ok((trial, informed))
    }

    fn row(&self, trial: &Trial) -> Vec<String> {
        let error = |error: Option<f64>| error.map(|error| significant(error, 4)).unwrap_or_default();
        let mut row = vec![self.set.name.clone(), trial.percent.to_string(), trial.points.to_string()];
        row.extend([Some(self.held_out)].into_iter().chain(trial.held_out).map(error));
        row.extend(trial.change.map(cell));
        row.push(trial.matching.to_string());
        row.extend([trial.coverage, trial.bytes as f64 / self.set.bytes, trial.seconds / self.seconds].map(cell));
        row
    }

    fn panel(&self, trials: &[Trial]) -> Panel {
        let points: Vec<f64> = trials.iter().map(|trial| trial.points as f64).collect();
        let mut panel = Panel::new().title(&self.set.name).log_x().x_label("points kept").y_label("held-out RMSE");
        for (method, name) in METHODS.into_iter().enumerate() {
            let errors: Vec<f64> = trials.iter().map(|trial| trial.held_out[method].unwrap_or(f64::NAN)).collect();
            if errors.iter().any(|error| error.is_finite()) {
                panel = panel.line(&points, &errors, Style::series(method).dash(Dash::series(method)).label(name));
                panel = panel.points(&points, &errors, Style::series(method).size(1.5));
            }
        }
        panel.rule(self.held_out, Style::new(Colour::GREY).label("full fit"))
    }
}

fn header() -> Vec<&'static str> {
    let rest = ["change", "change by position", "points to match position", "coverage", "model / CSV", "time / fit"];
    ["set", "% of rows", "points", "full fit"].into_iter().chain(METHODS).chain(rest).collect()
}

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    let folder = settings.data.as_ref().context("the reduction runs on real data; name their folder with --data")?;
    report.section("benchmark-reduction", "Benchmark: reduction");
    let (mut table, mut panels, mut savings) = (TextTable::new(header()), Vec::new(), Vec::new());
    for set in sets::find(folder, &settings.sets)? {
        let (subject, mut trials) = (Subject::new(set)?, Vec::new());
        for percent in PERCENTS {
            let points = subject.train.len() * percent / 100;
            if points < subject.train.dimension() + 3 {
                continue;
            }
            let (trial, model) = subject.trial(percent, points, settings.seed)?;
            if subject.set.name == SHOWN && percent == PERCENTS[0] {
                let caption = "The satellite image on 1% of its pixels: what fewer would cost, and where they lie.";
                report.figure("reduction-satellite", caption, ORIGIN, Figure::of(&model, None, Chart::Reduction)?);
            }
            table.push(subject.row(&trial));
            trials.push(trial);
        }
        if subject.train.len() >= LARGE && subject.train.dimension() <= 2 {
            panels.push(subject.panel(&trials));
            let logs = trials.iter().map(|trial| (trial.matching as f64 / trial.points as f64).ln());
            savings.push(format!("{:.2} on {}", (logs.sum::<f64>() / trials.len() as f64).exp(), subject.set.name));
        }
        eprintln!("measured {}", subject.set.name);
    }
    let caption = format!(
        "Held-out RMSE with few points, by each method. The change is the RMS difference from the full fit over the training rows, and coverage is that of 95% prediction intervals. {}",
        machine()
    );
    report.table("benchmark-reduction", &caption, ORIGIN, &table)?;
    if panels.is_empty() {
        return Ok(());
    }
    let height = 20.0 + 48.0 * panels.len().div_ceil(3) as f64;
    let figure = Figure::new(panels).columns(3).size(Size::mm(183.0, height));
    report.figure("reduction", "Held-out error against the points kept.", ORIGIN, figure);
    let savings = savings.join(", ");
    report.verdict(ORIGIN, &format!("To come as near to the full fit as points chosen by position, those chosen by information need this fraction of their number, as a geometric mean: {savings}."))
}
