//! What pandas keeps in a Parquet file's metadata: the index, and types that Parquet lacks.

use chrono::{Month, Months, NaiveDate, Weekday};
use hiernet_data::column::Column;
use hiernet_data::units;
use serde_json::Value;

#[derive(Default)]
pub(super) struct Pandas(Value);

/// A `RangeIndex` with a name, which is not stored as a column.
pub(super) struct Range {
    pub name: String,
    pub start: f64,
    pub stop: f64,
    pub step: f64,
}

/// How a column of periods counts them.
#[derive(Clone, Copy)]
pub(super) enum Periods {
    /// The length of each, and the start of period 0, from the start of 1970.
    Months {
        length: f64,
        start: f64,
    },
    Weeks {
        start: f64,
    },
    PerDay(f64),
}

impl Periods {
    /// From such as `M`, `Q-DEC`, `W-SUN` or `15min`. A multiple is counted in its base unit.
    fn of(frequency: &str) -> Option<Self> {
        let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, ""));
        // A year is named for that in which it ends.
        let ending = |length| {
            Some(Self::Months { length, start: f64::from(end.parse::<Month>().ok()?.number_from_month()) - 12.0 })
        };
        match unit {
            "M" => Some(Self::Months { length: 1.0, start: 0.0 }),
            "Q" => ending(3.0),
            "Y" | "A" => ending(12.0),
            // Week 1 of those that end on a Sunday holds the first day of 1970, a Thursday.
            "W" => Some(Self::Weeks { start: f64::from(end.parse::<Weekday>().ok()?.num_days_from_sunday()) - 10.0 }),
            "T" => Self::of("min"),
            unit => units::per_day(unit).map(Self::PerDay),
        }
    }

    /// The start of a period, in days since 1970.
    pub fn days(self, ordinal: f64) -> f64 {
        let of_months = |months: f64| {
            let date = NaiveDate::from_ymd_opt(0, 1, 1)?
                .checked_add_months(Months::new(u32::try_from(months as i64).ok()?))?;
            Some(Column::days(date.into())).filter(|_| months.is_finite())
        };
        match self {
            Self::Months { length, start } => of_months(12.0 * 1970.0 + start + length * ordinal).unwrap_or(f64::NAN),
            Self::Weeks { start } => start + 7.0 * ordinal,
            Self::PerDay(count) => ordinal / count,
        }
    }
}

impl Pandas {
    pub fn new(json: &str) -> Self {
        Self(serde_json::from_str(json).unwrap_or_default())
    }

    fn list(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.0[key].as_array().into_iter().flatten()
    }

    pub fn is_index(&self, name: &str) -> bool {
        self.list("index_columns").any(|index| index == name)
    }

    pub fn range(&self) -> Option<Range> {
        let range = self.list("index_columns").find(|index| index["kind"] == "range")?;
        Some(Range {
            name: range["name"].as_str()?.into(),
            start: range["start"].as_f64()?,
            stop: range["stop"].as_f64()?,
            step: range["step"].as_f64()?,
        })
    }

    /// What stands in the brackets of a column's type, if that is of this family, as in `period[M]`.
    fn detail(&self, name: &str, family: &str) -> Option<&str> {
        let kind = self.list("columns").find(|column| column["field_name"] == name)?["numpy_type"].as_str()?;
        kind.strip_prefix(family)?.strip_prefix('[')?.strip_suffix(']')
    }

    /// For a column of periods, how they are counted, unless that is unknown, as for business days.
    pub fn periods(&self, name: &str) -> Option<Option<Periods>> {
        self.detail(name, "period").map(Periods::of)
    }

    /// The unit of a column of durations.
    pub fn unit(&self, name: &str) -> Option<&str> {
        self.detail(name, "timedelta64")
    }
}
