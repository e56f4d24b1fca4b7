//! The scales working together: linear terms plus a Gaussian process whose kernel is a weighted sum
//! of the paper's kernels. docs/methods.md describes the model, and `road` is the way through this folder.

mod ar1;
mod choose;
mod find;
mod finish;
mod fit;
mod fold;
mod forecast;
mod grow;
mod job;
mod newton;
mod pilot;
mod prior;
mod road;
mod rough;
mod search;
pub(crate) mod settings;
mod shrink;
mod stage;
mod start;
mod supply;

pub use settings::{Find, Multiscale, Noise};
