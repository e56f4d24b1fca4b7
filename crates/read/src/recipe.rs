//! Finding the columns that together make a date.

use crate::date_parts::{Recipe, Unit};
use crate::heading::{Content, Field};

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
