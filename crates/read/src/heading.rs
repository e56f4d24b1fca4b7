//! What a format tells of a table before its rows are read.

use crate::date_parts::Recipe;
use hiernet_data::error::{Result, ensure};
use hiernet_data::variable::Attribute;

/// The most columns in a table.
const MAX_COLUMNS: usize = 20_000;

/// What a column appears to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Numbers,
    Dates,
    /// Times of day with no date.
    Clocks,
    Words,
    Nothing,
    /// Row numbers from pandas or R.
    Index,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub content: Content,
    /// Those that give its unit and its long name, if the format has any.
    pub attributes: Vec<(String, Attribute)>,
    /// Some of its numbers in their order, if it is text, and whether it is known to have only one.
    pub sample: Vec<f64>,
    pub is_constant: bool,
    /// For a date that is built from other fields, and follows them all, its parts.
    pub recipe: Recipe,
}

impl Field {
    pub fn new(name: String, content: Content) -> Self {
        Self { name, content, attributes: Vec::new(), sample: Vec::new(), is_constant: false, recipe: Vec::new() }
    }

    /// The name of a column that has none.
    pub fn unnamed(position: usize) -> String {
        format!("column{}", position + 1)
    }
}

/// The columns of an open table.
#[derive(Clone)]
pub(crate) struct Heading {
    /// The file's name, for messages.
    pub label: String,
    pub fields: Vec<Field>,
    pub notes: Vec<String>,
    /// Whether the fields are variables of a grid, chosen already and named by their paths.
    pub has_paths: bool,
}

impl Heading {
    pub fn new(label: String, fields: Vec<Field>, notes: Vec<String>) -> Self {
        Self { label, fields, notes, has_paths: false }
    }
}

/// Whether two names are the same but for case and surrounding space.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

pub(crate) fn check_width(label: &str, columns: usize) -> Result<()> {
    ensure!(
        columns <= MAX_COLUMNS,
        Limit,
        "{label}: {columns} columns are past the limit of {MAX_COLUMNS}; a table needs one observation in each row, so transpose it or cut it down"
    );
    Ok(())
}
