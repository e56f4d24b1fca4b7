//! One date from several numbers, such as a year, a month and a day.

use chrono::{NaiveDate, NaiveTime};
use hiernet_data::column::Column;
use hiernet_data::dates::full_year;

/// What one column gives to a date.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Unit {
    Date,
    Year,
    Month,
    DayOfYear,
    Day,
    Clock,
    /// Hours and minutes as one number, such as 1345.
    Packed,
    Hour,
    Minute,
    Second,
}

/// The position and the unit of each part.
pub(crate) type Recipe = Vec<(usize, Unit)>;

impl Unit {
    /// The units that may come after this one, the usual one first.
    pub fn next(self) -> &'static [Self] {
        match self {
            Self::Year => &[Self::Month, Self::DayOfYear],
            Self::Month => &[Self::Day],
            Self::Date | Self::Day | Self::DayOfYear => &[Self::Hour, Self::Clock, Self::Packed],
            Self::Hour => &[Self::Minute],
            Self::Minute | Self::Packed => &[Self::Second],
            Self::Clock | Self::Second => &[],
        }
    }

    pub fn starts_time_of_day(self) -> bool {
        matches!(self, Self::Clock | Self::Packed | Self::Hour)
    }

    pub fn holds(self, value: f64) -> bool {
        let (low, high) = match self {
            Self::Date | Self::Clock => return true,
            Self::Year => (0.0, 9999.0),
            Self::Month => (1.0, 12.0),
            Self::Day => (1.0, 31.999_999),
            Self::DayOfYear => (1.0, 366.999_999),
            Self::Packed => (0.0, 2400.0),
            Self::Hour => (0.0, 24.0),
            Self::Minute | Self::Second => (0.0, 60.999_999),
        };
        (low..=high).contains(&value)
            && (value.fract() == 0.0 || !matches!(self, Self::Year | Self::Month | Self::Packed))
    }
}

/// Days since 1970, or NaN if a part is missing. `None` if the parts make no date.
pub(crate) fn days(units: &[Unit], values: &[f64]) -> Option<f64> {
    if values.iter().any(|value| value.is_nan()) {
        return Some(f64::NAN);
    } else if !units.iter().zip(values).all(|(unit, &value)| unit.holds(value)) {
        return None;
    }
    let part = |wanted: Unit| units.iter().position(|&unit| unit == wanted).map(|i| values[i]);
    let or_zero = |unit: Unit| part(unit).unwrap_or(0.0);
    let day = part(Unit::DayOfYear).or(part(Unit::Day)).unwrap_or(1.0);
    let midnight = match part(Unit::Year).map(|year| year as i32) {
        Some(year) => {
            let year = if year < 100 { full_year(year) } else { year };
            let date = match part(Unit::Month) {
                Some(month) => NaiveDate::from_ymd_opt(year, month as u32, day as u32),
                None => NaiveDate::from_yo_opt(year, day as u32),
            };
            Column::days(date?.and_time(NaiveTime::MIN))
        }
        None => part(Unit::Date)?,
    };
    let packed = or_zero(Unit::Packed);
    let minutes = 60.0 * (or_zero(Unit::Hour) + (packed / 100.0).floor()) + packed % 100.0 + or_zero(Unit::Minute);
    let seconds =
        60.0 * minutes + or_zero(Unit::Second) + (86_400e6 * (or_zero(Unit::Clock) + day.fract())).round() / 1e6;
    Some((midnight * 86_400.0 + seconds) / 86_400.0)
}
