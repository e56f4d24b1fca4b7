//! Binary arrays: NumPy's `.npy`, and the parsed rows of a text table.

use super::select::Selection;
use super::sheet::{Stream, unreadable};
use super::tally::Tally;
use crate::error::ensure;
use crate::{Error, Result};
use std::fs::File;
use std::io::{Read, Write};
use std::ops::Range;
use std::path::Path;

/// Parsed rows move from memory to a temporary file past this size.
const SPILL_BYTES: usize = 32 << 20;
const MAX_HEADER_BYTES: usize = 10_000;

#[derive(Debug)]
enum Storage {
    Memory(Vec<u8>),
    File(File),
}

/// Turns every `stride`-th element of the bytes into every `step`-th value of the output.
type Decoder = fn(bytes: &[u8], stride: usize, out: &mut [f64], step: usize);

macro_rules! decoder {
    ($type:ty, $from:ident) => {{
        let decode: Decoder = |bytes, stride, out, step| {
            let (elements, read) = (bytes.as_chunks().0, |element: &_| <$type>::$from(*element) as f64);
            if stride == 1 && step == 1 {
                out.iter_mut().zip(elements).for_each(|(out, element)| *out = read(element));
            } else {
                out.chunks_mut(step).zip(elements.chunks(stride)).for_each(|(out, element)| out[0] = read(&element[0]));
            }
        };
        (size_of::<$type>(), decode)
    }};
}

#[derive(Debug)]
pub(super) struct Array {
    pub rows: usize,
    pub columns: usize,
    storage: Storage,
    offset: u64,
    /// The size of an element, and how to read it.
    element: (usize, Decoder),
    by_column: bool,
}

fn spill_failure(cause: std::io::Error) -> Error {
    Error::Limit(format!(
        "cannot keep the rows in the temporary folder {} ({cause}); free some space or point TMPDIR elsewhere",
        std::env::temp_dir().display()
    ))
}

impl Array {
    /// An array of doubles, to be filled by [`append`](Self::append).
    pub fn empty(columns: usize) -> Self {
        Self {
            rows: 0,
            columns,
            storage: Storage::Memory(Vec::new()),
            offset: 0,
            element: decoder!(f64, from_le_bytes),
            by_column: false,
        }
    }

    /// `held` counts the bytes that all the arrays of one source keep in memory.
    pub fn append(&mut self, values: &[f64], held: &mut usize) -> Result<()> {
        self.rows += values.len() / self.columns;
        self.storage.write(values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened(), held)
    }

    /// Reads the header. The data stay in the file if `in_place` names it, and are copied otherwise.
    pub fn from_npy(mut stream: Stream, in_place: Option<&Path>, label: &str) -> Result<Self> {
        let mut head = vec![0; 12];
        stream.read_exact(&mut head).map_err(unreadable(label))?;
        let length = match head[6] {
            1 => 10 + usize::from(u16::from_le_bytes([head[8], head[9]])),
            _ => 12 + u32::from_le_bytes([head[8], head[9], head[10], head[11]]) as usize,
        };
        ensure!(
            (12..=MAX_HEADER_BYTES).contains(&length),
            Data,
            "{label}: the .npy header is damaged; save the array again"
        );
        head.resize(length, 0);
        stream.read_exact(&mut head[12..]).map_err(unreadable(label))?;
        // A plain array has two pairs of brackets and a small shape; more could stall or overflow the parser.
        let text = String::from_utf8_lossy(&head[10..]);
        let plain = "save a plain 2-D array of float32 or float64, one observation in each row";
        ensure!(text.matches(['(', '[', '{']).count() <= 3, Data, "{label}: the array is structured; {plain}");
        let sizes = text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<f64>().ok());
        ensure!(
            sizes.map(|size| size.max(1.0)).product::<f64>() < 1e18,
            Data,
            "{label}: the .npy header claims an impossible size; save the array again"
        );
        let header = npyz::NpyHeader::from_reader(&head[..]).map_err(unreadable(label))?;

