//! hiernet's figures, on plotters: panels, axes and legends, as SVG, PNG and PDF from one drawing.
//!
//! Use them through `hiernet::figure`. Only what that exports and documents is kept stable.

mod axes;
mod canvas;
pub mod charted;
pub mod figure;
mod flatten;
mod font;
mod layers;
mod layout;
pub mod map;
pub mod output;
pub mod panel;
#[cfg(feature = "pdf")]
mod pdf;
mod raster;
mod shape;
pub mod style;
mod surface;
mod svg;
mod ticks;
