//! The periods that are expected along dates or years.

use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dates::DAYS_PER_YEAR;
use std::ops::RangeInclusive;

/// The year, the week and the day, in days.
const PERIODS: [f64; 3] = [DAYS_PER_YEAR, 7.0, 1.0];
/// Numbers that all lie in this range are taken for years, whatever their name.
const YEARS: RangeInclusive<f64> = 1700.0..=2200.0;

/// Their frequencies along a column whose values run from `first` to `last`, if it holds dates or years.
pub(super) fn frequencies(column: &Column, first: f64, last: f64) -> Option<[f64; 3]> {
    let label = column.label().to_lowercase();
    let is_named =
        label.split(|letter: char| !letter.is_alphabetic()).any(|word| ["year", "years", "yr"].contains(&word));
    let days = match column.kind() {
        ColumnKind::Date => 1.0,
        _ if (is_named && !label.contains("day")) || (YEARS.contains(&first) && YEARS.contains(&last)) => PERIODS[0],
        _ => return None,
    };
    Some(PERIODS.map(|period| days / period))
}
