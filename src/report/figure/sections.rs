//! The lines and planes through a model's box along which charts draw it.

use crate::model::{Found, Model};
use hiernet_data::error::{Result, ensure};
use hiernet_draw::panel::{ColourScale, Field, Panel};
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

/// Points along one x column through the median centre, close enough for a smooth curve.
pub(super) fn transect(model: &Model, axis: usize) -> Array2<f64> {
    let ((low, high), centres) = (model.summary().bounds[axis], model.fitted.function().centres());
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
    let middle: Vec<f64> = centres
        .columns()
        .into_iter()
        .map(|column| crate::numeric::stats::quantile(&mut column.to_vec(), 0.5))
        .collect();
    let mut along = Array1::linspace(low, high, count);
    if let Some(&(_, knee)) =
        model.fitted.function().kernel().space.logarithms.iter().find(|logarithm| logarithm.0 == axis)
    {
        along = Array1::linspace((low / knee).asinh(), (high / knee).asinh(), count).mapv(|place| knee * place.sinh());
    }
    Array2::from_shape_fn((count, model.dimension()), |(i, a)| if a == axis { along[i] } else { middle[a] })
}

/// A grid over the two x columns that vary.
pub(super) struct Plane {
    pub points: Array2<f64>,
    side: usize,
    bounds: [(f64, f64); 2],
    pub blank: Panel,
}

impl Plane {
    pub fn new(model: &Model, side: usize) -> Result<Self> {
        let (axes, summary) = (varying(model), model.summary());
        ensure!(
            axes.len() == 2,
            Setting,
            "this chart needs two x columns that vary, and the model has {}; choose the chart 'fit'",
            axes.len()
        );
        let blank = Panel::new().columns(&summary.layout.x[axes[0]], &summary.layout.x[axes[1]]);
        let (south, north) = summary.bounds[axes[1]];
        let blank =
            if summary.wrapping.sphere && axes == [0, 1] { blank.true_at(south.midpoint(north)) } else { blank };
        Ok(Self { points: model.grid(side)?, side, bounds: [summary.bounds[axes[0]], summary.bounds[axes[1]]], blank })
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
