//! Fitting more rows than memory holds: passes over a [`Source`] that leave a small summary.

use crate::evidence::Passes;

pub use crate::evidence::{Accumulator, Team};
pub use hiernet_data::source::{Chunk, Source};

/// Up to `rows` rows of a source, at random but the same on every run, as for a figure.
///
/// # Errors
/// If the source fails or has no rows.
pub fn sample(source: &dyn Source, rows: usize) -> hiernet_data::error::Result<hiernet_data::dataset::Dataset> {
    let (team, observer) = (Team::alone(), hiernet_data::progress::Observer::default());
    let passes = Passes::open(source, &team, &observer)?;
    Ok(passes.sample(rows.min(passes.extent.count))?.expect("a team of one leads itself"))
}
