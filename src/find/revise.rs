//! One round: what the rows, under a preliminary fit, say about the structure.

use super::change::Before;
use super::counts::Counts;
use super::cycles::Clock;
use super::frequencies::LEAST_TURNS;
use super::given::time_axis;
use super::grain::Grain;
use super::outliers::{Deviations, count_surprise};
use super::regression::Regression;
use super::steps::Steps;
use super::structure::{Structure, Working};
use super::survey::Survey;
use super::terms::{Entered, Entry, Stepwise};
use crate::evidence::Extent;
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::fit::settings::Find;
use crate::process::kernel::Kernel;
use crate::process::response::Response;
use crate::process::step::Step;
use crate::process::term::Term;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Axis};

/// With fewer rows than this nothing is looked for.
const LEAST_ROWS: usize = 20;
/// Terms or outliers that take this part of the squared residuals overturn the kernel.
const UPHEAVAL: f64 = 0.5;

/// A preliminary fit to the working rows of one structure.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    /// Sorted.
    pub data: &'a Dataset,
    pub structure: &'a Structure,
    pub working: &'a Working,
    pub job: &'a Job<'a>,
    pub preliminary: &'a Preliminary,
}

pub(super) struct Revision {
    /// Absent if the structure stands.
    pub next: Option<Structure>,
    pub has_dropped_terms: bool,
    pub has_tentative_terms: bool,
    pub has_looked: bool,
    /// Whether the next kernel will be so unlike this one that it is better found afresh.
    pub is_upheaval: bool,
    pub survey: Survey,
}

