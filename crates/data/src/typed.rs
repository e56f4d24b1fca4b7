//! Single values as a user types them, in the terms of a column.

use crate::column::{Column, ColumnKind};
use crate::dates::{self, DAYS_PER_YEAR};
use crate::error::{Error, Result};
use crate::units::is_spelled;

/// The names of each unit of time, and its length in days. A year is the Julian one, and a month a twelfth of it.
const UNITS: [(&[&str], f64); 7] = [
    (&["s", "sec", "second"], 1.0 / 86_400.0),
    (&["min", "minute"], 1.0 / 1440.0),
    (&["h", "hr", "hour"], 1.0 / 24.0),
    (&["", "d", "day"], 1.0),
    (&["w", "week"], 7.0),
    (&["month"], DAYS_PER_YEAR / 12.0),
    (&["y", "yr", "year"], DAYS_PER_YEAR),
];

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.is_finite())
}

fn days(text: &str) -> Option<f64> {
    let count = text.trim_end_matches(char::is_alphabetic);
    let unit = text[count.len()..].to_lowercase();

    let length = UNITS.iter().find(|(names, _)| names.iter().any(|name| is_spelled(&unit, name)))?.1;
    Some(length * if count.is_empty() && !unit.is_empty() { 1.0 } else { number(count)? })
}

impl Column {
    /// A value of this column from text: a number, or for dates such as `2020-01-31` or `2020-01-31T12:00`.
    ///
    /// # Errors
    /// If the text is no such value.
    pub fn parse(&self, text: &str) -> Result<f64> {
        let (value, spelling) = match self.kind() {
            ColumnKind::Number => (number(text), "a number"),
            ColumnKind::Date => (dates::parse(text.trim(), None), "a date such as 2020-01-31"),
        };
        value
            .ok_or_else(|| Error::Setting(format!("'{text}' is no value of column '{}'; give {spelling}", self.name())))
    }

    /// A length along this column from text: a number, or for dates such as `year`, `day` or `12.42h`, in days.
    ///
    /// # Errors
    /// If the text is no such length.
    pub fn parse_length(&self, text: &str) -> Result<f64> {
        let (length, spelling) = match self.kind() {
            ColumnKind::Number => (
                number(text),
                "it holds numbers, not dates, so give a number in its own unit, such as 1 for a year in decimal years",
            ),
            ColumnKind::Date => {
                (days(text.trim()), "give year, month, week or day, or a number with y, d, h, min or s")
            }
        };
        length
            .ok_or_else(|| Error::Setting(format!("'{text}' is no length along column '{}'; {spelling}", self.name())))
    }
}
