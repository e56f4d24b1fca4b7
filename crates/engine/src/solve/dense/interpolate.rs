//! The function between centres, as a reference kernel's interpolant of its values at them.
//!
//! In few dimensions the interpolant at a point hardly depends on centres beyond the nearest few
//! hundred. Each tile of rows then uses those alone, and the cost no longer grows with the centres.

use super::compress::Normal;
use crate::evidence::Rows;
use crate::numeric::{geometry, linalg, parallel};
use crate::process::kernel::Kernel;
use crate::process::term::Terms;
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use std::ops::Range;

/// In one, two and three dimensions: the most centres inside a tile, and how many around it are used.
const TILES: [(usize, usize); 3] = [(24, 32), (80, 260), (120, 650)];

/// Rows are summed in a fixed number of shares, so that the sums do not depend on the number of threads.
const SHARES: usize = 8;
/// Each share costs a matrix of its own, so it has at least this many rows.
const LEAST_SHARE: usize = 256;

/// With less of the finest scale than this, the kernel on the centres could not be factored.
const LEAST_FINEST_WEIGHT: f64 = 1e-10;

/// A kernel with the linear terms added to it, so that its interpolants follow the trend too.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub kernel: Kernel,
    terms: Terms,
    term_variance: f64,
}

impl Reference {
    pub fn new(kernel: Kernel, terms: &Terms, term_variance: f64) -> Self {
        Self { kernel, terms: terms.clone(), term_variance }
    }

    pub fn matrix(&self, x: ArrayView2<f64>, centres: ArrayView2<f64>) -> Array2<f64> {
        let scaled = self.terms.features(centres, None) * self.term_variance;
        self.kernel.matrix(x, centres) + linalg::product(scaled.view(), self.terms.features(x, None).t()).t()
    }

    pub(super) fn diagonal(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.kernel.diagonal(x) + linalg::row_squares(self.terms.features(x, None).view()) * self.term_variance
    }

    /// The centres in order of the variance that each adds, times the square of its `importance`,
    /// and the Cholesky factor in that order: square at the top, for those that add any.
    pub fn pivoted(&self, centres: ArrayView2<f64>, importance: &Array1<f64>) -> (Vec<usize>, Array2<f64>) {
        let scale = importance * &Array1::from_shape_fn(importance.len(), crate::numeric::stats::tie_break);
        let (order, factor) = linalg::pivoted_cholesky(linalg::scaled(self.matrix(centres, centres), &scale));
        let factor = factor / scale.select(Axis(0), &order).insert_axis(Axis(1));
        (order, factor)
    }
}

/// Centres, farthest first, with their reference kernel.
pub(crate) struct Interpolant {
    pub reference: Reference,
    pub centres: Array2<f64>,
}

/// Some of the centres, and the Cholesky factor of the reference kernel on them.
pub(crate) struct Patch {
    reference: Reference,
    centres: Array2<f64>,
    pub factor: Array2<f64>,
}

impl Patch {
    /// The normal equations of some rows, in the coefficients of the factor's columns.
    pub fn normal(&self, rows: &Rows, range: Range<usize>) -> Normal {
        let mut sum = Normal::zero(self.centres.nrows());
        for piece in rows.pieces(range, self.centres.nrows().clamp(512, 2048)) {
            let z = rows.z.slice(s![piece.clone(), 0]);
            let kernel = rows.mix(piece, |nodes| self.reference.matrix(rows.at(nodes), self.centres.view()));
            let features = linalg::solve_lower(&self.factor, kernel.reversed_axes());
            let (gram, moment) = (linalg::gram(features.t()), linalg::apply(features.view(), z));
            sum.add(&Normal { gram, moment, total: z.dot(&z) });
        }
        sum
    }
}

impl Interpolant {
    /// The reference is `guide` at unit variance, with enough of each scale to be well conditioned.
    pub fn new(centres: Array2<f64>, guide: Kernel, terms: &Terms) -> Self {
        let (total, scales) = (guide.variance(), guide.weights.len() as f64);
        let floor = |s: usize| LEAST_FINEST_WEIGHT.powf((s + 1) as f64 / scales);
        Self { reference: Reference::new(guide.reweighted(|s, weight| weight / total + floor(s)), terms, 1.0), centres }
    }

