//! The components of a sum that go in as basis functions, beside one that patches solve.
//!
//! That one and the noise together are whitened by Vecchia's factor `W`. The features `F` are the terms' columns and
//! the other components' kernel at some centres, scaled so that their coefficients have a unit prior. The precision of
//! all the coefficients is then `F'W'WF` plus the prior's. This is the full-scale approximation (Sang and Huang 2012,
//! JRSS B 74, 111), divided by component.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::tree::{Tree, inverse};
use crate::numeric::{linalg, parallel};
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::solve::expansion::Expansion;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// A smooth feature is whitened well only by fairly large blocks.
const BLOCKING: Blocking = Blocking { targets: 48, given: 112, ..Blocking::EVERY };
/// This many neighbouring blocks share the features of their members.
const TOGETHER: usize = 32;
/// A fixed number of shares, so that the sums do not depend on the number of threads.
const SHARES: usize = 8;
/// Scaling the sums of products in place of the rows halves the work. It leaves rounding in proportion to those sums,
/// which is harmless up to this size.
const MOST_UNSCALED: f64 = 1e12;
/// The free coefficients' own information is raised by this fraction, so that alike columns can be solved for.
const RIDGE: f64 = 1e-12;

/// The factors from which the doubt in the coefficients follows.
#[derive(Debug)]
pub(super) struct Broad {
    /// The Cholesky factor of the kernel at the centres.
    prior: Array2<f64>,
    /// That of the precision of the coefficients: the kernel's, the affine terms', and then any added terms'.
    factor: Array2<f64>,
}

/// What the values at the sites say of the coefficients.
pub(super) struct Regression {
    /// The kernel's coefficient at each centre, and the change in those of the affine terms.
    pub coefficients: Array1<f64>,
    pub slopes: Array1<f64>,
    /// The sum of the squared white errors, with the prior's part.
    pub squares: f64,
}

/// The kernel's columns and then the terms', with a column for each point.
pub(super) fn features(expansion: &Expansion, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
    let (basis, terms) = (expansion.basis(x, derivative), expansion.trend.terms.features(x, derivative));
    let (basis, width) = (basis.as_standard_layout(), basis.ncols() + terms.ncols());
    let mut values = Vec::with_capacity(x.nrows() * width);
    for (own, others) in basis.rows().into_iter().zip(terms.rows()) {
        values.extend_from_slice(own.to_slice().unwrap_or_default());
        values.extend(others);
    }
    Array2::from_shape_vec((x.nrows(), width), values).expect("a row for each point").reversed_axes()
}

/// `W` times the features and the values at the targets of some blocks, with a column for each target.
fn whitened(blocks: &[Block], sites: &Sites, near: &Kernel, expansion: &Expansion) -> Option<Array2<f64>> {
    let mut members: Vec<usize> = blocks.iter().flat_map(|block| &block.members).copied().collect();
    members.sort_unstable();
    members.dedup();
    let columns = features(expansion, sites.x.select(Axis(0), &members).view(), None);
    let mut out = linalg::zeros(columns.nrows() + 1, blocks.iter().map(|block| block.targets).sum());
    let mut end = 0;
    for block in blocks {
        let positions: Vec<usize> =
            block.members.iter().map(|site| members.partition_point(|other| other < site)).collect();
        let (whitening, mut own) = (block.whitening(sites, near)?, out.slice_mut(s![.., end..end + block.targets]));
        own.slice_mut(s![..-1, ..])
            .assign(&linalg::product(linalg::columns(columns.view(), &positions).view(), whitening.view()));
        own.slice_mut(s![-1, ..]).assign(&sites.y.select(Axis(0), &block.members).dot(&whitening));
        end += block.targets;
    }
    Some(out)
}

