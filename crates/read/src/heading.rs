//! What a format tells of a table before its rows are read.

use crate::date_parts::Recipe;
use hiernet_data::attribute::Attribute;
use hiernet_data::crs::GridMapping;
use hiernet_data::error::{Result, ensure};
use hiernet_data::zones::Zone;

/// The most columns in a table.
pub(crate) const MAX_COLUMNS: usize = 20_000;

/// What a column appears to hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Content {
    #[default]
    Numbers,
    Dates,
    /// Times of day with no date.
    Clocks,
    Words,
    Nothing,
    /// Row numbers from pandas or R.
    Index,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Field {
    pub name: String,
    /// Other names by which it is found.
    pub aliases: Vec<String>,
    pub content: Content,
    /// Those that give its unit and what else describes it, if the format has any.
    pub attributes: Vec<(String, Attribute)>,
    pub grid_mapping: Option<GridMapping>,
    /// The numbers that the file declares to be missing values.
    pub fills: Vec<f64>,
    /// The zone of any times of day in it, and whether it holds dates with such times.
    pub zone: Option<Zone>,
    pub is_timed: bool,
    /// Whether the file says that the other columns run along it.
    pub is_index: bool,
    /// Some of its numbers in their order, if it is text, and whether it is known to have only one.
    pub sample: Vec<f64>,
    pub is_constant: bool,
    /// For a date that is built from other fields, and follows them all, its parts.
    pub recipe: Recipe,
}

impl Field {
    pub fn new(name: String, content: Content) -> Self {
        Self { name, content, ..Self::default() }
    }

    /// Its name once its times are in UTC.
    pub fn name_in_utc(&self) -> String {
        let known = self.zone.as_ref().filter(|zone| zone.offset.is_some());
        known.map_or_else(|| self.name.clone(), |zone| self.name.replace(&zone.spelling, "UTC"))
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
    /// Whether the fields are the channels of an instrument, none of which is more likely to be wanted than another.
    pub has_channels: bool,
}

impl Heading {
    pub fn new(label: String, fields: Vec<Field>, notes: Vec<String>) -> Self {
        Self { label, fields, notes, has_paths: false, has_channels: false }
    }
}

/// Whether two names are the same but for case and surrounding space.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

/// Whether a variable's path is this name, or ends in it.
pub(crate) fn is_path_of(path: &str, name: &str) -> bool {
    let name = name.trim().trim_start_matches('/');
    same_name(path, name) || path.strip_suffix(name).is_some_and(|group| group.ends_with('/'))
}

pub(crate) fn check_width(label: &str, columns: usize) -> Result<()> {
    ensure!(
        columns <= MAX_COLUMNS,
        Limit,
        "{label}: {columns} columns are past the limit of {MAX_COLUMNS}; a table needs one observation in each row, so transpose it or cut it down"
    );
    Ok(())
}
