//! A kernel as the parameters that are estimated: a weight for each scale and a stretch for each axis.

use super::component::Component;
use super::kernel::Kernel;
use super::roughness::Roughness;
use super::space::Space;
use hiernet_data::bounds::range;

/// A kernel relative to the data's own axes.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Shape {
    /// From the coarsest scale to the finest, in units of the noise variance.
    pub log_weights: Vec<f64>,
    /// For each free axis, the log of the factor on its rate.
    pub log_stretch: Vec<f64>,
}

/// The space of the coarsest scale before stretching, the axes that may be stretched, and where the fine scales act.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Axes {
    pub space: Space,
    /// In a sum, each is the position of its component times the number of x columns, plus its own column.
    pub free: Vec<usize>,
    pub roughness: Option<Roughness>,
    pub components: Vec<Component>,
}

impl Axes {
    /// Those of one ladder that is alike everywhere.
    pub fn new(space: Space, free: Vec<usize>) -> Self {
        Self { space, free, roughness: None, components: Vec::new() }
    }

    /// For one ladder.
    pub fn stretched(&self, log_stretch: &[f64]) -> Space {
        let mut space = self.space.clone();
        self.free.iter().zip(log_stretch).for_each(|(&axis, log)| space.rates[axis] *= log.exp());
        space
    }

    /// The number of scales in each ladder of a shape.
    pub fn ladders(&self, shape: &Shape) -> Vec<usize> {
        if self.components.is_empty() {
            return vec![shape.log_weights.len()];
        }
        self.components.iter().map(|component| component.scales).collect()
    }

    pub fn kernel(&self, shape: &Shape) -> Kernel {
        let (mut components, width) = (self.components.clone(), self.space.rates.len());
        for (axis, log) in self.free.iter().zip(&shape.log_stretch).filter(|_| !self.components.is_empty()) {
            components[axis / width].space.rates[axis % width] *= log.exp();
        }
        Kernel {
            space: if components.is_empty() { self.stretched(&shape.log_stretch) } else { self.space.clone() },
            components,
            weights: shape.log_weights.iter().map(|log| log.exp()).collect(),
            roughness: self.roughness.clone(),
        }
    }
}

impl Shape {
    pub fn finest(&self) -> usize {
        self.log_weights.len() - 1
    }

    /// The same shape ending at another scale; the logs of new scales fall by `fall` each.
    pub fn ending_at(&self, finest: usize, fall: f64) -> Self {
        let last = self.finest();
        let log_weights =
            (0..=finest).map(|s| self.log_weights[s.min(last)] - fall * s.saturating_sub(last) as f64).collect();
        Self { log_weights, log_stretch: self.log_stretch.clone() }
    }

    /// The shape with the work of its finest scale handed to the next, which needs about three times
    /// the variance to do it.
    pub fn without_finest(&self) -> Self {
        let (last, mut shape) = (self.finest(), self.ending_at(self.finest() - 1, 0.0));
        shape.log_weights[last - 1] = (self.log_weights[last - 1].exp() + 3.0 * self.log_weights[last].exp()).ln();
        shape
    }

    /// The shape with any scales past `finest` counted as noise.
    pub fn resolved_to(&self, finest: usize) -> Self {
        let (kept, dropped) = self.log_weights.split_at(self.finest().min(finest) + 1);
        let log_noise = dropped.iter().map(|log| log.exp()).sum::<f64>().ln_1p();
        Self { log_weights: kept.iter().map(|log| log - log_noise).collect(), log_stretch: self.log_stretch.clone() }
    }

    /// The log of the most that the ratio of two axes' lengths differs from that in `log_stretch`.
    pub fn distortion(&self, log_stretch: &[f64]) -> f64 {
        let (least, greatest) = range(self.log_stretch.iter().zip(log_stretch).map(|(now, then)| now - then));
        (greatest - least).max(0.0)
    }
}
