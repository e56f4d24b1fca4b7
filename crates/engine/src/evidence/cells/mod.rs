//! Any number of rows as the polynomial moments of a bounded number of grid cells.

mod grid;
mod moments;
mod pyramid;

pub(super) use grid::{Frame, Grid};
pub(super) use pyramid::Pyramid;

/// The most dimensions in which rows are summarised on a grid.
pub(crate) const MAX_GRID_DIMENSION: usize = 3;
