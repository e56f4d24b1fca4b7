//! An open table of any format: its columns, and its rows block by block.

use crate::array::Array;
use crate::heading::Heading;
use crate::input::Input;
use crate::reader::Reader;
use crate::selection::Selection;
use crate::table::Block;
use crate::tally::Tally;
use crate::text::{Text, decoded};
use crate::{grid, npy};
use hiernet_data::column::Column;
use hiernet_data::error::Result;
use std::path::Path;

pub(crate) enum Body {
    Text(Box<Text>),
    Array(Array),
    #[cfg(feature = "parquet")]
    Parquet(crate::parquet::Parquet),
}

pub(crate) struct Sheet {
    pub heading: Heading,
    pub body: Body,
}

pub(crate) struct Scanned {
    pub notes: Vec<String>,
    /// If no row was complete, the message that says why.
    pub emptiness: Option<String>,
}

impl Sheet {
    /// Opens a file by its content, whatever its name. `expected` columns help to find the header.
    pub fn open(path: &Path, reader: &Reader, expected: &[Column]) -> Result<Self> {
        let sheet = Self::of_input(Input::open(path)?, reader, expected)?;
        // Text counts its own tables, and a grid its pages.
        if !sheet.heading.has_paths && !matches!(sheet.body, Body::Text(_)) {
            reader.check_first_table(&sheet.heading.label)?;
        }
        Ok(sheet)
    }

    pub fn of_input(input: Input, reader: &Reader, expected: &[Column]) -> Result<Self> {
        if grid::recognises(&input) {
            return Ok(Self::of_array(grid::open(input, reader)?.table(reader, expected)?));
        }
        let (label, wants_y) = (input.label.clone(), expected.is_empty() && !reader.wants_no_y);
        Ok(match &input.start[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::of_array(npy::open(input, wants_y)?),
            #[cfg(feature = "parquet")]
            [b'P', b'A', b'R', b'1', 0..b'\t' | 0x0e..b' ', ..] => {
                let (heading, file) = crate::parquet::open(input)?;
                Self { heading, body: Body::Parquet(file) }
            }
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', 0..b'\t' | 0x0e..b' ', ..] => {
                return Err(crate::input::needs_feature(&label, "Parquet", "parquet"));
            }
            #[cfg(feature = "files")]
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                let bytes = { input }.bytes()?;
                match npy::archive::open(&bytes, reader, wants_y, &label)? {
                    Some(arrays) => Self::of_array(arrays),
                    None => Self::of_text(crate::workbook::open(bytes, reader, expected, label)?),
                }
            }
            #[cfg(not(feature = "files"))]
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(crate::input::needs_feature(&label, "a workbook or an .npz archive", "files"));
            }
            [b'L', b'A', b'S', b'F', ..] if input.start.contains(&0) => {
                let why = "this is a LAS point cloud, and no well log; write its points as CSV or Parquet, as `pdal translate` does";
                return Err(hiernet_data::error::Error::Data(format!("{label}: {why}")));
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

    fn of_array((heading, array): (Heading, Array)) -> Self {
        Self { heading, body: Body::Array(array) }
    }

    fn of_text((heading, text): (Heading, Text)) -> Self {
        Self { heading, body: Body::Text(Box::new(text)) }
    }

    /// Hands `visit` every complete row, and tells what it saw.
    pub fn scan(
        self,
        selection: &Selection,
        reader: &Reader,
        visit: &mut dyn FnMut(Block) -> Result<()>,
    ) -> Result<Scanned> {
        let Self { heading: Heading { label, notes, .. }, body } = self.loaded(selection)?;
        let mut tally = Tally::new(selection);
        let mut counted = |block: Block, seen: &Tally| {
            tally.add(seen);
            reader.observer.tell("reading", tally.rows, 0);
            visit(block)
        };
        let passed = match body {
            #[cfg(feature = "parquet")]
            Body::Parquet(_) => unreachable!("its columns were just unpacked"),
            Body::Text(text) => text.scan(selection, reader, &mut counted)?,
            Body::Array(array) => {
                let mut visit =
                    |values: &mut [f64], tags, seen: &Tally| counted(Block { values: values.to_vec(), tags }, seen);
                array.scan(0..array.rows(), selection, &label, &mut visit).map(|()| Vec::new())?
            }
        };
        let notes = notes.into_iter().chain(selection.notes.clone()).chain(tally.notes(selection)).chain(passed);
        let emptiness = tally.emptiness(selection).map(|why| format!("{label}: {why}"));
        Ok(Scanned { notes: notes.map(|note| format!("{label}: {note}")).collect(), emptiness })
    }
}
