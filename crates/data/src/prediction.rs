//! Means with their intervals.

use crate::column::ColumnKind;
use crate::dataset::Layout;
use crate::text::{TextTable, significant};
use ndarray::{Array1, Array2};

/// What an interval is to contain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interval {
    /// The true function, point by point.
    #[default]
    Confidence,
    /// A new observation, noise included.
    Prediction,
    /// The true function at all the points at once.
    Simultaneous,
}

impl Interval {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Confidence => "confidence",
            Self::Prediction => "prediction",
            Self::Simultaneous => "simultaneous",
        }
    }
}

/// Means with their intervals. It shows itself as a table in a notebook.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The points, one a row.
    pub x: Array2<f64>,
    /// The fitted mean, or its derivative.
    pub mean: Array1<f64>,
    /// The standard error; for a prediction interval it includes the noise, and for a simultaneous
    /// band of the multiscale method an allowance for local roughness.
    pub std_error: Array1<f64>,
    /// The lower end of each interval.
    pub lower: Array1<f64>,
    /// The upper end of each interval.
    pub upper: Array1<f64>,
    /// The kind of interval.
    pub interval: Interval,
    /// Its coverage.
    pub level: f64,
    /// The columns of the model's data.
    pub layout: Layout,
    /// Reasons not to trust some of these values.
    pub warnings: Vec<String>,
}

impl Prediction {
    /// `bands` are the mean, its standard error, and the lower and upper ends.
    #[doc(hidden)]
    pub fn new(x: Array2<f64>, bands: [Array1<f64>; 4], interval: Interval, level: f64, layout: Layout) -> Self {
        let [mean, std_error, lower, upper] = bands;
        Self { x, mean, std_error, lower, upper, interval, level, layout, warnings: Vec::new() }
    }

    /// The first and last few rows, rounded for reading.
    pub fn table(&self) -> TextTable {
        const ENDS: usize = 6;
        let names = self.layout.x.iter().map(|column| column.name());
        let mut table = TextTable::new(names.chain(["mean", "std_error", "lower", "upper"]));
        let rows = self.mean.len();
        for i in 0..rows {
            if i < ENDS || i + ENDS >= rows {
                let x = self.layout.x.iter().zip(self.x.row(i)).map(|(column, &x)| match column.kind() {
                    ColumnKind::Number if column.groups().is_none() => significant(x, 6),
                    _ => column.format(x),
                });
                table.push(x.chain(
                    [&self.mean, &self.std_error, &self.lower, &self.upper].map(|values| significant(values[i], 4)),
                ));
            } else if i == ENDS {
                table.push([format!("... {} more", rows - 2 * ENDS)]);
            }
        }
        table
    }
}
