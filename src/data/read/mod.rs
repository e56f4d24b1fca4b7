//! Reading tables as people save them. docs/files.md lists the formats and limits.

mod array;
mod dates;
mod dialect;
mod files;
mod header;
mod numbers;
mod records;
mod select;
mod sheet;
mod tally;
mod text;
#[cfg(feature = "files")]
mod xlsx;

pub use dates::DateOrder;
pub use files::Files;

use crate::error::ensure;
use crate::progress::{Observer, Progress};
use crate::{Column, Dataset, Layout, Result, Weighting};
use ndarray::{Array2, Axis, s};
use select::Selection;
use sheet::{Block, Sheet};
use std::path::Path;

/// The most columns in a table.
const MAX_COLUMNS: usize = 20_000;
/// The most values that are held in memory at once.
const MAX_HELD_VALUES: usize = 400_000_000;

/// Reads text tables, `.npy` arrays and `.xlsx` workbooks, gzipped or not; `-` is standard input.
///
/// The format is detected. Where a file is ambiguous, the error names the line and the setting
/// that settles it. A column is a name, in any case, or a number from 1. By default y is the last
/// column of numbers and x the other columns of numbers or dates.
///
/// ```no_run
/// let data = hiernet::Reader::new().x(["date"]).y(["mass"]).missing("-9999").dataset("ice.csv")?;
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    x: Vec<String>,
    y: Vec<String>,
    noise: Option<(String, Weighting)>,
    by: Option<String>,
    missing: Vec<String>,
    delimiter: Option<char>,
    decimal: Option<char>,
    date_order: Option<DateOrder>,
    header: Option<bool>,
    skip: usize,
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only workbooks have sheets"))]
    sheet: Option<String>,
    observer: Observer,
}

/// Columns of numbers or dates, with incomplete rows dropped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The name and kind of each column.
    pub columns: Vec<Column>,
    /// The values, one row for each complete row of the file.
    pub values: Array2<f64>,
}

fn strings<S: ToString>(columns: impl IntoIterator<Item = S>) -> Vec<String> {
    columns.into_iter().map(|column| column.to_string()).collect()
}

impl Reader {
    /// A reader that detects everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The x columns.
    pub fn x<S: ToString>(self, columns: impl IntoIterator<Item = S>) -> Self {
        Self { x: strings(columns), ..self }
    }

    /// The y column, or several for [`series`](Self::series).
    pub fn y<S: ToString>(self, columns: impl IntoIterator<Item = S>) -> Self {
        Self { y: strings(columns), ..self }
    }

    /// The column of each row's known standard deviation.
    pub fn sigma(self, column: impl ToString) -> Self {
        Self { noise: Some((column.to_string(), Weighting::Known)), ..self }
    }

    /// The column of each row's relative weight.
    pub fn weights(self, column: impl ToString) -> Self {
        Self { noise: Some((column.to_string(), Weighting::Relative)), ..self }
    }

    /// The column that says to which series each row of a long table belongs.
    pub fn by(self, column: impl ToString) -> Self {
        Self { by: Some(column.to_string()), ..self }
    }

    /// Adds a number or word that stands for a missing value.
    pub fn missing(mut self, value: impl ToString) -> Self {
        self.missing.push(value.to_string());
        self
    }

    /// The character between fields; a space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// The decimal mark, `.` or `,`.
    pub fn decimal(self, mark: char) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// The order of the parts of a date that is written in digits.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Whether the first row holds names.
    pub fn header(self, present: bool) -> Self {
        Self { header: Some(present), ..self }
    }

    /// The number of lines to pass over at the top of a text table or worksheet.
    pub fn skip(self, lines: usize) -> Self {
        Self { skip: lines, ..self }
    }

    /// The worksheet of a workbook, by name or by number from 1.
    pub fn sheet(self, sheet: impl ToString) -> Self {
        Self { sheet: Some(sheet.to_string()), ..self }
    }

    /// Calls `callback` as rows are read.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    /// Reads one series. [`Dataset::notes`] tells of dropped rows and likely fill values.
    ///
    /// # Errors
    /// If the file cannot be read, is ambiguous, lacks a column, or has other text among its numbers.
    pub fn dataset(&self, path: impl AsRef<Path>) -> Result<Dataset> {
        self.check_single()?;
        Ok(self.series(path)?.remove(0).1)
    }

    fn check_single(&self) -> Result<()> {
        ensure!(
            self.y.len() <= 1 && self.by.is_none(),
            Setting,
            "several y columns, or a column to group by, make several series; read them with Reader::series"
        );
        Ok(())
    }

