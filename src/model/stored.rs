//! The content of the model file, and the checks that it must pass.

use super::Model;
use super::block::{Block, damaged};
use super::stored_terms::{StoredScatter, StoredTrend, kernel};
use super::summary::{Method, Scales, Summary};
use crate::data::LARGEST;
use crate::evidence::Sites;
use crate::process::noise::Correlation;
use crate::process::space::Space;
use crate::process::term::Trend;
use crate::solve::dense::{DensePosterior, Whitener};
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations};
use crate::solve::{Added, Expansion, Fitted, Ridge};
use crate::{Part, Result};
use ndarray::{ArrayView1, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum StoredSpread {
    Ridge { factor: Block },
    Process { factor: Block, cross: Block, trend_factor: Block, lost: f64 },
    Local,
}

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
    turn: Option<Block>,
    #[serde(default, skip_serializing_if = "StoredScatter::is_plain")]
    scatter: StoredScatter,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    parts: Option<Vec<Part>>,
    /// This and the rest are present in a local model alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    noise: Option<Block>,
    #[serde(default, skip_serializing_if = "Neighbourhood::is_nearest")]
    neighbourhood: Neighbourhood,
    #[serde(default, skip_serializing_if = "Correlation::is_independent")]
    correlation: Correlation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    term_factor: Option<Block>,
}

/// Whether the matrices that grow with the centres are filled in. Hollow ones serve to measure the file.
#[derive(Clone, Copy)]
pub(super) enum Contents {
    Whole,
    Hollow,
}

impl Contents {
    fn block(self, matrix: ArrayView2<f64>, lower: bool) -> Block {
        match self {
            Self::Whole => Block::new(matrix, lower),
            Self::Hollow => Block::hollow(matrix, lower),
        }
    }

    fn column(self, values: ArrayView1<f64>) -> Block {
        self.block(values.insert_axis(Axis(1)), false)
    }
}

impl StoredSpread {
    fn new(fitted: &Fitted, contents: Contents) -> Option<Self> {
        match fitted {
            Fitted::Ridge(ridge) => Some(Self::Ridge { factor: contents.block(ridge.factor.view(), true) }),
            Fitted::Dense(dense) => Some(Self::Process {
                factor: contents.block(dense.whitener.factor.view(), true),
                cross: Block::new(dense.whitener.cross.view(), false),
                trend_factor: Block::new(dense.whitener.trend_factor.view(), true),
                lost: dense.lost,
            }),
            Fitted::Local(_) => Some(Self::Local),
            Fitted::Mean(_) | Fitted::LocalMean(_) => None,
        }
    }
}

impl Stored {
    pub fn new(model: &Model, contents: Contents) -> Self {
        let function = model.fitted.function();
        let mut stored = Self {
            summary: model.summary.clone(),
            rates: function.kernel().space.rates.clone(),
            weights: function.kernel().weights.clone(),
            centres: contents.block(function.centres(), false),
            values: contents.column(model.values.view()),
            coefficients: contents.column(function.coefficients()),
            trend: StoredTrend::new(function.trend()),
            spread: StoredSpread::new(&model.fitted, contents),
            turn: function.kernel().space.turn.as_ref().map(|turn| Block::new(turn.view(), false)),
            scatter: StoredScatter::new(&model.scatter),
            parts: model.parts.clone(),
            noise: None,
            term_factor: None,
            neighbourhood: Neighbourhood::default(),
            correlation: Correlation::default(),
        };
        if let Fitted::Local(local) | Fitted::LocalMean(local) = &model.fitted {
            stored.noise = Some(contents.column(local.observations.noise.view()));
            stored.term_factor = local.added_factor().map(|factor| Block::new(factor.view(), true));
            stored.neighbourhood = local.neighbourhood;
            stored.correlation = local.observations.correlation;
        }
        stored
    }

    pub fn mean_only(self) -> Self {
        Self { spread: None, ..self }
    }

    /// The bytes of text that hollow matrices lack.
    pub fn omitted_bytes(&self) -> usize {
        let factor = match &self.spread {
            Some(StoredSpread::Ridge { factor } | StoredSpread::Process { factor, .. }) => Some(factor),
            Some(StoredSpread::Local) | None => None,
        };
        let blocks = [&self.centres, &self.values, &self.coefficients].into_iter().chain(&self.noise).chain(factor);
        blocks.map(Block::omitted_bytes).sum()
    }

