//! The scatter about the function, as the model file holds it.

use super::block::{Block, damaged};
use super::noise_shape::NoiseShape;
use super::scatter::{NoiseMap, Scatter};
use super::stored_field::StoredField;
use super::stored_terms::{StoredTrend, kernel};
use crate::process::space::Space;
use crate::process::wrapping::Wrapping;
use crate::solve::Expansion;
use hiernet_data::error::Result;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The noise map of format version 2.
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
    fn new(Expansion { kernel, centres, coefficients, trend }: &Expansion, range: (f64, f64)) -> Self {
        Self {
            rates: kernel.space.rates.clone(),
            weights: kernel.weights.clone(),
            count: centres.nrows(),
            centres: Block::new(centres.view(), false),
            coefficients: Block::column(coefficients.view()),
            trend: StoredTrend::new(trend),
            range,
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
        Ok(NoiseMap::Fitted(Arc::new(expansion), self.range))
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct StoredScatter {
    #[serde(skip_serializing_if = "Option::is_none")]
    map: Option<StoredMap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<StoredField>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<NoiseShape>,
    extra: f64,
    lift: f64,
    from_offsets: f64,
    dispersion: f64,
    overlap: f64,
}

impl StoredScatter {
    pub fn new(scatter: &Scatter) -> Self {
        let Scatter { extra, lift, from_offsets, dispersion, overlap, .. } = *scatter;
        let (map, field) = match &scatter.map {
            Some(NoiseMap::Fitted(logs, range)) => (Some(StoredMap::new(logs, *range)), None),
            Some(NoiseMap::Field(field)) => (None, Some(StoredField::new(field))),
            None => (None, None),
        };
        Self { map, field, shape: scatter.shape.clone(), extra, lift, from_offsets, dispersion, overlap }
    }

    pub fn is_plain(&self) -> bool {
        let sizes = [self.extra, self.lift, self.from_offsets, self.dispersion, self.overlap];
        self.map.is_none() && self.field.is_none() && self.shape.is_none() && sizes == [0.0; 5]
    }

    /// For a model whose kernel has this space.
    pub fn scatter(self, space: &Space) -> Result<Scatter> {
        let fitted = self.map.map(|map| map.map(space.rates.len(), &space.wrapping));
        let map = fitted.or(self.field.map(|field| field.field(space).map(NoiseMap::Field))).transpose()?;
        if self.shape.as_ref().is_some_and(|shape| !shape.is_sound()) {
            return Err(damaged("its noise is out of range"));
        }
        let [extra, from_offsets, dispersion, overlap] =
            [self.extra, self.from_offsets, self.dispersion, self.overlap].map(|variance| variance.max(0.0));
        Ok(Scatter { map, extra, lift: self.lift, from_offsets, shape: self.shape, dispersion, overlap })
    }
}