    pub fn patch(&self, members: &[usize]) -> Result<Patch> {
        let centres = self.centres.select(Axis(0), members);
        let reference =
            Reference { kernel: self.reference.kernel.on_centres(centres.view()), ..self.reference.clone() };
        let mut matrix = reference.matrix(centres.view(), centres.view());
        matrix.diag_mut().mapv_inplace(|d| d * (1.0 + 1e-13));
        let factor = linalg::cholesky(matrix).ok_or_else(|| Error::breakdown("the choice of centres"))?;
        Ok(Patch { reference, centres, factor })
    }

    /// Halves the rows, which are in patch order, until few centres lie among each part, and adds
    /// each part with the centres nearest to it.
    fn tile(
        &self,
        rows: &Rows,
        range: Range<usize>,
        (inside, around): (usize, usize),
        tiles: &mut Vec<(Range<usize>, Vec<usize>)>,
    ) {
        let space = &self.reference.kernel.space;
        let bounds = geometry::bounds(space.wrapping.bent(rows.at(range.clone())).view());
        let (centres, rates) =
            (space.wrapping.bent(self.centres.view()), &space.wrapping.on_axes(&space.column_rates()));
        let distance = |(i, centre): (usize, ndarray::ArrayView1<f64>)| {
            let gaps = centre
                .iter()
                .zip(&bounds)
                .zip(rates)
                .map(|((x, (low, high)), rate)| (low - x).max(x - high).max(0.0) * rate);
            (gaps.map(|gap| gap * gap).sum::<f64>() * crate::numeric::stats::tie_break(i), i)
        };
        let mut distances: Vec<(f64, usize)> = centres.rows().into_iter().enumerate().map(distance).collect();
        let (within, blocks) = (distances.iter().filter(|d| d.0 == 0.0).count(), range.len() / rows.block());
        if within > inside && blocks > 1 {
            let middle = range.start + blocks.next_power_of_two() / 2 * rows.block();
            self.tile(rows, range.start..middle, (inside, around), tiles);
            return self.tile(rows, middle..range.end, (inside, around), tiles);
        }
        let count = (within + around).min(distances.len());
        distances.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        let mut members: Vec<usize> = distances[..count].iter().map(|d| d.1).collect();
        members.sort_unstable();
        tiles.push((range, members));
    }

    /// The normal equations of all the rows, in the values at the centres.
    pub fn normal(&self, rows: &Rows) -> Result<Normal> {
        let (count, rates) = (self.centres.nrows(), &self.reference.kernel.space.column_rates());
        let sizes = TILES
            .get(self.reference.kernel.space.dimension() - 1)
            .filter(|(inside, around)| !self.reference.kernel.is_sum() && 2 * count > 3 * (inside + around));
        let mut total = Normal { total: rows.rest[0], ..Normal::zero(count) };
        let Some(&sizes) = sizes else {
            let patch = self.patch(&(0..count).collect::<Vec<_>>())?;
            let shares = rows.pieces(0..rows.len(), rows.len().div_ceil(SHARES).max(count).max(LEAST_SHARE));
            let sums: Vec<Normal> = parallel::map(shares, |share| patch.normal(rows, share));
            return Ok(sums.into_iter().fold(total, Normal::plus).in_values(&patch.factor));
        };
        let (rows, mut tiles) = (rows.in_patches(rates), Vec::new());
        self.tile(&rows, 0..rows.len(), sizes, &mut tiles);
        let local = |(range, members): &(Range<usize>, Vec<usize>)| {
            self.patch(members).map(|patch| patch.normal(&rows, range.clone()).in_values(&patch.factor))
        };
        for batch in tiles.chunks(8 * rayon::current_num_threads()) {
            for ((_, members), part) in batch.iter().zip(parallel::try_map(batch, local)?) {
                for ((&j, column), moment) in members.iter().zip(part.gram.columns()).zip(&part.moment) {
                    members.iter().zip(column).for_each(|(&i, value)| total.gram[[i, j]] += value);
                    total.moment[j] += moment;
                }
                total.total += part.total;
            }
        }
        Ok(total)
    }
}
