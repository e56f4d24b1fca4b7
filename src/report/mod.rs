//! Tables, figures and notebook display.

mod describe;
#[cfg(feature = "figures")]
pub mod figure;
mod found;
#[cfg(feature = "netcdf")]
mod netcdf;
mod notebook;
pub mod text;
