//! Reading a file into memory.

use crate::reader::Reader;
use crate::selection::Selection;
use crate::sheet::{Scanned, Sheet};
use crate::table::{Block, Table, Tags};
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use ndarray::{Array2, Axis, s};
use std::path::Path;

/// The most values that are held in memory at once.
const MAX_HELD_VALUES: usize = 400_000_000;

impl Reader {
    /// Reads one series. [`Dataset::notes`] tells of dropped rows and likely fill values.
    ///
    /// # Errors
    /// If the file cannot be read, is ambiguous, lacks a column, or has other text among its numbers.
    pub fn dataset(&self, path: impl AsRef<Path>) -> Result<Dataset> {
        self.check_single()?;
        Ok(self.series(path)?.remove(0).1)
    }

    pub(crate) fn check_single(&self) -> Result<()> {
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
        let mut sheet = Sheet::open(path.as_ref(), self, &[])?;
        let selection = Selection::for_fit(&mut sheet.heading, self)?;
        self.series_of(sheet, &selection)
    }

    pub(crate) fn series_of(&self, sheet: Sheet, selection: &Selection) -> Result<Vec<(String, Dataset)>> {
        let (label, d, width) = (sheet.heading.label.clone(), selection.dimension, selection.described.len());
        let (mut groups, mut slots) = (Vec::<(String, Block)>::new(), std::collections::HashMap::new());
        let (mut held, labels) = (0, selection.labels.len());
        // The columns of offsets and of groups, whose text is kept for each row.
        let first = usize::from(self.by.is_some());
        let kept: Vec<String> =
            selection.labels[first..].iter().map(|&j| sheet.heading.fields[j].name.clone()).collect();
        let Scanned { notes, emptiness } = sheet.scan(selection, self, &mut |block: Block| {
            held += block.values.len();
            check_held(&label, held)?;
            for (i, row) in block.values.chunks(width).enumerate() {
                let own = &block.tags.labels[i * labels..][..labels];
                let name = self.by.as_ref().map_or("", |_| own[0].as_str());
                if groups.last().is_none_or(|group| group.0 != name) && !slots.contains_key(name) {
                    slots.insert(name.to_owned(), groups.len());
                    groups.push((name.to_owned(), Block::default()));
                }
                let slot = if groups.len() == 1 { 0 } else { slots[name] };
                let Block { values, tags } = &mut groups[slot].1;
                values.extend_from_slice(row);
                tags.labels.extend_from_slice(&own[first..]);
                tags.numbering.counts_lines = block.tags.numbering.counts_lines;
                tags.numbering.push(block.tags.numbering.number(i), 1);
            }
            Ok(())
        })?;
        if let Some(why) = emptiness {
            return Err(Error::Data(why));
        }

        let mut series = Vec::new();
        for (group, Block { values, tags: Tags { labels, numbering } }) in groups {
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
                let mut data = data.with_numbering(numbering.select(&rows));
                for (k, column) in kept.iter().enumerate() {
                    let names = rows.iter().map(|&row| &labels[row * kept.len() + k]);
                    let is_groups = selection.has_groups && k + 1 == kept.len();
                    data = if is_groups { data.with_groups(column, names) } else { data.with_offsets(column, names) }?;
                }
                series.push((
                    name,
                    match selection.weighting {
                        Weighting::Relative => data.with_weights(column(width - 1))?,
                        Weighting::Known => data.with_sigma(column(width - 1))?,
                        _ => data,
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
        let mut sheet = Sheet::open(path.as_ref(), &Self { wants_no_y: true, ..self.clone() }, &[])?;
        let (selection, label, mut values) =
            (Selection::for_table(&mut sheet.heading, self)?, sheet.heading.label.clone(), Vec::new());
        sheet.scan(&selection, self, &mut |block| {
            values.extend(block.values);
            check_held(&label, values.len())
        })?;
        Ok(selection.table(values))
    }

    /// Streams the points at which to predict: the x columns of `layout`, found by name or else by
    /// position, then the [`sigma`](Self::sigma) column if one is set. Covariates and groups are found by name alone,
    /// and the groups are left out if the file has none. Returns the reader's notes.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset), or whatever `visit` returns.
    pub fn points(
        &self,
        path: impl AsRef<Path>,
        layout: &Layout,
        mut visit: impl FnMut(Table) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut sheet = Sheet::open(path.as_ref(), self, &layout.x[..layout.covariates().end])?;
        let selection = Selection::for_points(&mut sheet.heading, self, layout)?;
        let label = sheet.heading.label.clone();
        let Scanned { notes, emptiness } = sheet.scan(&selection, self, &mut |block| {
            let table = selection.table(block.values);
            match layout.groups().filter(|_| selection.has_groups) {
                _ if table.values.is_empty() => Ok(()),
                None => visit(table),
                Some(at) => {
                    let names = block.tags.labels.chunks(selection.labels.len()).filter_map(<[String]>::last);
                    visit(
                        table
                            .with_groups(at, &layout.x[at], names)
                            .map_err(|error| Error::Data(format!("{label}: {error}")))?,
                    )
                }
            }
        })?;
        emptiness.map_or(Ok(notes), |why| Err(Error::Data(why)))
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
