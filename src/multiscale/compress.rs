//! The data, compressed into noisy observations of the function at a few centres.
//!
//! Between centres the function is taken to follow a reference kernel's interpolant. The likelihood
//! of all the rows is then that of the least-squares values at the centres, with their covariance,
//! times a constant. So any kernel can be judged at a cost that does not depend on the number of rows.

use crate::evidence::{Normal, Rows};
use crate::kernel::Kernel;
use crate::model::Affine;
use crate::{Error, Result, linalg};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// `values = f(centres) + e`, where `e` has covariance `noise` in units of the noise variance.
#[derive(Clone, Debug)]
pub(super) struct Compressed {
    pub centres: Array2<f64>,
    pub values: Array1<f64>,
    pub noise: Array2<f64>,
    /// The sum of squares that no function of the centres can explain.
    pub rest: f64,
    /// The part of the deviance that depends on neither kernel nor noise variance.
    pub offset: f64,
}

/// A kernel with an affine part, so that its interpolants follow the trend too.
#[derive(Clone, Debug)]
pub(super) struct Reference {
    kernel: Kernel,
    affine: Affine,
    affine_variance: f64,
}

impl Reference {
    pub fn new(kernel: Kernel, affine: &Affine, affine_variance: f64) -> Self {
        Self { kernel, affine: affine.clone(), affine_variance }
    }

    pub fn matrix(&self, x: ArrayView2<f64>, centres: ArrayView2<f64>) -> Array2<f64> {
        let scaled = self.affine.features(centres, None) * self.affine_variance;
        self.kernel.matrix(x, centres) + linalg::product(scaled.view(), self.affine.features(x, None).t()).t()
    }

    /// The centres in order of the variance that each adds, times the square of its `importance`,
    /// and the Cholesky factor in that order: square at the top, for those that add any.
    pub fn pivoted(&self, centres: ArrayView2<f64>, importance: &Array1<f64>) -> (Vec<usize>, Array2<f64>) {
        let scale = importance * &Array1::from_shape_fn(importance.len(), crate::stats::tie_break);
        let (order, factor) = linalg::pivoted_cholesky(linalg::scaled(self.matrix(centres, centres), &scale));
        let factor = factor / scale.select(Axis(0), &order).insert_axis(Axis(1));
        (order, factor)
    }
}

/// Centres with their reference kernel, ready to take in rows.
pub(super) struct Interpolant {
    pub reference: Reference,
    pub centres: Array2<f64>,
    factor: Array2<f64>,
}

impl Interpolant {
    pub fn new(reference: Reference, centres: Array2<f64>) -> Result<Self> {
        let mut matrix = reference.matrix(centres.view(), centres.view());
        matrix.diag_mut().mapv_inplace(|d| d * (1.0 + 1e-13));
        let factor = linalg::cholesky(matrix).ok_or_else(|| Error::breakdown("the choice of centres"))?;
        Ok(Self { reference, centres, factor })
    }

    pub fn normal_equations(&self, rows: &Rows) -> Normal {
        rows.normal_equations(&self.factor, |x| self.reference.matrix(x, self.centres.view()))
    }

    pub fn compress(self, normal: Normal, log_determinant: f64) -> Result<Compressed> {
        Compressed::from_normal(self.centres, &self.factor, normal, log_determinant)
    }
}

impl Compressed {
    /// Every node of the rows as a centre, which is exact.
    pub fn whole(rows: &Rows) -> Self {
        let count = rows.len();
        let mixing = rows.mix(0..count, |_| Array2::eye(count));
        let diagonal = mixing.diag().to_owned();
        let (values, noise) = if matches!(rows.mixing, crate::evidence::Mixing::Diagonal(_)) {
            (&rows.z.column(0) / &diagonal, Array2::from_diag(&diagonal.powi(-2)).reversed_axes())
        } else {
            let unmixing = linalg::solve_lower(&mixing, Array2::eye(count));
            (linalg::apply(unmixing.view(), rows.z.column(0)), linalg::gram(unmixing.t()))
        };
        let offset = rows.log_determinant + 2.0 * diagonal.ln().sum();
        Self { centres: rows.nodes.clone(), values, noise, rest: rows.rest[0], offset }
    }

    /// From normal equations in coefficients `v`, where `f(centres) = factor v`.
    pub fn from_normal(
        centres: Array2<f64>,
        factor: &Array2<f64>,
        normal: Normal,
        log_determinant: f64,
    ) -> Result<Self> {
        // A direction that the rows do not see is left with a huge noise instead of an infinite one.
        let ridged = |ridge: f64| {
            let mut gram = normal.gram.clone();
            gram.diag_mut().mapv_inplace(|d| d * (1.0 + ridge) + f64::MIN_POSITIVE);
            linalg::cholesky(gram)
        };
        let root = [1e-14, 1e-11, 1e-8]
            .into_iter()
            .find_map(ridged)
            .ok_or_else(|| Error::breakdown("compressing the data"))?;
        let explained = linalg::solve_lower(&root, linalg::as_column(normal.moment.view()));
        let spread = linalg::solve_lower(&root, linalg::copy(factor.t()));
        Ok(Self {
            centres,
            values: linalg::apply(spread.t(), explained.slice(s![.., 0])),
            noise: linalg::gram(spread.view()),
            rest: (normal.total - linalg::sum_of_squares(&explained)).max(0.0),
            offset: log_determinant + linalg::log_determinant(&root) - linalg::log_determinant(factor),
        })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }
}
