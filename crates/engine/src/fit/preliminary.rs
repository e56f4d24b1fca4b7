//! A fit that has come far enough to have a kernel, and no further.

use super::grow::{Detail, Round};
use super::pilot::{Pilot, Sample};
use super::stage::Stage;
use crate::estimate::search::Estimate;
use crate::evidence::Sites;
use crate::process::kernel::Kernel;
use crate::process::term::Trend;
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations, from_nearest};
use crate::solve::{Posterior, Solver};
use ndarray::{Array1, ArrayView2};

pub(crate) enum Preliminary {
    /// A few centres resolved the signal.
    Dense(Box<Stage>, Detail),
    Piloted(Box<Piloted>),
}

/// A signal with too much detail for a few centres.
pub(crate) struct Piloted {
    /// The round of the dense solver that would have come next.
    pub outgrown: Round,
    pub sample: Sample,
    pub pilot: Pilot,
}

impl Preliminary {
    pub fn estimate(&self) -> &Estimate {
        match self {
            Self::Dense(stage, _) => &stage.estimate,
            Self::Piloted(piloted) => &piloted.pilot.estimate,
        }
    }

    /// The least-squares fit of the affine terms.
    pub fn baseline(&self) -> &Trend {
        match self {
            Self::Dense(stage, _) => &stage.solver.problem().baseline,
            Self::Piloted(piloted) => &piloted.pilot.solver.problem().baseline,
        }
    }

    /// The centres that resolve the signal, if a few do.
    pub fn centres(&self) -> Option<ArrayView2<'_, f64>> {
        match self {
            Self::Dense(stage, _) => Some(stage.solver.data.centres.view()),
            Self::Piloted(_) => None,
        }
    }

    /// The mean at each point, and its variance in units of the noise's. `kernel` is that of the estimate.
    pub fn moments(&self, kernel: &Kernel, x: ArrayView2<f64>) -> (Array1<f64>, Array1<f64>) {
        match self {
            Self::Dense(stage, _) => stage.solver.condition(&stage.solution).moments(x, None),
            Self::Piloted(piloted) if kernel.is_sum() => {
                let sites = Sites { y: piloted.pilot.solver.detrended(), ..piloted.pilot.solver.sites().clone() };
                let (means, variances) = from_nearest(&sites, kernel, x);
                (means + self.baseline().at(x, None), variances)
            }
            Self::Piloted(piloted) => {
                let (values, sites) = (piloted.pilot.solver.detrended(), piloted.pilot.solver.sites().clone());
                let observations =
                    Observations { x: sites.x, values, noise: sites.noise, correlation: sites.correlation };
                LocalPosterior::new(kernel.clone(), self.baseline().clone(), observations, Neighbourhood::Nearest)
                    .moments(x, None)
            }
        }
    }
}
