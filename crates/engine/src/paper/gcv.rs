//! GCV and its gradient for several penalties, at the price of one Cholesky factorisation.
//!
//! `tr U` is a sum of `v' A^-1 v` over probe vectors. With one probe for each row of the design it
//! is exact. A large basis takes a few fixed random ones instead: their error is smooth in lambda
//! and barely moves the minimum, and the cost that is reported is then computed exactly.
//!
//! GCV is Craven and Wahba's (1979, Numerische Mathematik 31, 377), and the random probes are Hutchinson's (1989,
//! Communications in Statistics B 18, 1059).

use super::basis::{Basis, gcv};
use crate::numeric::linalg::{self, sum_of_squares};
use crate::numeric::stats::{gaussian_matrix, generator};
use crate::solve::penalty::Smoothing;
use ndarray::{Array2, Axis, concatenate};

const PROBES: usize = 35;

pub(super) struct Objective<'a> {
    pub basis: &'a Basis,
    gram: &'a Array2<f64>,
    series: usize,
    /// `B'Y`, then the probes.
    right: Array2<f64>,
}

pub(super) struct Point {
    /// The logarithm of GCV; infinite where the system is singular in floating point.
    pub value: f64,
    /// Its gradient in the logarithm of each lambda.
    pub slopes: Vec<f64>,
    /// `1 - tr U / n`.
    pub residual_share: f64,
}

impl<'a> Objective<'a> {
    pub fn new(basis: &'a Basis, gram: &'a Array2<f64>, series: usize, exact: bool) -> Self {
        let rows = basis.design.nrows();
        let probes = if exact || rows <= 2 * PROBES {
            Array2::eye(rows)
        } else {
            gaussian_matrix(rows, PROBES, &mut generator(0, 0)).signum() / (PROBES as f64).sqrt()
        };
        let sides = concatenate![Axis(1), linalg::as_column(basis.z.column(series)), probes];
        Self { basis, gram, series, right: linalg::product(basis.design.t(), sides.view()) }
    }

    pub fn at(&self, smoothing: &Smoothing) -> Point {
        let (basis, n) = (self.basis, self.basis.count);
        let mut system = self.gram.clone();
        basis.orderings.add_to(&mut system, smoothing, n);
        let Some(factor) = linalg::cholesky(system) else {
            return Point { value: f64::INFINITY, slopes: vec![0.0; smoothing.orders.len()], residual_share: 1.0 };
        };
        let half = linalg::solve_lower(&factor, self.right.clone());
        let residual_df = (n - linalg::column_squares(&half).iter().skip(1).sum::<f64>()).max(1e-9);
        let solved = linalg::solve_upper(&factor, half);
        let theta = solved.column(0);
        let residuals = &basis.z.column(self.series) - &linalg::apply(basis.design.view(), theta);
        let rss = (basis.rest[self.series] + sum_of_squares(&residuals)).max(f64::MIN_POSITIVE);
        // B'(Y - B theta) = nP theta, so the change in rss needs one more solve.
        let pull = linalg::solve(&factor, basis.orderings.apply(theta, smoothing, n).insert_axis(Axis(1)));
        let slope = |(axis, (&order, lambda)): (usize, (&usize, &f64))| {
            let inner = |u, v| basis.orderings.inner(axis, order, u, v);
            let trace: f64 = solved.columns().into_iter().skip(1).map(|probe| inner(probe, probe)).sum();
            2.0 * n * lambda * (inner(pull.column(0), theta) / rss - trace / residual_df)
        };
        let slopes = smoothing.orders.iter().zip(&smoothing.lambdas).enumerate().map(slope).collect();
        Point { value: gcv(n, rss, residual_df).ln(), slopes, residual_share: residual_df / n }
    }
}
