//! A filled grid at every coarser level, so that a fit works on no more cells than it needs.

use super::grid::{Grid, unpack};
use super::moments::{Factored, Nodes};
use crate::evidence::rows::{Mixing, Rows};
use crate::numeric::parallel;
use ndarray::{Array1, Array2, array};
use rustc_hash::FxHashMap;

struct Level {
    grid: Grid,
    /// The number of free polynomial coefficients, and the sum of squares that they leave.
    rank: usize,
    rest: f64,
}

/// The sum of squares that so many more terms `gain` in a stretch, and the variance that they leave.
pub(crate) struct Refinement {
    pub stretch: (f64, f64),
    pub terms: usize,
    pub gain: f64,
    pub variance: f64,
}

/// Levels from the finest to the coarsest.
pub(crate) struct Pyramid(Vec<Level>);

impl Level {
    fn new(grid: Grid) -> Self {
        let (terms, mut cell) = (grid.shape().terms(), Factored::new());
        let (rank, rest) = grid.cells.chunks(grid.stride()).fold((0, 0.0), |(rank, rest), sums| {
            terms.factor(sums, &mut cell);
            (rank + cell.rank, rest + cell.rest)
        });
        Self { grid, rank, rest: f64::max(rest, 0.0) }
    }
}

impl Grid {
    /// The row that stands for each cell, in order of x: the points, and y as a column.
    pub fn representatives(&self) -> (Array2<f64>, Array2<f64>) {
        let shape = self.shape();
        let mut rows: Vec<&[f64]> = self.cells.chunks(self.stride()).map(|cell| &cell[shape.length()..]).collect();
        rows.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let x = Array2::from_shape_fn((rows.len(), shape.dimension), |(i, a)| rows[i][a]);
        (x, Array2::from_shape_fn((rows.len(), 1), |(i, _)| rows[i][shape.dimension]))
    }
}

impl Pyramid {
    pub fn new(finest: Grid) -> Self {
        let mut grids = vec![finest];
        while let Some(last) = grids.last().filter(|grid| grid.keys.len() > 8 && grid.level > 0) {
            let next = last.coarsened(last.level - 1);
            // A level that joins no cells says nothing new, and the coarser one is better conditioned.
            if next.keys.len() == last.keys.len() && grids.len() > 1 {
                grids.pop();
            }
            grids.push(next);
        }
        Self(parallel::map(grids, Level::new))
    }

    pub fn representatives(&self) -> (Array2<f64>, Array2<f64>) {
        self.0[0].grid.representatives()
    }

    /// The rank of each level, and the sum of squares that it leaves.
    pub fn rests(&self, typical_weight: f64) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(move |level| (level.rank, level.rest / typical_weight))
    }

    /// For a series, each of up to `most` stretches with what the finest cells fit beyond its own polynomial.
    pub fn refinements(&self, most: usize, typical_weight: f64) -> Vec<Refinement> {
        let (fine, Some(Level { grid: coarse, .. })) =
            (&self.0[0].grid, self.0.iter().find(|level| level.grid.keys.len() <= most))
        else {
            return Vec::new();
        };
        let (terms, mut cell) = (fine.shape().terms(), Factored::new());
        let mut left = |sums: &[f64]| {
            terms.factor(sums, &mut cell);
            (cell.rank as f64, cell.rest / typical_weight)
        };
        let mut finer = FxHashMap::<u64, (f64, f64)>::default();
        for (&key, (rank, rest)) in fine.keys.iter().zip(fine.cells.chunks(fine.stride()).map(&mut left)) {
            let sum = finer.entry(fine.parent(key, coarse.level)).or_default();
            *sum = (sum.0 + rank, sum.1 + rest);
        }
        let width = coarse.frame.width[0] / (1u64 << coarse.frame.levels[coarse.level][0]) as f64;
        let refinement = |(key, sums): (&u64, &[f64])| {
            let ((rank, rest), (finer_rank, finer_rest), low) =
                (left(sums), finer[key], coarse.frame.low[0] + width * *key as f64);
            let variance = finer_rest / (sums[0] / typical_weight - finer_rank);
            Refinement {
                stretch: (low, low + width),
                terms: (finer_rank - rank) as usize,
                gain: rest - finer_rest,
                variance,
            }
        };
        coarse.keys.iter().zip(coarse.cells.chunks(coarse.stride())).map(refinement).collect()
    }

    /// The rows for `y - shift` at the coarsest level that resolves a fit on this many centres.
    pub fn rows(&self, centres: usize, typical_weight: f64, shift: f64) -> Rows {
        let shape = self.0[0].grid.shape();
        let terms = shape.terms();
        let size = terms.len();
        // Nodes for each centre: generous while that is cheap, and never under about 2.3 an axis.
        let least = [4, 5, 12][shape.dimension - 1];
        let wanted = (least * centres).max((4 * least * centres).min(1600 * least));
        let level = self.0.iter().rev().find(|level| level.grid.keys.len() * size >= wanted).unwrap_or(&self.0[0]);
        let grid = &level.grid;

        let (rule, bits) = (Nodes::new(shape.order()), grid.frame.levels[grid.level]);
        let nodes = Array2::from_shape_fn((grid.keys.len() * size, shape.dimension), |(i, a)| {
            let position =
                unpack(grid.keys[i / size], bits)[a] as f64 + 0.5 + 0.5 * rule.positions[terms.digits[i % size][a]];
            grid.frame.low[a] + grid.frame.width[a] * position / (1u64 << bits[a]) as f64
        });
        let (interpolation, scale) = (terms.interpolation(&rule), typical_weight.sqrt().recip());
        let (mut values, mut z) = (vec![0.0; nodes.nrows() * size], Array2::zeros((nodes.nrows(), 1)));
        let mut cell = Factored::new();
        for (c, (sums, block)) in grid.cells.chunks(grid.stride()).zip(values.chunks_mut(size * size)).enumerate() {
            terms.factor(sums, &mut cell);
            terms.write_block(&cell, &interpolation, scale, block);
            (0..cell.rank).for_each(|r| z[[c * size + r, 0]] = cell.z[r] * scale);
        }
        let rest = array![level.rest / typical_weight];
        let rows = Rows { nodes, mixing: Mixing::Blocks { size, values }, z, rest, log_determinant: 0.0 };
        rows.minus(|nodes| Array1::from_elem(nodes.nrows(), shift - grid.shift))
    }
}
