//! Estimating the kernel: the weight of each scale and the length of each axis, by REML with a prior.
//!
//! It sees the data only through the [`Solver`](crate::solve::Solver) trait. Start at `search`.
//! `fields` goes on to where the fine scales act, and how the noise changes, and `sum` to which components to keep.
//! `wander` stands apart: it estimates the noise about the straight line of a rate.

pub(crate) mod fields;
pub(crate) mod newton;
mod prior;
pub(crate) mod search;
pub(crate) mod sum;
pub(crate) mod wander;
