//! The linear algebra of the model, behind one interface: dense on centres, or sparse on neighbours.

mod added;
pub(crate) mod dense;
mod expansion;
mod fitted;
mod interface;
pub(crate) mod kalman;
pub(crate) mod neighbours;
pub(crate) mod penalty;
mod points;
mod precision;
mod ridge;
#[cfg(test)]
mod tests;

pub(crate) use added::{Added, Seen};
pub(crate) use expansion::Expansion;
pub(crate) use fitted::Fitted;
pub(crate) use interface::{Function, Posterior, Problem, Shares, Solution, Solver, WeightedSum};
pub(crate) use points::Points;
pub(crate) use precision::{MOST_FEATURES, Precision};
pub(crate) use ridge::{Design, Designed, Ridge};
