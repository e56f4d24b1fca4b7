//! One ladder of scales in a kernel that is a sum of several, each over some of the x columns.
//!
//! Such sums are the additive kernels of Duvenaud, Nickisch and Rasmussen (2011, NIPS 24, 226).

use super::roughness::Roughness;
use super::space::Space;
use ndarray::{Array1, ArrayView2};
use serde::{Deserialize, Serialize};

/// The rate along a column of groups. Their values are 1 apart, at which every Gaussian has fallen past its cutoff.
pub(crate) const APART: f64 = 7.0;

/// The part of a fit to which a component belongs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    /// It does not vary with time, or there is no time.
    Static,
    Changing,
    /// Each group in this column has its own.
    Groups(usize),
    /// The error that near rows of one time share. It is estimated as a component, but belongs to the noise.
    #[serde(skip_deserializing)]
    Passes,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(Serialize, Deserialize))]
pub(crate) struct Component {
    /// It has a rate of zero along the columns that it leaves out.
    pub space: Space,
    /// How many of the kernel's weights are its own.
    pub scales: usize,
    pub role: Role,
    pub roughness: Option<Roughness>,
}

impl Role {
    /// For a component within groups, 1 at each point that has a group and 0 at one on the common curve.
    pub(super) fn presence(self, x: ArrayView2<f64>) -> Option<Array1<f64>> {
        let Self::Groups(column) = self else { return None };
        Some(x.column(column).mapv(|group| f64::from(group >= 0.0)))
    }

    pub fn is_groups(self) -> bool {
        matches!(self, Self::Groups(_))
    }
}

impl Component {
    /// The x columns along which it varies, bar that of its groups.
    pub fn columns(&self) -> Vec<usize> {
        let varies = |&column: &usize| self.space.rates[column] > 0.0 && self.role != Role::Groups(column);
        (0..self.space.rates.len()).filter(varies).collect()
    }
}
