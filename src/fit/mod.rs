//! Choosing a solver and running it, for rows with no structure but the affine trend. Start at `run`.

pub(crate) mod access;
mod activity;
mod adaptive;
mod ar1;
pub(crate) mod candidates;
pub(crate) mod choose;
pub(crate) mod components;
mod finish;
mod forecast;
pub(crate) mod grow;
pub(crate) mod job;
mod pilot;
pub(crate) mod preliminary;
pub(crate) mod run;
pub(crate) mod settings;
pub(crate) mod setup;
mod stage;
pub(crate) mod summed;
