//! The linear algebra of the model, behind one interface: dense on centres, or sparse on neighbours.

pub(crate) mod dense;
mod expansion;
mod fitted;
mod interface;
pub(crate) mod neighbours;
mod ridge;
#[cfg(test)]
mod tests;

pub(crate) use expansion::Expansion;
pub(crate) use fitted::Fitted;
pub(crate) use interface::{Function, Posterior, Problem, Shares, Solution, Solver};
pub(crate) use ridge::Ridge;
