//! The calendars of the CF conventions. A date of a calendar without leap days is held as our day of the same name.
//! Times in the other artificial calendars stay counts of their own unit.

use crate::column::{Column, ColumnKind};
use crate::dates::DAYS_PER_YEAR;
use crate::units;
use chrono::{Datelike, NaiveDate, NaiveTime};

/// A year without a leap day, and the one from which days are counted.
const COMMON_YEAR: i32 = 1970;

/// The unit of time in which a derivative is stated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// An 86,400th of a day.
    Second,
    /// 60 seconds.
    Minute,
    /// 60 minutes.
    Hour,
    /// The default along dates.
    Day,
    /// 365.25 days along dates, and otherwise the year of the column's own calendar.
    Year,
}

impl TimeUnit {
    /// Its name in the singular, such as `day`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Second => "second",
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Year => "year",
        }
    }
}

/// Whether a calendar of this name has 365 days in every year.
pub fn is_noleap(calendar: &str) -> bool {
    ["noleap", "365_day"].iter().any(|name| calendar.eq_ignore_ascii_case(name))
}

/// The days from 1970 to a date, in years of 365 days. `None` on a leap day.
pub fn noleap_days(year: i32, month: u32, day: u32) -> Option<f64> {
    Some(
        365.0 * f64::from(year - COMMON_YEAR) + f64::from(NaiveDate::from_ymd_opt(COMMON_YEAR, month, day)?.ordinal0()),
    )
}

/// Our days since 1970, from those in years of 365 days.
pub fn from_noleap(days: f64) -> Option<f64> {
    let (years, day) = (days.div_euclid(365.0), days.rem_euclid(365.0));
    let date = NaiveDate::from_yo_opt(COMMON_YEAR, day as u32 + 1).filter(|_| days.is_finite())?;
    Some(Column::days(date.with_year(COMMON_YEAR.checked_add(years as i32)?)?.and_time(NaiveTime::MIN)) + day.fract())
}

impl Column {
    /// A value as the column's own calendar counts it. `None` for a leap day that the calendar lacks.
    #[doc(hidden)]
    pub fn in_calendar(&self, value: f64) -> Option<f64> {
        if self.kind() != ColumnKind::Date || !self.attribute("calendar").is_some_and(is_noleap) {
            return Some(value);
        }
        let date = Self::calendar(value.floor())?;
        Some(noleap_days(date.year(), date.month(), date.day())? + (value - value.floor()))
    }

    /// The unit of a length along the column: `day` for dates, and `hours` for `hours since 2000-01-01`.
    #[doc(hidden)]
    pub fn step_unit(&self) -> Option<&str> {
        match self.kind() {
            ColumnKind::Date => Some("day"),
            ColumnKind::Number => self.unit()?.split(" since ").next().map(str::trim),
        }
    }

    /// The length in the column's values of a unit of time, if they are times.
    #[doc(hidden)]
    pub fn length_of(&self, unit: TimeUnit) -> Option<f64> {
        let year = self.year()?;
        match unit {
            TimeUnit::Year => Some(year),
            _ => Some(units::per_day(self.step_unit()?)? / units::per_day(unit.name())?),
        }
    }

    /// The length of a year in the column's values, if they are dates or count time since an epoch.
    pub fn year(&self) -> Option<f64> {
        if self.kind() == ColumnKind::Date {
            return Some(DAYS_PER_YEAR);
        }
        let days = match self.attribute("calendar").unwrap_or_default().to_lowercase().as_str() {
            "360_day" => 360.0,
            "all_leap" | "366_day" => 366.0,
            calendar if is_noleap(calendar) => 365.0,
            _ => DAYS_PER_YEAR,
        };
        let unit = self.unit()?.split_once(" since ")?.0.trim();
        let longer = [("week", days / 7.0), ("month", 12.0), ("year", 1.0), ("yr", 1.0)];
        let of_longer = || longer.into_iter().find(|(name, _)| units::is_spelled(unit, name)).map(|known| known.1);
        units::per_day(unit).map(|per_day| days * per_day).or_else(of_longer)
    }
}
