//! The sites of a local model, as its file holds them: their noise, and the places of those that were dropped.

use super::block::{Block, damaged};
use super::pack::as_fractions;
use super::scatter::Scatter;
use crate::evidence::Sites;
use crate::numeric::geometry;
use crate::numeric::round::{power_of_two_below, to_bits, to_step};
use crate::numeric::tree::Tree;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::space::Space;
use crate::solve::neighbours::{Neighbourhood, Observations, Thinned};
use hiernet_data::dataset::LARGEST;
use hiernet_data::error::Result;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use serde::{Deserialize, Serialize};

/// No noise is kept to more bits than this.
pub(super) const MOST_NOISE_BITS: i32 = 20;
/// A place is rounded to no more than this part of its column's range.
const COARSEST: f64 = 1.0 / 64.0;
/// Nor need it be finer than this part of the distance between the closest tenth of the centres.
const FINEST: f64 = 1.0 / 32.0;
/// Rounding must save a byte of text for this many sites, which is two bits each.
const SITES_PER_BYTE: usize = 3;

/// The places of all the sites of a thinned model, sorted.
pub(super) struct Places {
    pub x: Array2<f64>,
    /// For each site that was fitted, the position of its place.
    pub positions: Vec<usize>,
}

impl Places {
    /// Those of some sorted sites: as they are if they pack well, as on an even axis, and otherwise rounded. The more of
    /// their `freedom` a fit uses, the more its variance hangs on just where they lie.
    pub fn new(x: ArrayView2<f64>, kept: &[usize], Kernel { space, .. }: &Kernel, freedom: f64) -> Self {
        let centres = x.select(Axis(0), kept);
        let closest =
            Tree::new(space.places(centres.view(), x.row(0)).view()).squared_spacing_at(0.1).unwrap_or_default();
        let rounded = Self::rounded(x, space, closest.sqrt() * (1.0 - freedom).powi(2).max(FINEST));
        let bytes = |x: ArrayView2<f64>| Block::new(x, false).bytes();
        // Rounded or not, the centres need all their digits.
        let saved = bytes(x).saturating_sub(bytes(rounded.x.view())) * (x.nrows() - kept.len()) / x.nrows();
        if saved * SITES_PER_BYTE > x.nrows() {
            rounded
        } else {
            Self { x: x.to_owned(), positions: (0..x.nrows()).collect() }
        }
    }

    /// To within this distance in a space.
    fn rounded(x: ArrayView2<f64>, space: &Space, distance: f64) -> Self {
        let (mut rounded, rates) = (x.to_owned(), space.column_rates());
        for (column, (low, high)) in geometry::bounds(x).into_iter().enumerate() {
            // Along a logarithm, distances are least at the low end.
            let knee = space.knee(column).unwrap_or(1.0);
            let step = (distance * knee / rates[column]).min(COARSEST * (high - low));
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
    /// The position of each centre among the sites, unless the centres are spelled out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    kept: Option<Block>,
    /// If the sites were rounded, how far each centre lies from its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offsets: Option<Offsets>,
}

/// Times its column's divisor, a centre is a whole number: that nearest to its site, plus its step.
#[derive(Serialize, Deserialize)]
struct Offsets {
    divisors: Vec<f64>,
    steps: Block,
}

impl Offsets {
    /// `None` unless the centres have few digits.
    fn new(centres: &Array2<f64>, sites: &Array2<f64>) -> Option<Self> {
        let divisor = |column: ArrayView1<f64>| Some(as_fractions(&column.to_vec())?.0);
        let divisors: Array1<f64> = centres.columns().into_iter().map(divisor).collect::<Option<_>>()?;
        let steps = (centres * &divisors).round() - (sites * &divisors).round() + 0.0;
        let offsets = Self { divisors: divisors.to_vec(), steps: Block::new(steps.view(), false) };
        (offsets.centres(sites).ok()? == centres).then_some(offsets)
    }

    fn centres(&self, sites: &Array2<f64>) -> Result<Array2<f64>> {
        if self.divisors.len() != sites.ncols() {
            return Err(damaged("its parts do not agree"));
        }
        let divisors = ArrayView1::from(&self.divisors);
        Ok(((sites * &divisors).round() + self.steps.matrix(sites.nrows(), sites.ncols(), false)?) / divisors)
    }
}

impl StoredSites {
    pub fn new(Thinned { kept, whole, positions, loss, .. }: &Thinned, scatter: &Scatter) -> Self {
        let Observations { x, noise, correlation, .. } = whole.observations.as_ref();
        let (centres, sites) = (&kept.observations.x, x.select(Axis(0), positions));
        let offsets = (!positions.is_empty() && sites != centres).then(|| Offsets::new(centres, &sites)).flatten();
        let positions: Array1<f64> = positions.iter().map(|&position| position as f64).collect();
        Self {
            count: x.nrows(),
            x: Block::new(x.view(), false),
            noise: Block::column(scatter.noise_multiples(x.view(), noise, MOST_NOISE_BITS).view()),
            correlation: *correlation,
            neighbourhood: whole.neighbourhood,
            loss: *loss,
            kept: (offsets.is_some() || sites == centres).then(|| Block::column(positions.view())),
            offsets,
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
        [&self.x, &self.noise]
            .into_iter()
            .chain(&self.kept)
            .chain(self.offsets.iter().map(|offsets| &offsets.steps))
            .map(Block::bytes)
            .sum()
    }

    /// Those of so many centres, or none if the centres are spelled out.
    pub fn positions(&self, count: usize) -> Result<Vec<usize>> {
        self.kept.as_ref().map_or(Ok(Vec::new()), |kept| kept.positions(count, self.count))
    }

    /// So many centres, in so many x columns.
    pub fn centres(&self, count: usize, dimension: usize) -> Result<Array2<f64>> {
        let sites = self.x.matrix(self.count, dimension, false)?.select(Axis(0), &self.positions(count)?);
        self.offsets.iter().try_fold(sites, |sites, offsets| offsets.centres(&sites))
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
