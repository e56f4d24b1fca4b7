//! The rise and fall of the ice over a subglacial lake, from heights along a satellite's tracks.

mod survey;

pub use survey::Survey;

use crate::functions::{coverage, rmse};
use crate::report::{Origin, Report};
use crate::{Options, median};
use anyhow::Result;
use hiernet::figure::{Colour, ColourScale, Colours, Dash, Field, Figure, Panel, Size, Style};
use hiernet::ndarray::{Array1, Array2, ArrayView2};
use hiernet::text::TextTable;
use hiernet::{Model, Multiscale, Outline, Part, Query};
use std::collections::BTreeSet;

/// The series is taken over the centres of cells of this size that hold rows, and the maps are drawn at the second, in metres.
const CELL: (f64, f64) = (1000.0, 200.0);
const METRES_PER_KM: f64 = 1000.0;

fn cell_of(x: f64, y: f64) -> [i64; 2] {
    [x, y].map(|metres| (metres / CELL.0).floor() as i64)
}

fn occupied(x: ArrayView2<f64>) -> BTreeSet<[i64; 2]> {
    x.rows().into_iter().map(|point| cell_of(point[0], point[1])).collect()
}

/// The mean change in the lake less that around it, beside the survey's own series. Both are centred.
pub struct Series {
    pub mean: Array1<f64>,
    /// That of the change since the middle epoch. It takes the lake's error and that around it as independent.
    pub std_error: Array1<f64>,
    pub reference: Array1<f64>,
}

impl Series {
    pub fn new(model: &Model, survey: &Survey) -> Result<Self> {
        let (cells, epochs) = (Vec::from_iter(occupied(survey.train.x())), &survey.epochs);
        let value = |(i, a): (usize, usize)| {
            if a < 2 { (cells[i % cells.len()][a] as f64 + 0.5) * CELL.0 } else { epochs[i / cells.len()] }
        };
        let (points, change) =
            (Array2::from_shape_fn((cells.len() * epochs.len(), 3), value), model.since(epochs[epochs.len() / 2])?);
        let inside = change.each(model.within(&points, &survey.lake)?, 2, &Query::new())?;
        let outside = change.each(model.outside(&points, &survey.lake)?, 2, &Query::new())?;
        let pairs = || inside.iter().zip(&outside).map(|(inside, outside)| (inside.1, outside.1));
        let centred = |series: Array1<f64>| &series - series.mean().unwrap_or_default();
        Ok(Self {
            mean: centred(pairs().map(|(inside, outside)| inside.mean - outside.mean).collect()),
            std_error: pairs().map(|(inside, outside)| inside.std_error.hypot(outside.std_error)).collect(),
            reference: centred(survey.anomaly.clone()),
        })
    }

    pub fn distance(&self) -> f64 {
        rmse(&self.mean, &self.reference)
    }

    /// The part of the reference's rise and fall that is recovered.
    pub fn slope(&self) -> f64 {
        self.mean.dot(&self.reference) / self.reference.dot(&self.reference)
    }

    /// The positions of the two epochs between which the lake falls most, and then of those between which it rises most.
    fn swings(&self) -> [(usize, usize); 2] {
        let pairs = || (0..self.mean.len()).flat_map(|to| (0..=to).map(move |from| (from, to)));
        let rise = |(from, to): &(usize, usize)| self.mean[*to] - self.mean[*from];
        [-1.0, 1.0].map(|sign| pairs().max_by(|a, b| (sign * rise(a)).total_cmp(&(sign * rise(b)))).unwrap_or_default())
    }
}

/// A model at one time, where there are rows, and by how much twice its error exceeds its size.
fn at_time(model: &Model, survey: &Survey, year: f64) -> Result<[Field; 2]> {
    let (bounds, seen) = (&model.summary().bounds, occupied(survey.train.x()));
    let points = model.region(&[bounds[0], bounds[1], (year, year)], &[CELL.1])?;
    let along_y = points.column(0).iter().take_while(|&&x| x == points[[0, 0]]).count();
    let [x, y] = [bounds[0], bounds[1]].map(|(low, high)| (low / METRES_PER_KM, high / METRES_PER_KM));
    let field = |values: &Array1<f64>| {
        let value = |row: usize| {
            if seen.contains(&cell_of(points[[row, 0]], points[[row, 1]])) { values[row] } else { f64::NAN }
        };
        Field::new(x, y, Array2::from_shape_fn((points.nrows() / along_y, along_y), |(i, j)| value(i * along_y + j)))
    };
    let band = model.interval(&points, 0.95)?;
    Ok([field(&band.mean), field(&(2.0 * &band.std_error - band.mean.abs()))])
}

