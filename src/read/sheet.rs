//! An open table of any format: its columns, and its rows block by block.

use super::array::Array;
use super::heading::Heading;
use super::input::{Stream, peek};
use super::npy;
use super::reader::Reader;
use super::select::Selection;
use super::table::Block;
use super::tally::Tally;
use super::text::{Text, decoded};
use crate::{Column, Error, Result};
use std::path::Path;

pub(super) enum Body {
    Text(Box<Text>),
    Array(Array),
}

pub(super) struct Sheet {
    pub heading: Heading,
    pub body: Body,
}

impl Sheet {
    /// Opens a file by its content, whatever its name. `expected` columns help to find the header.
    pub fn open(path: &Path, reader: &Reader, expected: &[Column]) -> Result<Self> {
        let piped = path == Path::new("-");
        let label = if piped { "standard input".to_owned() } else { path.display().to_string() };
        let stream: Stream = if piped {
            Box::new(std::io::stdin())
        } else {
            Box::new(std::fs::File::open(path).map_err(Error::io(path))?)
        };
        let (mut start, mut stream) = peek(stream, &label)?;
        let mut in_place = (!piped && path.is_file()).then_some(path);
        if start.starts_with(&[0x1f, 0x8b]) {
            (start, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)), &label)?;
            in_place = None;
        }
        let sheet = match &start[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
                let (heading, array) = npy::open(stream, in_place, label)?;
                Self { heading, body: Body::Array(array) }
            }
            #[cfg(feature = "files")]
            [b'P', b'K', 3, 4, ..] => Self::of_text(super::xlsx::open(stream, reader, expected, label)?),
            #[cfg(not(feature = "files"))]
            [b'P', b'K', 3, 4, ..] => {
                return Err(Error::Data(format!(
                    "{label}: workbooks need hiernet's `files` feature; turn it on or save the sheet as CSV"
                )));
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(Error::Data(format!(
                    "{label}: this is an old .xls or an encrypted workbook; save it as .xlsx or CSV"
                )));
            }
            _ => Self::of_text(Text::open(decoded(&start, stream, &label)?, reader, expected, label)?),
        };
        Ok(sheet)
    }

    fn of_text((heading, text): (Heading, Text)) -> Self {
        Self { heading, body: Body::Text(Box::new(text)) }
    }

    /// Hands `visit` every complete row, and returns the notes on the file.
    pub fn scan(
        self,
        selection: &Selection,
        reader: &Reader,
        visit: &mut dyn FnMut(Block) -> Result<()>,
    ) -> Result<Vec<String>> {
        let Heading { label, notes, .. } = self.heading;
        let mut tally = Tally::new(selection);
        let mut counted = |block: Block, seen: &Tally| {
            tally.add(seen);
            reader.observer.tell("reading", tally.rows, 0);
            visit(block)
        };
        match self.body {
            Body::Text(text) => text.scan(selection, reader, &mut counted)?,
            Body::Array(array) => {
                array.scan(0..array.rows, selection, &reader.missing, &label, &mut |values, tags, seen| {
                    counted(Block { values: values.to_vec(), tags }, seen)
                })?
            }
        }
        let notes = notes.into_iter().chain(selection.notes.clone()).chain(tally.notes(selection));
        Ok(notes.map(|note| format!("{label}: {note}")).collect())
    }
}
