//! The name of a column and what its numbers mean.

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

/// A named column of a table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    name: String,
    kind: ColumnKind,
    #[serde(default)]
    unit: Option<String>,
    #[serde(default)]
    long_name: Option<String>,
}

impl Column {
    /// A column of the given kind. A plain `&str` converts into a column of numbers.
    pub fn new(name: impl Into<String>, kind: ColumnKind) -> Self {
        Self { name: name.into(), kind, unit: None, long_name: None }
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

    /// Whether its name or its unit says that it is a longitude.
    pub fn is_longitude(&self) -> bool {
        self.is_angle(&["lon", "long", "lng", "longitude"], "east")
    }

    /// Whether its name or its unit says that it is a latitude.
    pub fn is_latitude(&self) -> bool {
        self.is_angle(&["lat", "latitude"], "north")
    }

    fn is_angle(&self, names: &[&str], towards: &str) -> bool {
        let (name, unit) = (self.name.to_lowercase(), self.unit().unwrap_or_default().to_lowercase());
        let is_named = name.split(|c: char| !c.is_alphabetic()).any(|word| names.contains(&word));
        is_named || (unit.starts_with("degree") && unit.ends_with(towards))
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
    /// the time to the microsecond unless it is midnight.
    pub fn format(&self, value: f64) -> String {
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
