//! The library and the command, tested from outside. One binary keeps the link time short.

mod awkward;
#[cfg(feature = "tables")]
mod cases;
#[cfg(feature = "cli")]
mod cells;
#[cfg(feature = "cli")]
mod command;
mod dense;
mod detail;
#[cfg(feature = "plot")]
mod figures;
#[cfg(feature = "files")]
mod formats;
mod inference;
#[cfg(feature = "files")]
mod instruments;
mod large;
#[cfg(feature = "tables")]
mod league;
mod local;
#[cfg(feature = "cli")]
mod maps;
mod model_file;
#[cfg(all(feature = "cli", feature = "mpi"))]
mod mpi;
mod multiscale;
mod paper;
#[cfg(feature = "files")]
mod published;
mod quantities;
#[cfg(feature = "cli")]
mod rates;
#[cfg(feature = "files")]
mod reading;
#[cfg(feature = "cli")]
mod readings;
#[cfg(feature = "tables")]
mod real_data;
mod reduction;
mod responses;
mod roughness;
mod same_answer;
mod sphere;
mod structure;
mod sums;
mod support;
mod theory;
mod told;
#[cfg(feature = "cli")]
mod tutorial;
