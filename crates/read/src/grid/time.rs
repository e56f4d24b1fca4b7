//! Times in the CF conventions: a count of some unit since an epoch, in some calendar.

use super::store::Entry;
use chrono::{Datelike, NaiveDate, NaiveTime};
use hiernet_data::column::Column;

/// How many of each unit make a day. Months and years have no fixed length.
const UNITS: [(&[&str], f64); 7] = [
    (&["day", "d"], 1.0),
    (&["hour", "hr", "h"], 24.0),
    (&["minute", "min"], 1440.0),
    (&["second", "sec", "s"], 86_400.0),
    (&["millisecond", "msec", "ms"], 86_400e3),
    (&["microsecond", "us"], 86_400e6),
    (&["nanosecond", "ns"], 86_400e9),
];
/// The standard calendar is Julian before this day.
const REFORM: (i32, u32, u32) = (1582, 10, 15);
/// A year without a leap day.
const COMMON_YEAR: i32 = 1970;

/// `6`, `6:30` or `06:30:15.5`, in days.
fn clock(text: &str) -> Option<f64> {
    let parts = text.split(':').filter(|part| !part.is_empty()).zip([24.0, 1440.0, 86_400.0]);
    parts.map(|(part, per_day)| Some(part.parse::<f64>().ok()? / per_day)).sum()
}

/// The year, month and day of an epoch, and the days from its midnight in UTC.
fn epoch(text: &str) -> Option<((i32, u32, u32), f64)> {
    let text = text.trim().trim_end_matches('z').trim_end_matches("utc").trim_end_matches("gmt").trim();
    let (date, rest) = text.split_once(['t', ' ', '_']).unwrap_or((text, ""));
    let (time, zone) = rest.trim().split_at(rest.trim().find(['+', '-', ' ']).unwrap_or(rest.trim().len()));
    let digits = zone.trim().trim_start_matches(['+', '-']);
    let offset = match digits.split_at_checked(2).filter(|_| digits.len() == 4 && !digits.contains(':')) {
        Some((hours, minutes)) => clock(&format!("{hours}:{minutes}"))?,
        None => clock(digits)?,
    };
    let parts: Vec<u32> = date.split(['-', '/']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let part = |i: usize| parts.get(i).copied().unwrap_or(1);
    let date = (i32::from(u16::try_from(part(0)).ok()?), part(1), part(2));
    Some((date, clock(time)? + if zone.contains('-') { offset } else { -offset }))
}

fn midnight((year, month, day): (i32, u32, u32)) -> Option<f64> {
    Some(Column::days(NaiveDate::from_ymd_opt(year, month, day)?.and_time(NaiveTime::MIN)))
}

/// The day of the same name in our calendar, for one that is counted from the start of year 0 in years of 365 days.
fn from_common_years(days: f64) -> Option<f64> {
    let (year, day) = (days.div_euclid(365.0), days.rem_euclid(365.0));
    let date = NaiveDate::from_yo_opt(COMMON_YEAR, day as u32 + 1).filter(|_| days.is_finite())?;
    Some(midnight((year as i32, date.month(), date.day()))? + day.fract())
}

/// Turns the values into days since 1970, or else says what is not supported.
fn convert(unit: &str, since: &str, calendar: &str, values: &mut [f64]) -> Result<(), String> {
    let is_named =
        |names: &[&str]| names.contains(&unit) || unit.strip_suffix('s').is_some_and(|one| names.contains(&one));
    let per_day = UNITS.iter().find(|(names, _)| is_named(names)).ok_or(format!("the unit '{unit}'"))?.1;
    let unreadable = || format!("the epoch '{since}'");
    let (date @ (year, month, day), time) = epoch(since).ok_or_else(unreadable)?;
    match calendar {
        "standard" | "gregorian" | "proleptic_gregorian" => {
            let century = (year - i32::from(month <= 2)).div_euclid(100);
            let is_julian = date < REFORM && calendar != "proleptic_gregorian";
            let lag = if is_julian { century - century.div_euclid(4) - 2 } else { 0 };
            let start = midnight(date).ok_or_else(unreadable)? + f64::from(lag) + time;
            values.iter_mut().for_each(|value| *value = start + *value / per_day);
        }
        "noleap" | "365_day" => {
            let start = 365.0 * f64::from(year) + midnight((COMMON_YEAR, month, day)).ok_or_else(unreadable)? + time;
            values
                .iter_mut()
                .for_each(|value| *value = from_common_years(start + *value / per_day).unwrap_or(f64::NAN));
        }
        _ => return Err(format!("the calendar '{calendar}'")),
    }
    Ok(())
}

/// Whether a variable holds times that could be turned into days since 1970. Other times stay numbers, with a warning.
pub(super) fn decode(entry: &Entry, values: &mut [f64], notes: &mut Vec<String>) -> bool {
    let units = entry.text("units").unwrap_or_default().to_lowercase();
    let Some((unit, since)) = units.split_once(" since ") else { return false };
    let calendar = entry.text("calendar").unwrap_or("standard").to_lowercase();
    let warn = |what: String| {
        notes.push(format!(
            "warning: {what} of '{}' is not supported, so it is read as plain numbers, in {units}",
            entry.path
        ));
    };
    convert(unit.trim(), since, &calendar, values).map_err(warn).is_ok()
}
