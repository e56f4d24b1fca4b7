//! A k-d tree in any number of dimensions: the points near a place or a box, among any prefix of them.
//!
//! Friedman, Bentley and Finkel (1977, ACM TOMS 3, 209).

mod orders;

pub(crate) use orders::Thinning;

use super::geometry::{bounds, patch_order};
use super::stats::tie_break;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use std::borrow::Cow;
use std::ops::Range;

const LEAF: usize = 16;
/// Along a line, a prefix with one in this many of the points is quicker to walk through than to search.
const WALKED: usize = 8;

/// A box.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

impl Region {
    /// The least box around some places, one in each row.
    pub fn holding(places: ArrayView2<f64>) -> Self {
        let (low, high) = bounds(places).into_iter().unzip();
        Self { low, high }
    }

    /// The least box around some places, which follow one another in one slice.
    fn around(places: &[f64], dimension: usize) -> Self {
        let mut region = Self { low: vec![0.0; dimension], high: vec![0.0; dimension] };
        region.refit(places);
        region
    }

    fn refit(&mut self, places: &[f64]) {
        self.low.fill(f64::INFINITY);
        self.high.fill(f64::NEG_INFINITY);
        for place in places.chunks_exact(self.low.len()) {
            for ((low, high), &x) in self.low.iter_mut().zip(&mut self.high).zip(place) {
                *low = if x < *low { x } else { *low };
                *high = if x > *high { x } else { *high };
            }
        }
    }

    fn corners(&self) -> Corners<'_> {
        (&self.low, &self.high)
    }
}

/// The low corner of a box and the high one. Those of a point are the same.
type Corners<'a> = (&'a [f64], &'a [f64]);

/// The squared distance between two boxes in so many dimensions; 0 if they touch.
#[inline(always)]
fn squared_gap(a: Corners, b: Corners, dimension: usize) -> f64 {
    let mut sum = 0.0;
    for axis in 0..dimension {
        let (below, above) = (b.0[axis] - a.1[axis], a.0[axis] - b.1[axis]);
        let gap = if below > above { below } else { above };
        sum += if gap > 0.0 { gap * gap } else { 0.0 };
    }
    sum
}

#[derive(Clone, Debug)]
struct Node {
    region: Region,
    /// The least label below this node, so that a search of a prefix can skip it.
    first: usize,
    range: Range<usize>,
    children: Option<[usize; 2]>,
}

/// A point that a search has found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    /// Scaled by [`tie_break`], so that the choice among the equidistant points of a grid does not hang on rounding.
    pub squared_distance: f64,
    pub label: usize,
}

/// The nearest points so far, in order.
struct Nearest {
    found: Vec<Found>,
    count: usize,
    /// Once there are enough, a point must be nearer than the last. Until then no comparison with it holds.
    limit: f64,
}

impl Nearest {
    fn new(count: usize) -> Self {
        Self { found: Vec::with_capacity(count), count, limit: f64::NAN }
    }

    #[inline(always)]
    fn offer(&mut self, label: usize, squared_distance: f64, taken: &dyn Fn(usize) -> bool) {
        let (Self { found, count, limit }, point) =
            (self, Found { squared_distance: squared_distance * tie_break(label), label });
        if *limit <= point.squared_distance || taken(label) {
            return;
        }
        if found.len() < *count {
            found.push(point);
        }
        let mut rank = found.len() - 1;
        while rank > 0 && found[rank - 1].squared_distance > point.squared_distance {
            found[rank] = found[rank - 1];
            rank -= 1;
        }
        found[rank] = point;
        *limit = found.get(*count - 1).map_or(*limit, |last| last.squared_distance);
    }
}

/// Points with labels, which start as their row numbers.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    dimension: usize,
    /// The points' labels and places, in patch order.
    labels: Vec<usize>,
    places: Vec<f64>,
    /// Children come before their parents, so the root is the last.
    nodes: Vec<Node>,
}

impl Tree {
    /// `places` must hold at least one row.
    pub fn new(places: ArrayView2<f64>) -> Self {
        let dimension = places.ncols();
        let labels = patch_order(places, &vec![1.0; dimension]);
        let places = labels.iter().flat_map(|&i| places.index_axis_move(Axis(0), i)).copied().collect();
        let mut tree = Self { dimension, labels, places, nodes: Vec::new() };
        tree.add_node(0..tree.labels.len());
        tree
    }

    fn places_in(&self, range: &Range<usize>) -> &[f64] {
        &self.places[range.start * self.dimension..range.end * self.dimension]
    }

    fn add_node(&mut self, range: Range<usize>) -> usize {
        let children = (range.len() > LEAF).then(|| halves(&range).map(|half| self.add_node(half)));
        let region = Region::around(self.places_in(&range), self.dimension);
        let first = self.least_label(&range, children);
        self.nodes.push(Node { region, first, range, children });
        self.nodes.len() - 1
    }

