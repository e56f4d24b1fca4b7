//! Fitting rows in memory, round by round, until their structure stands.

use super::assemble::Findings;
use super::revise::{Revision, Round, time_axis};
use super::structure::{Structure, Working};
use super::terms::Ambition;
use crate::error::ensure;
use crate::multiscale::grow;
use crate::multiscale::job::Job;
use crate::multiscale::rough::Rough;
use crate::multiscale::stage::Start;
use crate::multiscale::start::{correlation, with_job};
use crate::multiscale::{Multiscale, Noise, road};
use crate::numeric::stats::range;
use crate::{Dataset, Fit, Response, Result, Weighting};

/// The search stops after this many rounds that looked. Counts need some more to settle.
const MOST_LOOKS: usize = 10;
const MOST_ROUNDS: usize = 30;
/// A round of the dense solver on this many centres is dear enough to be started from the last.
const DEAR_CENTRES: usize = 200;
/// An estimated AR(1) correlation is replaced if it changes by more than this, but only so often.
const NEW_CORRELATION: f64 = 0.03;
const MOST_CORRELATIONS: usize = 3;

/// Refuses given terms that the data cannot hold.
fn check(settings: &Multiscale, data: &Dataset) -> Result<()> {
    ensure!(
        settings.response != Response::Counts || data.layout().weighting == Weighting::Equal,
        Setting,
        "counts set their own scatter, so they take no sigma or weights; drop those"
    );
    let columns = 2 * settings.periods.len() + settings.steps.len();
    if columns == 0 {
        return Ok(());
    }
    let axis = time_axis(data);
    ensure!(
        axis.is_some(),
        Setting,
        "periods and steps run along a single x column or one of dates; choose one x column"
    );
    let (column, times) =
        (&data.layout().x[axis.unwrap_or(0)], data.x().index_axis_move(ndarray::Axis(1), axis.unwrap_or(0)));
    let (first, last) = range(times.iter().copied());
    let mut rows_before = Vec::new();
    for &place in &settings.steps {
        let before = times.iter().filter(|&&time| time < place).count();
        let [place, first, last] = [place, first, last].map(|x| column.format(x));
        ensure!(
            before > 0 && before < data.len(),
            Data,
            "the step at {place} has no rows on one side; give a place from {first} to {last}"
        );
        ensure!(
            !rows_before.contains(&before),
            Data,
            "no row lies between the step at {place} and another; give one of them"
        );
        rows_before.push(before);
    }
    for (i, &period) in settings.periods.iter().enumerate() {
        ensure!(!settings.periods[..i].contains(&period), Setting, "the period {period} is given twice; give it once");
        let turn = |time: &f64| (std::f64::consts::TAU * (time - first) / period).cos();
        ensure!(
            times.iter().any(|time| turn(time) < 0.9) && (last - first) / period < 1e9,
            Data,
            "the rows do not trace a cycle of period {period}: they see too little of it, or always one phase; give the period in the unit of '{}', which is days for dates",
            column.name()
        );
    }
    let least = columns + data.dimension() + 3;
    ensure!(
        data.len() >= least,
        Data,
        "{} rows are too few for these periods and steps; give at least {least}",
        data.len()
    );
    Ok(())
}

enum Outcome {
    Again(Structure),
    Done(Fit, Findings),
}

/// A search in progress.
pub(super) struct Search<'a> {
    settings: &'a Multiscale,
    /// Sorted, so that the order of the rows has no effect.
    pub data: Dataset,
    rounds: usize,
    looks: usize,
    correlations: usize,
    /// How many terms the last round put on trial. Once all of them fail, no more are tried.
    on_trial: usize,
    ambition: Ambition,
    resume: Option<grow::Round>,
}

impl<'a> Search<'a> {
    pub fn new(settings: &'a Multiscale, data: &Dataset) -> Result<Self> {
        check(settings, data)?;
        let data = data.select(&data.sorted_order());
        Ok(Self {
            settings,
            data,
            rounds: 0,
            looks: 0,
            correlations: 0,
            on_trial: 0,
            ambition: Ambition::Explore,
            resume: None,
        })
    }

    pub fn working(&self, structure: &Structure) -> Working {
        Working::new(&self.data, self.settings.response, structure)
    }

