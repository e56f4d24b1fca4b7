//! The parts that add up to a fitted function.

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
}

impl Part {
    pub(crate) const ALL: [Self; 4] = [Self::Trend, Self::Scales, Self::Cycles, Self::Steps];
}
