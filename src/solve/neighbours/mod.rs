//! The neighbour solver. It keeps every site and works on a few hundred at a time, so the cost
//! follows the number of rows and not the detail in the signal.

mod block;
mod layout;
mod nearest;
mod patch;
mod posterior;
mod solver;
mod tiles;
mod uneven;
mod whitening;

pub(crate) use layout::Blocking;
pub(crate) use posterior::{LocalPosterior, Neighbourhood, Observations};
pub(crate) use solver::Neighbours;
pub(crate) use uneven::{Evaluation, Uneven, Variances};
pub(super) use whitening::whitening;
