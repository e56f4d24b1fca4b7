//! The lines and planes through a model's box along which charts draw it.

use crate::model::Model;
use hiernet_data::column::ColumnKind;
use hiernet_data::error::{Result, ensure};
use hiernet_data::text::significant;
use hiernet_draw::colours::ColourScale;
use hiernet_draw::field::Field;
use hiernet_draw::map;
use hiernet_draw::panel::Panel;
use hiernet_draw::projection::{POLE, TURN};
use hiernet_engine::inspect::{knee, map_axes, unranked_centres};
use hiernet_engine::{Found, quantile};
use ndarray::{Array1, Array2};

/// A transect has this many points to the shortest wave of a cycle, enough to draw a step upright, and no more than a page can show.
const POINTS_PER_WAVE: f64 = 16.0;
const STEP_POINTS: usize = 4000;
const MOST_POINTS: usize = 40_000;

/// The x columns that are not constant.
pub(super) fn varying(model: &Model) -> Vec<usize> {
    model.summary().bounds[..model.dimension()]
        .iter()
        .enumerate()
        .filter(|(_, (low, high))| high > low)
        .map(|(axis, _)| axis)
        .collect()
}

/// The median of the centres in each x column.
fn middle(model: &Model) -> Vec<f64> {
    let centres = unranked_centres(model);
    centres.columns().into_iter().map(|column| quantile(&mut column.to_vec(), 0.5)).collect()
}

/// Points along one x column through the median centre, close enough for a smooth curve.
pub(super) fn transect(model: &Model, axis: usize) -> Array2<f64> {
    let ((low, high), centres) = (model.summary().bounds[axis], unranked_centres(model));
    let for_scales = if varying(model).len() == 1 { (12 * centres.nrows()).clamp(1000, 8000) } else { 400 };
    let for_term = |found: &Found| match found {
        Found::Cycle { axis: along, period, harmonics, .. } if *along == axis => {
            let order = harmonics.last().map_or(1, |harmonic| harmonic.0);
            (POINTS_PER_WAVE * order as f64 * (high - low) / period) as usize
        }
        Found::Step { axis: along, .. } if *along == axis => STEP_POINTS,
        Found::Roughness { .. } if varying(model).len() == 1 => (2 * model.summary().n).max(STEP_POINTS),
        _ => 0,
    };
    let count = model.summary().found.iter().map(for_term).fold(for_scales, usize::max).min(MOST_POINTS);
    let middle = middle(model);
    let mut along = Array1::linspace(low, high, count);
    if let Some(knee) = knee(model, axis) {
        along = Array1::linspace((low / knee).asinh(), (high / knee).asinh(), count).mapv(|place| knee * place.sinh());
    }
    Array2::from_shape_fn((count, model.dimension()), |(i, a)| if a == axis { along[i] } else { middle[a] })
}

/// The longitudes to draw, for centres at these and data within these bounds: the whole turn if little of it is left
/// out, or only the arc that holds them if they lie about the ends of their range, as across the date line.
fn longitudes(mut centres: Vec<f64>, (west, east): (f64, f64)) -> (f64, f64) {
    /// A gap of less than this many degrees would look like a fault in the map.
    const SEAM: f64 = 15.0;
    /// The data may reach past the centres by about this part of their arc.
    const REACH: f64 = 0.05;
    centres.sort_by(f64::total_cmp);
    match centres.windows(2).find(|pair| pair[1] - pair[0] > TURN / 2.0 + SEAM) {
        Some(&[last, first]) if east - west > 0.75 * TURN => {
            let reach = REACH * (last + TURN - first);
            (first - reach, last + TURN + reach)
        }
        _ if east - west > TURN - SEAM => (west.midpoint(east) - TURN / 2.0, west.midpoint(east) + TURN / 2.0),
        _ => (west, east),
    }
}

/// A grid over two x columns, with any others at the median centre.
pub(super) struct Plane {
    pub points: Array2<f64>,
    /// The columns that run across and up.
    pub axes: [usize; 2],
    /// Where the other columns are held, as the end of a title.
    pub section: String,
    side: usize,
    bounds: [(f64, f64); 2],
    pub blank: Panel,
}

