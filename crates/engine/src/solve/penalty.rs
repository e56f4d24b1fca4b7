//! The paper's permutation-and-difference penalty, `P = sum over axes of lambda Pe' D' D Pe`.
//!
//! Shekhar and Patra (2020), after the difference penalty of Eilers and Marx (1996, Statistical Science 11, 89).

use crate::numeric::linalg;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

/// Up to this many centres, systems are solved by QR, which does not square the condition number.
pub(crate) const SMALL: usize = 600;

pub(crate) const MAX_ORDER: usize = 4;

/// An order and a lambda for each axis that varies.
#[derive(Clone, Debug)]
pub(crate) struct Smoothing {
    pub orders: Vec<usize>,
    pub lambdas: Vec<f64>,
}

/// The centres in order along each axis that varies. Ties keep pivot order.
#[derive(Clone, Debug)]
pub(crate) struct Orderings(Vec<Vec<usize>>);

/// A row of `D^q`: binomial coefficients of alternating sign.
fn stencil(order: usize) -> &'static [f64] {
    [&[-1.0, 1.0][..], &[1.0, -2.0, 1.0], &[-1.0, 3.0, -3.0, 1.0], &[1.0, -4.0, 6.0, -4.0, 1.0]][order - 1]
}

impl Orderings {
    pub fn new(centres: ArrayView2<f64>, axes: &[usize]) -> Self {
        let along = |&axis: &usize| {
            let mut order: Vec<usize> = (0..centres.nrows()).collect();
            order.sort_by(|&i, &j| (centres[[i, axis]] + 0.0).total_cmp(&(centres[[j, axis]] + 0.0)));
            order
        };
        Self(axes.iter().map(along).collect())
    }

    pub fn axes(&self) -> usize {
        self.0.len()
    }

    /// Each row of `D Pe` as its columns, with the stencil and `n * lambda`.
    fn terms<'a>(
        &'a self,
        smoothing: &'a Smoothing,
        n: f64,
    ) -> impl Iterator<Item = (&'a [usize], &'static [f64], f64)> {
        let axes = self.0.iter().zip(&smoothing.orders).zip(&smoothing.lambdas);
        axes.flat_map(move |((order, &q), lambda)| order.windows(q + 1).map(move |run| (run, stencil(q), n * lambda)))
    }

    /// Adds `n P` to a matrix.
    pub fn add_to(&self, matrix: &mut Array2<f64>, smoothing: &Smoothing, n: f64) {
        for (run, stencil, weight) in self.terms(smoothing, n) {
            for (&i, a) in run.iter().zip(stencil) {
                run.iter().zip(stencil).for_each(|(&j, b)| matrix[[i, j]] += weight * a * b);
            }
        }
    }

    /// `n P v`.
    pub fn apply(&self, v: ArrayView1<f64>, smoothing: &Smoothing, n: f64) -> Array1<f64> {
        let mut out = Array1::zeros(v.len());
        for (run, stencil, weight) in self.terms(smoothing, n) {
            let difference = weight * difference(v, run, stencil);
            run.iter().zip(stencil).for_each(|(&i, a)| out[i] += a * difference);
        }
        out
    }

    /// `design` with a root of `n P` stacked under it.
    pub fn stack(&self, design: &Array2<f64>, smoothing: &Smoothing, n: f64) -> Array2<f64> {
        let mut out = linalg::zeros(design.nrows() + self.terms(smoothing, n).count(), design.ncols());
        out.slice_mut(s![..design.nrows(), ..]).assign(design);
        for (row, (run, stencil, weight)) in (design.nrows()..).zip(self.terms(smoothing, n)) {
            run.iter().zip(stencil).for_each(|(&j, a)| out[[row, j]] = weight.sqrt() * a);
        }
        out
    }

    /// A triangular factor of `B'B + nP` for the design `B`. `gram` is `B'B`, if it is at hand. `None` if it is singular.
    pub fn factor(
        &self,
        design: &Array2<f64>,
        gram: Option<&Array2<f64>>,
        smoothing: &Smoothing,
        n: f64,
    ) -> Option<Array2<f64>> {
        if design.ncols() > SMALL {
            let mut system = gram.cloned().unwrap_or_else(|| linalg::gram(design.view()));
            self.add_to(&mut system, smoothing, n);
            if let Some(factor) = linalg::cholesky(system) {
                return Some(factor);
            }
        }
        let stack = self.stack(design, smoothing, n);
        let nothing = linalg::zeros(stack.nrows(), 0);
        let factor = linalg::triangularise(stack, nothing).0.reversed_axes();
        (factor.is_square() && factor.diag().iter().all(|d| d.is_normal())).then_some(factor)
    }

    /// `(D Pe u)'(D Pe v)` for one axis.
    pub fn inner(&self, axis: usize, order: usize, u: ArrayView1<f64>, v: ArrayView1<f64>) -> f64 {
        self.0[axis]
            .windows(order + 1)
            .map(|run| difference(u, run, stencil(order)) * difference(v, run, stencil(order)))
            .sum()
    }
}

fn difference(v: ArrayView1<f64>, run: &[usize], stencil: &[f64]) -> f64 {
    run.iter().zip(stencil).map(|(&i, a)| a * v[i]).sum()
}
