//! How far apart two points are.

use super::wrapping::Wrapping;
use crate::numeric::geometry::{self, Coordinates};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, CowArray, Ix2};

/// A length for each axis: the squared distance is the sum over axes of `(rates[a] * (u[a] - v[a]))^2`.
/// The axes are the x columns, unless the space is turned, or some of them wrap or are taken in logarithms. A turned
/// space has neither of those.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Space {
    /// One over the length along each axis; 0 leaves an axis out.
    pub rates: Vec<f64>,
    /// For a space with a grain, the matrix that gives a point's place on the axes: `u = turn x`.
    pub turn: Option<Array2<f64>>,
    /// A column that wraps has a further axis, with the same rate.
    pub wrapping: Wrapping,
    /// Each column whose axis is `asinh(x / knee)`, with its knee. That is the logarithm above the knee, and goes on
    /// smoothly through zero.
    pub logarithms: Vec<(usize, f64)>,
}

impl Space {
    /// The space whose axes are the x columns.
    pub fn upright(rates: Vec<f64>) -> Self {
        Self { rates, turn: None, wrapping: Wrapping::default(), logarithms: Vec::new() }
    }

    /// The knee of an x column, if it is taken in logarithms.
    pub fn knee(&self, column: usize) -> Option<f64> {
        self.logarithms.iter().find(|logarithm| logarithm.0 == column).map(|logarithm| logarithm.1)
    }

    /// The same space with every distance multiplied by `factor`.
    pub fn magnified(&self, factor: f64) -> Self {
        Self { rates: self.rates.iter().map(|rate| rate * factor).collect(), ..self.clone() }
    }

    /// The matrix `R` such that the distance is the plain length of `R (x - z)`.
    pub fn root(&self) -> Array2<f64> {
        let turn = self.turn.clone().unwrap_or_else(|| Array2::eye(self.rates.len()));
        turn * ArrayView1::from(&self.rates).insert_axis(Axis(1))
    }

    /// The distance for each unit along each x column.
    pub fn column_rates(&self) -> Vec<f64> {
        match self.turn {
            None => self.rates.clone(),
            Some(_) => self.root().columns().into_iter().map(|steps| steps.fold(0.0, |sum, &s| s.hypot(sum))).collect(),
        }
    }

    /// The length along each x column; 0 for one left out.
    pub fn lengths(&self) -> Vec<f64> {
        self.column_rates().into_iter().map(geometry::rate).collect()
    }

    /// The number of axes that count.
    pub fn dimension(&self) -> usize {
        self.rates.iter().filter(|&&rate| rate > 0.0).count()
    }

    /// The points with zeros in the x columns that make no difference here.
    pub fn projected(&self, points: ArrayView2<f64>) -> Array2<f64> {
        &points * &self.column_rates().into_iter().map(|rate| f64::from(rate > 0.0)).collect::<ndarray::Array1<f64>>()
    }

    /// The rate along each axis, the further ones of columns that wrap included.
    pub(super) fn axis_rates(&self) -> Vec<f64> {
        self.wrapping.on_axes(&self.rates)
    }

    /// The points on this space's axes.
    pub fn turned<'a>(&self, points: ArrayView2<'a, f64>) -> CowArray<'a, f64, Ix2> {
        let Some(turn) = &self.turn else {
            let mut points = self.wrapping.bent(points);
            for &(column, knee) in &self.logarithms {
                points.column_mut(column).mapv_inplace(|x| (x / knee).asinh());
            }
            return points;
        };
        // Summed in a fixed order, so that a point's place does not depend on the others.
        let place = |(i, a): (usize, usize)| turn.row(a).iter().zip(points.row(i)).map(|(t, x)| t * x).sum();
        Array2::from_shape_fn(points.dim(), place).into()
    }

    /// The same, stored for [`squared_distances`](Self::squared_distances).
    pub fn coordinates(&self, points: ArrayView2<f64>) -> Coordinates {
        Coordinates::new(self.turned(points).view())
    }

    /// The points in coordinates whose plain distances are this space's, for searches of neighbours.
    /// `origin` should lie among the data, so that a large offset costs no precision.
    pub fn places(&self, points: ArrayView2<f64>, origin: ArrayView1<f64>) -> Array2<f64> {
        let (points, origin) = (self.turned(points), self.turned(origin.insert_axis(Axis(0))));
        let rates = self.axis_rates();
        Array2::from_shape_fn(points.dim(), |(i, a)| (points[[i, a]] - origin[[0, a]]) * rates[a])
    }

    /// The derivative of each point's [place](Self::places) along one or more x columns.
    pub fn tangents(&self, points: ArrayView2<f64>, along: &[usize]) -> Array2<f64> {
        let mut upright = self.wrapping.derived(points, along);
        for &(column, knee) in self.logarithms.iter().filter(|log| along.iter().all(|&axis| axis == log.0)) {
            let derivative = |x: f64| if along.len() == 1 { x.hypot(knee).recip() } else { -x / x.hypot(knee).powi(3) };
            upright.column_mut(column).assign(&points.column(column).mapv(derivative));
        }
        let on_axes = if self.turn.is_some() { self.turned(upright.view()).into_owned() } else { upright };
        on_axes * ArrayView1::from(&self.axis_rates())
    }

    /// For each pair of points, the derivative of their squared distance as the first moves along its
    /// x columns and the second along its own. Either has up to two, and one has at least one.
    pub fn distance_derivative(
        &self,
        (x, along_x): (ArrayView2<f64>, &[usize]),
        (z, along_z): (ArrayView2<f64>, &[usize]),
    ) -> Array2<f64> {
        if along_x.is_empty() {
            return self.distance_derivative((z, along_z), (x, along_x)).reversed_axes();
        }
        let tangents = self.tangents(x, along_x);
        if !along_z.is_empty() {
            return tangents.dot(&self.tangents(z, along_z).t()) * -2.0;
        }
        let mut out = Array2::zeros((x.nrows(), z.nrows()));
        if let [a, b] = *along_x {
            out += &(self.tangents(x, &[a]) * self.tangents(x, &[b])).sum_axis(Axis(1)).insert_axis(Axis(1));
        }
        let (x, z) = (self.turned(x), self.turned(z));
        for (axis, rate) in self.axis_rates().into_iter().enumerate() {
            let starts = x.column(axis).into_iter().zip(tangents.column(axis));
            for (mut row, (from, step)) in out.rows_mut().into_iter().zip(starts).filter(|(_, (_, step))| **step != 0.0)
            {
                row.zip_mut_with(&z.column(axis), |sum, to| *sum += step * ((from - to) * rate));
            }
        }
        out * 2.0
    }

    /// Fills `out` with the squared distances from `x` to the first `out.len()` of the points. All are on the axes.
    #[inline(always)]
    pub fn squared_distances(&self, x: impl Fn(usize) -> f64, points: &Coordinates, out: &mut [f64]) {
        if self.wrapping.is_flat() {
            points.squared_distances(x, &self.rates, out);
        } else {
            points.squared_distances(x, &self.axis_rates(), out);
        }
    }

    /// Up to `count` of the points, as [`geometry::farthest_first`] picks them.
    pub fn farthest_first(&self, points: ArrayView2<f64>, count: usize) -> Vec<(usize, f64)> {
        geometry::farthest_first(self.turned(points).view(), &self.axis_rates(), count)
    }
}
