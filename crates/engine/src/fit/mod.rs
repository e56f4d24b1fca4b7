//! Choosing a solver and running it, for rows with no structure but the affine trend. Start at `run`.
//!
//! A sum of components is chosen in `components`, and fitted in `summed`.

pub(crate) mod access;
mod activity;
pub(crate) mod adaptive;
mod ar1;
mod candidates;
pub(crate) mod choose;
pub(crate) mod components;
mod finish;
mod forecast;
pub(crate) mod gross;
pub(crate) mod grow;
pub(crate) mod job;
mod pilot;
pub(crate) mod preliminary;
pub(crate) mod run;
pub(crate) mod settings;
pub(crate) mod setup;
mod stage;
mod summed;
