//! Every kind of fitted function that a model can hold.

use super::dense::DensePosterior;
use super::expansion::Expansion;
use super::interface::{Function, Posterior};
use super::neighbours::LocalPosterior;
use super::ridge::Ridge;
use crate::process::part::Part;
use std::sync::Arc;

/// Queries see one of these only as a [`Function`] or a [`Posterior`]; the model file tells them apart.
#[derive(Clone, Debug)]
pub(crate) enum Fitted {
    Ridge(Arc<Ridge>),
    Dense(Arc<DensePosterior>),
    Local(Arc<LocalPosterior>),
    /// The mean alone of either of the first two.
    Mean(Arc<Expansion>),
    LocalMean(Arc<LocalPosterior>),
}

impl Fitted {
    pub fn function(&self) -> &dyn Function {
        match self {
            Self::Ridge(ridge) => ridge.function(),
            Self::Dense(dense) => dense.function(),
            Self::Local(local) | Self::LocalMean(local) => local.function(),
            Self::Mean(expansion) => expansion.as_ref(),
        }
    }

    /// `None` if it holds the mean alone.
    pub fn posterior(&self) -> Option<&dyn Posterior> {
        match self {
            Self::Ridge(ridge) => Some(ridge.as_ref()),
            Self::Dense(dense) => Some(dense.as_ref()),
            Self::Local(local) => Some(local.as_ref()),
            Self::Mean(_) | Self::LocalMean(_) => None,
        }
    }

    /// Some parts alone. The paper's method has none.
    pub fn only(&self, parts: &[Part]) -> Self {
        match self {
            Self::Ridge(_) => self.clone(),
            Self::Dense(dense) => DensePosterior::clone(dense).only(parts).into(),
            Self::Local(local) => LocalPosterior::clone(local).only(parts).into(),
            Self::Mean(expansion) => Self::Mean(Arc::new(Expansion::clone(expansion).only(parts))),
            Self::LocalMean(local) => Self::LocalMean(Arc::new(LocalPosterior::clone(local).only(parts))),
        }
    }

    pub fn mean_only(&self) -> Self {
        match self {
            Self::Ridge(ridge) => Self::Mean(Arc::new(ridge.expansion.clone())),
            Self::Dense(dense) => Self::Mean(Arc::new(dense.expansion.clone())),
            Self::Local(local) => Self::LocalMean(local.clone()),
            Self::Mean(_) | Self::LocalMean(_) => self.clone(),
        }
    }
}

impl From<DensePosterior> for Fitted {
    fn from(posterior: DensePosterior) -> Self {
        Self::Dense(Arc::new(posterior))
    }
}

impl From<LocalPosterior> for Fitted {
    fn from(posterior: LocalPosterior) -> Self {
        Self::Local(Arc::new(posterior))
    }
}
