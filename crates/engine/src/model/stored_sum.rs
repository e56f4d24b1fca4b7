//! The components of a sum, as the model file holds them.

use super::block::{Block, damaged};
use super::stored_field::StoredRoughness;
use crate::process::component::{Component, Role};
use crate::process::kernel::Kernel;
use crate::process::space::Space;
use crate::solve::neighbours::{Split, Summed};
use hiernet_data::dataset::Layout;
use hiernet_data::error::Result;
use ndarray::Array1;
use serde::{Deserialize, Serialize};

/// A fit gives the broad components far fewer centres than this, whose factors take a gigabyte.
const MOST_BROAD_CENTRES: usize = 8000;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredComponent {
    rates: Vec<f64>,
    scales: usize,
    role: Role,
    /// Each x column along which it alone repeats, with the period.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    periods: Vec<(usize, f64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    roughness: Option<StoredRoughness>,
}

/// What a local model of a sum holds beside its sites.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSplit {
    near: Vec<usize>,
    count: usize,
    /// The position of each broad centre among the sites, and its coefficient.
    centres: Block,
    coefficients: Block,
    /// The rates and the weights of any error that the rows of a pass share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    passes: Option<(Vec<f64>, Vec<f64>)>,
}

impl StoredComponent {
    pub fn all(kernel: &Kernel) -> Vec<Self> {
        let stored = |Component { space, scales, role, roughness }: &Component| {
            let periods = space.wrapping.periods[kernel.space.wrapping.periods.len()..].into();
            Self {
                rates: space.rates.clone(),
                scales: *scales,
                role: *role,
                periods,
                roughness: roughness.as_ref().map(StoredRoughness::new),
            }
        };
        kernel.components.iter().map(stored).collect()
    }

    fn space(&self, overall: &Space) -> Space {
        let mut space = Space { rates: self.rates.clone(), ..overall.clone() };
        space.wrapping.periods.extend(&self.periods);
        space
    }

    /// The kernel with these components, for data with this layout.
    pub fn kernel(stored: &[Self], kernel: Kernel, layout: &Layout) -> Result<Kernel> {
        let is_sound = |own: &Self| {
            own.rates.len() == layout.x.len()
                && own.rates.iter().all(|&rate| rate >= 0.0)
                && own.space(&kernel.space).wrapping.check(layout.x.len()).is_ok()
                && (1..=kernel.weights.len()).contains(&own.scales)
                && (!own.role.is_groups() || layout.groups().map(Role::Groups) == Some(own.role))
        };
        let is_plain = kernel.roughness.is_none() && kernel.space.turn.is_none();
        let agrees = || is_plain && stored.iter().map(|own| own.scales).sum::<usize>() == kernel.weights.len();
        if !(stored.is_empty() || (stored.iter().all(is_sound) && agrees())) {
            return Err(damaged("a component is out of range"));
        }
        let component = |own: &Self| {
            let roughness = own.roughness.as_ref().map(|roughness| roughness.roughness(&kernel.space)).transpose()?;
            Ok(Component { space: own.space(&kernel.space), scales: own.scales, role: own.role, roughness })
        };
        Ok(Kernel { components: stored.iter().map(component).collect::<Result<_>>()?, ..kernel })
    }
}

impl StoredSplit {
    pub fn new(summed: &Summed) -> Self {
        let Split { near, centres, passes } = &summed.split;
        Self {
            near: near.clone(),
            passes: passes.as_ref().map(|ladder| (ladder.space.rates.clone(), ladder.weights.clone())),
            count: centres.len(),
            centres: Block::column(centres.iter().map(|&site| site as f64).collect::<Array1<f64>>().view()),
            coefficients: Block::column(summed.broad.coefficients.view()),
        }
    }

    /// The split of a kernel on so many sites, and the broad coefficients.
    pub fn split(&self, kernel: &Kernel, sites: usize) -> Result<(Split, Array1<f64>)> {
        let out_of_range = || damaged("a component is out of range");
        if !self.near.is_sorted()
            || self.near.last().is_none_or(|&last| last >= kernel.components.len())
            || self.count > MOST_BROAD_CENTRES
        {
            return Err(out_of_range());
        }
        let centres = self.centres.positions(self.count, sites)?;
        let ladder = |(rates, weights): &(Vec<f64>, Vec<f64>)| match rates.len() == kernel.space.rates.len() {
            true => super::stored_terms::kernel(Space { rates: rates.clone(), ..kernel.space.clone() }, weights),
            false => Err(out_of_range()),
        };
        let passes = self.passes.as_ref().map(ladder).transpose()?;
        Ok((Split { near: self.near.clone(), centres, passes }, self.coefficients.vector(self.count)?))
    }
}
