//! The small blocks of one ladder, several at a time. Each lies in one lane of a vector, and is padded to the full size
//! with members that are independent of all others.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::lanes::{Factor, LANES, Lanes, Wide, ZERO, start};
use crate::process::gaussians::{RUN, Rungs, to_falls};
use crate::process::kernel::NUGGET;
use ndarray::Array2;
use std::ops::Deref;

const TARGETS: usize = Blocking::EVERY.targets;
pub(super) const GIVEN: usize = Blocking::EVERY.given;
pub(super) const SIZE: usize = GIVEN + TARGETS;
/// Targets are solved for in sets of this many, whose sums fit in the registers.
pub(super) const SET: usize = 8;
const _: () = assert!((start(SIZE) * LANES).is_multiple_of(RUN) && TARGETS.is_multiple_of(SET));

/// For each member of each block, its row.
pub(super) type Members = [[Option<usize>; LANES]; SIZE];
/// Some columns, each with a row for every member.
pub(super) type Columns = Vec<[Lanes; SET]>;

pub(super) struct Group {
    members: Members,
    /// For each pair, the fall of the coarsest Gaussian, and the correlation of the noise unless that is independent.
    pub falls: Pairs,
    correlations: Vec<Lanes>,
}

/// Packed matrices. Those that a group has no use for are left empty.
#[derive(Default)]
pub(super) struct Workspace {
    pub covariance: Pairs,
    /// With roughness: the products of the gains, and the kernel with each scale weighted by its share of it.
    pub products: Pairs,
    pub rough: Pairs,
    /// The covariance of noise that is correlated.
    pub shared: Pairs,
}

/// Calls `task` with the row, the column and the position of each entry of a packed matrix.
#[inline(always)]
fn each_pair(mut task: impl FnMut(usize, usize, usize)) {
    for i in 0..SIZE {
        for j in 0..=i {
            task(i, j, start(i) + j);
        }
    }
}

/// A packed matrix, which is empty until it is given room.
#[derive(Default)]
pub(super) struct Pairs(Option<Box<Aligned>>);

/// No vector straddles two lines of the cache.
#[repr(align(32))]
struct Aligned([Lanes; start(SIZE)]);

impl Pairs {
    #[inline(always)]
    pub fn room(&mut self) -> &mut [Lanes] {
        &mut self.0.get_or_insert_with(|| Box::new(Aligned([ZERO; start(SIZE)]))).0
    }
}

impl Deref for Pairs {
    type Target = [Lanes];

    #[inline(always)]
    fn deref(&self) -> &[Lanes] {
        self.0.as_ref().map_or(&[], |aligned| &aligned.0)
    }
}

impl Group {
    /// The members of each group of some blocks. The first block has nothing given, and goes in as several.
    pub fn members(blocks: &[Block]) -> Vec<Members> {
        let pieces = blocks.iter().flat_map(|Block { members, targets, .. }| {
            let starts = (members.len() - targets..members.len()).step_by(TARGETS);
            starts.map(move |start| (&members[..start], &members[start..members.len().min(start + TARGETS)]))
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
        let (mut falls, mut correlations) = (Pairs::default(), Vec::new());
        let gathered =
            |of: &dyn Fn(Option<usize>) -> f64| members.iter().map(|rows| Wide(rows.map(of))).collect::<Vec<_>>();
        // Padding lies infinitely far from everything, itself included.
        let (far, distances) = (gathered(&|row| row.map_or(f64::INFINITY, |_| 0.0)), falls.room());
        each_pair(|i, j, pair| distances[pair] = (far[i] + far[j]).0);
        for axis in places.columns() {
            let along = gathered(&|row| row.map_or(0.0, |row| axis[row]));
            each_pair(|i, j, pair| {
                distances[pair] = (Wide(distances[pair]) + (along[i] - along[j]) * (along[i] - along[j])).0
            });
        }
        to_falls(distances.as_flattened_mut());
        if !rows.correlation.is_independent() {
            let between = |i: usize, j: usize, lane: usize| match members[i][lane].zip(members[j][lane]) {
                Some((a, b)) if i != j => rows.correlation.across(rows.x[[a, 0]] - rows.x[[b, 0]]),
                _ => f64::from(i == j),
            };
            each_pair(|i, j, _| correlations.push(std::array::from_fn(|lane| between(i, j, lane))));
        }
        Self { members, falls, correlations }
    }

    /// The position and the row of each member in a lane that is no padding.
    pub fn rows(&self, lane: usize) -> impl Iterator<Item = (usize, usize)> {
        self.members.iter().enumerate().filter_map(move |(member, rows)| Some((member, rows[lane]?)))
    }

    /// Each member's value, of those of the rows.
    pub fn gathered(&self, values: &[f64], padding: f64) -> Vec<Lanes> {
        let at = |row: Option<usize>| row.map_or(padding, |row| values[row]);
        self.members.iter().map(|&[a, b, c, d]| [at(a), at(b), at(c), at(d)]).collect()
    }

    /// Fills the workspace for rows with these gains, whose noise has these deviations. Gives its variances.
    #[inline(always)]
    pub fn covariance(
        &self,
        rungs: &Rungs,
        gains: Option<&[f64]>,
        deviations: &[f64],
        space: &mut Workspace,
    ) -> Vec<Lanes> {
        let mut rough: &mut [Lanes] = &mut [];
        if let Some(gains) = gains {
            let (gains, products) = (self.gathered(gains, 0.0), space.products.room());
            each_pair(|i, j, pair| products[pair] = (Wide(gains[i]) * Wide(gains[j])).0);
            rough = space.rough.room();
        }
        let (covariance, deviations) = (space.covariance.room(), self.gathered(deviations, 1.0));
        covariance.copy_from_slice(&self.falls);
        rungs.sum(covariance.as_flattened_mut(), space.products.as_flattened(), rough.as_flattened_mut());
        let variances: Vec<Lanes> = deviations.iter().map(|&deviation| (Wide(deviation) * Wide(deviation)).0).collect();
        for (i, &variance) in variances.iter().enumerate() {
            let own = &mut covariance[start(i) + i];
            *own = (Wide(*own) * Wide([1.0 + NUGGET; LANES]) + Wide(variance)).0;
        }
        if !self.correlations.is_empty() {
            let shared = space.shared.room();
            each_pair(|i, j, pair| {
                shared[pair] = (Wide(self.correlations[pair]) * Wide(deviations[i]) * Wide(deviations[j])).0;
                if i != j {
                    covariance[pair] = (Wide(covariance[pair]) + Wide(shared[pair])).0;
                }
            });
        }
        variances
    }

    /// `U`, the targets' columns of `L'^-1`, set by set.
    #[inline(always)]
    pub fn whitening(factor: &Factor) -> Vec<Columns> {
        let mut sets = Vec::new();
        for first in (GIVEN..SIZE).step_by(SET) {
            let mut sides = vec![[ZERO; SET]; SIZE];
            (0..SET).for_each(|t| sides[first + t][t] = [1.0; LANES]);
            factor.solve_upper(&mut sides[..first + SET]);
            sets.push(sides);
        }
        sets
    }
}
