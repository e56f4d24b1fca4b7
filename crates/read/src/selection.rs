//! The columns that were chosen, and how each is read.

use crate::date_parts::{Unit, days};
use crate::heading::{Content, Field, Heading};
use crate::numbers;
use crate::reader::Reader;
use crate::table::Table;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dataset::{Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::variable::column_of;
use hiernet_data::zones::Zone;
use ndarray::Array2;

/// A fill value from 0 up to this could be a true month, day, hour or minute, so the parts of a date keep it.
const TRUE_PARTS: f64 = 99.0;

/// What the text of a column is read as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Number,
    Date,
    Clock,
    Month,
}

/// A column of the file that is read.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub position: usize,
    pub name: String,
    pub reading: Reading,
    /// The numbers that stand for a missing value in it.
    pub fills: Vec<f64>,
    /// The seconds by which its times of day are ahead of UTC, where they do not say.
    pub ahead: i32,
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// The x columns, then the y columns, then any column of sigmas or weights.
    pub described: Vec<Column>,
    /// What is read for them: one source for each, or for a date that is built one for each of its `units`.
    pub sources: Vec<Source>,
    units: Vec<Vec<Unit>>,
    pub dimension: usize,
    pub series: usize,
    pub weighting: Weighting,
    /// The columns that are read as text: any that parts the series, then any for offsets, then any of groups.
    pub labels: Vec<usize>,
    pub has_groups: bool,
    pub notes: Vec<String>,
}

fn zone_note(column: &str, Zone { spelling, offset }: &Zone) -> String {
    match offset {
        Some(_) => format!("the times of '{column}' were converted from {spelling} to UTC"),
        None => format!(
            "warning: the zone {spelling} of '{column}' has no one offset, so its times are kept as they are written; to get UTC, put such as UTC-6 in its place"
        ),
    }
}

impl Heading {
    /// `ahead` is the offset of the zone in which its times of day are told.
    fn source(&self, position: usize, is_x: bool, unit: Option<Unit>, ahead: i32, reader: &Reader) -> Source {
        let Field { name, content, fills: declared, .. } = &self.fields[position];
        let reading = match content {
            Content::Dates if is_x => Reading::Date,
            Content::Clocks if is_x => Reading::Clock,
            Content::Words if unit == Some(Unit::Month) => Reading::Month,
            _ => Reading::Number,
        };
        let number = |text: &str| numbers::parse(text, '.').or(numbers::parse(text, ','));
        let fill = |text: &String| match text.rsplit_once('=') {
            Some((column, value)) => number(value).filter(|_| self.find(column).is_ok_and(|found| found == position)),
            None => number(text).filter(|fill| unit.is_none() || !(0.0..TRUE_PARTS).contains(fill)),
        };
        let fills = reader.missing.iter().filter_map(fill).chain(declared.iter().copied());
        let ahead = if unit.is_none_or(Unit::starts_time_of_day) { ahead } else { 0 };
        Source {
            position,
            name: name.clone(),
            reading,
            fills: fills.filter(|_| reading == Reading::Number).collect(),
            ahead,
        }
    }

    /// Refuses a column of text that has no number in it.
    fn check_not_categories(&self, position: usize) -> Result<()> {
        let Field { name, content, sample, .. } = &self.fields[position];
        ensure!(
            *content != Content::Words || !sample.is_empty(),
            Data,
            "{}: column '{name}' holds text, such as categories, and no numbers; choose another (-x, -y), and name this one with --by for a fit to each, or with --offsets or --groups for one fit",
            self.label
        );
        Ok(())
    }