    /// Reads a named series for each y column and each value of the [`by`](Self::by) column, in order
    /// of appearance. A missing y drops the row from its own series only.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset).
    pub fn series(&self, path: impl AsRef<Path>) -> Result<Vec<(String, Dataset)>> {
        let sheet = Sheet::open(path.as_ref(), self, &[])?;
        let selection = Selection::for_fit(&sheet, self)?;
        let (label, d, width) = (sheet.label.clone(), selection.dimension, selection.columns.len());
        let (mut groups, mut slots) = (Vec::<(String, Vec<f64>)>::new(), std::collections::HashMap::new());
        let mut held = 0;
        let notes = sheet.scan(&selection, self, &mut |block: Block| {
            held += block.values.len();
            check_held(&label, held)?;
            for (i, row) in block.values.chunks(width).enumerate() {
                let name = block.labels.get(i).map_or("", String::as_str);
                if groups.last().is_none_or(|group| group.0 != name) && !slots.contains_key(name) {
                    slots.insert(name.to_owned(), groups.len());
                    groups.push((name.to_owned(), Vec::new()));
                }
                let slot = if groups.len() == 1 { 0 } else { slots[name] };
                groups[slot].1.extend_from_slice(row);
            }
            Ok(())
        })?;
        ensure!(
            !groups.is_empty(),
            Data,
            "{label}: no row has a value in every chosen column; check the columns (-x, -y) and --missing"
        );

        let mut series = Vec::new();
        for (group, values) in groups {
            let table = Array2::from_shape_vec((values.len() / width, width), values).expect("whole rows");
            for j in d..d + selection.series {
                let (y, rows): (_, Vec<usize>) =
                    (&selection.described[j], (0..table.nrows()).filter(|&i| !table[[i, j]].is_nan()).collect());
                let name = match (self.by.is_some(), selection.series) {
                    (false, _) => y.name().to_owned(),
                    (true, 1) => group.clone(),
                    (true, _) => format!("{group} {}", y.name()),
                };
                ensure!(!rows.is_empty(), Data, "{label}: series '{name}' has no values; leave it out");
                let column = |j: usize| table.column(j).select(Axis(0), &rows);
                let data = Dataset::new(table.slice(s![.., ..d]).select(Axis(0), &rows), column(j))?;
                let data = data.with_names(selection.described[..d].to_vec(), y.clone())?.with_notes(notes.clone());
                series.push((
                    name,
                    match selection.weighting {
                        Weighting::Equal => data,
                        Weighting::Relative => data.with_weights(column(width - 1))?,
                        Weighting::Known => data.with_sigma(column(width - 1))?,
                    },
                ));
            }
        }
        Ok(series)
    }

    /// Reads the [`x`](Self::x) columns, or every column of numbers or dates if none are named.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset).
    pub fn table(&self, path: impl AsRef<Path>) -> Result<Table> {
        let sheet = Sheet::open(path.as_ref(), self, &[])?;
        let (selection, label, mut values) = (Selection::for_table(&sheet, self)?, sheet.label.clone(), Vec::new());
        sheet.scan(&selection, self, &mut |block| {
            values.extend(block.values);
            check_held(&label, values.len())
        })?;
        Ok(selection.table(values))
    }

    /// Streams the points at which to predict: the x columns of `layout`, found by name or else by
    /// position, then the [`sigma`](Self::sigma) column if one is set. Returns the reader's notes.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset), or whatever `visit` returns.
    pub fn points(
        &self,
        path: impl AsRef<Path>,
        layout: &Layout,
        mut visit: impl FnMut(Table) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut sheet = Sheet::open(path.as_ref(), self, &layout.x)?;
        let selection = Selection::for_points(&mut sheet, self, &layout.x)?;
        let (label, mut rows) = (sheet.label.clone(), 0);
        let notes = sheet.scan(&selection, self, &mut |block| {
            rows += block.values.len();
            if block.values.is_empty() { Ok(()) } else { visit(selection.table(block.values)) }
        })?;
        ensure!(rows > 0, Data, "{label}: no row has a value in every x column; check the file");
        Ok(notes)
    }

    /// Opens files with the same columns as one series that need not fit in memory. Arrays are read
    /// in place; text is parsed once, into a temporary file when it is large.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset), or if the files' columns differ.
    pub fn files<P: AsRef<Path>>(&self, paths: impl IntoIterator<Item = P>) -> Result<Files> {
        self.check_single()?;
        Files::open(self, paths)
    }
}

fn check_held(label: &str, values: usize) -> Result<()> {
    ensure!(
        values <= MAX_HELD_VALUES,
        Limit,
        "{label}: over {MAX_HELD_VALUES} values are too many to hold; fit one series at a time, which streams"
    );
    Ok(())
}
