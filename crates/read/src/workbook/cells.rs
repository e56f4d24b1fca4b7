//! The cells of a worksheet as tab-separated text.

use crate::heading::check_width;
use crate::numbers;
use calamine::{Cell, Data, DataRef, ExcelDateTime, ExcelDateTimeType};
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::error::{Result, ensure};
use std::collections::HashMap;

pub(super) const MOST_BYTES: usize = 500 << 20;
const MOST_ROWS: usize = 1 << 21;
/// The days from the zero of Excel's dates to 1970, in its usual system and in that of 1904.
const EPOCHS: (f64, f64) = (25_569.0, 24_107.0);
/// Excel counts a leap day in 1900 that never was, so its earlier dates are a day behind.
const FALSE_LEAP_DAY: f64 = 60.0;

#[derive(Default)]
struct Row {
    tabs: usize,
    text: String,
    values: usize,
}

pub(super) struct Cells<'a> {
    label: &'a str,
    decimal: char,
    rows: Vec<Row>,
    size: usize,
    /// Whether each column of dates began with a time of day alone.
    clocks: HashMap<usize, bool>,
}

fn clock(days: f64) -> String {
    let millis = (days * 86_400e3).round() as u64;
    format!("{:02}:{:02}:{:02}.{:03}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000)
}

/// Such as `PT12H30M00S`, in days.
fn duration(text: &str) -> Option<f64> {
    let part = |part: &str| {
        let (number, unit) = part.split_at_checked(part.len().checked_sub(1)?)?;
        Some(number.parse::<f64>().ok()? / [24.0, 1440.0, 86_400.0].get("HMS".find(unit)?)?)
    };
    text.strip_prefix("PT")?.split_inclusive(['H', 'M', 'S']).map(part).sum()
}

impl<'a> Cells<'a> {
    pub fn new(label: &'a str, decimal: char) -> Self {
        Self { label, decimal, rows: Vec::new(), size: 0, clocks: HashMap::new() }
    }

    fn number(&self, value: f64) -> String {
        format!("{value:?}").trim_end_matches(".0").replace('.', self.decimal.encode_utf8(&mut [0; 4]))
    }

    fn time(&mut self, time: ExcelDateTime, column: usize) -> String {
        let serial = time.as_f64();
        if time.is_duration() || serial.abs() > 3e6 {
            return self.number(serial);
        } else if *self.clocks.entry(column).or_insert((0.0..1.0).contains(&serial))
            && (0.0..FALSE_LEAP_DAY).contains(&serial)
        {
            return clock(serial);
        }
        let days = match time == ExcelDateTime::new(serial, ExcelDateTimeType::DateTime, true) {
            true => serial - EPOCHS.1,
            false => serial - EPOCHS.0 + f64::from((1.0..FALSE_LEAP_DAY).contains(&serial)),
        };
        let midnight = Column::new("", ColumnKind::Date).format(days.floor());
        format!("{midnight}T{}", clock(days - days.floor()))
    }

    fn field(&mut self, cell: &Data, column: usize) -> String {
        let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
        match cell {
            Data::Int(value) => value.to_string(),
            Data::Float(value) => self.number(*value),
            Data::DurationIso(text) => duration(text).map_or_else(|| quoted(text), clock),
            Data::String(text) | Data::DateTimeIso(text) => quoted(text),
            Data::Bool(flag) => flag.to_string(),
            Data::DateTime(time) => self.time(*time, column),
            Data::Error(error) => error.to_string(),
            Data::Empty => String::new(),
        }
    }

    /// The cells of a row must come from left to right.
    pub fn add(&mut self, (row, column): (usize, usize), cell: &Data) -> Result<()> {
        let text = self.field(cell, column);
        if text.is_empty() {
            return Ok(());
        }
        check_width(self.label, column + 1)?;
        self.size += text.len() + 1;
        self.check(if row < MOST_ROWS { self.size } else { usize::MAX })?;
        self.rows.resize_with(self.rows.len().max(row + 1), Row::default);
        let row = &mut self.rows[row];
        self.size += column.saturating_sub(row.tabs);
        row.text.extend(std::iter::repeat_n('\t', column.saturating_sub(row.tabs)));
        row.text.push_str(&text);
        (row.tabs, row.values) = (column, row.values + usize::from(numbers::looks_numeric(&text)));
        Ok(())
    }

    pub fn add_streamed(&mut self, cell: &Cell<DataRef>) -> Result<()> {
        let (row, column) = cell.get_position();
        self.add((row as usize, column as usize), &cell.get_value().clone().into())
    }

    fn check(&self, size: usize) -> Result<()> {
        ensure!(
            size <= MOST_BYTES,
            Limit,
            "{}: the workbook is past the limit of {MOST_BYTES} bytes; save the sheet as CSV",
            self.label
        );
        Ok(())
    }

    /// The number of rows with at least so many values.
    pub fn rows_with(&self, values: usize) -> usize {
        self.rows.iter().filter(|row| row.values >= values).count()
    }

    pub fn into_text(self) -> Result<Vec<u8>> {
        let width = self.rows.iter().map(|row| row.tabs).max().unwrap_or(0);
        self.check((self.size + width * self.rows.len()) / 2)?;
        Ok(self.rows.into_iter().map(|row| row.text + &"\t".repeat(width - row.tabs) + "\n").collect::<String>().into())
    }
}
