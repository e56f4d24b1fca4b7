//! Fitting more rows than memory holds: passes over a [`Source`] that leave a small summary.

mod accumulator;
mod extent;
mod grid;
mod moments;
mod pass;
mod pyramid;
mod sample;
mod source;
mod team;

pub use accumulator::Accumulator;
pub(crate) use extent::Extent;
pub(crate) use pass::Passes;
pub(crate) use pyramid::Pyramid;
#[cfg(feature = "tables")]
pub(crate) use source::share_of;
pub use source::{Chunk, Source};
pub use team::Team;

/// The most dimensions in which rows are summarised on a grid.
pub(crate) const MAX_GRID_DIMENSION: usize = 3;

/// The most rows that are fitted one by one; past it a summary is faster.
pub(crate) fn pointwise_limit(dimension: usize) -> usize {
    if dimension == MAX_GRID_DIMENSION { 50_000 } else { 20_000 }
}

/// Up to `rows` rows of a source, at random but the same on every run, as for a figure.
///
/// # Errors
/// If the source fails or has no rows.
pub fn sample(source: &dyn Source, rows: usize) -> crate::Result<crate::Dataset> {
    let (team, observer) = (Team::alone(), crate::progress::Observer::default());
    let passes = Passes::open(source, &team, &observer)?;
    Ok(passes.sample(rows.min(passes.extent.count))?.expect("a team of one leads itself"))
}
