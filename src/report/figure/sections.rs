//! The lines and planes through a model's box along which charts draw it.

use super::panel::{ColourScale, Field, Panel};
use crate::error::ensure;
use crate::{Model, Result};
use ndarray::{Array1, Array2};

/// The x columns that are not constant.
pub(super) fn varying(model: &Model) -> Vec<usize> {
    model.summary().bounds.iter().enumerate().filter(|(_, (low, high))| high > low).map(|(axis, _)| axis).collect()
}

/// Points along one x column through the median centre, close enough for a smooth curve.
pub(super) fn transect(model: &Model, axis: usize) -> Array2<f64> {
    let ((low, high), centres) = (model.summary().bounds[axis], model.centres());
    let count = if varying(model).len() == 1 { (12 * centres.nrows()).clamp(1000, 8000) } else { 400 };
    let middle: Vec<f64> = centres
        .columns()
        .into_iter()
        .map(|column| crate::numeric::stats::quantile(&mut column.to_vec(), 0.5))
        .collect();
    Array2::from_shape_fn((count, centres.ncols()), |(i, a)| {
        if a == axis { low + (high - low) * i as f64 / (count - 1) as f64 } else { middle[a] }
    })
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
