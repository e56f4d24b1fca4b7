//! The content of the model file, and the checks that it must pass.

use super::Model;
use super::block::{Block, check_size, damaged};
use super::inducing::{Inducing, Step, expected};
use super::scatter::Scatter;
use super::stored_field::StoredRoughness;
use super::stored_scatter::StoredScatter;
use super::stored_sites::{StoredSites, variances};
use super::stored_spread::StoredSpread;
use super::stored_sum::{StoredComponent, StoredSplit};
use super::stored_terms::{StoredTrend, kernel};
use super::summary::{Method, Scales, Summary};
use crate::numeric::round::to_step;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::part::Part;
use crate::process::space::Space;
use crate::process::term::Trend;
use crate::reduce::Curve;
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations, Summed, Thinned};
use crate::solve::{Added, Expansion, Fitted};
use hiernet_data::dataset::LARGEST;
use hiernet_data::error::Result;
use ndarray::Array1;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    summary: Summary,
    rates: Vec<f64>,
    weights: Vec<f64>,
    /// Absent if they are among the `sites`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    centres: Option<Block>,
    values: Block,
    coefficients: Block,
    trend: Option<StoredTrend>,
    spread: Option<StoredSpread>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    variances: Option<Block>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    unranked: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    curve: Curve,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turn: Option<Block>,
    /// One for each of the summary's logarithmic columns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    knees: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    roughness: Option<StoredRoughness>,
    #[serde(default, skip_serializing_if = "StoredScatter::is_plain")]
    scatter: StoredScatter,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    parts: Option<Vec<Part>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    since: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    components: Vec<StoredComponent>,
    /// This and the rest are present in a local model alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    noise: Option<Block>,
    #[serde(default, skip_serializing_if = "Neighbourhood::is_nearest")]
    neighbourhood: Neighbourhood,
    #[serde(default, skip_serializing_if = "Correlation::is_independent")]
    correlation: Correlation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    term_factor: Option<Block>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gains: Option<Block>,
    /// Absent in a model from format version 1, whose centres run from coarse to fine and whose coefficients are whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rounded: Option<Rounded>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    split: Option<StoredSplit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sites: Option<StoredSites>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Rounded {
    step: f64,
    lost: f64,
    /// Whether each centre's step is `step` times the deviation of its noise, and its coefficient a number of those.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    relative: bool,
    /// Whether `noise` holds multiples of what the scatter gives at each centre.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    multiples: bool,
}

impl Rounded {
    fn step(self) -> Step {
        if self.relative { Step::Relative(self.step) } else { Step::Fixed(self.step) }
    }
}

/// The summary without the lengths of its scales, which follow from the kernel.
fn without_lengths(summary: &Summary, kernel: &Kernel) -> Summary {
    let mut summary = summary.clone();
    if let Scales::Multiscale(rows) = &mut summary.scales {
        let derived = rows.iter_mut().enumerate().filter(|(scale, row)| row.lengths == kernel.lengths(*scale));
        derived.for_each(|(_, row)| row.lengths.clear());
    }
    summary
}

fn with_lengths(mut summary: Summary, kernel: &Kernel) -> Summary {
    if let Scales::Multiscale(rows) = &mut summary.scales {
        let lacking = rows.iter_mut().enumerate().filter(|(_, row)| row.lengths.is_empty());
        lacking.for_each(|(scale, row)| row.lengths = kernel.lengths(scale));
    }
    summary
}

