//! What kind of value y is.

use serde::{Deserialize, Serialize};

/// What values y can take. For all but the first, the model describes the logarithm of the mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Response {
    /// Any number.
    #[default]
    Real,
    /// A number above zero, whose noise grows in proportion to it.
    Positive,
    /// A whole number from zero up, with at least Poisson's scatter.
    Counts,
}

impl Response {
    pub(crate) fn is_real(&self) -> bool {
        *self == Self::Real
    }

    /// Whether y can take this value.
    pub(crate) fn admits(self, y: f64) -> bool {
        match self {
            Self::Real => true,
            Self::Positive => y > 0.0,
            Self::Counts => y >= 0.0 && y.fract() == 0.0,
        }
    }
}
