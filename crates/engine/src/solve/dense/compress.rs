//! The data, compressed into noisy observations of the function at a few centres.
//!
//! Between centres the function is taken to follow a reference kernel's interpolant. The likelihood
//! of all the rows is then that of the least-squares values at the centres, with their covariance,
//! times a constant. So any kernel can be judged at a cost that does not depend on the number of rows.
//!
//! The centres are inducing points, and this is the subset of regressors (Quiñonero-Candela and Rasmussen 2005, JMLR
//! 6, 1939), but with the interpolant held while the kernel varies.

use crate::evidence::Rows;
use crate::numeric::linalg;
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, Axis};

/// `values = f(centres) + e`, where `e` has covariance `noise` in units of the noise variance.
#[derive(Clone, Debug)]
pub(crate) struct Compressed {
    pub centres: Array2<f64>,
    pub values: Array1<f64>,
    pub noise: Array2<f64>,
    /// The sum of squares that no function of the centres can explain.
    pub rest: f64,
    /// The part of the deviance that depends on neither kernel nor noise variance.
    pub offset: f64,
}

/// `F'F`, `F'z` and the total sum of squares. They add over rows.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Normal {
    pub gram: Array2<f64>,
    pub moment: Array1<f64>,
    pub total: f64,
}

impl Normal {
    pub fn zero(size: usize) -> Self {
        Self { gram: linalg::zeros(size, size), moment: Array1::zeros(size), total: 0.0 }
    }

    pub fn add(&mut self, other: &Self) {
        self.gram += &other.gram;
        self.moment += &other.moment;
        self.total += other.total;
    }

    /// The equations in `u = factor v`, given those in `v`.
    pub fn in_values(self, factor: &Array2<f64>) -> Self {
        let gram = linalg::solve_upper(factor, linalg::solve_upper(factor, self.gram).reversed_axes());
        let moment = linalg::solve_upper(factor, self.moment.insert_axis(Axis(1))).remove_axis(Axis(1));
        Self { gram, moment, total: self.total }
    }

    /// A direction that the rows do not see is left with a huge noise in place of an infinite one.
    fn root(&self) -> Result<Array2<f64>> {
        let ridged = |ridge: f64| {
            let mut gram = self.gram.clone();
            gram.diag_mut().mapv_inplace(|d| d * (1.0 + ridge) + 1e-14);
            linalg::cholesky(gram)
        };
        [1e-14, 1e-11, 1e-8, 1e-5].into_iter().find_map(ridged).ok_or_else(|| Error::breakdown("compressing the data"))
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.add(&other);
        self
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

    /// From normal equations in the values at the centres.
    pub fn from_normal(centres: Array2<f64>, normal: Normal, log_determinant: f64) -> Result<Self> {
        let root = normal.root()?;
        let explained = linalg::solve_lower(&root, normal.moment.insert_axis(Axis(1)));
        Ok(Self {
            centres,
            rest: (normal.total - linalg::sum_of_squares(&explained)).max(0.0),
            values: linalg::solve_upper(&root, explained).remove_axis(Axis(1)),
            noise: linalg::inverse(&root),
            offset: log_determinant + linalg::log_determinant(&root),
        })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }
}
