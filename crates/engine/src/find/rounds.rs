//! Fitting rows in memory, round by round, until their structure stands.

use super::assemble::{Findings, Skill};
use super::given::check;
use super::head_start;
use super::link::headings;
use super::regression::Regression;
use super::replicates::shared_variance;
use super::revise::{Errors, Revision, Round};
use super::structure::{Structure, Working};
use super::terms::Entry;
use crate::fit::components;
use crate::fit::gross::gross_rows;
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::fit::run;
use crate::fit::settings::{Components, Find, Noise, Settings};
use crate::fit::setup::{correlation, with_job};
use crate::model::Fit;
use crate::process::noise::Correlation;
use crate::process::response::Response;
use crate::process::term::Term;
use crate::solve::neighbours::Grouping;
use hiernet_data::bounds::range;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use std::ops::ControlFlow;

/// After this many rounds that looked, borderline cases are left as they are, since they may come and go for ever.
const OPEN_LOOKS: usize = 6;
/// For this many, roughness and noise wait while terms enter.
const EARLY_LOOKS: usize = 4;
/// The search stops after this many rounds that looked. Counts and fractions need some more to settle.
const MOST_LOOKS: usize = 12;
const MOST_ROUNDS: usize = 30;
/// An estimated AR(1) correlation is replaced if it changes by more than this, but only so often.
const NEW_CORRELATION: f64 = 0.03;
const MOST_CORRELATIONS: usize = 3;

/// Terms that fell short of the threshold, and are in to see what a refit makes of them.
struct Tentative {
    before: Structure,
    /// The score of the preliminary fit to that, if the dense solver made it. Those of the other do not compare.
    score: Option<f64>,
    /// The deviance that each must gain.
    threshold: f64,
}

impl Tentative {
    /// How many of them a structure still has.
    fn left_in(&self, structure: &Structure) -> usize {
        structure.trend.terms.0.len().saturating_sub(self.before.trend.terms.0.len())
    }

    /// Whether the terms that are left earn their place. A kernel that was estimated without a term's part of y
    /// flatters it, so the whole score must have fallen too, by the threshold for each.
    fn has_passed(&self, now: &Structure, score: Option<f64>) -> bool {
        let terms = self.left_in(now);
        let is_alike = now.outliers == self.before.outliers
            && now.anchors == self.before.anchors
            && now.extra.is_none()
            && now.shared == 0.0;
        let gain = self.score.zip(score).filter(|_| is_alike).map(|(before, after)| before - after);
        terms > 0 && gain.is_none_or(|gain| gain > terms as f64 * self.threshold)
    }
}

/// A search in progress.
pub(super) struct Search<'a> {
    settings: &'a Settings,
    /// Sorted, so that the order of the rows has no effect.
    pub data: Dataset,
    rounds: usize,
    looks: usize,
    correlations: usize,
    tentative: Option<Tentative>,
    /// If the last round brought a new kind of field: the structure without it, and its leave-one-out errors.
    unfielded: Option<(Structure, Errors)>,
    /// Once tentative terms have failed, no more are tried.
    tries_terms: bool,
    /// The fit with no structure at all, and the last other one.
    plain: Option<(Correlation, Preliminary)>,
    earlier: Option<Preliminary>,
    grouping: Grouping,
    /// Whether the next fit can start from the last.
    resumes: bool,
    /// Whether nothing more may enter, and whether that is because the rounds ran out.
    is_closed: bool,
    was_cut_short: bool,
    /// Whether these are only some of the rows.
    is_sample: bool,
}

impl<'a> Search<'a> {
    pub fn new(settings: &'a Settings, data: &Dataset) -> Result<Self> {
        check(settings, data)?;
        let data = data.select(&data.sorted_order());
        Ok(Self {
            settings,
            data,
            rounds: 0,
            looks: 0,
            correlations: 0,
            tentative: None,
            unfielded: None,
            tries_terms: true,
            plain: None,
            earlier: None,
            grouping: Grouping::default(),
            resumes: false,
            is_closed: false,
            was_cut_short: false,
            is_sample: false,
        })
    }

    /// For a search that starts from the structure of a sample of its rows, and so needs few rounds.
    pub fn nearly_done(self) -> Self {
        Self { looks: OPEN_LOOKS - 1, tries_terms: false, ..self }
    }

    pub fn of_sample(self) -> Self {
        Self { is_sample: true, ..self }
    }

