//! What the methods see of the data: least-squares rows, and the data points that may become
//! centres. Small data sets appear row by row and large ones as grid cells, through one interface.

use super::cells::Pyramid;
use super::extent::Extent;
use super::rows::{Mixing, Rows};
use crate::numeric::{geometry, linalg};
use hiernet_data::dataset::{LARGEST, Layout};
use hiernet_data::error::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView2};
use std::sync::OnceLock;

/// A lack of fit counts once it is this many standard deviations above chance.
const SIGNIFICANT: f64 = 4.0;

pub(super) enum Store {
    Points { rows: Box<Rows>, patches: OnceLock<Vec<usize>> },
    Cells(Pyramid),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Resolution {
    /// This many coefficients leave nothing that finer cells would find.
    Coefficients(usize),
    /// The detail goes on down to the finest cells.
    Finer,
    /// The rows are not in cells, or have no noise against which to judge.
    Unknown,
}

/// The data, with weights scaled to a geometric mean of 1 and `shift` taken from y.
pub(crate) struct Evidence {
    pub layout: Layout,
    pub extent: Extent,
    pub shift: f64,
    /// Distinct data points in a canonical order.
    pub sites: Array2<f64>,
    /// An observed y at each site (the weighted mean where x repeats), one column for each series.
    pub values: Array2<f64>,
    /// How many rows lie at each site.
    pub repeats: Vec<usize>,
    pub(super) store: Store,
}

impl Evidence {
    pub fn from_cells(layout: Layout, extent: Extent, pyramid: Pyramid, shift: f64) -> Result<Self> {
        let (sites, values) = pyramid.representatives();
        let repeats = vec![1; sites.nrows()];
        Self { layout, extent, shift, sites, values, repeats, store: Store::Cells(pyramid) }.checked()
    }

    pub(super) fn checked(self) -> Result<Self> {
        let distinct = self.sites.nrows();
        ensure!(
            distinct >= 3,
            Data,
            "the data have {distinct} distinct x value(s), too few to tell signal from noise; give at least 3"
        );
        for (column, (low, high)) in self.layout.x.iter().zip(&self.extent.bounds) {
            ensure!(
                high == low || high - low >= LARGEST.recip(),
                Data,
                "column '{}' spans only {:e}; use a smaller unit",
                column.name(),
                high - low
            );
        }
        let (low, high) = self.extent.y_bounds;
        ensure!(
            high == low || high - low >= LARGEST.recip(),
            Data,
            "y spans only {:e}; use a smaller unit",
            high - low
        );
        Ok(self)
    }

    pub fn count(&self) -> f64 {
        self.extent.count as f64
    }

    /// Whether the rows' nodes are the sites themselves.
    pub fn is_pointwise(&self) -> bool {
        matches!(self.store, Store::Points { .. })
    }

    /// The total weight of the rows at each site, if the rows' nodes are the sites and their noise is independent.
    pub fn site_weights(&self) -> Option<Array1<f64>> {
        let Store::Points { rows, .. } = &self.store else { return None };
        let Mixing::Diagonal(roots) = &rows.mixing else { return None };
        Some(roots.iter().map(|root| root * root).collect())
    }

    /// Rows fine enough for a fit on this many centres.
    pub fn rows(&self, centres: usize) -> Rows {
        match &self.store {
            Store::Points { rows, .. } => Rows::clone(rows),
            Store::Cells(pyramid) => pyramid.rows(centres, self.extent.typical_weight(), self.shift),
        }
    }

