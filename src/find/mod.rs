//! Finding structure: cycles, steps, outliers, changing noise and grain. docs/structure.md describes the method.
//!
//! The solvers never see it. They fit working rows, from which the terms and the outliers are taken out
//! and whose weights carry the noise. Each round makes a preliminary fit to those, tests the rows under
//! its kernel, and revises the structure. Start at `rounds`.

mod adjusted;
mod assemble;
mod change;
mod counts;
mod cycles;
mod described;
mod frequencies;
mod given;
mod grain;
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
mod variance_component;

pub(crate) use naming::{check_response, name_outliers};
pub(crate) use rounds::fit;
pub(crate) use streamed::{GLANCE, fit as fit_streamed};
