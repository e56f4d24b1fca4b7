//! Ranking the points of a fit by how much of it each rebuilds. Any leading part is a good set of centres.
//!
//! Few points are ranked exactly. Many are ranked in rounds: each patch of centres proposes picks against
//! the error that is left around it, and the best of them all join the centres.

use super::cells::{Cells, Effort, Patch};
use super::greedy::{Greedy, Pick, Wanted};
use super::rebuild::Rebuild;
use super::target::Target;
use crate::numeric::tree::Tree;
use crate::numeric::{linalg, parallel};
use crate::solve::dense::Reference;
use ndarray::{Array1, Array2, Axis};

/// Up to this many points are ranked exactly, in under a second. In many dimensions patches are
/// nearly all rim, and the second figure holds.
const MOST_EXACT: (usize, usize) = (1200, 3000);
const PATCHED_AXES: usize = 3;
/// A sum is worked on as one patch, so no more than this many of its points are ranked by what they tell, or kept by a cut.
pub(super) const MOST_OF_SUM: usize = 1500;
/// The trend gets this many times the kernel's variance, which leaves it all but free.
const TERM_VARIANCE: f64 = 4.0;
/// A pick must gain this part of the noise variance of one row. Points that gain less are ranked by position.
const LEAST_GAIN: f64 = 1e-4;
/// A round adds this part of the centres. Larger rounds are quicker, and waste more picks.
const GROWTH: f64 = 0.35;
/// Rounds stop once one adds less than this part of what it should.
const STALLED: f64 = 0.05;
/// A round sees about this many points for each centre, and no fewer than the second figure in all.
const SEEN: (usize, usize) = (48, 16_384);
/// A patch pools its points into about this many, besides the worst point of each cell.
const POOLS: usize = 360;

/// Numbers of centres in rising order, each with the root mean square error of its best rebuild.
pub(crate) type Curve = Vec<(usize, f64)>;

/// What decides a point's rank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Information,
    Position,
    /// The order that trimming left a dense fit in: by the variance that each centre adds.
    Trimmed,
}

#[derive(Debug)]
pub(crate) struct Ranking {
    /// Every point of the target. Those past what was asked for are ranked by position.
    pub order: Vec<usize>,
    /// What the rounds measured on their way. It is empty if there were none.
    pub(super) curve: Curve,
}

/// The fewest points that fix the affine terms, each the farthest from the span of those before.
fn spanning(target: &Target) -> Vec<usize> {
    let mut features = target.affine.features(target.x.view(), None);
    let next = |_| {
        let lengths = linalg::row_squares(features.view());
        let biased = |point: usize| lengths[point] * crate::numeric::stats::tie_break(point);
        let point = (0..lengths.len()).max_by(|&a, &b| biased(a).total_cmp(&biased(b)))?;
        let direction = &features.row(point) / lengths[point].sqrt();
        let along = features.dot(&direction);
        features
            .columns_mut()
            .into_iter()
            .zip(direction)
            .for_each(|(mut column, part)| column.scaled_add(-part, &along));
        Some(point)
    };
    (0..target.affine.len()).filter_map(next).collect()
}

struct Ranker<'a> {
    target: &'a Target,
    kernel: Reference,
    order: Vec<usize>,
    is_taken: Vec<bool>,
}

/// The centres so far, and what they leave at a sample of the points.
struct Round {
    centres: Target,
    /// The sample, and the point of the target that each of its rows is.
    rows: Target,
    points: Vec<usize>,
    cells: Cells,
    patches: Vec<Patch>,
    errors: Array1<f64>,
}

/// A pick, with the patch that made it and the cell that it lies in.
struct Proposal {
    pick: Pick,
    patch: usize,
    cell: usize,
}

/// Some rows of one cell, at the one nearest to their middle.
struct Pool {
    row: usize,
    cell: usize,
    mass: f64,
    error: f64,
}

impl Round {
    fn new(target: &Target, chosen: &[usize]) -> Option<Self> {
        let seen = if target.kernel.is_sum() { SEEN.1 / 2 } else { SEEN.1.max(SEEN.0 * chosen.len()) };
        let stride = (target.len() / seen).max(1);
        let points: Vec<usize> = target.order.iter().copied().step_by(stride).collect();
        let (centres, rows) = (target.select(chosen, 1), target.select(&points, stride));
        let cells = Cells::new(&centres, &rows);
        let (patches, variances) =
            (cells.patches(&centres, Effort::Quick), super::variances::pooled(&centres, &rows, &cells));
        let rebuild = Rebuild::new(&centres, &variances, &rows, &cells, &patches)?;
        let errors = rebuild.errors(&rebuild.values(&centres.values));
        Some(Self { centres, rows, points, cells, patches, errors })
    }

    fn pool(&self, cell: usize, rows: &[usize]) -> Pool {
        let (places, mut middle, mut mass, mut sum) =
            (&self.rows.places, Array1::zeros(self.rows.places.ncols()), 0.0, 0.0);
        for &row in rows {
            middle.scaled_add(self.rows.mass[row], &places.row(row));
            (mass, sum) = (mass + self.rows.mass[row], sum + self.rows.mass[row] * self.errors[row]);
        }
        let distance =
            |row: usize| places.row(row).iter().zip(&middle).map(|(x, sum)| (x - sum / mass).powi(2)).sum::<f64>();
        let row = rows
            .iter()
            .map(|&row| (distance(row), row))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |nearest| nearest.1);
        Pool { row, cell, mass, error: sum / mass }
    }

    /// A cell's rows as up to `count` pools. The worst row stands alone besides, so that a narrow peak is seen.
    fn pools(&self, cell: usize, count: usize) -> Vec<Pool> {
        let mut rows = self.cells.points[cell].clone();
        let badness = |at: &usize| self.rows.mass[rows[*at]] * self.errors[rows[*at]].powi(2);
        let Some(worst) = (0..rows.len()).max_by(|a, b| badness(a).total_cmp(&badness(b))) else { return Vec::new() };
        let worst = [rows.remove(worst)];
        rows.chunks(rows.len().div_ceil(count).max(1)).chain([&worst[..]]).map(|rows| self.pool(cell, rows)).collect()
    }
}