    pub fn warning(&self) -> Option<String> {
        self.was_cut_short.then(|| format!("the search for structure had not settled after {} rounds, so what it found may be incomplete; give the periods and steps that you know (--period, --step), or look for fewer kinds (--find)", self.rounds))
    }

    pub fn working(&self, structure: &Structure) -> Working {
        Working::new(&self.data, self.settings.response, structure)
    }

    /// Entry tightens as the rounds go by, so that the search ends.
    fn entry(&self) -> Entry {
        match self.looks {
            _ if self.is_closed => Entry::Closed,
            0..OPEN_LOOKS if self.tries_terms && self.tentative.is_none() => Entry::Tentative,
            0..OPEN_LOOKS => Entry::Significant,
            _ => Entry::Strict,
        }
    }

    /// Tentative terms are judged once a round drops none of them, or all. If they fail, the search goes back to
    /// the structure before them.
    fn judge_tentative(&mut self, structure: &Structure, score: Option<f64>, revision: &mut Revision) {
        let Some(tentative) = self.tentative.take() else {
            self.tentative =
                revision.tentative.map(|threshold| Tentative { before: structure.clone(), score, threshold });
            return;
        };
        let some_remain = revision.next.as_ref().is_none_or(|next| tentative.left_in(next) > 0);
        if revision.has_dropped_terms && some_remain {
            self.tentative = Some(tentative);
        } else if revision.has_dropped_terms || !tentative.has_passed(structure, score) {
            self.tries_terms = false;
            (revision.next, revision.errors) = (Some(tentative.before), None);
        }
    }

