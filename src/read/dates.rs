//! Dates and times as they are spelled in files.

use crate::Column;
use chrono::{FixedOffset, Month, NaiveDate, NaiveTime, Weekday};

/// The order of the parts of a date that is written in digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/2020.
    DayFirst,
    /// 01/31/2020.
    MonthFirst,
    /// 20-01-31 or 20200131. A four-digit year with separators needs no setting.
    YearFirst,
}

/// Whether a field is a date in some order.
pub(super) fn is_date(text: &str) -> bool {
    [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter().any(|order| parse(text, Some(order)).is_some())
}

/// Days since 1970 in UTC. With no `order`, only spellings that need none are read.
pub(super) fn parse(text: &str, order: Option<DateOrder>) -> Option<f64> {
    let (day, clock) = text.split_at(
        text.find(':').map_or(text.len(), |colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
    );
    let day = if clock.is_empty() { day } else { day.strip_suffix(['T', ' ', '_'])? };
    let date = parse_date(day.trim_end_matches([' ', ',']), order)?;
    let (time, offset) = if clock.is_empty() { (NaiveTime::MIN, 0) } else { parse_clock(clock)? };
    Some(Column::days(date.and_time(time).checked_sub_signed(chrono::TimeDelta::seconds(offset.into()))?))
}

fn parse_date(text: &str, order: Option<DateOrder>) -> Option<NaiveDate> {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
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
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month, day.parse().ok().filter(|_| day.len() <= 2)?)
}

/// The time of day, and the zone's offset in seconds.
fn parse_clock(text: &str) -> Option<(NaiveTime, i32)> {
    let text = text.trim_end_matches('Z').trim_end_matches("UTC").trim_end_matches("GMT");
    let (time, zone) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let offset = match zone.len() {
        0 => 0,
        3 => format!("{zone}:00").parse::<FixedOffset>().ok()?.local_minus_utc(),
        _ => zone.parse::<FixedOffset>().ok()?.local_minus_utc(),
    };
    let spellings = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
    let time = time.trim().replace(',', ".");
    spellings.iter().find_map(|spelling| NaiveTime::parse_from_str(&time, spelling).ok()).map(|time| (time, offset))
}

/// What a column's dates say of their order.
#[derive(Clone, Debug, Default)]
pub(super) struct Orders {
    pub settled: Option<DateOrder>,
    /// The first date that reads more than one way, with its line.
    pub doubtful: Option<(usize, String)>,
}

impl Orders {
    pub fn see(&mut self, line: usize, text: &str) {
        if self.settled.is_some() || parse(text, None).is_some() {
            return;
        }
        // With dashes and a short year, 20-01-15 could as well start with the year.
        let year_first = text.contains('-') && parse(text, Some(DateOrder::YearFirst)).is_some();
        match (parse(text, Some(DateOrder::DayFirst)), parse(text, Some(DateOrder::MonthFirst)), year_first) {
            (None, None, _) => {}
            (Some(_), None, false) => self.settled = Some(DateOrder::DayFirst),
            (None, Some(_), false) => self.settled = Some(DateOrder::MonthFirst),
            _ => drop(self.doubtful.get_or_insert((line, text.to_owned()))),
        }
    }
}
