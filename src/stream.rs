//! Fitting more rows than memory holds: passes over a [`Source`] that leave a small summary.

pub use hiernet_data::source::{Chunk, Source};
pub use hiernet_engine::{Accumulator, Team, sample};
