//! The linear terms and the scatter, as the model file holds them.

use super::block::{Block, damaged};
use super::scatter::{NoiseMap, Scatter};
use crate::process::cycle::Cycle;
use crate::process::kernel::Kernel;
use crate::process::space::Space;
use crate::process::step::Step;
use crate::process::term::{Affine, Term, Terms, Trend};
use crate::process::wrapping::Wrapping;
use crate::solve::Expansion;
use hiernet_data::error::Result;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// No fit has this many scales, and their rates still fit in a double.
const MOST_SCALES: usize = 512;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum StoredTerm {
    Cycle(Cycle),
    Step(Step),
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredTrend {
    origin: Vec<f64>,
    directions: Block,
    /// Those of the affine columns, and then of each term's.
    coefficients: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terms: Vec<StoredTerm>,
}

impl StoredTrend {
    pub fn new(trend: &Trend) -> Option<Self> {
        let [Term::Affine(affine), added @ ..] = &trend.terms.0[..] else { return None };
        let stored = |term: &Term| match term {
            Term::Cycle(cycle) => Some(StoredTerm::Cycle(cycle.clone())),
            Term::Step(step) => Some(StoredTerm::Step(step.clone())),
            Term::Affine(_) | Term::Hidden(_) => None,
        };
        Some(Self {
            origin: affine.origin.to_vec(),
            directions: Block::new(affine.directions.view(), false),
            coefficients: trend.coefficients.to_vec(),
            terms: added.iter().filter_map(stored).collect(),
        })
    }

    /// The affine part, and the terms that were added to it.
    pub fn trends(&self, dimension: usize) -> Result<(Trend, Trend)> {
        let checked = |term: &StoredTerm| match term {
            StoredTerm::Cycle(cycle) => cycle.is_sound(dimension).then(|| Term::Cycle(cycle.clone())),
            StoredTerm::Step(step) => step.is_sound(dimension).then(|| Term::Step(step.clone())),
        };
        let added = self.terms.iter().map(checked).collect::<Option<_>>();
        let added = Terms(added.ok_or_else(|| damaged("a cycle or a step is out of range"))?);
        let own = self.coefficients.len().saturating_sub(added.len());
        if self.origin.len() != dimension || !(1..=dimension + 1).contains(&own) {
            return Err(damaged("its trend has the wrong size"));
        }
        let affine = Affine {
            origin: self.origin.clone().into(),
            directions: self.directions.matrix(dimension, own - 1, false)?,
        };
        Ok((
            Trend { terms: Terms::affine(affine), coefficients: self.coefficients[..own].to_vec().into() },
            Trend { terms: added, coefficients: self.coefficients[own..].to_vec().into() },
        ))
    }
}

/// The kernel of these numbers, if they are in range.
pub(super) fn kernel(space: Space, weights: &[f64]) -> Result<Kernel> {
    let is_sound = (1..=MOST_SCALES).contains(&weights.len()) && weights.iter().chain(&space.rates).all(|&v| v >= 0.0);
    if is_sound { Ok(Kernel { space, weights: weights.to_vec() }) } else { Err(damaged("a kernel is out of range")) }
}

#[derive(Serialize, Deserialize)]
struct StoredMap {
    rates: Vec<f64>,
    weights: Vec<f64>,
    count: usize,
    centres: Block,
    coefficients: Block,
    trend: Option<StoredTrend>,
    range: (f64, f64),
}

impl StoredMap {
    fn new(map: &NoiseMap) -> Self {
        let Expansion { kernel, centres, coefficients, trend } = map.log_variance.as_ref();
        Self {
            rates: kernel.space.rates.clone(),
            weights: kernel.weights.clone(),
            count: centres.nrows(),
            centres: Block::new(centres.view(), false),
            coefficients: Block::column(coefficients.view()),
            trend: StoredTrend::new(trend),
            range: map.range,
        }
    }

    fn map(&self, dimension: usize, wrapping: &Wrapping) -> Result<NoiseMap> {
        let is_sound = self.rates.len() == dimension && self.count > 0 && self.range.0 <= self.range.1;
        let trend = self.trend.as_ref().filter(|_| is_sound).ok_or_else(|| damaged("its noise is out of range"))?;
        let expansion = Expansion {
            kernel: kernel(Space { wrapping: wrapping.clone(), ..Space::upright(self.rates.clone()) }, &self.weights)?,
            centres: self.centres.matrix(self.count, dimension, false)?,
            coefficients: self.coefficients.vector(self.count)?,
            trend: trend.trends(dimension)?.0,
        };
        Ok(NoiseMap { log_variance: Arc::new(expansion), range: self.range })
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct StoredScatter {
    map: Option<StoredMap>,
    extra: f64,
    lift: f64,
    from_offsets: f64,
}

impl StoredScatter {
    pub fn new(scatter: &Scatter) -> Self {
        let Scatter { extra, lift, from_offsets, .. } = *scatter;
        Self { map: scatter.map.as_ref().map(StoredMap::new), extra, lift, from_offsets }
    }

    pub fn is_plain(&self) -> bool {
        self.map.is_none() && [self.extra, self.lift, self.from_offsets] == [0.0; 3]
    }

    pub fn scatter(&self, dimension: usize, wrapping: &Wrapping) -> Result<Scatter> {
        let map = self.map.as_ref().map(|map| map.map(dimension, wrapping)).transpose()?;
        Ok(Scatter { map, extra: self.extra.max(0.0), lift: self.lift, from_offsets: self.from_offsets.max(0.0) })
    }
}