    /// One round's revision, with the search's own books kept.
    pub fn revise(&mut self, structure: &Structure, working: &Working, job: &Job, rough: &Rough) -> Result<Revision> {
        self.settings.observer.tell("searching", self.rounds + 1, 0);
        let ambition = if self.looks < MOST_LOOKS { self.ambition } else { Ambition::Keep };
        let mut revision = Round { data: &self.data, structure, working, job, rough }.revise(ambition)?;
        let has_failed = self.on_trial > 0 && revision.turnover.dropped >= self.on_trial;
        if has_failed {
            self.ambition = Ambition::Add;
        }
        self.on_trial = revision.turnover.on_trial;
        self.rounds += 1;
        self.looks += usize::from(revision.has_looked);
        // A search that is cut short still gets the rounds that drop what was only on trial.
        if self.rounds >= MOST_ROUNDS
            || (ambition == Ambition::Keep && revision.turnover.dropped == 0 && structure.log_means.is_none())
        {
            revision.next = None;
        }
        Ok(revision)
    }

    /// With AR(1) noise to estimate, the structure with the correlation of its working rows, if that has changed.
    fn recorrelated(&mut self, structure: &Structure, working: &Working) -> Result<Option<Structure>> {
        if self.settings.noise != Noise::Ar1 || self.correlations >= MOST_CORRELATIONS || self.rounds == 1 {
            return Ok(None);
        }
        self.correlations += 1;
        let correlation = correlation(self.settings, &working.fitted)?;
        let change = correlation.rho().zip(structure.correlation.rho()).map_or(0.0, |(new, old)| (new - old).abs());
        Ok((change > NEW_CORRELATION).then(|| Structure { correlation, ..structure.clone() }))
    }

    fn round(&mut self, structure: &Structure) -> Result<Outcome> {
        let (settings, working) = (self.settings, self.working(structure));
        with_job(settings, &working.fitted, structure.correlation, |job| {
            let job = job.in_space(structure.grain.as_ref().map(|grain| &grain.space));
            // A search that has come back to no structure ends with the very fit that it began with.
            let resume = self.resume.take().filter(|_| !structure.is_plain() || structure.log_means.is_some());
            let rough = road::begin(&job, resume.unwrap_or_else(|| grow::Round::first(&job)))?;
            let Revision { next, survey, .. } = self.revise(structure, &working, &job, &rough)?;
            let next = if next.is_none() { self.recorrelated(structure, &working)? } else { next };
            if let Some(next) = next {
                self.resume = resumption(&job, &rough).filter(|_| next.grain.is_none());
                return Ok(Outcome::Again(next));
            }
            let findings = Findings::new(&self.data, settings.response, structure, &survey)?;
            drop(survey);
            Ok(Outcome::Done(road::complete(job, rough)?, findings))
        })
    }

    /// The fit to the working rows of the final structure, and what has to be added to it.
    pub fn run(&mut self, mut structure: Structure) -> Result<(Fit, Findings)> {
        loop {
            match self.round(&structure)? {
                Outcome::Again(next) => structure = next,
                Outcome::Done(fit, findings) => return Ok((fit, findings)),
            }
        }
    }
}

/// The round from which the next fit starts, if starting afresh would be dear.
fn resumption(job: &Job, rough: &Rough) -> Option<grow::Round> {
    let centres = rough.centres()?.nrows();
    let needed = grow::with_margin(grow::centres_for(rough.estimate().edf, job.dimension()));
    (centres >= DEAR_CENTRES)
        .then(|| grow::Round { centres: needed.min(centres), start: Start::from_estimate(rough.estimate()) })
}

/// The fit to rows in memory, with whatever structure is wanted and found.
pub(in crate::multiscale) fn fit(settings: &Multiscale, data: &Dataset) -> Result<Fit> {
    let mut search = Search::new(settings, data)?;
    let correlation = correlation(settings, &search.working(&Structure::default()).fitted)?;
    let (fit, findings) = search.run(Structure { correlation, ..Structure::default() })?;
    let model = findings.complete_for(fit.model, &search.data)?;
    Ok(Fit { model, data: Some(data.clone()) })
}
