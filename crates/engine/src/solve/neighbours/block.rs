//! One factor of the likelihood: the targets of a block, given its other members.
//!
//! Let `L` be the Cholesky factor of the members' covariance, and `U` the targets' columns of `L'^-1`.
//! Then `e = U'y` are the targets' white errors. Let `a` solve for `y` on the given members alone, and
//! `b = Ue`. A change `K_i` in the kernel moves the log determinant by `tr(U' K_i U)`, and the sum of
//! squares by `-b' K_i (b + 2a)`.

use super::layout::Block;
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::process::kernel::Kernel;
use crate::process::sensitivity::Contraction;
use crate::process::term::Trend;
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use std::f64::consts::SQRT_2;

/// A block under one kernel. Its data are the terms' columns, and then y less the baseline.
pub(super) struct Whitened {
    pub log_determinant: f64,
    /// `e` for each column of the data.
    pub errors: Array2<f64>,
    /// `U`, and beside it `a` for each column of the data.
    solved: Array2<f64>,
}

/// A block's part in the derivatives of the deviance, with one entry or column for each parameter.
pub(super) struct Slopes {
    pub traces: Array1<f64>,
    /// `b' K_i (b + 2a)`.
    pub fits: Array1<f64>,
    /// `R'R` for the columns `R = U' K_i (b + sqrt(2) a)`. Its expectation is the block's information.
    pub curvature: Array2<f64>,
    /// `R'e`.
    pub coupling: Array1<f64>,
}

impl Block {
    pub fn points(&self, sites: &Sites) -> Array2<f64> {
        Array2::from_shape_fn((self.members.len(), sites.x.ncols()), |(i, a)| sites.x[[self.members[i], a]])
    }

    /// `L`, or `None` if the covariance cannot be factored.
    pub fn factor(&self, sites: &Sites, kernel: &Kernel) -> Option<Array2<f64>> {
        let x = self.points(sites);
        let mut covariance = kernel.covariance(x.view());
        sites.correlation.add_to(&mut covariance, x.view(), &sites.noise.select(Axis(0), &self.members));
        linalg::cholesky(covariance)
    }

    /// `U`, or `None` likewise.
    pub fn whitening(&self, sites: &Sites, kernel: &Kernel) -> Option<Array2<f64>> {
        let mut sides = linalg::zeros(self.members.len(), self.targets);
        sides.slice_mut(s![self.members.len() - self.targets.., ..]).diag_mut().fill(1.0);
        Some(linalg::solve_upper(&self.factor(sites, kernel)?, sides))
    }

    pub fn whiten(&self, sites: &Sites, kernel: &Kernel, baseline: &Trend) -> Option<Whitened> {
        let (x, given, factor) = (self.points(sites), self.members.len() - self.targets, self.factor(sites, kernel)?);
        let features = baseline.terms.features(x.view(), None);
        let y = sites.y.select(Axis(0), &self.members) - features.dot(&baseline.coefficients);
        let white = linalg::solve_lower(&factor, concatenate![Axis(1), features, y.insert_axis(Axis(1))]);
        let mut sides = linalg::zeros(self.members.len(), self.targets + white.ncols());
        sides.slice_mut(s![given.., ..self.targets]).diag_mut().fill(1.0);
        sides.slice_mut(s![..given, self.targets..]).assign(&white.slice(s![..given, ..]));
        Some(Whitened {
            log_determinant: 2.0 * factor.diag().iter().skip(given).map(|root| root.ln()).sum::<f64>(),
            errors: linalg::copy(white.slice(s![given.., ..])),
            solved: linalg::solve_upper(&factor, sides),
        })
    }

    /// `mixing` turns the columns of the data into orthonormal terms, and then the residual over its
    /// standard deviation.
    pub fn slopes(
        &self,
        sites: &Sites,
        kernel: &Kernel,
        free: &[usize],
        whitened: &Whitened,
        mixing: ArrayView2<f64>,
    ) -> Slopes {
        let (u, last) = (whitened.solved.slice(s![.., ..self.targets]), mixing.ncols() - 1);
        let e = linalg::product(whitened.errors.view(), mixing);
        let a = linalg::product(whitened.solved.slice(s![.., self.targets..]), mixing);
        let b = linalg::product(u, e.view());
        let both = &b + &(2.0 * &a);

        // Estimating the terms takes from the trace what each of them would add to the fit.
        let (mut left, mut right) = (whitened.solved.clone(), whitened.solved.clone());
        left.slice_mut(s![.., self.targets..]).assign(&b);
        right.slice_mut(s![.., self.targets..]).assign(&-&both);
        left.column_mut(self.targets + last).fill(0.0);
        let weights = linalg::product(left.view(), right.t());

        let (b, a, e) = (b.column(last), a.column(last), e.column(last));
        let x = self.points(sites);
        let vectors = [both.column(last).to_vec(), (&b + &(SQRT_2 * &a)).to_vec()];
        let Contraction { traces, products: [for_fits, for_curvature] } =
            kernel.contraction(x.view(), free, &weights, [&vectors[0], &vectors[1]]);
        let root = linalg::product(u.t(), for_curvature.view());
        Slopes { traces, fits: for_fits.t().dot(&b), curvature: linalg::gram(root.view()), coupling: root.t().dot(&e) }
    }
}
