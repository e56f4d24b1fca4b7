//! hiernet's figures, on plotters: panels, axes and legends, as SVG, PNG and PDF from one drawing.
//!
//! Use them through `hiernet::figure`. Only what that exports and documents is kept stable.

mod axes;
mod canvas;
pub mod charted;
mod clip;
pub mod colours;
mod extent;
pub mod field;
pub mod figure;
mod flatten;
mod font;
mod graticule;
pub mod label;
mod layers;
mod layout;
pub mod map;
pub mod output;
mod overlay;
pub mod panel;
#[cfg(feature = "pdf")]
mod pdf;
pub mod projection;
mod raster;
mod shape;
pub mod style;
mod surface;
mod svg;
mod ticks;
mod units;
mod view;
