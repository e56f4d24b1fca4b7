//! What a fit found, in plain words and the user's units.

use crate::model::{Found, Outlier, Summary};
use crate::process::response::Response;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dates::DAYS_PER_YEAR;
use hiernet_data::origin::Origin;
use hiernet_data::text::significant;

/// The most outliers and harmonics that a sentence lists.
const MOST_NAMED: usize = 12;
/// Past this many places on either side of the point, an error takes an exponent.
const PLAIN_PLACES: f64 = 8.0;
/// Units of time with their lengths in days, from the longest. A length takes the first of which it holds nearly one.
const TIME_UNITS: [(&str, f64); 5] = [
    ("years", DAYS_PER_YEAR),
    ("days", 1.0),
    ("hours", 1.0 / 24.0),
    ("minutes", 1.0 / 1440.0),
    ("seconds", 1.0 / 86_400.0),
];

/// A value to the digits that its error allows, with that error.
pub(super) fn measured(value: f64, error: f64) -> String {
    if error <= 0.0 {
        return format!("{value:.11e}").parse().unwrap_or(value).to_string();
    }
    // The error gets two digits if it starts with 1 or 2, and the value ends at the same place.
    let last = (error / 3.0).log10().floor();
    if (-PLAIN_PLACES..=PLAIN_PLACES).contains(&last) {
        let places = (-last).max(0.0) as usize;
        return format!("{value:.places$} ± {error:.places$}");
    }
    let digits = (value.abs().log10().floor() - last + 1.0).clamp(1.0, 15.0) as usize;
    format!("{} ± {error:.1e}", significant(value, digits))
}

fn percent(share: f64) -> String {
    if share < 0.001 { "under 0.1%".into() } else { format!("{:.*}%", usize::from(share < 0.1), 100.0 * share) }
}

fn time_unit(days: f64) -> (&'static str, f64) {
    TIME_UNITS.into_iter().find(|unit| days >= 0.95 * unit.1).unwrap_or(TIME_UNITS[TIME_UNITS.len() - 1])
}

fn length(column: &Column, value: f64, error: f64) -> String {
    if column.kind() != ColumnKind::Date {
        return format!("{} in {}", measured(value, error), column.name());
    }
    let (unit, days) = time_unit(value);
    format!("{} {unit}", measured(value / days, error / days))
}

/// A length whose error is not known, to three digits.
pub(super) fn rough_length(column: &Column, value: f64) -> String {
    let (unit, days) = time_unit(value);
    match column.kind() {
        ColumnKind::Date => format!("{} {unit}", significant(value / days, 3)),
        _ => format!("{} in {}", significant(value, 3), column.name()),
    }
}

fn place(column: &Column, value: f64, error: f64) -> String {
    if column.kind() != ColumnKind::Date {
        return format!("{} = {}", column.name(), measured(value, error));
    } else if error <= 0.0 {
        return column.format(value);
    }
    // A step between two days shows on the later one.
    let (unit, days) = time_unit(error);
    let shown = if error >= 0.25 { (value + 1e-9).round() } else { (value * 86_400.0).round() / 86_400.0 };
    format!("{} ± {} {unit}", column.format(shown), significant(error / days, 2))
}

fn some_of(items: impl Iterator<Item = String>, count: usize) -> String {
    let named: Vec<String> = items.take(MOST_NAMED).collect();
    named.join(", ") + &if count > named.len() { format!(" and {} more", count - named.len()) } else { String::new() }
}

fn outliers(count: usize, rows: &[Outlier]) -> String {
    let is_line = |row: &Outlier| matches!(row.origin, Origin { file: None, line: Some(_), .. });
    let (noun, plural) = if count == 1 { ("outlier", "") } else { ("outliers", "s") };
    let places = if rows.iter().all(is_line) {
        format!(
            "line{plural} {}",
            some_of(rows.iter().filter_map(|row| row.origin.line).map(|line| line.to_string()), count)
        )
    } else {
        some_of(rows.iter().map(|row| row.origin.to_string()), count)
    };
    format!("{count} {noun}, left out: {places}")
}

