//! What kind of value y is, and the link from its mean to the function that is fitted.

use serde::{Deserialize, Serialize};

/// Far from the data a logarithm is held below this, so that a mean and its square stay finite.
pub(crate) const HIGHEST_LOG: f64 = 300.0;
/// The degrees in a turn.
pub(crate) const TURN: f64 = 360.0;

/// What values y can take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Response {
    /// Any number.
    #[default]
    Real,
    /// A number above zero, whose noise grows in proportion to it. The model describes the logarithm of its mean.
    Positive,
    /// A whole number from zero up, with at least Poisson's scatter. The model describes the logarithm of its mean.
    Counts,
    /// A share from 0 to 1, whose noise fades towards both ends as a binomial's does. The model describes the log
    /// odds of its mean. Weights may give each row's number of trials.
    Fraction,
    /// A direction in degrees, in any turn. Means are from 0 to 360. Bounds lie on either side of their mean, so
    /// near north they pass those ends.
    Degrees,
}

/// The direction `degrees`, in the turn that is nearest to `reference`.
pub(crate) fn nearest_turn(degrees: f64, reference: f64) -> f64 {
    degrees - TURN * ((degrees - reference) / TURN).round()
}

impl Response {
    /// Whether the fitted function is the mean itself, bar whole turns of a direction.
    pub(crate) fn is_linear(self) -> bool {
        matches!(self, Self::Real | Self::Degrees)
    }

    /// Whether the variance of y follows from its mean.
    pub(crate) fn is_reweighted(self) -> bool {
        matches!(self, Self::Counts | Self::Fraction)
    }

    /// Whether y can take this value.
    pub(crate) fn admits(self, y: f64) -> bool {
        match self {
            Self::Real | Self::Degrees => true,
            Self::Positive => y > 0.0,
            Self::Counts => y >= 0.0 && y.fract() == 0.0,
            Self::Fraction => (0.0..=1.0).contains(&y),
        }
    }

    /// The function's value for this mean. It is infinite at the ends of y's range.
    pub(crate) fn link(self, mean: f64) -> f64 {
        match self {
            Self::Real | Self::Degrees => mean,
            Self::Positive | Self::Counts => mean.ln(),
            Self::Fraction => (mean / (1.0 - mean)).ln(),
        }
    }

    /// The mean for this value of the function.
    pub(crate) fn mean(self, linked: f64) -> f64 {
        match self {
            Self::Real => linked,
            Self::Positive | Self::Counts => linked.min(HIGHEST_LOG).exp(),
            Self::Fraction => (1.0 + (-linked).min(HIGHEST_LOG).exp()).recip(),
            Self::Degrees => linked.rem_euclid(TURN) % TURN,
        }
    }

    /// The derivative of the [`mean`](Self::mean).
    pub(crate) fn steepness(self, linked: f64) -> f64 {
        match self {
            Self::Real | Self::Degrees => 1.0,
            Self::Positive | Self::Counts => self.mean(linked),
            Self::Fraction => self.mean(linked) * self.mean(-linked),
        }
    }

    /// Its second derivative over its first.
    pub(crate) fn bend(self, linked: f64) -> f64 {
        match self {
            Self::Real | Self::Degrees => 0.0,
            Self::Positive | Self::Counts => 1.0,
            Self::Fraction => 1.0 - 2.0 * self.mean(linked),
        }
    }
}