impl Plane {
    /// Over the only two x columns that vary.
    pub fn new(model: &Model, side: usize) -> Result<Self> {
        let (axes, summary) = (varying(model), model.summary());
        ensure!(
            axes.len() == 2,
            Setting,
            "this chart needs two x columns that vary, and the model has {}; choose the chart 'fit'",
            axes.len()
        );
        let axes = [axes[0], axes[1]];
        let blank = Panel::new().columns(&summary.layout.x[axes[0]], &summary.layout.x[axes[1]]);
        Ok(Self {
            points: model.grid(side)?,
            axes,
            section: String::new(),
            side,
            bounds: axes.map(|axis| summary.bounds[axis]),
            blank,
        })
    }

    /// Over the columns that say where a value is, or else the first two that vary, as a map.
    pub fn map(model: &Model, side: usize) -> Result<Self> {
        /// Data around a pole that come within this many degrees of it get no hole there.
        const POLE_HOLE: f64 = 3.0;
        let (varying, summary, middle) = (varying(model), model.summary(), middle(model));
        ensure!(varying.len() >= 2, Setting, "a map needs two x columns that vary; choose the chart 'fit'");
        let placed = map_axes(model).ok().filter(|axes| axes.iter().all(|axis| varying.contains(axis)));
        let axes = placed.unwrap_or([varying[0], varying[1]]);
        let (columns, seen) = (axes.map(|axis| &summary.layout.x[axis]), axes.map(|axis| summary.bounds[axis]));
        let in_degrees = (summary.wrapping.sphere && axes == [0, 1])
            || (map::are_degrees(columns, seen) && seen[1].1.max(-seen[1].0) <= POLE);
        let mut bounds = seen;
        if in_degrees {
            bounds[0] = longitudes(unranked_centres(model).column(axes[0]).to_vec(), seen[0]);
            let is_around = bounds[0].1 - bounds[0].0 > TURN - POLE_HOLE;
            let to_pole = |latitude: f64| {
                if is_around && latitude.abs() > POLE - POLE_HOLE { POLE.copysign(latitude) } else { latitude }
            };
            bounds[1] = (to_pole(seen[1].0), to_pole(seen[1].1));
        }
        let blank = if in_degrees {
            map::of_degrees(bounds)
        } else {
            map::of_plane(columns, bounds, columns[0].grid_mapping())
        };
        let [mut across, up] = bounds.map(|(low, high)| Array1::linspace(low, high, side));
        if in_degrees {
            // A flat model knows only the longitudes of its own turn.
            across.mapv_inplace(|x| if x > seen[0].0.midpoint(seen[0].1) + TURN / 2.0 + 1e-9 { x - TURN } else { x });
        }
        let points = Array2::from_shape_fn((side * side, model.dimension()), |(i, axis)| match axis {
            _ if axis == axes[0] => across[i / side],
            _ if axis == axes[1] => up[i % side].clamp(bounds[1].0, bounds[1].1),
            _ => middle[axis],
        });
        let held = |&axis: &usize| {
            let column = &summary.layout.x[axis];
            let place = if column.kind() == ColumnKind::Date {
                column.format(middle[axis])
            } else {
                significant(middle[axis], 6)
            };
            format!(", {} = {place}", column.name())
        };
        let section = varying.iter().filter(|axis| !axes.contains(axis)).map(held).collect();
        Ok(Self { points, axes, section, side, bounds, blank })
    }

    pub fn field(&self, values: &Array1<f64>) -> Field {
        Field::new(
            self.bounds[0],
            self.bounds[1],
            Array2::from_shape_fn((self.side, self.side), |(i, j)| values[i * self.side + j]),
        )
    }

    pub fn heat(&self, values: &Array1<f64>, colours: ColourScale) -> Panel {
        self.blank.clone().heat(self.field(values), colours)
    }
}
