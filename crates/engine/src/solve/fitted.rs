//! Every kind of fitted function that a model can hold.

use super::dense::DensePosterior;
use super::expansion::Expansion;
use super::interface::{Function, Posterior};
use super::neighbours::{LocalPosterior, Observations, Summed, Thinned};
use super::points::Points;
use super::ridge::{Designed, Ridge};
use crate::process::part::Shown;
use ndarray::Array2;
use std::sync::Arc;

/// Queries see one of these only as a [`Function`] or a [`Posterior`]; the model file tells them apart.
#[derive(Clone, Debug)]
pub(crate) enum Fitted {
    Ridge(Arc<Ridge>),
    Designed(Arc<Designed>),
    Dense(Arc<DensePosterior>),
    Points(Arc<Points>),
    Local(Arc<LocalPosterior>),
    Thinned(Arc<Thinned>),
    Summed(Arc<Summed>),
    /// The mean alone of any but those last three.
    Mean(Arc<Expansion>),
    LocalMean(Arc<LocalPosterior>),
    SummedMean(Arc<Summed>),
}

impl Fitted {
    pub fn function(&self) -> &dyn Function {
        match self {
            Self::Ridge(ridge) => &ridge.expansion,
            Self::Designed(designed) => &designed.expansion,
            Self::Dense(dense) => &dense.expansion,
            Self::Points(points) => &points.expansion,
            Self::Local(local) | Self::LocalMean(local) => local.function(),
            Self::Thinned(thinned) => &thinned.kept,
            Self::Summed(summed) | Self::SummedMean(summed) => summed.as_ref(),
            Self::Mean(expansion) => expansion.as_ref(),
        }
    }

    pub fn is_mean_only(&self) -> bool {
        matches!(self, Self::Mean(_) | Self::LocalMean(_) | Self::SummedMean(_))
    }

    /// The process on the centres of a local model with one ladder.
    pub fn local(&self) -> Option<&LocalPosterior> {
        match self {
            Self::Local(local) | Self::LocalMean(local) => Some(local),
            Self::Thinned(thinned) => Some(&thinned.kept),
            _ => None,
        }
    }

    pub fn thinned(&self) -> Option<&Thinned> {
        if let Self::Thinned(thinned) = self { Some(thinned) } else { None }
    }

    pub fn summed(&self) -> Option<&Summed> {
        if let Self::Summed(summed) | Self::SummedMean(summed) = self { Some(summed) } else { None }
    }

    /// The centres as observations, if it predicts from the nearest.
    pub fn observations(&self) -> Option<&Observations> {
        self.local()
            .map(|local| &local.observations)
            .or(self.summed().map(|summed| &summed.observations))
            .map(Arc::as_ref)
    }

    /// The process, if it is a dense one whose factor is at hand or can be rebuilt.
    pub fn dense(&self) -> Option<&DensePosterior> {
        match self {
            Self::Dense(dense) => Some(dense),
            Self::Points(points) => points.dense(),
            _ => None,
        }
    }

    /// The [`factor`](super::Added::factor) of the terms that were added to the trend, if there are any.
    pub fn added_factor(&self) -> Option<Array2<f64>> {
        match self {
            Self::Dense(dense) => Some(dense.without_added().1.factor).filter(|factor| !factor.is_empty()),
            Self::Points(points) => points.added.as_ref().map(|added| added.0.clone()),
            Self::Summed(summed) | Self::SummedMean(summed) => summed.added.clone(),
            _ => self.local()?.added_factor().cloned(),
        }
    }

    /// `None` if it holds the mean alone, or its factor cannot be rebuilt.
    pub fn posterior(&self) -> Option<&dyn Posterior> {
        Some(match self {
            Self::Ridge(ridge) => ridge.as_ref(),
            Self::Designed(designed) => designed.ridge()?,
            Self::Dense(_) | Self::Points(_) => self.dense()?,
            Self::Local(local) => local.as_ref(),
            Self::Thinned(thinned) => thinned.as_ref(),
            Self::Summed(summed) => summed.posterior()?,
            Self::Mean(_) | Self::LocalMean(_) | Self::SummedMean(_) => return None,
        })
    }

    /// Some parts alone. The paper's method has none.
    pub fn only(&self, shown: &Shown) -> Self {
        let mean = |expansion: &Expansion| Self::Mean(Arc::new(expansion.clone().only(shown)));
        match self {
            Self::Ridge(_) | Self::Designed(_) => self.clone(),
            Self::Dense(dense) => DensePosterior::clone(dense).only(shown).into(),
            Self::Points(points) => {
                points.dense().map_or_else(|| mean(&points.expansion), |dense| dense.clone().only(shown).into())
            }
            Self::Local(local) => LocalPosterior::clone(local).only(shown).into(),
            Self::Thinned(thinned) => Thinned::clone(thinned).only(shown).into(),
            Self::Summed(summed) => Summed::clone(summed).only(shown).into(),
            Self::SummedMean(summed) => Self::SummedMean(Arc::new(Summed::clone(summed).only(shown))),
            Self::Mean(expansion) => mean(expansion),
            Self::LocalMean(local) => Self::LocalMean(Arc::new(LocalPosterior::clone(local).only(shown))),
        }
    }

    pub fn mean_only(&self) -> Self {
        let mean = |expansion: &Expansion| Self::Mean(Arc::new(expansion.clone()));
        match self {
            Self::Ridge(ridge) => mean(&ridge.expansion),
            Self::Designed(designed) => mean(&designed.expansion),
            Self::Dense(dense) => mean(&dense.expansion),
            Self::Points(points) => mean(&points.expansion),
            Self::Local(local) => Self::LocalMean(local.clone()),
            Self::Thinned(thinned) => Self::LocalMean(Arc::new(thinned.kept.clone())),
            Self::Summed(summed) => Self::SummedMean(summed.clone()),
            Self::Mean(_) | Self::LocalMean(_) | Self::SummedMean(_) => self.clone(),
        }
    }
}

impl From<DensePosterior> for Fitted {
    fn from(posterior: DensePosterior) -> Self {
        Self::Dense(Arc::new(posterior))
    }
}

impl From<Points> for Fitted {
    fn from(points: Points) -> Self {
        Self::Points(Arc::new(points))
    }
}

impl From<LocalPosterior> for Fitted {
    fn from(posterior: LocalPosterior) -> Self {
        Self::Local(Arc::new(posterior))
    }
}

impl From<Thinned> for Fitted {
    fn from(posterior: Thinned) -> Self {
        Self::Thinned(Arc::new(posterior))
    }
}

impl From<Summed> for Fitted {
    fn from(posterior: Summed) -> Self {
        Self::Summed(Arc::new(posterior))
    }
}
