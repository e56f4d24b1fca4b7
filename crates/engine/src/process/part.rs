//! The parts that add up to a fitted function.

use super::component::Role;
use serde::{Deserialize, Serialize};

/// A part of a multiscale fit, for [`Model::part`](crate::Model::part).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Part {
    /// The level and the straight slopes.
    Trend,
    /// The smooth signal about the trend.
    Scales,
    /// Every cycle, found or given.
    Cycles,
    /// Every step, found or given. This part is zero before the first.
    Steps,
    /// With a place and a time, all that does not vary with time: the level, the slopes in place and the fixed map.
    Static,
    /// All that does vary with it, cycles and steps included.
    Changing,
    /// Each group's own level and curve, about the common one.
    Groups,
    /// The straight line of each covariate, which is zero at its mean.
    Covariates,
}

/// What some parts show of a model.
#[derive(Clone, Debug)]
pub(crate) struct Shown {
    pub parts: Vec<Part>,
    /// The x column that is the time, and those that are covariates.
    pub time: Option<usize>,
    pub covariates: std::ops::Range<usize>,
}

impl Shown {
    pub fn any(&self, parts: [Part; 2]) -> bool {
        parts.iter().any(|part| self.parts.contains(part))
    }

    pub fn level(&self) -> bool {
        self.any([Part::Trend, Part::Static])
    }

    pub fn slope(&self, column: usize) -> bool {
        if self.covariates.contains(&column) {
            return self.parts.contains(&Part::Covariates);
        }
        self.any([Part::Trend, if self.time == Some(column) { Part::Changing } else { Part::Static }])
    }

    pub fn ladder(&self, role: Role) -> bool {
        match role {
            Role::Static => self.any([Part::Scales, Part::Static]),
            Role::Changing => self.any([Part::Scales, Part::Changing]),
            Role::Passes => false,
            Role::Groups(_) => self.parts.contains(&Part::Groups),
        }
    }
}