impl Stored {
    pub fn new(model: &Model) -> Self {
        let (function, local) = (model.fitted.function(), model.fitted.local());
        let (observations, is_ordered) =
            (model.fitted.observations(), local.is_some_and(|local| !local.is_unordered()));
        let multiples = observations.filter(|_| !is_ordered).and_then(|sites| model.scatter.exact_multiples(sites));
        let (mut coefficients, mut rounded) = (function.coefficients().to_owned(), None);
        if let Some(Observations { noise, .. }) = observations.filter(|_| !is_ordered) {
            let differences =
                coefficients - expected(model.summary.response, function.trend(), function.centres(), &model.values);
            let (Step::Fixed(step) | Step::Relative(step)) = model.inducing.step;
            let (relative, lost) =
                (matches!(model.inducing.step, Step::Relative(_)), local.map_or(0.0, |local| local.lost));
            coefficients = match relative {
                true => (differences / (step * noise.sqrt())).round() + 0.0,
                false => differences.mapv(|difference| to_step(difference, step)),
            };
            rounded = Some(Rounded { step, lost, relative, multiples: multiples.is_some() });
        }
        let sites = model.fitted.thinned().map(|thinned| StoredSites::new(thinned, &model.scatter));
        Self {
            summary: without_lengths(&model.summary, function.kernel()),
            rates: function.kernel().space.rates.clone(),
            weights: function.kernel().weights.clone(),
            centres: (!sites.as_ref().is_some_and(StoredSites::holds_centres))
                .then(|| Block::new(function.centres(), false)),
            values: Block::column(model.values.view()),
            coefficients: Block::column(coefficients.view()),
            trend: StoredTrend::new(function.trend()),
            spread: StoredSpread::new(&model.fitted),
            variances: model.inducing.variances.as_ref().map(|variances| Block::column(variances.view())),
            unranked: !model.inducing.is_ranked,
            curve: model.inducing.curve.clone(),
            turn: function.kernel().space.turn.as_ref().map(|turn| Block::new(turn.view(), false)),
            knees: function.kernel().space.logarithms.iter().map(|logarithm| logarithm.1).collect(),
            roughness: function.kernel().roughness.as_ref().map(StoredRoughness::new),
            scatter: StoredScatter::new(&model.scatter),
            parts: model.parts.clone(),
            since: model.since,
            components: StoredComponent::all(function.kernel()),
            split: model.fitted.summed().map(StoredSplit::new),
            noise: observations
                .map(|observations| Block::column(multiples.as_ref().unwrap_or(&observations.noise).view())),
            neighbourhood: local.map(|local| local.neighbourhood).unwrap_or_default(),
            correlation: local.map(|local| local.observations.correlation).unwrap_or_default(),
            term_factor: observations
                .and_then(|_| model.fitted.added_factor())
                .map(|factor| Block::new(factor.view(), true)),
            gains: local.and_then(|local| local.gains.as_ref()).map(|gains| Block::column(gains.view())),
            rounded,
            sites,
        }
    }

    /// That of the mean alone of the same `model`.
    pub fn mean_only(self, model: &Model) -> Self {
        let centres = self.centres.or_else(|| Some(Block::new(model.fitted.function().centres(), false)));
        Self { spread: None, sites: None, centres, ..self }
    }

    /// The matrices that have a row for each centre.
    fn by_centre(&self) -> impl Iterator<Item = &Block> {
        [&self.values, &self.coefficients].into_iter().chain(&self.centres).chain(&self.variances).chain(&self.noise)
    }

    /// The bytes of text that those take, with the spread's and the sites'.
    pub fn bytes_of_centres(&self) -> usize {
        let others =
            self.spread.iter().map(StoredSpread::bytes_of_centres).chain(self.sites.iter().map(StoredSites::bytes));
        self.by_centre().map(Block::bytes).chain(others).sum()
    }

    /// The numbers that the model takes in memory.
    pub fn numbers(&self) -> u128 {
        let spread = self.spread.as_ref().map_or(0, |spread| spread.numbers(self.summary.centres));
        self.by_centre()
            .chain(&self.term_factor)
            .map(Block::count)
            .chain(self.sites.iter().map(StoredSites::numbers))
            .fold(spread, u128::saturating_add)
    }

