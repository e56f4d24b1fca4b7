//! The linear terms: columns whose coefficients are free.

use super::cycle::Cycle;
use super::derivative::Derivative;
use super::part::{Part, Shown};
use super::step::Step;
use crate::numeric::{geometry, linalg};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use std::ops::Range;

/// The features `[1, (x - origin) directions]`, which are orthonormal over the data's points.
/// Constant and collinear x columns add none.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Affine {
    pub origin: Array1<f64>,
    pub directions: Array2<f64>,
    /// The first feature, which is 0 if a query leaves the level out.
    level: f64,
}

impl Affine {
    pub fn new(origin: Array1<f64>, directions: Array2<f64>) -> Self {
        Self { origin, directions, level: 1.0 }
    }

    fn only(&self, shown: &Shown) -> Self {
        let slopes = Array2::from_shape_fn((self.origin.len(), 1), |(column, _)| f64::from(shown.slope(column)));
        Self { origin: self.origin.clone(), directions: &self.directions * &slopes, level: f64::from(shown.level()) }
    }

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
        Ok(Self::new(origin, directions))
    }

    fn len(&self) -> usize {
        self.directions.ncols() + 1
    }

    /// The features of each point, or their derivatives along an axis.
    fn features(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let mut out = linalg::zeros(x.nrows(), self.len());
        match derivative {
            Some(Derivative::First(axis)) => out.slice_mut(s![.., 1..]).assign(&self.directions.row(axis)),
            Some(Derivative::Second(..)) => {}
            None => {
                out.column_mut(0).fill(self.level);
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
    Cycle(Cycle),
    Step(Step),
    /// This many columns of zeros, in place of a term that a query leaves out.
    Hidden(usize),
}

impl Term {
    pub fn len(&self) -> usize {
        match self {
            Self::Affine(affine) => affine.len(),
            Self::Cycle(cycle) => cycle.len(),
            Self::Step(step) => step.len(),
            Self::Hidden(columns) => *columns,
        }
    }

    pub fn features(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        match self {
            Self::Affine(affine) => affine.features(x, derivative),
            Self::Cycle(cycle) => cycle.features(x, derivative),
            Self::Step(step) => step.features(x, derivative),
            Self::Hidden(columns) => linalg::zeros(x.nrows(), *columns),
        }
    }

    fn only(&self, shown: &Shown) -> Self {
        match self {
            Self::Affine(affine) => Self::Affine(affine.only(shown)),
            Self::Cycle(_) if shown.any([Part::Cycles, Part::Changing]) => self.clone(),
            Self::Step(_) if shown.any([Part::Steps, Part::Changing]) => self.clone(),
            _ => Self::Hidden(self.len()),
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
        Self::affine(Affine::new(Array1::zeros(dimension), Array2::zeros((dimension, 0))))
    }

    /// The number of columns.
    pub fn len(&self) -> usize {
        self.0.iter().map(Term::len).sum()
    }

    /// These terms with coefficients of zero.
    pub fn zero(&self) -> Trend {
        Trend { terms: self.clone(), coefficients: Array1::zeros(self.len()) }
    }

    /// Each term, with the positions of its columns.
    pub fn placed(&self) -> impl Iterator<Item = (&Term, Range<usize>)> {
        self.0.iter().scan(0, |end, term| {
            *end += term.len();
            Some((term, *end - term.len()..*end))
        })
    }

    /// The columns at each point, or their derivatives along an axis.
    pub fn features(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        if let [term] = &self.0[..] {
            return term.features(x, derivative);
        }
        let mut out = linalg::zeros(x.nrows(), self.len());
        for (term, columns) in self.placed() {
            out.slice_mut(s![.., columns]).assign(&term.features(x, derivative));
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
    pub fn at(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        let mut sum = Array1::zeros(x.nrows());
        for (term, columns) in self.terms.placed() {
            for (column, j) in term.features(x, derivative).columns().into_iter().zip(columns) {
                sum.scaled_add(self.coefficients[j], &column);
            }
        }
        sum
    }

    /// The mean of the data's points, from which the affine terms are measured.
    pub fn origin(&self) -> Option<&Array1<f64>> {
        if let Some(Term::Affine(affine)) = self.terms.0.first() { Some(&affine.origin) } else { None }
    }

    /// The sum of two trends.
    pub fn plus(&self, other: &Self) -> Self {
        let terms = Terms([&self.terms.0[..], &other.terms.0].concat());
        Self { terms, coefficients: concatenate![Axis(0), self.coefficients, other.coefficients] }
    }

    /// The first term, and the others.
    pub fn split_after_first(&self) -> (Self, Self) {
        let (first, others) = self.terms.0.split_at(self.terms.0.len().min(1));
        let (own, rest) = self.coefficients.view().split_at(Axis(0), first.iter().map(Term::len).sum());
        let trend = |terms: &[Term], values: ArrayView1<f64>| Self {
            terms: Terms(terms.into()),
            coefficients: values.to_owned(),
        };
        (trend(first, own), trend(others, rest))
    }

    /// The terms of some parts alone.
    pub fn only(&self, shown: &Shown) -> Self {
        let terms = Terms(self.terms.0.iter().map(|term| term.only(shown)).collect());
        Self { terms, coefficients: self.coefficients.clone() }
    }

    /// Each step, with its size.
    pub fn steps(&self) -> impl Iterator<Item = (&Step, f64)> {
        self.terms.placed().filter_map(|(term, columns)| match term {
            Term::Step(step) => Some((step, self.coefficients[columns.start])),
            _ => None,
        })
    }

    /// The variance at each point that comes from doubt about where the steps lie, in squared units of y.
    pub fn place_variance(&self, x: ArrayView2<f64>) -> Array1<f64> {
        let variance = |(step, size): (&Step, f64)| step.passed_at(x).mapv(|p| size * size * p * (1.0 - p));
        self.steps().map(variance).fold(Array1::zeros(x.nrows()), |sum, one| sum + one)
    }

    /// The variance that the same doubt gives a weighted sum over the points.
    pub fn place_variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>) -> f64 {
        let variance = |(step, size): (&Step, f64)| {
            let mut chances: Vec<(f64, f64)> = step.passed_at(x).into_iter().zip(weights.iter().copied()).collect();
            chances.retain(|&(p, _)| 0.0 < p && p < 1.0);
            chances.sort_by(|a, b| b.0.total_cmp(&a.0));
            // A step that has passed one point has passed all those with a greater chance.
            let (mut earlier, mut mean, mut square) = (0.0, 0.0, 0.0);
            for (chance, weight) in chances {
                square += chance * weight * (weight + 2.0 * earlier);
                (earlier, mean) = (earlier + weight, mean + chance * weight);
            }
            size * size * f64::max(square - mean * mean, 0.0)
        };
        self.steps().map(variance).sum()
    }

    /// Adds the covariance that comes from the same doubt.
    pub fn add_place_covariance(&self, covariance: &mut Array2<f64>, x: ArrayView2<f64>) {
        for (step, size) in self.steps() {
            let passed = step.passed_at(x);
            let doubtful = || passed.iter().enumerate().filter(|(_, p)| 0.0 < **p && **p < 1.0);
            for (i, p) in doubtful() {
                doubtful().for_each(|(j, q)| covariance[[i, j]] += size * size * (p.min(*q) - p * q));
            }
        }
    }
}
