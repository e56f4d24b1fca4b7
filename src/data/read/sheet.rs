//! An open table of any format: its columns, and its rows block by block.

use super::array::Array;
use super::select::Selection;
use super::tally::Tally;
use super::text::Text;
use super::{MAX_COLUMNS, Reader};
use crate::error::ensure;
use crate::{Column, Error, Result};
use std::io::{Cursor, Read};
use std::path::Path;

pub(super) type Stream = Box<dyn Read + Send>;

/// What a column appears to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Numbers,
    Dates,
    Words,
    Nothing,
    /// Row numbers from pandas or R.
    Index,
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub name: String,
    pub content: Content,
}

impl Field {
    /// The name of a column that has none.
    pub fn unnamed(position: usize) -> String {
        format!("column{}", position + 1)
    }
}

/// Complete rows of the chosen columns, and the group of each if there is a column to group by.
#[derive(Default)]
pub(super) struct Block {
    pub values: Vec<f64>,
    pub labels: Vec<String>,
}

pub(super) enum Body {
    Text(Box<Text>),
    Array(Array),
}

pub(super) struct Sheet {
    /// The file's name, for messages.
    pub label: String,
    pub fields: Vec<Field>,
    pub notes: Vec<String>,
    pub body: Body,
}

/// A failure to read or to decompress.
pub(super) fn unreadable(label: &str) -> impl Fn(std::io::Error) -> Error + '_ {
    use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    move |cause| match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            Error::Data(format!("{label}: the file is damaged or cut short ({cause}); save or fetch it again"))
        }
        _ => Error::Io { path: label.into(), cause },
    }
}

/// The first bytes of a stream, and the stream as it was.
fn peek(mut stream: Stream, label: &str) -> Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(512).read_to_end(&mut start).map_err(unreadable(label))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Other text is passed on as it is.
fn decoded(start: &[u8], stream: Stream, label: &str) -> Result<Stream> {
    let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match (start, zeros(0), zeros(1)) {
        ([0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..], ..) => {
            return Err(Error::Data(format!("{label}: the text is UTF-32; save it as UTF-8")));
        }
        ([0xff, 0xfe, ..] | [0xfe, 0xff, ..], ..) | (_, 0, 0) => None,
        (_, 0, odd) if 3 * odd > start.len() => Some(encoding_rs::UTF_16LE),
        (_, even, 0) if 3 * even > start.len() => Some(encoding_rs::UTF_16BE),
        _ => {
            return Err(Error::Data(format!(
                "{label}: this is a binary file of an unknown kind; save it as CSV, .npy or .xlsx"
            )));
        }
    };
    Ok(Box::new(
        encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(stream),
    ))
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
                let array = Array::from_npy(stream, in_place, &label)?;
                check_width(&label, array.columns)?;
                let fields =
                    (0..array.columns).map(|j| Field { name: Field::unnamed(j), content: Content::Numbers }).collect();
                Self { label, fields, notes: Vec::new(), body: Body::Array(array) }
            }
            #[cfg(feature = "files")]
            [b'P', b'K', 3, 4, ..] => {
                let (text, note) = super::xlsx::to_text(stream, reader, &label)?;
                let mut sheet =
                    Text::open(Box::new(Cursor::new(text)), &reader.clone().delimiter('\t'), expected, label)?;
                sheet.notes.extend(note);
                sheet
            }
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
            _ => Text::open(decoded(&start, stream, &label)?, reader, expected, label)?,
        };
        Ok(sheet)
    }

    /// Hands `visit` every complete row, and returns the notes on the file.
    pub fn scan(
        self,
        selection: &Selection,
        reader: &Reader,
        visit: &mut dyn FnMut(Block) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut tally = Tally::new(selection);
        let mut counted = |block: Block, seen: &Tally| {
            tally.add(seen);
            reader.observer.tell("reading", tally.rows, 0);
            visit(block)
        };
        match self.body {
            Body::Text(text) => text.scan(selection, reader, &mut counted)?,
            Body::Array(array) => {
                array.scan(0..array.rows, selection, &reader.missing, &self.label, &mut |values, labels, seen| {
                    counted(Block { values: values.to_vec(), labels }, seen)
                })?
            }
        }
        let notes = self.notes.into_iter().chain(selection.notes.clone()).chain(tally.notes(selection));
        Ok(notes.map(|note| format!("{}: {note}", self.label)).collect())
    }
}

pub(super) fn check_width(label: &str, columns: usize) -> Result<()> {
    ensure!(
        columns <= MAX_COLUMNS,
        Limit,
        "{label}: {columns} columns are past the limit of {MAX_COLUMNS}; a table needs one observation in each row, so transpose it or cut it down"
    );
    Ok(())
}
