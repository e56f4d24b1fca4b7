//! The name of a column and what its numbers mean.

use crate::crs::GridMapping;
use crate::error::{Error, Result};
use chrono::{DateTime, NaiveDateTime};
use serde::{Deserialize, Serialize};

/// What the numbers of a column stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ColumnKind {
    /// Plain numbers.
    #[default]
    Number,
    /// Dates and times, held as days since 1970-01-01 00:00 UTC.
    Date,
}

/// How an x column enters a fit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Role {
    /// As a coordinate of the smooth function.
    #[default]
    Coordinate,
    Covariate,
    /// As the position of each row's group among these sorted names.
    Groups(Vec<String>),
}

/// In a column of groups, the value that asks for the curve that they have in common.
pub const COMMON: f64 = -1.0;

/// A named column of a table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    name: String,
    kind: ColumnKind,
    #[serde(default)]
    unit: Option<String>,
    #[serde(default)]
    long_name: Option<String>,
    #[serde(default)]
    role: Role,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    attributes: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    grid_mapping: Option<Box<GridMapping>>,
}

impl Column {
    /// A column of the given kind. A plain `&str` converts into a column of numbers.
    pub fn new(name: impl Into<String>, kind: ColumnKind) -> Self {
        Self {
            name: name.into(),
            kind,
            unit: None,
            long_name: None,
            role: Role::Coordinate,
            attributes: Vec::new(),
            grid_mapping: None,
        }
    }

    /// The same column with a unit, for summaries, axis labels and NetCDF.
    #[must_use]
    pub fn with_unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// The same column with a longer name, for those too.
    #[must_use]
    pub fn with_long_name(self, long_name: impl Into<String>) -> Self {
        Self { long_name: Some(long_name.into()), ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn into_covariate(self) -> Self {
        Self { role: Role::Covariate, ..self }
    }

    #[doc(hidden)]
    pub fn of_groups(name: impl Into<String>, names: Vec<String>) -> Self {
        Self { role: Role::Groups(names), ..Self::new(name, ColumnKind::Number) }
    }

    /// Whether it enters a fit as a straight line.
    pub fn is_covariate(&self) -> bool {
        self.role == Role::Covariate
    }

    /// For a column of groups, their sorted names. Its values are positions among those.
    pub fn groups(&self) -> Option<&[String]> {
        if let Role::Groups(names) = &self.role { Some(names) } else { None }
    }

    /// For a column of groups, the value of the one with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn group(&self, name: &str) -> Result<f64> {
        const LISTED: usize = 8;
        let names = self.groups().unwrap_or_default();
        let unknown = || {
            let (some, more) =
                (names[..names.len().min(LISTED)].join(", "), if names.len() > LISTED { " and more" } else { "" });
            Error::Data(format!(
                "the model has no group '{name}' in '{0}'; give one of {some}{more}, or leave '{0}' out for the common curve",
                self.name
            ))
        };
        // A program may have saved the group 7 as 7.0.
        let is_same_number = |other: &String| name.parse::<f64>().is_ok_and(|number| other.parse() == Ok(number));
        let position = names
            .binary_search_by(|other| other.as_str().cmp(name))
            .ok()
            .or_else(|| names.iter().position(is_same_number));
        position.map(|position| position as f64).ok_or_else(unknown)
    }

    /// Whether it holds dates, or its name says that it is a time.
    pub fn is_time(&self) -> bool {
        const NAMES: [&str; 14] = [
            "t",
            "time",
            "timestamp",
            "date",
            "datetime",
            "epoch",
            "mjd",
            "year",
            "yr",
            "month",
            "week",
            "day",
            "doy",
            "hour",
        ];
        let is_named = self.name.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| NAMES.contains(&word));
        self.kind == ColumnKind::Date || is_named
    }

    /// The column's unit, if it is known.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// The column's long name, or else its name.
    pub fn long_name(&self) -> &str {
        self.long_name.as_deref().unwrap_or(&self.name)
    }

    /// The long name with the unit, as for an axis.
    pub fn label(&self) -> String {
        self.unit().map_or_else(|| self.long_name().to_owned(), |unit| format!("{} ({unit})", self.long_name()))
    }

    /// What its file gave as its `standard_name`, `axis`, `positive` or `calendar`, in the CF conventions.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.as_str())
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_attribute(mut self, name: &str, text: &str) -> Self {
        self.attributes.retain(|attribute| attribute.0 != name);
        self.attributes.push((name.into(), text.into()));
        self
    }

    /// For the coordinate of a map that rises to the east, the map's coordinate system, if its file gave one.
    pub fn grid_mapping(&self) -> Option<&GridMapping> {
        self.grid_mapping.as_deref()
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_grid_mapping(self, mapping: GridMapping) -> Self {
        Self { grid_mapping: Some(Box::new(mapping)), ..self }
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the column's numbers stand for.
    pub fn kind(&self) -> ColumnKind {
        self.kind
    }

    /// A value as text that reads back the same: the shortest exact decimal, or an ISO date, with
    /// the time to the microsecond unless it is midnight. For a group it is the name.
    pub fn format(&self, value: f64) -> String {
        if let Some(names) = self.groups() {
            return names.get(value as usize).filter(|_| value >= 0.0).cloned().unwrap_or_default();
        }
        match (self.kind, Self::calendar(value)) {
            (ColumnKind::Date, Some(time)) if time.time() == chrono::NaiveTime::MIN => time.date().to_string(),
            (ColumnKind::Date, Some(time)) => time.format("%Y-%m-%dT%H:%M:%S%.f").to_string(),
            _ => format!("{value:?}"),
        }
    }

    #[doc(hidden)]
    pub fn calendar(days: f64) -> Option<NaiveDateTime> {
        let micros = days.floor() as i128 * 86_400_000_000 + ((days - days.floor()) * 86_400e6).round() as i128;
        DateTime::from_timestamp_micros(i64::try_from(micros).ok()?).map(|time| time.naive_utc())
    }

    #[doc(hidden)]
    pub fn days(time: NaiveDateTime) -> f64 {
        let time = time.and_utc();
        (time.timestamp() as f64 + f64::from(time.timestamp_subsec_nanos()) * 1e-9) / 86_400.0
    }
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::new(name, ColumnKind::Number)
    }
}