impl Ranker<'_> {
    fn take(&mut self, point: usize) {
        if !std::mem::replace(&mut self.is_taken[point], true) {
            self.order.push(point);
        }
    }

    fn least_gain(&self) -> f64 {
        LEAST_GAIN * self.target.noise_variance
    }

    fn rank_exactly(&mut self, most: usize) -> Option<()> {
        while self.order.len() < most {
            let mut points: Vec<usize> = (0..self.target.len()).filter(|&point| !self.is_taken[point]).collect();
            let candidates = points.len();
            points.extend(&self.order);
            let Target { x, values, mass, .. } = self.target.select(&points, 1);
            let centres = self.target.x.select(Axis(0), &self.order);
            let greedy = Greedy::new(&self.kernel, centres.view(), &Wanted { x, values, mass, candidates })?;
            let picks = greedy.picks(most - self.order.len(), self.least_gain());
            picks.first()?;
            picks.iter().for_each(|pick| self.take(points[pick.point]));
        }
        Some(())
    }

    /// A patch's picks in their order, each with the least gain so far, so that none outranks those that it builds on.
    fn proposals(&self, round: &Round, index: usize) -> Option<Vec<Proposal>> {
        let Patch { members, own } = &round.patches[index];
        let per_cell = POOLS.div_ceil(members.len());
        let pools = |cells: &[usize]| cells.iter().flat_map(|&cell| round.pools(cell, per_cell)).collect::<Vec<_>>();
        let (mut all, taken): (Vec<Pool>, Vec<Pool>) =
            pools(&members[..*own]).into_iter().partition(|pool| !self.is_taken[round.points[pool.row]]);
        let candidates = Some(all.len()).filter(|&count| count > 0)?;
        all.extend(taken.into_iter().chain(pools(&members[*own..])));
        let wanted = Wanted {
            x: Array2::from_shape_fn((all.len(), round.rows.x.ncols()), |(i, a)| round.rows.x[[all[i].row, a]]),
            values: all.iter().map(|pool| pool.error).collect(),
            mass: all.iter().map(|pool| pool.mass).collect(),
            candidates,
        };
        let greedy = Greedy::new(&self.kernel, round.centres.x.select(Axis(0), members).view(), &wanted)?;
        let mut least = f64::INFINITY;
        let proposal = |pick: Pick| {
            least = least.min(pick.gain);
            let pool = &all[pick.point];
            Proposal { pick: Pick { point: round.points[pool.row], gain: least }, patch: index, cell: pool.cell }
        };
        Some(greedy.picks(2 * own, self.least_gain()).into_iter().map(proposal).collect())
    }

    /// Takes the best proposals. `None` if hardly any are worth it.
    fn grow(&mut self, round: &Round) -> Option<()> {
        let by_patch = parallel::map(0..round.patches.len(), |index| self.proposals(round, index).unwrap_or_default());
        let mut proposals: Vec<Proposal> = by_patch.into_iter().flatten().collect();
        proposals.sort_by(|a, b| b.pick.gain.total_cmp(&a.pick.gain));
        let (before, wanted) = (self.order.len(), (GROWTH * self.order.len() as f64).ceil() as usize);
        // Two patches may aim at one feature on their border, so the first to pick there keeps the cells around it.
        let mut claims = vec![None; before];
        for Proposal { pick, patch, cell } in proposals.into_iter().take(wanted) {
            if claims[cell].is_none_or(|claimant| claimant == patch) {
                self.take(pick.point);
                round.cells.bordering[cell].iter().for_each(|&other| _ = claims[other].get_or_insert(patch));
            }
        }
        ((self.order.len() - before) as f64 > STALLED * wanted as f64).then_some(())
    }
}

impl Ranking {
    /// Ranks until there are `most` centres, or their error is down to `enough`. Where it stops does not
    /// change the ranks before.
    pub fn new(target: &Target, by: Order, most: usize, enough: f64) -> Self {
        if by == Order::Trimmed {
            return Self { order: (0..target.len()).collect(), curve: Curve::new() };
        }
        let kernel =
            Reference::new(target.kernel.clone(), &target.affine, TERM_VARIANCE * target.kernel.variance() + 1.0);
        let mut ranker = Ranker { target, kernel, order: Vec::new(), is_taken: vec![false; target.len()] };
        spanning(target).into_iter().for_each(|point| ranker.take(point));
        let (most, mut curve) =
            (most.min(if target.kernel.is_sum() { MOST_OF_SUM } else { usize::MAX }).min(target.len()), Curve::new());
        let most_exact = if target.kernel.space.dimension() <= PATCHED_AXES { MOST_EXACT.0 } else { MOST_EXACT.1 };
        if by == Order::Information && target.len() <= most_exact {
            ranker.rank_exactly(most);
        } else if by == Order::Information {
            while ranker.order.len() < most
                && let Some(round) = Round::new(target, &ranker.order)
            {
                let error = round.rows.rms(&round.errors);
                curve.push((ranker.order.len(), error));
                if error <= enough || ranker.grow(&round).is_none() {
                    break;
                }
            }
        }
        Tree::new(target.places.view()).thinning().order.into_iter().for_each(|point| ranker.take(point));
        Self { order: ranker.order, curve }
    }
}
