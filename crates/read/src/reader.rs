//! The settings for reading a file.

use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dataset::{Layout, Weighting};
use hiernet_data::dates::DateOrder;
use hiernet_data::error::{Result, ensure};
use hiernet_data::progress::{Observer, Progress};
use hiernet_data::zones::Zone;

/// Reads text tables, NumPy arrays, workbooks, Parquet, NetCDF, HDF5, MATLAB files, GeoTIFF and ESRI grids, gzipped
/// or not; `-` is standard input. The columns of a grid are its variables.
///
/// The format is detected. Where a file is ambiguous, the error names the line and the setting
/// that settles it. A column is a name, in any case, or a number from 1. By default y is the last
/// column of numbers and x the other columns of numbers or dates, bar uncertainties and flags.
///
/// ```no_run
/// # use hiernet_read::Reader;
/// let data = Reader::new().x(["date"]).y(["mass"]).missing("-9999").dataset("ice.csv")?;
/// # Ok::<(), hiernet_data::error::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    pub(crate) x: Vec<String>,
    pub(crate) y: Vec<String>,
    pub(crate) noise: Option<(String, Weighting)>,
    pub(crate) by: Option<String>,
    pub(crate) offsets: Option<String>,
    pub(crate) groups: Option<String>,
    pub(crate) covariates: Vec<String>,
    pub(crate) missing: Vec<String>,
    pub(crate) delimiter: Option<char>,
    pub(crate) decimal: Option<char>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) header: Option<bool>,
    pub(crate) skip: usize,
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only workbooks have sheets"))]
    pub(crate) sheet: Option<String>,
    pub(crate) table: Option<usize>,
    pub(crate) sphere: bool,
    pub(crate) keeps_local_times: bool,
    /// Whether the x columns alone are read.
    pub(crate) wants_no_y: bool,
    pub(crate) observer: Observer,
}

fn strings<S: ToString>(columns: impl IntoIterator<Item = S>) -> Vec<String> {
    columns.into_iter().map(|column| column.to_string()).collect()
}

impl Reader {
    /// A reader that detects everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The x columns. Several joined by `+`, as in `year+month+day`, make one date.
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

    /// The column that names each row's pass, track or instrument; see [`Dataset::with_offsets`](hiernet_data::dataset::Dataset::with_offsets).
    pub fn offsets(self, column: impl ToString) -> Self {
        Self { offsets: Some(column.to_string()), ..self }
    }

    /// The column that names each row's subject, station or batch; see [`Dataset::with_groups`](hiernet_data::dataset::Dataset::with_groups).
    /// A column of text among the [`x`](Self::x) columns is taken as this.
    pub fn groups(self, column: impl ToString) -> Self {
        Self { groups: Some(column.to_string()), ..self }
    }

    /// The columns that enter as straight lines; see [`Dataset::with_covariate`](hiernet_data::dataset::Dataset::with_covariate).
    pub fn covariates<S: ToString>(self, columns: impl IntoIterator<Item = S>) -> Self {
        Self { covariates: strings(columns), ..self }
    }

    pub(crate) fn label_columns(&self) -> Vec<String> {
        self.by.iter().chain(&self.offsets).chain(&self.groups).cloned().collect()
    }

    /// Adds a number or word that stands for a missing value. `COLUMN=NUMBER` holds in that column alone.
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

    /// Which table or page to read of a file that has several, from 1. With 0, no comment or blank line ends one.
    /// (`table` is the method that reads one.)
    pub fn table_number(self, number: usize) -> Self {
        Self { table: Some(number), ..self }
    }

    /// Refuses to look for a later table in a file that has only one.
    pub(crate) fn check_first_table(&self, label: &str) -> Result<()> {
        ensure!(
            self.table.is_none_or(|number| number <= 1),
            Data,
            "{label}: a file of this kind holds one table; drop --table"
        );
        Ok(())
    }

    /// For a fit on the sphere: a grid's default x are then its longitudes and latitudes, even if it is projected.
    pub fn sphere(self, sphere: bool) -> Self {
        Self { sphere, ..self }
    }

    /// For rows that go with a model. One whose column is still named for a zone holds its times in that zone.
    #[doc(hidden)]
    pub fn in_zone_of(self, layout: &Layout) -> Self {
        let is_local = |column: &Column| column.kind() == ColumnKind::Date && Zone::within(column.name()).is_some();
        Self { keeps_local_times: layout.x.iter().any(is_local), ..self }
    }

    /// Calls `callback` as rows are read.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }
}
