//! The sites of a local model, as its file holds them: their noise, and the places of those that were dropped.

use super::block::{Block, damaged};
use super::scatter::Scatter;
use crate::evidence::Sites;
use crate::numeric::geometry;
use crate::numeric::round::{power_of_two_below, to_bits, to_step};
use crate::numeric::tree::Tree;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::solve::neighbours::{Neighbourhood, Observations, Thinned};
use hiernet_data::dataset::LARGEST;
use hiernet_data::error::Result;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};

/// No noise is kept to more bits than this.
pub(super) const MOST_NOISE_BITS: i32 = 20;
/// A place is rounded to this part of the distance between the closest tenth of the centres, or up to half of that, and to no more than the
/// second figure of its column's range.
const PLACE_STEP: (f64, f64) = (1.0, 1.0 / 64.0);
/// Rounding must save a byte of text for this many sites, which is two bits each.
const SITES_PER_BYTE: usize = 3;

/// The places of all the sites of a thinned model, sorted.
pub(super) struct Places {
    pub x: Array2<f64>,
    /// For each site that was fitted, the position of its place.
    pub positions: Vec<usize>,
}

/// The position of each of some sorted points among others, if all are there.
fn positions_among(some: ArrayView2<f64>, all: ArrayView2<f64>) -> Option<Array1<f64>> {
    let mut rest = all.rows().into_iter().enumerate();
    some.rows().into_iter().map(|point| rest.find(|other| other.1 == point).map(|found| found.0 as f64)).collect()
}

impl Places {
    /// Those of some sorted sites: as they are if they pack well, as on an even axis, and otherwise rounded. Then
    /// the `kept` ones must be spelled out besides.
    pub fn new(x: ArrayView2<f64>, kept: &[usize], kernel: &Kernel) -> Self {
        let centres = x.select(Axis(0), kept);
        let (rounded, bytes) =
            (Self::rounded(x, centres.view(), kernel), |x: ArrayView2<f64>| Block::new(x, false).bytes());
        let positions = Array2::from_shape_fn((kept.len(), 1), |(i, _)| kept[i] as f64);
        if bytes(rounded.x.view()) + bytes(centres.view()) + x.nrows() / SITES_PER_BYTE
            < bytes(x) + bytes(positions.view())
        {
            return rounded;
        }
        Self { x: x.to_owned(), positions: (0..x.nrows()).collect() }
    }

    fn rounded(x: ArrayView2<f64>, centres: ArrayView2<f64>, Kernel { space, .. }: &Kernel) -> Self {
        let spacing =
            Tree::new(space.places(centres, x.row(0)).view()).squared_spacing_at(0.1).unwrap_or_default().sqrt();
        let (mut rounded, rates) = (x.to_owned(), space.column_rates());
        for (column, (low, high)) in geometry::bounds(x).into_iter().enumerate() {
            // Along a logarithm, distances are least at the low end.
            let knee = space.logarithms.iter().find(|log| log.0 == column).map_or(1.0, |log| log.1);
            let step = (PLACE_STEP.0 * spacing * knee / rates[column]).min(PLACE_STEP.1 * (high - low));
            rounded.column_mut(column).mapv_inplace(|x| to_step(x, power_of_two_below(step)));
        }
        let (mut order, mut positions) = (geometry::sorted_order(rounded.view()), vec![0; x.nrows()]);
        let alike = order.chunk_by(|&i, &j| rounded.row(i) == rounded.row(j));
        alike.enumerate().for_each(|(position, sites)| sites.iter().for_each(|&site| positions[site] = position));
        order.dedup_by_key(|site| positions[*site]);
        Self { x: rounded.select(Axis(0), &order), positions }
    }
}

fn in_range(variances: Array1<f64>) -> Array1<f64> {
    variances.clamp(Sites::NOISE_RANGE.0, Sites::NOISE_RANGE.1)
}

