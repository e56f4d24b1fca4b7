//! Finding structure: cycles, steps, outliers, changing noise and grain. docs/structure.md describes the method.
//!
//! The solvers never see it. They fit working rows, from which the terms and the outliers are taken out
//! and whose weights carry the noise. Each round fits those roughly, surveys the rows under that kernel,
//! and revises the structure. `rounds` is the way through this folder.

mod assemble;
mod change;
mod counts;
mod cycles;
mod described;
mod given;
mod grain;
mod hunt;
mod naming;
mod noise;
mod offsets;
mod outliers;
mod regression;
mod revise;
mod rise;
mod rounds;
mod steps;
mod streamed;
mod structure;
mod survey;
mod terms;
mod treated;

pub(super) use naming::{check_response, name_outliers};
pub(super) use rounds::fit;
pub(super) use streamed::{GLANCE, fit as fit_streamed};
