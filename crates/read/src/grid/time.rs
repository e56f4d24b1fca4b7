//! Times in the CF conventions: a count of some unit since an epoch, in some calendar.

use super::store::Entry;
use chrono::{NaiveDate, NaiveTime};
use hiernet_data::column::Column;
use hiernet_data::{calendar, units, zones};

/// The standard calendar is Julian before this day.
const REFORM: (i32, u32, u32) = (1582, 10, 15);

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
    let ahead = if zone.is_empty() { 0 } else { zones::offset(zone)? };
    let parts: Vec<u32> = date.split(['-', '/']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let part = |i: usize| parts.get(i).copied().unwrap_or(1);
    let date = (i32::from(u16::try_from(part(0)).ok()?), part(1), part(2));
    Some((date, clock(time)? - f64::from(ahead) / 86_400.0))
}

fn midnight((year, month, day): (i32, u32, u32)) -> Option<f64> {
    Some(Column::days(NaiveDate::from_ymd_opt(year, month, day)?.and_time(NaiveTime::MIN)))
}

/// Turns the values into days since 1970, or else says what is not supported.
fn convert(unit: &str, since: &str, calendar: &str, values: &mut [f64]) -> Result<(), String> {
    let per_day = units::per_day(unit).ok_or(format!("the unit '{unit}'"))?;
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
        _ if calendar::is_noleap(calendar) => {
            let start = calendar::noleap_days(year, month, day).ok_or_else(unreadable)? + time;
            values
                .iter_mut()
                .for_each(|value| *value = calendar::from_noleap(start + *value / per_day).unwrap_or(f64::NAN));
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
            "warning: {what} of '{}' cannot be put as dates, so it is read as plain numbers, in {units}",
            entry.path
        ));
    };
    convert(unit.trim(), since, &calendar, values).map_err(warn).is_ok()
}
