//! Where a row came from, so that a message can name it.

use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};

/// The place of a row in its file or data set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The file, if the data came from several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The line of a text table or worksheet, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// For any other source, the row, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub row: Option<usize>,
}

impl Origin {
    /// The row at this position, counted from 0.
    #[doc(hidden)]
    pub fn of_row(position: usize) -> Self {
        Self { row: Some(position + 1), ..Self::default() }
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.row) {
            (Some(line), _) => write!(f, "line {line}")?,
            (None, Some(row)) => write!(f, "row {row}")?,
            (None, None) => write!(f, "a row of another rank")?,
        }
        self.file.as_ref().map_or(Ok(()), |file| write!(f, " of {file}"))
    }
}

/// The number in its file of each row that was kept. Most follow the one before, so only the breaks are stored.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Numbering {
    /// Whether the numbers are those of lines, and not of an array's rows.
    pub counts_lines: bool,
    /// The position and the number of the first row of each run.
    runs: Vec<(usize, usize)>,
    rows: usize,
}

impl Numbering {
    /// Adds some rows whose numbers run on from `first`.
    #[inline]
    pub fn push(&mut self, first: usize, rows: usize) {
        if self.runs.last().is_none_or(|(position, number)| number + (self.rows - position) != first) {
            self.runs.push((self.rows, first));
        }
        self.rows += rows;
    }

    pub fn append(&mut self, other: &Self) {
        self.counts_lines |= other.counts_lines;
        let ends = other.runs.iter().skip(1).map(|run| run.0).chain([other.rows]);
        other.runs.iter().zip(ends).for_each(|(&(start, first), end)| self.push(first, end - start));
    }

    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn number(&self, position: usize) -> usize {
        let (start, first) = self.runs[self.runs.partition_point(|run| run.0 <= position) - 1];
        first + position - start
    }

    pub fn origin(&self, position: usize) -> Origin {
        let number = Some(self.number(position));
        let (line, row) = if self.counts_lines { (number, None) } else { (None, number) };
        Origin { file: None, line, row }
    }

    pub fn select(&self, positions: &[usize]) -> Self {
        let mut chosen = Self { counts_lines: self.counts_lines, ..Self::default() };
        positions.iter().for_each(|&position| chosen.push(self.number(position), 1));
        chosen
    }
}