    fn agrees_with_its_method(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        match (&summary.scales, summary.method, &self.trend, &self.spread) {
            (Scales::Paper(rows), Method::Paper, None, None | Some(StoredSpread::Ridge { .. })) => {
                rows.iter().all(|row| row.orders.len() == d && row.lambdas.len() == d) && summary.scale < rows.len()
            }
            (
                Scales::Multiscale(rows),
                Method::Multiscale,
                Some(_),
                None | Some(StoredSpread::Process { .. } | StoredSpread::Local),
            ) => rows.len() == self.weights.len() && rows.iter().all(|row| row.lengths.len() == d),
            _ => false,
        }
    }

    fn is_consistent(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        self.agrees_with_its_method()
            && summary.layout.check().is_ok()
            && [summary.layout.x.len(), summary.bounds.len()] == [d, d]
            && summary.bounds.iter().all(|(low, high)| low <= high)
            && summary.centres > 0
            && summary.sigma >= 0.0
            && summary.found.iter().all(|found| found.is_sound(d))
    }

    fn local(&self, expansion: Expansion, added: Trend, noise: &Block) -> Result<Arc<LocalPosterior>> {
        let Expansion { kernel, centres, coefficients, trend } = expansion;
        let noise = noise.vector(centres.nrows())?;
        let correlation_is_sound = match self.correlation {
            Correlation::Independent => true,
            Correlation::Ar1 { rho, step } => (0.0..1.0).contains(&rho) && step > 0.0,
        };
        let is_sound = correlation_is_sound
            && self.trend.is_some()
            && kernel.variance() <= LocalPosterior::MOST_VARIANCE
            && (self.neighbourhood.is_nearest() || self.neighbourhood == Neighbourhood::suited_to(&kernel.space))
            && noise.iter().all(|v| (Sites::NOISE_RANGE.0..=Sites::NOISE_RANGE.1).contains(v))
            && centres.iter().all(|x| x.abs() <= LARGEST);
        if !is_sound {
            return Err(damaged("a centre, its noise or the kernel is out of range"));
        }
        let observations = Observations { x: centres, values: coefficients, noise, correlation: self.correlation };
        let local = LocalPosterior::new(kernel, trend, observations, self.neighbourhood);
        Ok(Arc::new(match (&self.term_factor, added.terms.len()) {
            (None, 0) => local,
            (Some(factor), q) => local.with_added(Added { trend: added, factor: factor.matrix(q, q, true)? }),
            (None, _) => return Err(damaged("its parts do not agree")),
        }))
    }

    fn fitted(&self) -> Result<Fitted> {
        let (m, d) = (self.summary.centres, self.rates.len());
        let turn = self.turn.as_ref().map(|turn| turn.matrix(d, d, false)).transpose()?;
        let (affine, added) = self.trend.as_ref().map(|trend| trend.trends(d)).transpose()?.unwrap_or_default();
        let expansion = Expansion {
            kernel: kernel(Space { rates: self.rates.clone(), turn }, &self.weights)?,
            centres: self.centres.matrix(m, d, false)?,
            coefficients: self.coefficients.vector(m)?,
            trend: if self.noise.is_some() { affine } else { affine.plus(&added) },
        };
        Ok(match (&self.spread, &self.noise) {
            (None, None) => Fitted::Mean(Arc::new(expansion)),
            (Some(StoredSpread::Ridge { factor }), None) => {
                Fitted::Ridge(Arc::new(Ridge { expansion, factor: factor.matrix(m, m, true)? }))
            }
            (Some(StoredSpread::Process { factor, cross, trend_factor, lost }), None) => {
                let p = expansion.trend.terms.len();
                let whitener = Whitener {
                    factor: factor.matrix(m, m, true)?,
                    cross: cross.matrix(m, p, false)?,
                    trend_factor: trend_factor.matrix(p, p, true)?,
                };
                DensePosterior { expansion, whitener, lost: lost.max(0.0) }.into()
            }
            (None, Some(noise)) => Fitted::LocalMean(self.local(expansion, added, noise)?),
            (Some(StoredSpread::Local), Some(noise)) => Fitted::Local(self.local(expansion, added, noise)?),
            _ => return Err(damaged("its parts do not agree")),
        })
    }

    pub fn into_model(self) -> Result<Model> {
        if !self.is_consistent() {
            return Err(damaged("its parts do not agree"));
        }
        let (fitted, values) = (self.fitted()?, self.values.vector(self.summary.centres)?);
        Ok(Model {
            fitted,
            values,
            scatter: self.scatter.scatter(self.rates.len())?,
            parts: self.parts,
            summary: self.summary,
        })
    }
}
