//! Rows of binary numbers, in memory or in a file: an array as it was saved, or a parsed text table.

use hiernet_data::error::{Error, Result};
use std::fs::File;
use std::io::{Read, Write};
use std::ops::Range;

/// Parsed rows move from memory to a temporary file past this size.
const SPILL_BYTES: usize = 32 << 20;

#[derive(Debug)]
pub(crate) enum Storage {
    Memory(Vec<u8>),
    File(File),
}

/// Turns every `stride`-th element of the bytes into every `step`-th value of the output.
pub(crate) type Decoder = fn(bytes: &[u8], stride: usize, out: &mut [f64], step: usize);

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

/// The size and the decoder of a type by NumPy's code for it, such as `f8`.
pub(crate) fn number(code: &str, is_big: bool) -> Option<(usize, Decoder)> {
    macro_rules! either {
        ($type:ty) => {
            if is_big { decoder!($type, from_be_bytes) } else { decoder!($type, from_le_bytes) }
        };
    }
    Some(match code {
        "f8" => either!(f64),
        "f4" => either!(f32),
        "i8" => either!(i64),
        "i4" => either!(i32),
        "i2" => either!(i16),
        "i1" => either!(i8),
        "u8" => either!(u64),
        "u4" => either!(u32),
        "u2" => either!(u16),
        "u1" | "b1" => either!(u8),
        _ => return None,
    })
}

/// Every element in some bytes.
pub(crate) fn decoded(bytes: &[u8], (size, decode): (usize, Decoder)) -> Vec<f64> {
    let mut values = vec![0.0; bytes.len() / size];
    decode(bytes, 1, &mut values, 1);
    values
}

#[derive(Debug)]
pub(crate) struct Binary {
    pub rows: usize,
    pub columns: usize,
    pub storage: Storage,
    pub offset: u64,
    /// The size of an element, and how to read it.
    pub element: (usize, Decoder),
    pub by_column: bool,
}

pub(crate) fn spill_failure(cause: std::io::Error) -> Error {
    Error::Limit(format!(
        "cannot keep the data in the temporary folder {} ({cause}); free some space or point TMPDIR elsewhere",
        std::env::temp_dir().display()
    ))
}

impl Binary {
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

    /// Fills `out` with the chosen columns of some rows, row by row.
    pub fn gather(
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
}

impl Storage {
    pub fn write(&mut self, bytes: &[u8], held: &mut usize) -> Result<()> {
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
