//! What trimming is asked for, and what it gives.

use crate::solve::neighbours::Neighbours;
use crate::solve::{Shares, Solution, Solver};
use hiernet_data::error::Result;
use serde::{Deserialize, Serialize};

/// What was given up by keeping fewer centres than the fit worked with.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loss {
    /// The centres before the reduction.
    pub from_centres: usize,
    /// The root mean square change in the fit over the data, in units of y.
    pub rms: f64,
    /// The same change as a fraction of the typical standard error.
    pub standard_errors: f64,
}

/// How much trimming may give up.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// How far the mean may move, in standard errors, and the fraction that the variance may gain.
    /// Both are averaged over the data.
    pub tolerance: f64,
    /// The degrees of freedom of the full fit, which set the size of its standard errors.
    pub edf: f64,
}

pub(crate) struct Trimmed<Posterior> {
    /// Positions among the solver's centres.
    pub selected: Vec<usize>,
    pub posterior: Posterior,
    pub shares: Shares,
    /// Absent if no centre could be dropped.
    pub loss: Option<Loss>,
}

pub(crate) trait Trim: Solver {
    fn trim(&self, solution: &Solution<Self::Factor>, budget: Budget) -> Result<Trimmed<Self::Posterior>>;
}

/// Each of this solver's sites carries its own rows alone, so all are kept.
impl Trim for Neighbours {
    fn trim(&self, solution: &Solution<Self::Factor>, _: Budget) -> Result<Trimmed<Self::Posterior>> {
        let selected = (0..self.sites().len()).collect();
        Ok(Trimmed { selected, posterior: self.condition(solution), shares: self.shares(solution), loss: None })
    }
}
