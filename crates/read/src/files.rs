//! Files as a [`Source`] that a fit can pass over several times.

use crate::array::Array;
use crate::binary::Binary;
use crate::reader::Reader;
use crate::selection::Selection;
use crate::sheet::{Body, Sheet};
use crate::tally::Tally;
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};

use hiernet_data::origin::{Numbering, Origin};
use hiernet_data::source::{Chunk, Source, share_of};
use ndarray::{ArrayView2, s};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

#[derive(Debug)]
struct Part {
    label: String,
    array: Array,
    selection: Selection,
    /// For an array read in place, what each share of the last pass saw.
    tallies: Option<Mutex<BTreeMap<usize, Tally>>>,
    /// For a text table, the line of each row.
    lines: Option<Numbering>,
    /// For a text table without a complete row, the message that says why.
    emptiness: Option<String>,
}

impl Part {
    /// For an array read in place, all that the last pass saw.
    fn tally(&self) -> Option<Tally> {
        let mut total = Tally::new(&self.selection);
        self.tallies
            .as_ref()?
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .values()
            .for_each(|tally| total.add(tally));
        Some(total)
    }

    fn numbering(&self) -> Result<Numbering> {
        let Self { array, selection, label, lines: None, .. } = self else {
            return Ok(self.lines.clone().unwrap_or_default());
        };
        let mut rows = Numbering::default();
        array.scan(0..array.rows(), selection, label, &mut |_, tags, _| {
            rows.append(&tags.numbering);
            Ok(())
        })?;
        Ok(rows)
    }
}

/// One series spread over files of any size, from [`Reader::files`]. Pass it to `fit_source`.
#[derive(Debug)]
pub struct Files {
    layout: Layout,
    parts: Vec<Part>,
    /// Rows with groups are held whole, in place of any parts.
    grouped: Option<Dataset>,
    notes: Vec<String>,
}

impl Reader {
    /// Opens files with the same columns as one series that need not fit in memory. Arrays are read
    /// in place; text is parsed once, into a temporary file when it is large.
    ///
    /// # Errors
    /// As [`dataset`](Self::dataset), or if the files' columns differ.
    pub fn files<P: AsRef<Path>>(&self, paths: impl IntoIterator<Item = P>) -> Result<Files> {
        self.check_single()?;
        ensure!(self.offsets.is_none(), Setting, "offsets need the rows in memory; read them with Reader::dataset");
        Files::open(self, paths)
    }
}

impl Files {
    fn open<P: AsRef<Path>>(reader: &Reader, paths: impl IntoIterator<Item = P>) -> Result<Self> {
        let (mut layout, mut parts, mut notes, mut held) = (None, Vec::<Part>::new(), Vec::new(), 0);
        let paths: Vec<P> = paths.into_iter().collect();
        for path in &paths {
            let mut sheet = Sheet::open(path.as_ref(), reader, &[])?;
            let (selection, label) = (Selection::for_fit(&mut sheet.heading, reader)?, sheet.heading.label.clone());
            if selection.has_groups {
                ensure!(paths.len() == 1, Setting, "groups are fitted from one file; join the files into one");
                let data = reader.series_of(sheet, &selection)?.remove(0).1;
                return Ok(Self {
                    layout: data.layout().clone(),
                    parts,
                    notes: data.notes().into(),
                    grouped: Some(data),
                });
            }
            if let Some(why) = selection.layout().difference(layout.get_or_insert_with(|| selection.layout())) {
                return Err(Error::Data(format!("{label}: its columns are not those of {}{why}", parts[0].label)));
            }
            let sheet = sheet.loaded(&selection)?;
            parts.push(if let Body::Array(array) = sheet.body {
                notes.extend(sheet.heading.notes.iter().chain(&selection.notes).map(|note| format!("{label}: {note}")));
                Part { label, array, selection, tallies: Some(Mutex::default()), lines: None, emptiness: None }
            } else {
                let (mut array, mut lines) = (Binary::empty(selection.described.len()), Numbering::default());
                let scanned = sheet.scan(&selection, reader, &mut |block| {
                    lines.append(&block.tags.numbering);
                    array.append(&block.values, &mut held)
                })?;
                notes.extend(scanned.notes);
                let selection = selection.parsed();
                Part {
                    label,
                    array: Array::Binary(array),
                    selection,
                    tallies: None,
                    lines: Some(lines),
                    emptiness: scanned.emptiness,
                }
            });
        }
        let layout = layout.ok_or_else(|| Error::Setting("no file was given; name at least one".into()))?;
        Ok(Self { layout, parts, notes, grouped: None })
    }

    /// The same columns with no rows, for a member of a team that has no file of its own.
    pub fn emptied(self) -> Self {
        Self { parts: Vec::new(), grouped: None, notes: Vec::new(), ..self }
    }

    /// Dropped rows and likely fill values. For arrays they are known only after a fit.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        for (part, total) in self.parts.iter().filter_map(|part| Some((part, part.tally()?))) {
            notes.extend(total.notes(&part.selection).into_iter().map(|note| format!("{}: {note}", part.label)));
        }
        notes
    }
}

impl Source for Files {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn read(&self, share: usize, shares: usize, visit: &mut dyn FnMut(Chunk) -> Result<()>) -> Result<()> {
        if let Some(data) = &self.grouped {
            return data.read(share, shares, visit);
        }
        let (d, weighting) = (self.layout.x.len(), self.layout.weighting);
        for part in &self.parts {
            let (width, mut tally) = (part.selection.described.len(), Tally::new(&part.selection));
            let rows = share_of(part.array.rows(), share, shares);
            part.array.scan(rows, &part.selection, &part.label, &mut |values, _, seen| {
                tally.add(seen);
                if weighting == Weighting::Known {
                    values.chunks_mut(width).for_each(|row| row[d + 1] = row[d + 1].powi(-2));
                }
                let table = ArrayView2::from_shape((values.len() / width, width), &*values).expect("whole rows");
                let weights = (weighting != Weighting::Equal).then(|| table.column(d + 1));
                visit(Chunk { x: table.slice(s![.., ..d]), y: table.column(d), weights })
            })?;
            if let Some(tallies) = &part.tallies {
                let mut tallies = tallies.lock().unwrap_or_else(PoisonError::into_inner);
                tallies.retain(|&earlier, _| earlier < shares);
                tallies.insert(share, tally);
            }
        }
        Ok(())
    }

    fn emptiness(&self) -> Option<String> {
        let part = self.parts.first()?;
        part.emptiness
            .clone()
            .or_else(|| Some(format!("{}: {}", part.label, part.tally()?.emptiness(&part.selection)?)))
    }

    fn origins(&self, positions: &[usize]) -> Result<Vec<Origin>> {
        if let Some(data) = &self.grouped {
            return data.origins(positions);
        }
        let (mut origins, mut start) = (vec![Origin::default(); positions.len()], 0);
        for part in &self.parts {
            let (numbering, file) = (part.numbering()?, (self.parts.len() > 1).then_some(&part.label));
            for (origin, position) in origins.iter_mut().zip(positions) {
                if (start..start + numbering.len()).contains(position) {
                    *origin = numbering.origin(position - start);
                    origin.file = file.cloned();
                }
            }
            start += numbering.len();
        }
        Ok(origins)
    }
}
