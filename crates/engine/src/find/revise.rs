//! One round: what the rows, under a preliminary fit, say about the structure.

use super::change::Before;
use super::cycles::Clock;
use super::evenness::looks_even;
use super::extra::Extra;
use super::given::time_axis;
use super::grain::Grain;
use super::link::surprise;
use super::outliers::{Deviations, quantum};
use super::regression::Regression;
use super::reweighting::Reweighting;
use super::structure::{Structure, Tails, Working};
use super::survey::Survey;
use super::tails::{MOST_REVISIONS, Misses};
use super::terms::{Entry, Stepwise};
use crate::estimate::fields::{Fields, Task};
use crate::evidence::{Extent, Sites};
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::fit::settings::Find;
use crate::model::neighbour_order;
use crate::numeric::tree::Tree;
use crate::process::kernel::Kernel;
use crate::solve::neighbours::Grouping;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Axis};

/// Terms or outliers that take this part of the squared residuals overturn the kernel.
const UPHEAVAL: f64 = 0.5;
/// A rough place may use this many scales finer than the rows can tell from noise on the whole.
const FINER: usize = 2;
/// With this many rows for each degree of freedom, any unevenness would show in the errors.
const SMOOTH_ROWS: f64 = 8.0;
/// With this many in all, chance hardly moves their mean square.
const MANY_ROWS: f64 = 10_000.0;
/// A fit is worse if its squared leave-one-out error is greater by this many standard errors, and by this fraction.
const WORSE: (f64, f64) = (2.0, 0.01);
/// Weights should hardly change that error, so for changing noise this fraction is enough.
const MOST_HARM: f64 = 0.06;
/// Rounding y accounts for at most this part of the noise's variance.
const MOST_ROUNDING: f64 = 0.3;

/// A preliminary fit to the working rows of one structure.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    /// Sorted.
    pub data: &'a Dataset,
    pub structure: &'a Structure,
    pub working: &'a Working,
    pub job: &'a Job<'a>,
    pub preliminary: &'a Preliminary,
    pub grouping: &'a Grouping,
    /// Whether the fields can still wait for a round in which no term enters.
    pub is_early: bool,
}

/// The leave-one-out errors of a fit.
pub(super) struct Errors {
    values: Array1<f64>,
    /// Whether it was so smooth, on so many rows, that real roughness would be sure to lower them.
    is_smooth: bool,
}

pub(super) struct Revision {
    /// Absent if the structure stands.
    pub next: Option<Structure>,
    pub has_dropped_terms: bool,
    /// If terms entered tentatively, the deviance that each must gain.
    pub tentative: Option<f64>,
    pub has_looked: bool,
    /// If the next structure has a kind of field that this one lacks, each row's leave-one-out error without it.
    pub errors: Option<Errors>,
    /// Whether the next kernel will be so unlike this one that it is better found afresh.
    pub is_upheaval: bool,
    pub survey: Survey,
}

impl Revision {
    /// One that undoes the last.
    pub fn back_to(structure: Structure, survey: Survey) -> Self {
        Self {
            next: Some(structure),
            has_dropped_terms: false,
            tentative: None,
            has_looked: false,
            errors: None,
            is_upheaval: true,
            survey,
        }
    }
}

