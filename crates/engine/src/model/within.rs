//! Choosing the points that lie in some polygons, or out of them.

use super::Model;
use crate::process::response::TURN;
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Result, ensure};
use hiernet_data::polygons::Polygons;
use hiernet_data::text::significant;
use ndarray::{Array2, ArrayView1, Axis};

/// Polygons that would fit on a globe's degrees are taken to be in them, if the data are this many times as wide as a turn.
const PROJECTED: f64 = 10.0;

impl Model {
    /// The x columns that run east and north: a longitude and a latitude, or else the first two bar the time.
    pub(super) fn map_axes(&self) -> Result<[usize; 2]> {
        let columns = self.summary.layout.coordinates();
        let place: Vec<usize> =
            (0..columns.len()).filter(|&axis| columns.len() == 2 || Some(axis) != self.time()).collect();
        ensure!(
            place.len() >= 2,
            Setting,
            "polygons need a map, and the model has one x column; give the range as a region (--region)"
        );
        let by_name = ["x", "y"].map(|name| columns.iter().position(|column| column.name().eq_ignore_ascii_case(name)));
        Ok(self.placed_axes().or(by_name[0].zip(by_name[1]).map(Into::into)).unwrap_or([place[0], place[1]]))
    }

    /// Whether each point lies in the polygons. A longitude may be in any turn.
    pub(super) fn lie_in(&self, x: impl IntoPoints, polygons: &Polygons) -> Result<Vec<bool>> {
        let (x, [east, north], [across, up]) = (self.checked(x)?, self.map_axes()?, polygons.bounds());
        let (columns, bounds) = (&self.summary.layout.x, &self.summary.bounds);
        let has_degrees = columns[east].is_longitude() || self.summary.wrapping.sphere;
        let turns: &[f64] = if has_degrees { &[0.0, -TURN, TURN] } else { &[0.0] };
        let meet = |(low, high): (f64, f64), (least, most): (f64, f64)| low <= most && least <= high;
        let overlap =
            meet(up, bounds[north]) && turns.iter().any(|turn| meet((across.0 - turn, across.1 - turn), bounds[east]));
        let fit_globe =
            across.0.abs().max(across.1.abs()) <= 2.0 * TURN && up.0.abs().max(up.1.abs()) <= TURN / 4.0 + 1.0;
        let is_projected = [east, north].iter().all(|&axis| bounds[axis].1 - bounds[axis].0 > PROJECTED * TURN);
        let span = |(low, high): (f64, f64)| format!("{} to {}", significant(low, 6), significant(high, 6));
        ensure!(
            overlap && if has_degrees { fit_globe } else { !(fit_globe && is_projected) },
            Data,
            "the polygons are not in the model's coordinates: they span {} and {}, where '{}' spans {} and '{}' {}; project them as the data are",
            span(across),
            span(up),
            columns[east].name(),
            span(bounds[east]),
            columns[north].name(),
            span(bounds[north])
        );
        let is_in =
            |point: ArrayView1<f64>| turns.iter().any(|turn| polygons.contains(point[east] + turn, point[north]));
        Ok(x.rows().into_iter().map(is_in).collect())
    }

    /// The points that lie in the polygons, whose corners are in longitude and latitude, or x and y, or else the first
    /// two x columns that are not the time.
    ///
    /// # Errors
    /// As [`predict`](Self::predict), or if the polygons lie so far from the data that they must be in other coordinates.
    pub fn within(&self, x: impl IntoPoints, polygons: &Polygons) -> Result<Array2<f64>> {
        self.on_side(x.into_points(), polygons, true)
    }

    /// The points that lie in none of the polygons.
    ///
    /// # Errors
    /// As [`within`](Self::within).
    pub fn outside(&self, x: impl IntoPoints, polygons: &Polygons) -> Result<Array2<f64>> {
        self.on_side(x.into_points(), polygons, false)
    }

    fn on_side(&self, x: Array2<f64>, polygons: &Polygons, is_inside: bool) -> Result<Array2<f64>> {
        let sides = self.lie_in(&x, polygons)?;
        Ok(x.select(Axis(0), &(0..sides.len()).filter(|&row| sides[row] == is_inside).collect::<Vec<_>>()))
    }
}
