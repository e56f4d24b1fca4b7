//! Stepwise regression (Efroymson 1960) for the cycles and the steps, under one kernel: backward elimination of
//! those that are in, then forward selection of new ones.

mod upkeep;

use super::aliases::Window;
use super::creep::{Proof, with_creep};
use super::cycles::{Clock, recurs};
use super::frequencies::{FrequencyScan, LEAST_TURNS, Peak, is_new};
use super::regression::{Estimate, Regression};
use super::steps::{Age, Steps};
use super::structure::Structure;
use super::survey::Survey;
use crate::fit::settings::{Find, MOST_TERMS, Settings};
use crate::numeric::parallel;
use crate::process::cycle::Cycle;
use crate::process::step::Step;
use crate::process::term::Term;
use hiernet_data::error::Result;
use std::sync::OnceLock;

/// A wave has two coefficients and a period to choose, so chance gives it this much more gain than a step.
const WAVE_ALLOWANCE: f64 = 4.0;
/// Fast waves are many, so each needs this gain plus twice the log of its turns. One data set in 1000 then has one by chance.
const FAST_WAVE_GAIN: f64 = 19.0;
/// A period of the calendar is one wave and not the best of many, so it needs only this, as one in 1000 has by chance.
/// It is worth a refit from the second figure on.
pub(super) const EXPECTED_GAIN: (f64, f64) = (14.0, 4.0);
/// A fit that lacks a term has bent to absorb it, so a step this far short of the threshold is still worth a refit.
const SHORTFALL: f64 = 6.0;
/// There are few frequencies that the scales can absorb, so a wave among them is worth one from this gain on,
/// plus twice the log of its turns.
const ABSORBED_GAIN: f64 = 6.0;
/// A refit changes little unless the term's gain is this share of the scales' degrees of freedom.
const TENTATIVE_SHARE: f64 = 0.16;
/// The most terms that are tentative at once.
const MOST_TENTATIVE: usize = 3;
/// The most peaks of each kind that get the exact test.
const TESTED_PEAKS: usize = 3;
/// Each degree of freedom of a drift takes this much from the gain of its cycle.
const DRIFT_COST: f64 = 3.0;
/// No term is added past this many columns, or past one for this many rows.
const MOST_COLUMNS: usize = 150;
const ROWS_PER_COLUMN: usize = 4;

/// What a new term must show to enter.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Entry {
    /// None enters.
    Closed,
    /// Twice the threshold. Likewise only gross outliers count.
    Strict,
    /// The threshold.
    Significant,
    /// The same, but if none passes, the most promising enter tentatively, to be judged after a refit.
    Tentative,
}

/// A term that passes the threshold, or promises to after a refit.
struct Candidate {
    term: Term,
    /// The deviance that it would gain, and that less its threshold.
    gain: f64,
    margin: f64,
}

/// Scanning the frequencies is dear, so within a round it is not repeated while steps beat them.
#[derive(Clone, Copy, PartialEq)]
enum Waves {
    /// They are scanned for unless a step is added first,
    Waiting,
    /// and are then left to the next round.
    Deferred,
    /// The margin of the clearest at the last scan.
    Best(f64),
}

/// What can be looked for. `steps` and `scan` are present if their kinds are wanted; a scan is set up when first needed.
pub(super) struct Stepwise<'a> {
    pub regression: Regression<'a>,
    pub clock: Option<Clock>,
    pub steps: Option<Steps>,
    scan: Option<OnceLock<FrequencyScan>>,
    window: OnceLock<Window>,
    /// Whether a step may be tentative. Where the noise changes, a refit flatters one on a smooth rise.
    tries_steps: bool,
    creep: Proof,
}

/// How many terms forward selection added.
#[derive(Clone, Copy, Default)]
pub(super) struct Entered {
    pub significant: usize,
    pub tentative: usize,
    /// The sum of the tentative ones' thresholds.
    pub owed: f64,
}

impl Entered {
    pub fn any(self) -> bool {
        self.significant + self.tentative > 0
    }
}

fn is_given(term: &Term) -> bool {
    match term {
        Term::Cycle(cycle) => !cycle.slips,
        Term::Step(step) => step.is_known(),
        Term::Affine(_) | Term::Hidden(_) => true,
    }
}

impl<'a> Stepwise<'a> {
    /// With the terms of a structure, and ready to look for cycles if the settings ask for that.
    pub fn new(
        survey: &'a Survey,
        structure: &Structure,
        settings: &Settings,
        clock: Option<Clock>,
        entry: Entry,
    ) -> Result<Self> {
        Ok(Self {
            regression: Regression::new(survey, &structure.trend.terms.0)?,
            clock,
            steps: None,
            scan: (settings.finds(Find::Cycles) && entry != Entry::Closed).then(OnceLock::new),
            window: OnceLock::new(),
            tries_steps: structure.fields.noise.is_none(),
            creep: if settings.rate { Proof::Full } else { Proof::Slight },
        })
    }