impl Summary {
    /// One piece of the structure that was [`found`](Self::found), as a phrase.
    pub(super) fn phrase(&self, found: &Found) -> String {
        let x = &self.layout.x;
        let y = match self.response {
            Response::Real | Response::Degrees => self.layout.y.name().into(),
            Response::Positive | Response::Counts => format!("ln {}", self.layout.y.name()),
            Response::Fraction => format!("the log odds of {}", self.layout.y.name()),
        };
        match found {
            Found::Cycle { axis, period, period_error, amplitude, amplitude_error, harmonics, drift, aliases } => {
                let mut text = format!(
                    "a cycle of {}, amplitude {} in {y}",
                    length(&x[*axis], *period, *period_error),
                    measured(*amplitude, *amplitude_error)
                );
                if let Some((least, greatest)) = drift {
                    text += &format!(", drifting between {} and {}", significant(*least, 3), significant(*greatest, 3));
                }
                if !harmonics.is_empty() {
                    let orders = some_of(harmonics.iter().map(|harmonic| harmonic.0.to_string()), harmonics.len());
                    text += &format!(", with harmonic{} {orders}", if harmonics.len() > 1 { "s" } else { "" });
                }
                if !aliases.is_empty() {
                    let alias = |&alias: &f64| length(&x[*axis], alias, period_error * (alias / period).powi(2));
                    text += &format!(
                        "; the rows fit as well a period of {}",
                        some_of(aliases.iter().map(alias), aliases.len())
                    );
                }
                text
            }
            Found::Step { axis, place: at, place_error, size, size_error, .. } => {
                format!("a step of {} in {y} at {}", measured(*size, *size_error), place(&x[*axis], *at, *place_error))
            }
            Found::Outliers { count, rows } => outliers(*count, rows),
            Found::ChangingNoise { least, least_error, greatest, greatest_error } => {
                format!(
                    "noise that changes, from {} to {} in {y}",
                    measured(*least, *least_error),
                    measured(*greatest, *greatest_error)
                )
            }
            Found::ExtraScatter { sd, sd_error } => {
                let stated = if self.response == Response::Counts { "Poisson's" } else { "the stated sigma" };
                format!("extra scatter of {} in {y}, beyond {stated}", measured(*sd, *sd_error))
            }
            Found::Grain { direction, degrees, degrees_error, ratio, ratio_error } => {
                let mut text = format!(
                    "a grain at {} degrees from {} towards {}",
                    measured(*degrees, *degrees_error),
                    x[0].name(),
                    x[1].name()
                );
                if let Some((rise, column)) = direction.get(2).zip(x.get(2)) {
                    text += &format!(" and {:.0} towards {}", rise.clamp(-1.0, 1.0).asin().to_degrees(), column.name());
                }
                text + &format!(", {} times as long as it is wide", measured(*ratio, *ratio_error))
            }
            Found::Roughness { roughest, .. } => {
                let along = |(&value, column): (&f64, &Column)| match column.kind() {
                    ColumnKind::Date => column.format(value),
                    _ => format!("{} = {}", column.name(), significant(value, 6)),
                };
                let place = some_of(roughest.iter().zip(x).map(along), x.len());
                format!("local roughness, with the most fine detail near {place}")
            }
            Found::Component { axes, period, amplitude, share, edf, .. } => {
                let time = &x[self.time.unwrap_or_default()];
                let season = period.map(|period| format!(", repeating every {}", rough_length(time, period)));
                format!(
                    "a component along {}{}, of {} in {y} (RMS): {} of the variance, with {edf:.0} degrees of freedom",
                    some_of(axes.iter().map(|&axis| x[axis].name().into()), axes.len()),
                    season.unwrap_or_default(),
                    significant(*amplitude, 3),
                    percent(*share)
                )
            }
            Found::Groups { column, count, sd, share, curves } => format!(
                "{count} groups by {column}, each with its own {}, of {} in {y} (RMS): {} of the variance",
                if *curves { "level and curve" } else { "level" },
                significant(*sd, 3),
                percent(*share)
            ),
            Found::HeavyTails { freedom, discounted } => format!(
                "noise with heavy tails (Student's t with {freedom} degrees of freedom); {discounted} rows keep under a tenth of their weight"
            ),
            Found::PassNoise { sd } => format!(
                "an error of {} in {y} that near rows of one time share; sigma includes it",
                significant(*sd, 3)
            ),
            Found::Covariate { column, coefficient, coefficient_error } => {
                format!("a slope of {} in {y} for each unit of {column}", measured(*coefficient, *coefficient_error))
            }
            Found::Offsets { column, sd, groups } => {
                format!("offsets for {} values of {column}, of {} in {y} (RMS)", groups.len(), significant(*sd, 3))
            }
        }
    }
}
