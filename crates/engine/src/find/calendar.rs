//! The periods that are expected along dates or years.

use hiernet_data::calendar::TimeUnit;
use hiernet_data::column::Column;
use hiernet_data::dates::DAYS_PER_YEAR;
use std::ops::RangeInclusive;

const DAYS_PER_WEEK: f64 = 7.0;
/// Numbers that all lie in this range are taken for years, whatever their name.
const YEARS: RangeInclusive<f64> = 1700.0..=2200.0;

/// The frequencies of the year, the week and the day along a column whose values run from `first` to `last`, if it
/// holds times or years.
pub(super) fn frequencies(column: &Column, first: f64, last: f64) -> Option<[f64; 3]> {
    let label = column.label().to_lowercase();
    let is_named =
        label.split(|letter: char| !letter.is_alphabetic()).any(|word| ["year", "years", "yr"].contains(&word));
    let is_years = (is_named && !label.contains("day")) || (YEARS.contains(&first) && YEARS.contains(&last));
    let year = column.year().or(is_years.then_some(1.0))?;
    // The days in one unit of the column.
    let days = column.length_of(TimeUnit::Day).map_or(DAYS_PER_YEAR / year, f64::recip);
    Some([year.recip(), days / DAYS_PER_WEEK, days])
}
