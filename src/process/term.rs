//! The linear terms: columns whose coefficients are free.

use crate::numeric::{geometry, linalg};
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// The features `[1, (x - origin) directions]`, which are orthonormal over the data's points.
/// Constant and collinear x columns add none.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Affine {
    pub origin: Array1<f64>,
    pub directions: Array2<f64>,
}

impl Affine {
    pub fn spanning(points: ArrayView2<f64>) -> Result<Self> {
        let count = points.nrows() as f64;
        let rates: Array1<f64> =
            geometry::bounds(points).into_iter().map(|(low, high)| geometry::rate(high - low)).collect();
        let origin = (&points - &points.row(0)).sum_axis(Axis(0)) / count + points.row(0);
        let covariance = linalg::gram(((&points - &origin) * &rates).view()) / count;
        let (values, vectors) = linalg::eigen(&covariance).ok_or_else(|| Error::breakdown("the trend"))?;
        let first = values.iter().take_while(|&&v| v <= 1e-12 * values[values.len() - 1]).count();
        let directions =
            &vectors.slice(s![.., first..]) / &values.slice(s![first..]).sqrt() * rates.insert_axis(Axis(1));
        Ok(Self { origin, directions })
    }

    fn len(&self) -> usize {
        self.directions.ncols() + 1
    }

    /// The features of each point, or their derivatives along an axis.
    fn features(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        let mut out = linalg::zeros(x.nrows(), self.len());
        match derivative {
            Some(axis) => out.slice_mut(s![.., 1..]).assign(&self.directions.row(axis)),
            None => {
                out.column_mut(0).fill(1.0);
                out.slice_mut(s![.., 1..]).assign(&linalg::product((&x - &self.origin).view(), self.directions.view()));
            }
        }
        out
    }
}

/// A kind of linear term.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Term {
    Affine(Affine),
}

impl Term {
    fn len(&self) -> usize {
        match self {
            Self::Affine(affine) => affine.len(),
        }
    }

    fn features(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        match self {
            Self::Affine(affine) => affine.features(x, derivative),
        }
    }
}

/// The terms of a model, side by side. Solvers see them only as columns.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Terms(pub Vec<Term>);

impl Terms {
    pub fn affine(affine: Affine) -> Self {
        Self(vec![Term::Affine(affine)])
    }

    /// The intercept alone.
    pub fn level(dimension: usize) -> Self {
        Self::affine(Affine { origin: Array1::zeros(dimension), directions: Array2::zeros((dimension, 0)) })
    }

    /// The number of columns.
    pub fn len(&self) -> usize {
        self.0.iter().map(Term::len).sum()
    }

    /// The columns at each point, or their derivatives along an axis.
    pub fn features(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array2<f64> {
        let (mut out, mut start) = (linalg::zeros(x.nrows(), self.len()), 0);
        for term in &self.0 {
            out.slice_mut(s![.., start..start + term.len()]).assign(&term.features(x, derivative));
            start += term.len();
        }
        out
    }
}

/// Terms with their coefficients. The default has none, and is zero everywhere.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Trend {
    pub terms: Terms,
    pub coefficients: Array1<f64>,
}

impl Trend {
    pub fn at(&self, x: ArrayView2<f64>, derivative: Option<usize>) -> Array1<f64> {
        let mut sum = Array1::zeros(x.nrows());
        for (column, &coefficient) in self.terms.features(x, derivative).columns().into_iter().zip(&self.coefficients) {
            sum.scaled_add(coefficient, &column);
        }
        sum
    }
}