    /// The same for steps, which only a series can have.
    pub fn with_steps(self, structure: &Structure, settings: &Settings) -> Self {
        let steps = |clock: Clock| {
            Steps::new(self.regression.survey, clock.axis, structure.outliers.len(), structure.refuted.clone())
        };
        Self { steps: self.clock.filter(|_| settings.finds(Find::Steps)).map(steps), ..self }
    }

    /// The steps and the cycles that the settings give.
    pub fn given(&self, settings: &Settings) -> Vec<Term> {
        let Some(clock) = self.clock else { return Vec::new() };
        let steps = settings.steps.iter().map(|&place| Term::Step(Step::known(clock.axis, place)));
        steps.chain(settings.periods.iter().map(|period| Term::Cycle(clock.wave(period.recip())))).collect()
    }

    /// Tunes the terms that are in, drops those that the rows no longer support, and says whether any went.
    pub fn eliminate(&mut self) -> Result<bool> {
        let before = self.regression.terms.0.len();
        self.place_steps(Age::Fitted)?;
        self.polish_cycles()?;
        let has_moved = self.choose_aliases()?;
        self.prune()?;
        Ok(has_moved || self.regression.terms.0.len() < before)
    }

    /// Adds the clearest candidate until none may enter. `edf` are the degrees of freedom that the scales use.
    pub fn select(&mut self, entry: Entry, edf: f64) -> Result<Entered> {
        let mut entered = Entered::default();
        if entry == Entry::Closed {
            return Ok(entered);
        }
        let before = self.regression.terms.len();
        let needed = if entry == Entry::Strict { self.regression.survey.threshold() } else { 0.0 };
        // Where steps are in already, waves wait for a round that finds no more of them.
        let mut waves =
            if self.regression.trend().steps().next().is_some() { Waves::Waiting } else { Waves::Best(f64::INFINITY) };
        for _ in 0..MOST_TERMS {
            let may_try = entry == Entry::Tentative && entered.significant == 0 && entered.tentative < MOST_TENTATIVE;
            let is_worth_trying = |one: &Candidate| may_try && one.gain > TENTATIVE_SHARE * edf;
            let candidates = self
                .candidates(&mut waves, needed)?
                .into_iter()
                .filter(|one| one.margin > needed || is_worth_trying(one));
            let Some(best) = candidates.max_by(|a, b| a.margin.total_cmp(&b.margin)) else { break };
            if self.drifts_instead(&best)? {
                continue;
            }
            if best.margin > 0.0 {
                entered.significant += 1;
            } else {
                entered.tentative += 1;
                entered.owed += best.gain - best.margin;
            }
            self.put(best.term)?;
            self.choose_alias(self.regression.terms.0.len() - 1)?;
            self.merge()?;
        }
        if entered.any() {
            self.place_steps(Age::New)?;
            self.polish_cycles()?;
        }
        // What entered may have gone again.
        if self.regression.terms.len() == before {
            entered = Entered::default();
        }
        self.enrich_cycles()?;
        Ok(entered)
    }

    fn has_room(&self) -> bool {
        let (terms, rows) = (&self.regression.terms, self.regression.survey.rows.len());
        terms.0.len() < MOST_TERMS && terms.len() < MOST_COLUMNS.min(rows / ROWS_PER_COLUMN)
    }

    /// Adds a new term, and tunes it first if it is a cycle.
    pub fn put(&mut self, term: Term) -> Result<()> {
        let term = match (term, self.clock) {
            (Term::Cycle(cycle), Some(clock)) => Term::Cycle(clock.tuned(&self.regression, cycle)?),
            (term, _) => term,
        };
        self.regression.extend(vec![term])
    }

    /// Adds a wave with its harmonics, if it gains this much deviance.
    pub fn put_wave(&mut self, wave: Cycle, gain: f64) -> Result<()> {
        self.wave(wave, gain)?.map_or(Ok(()), |candidate| self.put(candidate.term))
    }

    /// Finds the place of each found step afresh.
    fn place_steps(&mut self, age: Age) -> Result<()> {
        let Some(steps) = &mut self.steps else { return Ok(()) };
        // A step goes to the end of the list, so those before it keep their positions.
        for position in (0..self.regression.terms.0.len()).rev() {
            if let Term::Step(step) = self.regression.terms.0[position].clone()
                && !step.is_known()
            {
                self.regression.remove(position)?;
                // A scan knows nothing of a creep, and so would place its step late, unless roughness takes the creep.
                let stays = step.creep.is_some() && !self.regression.survey.is_rough;
                let placed = steps
                    .tuned(&self.regression, &step, age)
                    .map(|placed| if stays { Step { creep: None, ..step } } else { placed });
                if let Some(step) = placed {
                    self.regression.extend(vec![Term::Step(with_creep(&self.regression, step, self.creep)?)])?;
                }
            }
        }
        Ok(())
    }

    /// The gain that a cycle needs.
    fn wave_threshold(&self, cycle: &Cycle) -> f64 {
        if self.clock.is_some_and(|clock| clock.is_expected(cycle.frequency)) {
            return EXPECTED_GAIN.0;
        }
        (self.regression.survey.threshold() + WAVE_ALLOWANCE)
            .max(2.0 * (cycle.frequency * cycle.span).ln() + FAST_WAVE_GAIN)
    }

