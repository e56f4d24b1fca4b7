//! Rows as every format gives them.

use crate::Column;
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

/// Complete rows of the chosen columns, and the group of each if there is a column to group by.
#[derive(Default)]
pub(super) struct Block {
    pub values: Vec<f64>,
    pub labels: Vec<String>,
}
