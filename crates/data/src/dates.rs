//! Dates and times as they are spelled in files.

use crate::column::Column;
use crate::zones;
use chrono::{Month, NaiveDate, NaiveTime, Timelike, Weekday};

/// The length of a year in every rate and period.
pub const DAYS_PER_YEAR: f64 = 365.25;

/// The order of the parts of a date that is written in digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/2020.
    DayFirst,
    /// 01/31/2020.
    MonthFirst,
    /// 20-01-31, 20200131, 202001 or 202001311230. A four-digit year with separators needs no setting.
    YearFirst,
}

impl DateOrder {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];

    #[doc(hidden)]
    pub fn letters(self) -> &'static str {
        ["dmy", "mdy", "ymd"][self as usize]
    }
}

/// Packed digits other than a plain date are one only in these years, which keeps counts of seconds out.
const PACKED_YEARS: std::ops::RangeInclusive<&str> = "1800"..="2199";

fn is_digits(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// A year of two digits is one from 1969 to 2068.
pub fn full_year(short: i32) -> i32 {
    short + if short < 69 { 2000 } else { 1900 }
}

/// A time of day, and the name of a zone after it.
fn split_zone(text: &str) -> (&str, &str) {
    let rest = text.trim_end_matches(|c: char| c.is_ascii_uppercase());
    if matches!(&text[rest.len()..], "AM" | "PM") { (text, "") } else { (rest.trim_end(), &text[rest.len()..]) }
}

/// The name that ends a time, if it is no known zone.
pub fn unknown_zone(text: &str) -> Option<&str> {
    let (rest, zone) = split_zone(text);
    (rest.contains(':') && zone.len() > 1 && zones::offset(zone).is_none()).then_some(zone)
}

/// Whether a field that is no plain number is a date in some order, whatever its zone.
pub fn is_date(text: &str) -> bool {
    let text = if unknown_zone(text).is_some() { split_zone(text).0 } else { text };
    !is_digits(text) && DateOrder::ALL.into_iter().any(|order| parse(text, Some(order)).is_some())
}

/// Whether a field that is neither a number nor a date seems meant as a date or a time, as `2011-13-01` and `18.00.00` do.
pub fn looks_meant(text: &str) -> bool {
    let groups: Vec<&str> = text.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty()).collect();
    let is_year = |group: &&str| group.len() == 4 && PACKED_YEARS.contains(group);
    text.starts_with(|c: char| c.is_ascii_digit())
        && (groups.len() > 2 || text.contains(':') || (groups.iter().any(is_year) && text.contains(['-', '/', '_'])))
}

/// The digits of a time such as `1230` or `123045.5Z`, with colons among them.
fn with_colons(clock: &str) -> Option<String> {
    let (digits, rest) = clock.split_at(clock.find(|c: char| !c.is_ascii_digit()).unwrap_or(clock.len()));
    let pair = |i: usize| digits.get(2 * i..2 * i + 2).unwrap_or("00");
    [2, 4, 6].contains(&digits.len()).then(|| format!("{}:{}:{}{rest}", pair(0), pair(1), pair(2)))
}

/// Days since 1970 in UTC. With no `order`, only spellings that need none are read.
pub fn parse(text: &str, order: Option<DateOrder>) -> Option<f64> {
    parse_in(text, order, 0)
}

/// The same, with a time of day that names no zone taken to be so many seconds `ahead` of UTC.
pub fn parse_in(text: &str, order: Option<DateOrder>, ahead: i32) -> Option<f64> {
    let at = |date: NaiveDate, seconds: f64| Column::days(date.and_time(NaiveTime::MIN)) + seconds / 86_400.0;
    let timed = |date: NaiveDate, clock: &str| {
        let (time, offset) = parse_clock(clock, ahead)?;
        Some(Column::days(date.and_time(time).checked_sub_signed(chrono::TimeDelta::seconds(offset.into()))?))
    };
    if is_digits(text) && text.len() != 8 {
        let is_packed = order == Some(DateOrder::YearFirst) && PACKED_YEARS.contains(&text.get(..4)?);
        return match text.len() {
            6 if is_packed => Some(at(parse_date(&format!("{text}01"), order)?, 0.0)),
            10 | 12 | 14 if is_packed => timed(parse_date(&text[..8], order)?, &with_colons(&text[8..])?),
            _ => None,
        };
    }
    let basic = text
        .split_once('T')
        .filter(|(day, clock)| day.ends_with(|c: char| c.is_ascii_digit()) && clock.as_bytes().get(2) != Some(&b':'));
    if let Some((day, clock)) = basic.and_then(|(day, clock)| Some((day, with_colons(clock)?))) {
        return timed(parse_date(day, Some(DateOrder::YearFirst).filter(|_| is_digits(day)))?, &clock);
    }
    let Some(colon) = text.find(':') else {
        return Some(at(parse_date(text.trim_end_matches([' ', ',']), order)?, 0.0));
    };
    let (day, clock) = text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let day = day.strip_suffix(['T', ' ', '_'])?.trim_end_matches([' ', ',']);
    timed(parse_date(day, if is_digits(day) { Some(DateOrder::YearFirst) } else { order })?, clock)
}

