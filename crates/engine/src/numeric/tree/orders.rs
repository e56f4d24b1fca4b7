//! Orders of a tree's points in which each hangs from an earlier one: from coarse to fine, and by nearness.

use super::{Region, Tree, halves, inverse};
use crate::numeric::stats::tie_break;
use std::ops::Range;

/// An order of points in which every prefix covers them about evenly.
pub(crate) struct Thinning {
    /// The labels, from coarse to fine.
    pub order: Vec<usize>,
    /// For each position in that order, the earlier one that stands for it in a prefix that leaves it out.
    pub parents: Vec<usize>,
}

impl Tree {
    /// Each patch is stood for by a point near its middle. When a patch is halved, the half without
    /// that point gets one of its own; the widest patches are halved first.
    pub fn thinning(&self) -> Thinning {
        let (count, mut region) = (self.labels.len(), self.bounds().clone());
        let root = self.middle_point(&(0..count), &region);
        // For each point, the squared width of the patch whose halving brought it in, and that patch's point.
        let mut entries = vec![(f64::INFINITY, root); count];
        let mut arrivals = vec![root];
        let mut waiting = vec![(0..count, root, f64::MAX)];
        while let Some((range, point, ceiling)) = waiting.pop() {
            if range.len() < 2 {
                continue;
            }
            region.refit(self.places_in(&range));
            let width: f64 = region.low.iter().zip(&region.high).map(|(low, high)| (high - low).powi(2)).sum();
            let width = ceiling.min(width * tie_break(range.start + range.end));
            let [left, right] = halves(&range);
            let (kept, other) = if left.contains(&point) { (left, right) } else { (right, left) };
            region.refit(self.places_in(&other));
            let newcomer = self.middle_point(&other, &region);
            entries[newcomer] = (width, point);
            arrivals.push(newcomer);
            waiting.extend([(kept, point, width), (other, newcomer, width)]);
        }
        // The sort is stable, so a point never comes before its parent.
        let mut ranked: Vec<(f64, usize)> = arrivals.into_iter().map(|point| (entries[point].0, point)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let points: Vec<usize> = ranked.into_iter().map(|(_, point)| point).collect();
        let positions = inverse(&points);
        Thinning {
            order: points.iter().map(|&point| self.labels[point]).collect(),
            parents: points.iter().map(|&point| positions[entries[point].1]).collect(),
        }
    }

    /// Which of a range of points lies nearest to the middle of their box.
    fn middle_point(&self, range: &Range<usize>, region: &Region) -> usize {
        let mut best = (f64::INFINITY, range.start);
        for (point, place) in range.clone().zip(self.places_in(range).chunks_exact(self.dimension)) {
            let middles = region.low.iter().zip(&region.high).map(|(low, high)| 0.5 * (low + high));
            let distance = middles.zip(place).map(|(middle, x)| (x - middle).powi(2)).sum::<f64>() * tie_break(point);
            if distance < best.0 {
                best = (distance, point);
            }
        }
        best.1
    }

    /// Nearly the shortest tree that joins the points, by Prim's algorithm on near neighbours. Each point but the first
    /// comes with the earlier one that it hangs from.
    pub fn spanning(&self) -> Vec<(usize, usize)> {
        const NEIGHBOURS: usize = 12;
        let (places, mut links, mut edges) = (self.places(), Vec::new(), std::collections::BinaryHeap::new());
        let (count, place) = (places.nrows(), |point: usize| places.row(point));
        let mut joined = vec![false; count];
        for start in 0..count {
            // A cluster that no edge has reached hangs from the nearest point that is joined.
            if !joined[start] {
                let nearest = self.nearest(place(start), 1, start);
                edges.push((std::cmp::Reverse(0), start, nearest.first().map(|found| found.label)));
            }
            while let Some((_, point, before)) = edges.pop() {
                if !std::mem::replace(&mut joined[point], true) {
                    links.extend(before.map(|before| (point, before)));
                    let near =
                        self.nearest(place(point), NEIGHBOURS, count).into_iter().filter(|found| !joined[found.label]);
                    edges.extend(
                        near.map(|found| {
                            (std::cmp::Reverse(found.squared_distance.to_bits()), found.label, Some(point))
                        }),
                    );
                }
            }
        }
        links
    }
}
