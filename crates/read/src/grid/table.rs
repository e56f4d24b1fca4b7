//! Variables as a table, with a row for each cell.

use super::coordinates::Frame;
use super::store::{Entry, Kind, Store};
use super::time;
use crate::array::{Array, EXACT_INTEGERS, Spread};
use crate::heading::{Content, Field, Heading, is_path_of};
use crate::reader::Reader;
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result};

impl Store {
    /// Some `values` of a variable, over the cells of `whole`.
    fn laid_out(&self, values: Vec<f64>, entry: &Entry, whole: &Entry) -> Result<Spread> {
        Ok(match self.through_links(&values, entry, whole)? {
            Some(values) => Spread::plain(values),
            None => Spread::over(values, &self.axes_in(entry, whole)?, &whole.shape()),
        })
    }

    /// The values of a variable over the cells of `whole`.
    pub(super) fn spread(&self, entry: &Entry, whole: &Entry) -> Result<Spread> {
        self.laid_out(self.values(entry)?, entry, whole)
    }

    /// The same for labels, which may be text, or integers with more digits than a double holds.
    fn labels(&self, entry: &Entry, whole: &Entry) -> Result<Spread> {
        let numbers = if entry.kind == Kind::Text { Vec::new() } else { self.values(entry)? };
        let is_spelled = entry.kind == Kind::Text || numbers.iter().any(|number| number.abs() >= EXACT_INTEGERS);
        let Some(mut words) = is_spelled.then(|| self.words(entry)).transpose()?.flatten() else {
            return self.laid_out(numbers, entry, whole);
        };
        words.iter_mut().for_each(|word| *word = word.trim_matches(['\0', ' ']).to_owned());
        let is_missing = |i: usize| words[i].is_empty() || numbers.get(i).is_some_and(|number| number.is_nan());
        let codes = (0..words.len()).map(|i| if is_missing(i) { f64::NAN } else { i as f64 }).collect();
        Ok(Spread { words, ..self.laid_out(codes, entry, whole)? })
    }

    /// The coordinates of `y` that the reader wants, if it names none.
    fn default_x(&self, y: &Entry, reader: &Reader) -> Result<Vec<Entry>> {
        let mut x = self.coordinates(y, if reader.sphere { Frame::Sphere } else { Frame::Map });
        // The place of a station is the same all along its own series.
        if let Some(by) =
            self.named(reader.by.as_slice(), Some(y))?.pop().filter(|by| self.linked_axes(by, y).is_some())
        {
            x.retain(|entry| entry.dimensions != by.dimensions);
        }
        if !reader.sphere || !reader.x.is_empty() {
            return Ok(x);
        }
        let only_counts = |entry: &&Entry| {
            entry.kind == Kind::Positions || (entry.column().towards().is_none() && self.only_counts(entry))
        };
        match x.iter().take(2).find(only_counts) {
            Some(entry) => Err(Error::Data(format!(
                "{}: the sphere needs a longitude and a latitude, but '{}' only counts cells; name the variables with -x",
                self.label, entry.path
            ))),
            None => Ok(x),
        }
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
                if self.varies_along(entry, &whole).is_none() {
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
            x = [self.default_x(&whole, reader)?, x].concat();
        }
        let mut entries: Vec<Entry> = Vec::new();
        for entry in x.into_iter().chain(y).chain(others) {
            match entries.iter_mut().find(|earlier| earlier.path == entry.path) {
                Some(earlier) if earlier.kind == Kind::Positions => *earlier = entry,
                Some(_) => {}
                None => entries.push(entry),
            }
        }
        Ok((entries, whole))
    }

    /// The variables that the reader names, or the only one with its coordinates. `expected` are those of a model.
    pub(crate) fn table(mut self, reader: &Reader, expected: &[Column]) -> Result<(Heading, Array)> {
        // Beside x columns that are given by their numbers, a number is a column's and not a band's.
        if reader.x.iter().any(|name| name.trim().parse::<usize>().is_ok()) {
            self.entries.iter_mut().for_each(|entry| entry.aliases.retain(|alias| alias.parse::<usize>().is_err()));
        }
        let (mut entries, whole) = self.chosen(reader, expected)?;
        if let Some(unread) = entries.iter().find(|entry| matches!(entry.kind, Kind::Other(_))) {
            self.values(unread)?;
        }
        let (rows, system, labels) = (self.size(&whole)?, self.system(&mut entries, &whole), reader.label_columns());
        let (mut fields, mut columns, mut notes) = (Vec::new(), Vec::new(), self.notes.clone());
        for entry in entries {
            let is_label = entry.kind == Kind::Text || labels.iter().any(|name| is_path_of(&entry.path, name));
            let mut column = if is_label { self.labels(&entry, &whole) } else { self.spread(&entry, &whole) }?;
            let is_y = entry.path == whole.path && !reader.wants_no_y && expected.is_empty();
            let is_dates = !is_y && column.words.is_empty() && time::decode(&entry, &mut column.values, &mut notes);
            if entry.kind == Kind::Positions && reader.x.is_empty() && !is_label {
                notes.push(format!("warning: dimension '{}' has no coordinates, so its positions from 0 are an x column; -x names others", entry.path));
            }
            let content = match entry.kind {
                Kind::Text => Content::Words,
                _ if is_dates => Content::Dates,
                _ => Content::Numbers,
            };
            fields.push(Field {
                attributes: entry.attributes,
                aliases: entry.aliases,
                ..Field::new(entry.path, content)
            });
            columns.push(column);
        }
        if let Some((east, mapping)) = system {
            fields[east].grid_mapping = Some(mapping);
        }
        Ok((Heading { has_paths: true, ..Heading::new(self.label, fields, notes) }, Array::Columns { rows, columns }))
    }
}
