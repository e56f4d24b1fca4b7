//! The long-run rate of a series: a straight line beside its cycles and steps, with all else that varies as noise.
//! docs/rates.md describes the method.
//!
//! Each round estimates the noise, and then tests terms and outliers under it just as `rounds` does under a kernel.

mod bend;
mod model;
mod seasons;

use super::cycles::Clock;
use super::given;
use super::link::headings;
use super::outliers::Deviations;
use super::regression::Regression;
use super::series::Surveyed;
use super::structure::{Structure, Working};
use super::survey::Survey;
use super::terms::{Entry, Stepwise};
use crate::estimate::wander::SeriesNoise;
use crate::fit::settings::{Find, Settings};
use crate::numeric::linalg;
use crate::process::response::Response;
use crate::process::space::Space;
use crate::process::term::Term;
use crate::process::wander::Wander;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use ndarray::{Array2, Axis};

/// The line takes two times and its noise eight. Each column of a term takes one more.
const LEAST_TIMES: usize = 10;
/// From this round on a new term needs twice the threshold, since borderline ones may come and go for ever.
const STRICT_ROUND: usize = 5;
/// In this one nothing is looked for.
const LAST_ROUND: usize = 12;

/// A series with its terms, its outliers and its noise.
pub(crate) struct Line<'a> {
    settings: &'a Settings,
    /// Sorted.
    data: Dataset,
    structure: Structure,
    noise: SeriesNoise,
    /// The frequency of the year, if its cycle is in whether or not the rows show it.
    seasons: Option<f64>,
    has_settled: bool,
}

impl<'a> Line<'a> {
    /// For a single x column. `year` is the length of one in that, if the column itself may not tell.
    pub fn fit(settings: &'a Settings, data: &Dataset, year: Option<f64>) -> Result<Self> {
        let data = data.select(&data.sorted_order());
        let distinct = data.x().column(0).to_vec().chunk_by(|a, b| a == b).count();
        let least = LEAST_TIMES + 2 * settings.periods.len() + settings.steps.len();
        ensure!(
            distinct >= least,
            Data,
            "a rate needs rows at {least} or more times to judge the noise about its line, and there are {distinct}; give a longer record"
        );
        given::check(settings, &data)?;
        let anchors = (settings.response == Response::Degrees).then(|| headings(settings, &data)).transpose()?;
        let structure = Structure { anchors, ..Structure::default() };
        let mut line = Self { settings, data, structure, noise: SeriesNoise::WHITE, seasons: None, has_settled: false };
        line.start(year, distinct - least)?;
        let mut entry = Entry::Tentative;
        for round in 0..=LAST_ROUND {
            line.noise = line.surveyed(&Wander::default())?.noise(&line.structure.trend, line.no_columns())?;
            if round == STRICT_ROUND {
                entry = Entry::Strict;
            }
            if round < LAST_ROUND && !line.revise(&mut entry)? {
                line.has_settled = true;
                break;
            }
        }
        Ok(line)
    }

    fn no_columns(&self) -> Array2<f64> {
        linalg::zeros(self.data.len() - self.structure.outliers.len(), 0)
    }

    fn surveyed(&self, wander: &Wander) -> Result<Surveyed> {
        Surveyed::new(&self.data, self.settings.response, &self.structure, wander)
    }

    fn stepwise<'s>(&self, survey: &'s Survey, entry: Entry) -> Result<Stepwise<'s>> {
        let clock = Clock::new(survey, 0, &self.data.layout().x[0]);
        Stepwise::new(survey, &self.structure, self.settings, clock, entry)
    }

    /// Puts in the terms that were given, and the seasons if there is `room` for their columns.
    fn start(&mut self, year: Option<f64>, room: usize) -> Result<()> {
        let Surveyed { survey, .. } = self.surveyed(&Wander::default())?;
        let mut stepwise = self.stepwise(&survey, Entry::Closed)?;
        // Harmonics wait until the noise is known.
        let given = stepwise.given(self.settings);
        if !given.is_empty() {
            stepwise.regression.extend(given)?;
        }
        let cycle = stepwise.clock.and_then(|clock| {
            let frequency = year.map(f64::recip).or(clock.calendar.map(|frequencies| frequencies[0]))?;
            seasons::cycle(&stepwise.regression, clock, frequency)
        });
        if let Some(cycle) = cycle.filter(|cycle| cycle.len() <= room) {
            self.seasons = Some(cycle.frequency);
            stepwise.regression.extend(vec![Term::Cycle(cycle)])?;
        }
        self.structure.trend = stepwise.regression.trend();
        Ok(())
    }

    /// Revises the terms, or else the outliers, and says whether the noise must be estimated again.
    fn revise(&mut self, entry: &mut Entry) -> Result<bool> {
        let surveyed = self.surveyed(&self.noise.wander)?;
        let (survey, columns) = (&surveyed.survey, self.structure.trend.terms.len());
        let open = if survey.is_searchable() { *entry } else { Entry::Closed };
        let mut stepwise = self.stepwise(survey, open)?.with_steps(&self.structure, self.settings);
        let has_dropped_terms = stepwise.eliminate()?;
        // Once a term has failed under the noise that was estimated with it, no more are tried on a promise.
        if has_dropped_terms && *entry == Entry::Tentative {
            *entry = Entry::Significant;
        }
        let entered = stepwise.select(if has_dropped_terms { Entry::Closed } else { open }, surveyed.edf())?;
        let (regression, refuted) = (stepwise.regression, stepwise.steps.map(|steps| steps.refuted));
        // Few rows with no noise take harmonics until none are left from which to judge the noise.
        if regression.terms.len() > columns.max(survey.rows.len().saturating_sub(LEAST_TIMES)) {
            return Ok(false);
        }
        (self.structure.trend, self.structure.refuted) = (regression.trend(), refuted.unwrap_or_default());
        if has_dropped_terms || entered.any() || regression.terms.len() > columns {
            return Ok(true);
        }
        let is_screened = open != Entry::Closed && self.settings.finds(Find::Outliers);
        let outliers = if is_screened { self.outliers(&regression, &surveyed.working) } else { Vec::new() };
        self.structure.outliers.extend(&outliers);
        self.structure.outliers.sort_unstable();
        Ok(!outliers.is_empty())
    }

    /// The outliers among the rows that are still in.
    fn outliers(&self, regression: &Regression, working: &Working) -> Vec<usize> {
        let (survey, information) = (regression.survey, regression.row_information());
        let (rows, observed) = (&survey.rows, self.data.y().select(Axis(0), &working.inliers));
        let deviations = Deviations {
            x: rows.x.view(),
            observed: observed.view(),
            y: &rows.y - &regression.trend().at(rows.x.view(), None),
            residuals: &regression.scores / &information,
            scaled: &regression.scores / information.sqrt(),
            noise: rows.noise.clone(),
            shares: (information * &rows.noise).clamp(0.0, 1.0),
        };
        let found = deviations.outliers(&[], &self.space(), survey.threshold(), survey.least_variance().sqrt());
        found.into_iter().map(|row| working.inliers[row]).collect()
    }

    /// The space in which the record has a length of 1.
    fn space(&self) -> Space {
        let times = self.data.x().index_axis_move(Axis(1), 0);
        Space::upright(vec![(times[times.len() - 1] - times[0]).recip()])
    }
}
