//! Choosing a solver and running it, for rows with no structure but the affine trend. Start at `run`.

pub(crate) mod access;
mod adaptive;
mod ar1;
pub(crate) mod choose;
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
