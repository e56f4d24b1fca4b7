//! Data sets, their columns, and rows that are read a chunk at a time.

mod column;
mod convert;
mod cube;
mod dataset;
pub(crate) mod grid;
mod groups;
mod origin;
mod source;

pub use column::{Column, ColumnKind};
pub use convert::{IntoPoints, IntoValues};
pub use cube::Cube;
pub use dataset::{Dataset, Layout, MAX_DIMENSION, Weighting};
pub(crate) use dataset::{LARGEST, check_values};
pub use grid::{Attribute, Grid, Variable};
pub(crate) use groups::Groups;
pub use groups::MAX_GROUPS;
#[cfg(feature = "tables")]
pub(crate) use origin::Numbering;
pub use origin::Origin;
pub(crate) use source::refuse_offsets;
#[cfg(feature = "tables")]
pub(crate) use source::share_of;
pub use source::{Chunk, Source};