/// A time of day with no date, in days. Its hours may run past 24. `ahead` is as in [`parse_in`].
pub fn parse_clock_alone(text: &str, ahead: i32) -> Option<f64> {
    let (hours, rest) = text.split_once(':').filter(|(hours, _)| is_digits(hours))?;
    let hours: u32 = hours.parse().ok()?;
    let (time, offset) = parse_clock(&format!("{}:{rest}", hours % 24), ahead)?;
    let seconds = f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) * 1e-9 - f64::from(offset);
    Some(f64::from(hours / 24) + seconds / 86_400.0)
}

/// ISO's `2011-003`, `2011-W01-1` and `2011W011`, and the statisticians' `2011-Q1` and `2011M01`. Each means its first day.
fn parse_counted(text: &str) -> Option<NaiveDate> {
    let (year, rest) = text.split_at_checked(4).filter(|(year, _)| is_digits(year))?;
    let year = year.parse().ok()?;
    if let Some((mark @ ("Q" | "M"), count)) = rest.trim_start_matches(['-', ' ']).split_at_checked(1)
        && is_digits(count)
        && count.len() == if mark == "Q" { 1 } else { 2 }
    {
        let (count, months): (u32, u32) = (count.parse().ok()?, if mark == "Q" { 3 } else { 1 });
        return NaiveDate::from_ymd_opt(year, count.checked_sub(1)? * months + 1, 1);
    }
    let Some(week) = rest.trim_start_matches('-').strip_prefix('W') else {
        let day = rest.strip_prefix(['-', '/']).filter(|day| day.len() == 3 && is_digits(day))?;
        return NaiveDate::from_yo_opt(year, day.parse().ok()?);
    };
    let (week, day) = week.split_at_checked(2)?;
    let day: u8 = if day.is_empty() { 1 } else { day.trim_start_matches('-').parse().ok()? };
    NaiveDate::from_isoywd_opt(year, week.parse().ok()?, Weekday::try_from(day.checked_sub(1)?).ok()?)
}

/// The year, month and day of such as `95MAY19` or `03JAN2011`.
fn split_compact(text: &str, order: Option<DateOrder>) -> Option<(&str, &str, &str)> {
    let (first, rest) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).filter(|&at| at > 0)?);
    let (month, last) = rest.split_at_checked(3)?;
    match (first.len(), last.len(), order) {
        (4, ..) | (2, 2, Some(DateOrder::YearFirst)) => Some((first, month, last)),
        (_, 4, _) | (_, 2, Some(DateOrder::DayFirst)) => Some((last, month, first)),
        _ => None,
    }
}

fn parse_date(text: &str, order: Option<DateOrder>) -> Option<NaiveDate> {
    if let Some(date) = parse_counted(text) {
        return Some(date);
    }
    let mut parts: Vec<&str> = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    if !text.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        return None;
    } else if parts.len() == 4 && parts[0].parse::<Weekday>().is_ok() {
        parts.remove(0);
    }
    let named = |part: &str| !is_digits(part);
    let (year, month, day) = match (&parts[..], order) {
        (&[all], Some(DateOrder::YearFirst)) if all.len() == 8 && is_digits(all) && all.starts_with(['1', '2']) => {
            (&all[..4], &all[4..6], &all[6..])
        }
        (&[all], _) => split_compact(all, order)?,
        (&[year, month], _) if year.len() == 4 && is_digits(year) && text.contains(['-', '/']) => (year, month, "1"),
        (&[month, year], _) if year.len() == 4 && (named(month) || text.contains('/')) => (year, month, "1"),
        (&[month, day, year], _) if named(month) => (year, month, day),
        (&[year, month, day], _) if year.len() == 4 => (year, month, day),
        (&[year, month, day], Some(DateOrder::YearFirst)) => (year, month, day),
        (&[day, month, year], _) if named(month) => (year, month, day),
        _ if text.contains([' ', ',']) => return None,
        (&[day, month, year], Some(DateOrder::DayFirst)) | (&[month, day, year], Some(DateOrder::MonthFirst)) => {
            (year, month, day)
        }
        _ => return None,
    };
    let month = if named(month) {
        month.parse::<Month>().ok()?.number_from_month()
    } else {
        month.parse().ok().filter(|_| month.len() <= 2)?
    };
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (4, year) => year,
        (2, year) => full_year(year),
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month, day.parse().ok().filter(|_| day.len() <= 2)?)
}

/// The time of day, and the zone's offset in seconds.
fn parse_clock(text: &str, ahead: i32) -> Option<(NaiveTime, i32)> {
    let (text, name) = split_zone(text);
    let named = if name.is_empty() { ahead } else { zones::offset(name)? };
    let (time, zone) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let offset = if zone.is_empty() { named } else { zones::offset(zone)? };
    let spellings = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
    let time = time.trim().trim_end_matches("UTC").trim_end_matches("GMT").trim_end().replace(',', ".");
    if time.strip_prefix("24:00").is_some_and(|rest| rest.bytes().all(|byte| b":0.".contains(&byte))) {
        return Some((NaiveTime::MIN, offset - 86_400));
    }
    spellings.iter().find_map(|spelling| NaiveTime::parse_from_str(&time, spelling).ok()).map(|time| (time, offset))
}
