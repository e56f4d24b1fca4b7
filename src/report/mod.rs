//! Tables, figures and notebook display.

mod describe;
#[cfg(feature = "figures")]
pub mod figure;
mod found;
mod notebook;
mod rate;
