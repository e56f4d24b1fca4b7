//! Choosing a solver and running it, for rows with no structure but the affine trend. Start at `run`.

pub(crate) mod access;
mod ar1;
pub(crate) mod choose;
mod finish;
mod forecast;
mod grow;
pub(crate) mod job;
mod pilot;
pub(crate) mod preliminary;
pub(crate) mod run;
pub(crate) mod settings;
pub(crate) mod setup;
mod stage;
