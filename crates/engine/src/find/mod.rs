//! Finding structure: cycles, steps, outliers, roughness, changing noise and grain. docs/structure.md describes the method.
//!
//! The solvers never see it. They fit working rows, from which the terms and the outliers are taken out
//! and whose weights carry the noise. Each round makes a preliminary fit to those, tests the rows under
//! its kernel, and revises the structure. Start at `rounds`. `rate` makes the same tests about a straight line.

mod adjusted;
mod aliases;
mod assemble;
mod calendar;
mod change;
mod creep;
mod crowds;
mod cycles;
mod described;
mod evenness;
mod extra;
mod frequencies;
mod given;
mod grain;
mod head_start;
mod link;
mod naming;
mod narrow;
mod offsets;
mod outliers;
mod rate;
mod regression;
mod replicates;
mod revise;
mod reweighting;
mod rise;
mod rounds;
mod series;
mod steps;
mod streamed;
mod structure;
mod survey;
mod tails;
mod terms;
mod variance_component;

pub(crate) use assemble::Skill;
pub(crate) use naming::{check_response, name_outliers};
pub(crate) use rate::Line;
pub(crate) use rounds::{components, fit};
pub(crate) use streamed::{GLANCE, SEARCH_ROWS, fit as fit_streamed};
