//! The values that hiernet's reader, engine and figures pass to one another.
//!
//! Use them through the `hiernet` crate. Only what that exports and documents is kept stable.

pub mod atomic;
pub mod attribute;
pub mod bounds;
pub mod calendar;
pub mod column;
pub mod convert;
pub mod crs;
pub mod cube;
pub mod dataset;
pub mod dates;
pub mod error;
pub mod groups;
mod layout;
pub mod notebook;
pub mod origin;
pub mod outline;
pub mod place;
pub mod polygons;
pub mod prediction;
pub mod progress;
pub mod source;
pub mod text;
mod typed;
pub mod units;
pub mod variable;
pub mod zones;
