//! The neighbour solver. It keeps every site and works on a few hundred at a time, so the cost
//! follows the number of rows and not the detail in the signal.

mod block;
mod broad;
mod group;
mod grouping;
mod layout;
mod metrics;
mod nearest;
mod patch;
mod posterior;
mod solver;
mod summed;
mod thinned;
mod tiles;
mod uneven;
mod whitening;

pub(crate) use grouping::Grouping;
pub(crate) use layout::Blocking;
pub(crate) use metrics::from_nearest;
pub(crate) use posterior::{LocalPosterior, Neighbourhood, Observations};
pub(crate) use solver::Neighbours;
pub(crate) use summed::{Split, Summed};
pub(crate) use thinned::Thinned;
pub(crate) use uneven::{Evaluation, Uneven, Variances};
pub(super) use whitening::whitening;
