//! Columns that wrap: each is bent into a circle, and longitude with latitude into a sphere.
//!
//! Distances are then plain ones between the bent points, which keeps every kernel valid. A circle takes two
//! axes: its column's own, and a further one after all the columns. Its radius keeps lengths in the column's unit.

use hiernet_data::error::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView2, CowArray, Ix2};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

const TURN: f64 = 360.0;
const POLE: f64 = 90.0;
/// Folded values are rounded to this many digits of their period, so that the same place in two turns is one point.
const FOLDED_DIGITS: i32 = 9;

/// The x columns of a model that wrap around. The default is none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wrapping {
    /// Whether the first two columns are longitude and latitude, in degrees.
    pub sphere: bool,
    /// Each other column that wraps, from 0, with its period.
    pub periods: Vec<(usize, f64)>,
}

/// The cosine and the sine of an angle, each differentiated so many times.
fn turning((cos, sin): (f64, f64), order: usize) -> (f64, f64) {
    (0..order).fold((cos, sin), |(cos, sin), _| (-sin, cos))
}

impl Wrapping {
    /// Whether no column wraps.
    pub fn is_flat(&self) -> bool {
        !self.sphere && self.periods.is_empty()
    }

    /// Each column that is bent into a circle, with its period.
    pub(crate) fn circles(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.sphere.then_some((0, TURN)).into_iter().chain(self.periods.iter().copied())
    }

    pub(crate) fn bends(&self, column: usize) -> bool {
        (self.sphere && column < 2) || self.periods.iter().any(|period| period.0 == column)
    }

    /// The value of each axis, given that of each column.
    pub(crate) fn on_axes(&self, values: &[f64]) -> Vec<f64> {
        values.iter().copied().chain(self.circles().map(|(column, _)| values[column])).collect()
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<()> {
        ensure!(!self.sphere || dimension >= 2, Setting, "the sphere needs two x columns, longitude and then latitude");
        for (i, &(column, period)) in self.periods.iter().enumerate() {
            ensure!(column < dimension, Setting, "there is no x column {column} to wrap; count them from 0");
            ensure!(
                (1e-100..=1e100).contains(&period),
                Setting,
                "a column wraps with period {period}; give a length above 0"
            );
            let is_taken = (self.sphere && column < 2) || self.periods[..i].iter().any(|other| other.0 == column);
            ensure!(!is_taken, Setting, "a column is wrapped twice, or is on the sphere already; wrap it once");
        }
        Ok(())
    }

    /// The same for data within these bounds.
    pub(crate) fn check_bounds(&self, bounds: &[(f64, f64)]) -> Result<()> {
        self.check(bounds.len())?;
        let Some(&(low, high)) = bounds.get(1).filter(|_| self.sphere) else { return Ok(()) };
        ensure!(
            low >= -POLE && high <= POLE,
            Data,
            "the latitudes run from {low} to {high}, past a pole; give longitude and then latitude, in degrees"
        );
        Ok(())
    }

    /// The points on the axes, differentiated along these columns.
    pub(crate) fn derived(&self, points: ArrayView2<f64>, along: &[usize]) -> Array2<f64> {
        let (d, order) = (points.ncols(), |column: usize| along.iter().filter(|&&other| other == column).count());
        let mut out = Array2::zeros((points.nrows(), d + self.circles().count()));
        for column in (0..d).filter(|&column| !self.bends(column)) {
            match along {
                [] => out.column_mut(column).assign(&points.column(column)),
                _ => out.column_mut(column).fill(f64::from(along == [column])),
            }
        }
        for (further, (column, period)) in (d..).zip(self.circles()) {
            let is_sphere = self.sphere && column == 0;
            let tilts = if is_sphere { order(1) } else { 0 };
            if order(column) + tilts < along.len() {
                continue;
            }
            let radius = (period / TAU).powi(1 - along.len() as i32);
            for (point, mut place) in points.rows().into_iter().zip(out.rows_mut()) {
                let (sin, cos) = (TAU * (point[column].rem_euclid(period) / period)).sin_cos();
                let ((cos, sin), mut reach) = (turning((cos, sin), order(column)), radius);
                if is_sphere {
                    // By way of the angle from the pole, so that the pole's circle has no size at all.
                    let level = ((POLE - point[1].abs()).to_radians().sin(), point[1].to_radians().sin());
                    let (across, up) = turning(level, tilts);
                    (reach, place[1]) = (radius * across, if order(0) == 0 { radius * up } else { 0.0 });
                }
                (place[column], place[further]) = (reach * cos, reach * sin);
            }
        }
        out
    }

    /// The points on the axes.
    pub(crate) fn bent<'a>(&self, points: ArrayView2<'a, f64>) -> CowArray<'a, f64, Ix2> {
        if self.is_flat() { points.into() } else { self.derived(points, &[]).into() }
    }

    /// The points with one name for each place: within one turn from the low end of their `bounds`, and at
    /// that longitude on a pole.
    pub(crate) fn folded(&self, points: ArrayView2<f64>, bounds: &[(f64, f64)]) -> Array2<f64> {
        let mut points = points.to_owned();
        for (column, period) in self.circles() {
            let ((low, high), steps) = (bounds[column], 10f64.powi(FOLDED_DIGITS - period.log10() as i32));
            let fold = |x: f64| {
                let part = ((x - low).rem_euclid(period) * steps).round() / steps;
                if part < period - 0.5 / steps { low + part } else { low }
            };
            if high - low >= period - 1.0 / steps {
                points.column_mut(column).mapv_inplace(fold);
            }
        }
        let on_poles = points.rows_mut().into_iter().filter(|point| self.sphere && point[1].abs() == POLE);
        on_poles.for_each(|mut point| point[0] = bounds[0].0);
        points
    }

    /// The share of each point in a mean: by area on the sphere, and otherwise even.
    pub(crate) fn shares(&self, points: ArrayView2<f64>) -> Array1<f64> {
        let areas = if self.sphere { points.column(1).to_radians().cos() } else { Array1::ones(points.nrows()) };
        &areas / areas.sum()
    }
}