    fn agrees_with_its_method(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        let has_its_table = match (&summary.scales, summary.method, &self.trend) {
            (Scales::Paper(rows), Method::Paper, None) => {
                rows.iter().all(|row| row.orders.len() == d && row.lambdas.len() == d) && summary.scale < rows.len()
            }
            (Scales::Multiscale(rows), Method::Multiscale, Some(_)) => {
                rows.len() == self.weights.len() && rows.iter().all(|row| [0, d].contains(&row.lengths.len()))
            }
            _ => false,
        };
        let has_variances = self.variances.is_some() || self.noise.is_some();
        has_its_table
            && self.spread.as_ref().is_none_or(|spread| spread.method() == summary.method)
            && (summary.method == Method::Multiscale || !has_variances)
            && (has_variances || !self.unranked)
    }

    fn is_consistent(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        self.agrees_with_its_method()
            && summary.layout.check().is_ok()
            && [summary.layout.x.len(), summary.bounds.len()] == [d, d]
            && summary.bounds.iter().all(|(low, high)| low <= high)
            && summary.wrapping.check_bounds(&summary.bounds).is_ok()
            && (summary.wrapping.is_flat() || (self.turn.is_none() && summary.method == Method::Multiscale))
            && summary.logarithmic.len() == self.knees.len()
            && summary.logarithmic.iter().zip(&self.knees).all(|(&column, &knee)| column < d && knee > 0.0)
            && (self.knees.is_empty() || (self.turn.is_none() && summary.wrapping.is_flat()))
            && (self.roughness.is_none() || summary.method == Method::Multiscale)
            && summary.time.is_none_or(|time| time < d)
            && (summary.rate.is_none() || d == 1)
            && summary.centres > usize::from(self.sites.is_some())
            && (self.sites.is_none() || (self.noise.is_some() && self.components.is_empty()))
            && summary.sigma >= 0.0
            && summary.found.iter().all(|found| found.is_sound(d))
            && self.curve.iter().all(|point| point.0 < summary.centres)
    }

    fn local(
        &self,
        expansion: Expansion,
        added: Trend,
        noise: &Block,
        (observed, scatter): (&Array1<f64>, &Scatter),
    ) -> Result<Fitted> {
        let Expansion { kernel, centres, coefficients: mut values, trend } = expansion;
        let mut noise = variances(noise, centres.nrows())?;
        if let Some(Rounded { step, relative, multiples, .. }) = self.rounded {
            if multiples {
                noise = scatter.noise_of(centres.view(), noise);
            }
            if relative {
                values *= &(step * noise.sqrt());
            }
            values += &expected(self.summary.response, &trend.plus(&added), centres.view(), observed);
        }
        let is_sound = self.correlation.is_sound()
            && kernel.variance() <= LocalPosterior::MOST_VARIANCE
            && self
                .sites
                .iter()
                .map(|sites| sites.neighbourhood)
                .chain([self.neighbourhood])
                .all(|own| own.serves(&kernel.space))
            && values.iter().all(|value| value.is_finite())
            && centres.iter().all(|x| x.abs() <= LARGEST);
        if !is_sound {
            return Err(damaged("a centre, its noise or the kernel is out of range"));
        }
        let observations = Observations { x: centres, values, noise, correlation: self.correlation };
        let factor = match (&self.term_factor, added.terms.len()) {
            (None, 0) => None,
            (Some(factor), q) => Some(factor.matrix(q, q, true)?),
            (None, _) => return Err(damaged("its parts do not agree")),
        };
        if let Some(split) = &self.split {
            let (split, coefficients) = split.split(&kernel, observations.values.len())?;
            return Ok(Summed::new(kernel, split, observations, (trend.plus(&added), factor), coefficients).into());
        }
        let with_terms = |local: LocalPosterior| {
            factor
                .iter()
                .fold(local, |local, factor| local.with_added(Added { trend: added.clone(), factor: factor.clone() }))
        };
        let unordered =
            |sites: Observations| with_terms(LocalPosterior::unordered(kernel.clone(), trend.clone(), sites));
        if let Some(sites) = &self.sites {
            let whole = unordered(sites.observations(self.rates.len(), scatter)?);
            return Ok(Thinned::new(
                unordered(observations).within(self.neighbourhood),
                whole.within(sites.neighbourhood),
                sites.positions(self.summary.centres)?,
                sites.loss,
            )
            .into());
        }
        let mut local = match self.rounded {
            Some(_) => unordered(observations).within(self.neighbourhood),
            None => with_terms(LocalPosterior::new(kernel.clone(), trend.clone(), observations, self.neighbourhood)),
        };
        local.lost = self.rounded.map_or(0.0, |rounded| rounded.lost.max(0.0));
        local.gains = self.gains.as_ref().map(|gains| gains.vector(added.terms.len())).transpose()?;
        Ok(local.into())
    }