    /// One round's revision of the structure.
    pub fn revise(
        &mut self,
        structure: &Structure,
        working: &Working,
        job: &Job,
        preliminary: &Preliminary,
    ) -> Result<Revision> {
        self.settings.observer.tell("searching", self.rounds + 1, 0);
        let entry = self.entry();
        let round = Round {
            data: &self.data,
            structure,
            working,
            job,
            preliminary,
            grouping: &self.grouping,
            is_early: self.looks < EARLY_LOOKS,
        };
        let survey = round.survey()?;
        if let Some((mut before, errors)) = self.unfielded.take() {
            // If both came at once, the noise is judged first.
            let kind = usize::from(before.fields.noise.is_none() && structure.fields.noise.is_some());
            if round.is_worse(&survey, &errors, kind == 1)? {
                before.has_failed[kind] = true;
                return Ok(Revision::back_to(before, survey));
            }
            // Steps that were found under even noise may be its loud places, and must be found again without it.
            if kind == 1 && !survey.is_rough && structure.trend.steps().any(|(step, _)| !step.is_known()) {
                let is_found = |term: &Term| matches!(term, Term::Step(step) if !step.is_known());
                let terms: Vec<Term> = structure.trend.terms.0.iter().filter(|term| !is_found(term)).cloned().collect();
                let trend = Regression::new(&survey, &terms)?.trend();
                return Ok(Revision::back_to(Structure { trend, ..structure.clone() }, survey));
            }
        }
        let mut revision = round.revise(survey, entry)?;
        let score = preliminary.centres().map(|_| preliminary.estimate().score);
        self.judge_tentative(structure, score, &mut revision);
        let without = |next: &Structure| Structure { fields: structure.fields.clone(), ..next.clone() };
        self.unfielded = revision.next.as_ref().map(without).zip(revision.errors.take());
        // Outliers that all came back would only be taken out again.
        if !structure.outliers.is_empty()
            && structure.trend.terms.0.is_empty()
            && revision.next.as_ref().is_some_and(|next| next.is_bare() && next.vouched == structure.vouched)
        {
            self.is_closed = true;
        }
        self.rounds += 1;
        self.looks += usize::from(revision.has_looked);
        if entry == Entry::Closed && !revision.has_dropped_terms && !self.settings.response.is_reweighted() {
            revision.next = None;
        }
        if revision.next.is_some() && (self.rounds >= MOST_ROUNDS || (self.looks >= MOST_LOOKS && !self.is_closed)) {
            (self.is_closed, self.was_cut_short) = (true, true);
            revision.next.take_if(|_| self.rounds >= MOST_ROUNDS);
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
    fn preliminary(&mut self, job: &Job, structure: &Structure) -> Result<Preliminary> {
        let earlier = self.earlier.take();
        if structure.is_bare() {
            let plain = self.plain.take().filter(|plain| plain.0 == structure.correlation);
            return plain.map_or_else(|| run::preliminary(job), |plain| Ok(plain.1));
        }
        match earlier.as_ref().or(self.plain.as_ref().map(|plain| &plain.1)) {
            Some(earlier) if self.resumes => run::resume(job, earlier),
            _ => run::preliminary(job),
        }
    }

    /// The structure with the variance that its replicates share.
    fn with_shared_variance(&self, structure: Structure) -> Structure {
        let structure = Structure { shared: 0.0, ..structure };
        let is_wanted = self.settings.finds(Find::Noise) && !self.is_sample;
        let shared = is_wanted.then(|| shared_variance(self.settings, &self.working(&structure).fitted));
        Structure { shared: shared.unwrap_or_default(), ..structure }
    }

    /// Goes on to a revised structure, or finishes the fit if this one stands.
    fn round(&mut self, structure: &Structure) -> Result<ControlFlow<(Fit, Findings), Structure>> {
        let (settings, working) = (self.settings, self.working(structure));
        with_job(settings, &working.fitted, structure.correlation, structure.geometry(), |mut job| {
            let (low, high) = range(working.added.iter().copied());
            job.evidence.extent.removed = high - low;
            let preliminary = self.preliminary(&job, structure)?;
            let Revision { next, survey, is_upheaval, .. } = self.revise(structure, &working, &job, &preliminary)?;
            let next = if next.is_none() { self.recorrelated(structure, &working)? } else { next };
            if let Some(next) = next {
                self.resumes = !is_upheaval;
                (self.plain, self.earlier) = match structure.is_bare() {
                    true => (Some((structure.correlation, preliminary)), None),
                    false => (self.plain.take(), Some(preliminary)),
                };
                return Ok(ControlFlow::Continue(if next.shared > 0.0 {
                    self.with_shared_variance(next)
                } else {
                    next
                }));
            }
            let findings = Findings::new(&self.data, settings.response, (structure, &working), &survey)?;
            drop((survey, std::mem::take(&mut self.grouping)));
            let mut fit = run::complete(Job { is_thrifty: !structure.is_plain(), ..job }, preliminary)?;
            fit.model.summary.warnings.extend(self.warning());
            Ok(ControlFlow::Break((fit, findings)))
        })
    }

    /// The fit to the working rows of the final structure, and what has to be added to it.
    pub fn run(&mut self, mut structure: Structure) -> Result<(Fit, Findings)> {
        if self.settings.response == Response::Degrees {
            structure.anchors = Some(headings(self.settings, &self.data)?);
        }
        // The components were chosen without these rows, which come back if the fit explains them.
        let with_gross = self.settings.components.as_ref().filter(|components| components.has_gross_rows);
        if let Some(components) = with_gross.filter(|_| self.settings.finds(Find::Outliers)) {
            structure.outliers = gross_rows(&components.sum.space, &self.working(&structure).fitted);
        }
        structure = self.with_shared_variance(structure);
        if self.settings.noise != Noise::Independent {
            structure.correlation = correlation(self.settings, &self.working(&structure).fitted)?;
        }
        loop {
            match self.round(&structure)? {
                ControlFlow::Continue(next) => structure = next,
                ControlFlow::Break(done) => return Ok(done),
            }
        }
    }
}

/// The components that some rows call for, if one ladder will not do.
pub(crate) fn components(settings: &Settings, data: &Dataset) -> Result<Option<Components>> {
    if !(settings.finds(Find::Components) && data.dimension() > 1 || data.layout().has_groups_or_covariates()) {
        return Ok(None);
    }
    let search = Search::new(settings, data)?;
    let is_wound = settings.response == Response::Degrees;
    let anchors = is_wound.then(|| headings(settings, &search.data)).transpose()?;
    components::choose(
        settings,
        &search.working(&Structure { anchors, ..Structure::default() }).fitted,
        search.data.groups(),
    )
}

/// The fit to rows in memory, with whatever structure is wanted and found, and how well it predicts them.
pub(crate) fn fit(settings: &Settings, data: &Dataset) -> Result<(Fit, Skill)> {
    let mut search = Search::new(settings, data)?;
    let (fit, findings) = search.run(head_start::structure(settings, &search.data)?)?;
    let model = findings.complete_for(fit.model, &search.data)?;
    Ok((Fit { model, data: Some(data.clone()) }, findings.skill))
}
