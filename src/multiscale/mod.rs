//! The scales working together: linear terms plus a Gaussian process whose kernel is a weighted sum
//! of the paper's kernels. docs/methods.md describes the model, and `road` is the way through this folder.

mod ar1;
mod choose;
mod finish;
mod fit;
mod forecast;
mod grow;
mod job;
mod newton;
mod pilot;
mod prior;
mod road;
mod search;
mod settings;
mod stage;
mod supply;

pub use settings::{Multiscale, Noise};
