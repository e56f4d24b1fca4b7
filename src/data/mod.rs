//! Data sets, and reading them from files.

mod column;
mod convert;
mod dataset;
#[cfg(feature = "tables")]
mod read;

pub use column::{Column, ColumnKind};
pub use convert::{IntoPoints, IntoValues};
pub use dataset::{Dataset, Layout, MAX_DIMENSION, Weighting};
pub(crate) use dataset::{LARGEST, check_values};
#[cfg(feature = "tables")]
pub use read::{DateOrder, Files, Reader, Table};
