//! Rows as every format gives them.

use hiernet_data::column::Column;
use hiernet_data::error::Result;
use hiernet_data::origin::Numbering;
use ndarray::{Array1, Array2, Axis, concatenate};

/// Columns of numbers or dates, with incomplete rows dropped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The name and kind of each column.
    pub columns: Vec<Column>,
    /// The values, one row for each complete row of the file.
    pub values: Array2<f64>,
}

impl Table {
    /// The table with a model's column of groups, which has these names, in the given position.
    pub(crate) fn with_groups<'a>(
        mut self,
        position: usize,
        column: &Column,
        names: impl Iterator<Item = &'a String>,
    ) -> Result<Self> {
        let groups = names.map(|name| column.group(name)).collect::<Result<Array1<f64>>>()?.insert_axis(Axis(1));
        let (before, after) = self.values.view().split_at(Axis(1), position);
        self.values = concatenate![Axis(1), before, groups, after];
        self.columns.insert(position, column.clone());
        Ok(self)
    }
}

/// What is known of some rows beside their values.
#[derive(Default)]
pub(crate) struct Tags {
    /// Row after row, the text of each of the [`labels`](super::selection::Selection::labels).
    pub labels: Vec<String>,
    pub numbering: Numbering,
}

/// Complete rows of the chosen columns.
#[derive(Default)]
pub(crate) struct Block {
    pub values: Vec<f64>,
    pub tags: Tags,
}
