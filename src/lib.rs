//! Smooth noisy data and reduce it to a few representative points, with honest uncertainty.
//!
//! [`Multiscale`] is the method to use on your own data. [`Paper`] is the hierarchical
//! regularization network of Shekhar and Patra (2020). Each takes a [`Dataset`] and gives a [`Fit`],
//! whose [`Model`] predicts without the data.
//!
//! ```
//! use hiernet::{Dataset, Multiscale, ndarray::Array1};
//!
//! let x = Array1::<f64>::linspace(0.0, 6.0, 200);
//! let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
//! let fit = Multiscale::new().fit(&Dataset::new(x, y)?)?;
//!
//! let band = fit.model().interval(fit.model().grid(50)?, 0.95)?;
//! assert!(band.std_error.iter().all(|&error| error < 0.02));
//! assert!(fit.model().centres().nrows() < 40);
//! # Ok::<(), hiernet::Error>(())
//! ```
//!
//! | feature | adds |
//! |---|---|
//! | `tables` | `Reader`, for text tables, `.npy` and ESRI grids |
//! | `netcdf`, `geotiff`, `parquet` | `tables`, and that format; `netcdf` also reads HDF5 and writes a `Grid` |
//! | `files` | all of those, workbooks and `.npz` |
//! | `figures` | the `figure` module, with SVG and PNG |
//! | `plot` | `figures`, and PDF |
//! | `cli` (default) | `files`, `plot` and the `hiernet` command |
//! | `mkl` | Intel MKL in place of faer |
//! | `mpi` | `stream::Team::mpi` |

mod cells;
#[cfg(feature = "figures")]
pub mod figure;
mod fit;
mod grid;
mod model;
mod multiscale;
mod paper;
pub mod stream;

pub use cells::CellFits;
pub use fit::Fit;
pub use grid::Grid;
pub use hiernet_data::attribute::Attribute;
pub use hiernet_data::calendar::TimeUnit;
pub use hiernet_data::column::{Column, ColumnKind};
pub use hiernet_data::convert::{IntoPoints, IntoValues};
pub use hiernet_data::crs::GridMapping;
pub use hiernet_data::cube::Cube;
pub use hiernet_data::dataset::{Dataset, Layout, MAX_DIMENSION, Weighting};
#[cfg(feature = "tables")]
pub use hiernet_data::dates::DateOrder;
pub use hiernet_data::error::{Error, Result};
pub use hiernet_data::groups::MAX_GROUPS;
pub use hiernet_data::origin::Origin;
pub use hiernet_data::outline::Outline;
pub use hiernet_data::polygons::Polygons;
pub use hiernet_data::prediction::{Interval, Prediction};
pub use hiernet_data::progress::Progress;
pub use hiernet_data::variable::Variable;
pub use hiernet_engine::paper::{LAMBDA_BOUNDS, Search};
pub use hiernet_engine::{
    Average, Cells, Cost, FORMAT_VERSION, Find, Found, Loss, MAX_AVERAGED_POINTS, MAX_GRID_POINTS, MAX_JOINT_POINTS,
    MAX_MODEL_BYTES, Method, Noise, NoiseKind, Offset, Outlier, PaperScale, Part, Query, Rate, RateNoise, Response,
    ScaleShare, Scales, Summary, Total, TradeOff, Wrapping,
};
#[cfg(feature = "tables")]
pub use hiernet_read::{Files, Reader, Table};
pub use model::Model;
pub use multiscale::Multiscale;
pub use ndarray;
pub use paper::{Network, Paper, PaperFit};

/// Tables of text, as results show themselves and as the studies write them.
pub mod text {
    pub use hiernet_data::text::{TextTable, escape_html, significant};
}

/// The linear algebra in this build: `"faer"` or `"MKL"`.
pub const BACKEND: &str = hiernet_linalg::NAME;
