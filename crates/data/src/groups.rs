//! The subject, station, pass or instrument of each row.

use crate::error::{Result, ensure};
use std::collections::BTreeMap;

/// The most groups that may each have a level. Their equations are dense, and take seconds at this size.
pub const MAX_GROUPS: usize = 2000;

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Groups {
    /// The name of the column that tells them apart.
    pub column: String,
    /// Sorted, so that the order of the rows has no effect.
    pub names: Vec<String>,
    /// Each row's position among the names.
    pub of_row: Vec<usize>,
}

impl Groups {
    pub fn new(column: String, labels: &[String]) -> Result<Self> {
        let mut positions: BTreeMap<&String, usize> = labels.iter().map(|label| (label, 0)).collect();
        let count = positions.len();
        ensure!(count > 1, Data, "'{column}' has one value, so there are no groups to tell apart; fit without it");
        ensure!(
            count <= MAX_GROUPS,
            Limit,
            "'{column}' has {count} values, past the limit of {MAX_GROUPS} groups; check the column, or fit smaller regions"
        );
        ensure!(
            count < labels.len(),
            Data,
            "every row has its own value of '{column}', so the groups cannot be told from noise; name a column that groups the rows"
        );
        positions.values_mut().zip(0..).for_each(|(position, rank)| *position = rank);
        let of_row = labels.iter().map(|label| positions[label]).collect();
        Ok(Self { column, names: positions.into_keys().cloned().collect(), of_row })
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let of_row = rows.iter().map(|&row| self.of_row[row]).collect();
        Self { column: self.column.clone(), names: self.names.clone(), of_row }
    }
}