    fn kernel(&self) -> Result<Kernel> {
        let d = self.rates.len();
        let turn = self.turn.as_ref().map(|turn| turn.matrix(d, d, false)).transpose()?;
        let logarithms = self.summary.logarithmic.iter().copied().zip(self.knees.iter().copied()).collect();
        let space = Space { rates: self.rates.clone(), turn, wrapping: self.summary.wrapping.clone(), logarithms };
        let roughness = self.roughness.as_ref().map(|roughness| roughness.roughness(&space)).transpose()?;
        let kernel = Kernel { roughness, ..kernel(space, &self.weights)? };
        StoredComponent::kernel(&self.components, kernel, &self.summary.layout)
    }

    fn fitted(
        &self,
        kernel: Kernel,
        observed: (&Array1<f64>, &Scatter),
        variances: Option<&Array1<f64>>,
    ) -> Result<Fitted> {
        let (m, d) = (self.summary.centres, self.rates.len());
        let (affine, added) = self.trend.as_ref().map(|trend| trend.trends(d)).transpose()?.unwrap_or_default();
        let expansion = Expansion {
            kernel,
            centres: match (&self.centres, &self.sites) {
                (Some(centres), _) => centres.matrix(m, d, false)?,
                (None, Some(sites)) if sites.holds_centres() => sites.centres(m, d)?,
                (None, _) => return Err(damaged("it has no centres")),
            },
            coefficients: self.coefficients.vector(m)?,
            trend: if self.noise.is_some() { affine } else { affine.plus(&added) },
        };
        Ok(match (&self.spread, &self.noise) {
            (None, None) => Fitted::Mean(Arc::new(expansion)),
            (Some(spread), None) => spread.fitted(expansion, variances, &self.summary)?,
            (None, Some(noise)) => self.local(expansion, added, noise, observed)?.mean_only(),
            (Some(StoredSpread::Local), Some(noise)) => self.local(expansion, added, noise, observed)?,
            _ => return Err(damaged("its parts do not agree")),
        })
    }

    pub fn into_model(mut self) -> Result<Model> {
        check_size(self.numbers())?;
        if !self.is_consistent() {
            return Err(damaged("its parts do not agree"));
        }
        let values = self.values.vector(self.summary.centres)?;
        let variances = self.variances.as_ref().map(|block| variances(block, values.len())).transpose()?;
        let (kernel, step) = (self.kernel()?, self.rounded.map_or(Step::Fixed(0.0), Rounded::step));
        let scatter = std::mem::take(&mut self.scatter).scatter(&kernel.space)?;
        let fitted = self.fitted(kernel, (&values, &scatter), variances.as_ref())?;
        Ok(Model {
            summary: with_lengths(self.summary, fitted.function().kernel()),
            scatter,
            fitted,
            values,
            inducing: Inducing { variances, is_ranked: !self.unranked, step, curve: self.curve, ..Inducing::default() },
            parts: self.parts,
            since: self.since,
        })
    }
}