    fn least_label(&self, range: &Range<usize>, children: Option<[usize; 2]>) -> usize {
        match children {
            Some([left, right]) => self.nodes[left].first.min(self.nodes[right].first),
            None => self.labels[range.clone()].iter().copied().fold(usize::MAX, usize::min),
        }
    }

    /// Gives each point the position of its label in `order` as its new label.
    pub fn relabel(&mut self, order: &[usize]) {
        let positions = inverse(order);
        self.labels.iter_mut().for_each(|label| *label = positions[*label]);
        for node in 0..self.nodes.len() {
            self.nodes[node].first = self.least_label(&self.nodes[node].range, self.nodes[node].children);
        }
    }

    /// The labels in an order that keeps neighbours together.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// The least box that holds every point.
    pub fn bounds(&self) -> &Region {
        &self.nodes[self.nodes.len() - 1].region
    }

    fn points_of(&self, node: &Node) -> impl Iterator<Item = (usize, &[f64])> {
        self.labels[node.range.clone()].iter().copied().zip(self.places_in(&node.range).chunks_exact(self.dimension))
    }

    /// The `count` points nearest to a place among the labels below `prefix`, nearest first.
    pub fn nearest(&self, place: ArrayView1<f64>, count: usize, prefix: usize) -> Vec<Found> {
        self.nearest_except(place, count, prefix, |_| false)
    }

    /// The same, passing over the labels that are `taken`.
    pub fn nearest_except(
        &self,
        place: ArrayView1<f64>,
        count: usize,
        prefix: usize,
        taken: impl Fn(usize) -> bool,
    ) -> Vec<Found> {
        let place = place.to_slice().map_or_else(|| Cow::Owned(place.to_vec()), Cow::Borrowed);
        self.search_any((&place, &place), count, prefix, &taken)
    }

    /// The same for a region.
    pub fn around(&self, region: &Region, count: usize, prefix: usize, taken: impl Fn(usize) -> bool) -> Vec<Found> {
        self.search_any(region.corners(), count, prefix, &taken)
    }

    fn search_any(&self, from: Corners, count: usize, prefix: usize, taken: &dyn Fn(usize) -> bool) -> Vec<Found> {
        // Loops over a known number of axes take half the time.
        match self.dimension {
            1 if prefix >= self.labels.len() / WALKED => self.walk(from, count, prefix, taken),
            1 => self.search(from, count, prefix, taken, 1),
            2 => self.search(from, count, prefix, taken, 2),
            3 => self.search(from, count, prefix, taken, 3),
            dimension => self.search(from, count, prefix, taken, dimension),
        }
    }

    #[inline(always)]
    fn search(
        &self,
        from: Corners,
        count: usize,
        prefix: usize,
        taken: &dyn Fn(usize) -> bool,
        dimension: usize,
    ) -> Vec<Found> {
        let from = (&from.0[..dimension], &from.1[..dimension]);
        let mut nearest = Nearest::new(count);
        // Each level of the tree leaves at most one node waiting.
        let (mut waiting, mut depth) = ([(0.0, self.nodes.len() - 1); usize::BITS as usize], 1);
        while depth > 0 {
            depth -= 1;
            let (gap, node) = (waiting[depth].0, &self.nodes[waiting[depth].1]);
            if node.first >= prefix || nearest.limit <= gap {
                continue;
            }
            if let Some([left, right]) = node.children {
                let to = |child: usize| (squared_gap(from, self.nodes[child].region.corners(), dimension), child);
                let (a, b) = (to(left), to(right));
                (waiting[depth], waiting[depth + 1]) = if a.0 < b.0 { (b, a) } else { (a, b) };
                depth += 2;
                continue;
            }
            let places = self.places_in(&node.range).chunks_exact(dimension);
            for (&label, place) in self.labels[node.range.clone()].iter().zip(places) {
                let plain = squared_gap(from, (place, place), dimension);
                if (label >= prefix) | (nearest.limit <= plain) {
                    continue;
                }
                nearest.offer(label, plain, taken);
            }
        }
        nearest.found
    }