impl Round<'_> {
    fn kernel(&self) -> Kernel {
        self.job.axes.kernel(&self.preliminary.estimate().shape)
    }

    pub fn survey(&self) -> Result<Survey> {
        let mut survey = Survey::new(
            self.working,
            self.data.groups(),
            self.structure.correlation,
            self.preliminary,
            (&self.kernel(), self.job.settings.components.as_ref().and_then(|components| components.time)),
            self.grouping,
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
        let clock = time_axis(self.data, &settings.wrapping)
            .and_then(|axis| Clock::new(survey, axis, &self.data.layout().x[axis]));
        let mut stepwise = Stepwise::new(survey, self.structure, settings, clock, entry)?;
        if self.job.axes.space.dimension() == 1 {
            stepwise = stepwise.with_steps(self.structure, settings);
        }
        if terms.is_empty() {
            stepwise.given(settings).into_iter().try_for_each(|term| stepwise.put(term))?;
        }
        Ok(stepwise)
    }

    pub fn revise(&self, survey: Survey, entry: Entry) -> Result<Revision> {
        let (Self { data, structure, working, .. }, edf) = (*self, self.preliminary.estimate().edf);
        let (reweighting, response) = (Reweighting { structure, working }, self.job.settings.response);
        let is_steady = !response.is_reweighted()
            || reweighting.have_settled(&Regression::new(&survey, &structure.trend.terms.0)?, edf);
        let is_looking = entry != Entry::Closed && is_steady && survey.is_searchable();

        let entry = if is_looking { entry } else { Entry::Closed };
        let of_terms = if survey.tests_terms { entry } else { Entry::Closed };
        let mut stepwise = self.stepwise(&survey, of_terms)?;
        let has_dropped_terms = stepwise.eliminate()?;
        let entered = stepwise.select(of_terms, edf)?;
        let (regression, refuted) =
            (stepwise.regression, stepwise.steps.map(|steps| steps.refuted).unwrap_or_default());
        let mut next = Structure { trend: regression.trend(), refuted, ..self.structure.clone() };
        if let Some(offsets) = &survey.offsets {
            let rest = &survey.rows.y - &next.trend.at(survey.rows.x.view(), None);
            next.offsets = Some(
                offsets.given(survey.precision.times(rest.insert_axis(Axis(1)).view()).view()).remove_axis(Axis(1)),
            );
        }
        if response.is_reweighted() {
            next.anchors = Some(reweighting.anchors(response, &regression, self.at_outliers().0));
        }
        let has_new_grain = is_looking && self.revise_grain(&mut next, survey.threshold());
        let mut errors = None;
        if is_looking {
            let deviations = self.deviations(&next, &regression);
            // Heavy tails take in the outliers.
            (next.tails, next.outliers) =
                self.tails(&deviations, &regression).map_or((None, next.outliers), |tails| (Some(tails), Vec::new()));
            let pull = if next.tails.is_some() { 0.0 } else { self.revise_outliers(&mut next, &deviations, &survey) };
            // New terms, gross outliers or a grain will change the kernel, and with it every residual.
            let is_stale = has_new_grain
                || (entered.significant > 0 && self.is_early && !survey.is_rough)
                || pull > UPHEAVAL * regression.squares;
            let are_due = structure.fields.is_empty()
                || has_dropped_terms
                || entered.any()
                || next.outliers != structure.outliers;
            if !is_stale && !self.revise_extra(&mut next, &deviations, &survey) && are_due {
                next.fields = self.fields(&next, &regression).unwrap_or(next.fields);
                if !survey.is_rough && next.fields.rough.is_some() {
                    next.refuted.clear();
                }
                let is_new = structure
                    .fields
                    .both()
                    .into_iter()
                    .zip(next.fields.both())
                    .any(|(old, new)| old.is_none() && new.is_some());
                let is_smooth = survey.rows.len() as f64 > (SMOOTH_ROWS * edf).max(MANY_ROWS);
                errors = is_new.then_some(Errors { values: deviations.residuals, is_smooth });
            }
        }

        let has_lost_roughness = structure.fields.rough.is_some() && next.fields.rough.is_none();
        next.has_failed[0] |= has_lost_roughness;
        let is_upheaval = has_new_grain
            || has_lost_roughness
            || survey.is_exact()
            || regression.squares < UPHEAVAL * survey.variance * survey.residual_df;
        let has_changed = !is_steady
            || has_dropped_terms
            || entered.any()
            || has_new_grain
            || Before { data, structure, working }.differs(&next, &regression, entry);
        Ok(Revision {
            next: has_changed.then_some(next),
            has_dropped_terms,
            tentative: (entered.tentative > 0).then(|| entered.owed / entered.tentative as f64),
            has_looked: is_looking,
            errors,
            is_upheaval,
            survey,
        })
    }

    /// Whether the structure as it is predicts the rows clearly worse than with some `earlier` leave-one-out errors.
    pub fn is_worse(&self, survey: &Survey, earlier: &Errors, is_noise: bool) -> Result<bool> {
        let regression = Regression::new(survey, &self.structure.trend.terms.0)?;
        let (was_smooth, earlier) = (earlier.is_smooth, earlier.values.select(Axis(0), &self.working.inliers).pow2());
        let rises = (&regression.scores / regression.row_information()).pow2() - &earlier;
        if was_smooth && !is_noise {
            return Ok(rises.sum() > 0.0);
        }
        let by_chance =
            (WORSE.0 * rises.pow2().sum().sqrt()).min(if is_noise { MOST_HARM * earlier.sum() } else { f64::INFINITY });
        Ok(rises.sum() > by_chance.max(WORSE.1 * earlier.sum()))
    }

    fn revise_grain(&self, next: &mut Structure, threshold: f64) -> bool {
        let wanted = self.job.settings.finds(Find::Grain)
            && self.job.axes.components.is_empty()
            && self.structure.fields.rough.is_none();
        let grain =
            wanted.then(|| Grain::revised(self.job, self.preliminary, next.grain.as_ref(), threshold)).flatten();
        grain.map(|grain| next.grain = Some(grain)).is_some()
    }

    /// The heavy tails of a sum's noise, if it has them. Once found they stay.
    fn tails(&self, deviations: &Deviations, regression: &Regression) -> Option<Tails> {
        let (settings, earlier) = (self.job.settings, self.structure.tails.as_ref());
        if earlier.is_some_and(|tails| tails.revisions >= MOST_REVISIONS) {
            return earlier.cloned();
        }
        let is_sought = settings.components.is_some()
            && settings.finds(Find::Noise)
            && !regression.survey.is_known
            && !settings.response.is_reweighted();
        let fitted = is_sought.then(|| Misses::new(regression, earlier.map(|tails| &tails.trust)));
        let fitted = fitted.filter(|fitted| earlier.is_some() || fitted.are_heavy(regression.survey))?;
        let rest = &deviations.noise * &(deviations.shares.recip() - 1.0);
        let mut all = Misses { residuals: deviations.residuals.clone(), noise: deviations.noise.clone(), rest };
        for (position, &row) in self.working.inliers.iter().enumerate() {
            (all.residuals[row], all.noise[row], all.rest[row]) =
                (fitted.residuals[position], fitted.noise[position], fitted.rest[position]);
        }
        Tails::new(&all, earlier.map_or(1, |tails| tails.revisions + 1))
    }

    /// Gives the sum of squares that the new ones hold.
    fn revise_outliers(&self, next: &mut Structure, deviations: &Deviations, survey: &Survey) -> f64 {
        let (settings, out, threshold) = (self.job.settings, &self.structure.outliers, survey.threshold());
        if settings.finds(Find::Outliers) {
            next.vouched.extend(deviations.vouched(out, &self.kernel().space, survey.variance.sqrt()));
            let is_surprising = |&row: &usize| {
                let precision = (survey.variance * deviations.noise[row]).recip();
                let surprise =
                    |anchors: &Array1<f64>| surprise(settings.response, self.data.y()[row], anchors[row], precision);
                !next.vouched.contains(&row)
                    && next.anchors.as_ref().and_then(surprise).is_none_or(|surprise| surprise > threshold)
            };
            next.outliers = deviations
                .outliers(out, &self.kernel().space, threshold, survey.least_variance().sqrt())
                .into_iter()
                .filter(is_surprising)
                .collect();
        }
        next.outliers
            .iter()
            .filter(|row| out.binary_search(row).is_err())
            .map(|&row| deviations.scaled[row].powi(2))
            .sum()
    }

    /// Says whether scatter beyond the stated noise has come or gone.
    fn revise_extra(&self, next: &mut Structure, deviations: &Deviations, survey: &Survey) -> bool {
        if survey.is_known && self.job.settings.finds(Find::Noise) {
            let inliers = next.inliers(self.data.len());
            let [scaled, noise] =
                [&deviations.scaled, &deviations.noise].map(|values| values.select(Axis(0), &inliers));
            next.extra = Extra::new(next.extra, &(scaled.pow2() / survey.variance), &(noise * survey.variance));
        }
        next.extra.is_some() != self.structure.extra.is_some()
    }

    /// The roughness and the changing noise of the rows that the next structure leaves, if either is wanted.
    fn fields(&self, next: &Structure, regression: &Regression) -> Option<Fields> {
        let (Job { settings, axes, .. }, survey) = (self.job, regression.survey);
        if !axes.components.is_empty() {
            return None;
        }
        let seeks_roughness = settings.finds(Find::Roughness) && !next.has_failed[0];
        let seeks_noise = settings.finds(Find::Noise)
            && !survey.is_known
            && !settings.response.is_reweighted()
            && next.shared == 0.0
            && !next.has_failed[1];
        let is_plain = self.structure.fields.is_empty()
            && SMOOTH_ROWS * self.preliminary.estimate().edf < survey.rows.len() as f64;
        if !(seeks_roughness || seeks_noise) || (is_plain && looks_even(regression)) {
            return None;
        }
        let even = Structure { fields: Fields::default(), extra: self.structure.extra, ..next.clone() };
        let fitted = Working::new(self.data, settings.response, &even).fitted;
        let mut rows = Sites::unmerged(&fitted.select(&neighbour_order(&fitted)), next.correlation);
        let variance = if survey.is_known { survey.variance } else { regression.variance() };
        rows.y = (rows.y - self.preliminary.baseline().at(rows.x.view(), None)) / variance.sqrt();

        let places = self.kernel().space.places(rows.x.view(), rows.x.row(0));
        let squared_spacing = Tree::new(places.view()).squared_spacing()?;
        let rounding = if settings.response.is_linear() { quantum(self.data.y()).powi(2) / 12.0 } else { 0.0 };
        let task = Task {
            rows,
            axes,
            shape: &self.preliminary.estimate().shape,
            earlier: &self.structure.fields,
            finest: self.job.finest_among_all(squared_spacing) + FINER,
            squared_spacing,
            edf: self.preliminary.estimate().edf,
            is_known: survey.is_known,
            floor: (rounding.max(survey.negligible) / variance).min(MOST_ROUNDING),
            seeks_roughness: seeks_roughness && rounding < variance,
            seeks_noise,
            features: None,
        };
        Some(task.fields(self.grouping))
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
        let Working { all, added, inliers, fitted, .. } = self.working;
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
        Deviations {
            x: all.x(),
            observed: self.data.y(),
            // Under a sum the neighbours of a row lie on no plane, so it is their residuals that must lean its way.
            y: if self.job.axes.components.is_empty() {
                &all.y() + &(added - &next.added(self.data))
            } else {
                residuals.clone()
            },
            residuals,
            scaled,
            noise,
            shares,
        }
    }
}
