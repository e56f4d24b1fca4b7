//! The nearest of many points in up to three dimensions, among any prefix of them.

use crate::numeric::geometry::patch_order;
use crate::numeric::stats::tie_break;
use ndarray::{Array1, ArrayView1, ArrayView2};
use std::ops::Range;

const LEAF: usize = 8;

#[derive(Debug)]
struct Node {
    low: [f64; 3],
    high: [f64; 3],
    /// The least index below this node, so that a search of a prefix can skip it.
    first: usize,
    range: Range<usize>,
    children: Option<[usize; 2]>,
}

/// A k-d tree. Squared distances are scaled by the rates, and by [`tie_break`] so that the choice
/// among the equidistant points of a grid does not hang on rounding.
#[derive(Debug)]
pub(crate) struct Neighbours {
    origin: Array1<f64>,
    rates: Vec<f64>,
    /// Each point's index and place, in patch order.
    points: Vec<(usize, [f64; 3])>,
    /// The root is the last.
    nodes: Vec<Node>,
}

impl Neighbours {
    /// `points` must hold at least one.
    pub fn new(points: ArrayView2<f64>, rates: &[f64]) -> Self {
        let mut tree =
            Self { origin: points.row(0).to_owned(), rates: rates.to_vec(), points: Vec::new(), nodes: Vec::new() };
        tree.points = patch_order(points, rates).into_iter().map(|i| (i, tree.place(points.row(i)))).collect();
        tree.add_node(0..points.nrows());
        tree
    }

    fn place(&self, x: ArrayView1<f64>) -> [f64; 3] {
        std::array::from_fn(|a| self.rates.get(a).map_or(0.0, |rate| (x[a] - self.origin[a]) * rate))
    }

    fn add_node(&mut self, range: Range<usize>) -> usize {
        let middle = range.start + range.len().next_power_of_two() / 2;
        let children = (range.len() > LEAF).then(|| [range.start..middle, middle..range.end].map(|r| self.add_node(r)));
        let points = &self.points[range.clone()];
        let along = |a: usize| points.iter().map(move |point| point.1[a]);
        self.nodes.push(Node {
            low: std::array::from_fn(|a| along(a).fold(f64::INFINITY, f64::min)),
            high: std::array::from_fn(|a| along(a).fold(f64::NEG_INFINITY, f64::max)),
            first: points.iter().fold(usize::MAX, |first, point| first.min(point.0)),
            range,
            children,
        });
        self.nodes.len() - 1
    }

    /// The squared distance and the index of the `count` nearest among the first `prefix` points, nearest first.
    pub fn nearest(&self, x: ArrayView1<f64>, count: usize, prefix: usize) -> Vec<(f64, usize)> {
        let x = self.place(x);
        let gap = |low: &[f64; 3], high: &[f64; 3]| -> f64 {
            (0..3).map(|a| (low[a] - x[a]).max(x[a] - high[a]).max(0.0).powi(2)).sum()
        };
        let (mut found, mut waiting) =
            (Vec::<(f64, usize)>::with_capacity(count + 1), vec![(0.0, self.nodes.len() - 1)]);
        while let Some((distance, node)) = waiting.pop() {
            let node = &self.nodes[node];
            if node.first >= prefix || found.get(count - 1).is_some_and(|last| last.0 <= distance) {
                continue;
            }
            if let Some(children) = node.children {
                let [a, b] = children.map(|child| (gap(&self.nodes[child].low, &self.nodes[child].high), child));
                waiting.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
                continue;
            }
            for (index, point) in self.points[node.range.clone()].iter().filter(|point| point.0 < prefix) {
                let distance = gap(point, point) * tie_break(*index);
                found.insert(found.partition_point(|other| other.0 <= distance), (distance, *index));
                found.truncate(count);
            }
        }
        found
    }
}

/// An order of distinct points in which every prefix covers them about evenly: farthest first while
/// that is cheap, then one from each patch of ever smaller size.
pub(crate) fn coarse_to_fine(points: ArrayView2<f64>, rates: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> =
        crate::numeric::geometry::farthest_first(points, rates, 1000).into_iter().map(|pick| pick.0).collect();
    let mut taken = vec![false; points.nrows()];
    order.iter().for_each(|&i| taken[i] = true);
    let mut rest: Vec<(usize, usize)> =
        patch_order(points, rates).into_iter().enumerate().filter(|(_, i)| !taken[*i]).collect();
    rest.sort_unstable_by_key(|(place, _)| place.reverse_bits());
    order.extend(rest.into_iter().map(|(_, i)| i));
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::{gaussian_matrix, generator};

    #[test]
    fn the_tree_agrees_with_a_full_search() {
        for (dimension, count) in [(1, 1), (1, 300), (2, 777), (3, 500)] {
            let rng = &mut generator(dimension as u64, 0);
            let (points, rates) = (gaussian_matrix(count, dimension, rng), &[1.0, 7.0, 0.2][..dimension]);
            let tree = Neighbours::new(points.view(), rates);
            for (x, prefix) in gaussian_matrix(40, dimension, rng).rows().into_iter().zip((0..).step_by(23)) {
                let distance = |i: usize| {
                    (0..dimension).map(|a| ((x[a] - points[[i, a]]) * rates[a]).powi(2)).sum::<f64>() * tie_break(i)
                };
                let mut all: Vec<usize> = (0..prefix.min(count)).collect();
                all.sort_by(|&i, &j| distance(i).total_cmp(&distance(j)));
                all.truncate(30);
                assert_eq!(tree.nearest(x, 30, prefix).iter().map(|found| found.1).collect::<Vec<_>>(), all);
            }
        }
    }
}
