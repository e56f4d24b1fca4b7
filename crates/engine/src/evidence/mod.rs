//! Rows summarised as weighted sites: in memory, streamed, or across the ranks of an MPI job.

mod accumulator;
mod cells;
mod extent;
mod pass;
mod points;
mod rows;
mod sample;
mod sites;
mod store;
mod team;

pub use accumulator::Accumulator;
pub(crate) use cells::MAX_GRID_DIMENSION;
pub(crate) use extent::Extent;
pub use pass::sample;
pub(crate) use pass::{Passes, pointwise_limit};
pub(crate) use points::{median_step, point_rows};
pub(crate) use rows::{Mixing, Rows};
pub(crate) use sites::Sites;
pub(crate) use store::{Evidence, Resolution};
pub use team::Team;
