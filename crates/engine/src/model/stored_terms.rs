//! The linear terms and the kernel, as the model file holds them.

use super::block::{Block, damaged};
use crate::process::cycle::Cycle;
use crate::process::kernel::Kernel;
use crate::process::space::Space;
use crate::process::step::Step;
use crate::process::term::{Affine, Term, Terms, Trend};
use hiernet_data::error::Result;
use serde::{Deserialize, Serialize};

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
        let affine = Affine::new(self.origin.clone().into(), self.directions.matrix(dimension, own - 1, false)?);
        Ok((
            Trend { terms: Terms::affine(affine), coefficients: self.coefficients[..own].to_vec().into() },
            Trend { terms: added, coefficients: self.coefficients[own..].to_vec().into() },
        ))
    }
}

/// The kernel of these numbers, if they are in range.
pub(super) fn kernel(space: Space, weights: &[f64]) -> Result<Kernel> {
    let is_sound = (1..=MOST_SCALES).contains(&weights.len()) && weights.iter().chain(&space.rates).all(|&v| v >= 0.0);
    if is_sound { Ok(Kernel::new(space, weights.to_vec())) } else { Err(damaged("a kernel is out of range")) }
}
