//! hiernet's mathematics: both methods, the model, its queries and its file. It reads no data and draws nothing.
//!
//! Use it through the `hiernet` crate. Only what that exports and documents is kept stable.

mod cells;
mod estimate;
mod evidence;
mod find;
mod fit;
mod model;
mod multiscale;
mod numeric;
pub mod paper;
mod process;
mod reduce;
mod report;
mod solve;

pub use cells::{CellMaps, Cells, Total};
pub use evidence::{Accumulator, Team, sample};
pub use fit::settings::{Find, Noise, Settings};
pub use model::{
    Average, Cost, FORMAT_VERSION, Fit, Found, MAX_AVERAGED_POINTS, MAX_GRID_POINTS, MAX_JOINT_POINTS, MAX_MODEL_BYTES,
    Method, Model, Offset, Outlier, PaperScale, Query, Rate, RateNoise, ScaleShare, Scales, Summary, TradeOff, inspect,
};
pub use numeric::stats::{normal_quantile, quantile};
pub use process::{part::Part, response::Response, wander::NoiseKind, wrapping::Wrapping};
pub use reduce::Loss;