    /// The same along a line, outwards from the low end of `from`.
    fn walk(&self, from: Corners, count: usize, prefix: usize, taken: &dyn Fn(usize) -> bool) -> Vec<Found> {
        let (mut nearest, (low, high)) = (Nearest::new(count), (from.0[0], from.1[0]));
        let mut above = self.places.partition_point(|&place| place < low);
        let mut below = above.wrapping_sub(1);
        loop {
            let down = self.places.get(below).map(|place| low - place);
            let up = self.places.get(above).map(|place| (place - high).max(0.0));
            let (gap, point);
            match (down, up) {
                (Some(down), up) if up.is_none_or(|up| down < up) => {
                    (gap, point, below) = (down, below, below.wrapping_sub(1))
                }
                (_, Some(up)) => (gap, point, above) = (up, above, above + 1),
                _ => return nearest.found,
            }
            if nearest.limit <= gap * gap {
                return nearest.found;
            }
            if self.labels[point] < prefix {
                nearest.offer(self.labels[point], gap * gap, taken);
            }
        }
    }

    /// The labels inside a region. The search stops once it has more than `most`.
    pub fn inside(&self, region: &Region, most: usize) -> Vec<usize> {
        let (mut found, mut waiting) = (Vec::new(), vec![self.nodes.len() - 1]);
        while let Some(node) = waiting.pop().filter(|_| found.len() <= most) {
            let node = &self.nodes[node];
            if squared_gap(region.corners(), node.region.corners(), self.dimension) > 0.0 {
                continue;
            }
            match node.children {
                Some(children) => waiting.extend(children),
                None => {
                    let within = self
                        .points_of(node)
                        .filter(|(_, place)| squared_gap(region.corners(), (place, place), self.dimension) == 0.0);
                    found.extend(within.map(|(label, _)| label));
                }
            }
        }
        found
    }

    /// The median squared distance from a point to the nearest that lies elsewhere, over some of the points.
    pub fn squared_spacing(&self) -> Option<f64> {
        self.squared_spacing_at(0.5)
    }

    /// The same for any quantile.
    pub fn squared_spacing_at(&self, p: f64) -> Option<f64> {
        const PROBES: usize = 512;
        let places = self.places();
        let to_nearest = |point: usize| {
            let is_here = |other: usize| places.row(other) == places.row(point);
            self.nearest_except(places.row(point), 1, places.nrows(), is_here).pop()
        };
        let probes = (0..places.nrows()).step_by(places.nrows().div_ceil(PROBES));
        let mut distances: Vec<f64> = probes.filter_map(to_nearest).map(|found| found.squared_distance).collect();
        (!distances.is_empty()).then(|| super::stats::quantile(&mut distances, p))
    }

    /// Each point's place, by label.
    pub fn places(&self) -> Array2<f64> {
        let positions = inverse(&self.labels);
        Array2::from_shape_fn((positions.len(), self.dimension), |(i, a)| {
            self.places[positions[i] * self.dimension + a]
        })
    }
}

/// The two patches that make up one, as [`patch_order`] splits it.
fn halves(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len().next_power_of_two() / 2;
    [range.start..middle, middle..range.end]
}

/// Where each number stands in a permutation.
pub(crate) fn inverse(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &i)| positions[i] = position);
    positions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::{gaussian_matrix, generator};

    #[test]
    fn the_tree_agrees_with_a_full_search() {
        for (dimension, count) in [(1, 1), (1, 300), (2, 777), (3, 500), (7, 400)] {
            let rng = &mut generator(dimension as u64, 0);
            let points = gaussian_matrix(count, dimension, rng);
            let tree = Tree::new(points.view());
            for (x, prefix) in gaussian_matrix(40, dimension, rng).rows().into_iter().zip((0..).step_by(23)) {
                let distance = |i: usize| (&x - &points.row(i)).pow2().sum() * tie_break(i);
                let mut all: Vec<usize> = (0..prefix.min(count)).collect();
                all.sort_by(|&i, &j| distance(i).total_cmp(&distance(j)));
                all.truncate(30);
                let found = tree.nearest(x, 30, prefix);
                assert_eq!(found.iter().map(|found| found.label).collect::<Vec<_>>(), all);

                let mut inside = tree.inside(&Region { low: (&x - 1.0).to_vec(), high: (&x + 1.0).to_vec() }, count);
                inside.sort_unstable();
                let is_inside = |&i: &usize| (&x - &points.row(i)).iter().all(|step| step.abs() <= 1.0);
                assert_eq!(inside, (0..count).filter(is_inside).collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn a_short_prefix_of_the_thinning_reaches_sparse_parts() {
        // Nearly all the points lie in a hundredth of the line.
        let points = Array2::from_shape_fn((5000, 1), |(i, _)| if i < 100 { i as f64 } else { i as f64 / 5001.0 });
        let mut tree = Tree::new(points.view());
        let Thinning { order, parents } = tree.thinning();
        assert!(parents.iter().enumerate().skip(1).all(|(i, &parent)| parent < i));
        tree.relabel(&order);
        for x in 0..100 {
            assert!(tree.nearest(ndarray::aview1(&[f64::from(x)]), 1, 40)[0].squared_distance < 36.0, "at {x}");
        }
    }
}