    pub fn select(&self, x: Vec<usize>, y: Vec<usize>, reader: &Reader) -> Result<Selection> {
        let (dimension, series) = (x.len(), y.len());
        let noise = reader.noise.as_ref().map(|(column, _)| self.find(column)).transpose()?;
        let columns: Vec<usize> = x.into_iter().chain(y).chain(noise).collect();
        let labels = self.find_all(&reader.label_columns())?;
        let mut seen = std::collections::HashSet::new();
        if let Some(&twice) = columns.iter().chain(&labels).find(|&&j| !seen.insert(j)) {
            return Err(Error::Setting(format!(
                "column {} is chosen twice; give each column one part",
                self.names([twice])
            )));
        }
        for (column, _) in
            reader.missing.iter().filter_map(|fill| fill.rsplit_once('=')).filter(|fill| numbers::is_number(fill.1))
        {
            self.find(column)?;
        }
        let (mut described, mut sources, mut units) = (Vec::new(), Vec::new(), Vec::new());
        let censored = reader.missing.iter().filter(|word| numbers::is_censored(word));
        let mut notes: Vec<String> = censored
            .map(|word| format!("warning: if '{word}' marks a detection limit, dropping its rows biases the fit"))
            .collect();
        for (i, j) in columns.into_iter().enumerate() {
            self.check_not_categories(j)?;
            let (field, is_x) = (&self.fields[j], i < dimension);
            let is_date = is_x && matches!(field.content, Content::Dates | Content::Clocks);
            let zone = field.zone.as_ref().filter(|_| is_date && field.is_timed && !reader.keeps_local_times);
            notes.extend(zone.map(|zone| zone_note(&field.name, zone)));
            let (name, ahead) =
                zone.map_or((field.name.clone(), 0), |zone| (field.name_in_utc(), zone.offset.unwrap_or(0)));
            let column =
                column_of(&name, if is_date { ColumnKind::Date } else { ColumnKind::Number }, &field.attributes);
            described.push(field.grid_mapping.clone().into_iter().fold(column, Column::with_grid_mapping));
            sources.extend(field.recipe.is_empty().then(|| self.source(j, is_x, None, ahead, reader)));
            sources.extend(field.recipe.iter().map(|&(part, unit)| self.source(part, true, Some(unit), ahead, reader)));
            units.push(field.recipe.iter().map(|part| part.1).collect());
        }
        let weighting = reader.noise.as_ref().map_or(Weighting::Equal, |noise| noise.1);
        Ok(Selection {
            described,
            sources,
            units,
            dimension,
            series,
            weighting,
            labels,
            has_groups: reader.groups.is_some(),
            notes,
        })
    }
}

impl Selection {
    /// The same for a table that holds just its columns, read already.
    pub fn parsed(self) -> Self {
        let source = |(position, column): (usize, &Column)| Source {
            position,
            name: column.name().into(),
            reading: Reading::Number,
            fills: Vec::new(),
            ahead: 0,
        };
        Self { sources: self.described.iter().enumerate().map(source).collect(), ..self }
    }

    pub fn builds_dates(&self) -> bool {
        self.sources.len() > self.described.len()
    }

    /// Turns the value of each source into that of each column, at the front of the row.
    pub fn build_dates(&self, row: &mut [f64]) -> std::result::Result<(), String> {
        let mut from = 0;
        for (j, units) in self.units.iter().enumerate() {
            let parts = &row[from..from + units.len().max(1)];
            let counted = self.sources[from..][..parts.len()].iter().filter(|source| source.reading == Reading::Number);
            let ahead = f64::from(counted.map(|source| source.ahead).sum::<i32>()) / 86_400.0;
            from += parts.len();
            let refusal = || {
                format!(
                    "{parts:?} in '{}' is not a date; correct it, or name the parts in their order, as in -x year+month+day",
                    self.described[j].name()
                )
            };
            row[j] = if units.is_empty() { parts[0] } else { days(units, parts).ok_or_else(refusal)? - ahead };
        }
        Ok(())
    }

    pub fn layout(&self) -> Layout {
        Layout::of(self.described[..self.dimension].to_vec(), self.described[self.dimension].clone(), self.weighting)
    }

    pub fn table(&self, values: Vec<f64>) -> Table {
        let shape = (values.len() / self.described.len(), self.described.len());
        Table { columns: self.described.clone(), values: Array2::from_shape_vec(shape, values).expect("whole rows") }
    }
}
