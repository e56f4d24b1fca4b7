//! Variables as a table, with a row for each cell.

use super::store::{Entry, Store};
use super::time;
use crate::array::{Array, Spread, checked_size};
use crate::heading::{Content, Field, Heading};
use crate::reader::Reader;
use hiernet_data::column::Column;
use hiernet_data::error::Result;

impl Store {
    /// The values of a variable over the cells of `whole`.
    pub(super) fn spread(&self, entry: &Entry, whole: &Entry) -> Result<Spread> {
        let shape = whole.shape();
        let axis = |axis: usize| (shape[axis + 1..].iter().product(), shape[axis]);
        let axes = self.axes_in(entry, whole)?.into_iter().map(axis).collect();
        Ok(Spread { values: self.values(entry)?, axes, words: Vec::new() })
    }

    /// The x variables, the others, and the cells over which they lie.
    fn chosen(&self, reader: &Reader, expected: &[Column]) -> Result<(Vec<Entry>, Entry)> {
        let others: Vec<String> = reader
            .noise
            .iter()
            .map(|noise| noise.0.clone())
            .chain(reader.label_columns())
            .chain(reader.covariates.clone())
            .collect();
        let mut y = self.named(&reader.y, None)?;
        let expected: Vec<String> = expected.iter().map(|column| column.name().to_owned()).collect();
        let points =
            if reader.x.is_empty() { self.named(&expected, None).ok() } else { self.named(&reader.x, None).ok() };
        if y.is_empty()
            && (reader.wants_no_y || !expected.is_empty())
            && let Some(x) = points.filter(|x| !x.is_empty())
        {
            // With no y, the cells are all those that the x variables span.
            let mut whole = x.iter().max_by_key(|entry| entry.dimensions.len()).unwrap_or(&x[0]).clone();
            for entry in x.iter().rev() {
                if self.axes_in(entry, &whole).is_err() {
                    let new: Vec<_> =
                        entry.dimensions.iter().filter(|one| !whole.dimensions.contains(one)).cloned().collect();
                    whole.dimensions.extend(new);
                }
            }
            return Ok(([x, self.named(&others, None)?].concat(), whole));
        } else if y.is_empty() {
            y.push(self.only_data(&[&reader.x[..], &others].concat())?);
        }
        let whole = y[0].clone();
        let (mut x, others) = (self.named(&reader.x, Some(&whole))?, self.named(&others, Some(&whole))?);
        if x.len() < reader.x.len().max(1) {
            x = [self.coordinates(&whole), x].concat();
        }
        let mut entries: Vec<Entry> = Vec::new();
        for entry in x.into_iter().chain(y).chain(others) {
            if entries.iter().all(|earlier| earlier.path != entry.path) {
                entries.push(entry);
            }
        }
        Ok((entries, whole))
    }

    /// The variables that the reader names, or the only one with its coordinates. `expected` are those of a model.
    pub(crate) fn table(self, reader: &Reader, expected: &[Column]) -> Result<(Heading, Array)> {
        let (entries, whole) = self.chosen(reader, expected)?;
        let rows = checked_size(&self.label, &format!("'{}'", whole.path), &whole.shape())?;
        let (mut fields, mut columns, mut notes) = (Vec::new(), Vec::new(), self.notes.clone());
        for entry in entries {
            let mut column = self.spread(&entry, &whole)?;
            let is_y = entry.path == whole.path && !reader.wants_no_y && expected.is_empty();
            let is_dates = !is_y && time::decode(&entry, &mut column.values, &mut notes);
            if !entry.is_numeric && reader.x.is_empty() {
                notes.push(format!("warning: dimension '{}' has no coordinates, so its positions from 0 are an x column; -x names others", entry.path));
            }
            let content = if is_dates { Content::Dates } else { Content::Numbers };
            fields.push(Field { attributes: entry.attributes, ..Field::new(entry.path, content) });
            columns.push(column);
        }
        Ok((Heading { has_paths: true, ..Heading::new(self.label, fields, notes) }, Array::Columns { rows, columns }))
    }
}
