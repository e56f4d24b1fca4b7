//! What the summary says of a sum's components, its groups and its covariates.

use super::fit::Fit;
use super::found::Found;
use super::summary::{Scales, Summary};
use crate::process::component::Role;
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use hiernet_data::error::Result;
use ndarray::{Array2, Axis, s};

/// A component is idle if its sum of squares over the rows is under this many times the noise's variance. It may have
/// been chosen for a cycle that was then taken out.
const IDLE: f64 = 14.0;

impl Summary {
    /// `parts` has a column for each scale of the kernel, and a row for each of some of the data's points.
    pub(crate) fn describe_components(&mut self, kernel: &Kernel, parts: &Array2<f64>) {
        let (ladders, Scales::Multiscale(table)) = (kernel.ladders(), &self.scales) else { return };
        let x = &self.layout.x;
        let period = |index: usize| {
            kernel.components[index].space.wrapping.periods.get(kernel.space.wrapping.periods.len()).map(|own| own.1)
        };
        // Ladders over the same columns are one component to the reader, and so are a group's level and its curve.
        let kind = |index: usize| {
            (!ladders[index].role.is_groups()).then(|| (kernel.components[index].columns(), period(index)))
        };
        let indices: Vec<usize> = (0..ladders.len()).collect();
        let mut sets: Vec<&[usize]> = indices.chunk_by(|&a, &b| kind(a) == kind(b)).collect();
        let rows = |set: &[usize]| ladders[set[0]].scales.start..ladders[set[set.len() - 1]].scales.end;
        let amplitude = |set: &[usize]| parts.slice(s![.., rows(set)]).sum_axis(Axis(1)).std(0.0);
        let least = self.sigma * (IDLE / self.n as f64).sqrt();
        sets.retain(|set| kind(set[0]).is_none() || amplitude(set) > least);
        let total = sets.iter().map(|set| amplitude(set).powi(2)).sum::<f64>().max(f64::MIN_POSITIVE);
        // One ladder over the coordinates is the usual model, and no finding.
        let is_sum = sets.iter().filter(|set| kind(set[0]).is_some()).count() > 1;
        for set in sets {
            let (amplitude, scales) = (amplitude(set), rows(set));
            let (share, edf) =
                (amplitude * amplitude / total, table[scales.clone()].iter().map(|scale| scale.edf).sum());
            if let Role::Groups(column) = ladders[set[0]].role {
                let (column, count) = (x[column].name().into(), x[column].groups().map_or(0, <[String]>::len));
                self.found.push(Found::Groups { column, count, sd: amplitude, share, curves: set.len() > 1 });
            } else if let Some((axes, period)) = kind(set[0]).filter(|_| is_sum) {
                self.found.push(Found::Component { axes, period, amplitude, share, edf, scales });
            }
        }
    }
}

impl Fit {
    /// The fit with the slope of each covariate in its summary.
    pub(crate) fn with_covariates(mut self) -> Result<Self> {
        for column in self.model.summary.layout.covariates() {
            let anywhere = self.model.fitted.function().centres().slice_move(s![..1, ..]);
            let (slope, variance) = self.model.latent().moments(anywhere, Some(Derivative::First(column)))?;
            let column = self.model.summary.layout.x[column].name().into();
            self.model.summary.found.push(Found::Covariate {
                column,
                coefficient: slope[0],
                coefficient_error: variance[0].sqrt(),
            });
        }
        Ok(self)
    }
}
