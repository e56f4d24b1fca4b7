//! The small blocks of one ladder, several at a time. Each lies in one lane of a vector, and is padded to the full size
//! with members that are independent of all others.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::lanes::{Factor, LANES, Lanes, Wide, ZERO, start};
use crate::process::gaussians::{RUN, Rungs, to_falls};
use crate::process::kernel::NUGGET;
use ndarray::Array2;

pub(super) const TARGETS: usize = Blocking::EVERY.targets;
pub(super) const GIVEN: usize = Blocking::EVERY.given;
pub(super) const SIZE: usize = GIVEN + TARGETS;
/// The sums for this many targets fit in the registers.
pub(super) const HALF: usize = TARGETS / 2;
pub(super) const PAIRS: usize = start(SIZE);
const _: () = assert!((PAIRS * LANES).is_multiple_of(RUN));

/// A packed matrix on the members.
pub(super) type Pairs = [Lanes; PAIRS];
/// For each member of each block, its row.
pub(super) type Members = [[Option<usize>; LANES]; SIZE];

pub(super) struct Group {
    members: Members,
    /// For each pair, the fall of the coarsest Gaussian, and the correlation of the noise unless that is independent.
    pub falls: Vec<Lanes>,
    correlations: Vec<Lanes>,
}

/// Packed matrices. Those that a group has no use for are left empty.
#[derive(Default)]
pub(super) struct Workspace {
    pub covariance: Vec<Lanes>,
    /// With roughness: the products of the gains, and the kernel with each scale weighted by its share of it.
    pub products: Vec<Lanes>,
    pub rough: Vec<Lanes>,
    /// The covariance of noise that is correlated.
    pub shared: Vec<Lanes>,
}

/// Calls `task` with the row, the column and the position of each entry of a packed matrix.
#[inline(always)]
pub(super) fn each_pair(mut task: impl FnMut(usize, usize, usize)) {
    for i in 0..SIZE {
        for j in 0..=i {
            task(i, j, start(i) + j);
        }
    }
}

/// Room for a packed matrix.
#[inline(always)]
fn room(pairs: &mut Vec<Lanes>) -> &mut Pairs {
    pairs.resize(PAIRS, ZERO);
    pairs.first_chunk_mut().expect("room for the pairs")
}

impl Group {
    /// The members of each group of some blocks. The first block has nothing given, and goes in as several.
    pub fn members(blocks: &[Block]) -> Vec<Members> {
        let pieces = blocks.iter().flat_map(|Block { members, targets, .. }| {
            let starts = (members.len() - targets..members.len()).step_by(TARGETS);
            starts.map(|start| (&members[..start], &members[start..members.len().min(start + TARGETS)]))
        });
        let group = |pieces: &[(&[usize], &[usize])]| {
            let mut members = [[None; LANES]; SIZE];
            for (lane, (given, targets)) in pieces.iter().enumerate() {
                (0..GIVEN)
                    .zip(*given)
                    .chain((GIVEN..).zip(*targets))
                    .for_each(|(i, &row)| members[i][lane] = Some(row));
            }
            members
        };
        pieces.collect::<Vec<_>>().chunks(LANES).map(group).collect()
    }

    /// `places` are those of the `rows`.
    pub fn new(members: Members, rows: &Sites, places: &Array2<f64>) -> Self {
        let mut group = Self { members, falls: Vec::new(), correlations: Vec::new() };
        // Padding lies infinitely far from everything, itself included.
        let (far, mut falls) = (members.map(|rows| rows.map(|row| row.map_or(f64::INFINITY, |_| 0.0))), Vec::new());
        let distances = room(&mut falls);
        each_pair(|i, j, pair| distances[pair] = (Wide(far[i]) + Wide(far[j])).0);
        for axis in places.columns() {
            let along = members.map(|rows| Wide(rows.map(|row| row.map_or(0.0, |row| axis[row]))));
            each_pair(|i, j, pair| {
                distances[pair] = (Wide(distances[pair]) + (along[i] - along[j]) * (along[i] - along[j])).0
            });
        }
        to_falls(falls.as_flattened_mut());
        if !rows.correlation.is_independent() {
            let between = |i: usize, j: usize, lane: usize| match members[i][lane].zip(members[j][lane]) {
                Some((a, b)) if i != j => rows.correlation.across(rows.x[[a, 0]] - rows.x[[b, 0]]),
                _ => f64::from(i == j),
            };
            each_pair(|i, j, _| group.correlations.push(std::array::from_fn(|lane| between(i, j, lane))));
        }
        Self { falls, ..group }
    }

    /// The member, the lane and the row of each that is no padding, from member `first` on.
    pub fn rows(&self, first: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..LANES).flat_map(move |lane| (first..SIZE).filter_map(move |i| Some((i, lane, self.members[i][lane]?))))
    }

    /// Each member's value, of those of the rows.
    pub fn gathered(&self, values: &[f64], padding: f64) -> [Lanes; SIZE] {
        self.members.map(|rows| rows.map(|row| row.map_or(padding, |row| values[row])))
    }

    /// Fills the workspace for rows with these gains, whose noise has these deviations. Gives its variances.
    #[inline(always)]
    pub fn covariance(
        &self,
        rungs: &Rungs,
        gains: Option<&[f64]>,
        deviations: &[f64],
        space: &mut Workspace,
    ) -> [Lanes; SIZE] {
        if let Some(gains) = gains {
            let (gains, products) = (self.gathered(gains, 0.0), room(&mut space.products));
            each_pair(|i, j, pair| products[pair] = (Wide(gains[i]) * Wide(gains[j])).0);
            room(&mut space.rough);
        }
        let (covariance, deviations) = (room(&mut space.covariance), self.gathered(deviations, 1.0));
        covariance.copy_from_slice(&self.falls);
        rungs.sum(covariance.as_flattened_mut(), space.products.as_flattened(), space.rough.as_flattened_mut());
        let variances = deviations.map(|deviation| (Wide(deviation) * Wide(deviation)).0);
        for (i, &variance) in variances.iter().enumerate() {
            let own = &mut covariance[start(i) + i];
            *own = (Wide(*own) * Wide([1.0 + NUGGET; LANES]) + Wide(variance)).0;
        }
        if !self.correlations.is_empty() {
            let shared = room(&mut space.shared);
            each_pair(|i, j, pair| {
                shared[pair] = (Wide(self.correlations[pair]) * Wide(deviations[i]) * Wide(deviations[j])).0;
                if i != j {
                    covariance[pair] = (Wide(covariance[pair]) + Wide(shared[pair])).0;
                }
            });
        }
        variances
    }

    /// `U`, the targets' columns of `L'^-1`, in two halves.
    #[inline(always)]
    pub fn whitening(factor: &Factor) -> [[[Lanes; HALF]; SIZE]; 2] {
        let mut halves = [[[ZERO; HALF]; SIZE]; 2];
        for (half, sides) in halves.iter_mut().enumerate() {
            let first = GIVEN + half * HALF;
            (0..HALF).for_each(|t| sides[first + t][t] = [1.0; LANES]);
            factor.solve_upper(&mut sides[..first + HALF]);
        }
        halves
    }
}
