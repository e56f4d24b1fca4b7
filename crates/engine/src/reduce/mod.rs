//! Making a fit small. docs/reduction.md describes the method.
//!
//! By default a dense fit is trimmed of the centres that add nothing (`trim`), and gets a variance for each centre in
//! place of a factor (`variances`). A local one is thinned (`thin`). A model of a given size or error is the leading part
//! (`cut`) of a ranking of the centres by how much of the fit each rebuilds (`rank`).

mod cells;
mod cut;
mod greedy;
mod interface;
mod rank;
mod rebuild;
mod subset;
mod target;
mod thin;
mod trim;
mod variances;

pub(crate) use cut::{Cut, Full, Limits, MOST_DENSE_CENTRES, Variance};
pub use interface::Loss;
pub(crate) use interface::{Budget, Trim, Trimmed};
pub(crate) use rank::{Curve, Order, Ranking};
pub(crate) use subset::subset;
pub(crate) use target::Target;
pub(crate) use thin::{CENTRE_NOISE, Centres, Thinning};
pub(crate) use variances::{Independent, Yardstick, independent_noise, shared_noise, standing_for};
