//! Rows as every format gives them.

use hiernet_data::column::Column;
use hiernet_data::origin::Numbering;
use ndarray::Array2;

/// Columns of numbers or dates, with incomplete rows dropped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The name and kind of each column.
    pub columns: Vec<Column>,
    /// The values, one row for each complete row of the file.
    pub values: Array2<f64>,
}

/// What is known of some rows beside their values.
#[derive(Default)]
pub(crate) struct Tags {
    /// Row after row, the text of each of the [`labels`](super::select::Selection::labels).
    pub labels: Vec<String>,
    pub numbering: Numbering,
}

/// Complete rows of the chosen columns.
#[derive(Default)]
pub(crate) struct Block {
    pub values: Vec<f64>,
    pub tags: Tags,
}
