//! Which columns play which part.

use super::heading::{Content, Field, Heading, same_name};
use super::reader::Reader;
use super::table::Table;
use crate::data::grid::column_of;
use crate::error::ensure;
use crate::{Column, ColumnKind, Error, Layout, Result, Weighting};
use ndarray::Array2;

/// Positions in the file: the x columns, then the y columns, then any column of sigmas or weights.
#[derive(Clone, Debug)]
pub(super) struct Selection {
    pub columns: Vec<usize>,
    pub described: Vec<Column>,
    pub dimension: usize,
    pub series: usize,
    pub weighting: Weighting,
    /// The columns that are read as text: any to group by, and then any for offsets.
    pub labels: Vec<usize>,
    pub notes: Vec<String>,
}

impl Heading {
    fn names(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let names: Vec<String> = columns.into_iter().map(|j| format!("'{}'", self.fields[j].name)).collect();
        if names.len() > 12 {
            format!("{} and {} more", names[..12].join(", "), names.len() - 12)
        } else {
            names.join(", ")
        }
    }

    fn named(&self, name: &str) -> Result<Option<usize>> {
        let matching = |test: &dyn Fn(&str) -> bool| {
            (0..self.fields.len()).filter(|&j| test(&self.fields[j].name)).collect::<Vec<_>>()
        };
        let exact = matching(&|field| field == name);
        let found = if exact.is_empty() { matching(&|field| same_name(field, name)) } else { exact };
        // A variable in a group of an HDF5 file is known by the end of its path too.
        let ends_so = |field: &str| {
            field.contains('/') && format!("/{field}").ends_with(&format!("/{}", name.trim_start_matches('/')))
        };
        let found = if found.is_empty() && self.has_paths { matching(&ends_so) } else { found };
        ensure!(
            found.len() < 2,
            Data,
            "{}: columns {} and {} are both named '{name}'; give a column number instead",
            self.label,
            found[0] + 1,
            found[1] + 1
        );
        Ok(found.first().copied())
    }

    fn find(&self, column: &str) -> Result<usize> {
        let numbered =
            column.trim().parse::<usize>().ok().filter(|j| (1..=self.fields.len()).contains(j)).map(|j| j - 1);
        self.named(column)?.or(numbered).ok_or_else(|| {
            let count = self.fields.len();
            Error::Data(format!(
                "{}: there is no column '{column}'; give one of {} or a number from 1 to {count}",
                self.label,
                self.names(0..count)
            ))
        })
    }

    fn find_all(&self, columns: &[String]) -> Result<Vec<usize>> {
        columns.iter().map(|column| self.find(column)).collect()
    }

    fn holding<'a>(
        &'a self,
        contents: &'a [Content],
        taken: &'a [usize],
    ) -> impl DoubleEndedIterator<Item = usize> + 'a {
        (0..self.fields.len()).filter(|j| contents.contains(&self.fields[*j].content) && !taken.contains(j))
    }

    fn select(&self, x: Vec<usize>, y: Vec<usize>, reader: &Reader) -> Result<Selection> {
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
        let kind = |position: usize, j: usize| {
            if position < dimension && self.fields[j].content == Content::Dates {
                ColumnKind::Date
            } else {
                ColumnKind::Number
            }
        };
        let described = columns
            .iter()
            .enumerate()
            .map(|(position, &j)| column_of(&self.fields[j].name, kind(position, j), &self.fields[j].attributes))
            .collect();
        let weighting = reader.noise.as_ref().map_or(Weighting::Equal, |noise| noise.1);
        Ok(Selection { columns, described, dimension, series, weighting, labels, notes: Vec::new() })
    }
}

const VALUES: [Content; 2] = [Content::Numbers, Content::Dates];

