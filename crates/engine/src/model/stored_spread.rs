//! What a model file holds for the intervals of a model that is not local.

use super::block::{Block, damaged};
use super::summary::{Method, Summary};
use crate::solve::dense::{DensePosterior, Whitener};
use crate::solve::penalty::{MAX_ORDER, Smoothing};
use crate::solve::{Design, Designed, Expansion, Fitted, Points, Ridge, Seen};
use hiernet_data::error::Result;
use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum StoredSpread {
    Ridge {
        factor: Block,
    },
    Design {
        points: usize,
        x: Block,
        weights: Block,
        axes: Vec<usize>,
        orders: Vec<usize>,
        lambdas: Vec<f64>,
    },
    Process {
        factor: Block,
        cross: Block,
        trend_factor: Block,
        lost: f64,
    },
    Points {
        lost: f64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        added: Option<StoredAdded>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        noise_factor: Option<Block>,
    },
    Local,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredAdded {
    factor: Block,
    #[serde(flatten)]
    seen: StoredSeen,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredSeen {
    Seen(Block),
    Gains(Block),
}

impl StoredAdded {
    fn new((factor, seen): &(Array2<f64>, Seen)) -> Self {
        let seen = match seen {
            Seen::Columns(columns) => StoredSeen::Seen(Block::new(columns.view(), false)),
            Seen::Gains(gains) => StoredSeen::Gains(Block::column(gains.view())),
        };
        Self { factor: Block::new(factor.view(), true), seen }
    }

    fn added(&self, centres: usize, columns: usize) -> Result<(Array2<f64>, Seen)> {
        let seen = match &self.seen {
            StoredSeen::Seen(block) => Seen::Columns(block.matrix(centres, columns, false)?),
            StoredSeen::Gains(block) => Seen::Gains(block.vector(columns)?),
        };
        Ok((self.factor.matrix(columns, columns, true)?, seen))
    }
}

impl StoredSpread {
    pub fn new(fitted: &Fitted) -> Option<Self> {
        Some(match fitted {
            Fitted::Ridge(ridge) => Self::Ridge { factor: Block::new(ridge.factor.view(), true) },
            Fitted::Designed(designed) => Self::Design {
                points: designed.design.weights.len(),
                x: Block::new(designed.design.x.view(), false),
                weights: Block::column(designed.design.weights.view()),
                axes: designed.axes.clone(),
                orders: designed.smoothing.orders.clone(),
                lambdas: designed.smoothing.lambdas.clone(),
            },
            Fitted::Dense(dense) => Self::Process {
                factor: Block::new(dense.whitener.factor.view(), true),
                cross: Block::new(dense.whitener.cross.view(), false),
                trend_factor: Block::new(dense.whitener.trend_factor.view(), true),
                lost: dense.lost,
            },
            Fitted::Points(points) => Self::Points {
                lost: points.lost,
                added: points.added.as_ref().map(StoredAdded::new),
                noise_factor: points.noise_factor.as_ref().map(|factor| Block::new(factor.view(), true)),
            },
            Fitted::Local(_) | Fitted::Thinned(_) | Fitted::Summed(_) => Self::Local,
            Fitted::Mean(_) | Fitted::LocalMean(_) | Fitted::SummedMean(_) => return None,
        })
    }

    pub fn method(&self) -> Method {
        if matches!(self, Self::Ridge { .. } | Self::Design { .. }) { Method::Paper } else { Method::Multiscale }
    }

    /// The bytes of text of the matrices whose size follows the number of centres.
    pub fn bytes_of_centres(&self) -> usize {
        match self {
            Self::Process { factor, cross, .. } => factor.bytes() + cross.bytes(),
            Self::Points { added, noise_factor, .. } => {
                let seen = added
                    .iter()
                    .filter_map(|added| if let StoredSeen::Seen(seen) = &added.seen { Some(seen) } else { None });
                seen.chain(noise_factor).map(Block::bytes).sum()
            }
            Self::Ridge { .. } | Self::Design { .. } | Self::Local => 0,
        }
    }

    /// The numbers that it takes in memory on this many centres, once its factor is rebuilt.
    pub fn numbers(&self, centres: usize) -> u128 {
        let factor = centres as u128 * centres as u128 / 2;
        match self {
            Self::Ridge { .. } | Self::Points { added: None, .. } => factor,
            Self::Design { x, weights, .. } => factor.saturating_add(x.count()).saturating_add(weights.count()),
            Self::Process { trend_factor: terms, .. }
            | Self::Points { added: Some(StoredAdded { factor: terms, .. }), .. } => {
                factor.saturating_add(terms.count())
            }
            Self::Local => 0,
        }
    }

    pub fn fitted(&self, expansion: Expansion, variances: Option<&Array1<f64>>, summary: &Summary) -> Result<Fitted> {
        let ((m, d), disagreement) = (expansion.centres.dim(), || damaged("its parts do not agree"));
        Ok(match self {
            Self::Ridge { factor } => Fitted::Ridge(Arc::new(Ridge { expansion, factor: factor.matrix(m, m, true)? })),
            Self::Design { points, x, weights, axes, orders, lambdas } => {
                let design = Design { x: x.matrix(*points, d, false)?, weights: weights.vector(*points)? };
                let is_sound = *points >= m
                    && design.weights.iter().chain(lambdas).all(|&v| v >= 0.0)
                    && [orders.len(), lambdas.len()] == [axes.len(); 2]
                    && axes.len() <= d
                    && axes.iter().all(|&axis| axis < d)
                    && orders.iter().all(|order| (1..=MAX_ORDER).contains(order));
                let smoothing = Smoothing { orders: orders.clone(), lambdas: lambdas.clone() };
                let designed = Designed::new(expansion, Arc::new(design), axes.clone(), smoothing, summary.n);
                is_sound.then(|| Fitted::Designed(Arc::new(designed))).ok_or_else(disagreement)?
            }
            Self::Process { factor, cross, trend_factor, lost } => {
                let p = expansion.trend.terms.len();
                let whitener = Whitener {
                    factor: factor.matrix(m, m, true)?,
                    cross: cross.matrix(m, p, false)?,
                    trend_factor: trend_factor.matrix(p, p, true)?,
                };
                DensePosterior { expansion, whitener, lost: lost.max(0.0) }.into()
            }
            Self::Points { lost, added, noise_factor } => {
                let columns = expansion.trend.split_after_first().1.terms.len();
                let variances = variances.filter(|_| added.is_some() == (columns > 0)).ok_or_else(disagreement)?;
                let added = added.as_ref().map(|added| added.added(m, columns)).transpose()?;
                let noise_factor = noise_factor.as_ref().map(|factor| factor.matrix(m, m, true)).transpose()?;
                Points::new(expansion, variances.clone(), added, lost.max(0.0)).with_noise_factor(noise_factor).into()
            }
            Self::Local => return Err(disagreement()),
        })
    }
}