    /// How fine a grid of polynomials resolves the signal, as far as the cells can tell.
    pub fn resolution(&self) -> Resolution {
        let Store::Cells(pyramid) = &self.store else { return Resolution::Unknown };
        // Each level's rank and what it leaves, from the finest that leaves degrees of freedom to measure the noise.
        let has_residual_df = |level: &(usize, f64)| 2 * level.0 <= self.extent.count;
        let levels: Vec<(usize, f64)> = pyramid.rests(self.extent.typical_weight()).filter(has_residual_df).collect();
        let [(finest_rank, noise), coarser @ ..] = &levels[..] else { return Resolution::Unknown };
        let variance = noise / (self.extent.count - finest_rank) as f64;
        if self.extent.is_negligible(variance) {
            return Resolution::Unknown;
        }
        let hides_detail = |&(rank, rest): &(usize, f64)| {
            let mut finer = levels.iter().filter(|level| level.0 > rank);
            finer.any(|level| significance(rest - level.1, level.0 - rank, variance) > SIGNIFICANT)
        };
        let coarsest = coarser.iter().take_while(|level| !hides_detail(level)).last();
        coarsest.map_or(Resolution::Finer, |level| Resolution::Coefficients(level.0))
    }

    /// The stretches of a series in cells that hold fine detail, each with its two neighbours, if they are few.
    pub fn narrow_features(&self) -> Vec<(f64, f64)> {
        /// The series is judged in up to this many stretches, of which one in the second figure may hold any.
        const STRETCHES: (usize, usize) = (256, 32);
        /// Among so many, a lack of fit must be this many standard deviations above chance.
        const CLEAR: f64 = 6.0;
        let (Store::Cells(pyramid), 1) = (&self.store, self.sites.ncols()) else { return Vec::new() };
        let all = pyramid.refinements(STRETCHES.0, self.extent.typical_weight());
        let clear = all.iter().filter(|one| {
            one.terms > 0
                && one.variance > 0.0
                && !self.extent.is_negligible(one.variance)
                && significance(one.gain, one.terms, one.variance) > CLEAR
        });
        let widened: Vec<(f64, f64)> =
            clear.map(|one| one.stretch).map(|(low, high)| (2.0 * low - high, 2.0 * high - low)).collect();
        if widened.len() * STRETCHES.1 <= all.len() { widened } else { Vec::new() }
    }

    /// Looks for structure that a fit on `centres` centres has left in the residuals of the first
    /// series, and gives the number of centres that would resolve the clearest of it.
    /// `mean` is the fit less `shift`, and `rss` and `edf` are its own.
    pub fn missed_detail(
        &self,
        mean: impl Fn(ArrayView2<f64>) -> Array1<f64>,
        rss: f64,
        edf: f64,
        centres: usize,
    ) -> Option<usize> {
        let variance = rss / (self.count() - edf).max(1.0);

        // Each test is a resolution, and the sum of squares that a free fit at it would remove.
        let tests: Vec<(usize, f64)> = match &self.store {
            Store::Cells(pyramid) => {
                let rests = pyramid.rests(self.extent.typical_weight());
                rests.map(|(rank, rest)| (rank, rss - rest + edf * variance)).collect()
            }
            Store::Points { rows, patches } => {
                let rates: Vec<f64> = geometry::spans(self.sites.view()).into_iter().map(geometry::rate).collect();
                let order = patches.get_or_init(|| geometry::patch_order(self.sites.view(), &rates));
                let residuals = &rows.z.column(0) - &rows.mix_function(mean);
                let constant = rows.mix_function(|nodes| Array1::ones(nodes.nrows()));
                let explained = |patch: &[usize]| {
                    let along: f64 = patch.iter().map(|&i| constant[i] * residuals[i]).sum();
                    along * along / linalg::sum_of_squares(patch.iter().map(|&i| &constant[i]))
                };
                let sizes = (0..order.len().ilog2()).map(|k| 1usize << k);
                sizes.map(|size| (order.len().div_ceil(size), order.chunks(size).map(explained).sum())).collect()
            }
        };
        let score = |&(terms, gain): &(usize, f64)| significance(gain, terms, variance);
        let clearest =
            tests.into_iter().filter(|test| 2 * test.0 >= centres).max_by(|a, b| score(a).total_cmp(&score(b)));
        clearest.filter(|test| score(test) > SIGNIFICANT).map(|test| test.0)
    }
}

/// How many standard deviations above chance it is that this many free terms remove this sum of squares.
fn significance(gain: f64, terms: usize, variance: f64) -> f64 {
    (gain / variance - terms as f64) / (2.0 * terms as f64).sqrt()
}
