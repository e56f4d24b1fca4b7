//! Going back to the rows, for what their first summary does not hold.
//!
//! Only the leader of a team fits. The other members wait for its orders, and join in each pass.

use crate::evidence::{Passes, Team, point_rows};
use crate::process::shape::{Axes, Shape};
use crate::process::term::Trend;
use crate::solve::dense::{Compressed, Interpolant, Normal};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use hiernet_data::source::Chunk;
use ndarray::Array2;

/// Where the rows are.
#[derive(Clone, Copy)]
pub(crate) enum Access<'a> {
    Memory(&'a Dataset),
    Streamed(&'a Passes<'a>),
    /// They were seen once, and only their summary is left.
    SummaryOnly,
}

/// How to compress every row onto some centres.
#[derive(Clone)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Plan {
    pub axes: Axes,
    /// What to take from y: the shift, and then the plane.
    pub shift: f64,
    pub plane: Trend,
    pub centres: Array2<f64>,
    /// A kernel like the one that will be fitted.
    pub guide: Shape,
}

#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
enum Order {
    Sample(usize),
    Thin(usize),
    Compress(Box<Plan>),
    Stop,
}

fn leaders_share<T>(outcome: Option<T>) -> Result<T> {
    outcome.ok_or_else(|| Error::Setting("only the leader of a team can fit".into()))
}

/// Up to `size` of the rows, at random.
pub(crate) fn sample(passes: &Passes, size: usize) -> Result<Dataset> {
    let size = size.min(passes.extent.count);
    passes.team.broadcast(Some(Ok(Order::Sample(size))))?;
    leaders_share(passes.sample(size)?)
}

/// About `size` of the rows, as [`Passes::thinned`] picks them.
pub(crate) fn thinned(passes: &Passes, size: usize) -> Result<Dataset> {
    passes.team.broadcast(Some(Ok(Order::Thin(size))))?;
    leaders_share(passes.thinned(size)?)
}

/// Every row, compressed in one pass.
pub(crate) fn compress(passes: &Passes, plan: Plan) -> Result<Compressed> {
    passes.team.broadcast(Some(Ok(Order::Compress(Box::new(plan.clone())))))?;
    Compressed::from_normal(plan.centres.clone(), leaders_share(plan.pass(passes)?)?, 0.0)
}

impl Plan {
    fn pass(self, passes: &Passes) -> Result<Option<Normal>> {
        let (count, typical_weight) = (self.centres.nrows(), passes.extent.typical_weight());
        let interpolant = Interpolant::new(self.centres, self.axes.kernel(&self.guide), &self.plane.terms);
        let patch = passes.team.agree(interpolant.patch(&(0..count).collect::<Vec<_>>()))?;
        let push = |sum: &mut Normal, chunk: Chunk| {
            let rows = point_rows(chunk, typical_weight, self.shift).minus(|x| self.plane.at(x, None));
            sum.add(&patch.normal(&rows, 0..chunk.len()));
        };
        let normal = passes.fold("summarising", || Normal::zero(count), push, Normal::plus)?;
        Ok(normal.map(|normal| normal.in_values(&patch.factor)))
    }
}

/// Carries out the leader's orders until it has finished or failed.
pub(crate) fn serve(passes: &Passes) -> Result<()> {
    loop {
        // A pass that fails does so on the leader too, which then sends the error.
        match passes.team.broadcast(None)? {
            Order::Sample(size) => drop(passes.sample(size)),
            Order::Thin(size) => drop(passes.thinned(size)),
            Order::Compress(plan) => drop(plan.pass(passes)),
            Order::Stop => return Ok(()),
        }
    }
}

/// Tells the other members how the leader's work ended.
pub(crate) fn dismiss<T>(team: &Team, outcome: Result<T>) -> Result<T> {
    let order = outcome.as_ref().map(|_| Order::Stop).map_err(|error| Error::Data(error.to_string()));
    let sent = team.broadcast(Some(order));
    outcome.and_then(|value| sent.map(|_| value))
}
