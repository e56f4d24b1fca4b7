//! The content of the model file, and the checks that it must pass.

use super::Model;
use super::block::{Block, check_size, damaged};
use super::inducing::{Inducing, expected};
use super::stored_field::StoredRoughness;
use super::stored_scatter::StoredScatter;
use super::stored_spread::StoredSpread;
use super::stored_sum::{StoredComponent, StoredSplit};
use super::stored_terms::{StoredTrend, kernel};
use super::summary::{Method, Scales, Summary};
use crate::evidence::Sites;
use crate::numeric::round::to_step;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::part::Part;
use crate::process::space::Space;
use crate::process::term::Trend;
use crate::reduce::Curve;
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations, Summed};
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
    centres: Block,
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
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Rounded {
    step: f64,
    lost: f64,
}

fn variances(block: &Block, count: usize) -> Result<Array1<f64>> {
    let is_sound =
        |variances: &Array1<f64>| variances.iter().all(|v| (Sites::NOISE_RANGE.0..=Sites::NOISE_RANGE.1).contains(v));
    Some(block.vector(count)?).filter(is_sound).ok_or_else(|| damaged("the noise of a centre is out of range"))
}

impl Stored {
    pub fn new(model: &Model) -> Self {
        let (function, local) = (model.fitted.function(), model.fitted.local());
        let (observations, is_ordered) =
            (model.fitted.observations(), local.is_some_and(|local| !local.is_unordered()));
        let rounded = (model.is_local() && !is_ordered)
            .then(|| Rounded { step: model.inducing.step, lost: local.map_or(0.0, |local| local.lost) });
        let mut coefficients = function.coefficients().to_owned();
        if let Some(Rounded { step, .. }) = rounded {
            coefficients -= &expected(model.summary.response, function.trend(), function.centres(), &model.values);
            coefficients.mapv_inplace(|difference| to_step(difference, step));
        }
        Self {
            summary: model.summary.clone(),
            rates: function.kernel().space.rates.clone(),
            weights: function.kernel().weights.clone(),
            centres: Block::new(function.centres(), false),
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
            noise: observations.map(|observations| Block::column(observations.noise.view())),
            neighbourhood: local.map(|local| local.neighbourhood).unwrap_or_default(),
            correlation: local.map(|local| local.observations.correlation).unwrap_or_default(),
            term_factor: observations
                .and_then(|_| model.fitted.added_factor())
                .map(|factor| Block::new(factor.view(), true)),
            gains: local.and_then(|local| local.gains.as_ref()).map(|gains| Block::column(gains.view())),
            rounded,
        }
    }

    pub fn mean_only(self) -> Self {
        Self { spread: None, ..self }
    }

    /// The matrices that have a row for each centre.
    fn by_centre(&self) -> impl Iterator<Item = &Block> {
        [&self.centres, &self.values, &self.coefficients].into_iter().chain(&self.variances).chain(&self.noise)
    }

    /// The bytes of text that those take, with the spread's.
    pub fn bytes_of_centres(&self) -> usize {
        self.by_centre().map(Block::bytes).chain(self.spread.as_ref().map(StoredSpread::bytes_of_centres)).sum()
    }

    /// The numbers that the model takes in memory.
    pub fn numbers(&self) -> u128 {
        let spread = self.spread.as_ref().map_or(0, |spread| spread.numbers(self.summary.centres));
        self.by_centre().chain(&self.term_factor).map(Block::count).fold(spread, u128::saturating_add)
    }

    fn agrees_with_its_method(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        let has_its_table = match (&summary.scales, summary.method, &self.trend) {
            (Scales::Paper(rows), Method::Paper, None) => {
                rows.iter().all(|row| row.orders.len() == d && row.lambdas.len() == d) && summary.scale < rows.len()
            }
            (Scales::Multiscale(rows), Method::Multiscale, Some(_)) => {
                rows.len() == self.weights.len() && rows.iter().all(|row| row.lengths.len() == d)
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
            && summary.centres > 0
            && summary.sigma >= 0.0
            && summary.found.iter().all(|found| found.is_sound(d))
            && self.curve.iter().all(|point| point.0 < summary.centres)
    }

    fn local(&self, expansion: Expansion, added: Trend, noise: &Block, observed: &Array1<f64>) -> Result<Fitted> {
        let Expansion { kernel, centres, coefficients: mut values, trend } = expansion;
        let noise = variances(noise, centres.nrows())?;
        let correlation_is_sound = match self.correlation {
            Correlation::Independent => true,
            Correlation::Ar1 { rho, step } => (0.0..1.0).contains(&rho) && step > 0.0,
        };
        if self.rounded.is_some() {
            values += &expected(self.summary.response, &trend.plus(&added), centres.view(), observed);
        }
        let is_sound = correlation_is_sound
            && kernel.variance() <= LocalPosterior::MOST_VARIANCE
            && (self.neighbourhood.is_nearest() || self.neighbourhood == Neighbourhood::suited_to(&kernel.space))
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
        let mut local = match self.rounded {
            Some(_) => LocalPosterior::unordered(kernel, trend, observations),
            None => LocalPosterior::new(kernel, trend, observations, self.neighbourhood),
        };
        local.lost = self.rounded.map_or(0.0, |rounded| rounded.lost.max(0.0));
        local.gains = self.gains.as_ref().map(|gains| gains.vector(added.terms.len())).transpose()?;
        Ok(factor
            .into_iter()
            .fold(local, |local, factor| local.with_added(Added { trend: added.clone(), factor }))
            .into())
    }

    fn fitted(&self, observed: &Array1<f64>, variances: Option<&Array1<f64>>) -> Result<Fitted> {
        let (m, d) = (self.summary.centres, self.rates.len());
        let turn = self.turn.as_ref().map(|turn| turn.matrix(d, d, false)).transpose()?;
        let (affine, added) = self.trend.as_ref().map(|trend| trend.trends(d)).transpose()?.unwrap_or_default();
        let logarithms = self.summary.logarithmic.iter().copied().zip(self.knees.iter().copied()).collect();
        let space = Space { rates: self.rates.clone(), turn, wrapping: self.summary.wrapping.clone(), logarithms };
        let roughness = self.roughness.as_ref().map(|roughness| roughness.roughness(&space)).transpose()?;
        let kernel = Kernel { roughness, ..kernel(space, &self.weights)? };
        let expansion = Expansion {
            kernel: StoredComponent::kernel(&self.components, kernel, &self.summary.layout)?,
            centres: self.centres.matrix(m, d, false)?,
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

    pub fn into_model(self) -> Result<Model> {
        check_size(self.numbers())?;
        if !self.is_consistent() {
            return Err(damaged("its parts do not agree"));
        }
        let values = self.values.vector(self.summary.centres)?;
        let variances = self.variances.as_ref().map(|block| variances(block, values.len())).transpose()?;
        let (fitted, step) =
            (self.fitted(&values, variances.as_ref())?, self.rounded.map_or(0.0, |rounded| rounded.step));
        Ok(Model {
            scatter: self.scatter.scatter(&fitted.function().kernel().space)?,
            fitted,
            values,
            inducing: Inducing { variances, is_ranked: !self.unranked, step, curve: self.curve, ..Inducing::default() },
            parts: self.parts,
            since: self.since,
            summary: self.summary,
        })
    }
}