impl Round<'_> {
    fn kernel(&self) -> Kernel {
        self.job.axes.kernel(&self.preliminary.estimate().shape)
    }

    fn survey(&self) -> Result<Survey> {
        let mut survey = Survey::new(
            self.working,
            self.data.groups(),
            self.structure.correlation,
            self.preliminary,
            &self.kernel(),
        )?;
        if let Some(offsets) = &mut survey.offsets {
            let rest = &survey.rows.y - &self.structure.trend.at(survey.rows.x.view(), None);
            offsets.estimate_prior(survey.precision.times_one(rest.view()).view(), survey.variance);
        }
        Ok(survey)
    }

    /// The terms of the structure, or in the first round those that were given.
    fn stepwise<'s>(&self, survey: &'s Survey, entry: Entry) -> Result<Stepwise<'s>> {
        let (settings, terms) = (self.job.settings, &self.structure.trend.terms.0);
        let clock = time_axis(self.data, &settings.wrapping).and_then(|axis| Clock::new(survey, axis));
        let is_series = self.job.axes.space.dimension() == 1;
        let steps = clock
            .filter(|_| is_series && settings.finds(Find::Steps))
            .map(|clock| Steps::new(survey, clock.axis, self.structure.outliers.len(), self.structure.gradual.clone()));
        let scans = |clock: &Clock| {
            settings.finds(Find::Cycles) && entry != Entry::Closed && clock.highest * clock.span > LEAST_TURNS
        };
        let scan = clock.filter(scans).map(|_| std::cell::OnceCell::new());
        let mut stepwise = Stepwise { regression: Regression::new(survey, terms)?, clock, steps, scan };
        if let (Some(clock), true) = (clock, terms.is_empty()) {
            let steps = settings.steps.iter().map(|&place| Term::Step(Step::known(clock.axis, place)));
            let cycles = settings.periods.iter().map(|period| Term::Cycle(clock.wave(period.recip())));
            steps.chain(cycles).try_for_each(|term| stepwise.put(term))?;
        }
        Ok(stepwise)
    }

    pub fn revise(&self, entry: Entry) -> Result<Revision> {
        let survey = self.survey()?;
        let is_exact = !survey.is_known && survey.variance <= survey.negligible;
        let (Self { data, structure, working, .. }, edf) = (*self, self.preliminary.estimate().edf);
        let counts = Counts { structure, working };
        let is_counting = self.job.settings.response == Response::Counts;
        let is_steady = !is_counting || counts.have_settled(&Regression::new(&survey, &structure.trend.terms.0)?, edf);
        let is_looking = entry != Entry::Closed && is_steady && !is_exact && survey.rows.len() >= LEAST_ROWS;

        let entry = if is_looking { entry } else { Entry::Closed };
        let mut stepwise = self.stepwise(&survey, entry)?;
        let has_dropped_terms = stepwise.eliminate()?;
        let entered = stepwise.select(entry, edf)?;
        let (regression, gradual) =
            (stepwise.regression, stepwise.steps.map(|steps| steps.gradual).unwrap_or_default());
        let mut next = Structure { trend: regression.trend(), gradual, ..self.structure.clone() };
        if let Some(offsets) = &survey.offsets {
            let rest = &survey.rows.y - &next.trend.at(survey.rows.x.view(), None);
            next.offsets = Some(
                offsets.given(survey.precision.times(rest.insert_axis(Axis(1)).view()).view()).remove_axis(Axis(1)),
            );
        }
        if is_counting {
            next.log_means = Some(counts.log_means(&regression, self.at_outliers().0));
        }
        if is_looking {
            self.revise_rows(&mut next, &regression, entered);
        }
        let has_new_grain = is_looking && self.revise_grain(&mut next, survey.threshold());

        let is_upheaval =
            has_new_grain || is_exact || regression.squares < UPHEAVAL * survey.variance * survey.residual_df;
        let has_changed = !is_steady
            || has_dropped_terms
            || entered.any()
            || has_new_grain
            || Before { data, structure, working }.differs(&next, &regression, entry);
        Ok(Revision {
            next: has_changed.then_some(next),
            has_dropped_terms,
            has_tentative_terms: entered.tentative > 0,
            has_looked: is_looking,
            is_upheaval,
            survey,
        })
    }

    fn revise_grain(&self, next: &mut Structure, threshold: f64) -> bool {
        let wanted = self.job.settings.finds(Find::Grain);
        let grain =
            wanted.then(|| Grain::revised(self.job, self.preliminary, next.grain.as_ref(), threshold)).flatten();
        grain.map(|grain| next.grain = Some(grain)).is_some()
    }

    /// Revises the outliers, and then the noise of the other rows.
    fn revise_rows(&self, next: &mut Structure, regression: &Regression, entered: Entered) {
        let (settings, survey) = (self.job.settings, regression.survey);
        let (deviations, least) = (self.deviations(next, regression), survey.negligible.sqrt());
        if settings.finds(Find::Outliers) {
            let least = if survey.is_known { survey.variance.sqrt() } else { least };
            next.outliers =
                deviations.outliers(&self.structure.outliers, &self.kernel().space, survey.threshold(), least);
            if let Some(log_means) = &next.log_means {
                next.outliers.retain(|&row| count_surprise(self.data.y()[row], log_means[row]) > survey.threshold());
            }
        }
        // New terms or gross outliers will change the kernel, and with it every residual.
        let is_fresh = |row: &&usize| self.structure.outliers.binary_search(row).is_err();
        let pull: f64 = next.outliers.iter().filter(is_fresh).map(|&row| deviations.scaled[row].powi(2)).sum();
        if !settings.finds(Find::Noise) || entered.significant > 0 || pull > UPHEAVAL * regression.squares {
            return;
        }
        let inliers = next.inliers(self.data.len());
        next.noise = if survey.is_known {
            let [scaled, noise] =
                [&deviations.scaled, &deviations.noise].map(|values| values.select(Axis(0), &inliers));
            next.noise.extra(&(scaled.pow2() / survey.variance), &(noise * survey.variance))
        } else {
            next.noise.changing(&self.working.all, &deviations, &inliers, least, &self.job.settings.wrapping)
        };
    }

    /// What the preliminary fit makes of the outliers: their residuals, and the variance of the fit there.
    fn at_outliers(&self) -> (Array1<f64>, Array1<f64>) {
        if self.structure.outliers.is_empty() {
            return Default::default();
        }
        let rows = self.working.all.select(&self.structure.outliers);
        let (means, variances) = self.preliminary.moments(&self.kernel(), rows.x());
        (&rows.y() - &means, variances)
    }

    fn deviations(&self, next: &Structure, regression: &Regression) -> Deviations<'_> {
        let Working { all, added, inliers, fitted } = self.working;
        let typical = Extent::of(Chunk::of(fitted)).typical_weight();
        let noise: Array1<f64> = (0..all.len()).map(|row| typical / all.weight(row)).collect();
        let [mut residuals, mut scaled, mut shares] = std::array::from_fn(|_| Array1::zeros(all.len()));
        for ((&row, score), information) in inliers.iter().zip(&regression.scores).zip(regression.row_information()) {
            (residuals[row], scaled[row]) = (score / information, score / information.sqrt());
            shares[row] = (noise[row] * information).min(1.0);
        }
        let (misses, variances) = self.at_outliers();
        for ((&row, miss), variance) in self.structure.outliers.iter().zip(misses).zip(variances) {
            (residuals[row], scaled[row]) = (miss, miss / (variance + noise[row]).sqrt());
            shares[row] = noise[row] / (variance + noise[row]);
        }
        Deviations { x: all.x(), y: &all.y() + &(added - &next.added(self.data)), residuals, scaled, noise, shares }
    }
}