impl Broad {
    /// For sites whose y lacks the trend of `expansion`. Its added terms have the precision whose factor is `added`.
    /// `None` if anything cannot be factored.
    pub fn new(
        sites: &Sites,
        near: &Kernel,
        expansion: &Expansion,
        added: Option<&Array2<f64>>,
    ) -> Option<(Self, Regression)> {
        let (count, all) = (expansion.centres.nrows(), expansion.centres.nrows() + expansion.trend.terms.len());
        let free = all - added.map_or(0, Array2::nrows);
        let mut broad = Self {
            prior: linalg::cholesky(expansion.kernel.covariance(expansion.centres.view()))?,
            factor: linalg::zeros(all, all),
        };

        let mut blocks = BLOCKING.blocks_of(sites, near);
        let positions = inverse(Tree::new(near.space.places(sites.x.view(), sites.x.row(0)).view()).labels());
        blocks.sort_by_key(|block| positions[block.members[block.members.len() - 1]]);
        let scales_rows = expansion.kernel.variance().powi(2) * (count * sites.len()) as f64 > MOST_UNSCALED;
        let of_share = |share: &[Block]| {
            share.chunks(TOGETHER).try_fold(linalg::zeros(all + 1, all + 1), |sum, blocks| {
                let rows = whitened(blocks, sites, near, expansion)?;
                Some(sum + linalg::gram(if scales_rows { broad.scaled(rows) } else { rows }.t()))
            })
        };
        let shares: Option<Vec<_>> =
            parallel::map(blocks.chunks(blocks.len().div_ceil(SHARES)), of_share).into_iter().collect();
        let mut normal = shares?.into_iter().reduce(|sum, share| sum + share)?;
        if !scales_rows {
            normal = broad.scaled(broad.scaled(normal).reversed_axes());
        }

        let mut precision = linalg::copy(normal.slice(s![..free, ..free]));
        precision.diag_mut().indexed_iter_mut().for_each(|(j, d)| *d += if j < count { 1.0 } else { RIDGE * *d });
        let factor = linalg::cholesky(precision)?;
        let crossed = linalg::solve_lower(&factor, linalg::copy(normal.slice(s![..free, free..])));
        let (shared, explained) = crossed.view().split_at(Axis(1), all - free);
        broad.factor.slice_mut(s![..free, ..free]).assign(&factor);
        broad.factor.slice_mut(s![free.., ..free]).assign(&shared.t());
        added.inspect(|added| broad.factor.slice_mut(s![free.., free..]).assign(added));

        let solved = linalg::solve_upper(&factor, explained.to_owned());
        let regression = Regression {
            coefficients: linalg::solve_upper(&broad.prior, solved.slice(s![..count, ..]).to_owned())
                .remove_axis(Axis(1)),
            slopes: solved.slice(s![count.., 0]).to_owned(),
            squares: (normal[[all, all]] - linalg::sum_of_squares(explained)).max(0.0),
        };
        Some((broad, regression))
    }

    /// Some [`features`] with the kernel's rows scaled to have a unit prior.
    fn scaled(&self, mut features: Array2<f64>) -> Array2<f64> {
        let mut own = features.slice_mut(s![..self.prior.nrows(), ..]);
        let scaled = linalg::solve_lower(&self.prior, linalg::copy(own.view()));
        own.assign(&scaled);
        features
    }

    /// Matrices `(plus, minus)` such that the covariance of some quantities is the prior's, plus `plus'plus` for the
    /// doubt in the coefficients, less `minus'minus` for what the centres hold. `own` are their features, and
    /// `smoothed` what the patches would make of those at the sites.
    pub fn roots(&self, own: Array2<f64>, smoothed: Option<Array2<f64>>) -> (Array2<f64>, Array2<f64>) {
        let own = self.scaled(own);
        let minus = linalg::copy(own.slice(s![..self.prior.nrows(), ..]));
        let unexplained = smoothed.into_iter().fold(own, |own, smoothed| own - self.scaled(smoothed));
        (linalg::solve_lower(&self.factor, unexplained), minus)
    }

    /// The degrees of freedom that each component of the kernel uses.
    pub fn edfs(&self, expansion: &Expansion) -> Vec<f64> {
        let count = self.prior.nrows();
        let learnt = Array2::<f64>::eye(count) - linalg::inverse(&self.factor).slice(s![..count, ..count]);
        let learnt = linalg::solve_upper(&self.prior, linalg::solve_upper(&self.prior, learnt).reversed_axes());
        expansion
            .kernel
            .ladders()
            .iter()
            .map(|ladder| (ladder.kernel.square(expansion.centres.view()) * &learnt).sum())
            .collect()
    }
}
