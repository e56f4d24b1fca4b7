//! Fitting rows in memory, round by round, until their structure stands.

use super::assemble::Findings;
use super::given::check;
use super::revise::{Revision, Round};
use super::structure::{Structure, Working};
use super::terms::Ambition;
use crate::model::Fit;
use crate::multiscale::job::Job;
use crate::multiscale::rough::Rough;
use crate::multiscale::start::{correlation, with_job};
use crate::multiscale::{Multiscale, Noise, road};
use crate::process::noise::Correlation;
use hiernet_data::bounds::range;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;

/// After this many rounds that looked, borderline cases are left as they are, since they may come and go for ever.
const OPEN_LOOKS: usize = 4;
/// The search stops after this many rounds that looked. Counts need some more to settle.
const MOST_LOOKS: usize = 10;
const MOST_ROUNDS: usize = 30;
/// An estimated AR(1) correlation is replaced if it changes by more than this, but only so often.
const NEW_CORRELATION: f64 = 0.03;
const MOST_CORRELATIONS: usize = 3;

enum Outcome {
    Again(Box<Structure>),
    Done(Box<(Fit, Findings)>),
}

/// Terms that fell short of the threshold, and are in to see what a refit makes of them.
struct Trial {
    before: Structure,
    /// The score of the rough fit to that, if the dense solver made it. Those of the other do not compare.
    score: Option<f64>,
}

impl Trial {
    /// Whether the terms that are left earn their place. A kernel that was estimated without a term's part of y
    /// flatters it, so the whole score must have fallen too, by the threshold for each.
    fn has_passed(&self, now: &Structure, score: Option<f64>, threshold: f64) -> bool {
        let terms = now.trend.terms.0.len().saturating_sub(self.before.trend.terms.0.len());
        let is_alike = now.outliers == self.before.outliers
            && now.noise.is_even()
            && self.before.noise.is_even()
            && now.log_means.is_none();
        let gain = self.score.zip(score).filter(|_| is_alike).map(|(before, after)| before - after);
        terms > 0 && gain.is_none_or(|gain| gain > terms as f64 * threshold)
    }
}

/// A search in progress.
pub(super) struct Search<'a> {
    settings: &'a Multiscale,
    /// Sorted, so that the order of the rows has no effect.
    pub data: Dataset,
    rounds: usize,
    looks: usize,
    correlations: usize,
    /// Once a trial fails, no more terms are tried.
    trial: Option<Trial>,
    ambition: Ambition,
    /// The fit with no structure at all, and the last other one.
    plain: Option<(Correlation, Rough)>,
    earlier: Option<Rough>,
    /// Whether the next fit can start from the last.
    resumes: bool,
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
            trial: None,
            ambition: Ambition::Explore,
            plain: None,
            earlier: None,
            resumes: false,
        })
    }

    /// For a search that starts from the structure of a sample of its rows, and so needs few rounds.
    pub fn nearly_done(self) -> Self {
        Self { looks: OPEN_LOOKS - 1, ambition: Ambition::Add, ..self }
    }

    pub fn working(&self, structure: &Structure) -> Working {
        Working::new(&self.data, self.settings.response, structure)
    }

    /// One round's revision, with the search's own books kept.
    pub fn revise(&mut self, structure: &Structure, working: &Working, job: &Job, rough: &Rough) -> Result<Revision> {
        self.settings.observer.tell("searching", self.rounds + 1, 0);
        let ambition = match self.looks {
            0..OPEN_LOOKS if self.trial.is_some() => Ambition::Add,
            0..OPEN_LOOKS => self.ambition,
            OPEN_LOOKS..MOST_LOOKS => Ambition::Settle,
            _ => Ambition::Keep,
        };
        let mut revision = Round { data: &self.data, structure, working, job, rough }.revise(ambition)?;
        let score = rough.centres().map(|_| rough.estimate().score);
        let has_stood = revision.turnover.dropped == 0;
        let is_all_dropped = |trial: &Trial| {
            revision.next.as_ref().is_some_and(|next| next.trend.terms.0.len() <= trial.before.trend.terms.0.len())
        };
        if let Some(trial) = self.trial.take_if(|trial| has_stood || is_all_dropped(trial))
            && !(has_stood && trial.has_passed(structure, score, revision.survey.threshold()))
        {
            (self.ambition, revision.next) = (Ambition::Add, Some(trial.before));
        } else if revision.turnover.on_trial > 0 {
            self.trial = Some(Trial { before: structure.clone(), score });
        }
        // Outliers that all came back would only be taken out again.
        if !structure.outliers.is_empty()
            && structure.trend.terms.0.is_empty()
            && revision.next.as_ref().is_some_and(Structure::is_bare)
        {
            self.looks = MOST_LOOKS;
        }
        self.rounds += 1;
        self.looks += usize::from(revision.has_looked);
        if self.rounds >= MOST_ROUNDS || (ambition == Ambition::Keep && has_stood && structure.log_means.is_none()) {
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

    /// A search that has come back to no structure takes up the very fit that it began with.
    fn rough(&mut self, job: &Job, structure: &Structure) -> Result<Rough> {
        let earlier = self.earlier.take();
        if structure.is_bare() {
            let plain = self.plain.take().filter(|plain| plain.0 == structure.correlation);
            return plain.map_or_else(|| road::begin(job), |plain| Ok(plain.1));
        }
        match earlier.as_ref().or(self.plain.as_ref().map(|plain| &plain.1)) {
            Some(earlier) if self.resumes => road::resume(job, earlier),
            _ => road::begin(job),
        }
    }

    fn round(&mut self, structure: &Structure) -> Result<Outcome> {
        let (settings, working) = (self.settings, self.working(structure));
        with_job(settings, &working.fitted, structure.correlation, |job| {
            let mut job = job.in_space(structure.grain.as_ref().map(|grain| &grain.space));
            let (low, high) = range(working.added.iter().copied());
            job.evidence.extent.removed = high - low;
            let rough = self.rough(&job, structure)?;
            let Revision { next, survey, is_upheaval, .. } = self.revise(structure, &working, &job, &rough)?;
            let next = if next.is_none() { self.recorrelated(structure, &working)? } else { next };
            if let Some(next) = next {
                self.resumes = !is_upheaval;
                (self.plain, self.earlier) = match structure.is_bare() {
                    true => (Some((structure.correlation, rough)), None),
                    false => (self.plain.take(), Some(rough)),
                };
                return Ok(Outcome::Again(Box::new(next)));
            }
            let findings = Findings::new(&self.data, settings.response, structure, &survey)?;
            drop(survey);
            Ok(Outcome::Done(Box::new((
                road::complete(Job { is_thrifty: !structure.is_plain(), ..job }, rough)?,
                findings,
            ))))
        })
    }

    /// The fit to the working rows of the final structure, and what has to be added to it.
    pub fn run(&mut self, mut structure: Structure) -> Result<(Fit, Findings)> {
        loop {
            match self.round(&structure)? {
                Outcome::Again(next) => structure = *next,
                Outcome::Done(done) => return Ok(*done),
            }
        }
    }
}

/// The fit to rows in memory, with whatever structure is wanted and found.
pub(in crate::multiscale) fn fit(settings: &Multiscale, data: &Dataset) -> Result<Fit> {
    let mut search = Search::new(settings, data)?;
    let correlation = correlation(settings, &search.working(&Structure::default()).fitted)?;
    let (fit, findings) = search.run(Structure { correlation, ..Structure::default() })?;
    let model = findings.complete_for(fit.model, &search.data)?;
    Ok(Fit { model, data: Some(data.clone()) })
}
