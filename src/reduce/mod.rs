//! Keeping only the centres that matter, in order of how much they carry.

mod interface;
mod pivoted;

pub(crate) use interface::{Budget, Reduce, Reduced};
