//! The dense solver. The rows are compressed onto centres, and one matrix holds them all, so the
//! cost follows the detail in the signal and not the number of rows.

mod compress;
mod interpolate;
mod pivots;
mod posterior;
mod solver;
mod table;

pub(crate) use compress::{Compressed, Normal};
pub(crate) use interpolate::{Interpolant, Reference};
pub(crate) use pivots::Pivots;
pub(crate) use posterior::{DensePosterior, Whitener};
pub(crate) use solver::{Dense, DenseSolution};
pub(crate) use table::Table;
