//! Windows of the real GNSS records that come with Hector, with their known steps.

use crate::least_squares;
use anyhow::{Context, Result};
use hiernet::ndarray::{Array1, Axis};
use hiernet::{Column, ColumnKind};
use std::path::Path;

const STATIONS: [&str; 8] = ["BOR1", "GRAZ", "MATE", "METS", "ONSA", "VILL", "WTZR", "ZIMM"];
/// The field of a `.tenv` line, from 0, that has the modified Julian date, and those of each direction in metres.
const DATE_FIELD: usize = 3;
pub const DIRECTIONS: [(&str, usize); 2] = [("east", 7), ("up", 9)];
const FIRST_YEARS: [i32; 3] = [2000, 2008, 2014];
const WINDOW_YEARS: i32 = 5;
/// The modified Julian date of the first day of 1970.
pub const UNIX_EPOCH: f64 = 40_587.0;
/// Rows this many standard deviations from the least-squares fit are dropped, in this many passes.
const CLIPPING: (f64, usize) = (5.0, 3);
const MONTHS: [&str; 12] = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

pub fn dates() -> Column {
    Column::new("date", ColumnKind::Date)
}

/// Days since 1970, and millimetres.
pub struct Record {
    pub days: Array1<f64>,
    pub values: Array1<f64>,
    /// Each has rows on both sides, and between it and the next.
    pub steps: Vec<f64>,
}

pub struct Window {
    pub direction: &'static str,
    pub record: Record,
    /// The least-squares rate of the whole record, in millimetres a year.
    pub whole_rate: f64,
}

impl Record {
    fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        let rows: Vec<usize> = (0..self.days.len()).filter(|&row| keep(row)).collect();
        let (days, mut steps) = (self.days.select(Axis(0), &rows), self.steps.clone());
        let before = |step: &f64| days.iter().filter(|day| *day < step).count();
        steps.retain(|step| (1..days.len()).contains(&before(step)));
        steps.dedup_by_key(|step| before(step));
        Self { values: self.values.select(Axis(0), &rows), days, steps }
    }

    /// The fit of a line, the seasons and the steps, and its rate.
    fn fit(&self) -> (Array1<f64>, f64) {
        let years = (&self.days - self.days[0]) / 365.25;
        let mut columns = least_squares::level_and_seasons(&years);
        columns.extend(self.steps.iter().map(|&step| self.days.mapv(|day| f64::from(day >= step))));
        columns.push(years);
        least_squares::fit(columns, self.values.view())
    }

    fn clipped(self) -> Self {
        (0..CLIPPING.1).fold(self, |record, _| {
            let residuals = &record.values - record.fit().0;
            let limit = CLIPPING.0 * residuals.std(0.0);
            record.select(|row| residuals[row].abs() < limit)
        })
    }
}

/// The day of a date such as `99AUG27`.
fn day(text: &str) -> Result<f64> {
    let split = |(name, month): (&&str, usize)| text.split_once(name).map(|(year, day)| (year, month, day));
    let (year, month, day) = MONTHS.iter().zip(1..).find_map(split).with_context(|| format!("'{text}' is no date"))?;
    Ok(dates().parse(&format!("{}{year}-{month:02}-{day}", if year >= "80" { 19 } else { 20 }))?)
}

/// `folder` holds each station's `.tenv` file, and their catalogue of steps.
pub fn windows(folder: &Path) -> Result<Vec<Window>> {
    let read = |name: &str| {
        let bytes = std::fs::read(folder.join(name)).with_context(|| format!("Hector's examples lack {name}"));
        bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    };
    let (catalogue, mut windows) = (read("steps.txt")?, Vec::new());
    for station in STATIONS {
        let listed = catalogue.lines().filter_map(|line| line.strip_prefix(station)?.split_whitespace().next());
        let mut steps: Vec<f64> = listed.map(day).collect::<Result<_>>()?;
        steps.sort_by(f64::total_cmp);
        let table = read(&format!("{station}.tenv"))?;
        let field = |index: usize| {
            let values = table.lines().map(|line| line.split_whitespace().nth(index)?.parse().ok());
            values
                .collect::<Option<Array1<f64>>>()
                .with_context(|| format!("{station}.tenv has a line that is cut short"))
        };
        for (direction, index) in DIRECTIONS {
            let (days, metres) = (field(DATE_FIELD)? - UNIX_EPOCH, field(index)?);
            let whole =
                Record { days, values: 1e3 * (&metres - metres[0]), steps: steps.clone() }.select(|_| true).clipped();
            for first in FIRST_YEARS {
                let [start, end] = [first, first + WINDOW_YEARS].map(|year| dates().parse(&format!("{year}-01-01")));
                let days = start?..end?;
                let record = whole.select(|row| days.contains(&whole.days[row])).clipped();
                windows.push(Window { direction, record, whole_rate: whole.fit().1 });
            }
        }
    }
    Ok(windows)
}
