//! A field of roughness or of noise, as the model file holds it.

use super::block::{Block, check_size, damaged};
use crate::process::field::{Field, Knots};
use crate::process::roughness::Roughness;
use crate::process::space::Space;
use hiernet_data::dataset::LARGEST;
use hiernet_data::error::Result;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A field is a logarithm, and no fit takes one this far from zero.
const FURTHEST: f64 = 120.0;
/// Nor is the onset of roughness this many scales from the first.
const FURTHEST_ONSET: u32 = 1000;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredField {
    /// The knots' own distances. They wrap and take logarithms as the kernel's do.
    rates: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turn: Option<Block>,
    count: usize,
    knots: Block,
    values: Block,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredRoughness {
    onset: i32,
    field: StoredField,
}

impl StoredField {
    pub fn new(field: &Field) -> Self {
        let (knots, values) = (&field.knots, field.values());
        Self {
            rates: knots.space.rates.clone(),
            turn: knots.space.turn.as_ref().map(|turn| Block::new(turn.view(), false)),
            count: knots.len(),
            knots: Block::new(knots.points.view(), false),
            values: Block::column(values.view()),
        }
    }

    /// For a model whose kernel has this space.
    pub fn field(&self, space: &Space) -> Result<Field> {
        let d = space.rates.len();
        // The knots are held three times over: as points, as places and in a tree.
        check_size(self.knots.count().saturating_mul(3))?;
        let turn = self.turn.as_ref().map(|turn| turn.matrix(d, d, false)).transpose()?;
        let (points, values) = (self.knots.matrix(self.count, d, false)?, self.values.vector(self.count)?);
        let is_sound = self.count >= 2
            && self.rates.len() == d
            && self.rates.iter().all(|&rate| rate >= 0.0)
            && (turn.is_none() || (space.wrapping.is_flat() && space.logarithms.is_empty()))
            && points.iter().all(|x| x.abs() <= LARGEST)
            && values.iter().all(|value| value.abs() <= FURTHEST);
        let knots = || Arc::new(Knots::new(Space { rates: self.rates.clone(), turn, ..space.clone() }, points));
        is_sound
            .then(|| Field::new(knots(), values))
            .ok_or_else(|| damaged("its roughness or its noise is out of range"))
    }
}

impl StoredRoughness {
    pub fn new(roughness: &Roughness) -> Self {
        Self { onset: roughness.onset, field: StoredField::new(&roughness.field) }
    }

    pub fn roughness(&self, space: &Space) -> Result<Roughness> {
        if self.onset.unsigned_abs() > FURTHEST_ONSET {
            return Err(damaged("its roughness is out of range"));
        }
        Ok(Roughness { field: self.field.field(space)?, onset: self.onset })
    }
}
