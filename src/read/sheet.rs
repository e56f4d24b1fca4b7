//! An open table of any format: its columns, and its rows block by block.

use super::array::Array;
use super::heading::Heading;
use super::input::Input;
use super::reader::Reader;
use super::select::Selection;
use super::table::Block;
use super::tally::Tally;
use super::text::{Text, decoded};
use super::{grid, npy};
use crate::{Column, Error, Result};
use std::path::Path;

pub(super) enum Body {
    Text(Box<Text>),
    Array(Array),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Parquet),
}

pub(super) struct Sheet {
    pub heading: Heading,
    pub body: Body,
}

impl Sheet {
    /// Opens a file by its content, whatever its name. `expected` columns help to find the header.
    pub fn open(path: &Path, reader: &Reader, expected: &[Column]) -> Result<Self> {
        let input = Input::open(path)?;
        if grid::recognises(&input) {
            let (heading, array) = grid::open(input)?.table(reader, expected)?;
            return Ok(Self { heading, body: Body::Array(array) });
        }
        let label = input.label.clone();
        Ok(match &input.start[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
                let (heading, array) = npy::open(input.stream, input.in_place.as_deref(), label)?;
                Self { heading, body: Body::Array(array) }
            }
            #[cfg(feature = "parquet")]
            [b'P', b'A', b'R', b'1', 0..b'\t' | 0x0e..b' ', ..] => {
                let (heading, file) = super::parquet::open(input)?;
                Self { heading, body: Body::Parquet(file) }
            }
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', 0..b'\t' | 0x0e..b' ', ..] => {
                return Err(super::input::needs_feature(&label, "Parquet", "parquet"));
            }
            #[cfg(feature = "files")]
            [b'P', b'K', 3, 4, ..] => Self::of_text(super::xlsx::open(input.stream, reader, expected, label)?),
            #[cfg(not(feature = "files"))]
            [b'P', b'K', 3, 4, ..] => return Err(super::input::needs_feature(&label, "a workbook", "files")),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(Error::Data(format!(
                    "{label}: this is an old .xls or an encrypted workbook; save it as .xlsx or CSV"
                )));
            }
            _ => Self::of_text(Text::open(decoded(&input.start, input.stream, &label)?, reader, expected, label)?),
        })
    }

    /// The same with the chosen columns unpacked, if its format keeps each column apart.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables, reason = "only Parquet does"))]
    pub fn loaded(self, selection: &Selection) -> Result<Self> {
        #[cfg(feature = "parquet")]
        if let Body::Parquet(file) = &self.body {
            return Ok(Self { body: Body::Array(file.columns(&self.heading, selection)?), heading: self.heading });
        }
        Ok(self)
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
        let Self { heading: Heading { label, notes, .. }, body } = self.loaded(selection)?;
        let mut tally = Tally::new(selection);
        let mut counted = |block: Block, seen: &Tally| {
            tally.add(seen);
            reader.observer.tell("reading", tally.rows, 0);
            visit(block)
        };
        match body {
            #[cfg(feature = "parquet")]
            Body::Parquet(_) => unreachable!("its columns were just unpacked"),
            Body::Text(text) => text.scan(selection, reader, &mut counted)?,
            Body::Array(array) => {
                array.scan(0..array.rows(), selection, &reader.missing, &label, &mut |values, tags, seen| {
                    counted(Block { values: values.to_vec(), tags }, seen)
                })?
            }
        }
        let notes = notes.into_iter().chain(selection.notes.clone()).chain(tally.notes(selection));
        Ok(notes.map(|note| format!("{label}: {note}")).collect())
    }
}