/// Variances from a file, if they are in range.
pub(super) fn variances(block: &Block, count: usize) -> Result<Array1<f64>> {
    let variances = block.vector(count)?;
    (in_range(variances.clone()) == variances)
        .then_some(variances)
        .ok_or_else(|| damaged("the noise of a centre is out of range"))
}

impl Scatter {
    /// The noise at some sites, as multiples of that which the model has there anyway, to this many bits.
    fn noise_multiples(&self, x: ArrayView2<f64>, noise: &Array1<f64>, bits: i32) -> Array1<f64> {
        in_range((noise / self.variance(x)).mapv(|multiple| to_bits(multiple, bits)))
    }

    pub(super) fn noise_of(&self, x: ArrayView2<f64>, multiples: Array1<f64>) -> Array1<f64> {
        in_range(multiples * self.variance(x))
    }

    /// The nearest noise whose multiples have this many bits.
    pub(super) fn rounded_noise(&self, x: ArrayView2<f64>, noise: &Array1<f64>, bits: i32) -> Array1<f64> {
        self.noise_of(x, self.noise_multiples(x, noise, bits))
    }

    /// The multiples that give exactly this noise, if it was rounded so.
    pub(super) fn exact_multiples(&self, Observations { x, noise, .. }: &Observations) -> Option<Array1<f64>> {
        let multiples = self.noise_multiples(x.view(), noise, MOST_NOISE_BITS);
        (self.noise_of(x.view(), multiples.clone()) == noise).then_some(multiples)
    }
}

/// What a thinned model holds for its bands.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSites {
    count: usize,
    x: Block,
    noise: Block,
    #[serde(default, skip_serializing_if = "Correlation::is_independent")]
    correlation: Correlation,
    pub neighbourhood: Neighbourhood,
    pub loss: f64,
    /// The position of each centre among the sites, unless those were rounded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    kept: Option<Block>,
}

impl StoredSites {
    pub fn new(Thinned { kept, whole, loss, .. }: &Thinned, scatter: &Scatter) -> Self {
        let Observations { x, noise, correlation, .. } = whole.observations.as_ref();
        Self {
            count: x.nrows(),
            x: Block::new(x.view(), false),
            noise: Block::column(scatter.noise_multiples(x.view(), noise, MOST_NOISE_BITS).view()),
            correlation: *correlation,
            neighbourhood: whole.neighbourhood,
            loss: *loss,
            kept: positions_among(kept.observations.x.view(), x.view()).map(|kept| Block::column(kept.view())),
        }
    }

    pub fn holds_centres(&self) -> bool {
        self.kept.is_some()
    }

    /// The numbers that they take in memory: as points, as places and in a tree.
    pub fn numbers(&self) -> u128 {
        self.x.count().saturating_mul(3).saturating_add(self.noise.count())
    }

    /// The bytes of text that they take.
    pub fn bytes(&self) -> usize {
        [&self.x, &self.noise].into_iter().chain(&self.kept).map(Block::bytes).sum()
    }

    /// So many centres, in so many x columns.
    pub fn centres(&self, count: usize, dimension: usize) -> Result<Array2<f64>> {
        let kept = self.kept.as_ref().ok_or_else(|| damaged("it has no centres"))?.positions(count, self.count)?;
        Ok(self.x.matrix(self.count, dimension, false)?.select(Axis(0), &kept))
    }

    pub fn observations(&self, dimension: usize, scatter: &Scatter) -> Result<Observations> {
        let x = self.x.matrix(self.count, dimension, false)?;
        if self.count < 2 || !self.correlation.is_sound() || self.loss < 0.0 || x.iter().any(|x| x.abs() > LARGEST) {
            return Err(damaged("a site is out of range"));
        }
        let noise = scatter.noise_of(x.view(), variances(&self.noise, self.count)?);
        Ok(Observations { values: Array1::zeros(self.count), x, noise, correlation: self.correlation })
    }
}
