//! Figures for publication, as SVG, PNG and PDF from one drawing.
//!
//! [`Fit::plot`](crate::Fit::plot) and [`Figure::of`] give the standard charts of any model.
//! [`Panel`]s can also be put together by hand.
//!
//! ```
//! use hiernet::figure::{Figure, Panel, Size, Style};
//!
//! let panel = Panel::new().line([0.0, 1.0, 2.0], [0.0, 1.0, 4.0], Style::series(0).label("square"));
//! let svg = Figure::new([panel]).x_label("length (µm)").size(Size::SINGLE_COLUMN).svg()?;
//! assert!(svg.contains("length (µm)"));
//! # Ok::<(), hiernet::Error>(())
//! ```

mod charts;
mod diagnostics;
mod map_chart;
mod rate_chart;
mod reduction_chart;
mod scale_charts;
mod sections;
mod structure_charts;
mod surface_chart;

pub use charts::Chart;
pub use hiernet_draw::colours::{ColourScale, Colours};
pub use hiernet_draw::field::Field;
pub use hiernet_draw::figure::{Figure, Size};
pub use hiernet_draw::label::verbatim;
pub use hiernet_draw::output::Format;
pub use hiernet_draw::panel::{Panel, Values};
pub use hiernet_draw::projection::Projection;
pub use hiernet_draw::style::{Colour, Dash, Marker, Style};