impl Selection {
    pub fn for_fit(heading: &Heading, reader: &Reader) -> Result<Self> {
        let (mut x, mut y) = (heading.find_all(&reader.x)?, heading.find_all(&reader.y)?);
        let others: Vec<String> =
            reader.noise.iter().map(|noise| noise.0.clone()).chain(reader.label_columns()).collect();
        let mut taken = [x.clone(), y.clone(), heading.find_all(&others)?].concat();
        if y.is_empty() {
            y.extend(heading.holding(&[Content::Numbers], &taken).next_back());
            taken.extend(&y);
        }
        if x.is_empty() {
            x.extend(heading.holding(&VALUES, &taken));
            taken.extend(&x);
        }
        ensure!(
            !x.is_empty() || !y.is_empty(),
            Data,
            "{}: no rows of numbers were found; check that there are data below the header, then --delimiter and --decimal",
            heading.label
        );
        ensure!(
            !x.is_empty() && !y.is_empty(),
            Data,
            "{}: a fit needs an x and a y column of numbers, but among {} there are too few; name them with -x and -y, or check --delimiter and --decimal",
            heading.label,
            heading.names(0..heading.fields.len())
        );
        let mut selection = heading.select(x, y, reader)?;
        selection.layout().check()?;
        let named =
            |&j: &usize| heading.fields[j].content != Content::Nothing || heading.fields[j].name != Field::unnamed(j);
        let ignored: Vec<usize> =
            heading.holding(&[Content::Words, Content::Nothing, Content::Index], &taken).filter(named).collect();
        if !ignored.is_empty() && (reader.x.is_empty() || reader.y.is_empty()) {
            selection.notes.push(format!("left out {} (text, an index or no values)", heading.names(ignored)));
        }
        Ok(selection)
    }

    pub fn for_table(heading: &Heading, reader: &Reader) -> Result<Self> {
        let x =
            if reader.x.is_empty() { heading.holding(&VALUES, &[]).collect() } else { heading.find_all(&reader.x)? };
        ensure!(!x.is_empty(), Data, "{}: no column holds numbers; check --delimiter and --decimal", heading.label);
        heading.select(x, Vec::new(), reader)
    }

    pub fn for_points(heading: &mut Heading, reader: &Reader, wanted: &[Column]) -> Result<Self> {
        let by_name = wanted.iter().map(|column| heading.named(column.name())).collect::<Result<Vec<_>>>();
        let x = if !reader.x.is_empty() {
            heading.find_all(&reader.x)?
        } else if let Some(all) = by_name.as_ref().ok().and_then(|found| found.iter().copied().collect()) {
            all
        } else {
            let x: Vec<usize> = heading.holding(&VALUES, &[]).take(wanted.len()).collect();
            let invented = |j: usize| heading.fields[j].name == Field::unnamed(j);
            let moved =
                by_name?.iter().zip(&x).any(|(named, &j)| named.is_some_and(|named| named != j && !invented(named)));
            ensure!(
                !moved,
                Data,
                "{}: only some of the model's x columns are there by name, and not in its order; rename them or give -x",
                heading.label
            );
            if x.len() == wanted.len() && !x.iter().all(|&j| invented(j)) {
                heading.notes.push(format!("took {} as the model's x, by position", heading.names(x.iter().copied())));
            }
            x
        };
        let names: Vec<&str> = wanted.iter().map(Column::name).collect();
        ensure!(
            x.len() == wanted.len(),
            Data,
            "{}: the model needs {} x column(s) ({}) but {} were found; add the rest",
            heading.label,
            wanted.len(),
            names.join(", "),
            x.len()
        );
        let selection = heading.select(x, Vec::new(), reader)?;
        for (found, wanted) in selection.described.iter().zip(wanted) {
            let spelling = if wanted.kind() == ColumnKind::Date { "dates, such as 2020-01-31" } else { "numbers" };
            ensure!(
                found.kind() == wanted.kind(),
                Data,
                "{}: column '{}' must hold {spelling}, as the model's '{}' did",
                heading.label,
                found.name(),
                wanted.name()
            );
        }
        Ok(selection)
    }

    pub fn layout(&self) -> Layout {
        Layout {
            x: self.described[..self.dimension].to_vec(),
            y: self.described[self.dimension].clone(),
            weighting: self.weighting,
        }
    }

    pub fn table(&self, values: Vec<f64>) -> Table {
        let shape = (values.len() / self.columns.len(), self.columns.len());
        Table { columns: self.described.clone(), values: Array2::from_shape_vec(shape, values).expect("whole rows") }
    }
}
