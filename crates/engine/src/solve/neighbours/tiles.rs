//! Patches shared by all the points of a tile, and blended where tiles overlap.
//!
//! A box is halved until few sites lie within reach of it. Tiles are therefore small among the data
//! and large in gaps, where one patch then serves a wide area and the map is as smooth as the process.
//! They depend on the sites alone, so a prediction does not depend on which others are asked for.
//!
//! Saved models depend on these numbers, so they must not change.

use super::patch::{Members, Stake};
use crate::numeric::tree::{Region, Tree};
use ndarray::Array2;
use rustc_hash::FxHashSet;

/// How far past its sides a tile's weight falls to zero, as a fraction of its width. Neighbouring
/// patches differ a little in their means, and a wide overlap spreads that evenly, so no edge shows.
const WIDE_OVERLAP: f64 = 0.5;
/// They hardly differ in their variances, which are dearer, so those are blended over this much. So are
/// means in three dimensions, where the wide overlap would put each point in eight tiles.
const NARROW_OVERLAP: f64 = 0.15;
/// A tile's patch holds every site up to this far past its sides, where most of its weight lies.
const REACH: f64 = 0.3;

/// Each prefix is half the one before, and the last has about this many sites.
const SHORTEST_PREFIX: usize = 32;
/// The first box is this many times as wide as the data, so that tiles keep growing past their edge.
/// It is no round number, so that the points of a grid do not fall on the walls.
const MARGIN: f64 = 5.087_654_321;
/// The most halvings along an axis: past this, sites differ only by rounding.
const DEEPEST: usize = 60;

/// How many sites a tile works with. Larger patches serve more points each, at a cubic cost.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// The most within reach.
    near: usize,
    /// The most where it has any weight. Without this, an empty tile beside dense data would reach over them.
    overlapped: usize,
    /// The patch is filled up to this many with the nearest other sites of ever sparser prefixes, which carry the coarse
    /// scales. A tile in a gap, which needs them most, has the most room for them.
    patch: usize,
}

impl Size {
    pub const USUAL: Self = Self { near: 256, overlapped: 400, patch: 448 };
    pub const SHORT: Self = Self { near: 104, overlapped: 144, patch: 144 };
}

/// A tile that serves some of the points.
pub(super) struct Tile {
    region: Region,
    size: Size,
    within_reach: Vec<usize>,
    pub stakes: Vec<Stake>,
}

fn widened(region: &Region, fraction: f64) -> Region {
    let sides = || region.low.iter().zip(&region.high);
    Region {
        low: sides().map(|(low, high)| low - fraction * (high - low)).collect(),
        high: sides().map(|(low, high)| high + fraction * (high - low)).collect(),
    }
}

/// A tile's weight along one axis: 1 in its middle, a half on its sides, and 0 past the overlap.
fn taper(x: f64, low: f64, high: f64, overlap: f64) -> f64 {
    let depth = (x - low).min(high - x) / (high - low);
    let t = (0.5 + 0.5 * depth / overlap).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

impl Tile {
    pub fn members(&self, tree: &Tree) -> Members {
        let mut members: FxHashSet<usize> = self.within_reach.iter().copied().collect();
        let sites = tree.labels().len();
        let prefixes = (sites / SHORTEST_PREFIX).max(1).ilog2() as usize + 1;
        for step in 0..prefixes {
            let count = self.size.patch.saturating_sub(members.len()).div_ceil(prefixes - step).max(1);
            let found = tree.around(&self.region, count, sites >> step, |site| members.contains(&site));
            members.extend(found.iter().map(|site| site.label));
        }
        let mut members: Members = members.into_iter().map(|site| (site, 1.0)).collect();
        members.sort_unstable_by_key(|member| member.0);
        members
    }
}

struct Tiling<'a> {
    tree: &'a Tree,
    size: Size,
    /// The axes along which the sites differ.
    axes: Vec<usize>,
    /// The points, moved into the first box if they lie beyond it.
    places: Array2<f64>,
}

impl Tiling<'_> {
    fn overlap(&self) -> f64 {
        if self.axes.len() <= 2 { WIDE_OVERLAP } else { NARROW_OVERLAP }
    }

    fn stake(&self, region: &Region, point: usize) -> Stake {
        let weight = |overlap: f64| {
            self.axes.iter().map(|&a| taper(self.places[[point, a]], region.low[a], region.high[a], overlap)).product()
        };
        Stake { point, weight: weight(self.overlap()), variance_weight: weight(NARROW_OVERLAP) }
    }

    /// Adds the tiles inside a box that serve any of `points`.
    fn divide(&self, region: Region, points: &[usize], depth: usize, tiles: &mut Vec<Tile>) {
        let stakes = points.iter().map(|&point| self.stake(&region, point));
        let stakes: Vec<Stake> = stakes.filter(|stake| stake.weight > 0.0).collect();
        if stakes.is_empty() {
            return;
        }
        let Size { near, overlapped, .. } = self.size;
        let within_reach = self.tree.inside(&widened(&region, REACH), near);
        let is_small = within_reach.len() <= near
            && self.tree.inside(&widened(&region, self.overlap()), overlapped).len() <= overlapped;
        if is_small || depth >= DEEPEST * self.axes.len() || !self.can_halve(&region, depth) {
            return tiles.push(Tile { region, size: self.size, within_reach, stakes });
        }
        let (axis, points) = (self.axis_at(depth), stakes.iter().map(|stake| stake.point).collect::<Vec<_>>());
        let middle = region.low[axis].midpoint(region.high[axis]);
        let (mut lower, mut upper) = (region.clone(), region);
        (lower.high[axis], upper.low[axis]) = (middle, middle);
        self.divide(lower, &points, depth + 1, tiles);
        self.divide(upper, &points, depth + 1, tiles);
    }

    fn axis_at(&self, depth: usize) -> usize {
        self.axes[depth % self.axes.len()]
    }

    fn can_halve(&self, region: &Region, depth: usize) -> bool {
        let (low, high) = (region.low[self.axis_at(depth)], region.high[self.axis_at(depth)]);
        low < low.midpoint(high) && low.midpoint(high) < high
    }
}

/// The tiles that serve these places.
pub(super) fn covering(tree: &Tree, size: Size, mut places: Array2<f64>) -> Vec<Tile> {
    let mut root = tree.bounds().clone();
    let axes: Vec<usize> = (0..places.ncols()).filter(|&a| root.high[a] > root.low[a]).collect();
    let side = MARGIN * axes.iter().map(|&a| root.high[a] - root.low[a]).fold(0.0, f64::max);
    for &a in &axes {
        // A third of the way across is far from the walls at every depth, so thin data are not split lengthwise.
        let low = root.low[a].midpoint(root.high[a]) - side / 3.0;
        (root.low[a], root.high[a]) = (low, low + side);
        places.column_mut(a).mapv_inplace(|x| x.max(low).min(low + side));
    }
    let (points, mut tiles) = ((0..places.nrows()).collect::<Vec<_>>(), Vec::new());
    Tiling { tree, size, axes, places }.divide(root, &points, 0, &mut tiles);
    tiles
}