        let element = match header.dtype().descr().trim_matches('\'') {
            "<f8" => decoder!(f64, from_le_bytes),
            ">f8" => decoder!(f64, from_be_bytes),
            "<f4" => decoder!(f32, from_le_bytes),
            ">f4" => decoder!(f32, from_be_bytes),
            "<i8" => decoder!(i64, from_le_bytes),
            "<i4" => decoder!(i32, from_le_bytes),
            other => return Err(Error::Data(format!("{label}: the array's type is {other}; {plain}"))),
        };
        let (rows, columns) = match *header.shape() {
            [rows] => (rows as usize, 1),
            [rows, columns] if columns > 0 => (rows as usize, columns as usize),
            ref shape => return Err(Error::Data(format!("{label}: the array's shape is {shape:?}; {plain}"))),
        };
        let (mut storage, mut offset, mut size) = (Storage::Memory(Vec::new()), 0, 0);
        if let Some(path) = in_place {
            let file = File::open(path).map_err(Error::io(path))?;
            size = (file.metadata().map_err(Error::io(path))?.len() as usize).saturating_sub(length);
            (storage, offset) = (Storage::File(file), length as u64);
        } else {
            let mut buffer = vec![0; 1 << 20];
            while let count @ 1.. = stream.read(&mut buffer).map_err(unreadable(label))? {
                storage.write(&buffer[..count], &mut size)?;
            }
        }
        let expected = rows * columns * element.0;
        ensure!(
            size == expected,
            Data,
            "{label}: a {rows} x {columns} array takes {expected} bytes but the file has {size}, so it is cut short or holds several arrays; save it again"
        );
        Ok(Self { rows, columns, storage, offset, element, by_column: header.order() == npyz::Order::Fortran })
    }

    /// Fills `out` with the chosen columns of some rows, row by row.
    fn gather(
        &self,
        rows: Range<usize>,
        columns: &[usize],
        bytes: &mut Vec<u8>,
        out: &mut Vec<f64>,
    ) -> std::io::Result<()> {
        let (size, decode) = self.element;
        out.resize(rows.len() * columns.len(), 0.0);
        bytes.resize(rows.len() * size * if self.by_column { 1 } else { self.columns }, 0);
        if !self.by_column {
            self.storage.read(self.offset + (rows.start * self.columns * size) as u64, bytes)?;
            if columns.iter().copied().eq(0..self.columns) {
                decode(bytes, 1, out, 1);
                return Ok(());
            }
        }
        for (j, &column) in columns.iter().enumerate() {
            if self.by_column {
                self.storage.read(self.offset + ((column * self.rows + rows.start) * size) as u64, bytes)?;
                decode(bytes, 1, &mut out[j..], columns.len());
            } else {
                decode(&bytes[column * size..], self.columns, &mut out[j..], columns.len());
            }
        }
        Ok(())
    }

    /// Hands `visit` the complete rows among `rows`, with their groups and their tally.
    pub fn scan(
        &self,
        rows: Range<usize>,
        selection: &Selection,
        missing: &[String],
        label: &str,
        visit: &mut Visitor,
    ) -> Result<()> {
        let width = selection.columns.len();
        let rounded = |fill: f64| if self.element.0 == 4 { [fill, f64::from(fill as f32)] } else { [fill; 2] };
        let fills: Vec<f64> = missing.iter().filter_map(|fill| fill.parse().ok()).flat_map(rounded).collect();
        let (mut bytes, mut values, mut groups, mut tally) =
            (Vec::new(), Vec::new(), Vec::new(), Tally::new(selection));
        let step = (65_536 / self.columns).clamp(16, 8192);
        for start in rows.clone().step_by(step) {
            let block = start..(start + step).min(rows.end);
            self.gather(block.clone(), &selection.columns, &mut bytes, &mut values).map_err(unreadable(label))?;
            let mut labels = Vec::new();
            if let Some(by) = selection.by {
                self.gather(block.clone(), &[by], &mut bytes, &mut groups).map_err(unreadable(label))?;
            }
            if selection.by.is_some() || !tally.admit_all(&values, &fills) {
                let mut kept = 0;
                for (i, row) in block.enumerate() {
                    let here = &mut values[i * width..][..width];
                    here.iter_mut().filter(|value| fills.contains(value)).for_each(|value| *value = f64::NAN);
                    let labelled = groups.get(i).is_none_or(|group| !group.is_nan());
                    if tally
                        .admit(here, labelled, selection)
                        .map_err(|why| Error::Data(format!("{label}, row {}: {why}", row + 1)))?
                    {
                        if kept < i {
                            values.copy_within(i * width..(i + 1) * width, kept * width);
                        }
                        labels.extend(groups.get(i).map(f64::to_string));
                        kept += 1;
                    }
                }
                values.truncate(kept * width);
            }
            visit(&mut values, labels, &tally.take())?;
        }
        Ok(())
    }
}

pub(super) type Visitor<'a> = dyn FnMut(&mut [f64], Vec<String>, &Tally) -> Result<()> + 'a;

impl Storage {
    fn write(&mut self, bytes: &[u8], held: &mut usize) -> Result<()> {
        *held += bytes.len();
        if let (Self::Memory(earlier), true) = (&*self, *held > SPILL_BYTES) {
            let mut file = tempfile::tempfile().map_err(spill_failure)?;
            file.write_all(earlier).map_err(spill_failure)?;
            *self = Self::File(file);
        }
        match self {
            Self::Memory(memory) => memory.extend_from_slice(bytes),
            Self::File(file) => file.write_all(bytes).map_err(spill_failure)?,
        }
        Ok(())
    }

    /// Reads without moving a shared cursor, so that threads can read at once.
    fn read(&self, offset: u64, out: &mut [u8]) -> std::io::Result<()> {
        match self {
            Self::Memory(memory) => (&memory[offset as usize..]).read_exact(out),
            #[cfg(unix)]
            Self::File(file) => std::os::unix::fs::FileExt::read_exact_at(file, out, offset),
            #[cfg(windows)]
            Self::File(file) => match std::os::windows::fs::FileExt::seek_read(file, out, offset)? {
                count if count == out.len() => Ok(()),
                _ => Err(std::io::ErrorKind::UnexpectedEof.into()),
            },
        }
    }
}
