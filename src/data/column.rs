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
}

impl Column {
    /// A column of the given kind. A plain `&str` converts into a column of numbers.
    pub fn new(name: impl Into<String>, kind: ColumnKind) -> Self {
        Self { name: name.into(), kind }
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

    pub(crate) fn calendar(days: f64) -> Option<NaiveDateTime> {
        let micros = days.floor() as i128 * 86_400_000_000 + ((days - days.floor()) * 86_400e6).round() as i128;
        DateTime::from_timestamp_micros(i64::try_from(micros).ok()?).map(|time| time.naive_utc())
    }

    #[cfg(any(feature = "tables", feature = "figures"))]
    pub(crate) fn days(time: NaiveDateTime) -> f64 {
        let time = time.and_utc();
        (time.timestamp() as f64 + f64::from(time.timestamp_subsec_nanos()) * 1e-9) / 86_400.0
    }
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::new(name, ColumnKind::Number)
    }
}
