//! Data sets, their columns, and rows that are read a chunk at a time.

mod column;
mod convert;
mod dataset;
mod source;

pub use column::{Column, ColumnKind};
pub use convert::{IntoPoints, IntoValues};
pub use dataset::{Dataset, Layout, MAX_DIMENSION, Weighting};
pub(crate) use dataset::{LARGEST, check_values};
#[cfg(feature = "tables")]
pub(crate) use source::share_of;
pub use source::{Chunk, Source};
