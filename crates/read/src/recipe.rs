//! One date from several columns, such as a year, a month and a day.

use crate::heading::{Content, Field};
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

const NAMES: [(Unit, &[&str]); 8] = [
    (Unit::Year, &["year", "yr", "yyyy", "yy"]),
    (Unit::Month, &["month", "mon", "mo", "mth", "mm"]),
    (Unit::DayOfYear, &["doy", "dayofyear", "yday", "yearday", "jday", "ddd", "julianday"]),
    (Unit::Day, &["day", "dd", "dy", "da", "dayofmonth"]),
    (Unit::Packed, &["hhmm"]),
    (Unit::Hour, &["hour", "hr", "hh"]),
    (Unit::Minute, &["minute", "min", "mn", "mm"]),
    (Unit::Second, &["second", "sec", "ss"]),
];

impl Unit {
    /// The units that may come after this one, the usual one first.
    fn next(self) -> &'static [Self] {
        match self {
            Self::Year => &[Self::Month, Self::DayOfYear],
            Self::Month => &[Self::Day],
            Self::Date | Self::Day | Self::DayOfYear => &[Self::Hour, Self::Clock, Self::Packed],
            Self::Hour => &[Self::Minute],
            Self::Minute | Self::Packed => &[Self::Second],
            Self::Clock | Self::Second => &[],
        }
    }

    fn holds(self, value: f64) -> bool {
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

    fn names(self, field: &Field) -> bool {
        let name = field.name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        match field.content {
            Content::Dates => self == Self::Date,
            Content::Clocks => self == Self::Clock,
            _ => NAMES.iter().any(|(unit, names)| *unit == self && names.contains(&name.as_str())),
        }
    }

    /// Whether a column is plainly this, by its name and its values.
    fn suits(self, field: &Field) -> bool {
        let is_readable = field.content != Content::Nothing && (field.content != Content::Words || self == Self::Month);
        let is_whole = |value: &f64| value.fract() == 0.0 || matches!(self, Self::Second | Self::DayOfYear);
        self.names(field) && is_readable && field.sample.iter().all(|value| self.holds(*value) && is_whole(value))
    }
}

/// The parts that a user lists: by their names, or else in the usual order. `None` if they make no date.
pub(crate) fn listed(fields: &[Field], positions: &[usize]) -> Option<Recipe> {
    let first = positions
        .iter()
        .find_map(|&j| Some((j, [Unit::Date, Unit::Year].into_iter().find(|unit| unit.names(&fields[j]))?)));
    let mut recipe = vec![first.unwrap_or((*positions.first()?, Unit::Year))];
    while recipe.len() < positions.len() {
        let mut left = positions.iter().copied().filter(|j| recipe.iter().all(|part| part.0 != *j));
        let next = recipe[recipe.len() - 1].1.next();
        let named = left.clone().find_map(|j| Some((j, *next.iter().find(|unit| unit.names(&fields[j]))?)));
        let in_order = left.next().and_then(|j| {
            let fits = |unit: &&Unit| **unit != Unit::Clock && fields[j].sample.iter().all(|&value| unit.holds(value));
            let is_day = next.contains(&Unit::DayOfYear) && Unit::Day.names(&fields[j]);
            Some((j, if is_day { Unit::DayOfYear } else { *next.iter().find(fits).or(next.first())? }))
        });
        recipe.push(named.or(in_order)?);
    }
    Some(recipe)
}

/// The parts whose names are plain, among the columns that are not `taken`.
pub(crate) fn plain(fields: &[Field], taken: &[usize]) -> Option<Recipe> {
    let starting = |first: Unit| {
        let (mut recipe, mut wanted): (Recipe, &[Unit]) = (Vec::new(), &[first]);
        loop {
            let is_free = |j: &usize| !taken.contains(j) && recipe.iter().all(|part| part.0 != *j);
            let part =
                |&unit: &Unit| Some(((0..fields.len()).filter(is_free).find(|&j| unit.suits(&fields[j]))?, unit));
            let Some(part) = wanted.iter().find_map(part) else { break };
            recipe.push(part);
            wanted = part.1.next();
        }
        // A date of its own takes a clock alone, since a column of hours beside it may only repeat it.
        Some(recipe).filter(|recipe| recipe.len() > 1 && (first == Unit::Year || recipe[1].1 == Unit::Clock))
    };
    let has_dates = fields.iter().any(|field| field.content == Content::Dates);
    starting(if has_dates { Unit::Date } else { Unit::Year })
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