fn maps(model: &Model, survey: &Survey, series: &Series) -> Result<Figure> {
    let blank = Panel::new().equal_units().x_label("x (km)").y_label("y (km)");
    let [surface, _] = at_time(&model.part([Part::Static])?, survey, survey.epochs[0])?;
    let mut panels = vec![blank.clone().title("static surface").heat(surface, ColourScale::new("height (m)"))];
    let swings = series.swings().map(|(from, to)| (survey.epochs[from], survey.epochs[to]));
    for (name, (from, to)) in ["fall", "rise"].into_iter().zip(swings) {
        let [change, doubt] = at_time(&model.since(from)?, survey, to)?;
        let panel = blank.clone().heat(change, ColourScale::new("change (m)").colours(Colours::RedBlue));
        let hatching = Style::new(Colour::GREY).label("within twice its error of zero");
        panels.push(panel.hatch(doubt, hatching).title(format!("{name}, {from:.1} to {to:.1}")));
    }
    let in_km = |&(x, y): &(f64, f64)| (x / METRES_PER_KM, y / METRES_PER_KM);
    let shore = Outline::new(Outline::from(&survey.lake).lines().iter().map(|line| line.iter().map(in_km).collect()));
    let with_shore =
        |panel: Panel| panel.outline(&shore, Style::new(Colour::BLACK).size(0.7).label("the lake's shore"));
    Ok(Figure::new(panels).map_panels(with_shore).share_colours().font_size(7.0))
}

pub fn study(options: &Options, report: &mut Report) -> Result<()> {
    report.section("altimetry", "The ice over a subglacial lake");
    let survey = Survey::new(options)?;
    let (origin, reference) = (survey.origin, if survey.origin == Origin::Simulated { "true" } else { "published" });
    let model = Multiscale::new().fit(&survey.train)?.into_model();
    let (series, held_out) = (Series::new(&model, &survey)?, model.prediction_interval(survey.test.x(), 0.95)?);
    let truth = survey.test.y().to_owned();
    let (error, covered) = (median((&held_out.mean - &truth).abs().to_vec()), coverage(&held_out, &truth));

    let header = [
        "rows fitted",
        &format!("RMS from the {reference} series (m)"),
        "slope on it",
        "median held-out error (m)",
        "coverage of 95% prediction intervals",
    ];
    let mut table = TextTable::new(header);
    table.push(
        [survey.train.len().to_string()]
            .into_iter()
            .chain([series.distance(), series.slope(), error, covered].map(|figure| format!("{figure:.3}"))),
    );
    report.table(
        "altimetry",
        "The multiscale method with its default settings. Every fifth pass is held out.",
        origin,
        &table,
    )?;
    let verdict = format!(
        "The lake's series lies {:.2} m (RMS) from the {reference} one, and recovers {:.0}% of its rise and fall.",
        series.distance(),
        100.0 * series.slope()
    );
    report.verdict(origin, &verdict)?;
    let findings = model.summary().facts().into_iter().filter(|fact| fact.0 == "found").map(|fact| fact.1);
    report.verdict(origin, &format!("The fit finds {}.", findings.collect::<Vec<_>>().join("; ")))?;

    report.figure(
        "altimetry-maps",
        "The fixed surface, and the change over the lake's greatest fall and rise.",
        origin,
        maps(&model, &survey, &series)?,
    );
    let (epochs, reach) = (&survey.epochs, 1.96 * &series.std_error);
    let panel = Panel::new()
        .x_label("year")
        .y_label("height anomaly (m)")
        .band(
            epochs,
            &series.mean - &reach,
            &series.mean + &reach,
            Style::new(Colour::GREY).opacity(0.4).label("95% band"),
        )
        .line(epochs, &series.mean, Style::series(0).label("hiernet"))
        .line(epochs, &series.reference, Style::series(1).dash(Dash::Dashed).label(reference));
    let caption =
        "The mean height in the lake less that around it. The band is that of the change since the middle epoch.";
    report.figure("altimetry-series", caption, origin, Figure::new([panel]).size(Size::mm(120.0, 70.0)));
    Ok(())
}
