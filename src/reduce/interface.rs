//! What a reduction is asked for, and what it gives.

use crate::solve::neighbours::Neighbours;
use crate::solve::{Shares, Solution, Solver};
use crate::{Loss, Result};

/// How much a reduction may give up.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// How far the mean may move, in standard errors, and the fraction that the variance may gain.
    /// Both are averaged over the data.
    pub tolerance: f64,
    /// The most centres to keep, whatever that costs.
    pub most: usize,
    /// The degrees of freedom of the full fit, which set the size of its standard errors.
    pub edf: f64,
}

pub(crate) struct Reduced<Posterior> {
    /// Positions among the solver's centres, most informative first.
    pub kept: Vec<usize>,
    pub posterior: Posterior,
    pub shares: Shares,
    /// Absent if no centre could be dropped.
    pub loss: Option<Loss>,
}

pub(crate) trait Reduce: Solver {
    fn reduce(&self, solution: &Solution<Self::Factor>, budget: Budget) -> Result<Reduced<Self::Posterior>>;
}

/// Each of this solver's sites carries its own rows alone, so all are kept. They already run from
/// coarse to fine. A fit that is asked to be small is given to the dense solver.
impl Reduce for Neighbours {
    fn reduce(&self, solution: &Solution<Self::Factor>, _: Budget) -> Result<Reduced<Self::Posterior>> {
        let kept = (0..self.sites().len()).collect();
        Ok(Reduced { kept, posterior: self.condition(solution), shares: self.shares(solution), loss: None })
    }
}