    /// The deviance that a term that is in gains.
    fn gain(&self, index: usize, estimate: &Estimate) -> f64 {
        self.regression.survey.gain(estimate.drop(self.regression.columns_of(index)), self.regression.squares)
    }

    /// The same less its threshold.
    fn margin(&self, index: usize, estimate: &Estimate) -> f64 {
        let Term::Cycle(cycle) = &self.regression.terms.0[index] else {
            let (jump, survey) = (self.regression.columns_of(index).start, self.regression.survey);
            return survey.gain(estimate.drop(jump..jump + 1), self.regression.squares) - survey.threshold();
        };
        let (end, freedom) = (self.regression.columns_of(index).end, self.regression.degrees_of_freedom(estimate));
        let drifting: f64 = (end - cycle.drift_columns()..end).map(|column| freedom[column]).sum();
        self.gain(index, estimate) - DRIFT_COST * drifting - self.wave_threshold(cycle)
    }

    /// Drops the weakest term until all that were found pass the threshold.
    fn prune(&mut self) -> Result<()> {
        loop {
            let (estimate, terms) = (self.regression.estimate(), &self.regression.terms.0);
            let found = (0..terms.len()).filter(|&index| !is_given(&terms[index]));
            match found.map(|index| (index, self.margin(index, &estimate))).min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((index, margin)) if margin < 0.0 => {
                    if let (Some(steps), Term::Step(step), true) =
                        (&mut self.steps, &terms[index], self.regression.survey.is_rough)
                    {
                        steps.refute(step);
                    }
                    self.regression.remove(index)?
                }
                _ => return Ok(()),
            };
        }
    }

    /// A wave, if the exact test finds that it gains the `promising` deviance.
    fn wave(&self, wave: Cycle, promising: f64) -> Result<Option<Candidate>> {
        let estimate = self.regression.score_test(vec![Term::Cycle(wave.clone())]).estimate()?;
        let gain = self.regression.gain(estimate.drop(0..2));
        let is_sound = gain >= promising
            && (wave.frequency * wave.span < LEAST_TURNS || recurs(&self.regression, &wave, &estimate));
        let margin = gain - self.wave_threshold(&wave);
        Ok(is_sound.then_some(Candidate { term: Term::Cycle(Cycle { slips: true, ..wave }), gain, margin }))
    }

    fn promising_gain(&self, peak: Peak, clock: Clock) -> f64 {
        match peak.is_absorbed {
            true => ABSORBED_GAIN + 2.0 * (peak.frequency * clock.span).ln(),
            false => self.wave_threshold(&clock.wave(peak.frequency)),
        }
    }

    fn candidates(&mut self, waves: &mut Waves, needed: f64) -> Result<Vec<Candidate>> {
        /// The periodogram's estimate of a gain is rarely below this part of the exact one.
        const LEAST_RATIO: f64 = 0.6;
        let mut candidates = Vec::new();
        if !self.has_room() {
            return Ok(candidates);
        }
        let threshold = self.regression.survey.threshold();
        if let Some(steps) = &mut self.steps
            && let Some((term, gain)) =
                steps.best(&self.regression, threshold - if self.tries_steps { SHORTFALL } else { 0.0 })
        {
            candidates.push(Candidate { term, gain, margin: gain - threshold });
            match *waves {
                Waves::Waiting if gain - threshold > needed => *waves = Waves::Deferred,
                Waves::Best(margin) if gain - threshold > margin.max(needed) => return Ok(candidates),
                _ => {}
            }
        }
        if *waves == Waves::Deferred {
            return Ok(candidates);
        }
        let (Some(scan), Some(clock)) = (&self.scan, self.clock) else { return Ok(candidates) };
        let expected = clock.expected().filter(|&frequency| is_new(&self.regression, frequency));
        let mut trials: Vec<(f64, f64)> = expected.map(|frequency| (frequency, EXPECTED_GAIN.1)).collect();
        let scan = (clock.highest * clock.span > LEAST_TURNS)
            .then(|| scan.get_or_init(|| FrequencyScan::new(self.regression.survey, clock)));
        let mut peaks = scan.map(|scan| scan.peaks(&self.regression, ABSORBED_GAIN)).unwrap_or_default();
        peaks.retain(|&peak| peak.gain > LEAST_RATIO * self.promising_gain(peak, clock));
        let (absorbed, others): (Vec<Peak>, Vec<Peak>) = peaks.into_iter().partition(|peak| peak.is_absorbed);
        let tested = [absorbed, others].into_iter().flat_map(|peaks| peaks.into_iter().take(TESTED_PEAKS));
        trials.extend(tested.map(|peak| (peak.frequency, self.promising_gain(peak, clock))));
        let waves_found = parallel::try_map(trials, |(frequency, gain)| self.wave(clock.wave(frequency), gain))?;
        candidates.extend(waves_found.into_iter().flatten());
        let of_waves = candidates.iter().filter(|one| matches!(one.term, Term::Cycle(_)));
        *waves = Waves::Best(of_waves.map(|wave| wave.margin).fold(0.0, f64::max));
        Ok(candidates)
    }
}
