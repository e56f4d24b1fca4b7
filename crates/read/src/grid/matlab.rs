//! MATLAB's files of level 5, as `save -v6`, `save -v7`, Octave and SciPy write them: arrays of real numbers, alone
//! or as the fields of a structure.

use super::store::{Contents, Dimension, Entry, Kind, Store};
use crate::binary::{self, Decoder};
use crate::heading::{MAX_COLUMNS, check_width};
use crate::input::{Input, unreadable};
use hiernet_data::dataset::MAX_DIMENSION;
use hiernet_data::error::Result;
use std::collections::hash_map::{Entry as Slot, HashMap};
use std::io::{self, Read};
use std::ops::Range;

const HEADER_BYTES: usize = 128;
/// The types of the elements that hold an array, and that hold one deflated.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of arrays, and the flag of a complex one.
const STRUCTURE: u32 = 2;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const OBJECT: u32 = 17;
const COMPLEX: u32 = 0x800;
/// No name or shape takes more bytes, and no structure is followed further in.
const MOST_DESCRIPTION: u32 = 1 << 20;
const DEEPEST: usize = 16;

pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"MATLAB") && matches!(start.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
}

/// NumPy's code for a type of element.
fn code(kind: u32) -> Option<&'static str> {
    let codes = [
        (1, "i1"),
        (2, "u1"),
        (3, "i2"),
        (4, "u2"),
        (5, "i4"),
        (6, "u4"),
        (7, "f4"),
        (9, "f8"),
        (12, "i8"),
        (13, "u8"),
    ];
    codes.into_iter().find(|known| known.0 == kind).map(|known| known.1)
}

fn unsound(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

/// The elements of one variable, read from front to back.
struct Elements<'a> {
    bytes: Box<dyn Read + 'a>,
    position: u64,
    is_big: bool,
}

impl Elements<'_> {
    fn take(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.position += self.bytes.by_ref().take(count as u64).read_to_end(&mut bytes)? as u64;
        if bytes.len() == count { Ok(bytes) } else { Err(unsound("an array ends early")) }
    }

    fn skip_to(&mut self, position: u64) -> io::Result<()> {
        let count = position.checked_sub(self.position).ok_or_else(|| unsound("an array overruns its size"))?;
        self.position += io::copy(&mut self.bytes.by_ref().take(count), &mut io::sink())?;
        Ok(())
    }

    fn words(&self, bytes: &[u8]) -> Vec<u32> {
        bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(if self.is_big { u32::from_be_bytes } else { u32::from_le_bytes })
            .collect()
    }

    fn word(&mut self) -> io::Result<u32> {
        self.take(4).map(|bytes| self.words(&bytes)[0])
    }

    /// The type and the size of the next element. A small one packs both into a word.
    fn tag(&mut self) -> io::Result<(u32, u32)> {
        let first = self.word()?;
        Ok(if first >> 16 > 0 { (first & 0xffff, first >> 16) } else { (first, self.word()?) })
    }

    fn description(&mut self) -> io::Result<Vec<u8>> {
        let size = Some(self.tag()?.1).filter(|&size| size <= MOST_DESCRIPTION);
        let bytes = self.take(size.ok_or_else(|| unsound("a name or a shape is too long"))? as usize)?;
        self.skip_to(self.position.next_multiple_of(8)).map(|()| bytes)
    }

    fn integers(&mut self) -> io::Result<Vec<u32>> {
        self.description().map(|bytes| self.words(&bytes))
    }
}

/// A variable's bytes in the file.
#[derive(Clone)]
struct Span {
    bytes: Range<usize>,
    is_deflated: bool,
}

/// Where an array's numbers start in its variable, with the size of each and how it is read.
#[derive(Clone)]
struct Place {
    span: Span,
    start: u64,
    element: (usize, Decoder),
}

struct Matlab {
    label: String,
    bytes: Vec<u8>,
    is_big: bool,
    places: HashMap<String, Place>,
}

fn name_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).split('\0').next().unwrap_or_default().to_owned()
}

/// The dimensions of an array that is stored column by column. They have no names, and those of length 1 are left out.
fn dimensions(shape: &[usize]) -> Vec<Dimension> {
    let mut dimensions: Vec<Dimension> = Vec::new();
    for &length in shape.iter().rev().filter(|&&length| length != 1) {
        let alike = dimensions.iter().filter(|dimension| dimension.1 == length).count();
        dimensions
            .push((if alike == 0 { format!("dim_{length}") } else { format!("dim_{length}_{}", alike + 1) }, length));
    }
    dimensions
}

/// Entries, each with the place of its numbers if it has any.
type Found = Vec<(Entry, Option<Place>)>;

/// The entries of the array that comes next. A field of a structure has no name of its own, and is given its `path`.
fn array(elements: &mut Elements, span: &Span, path: Option<String>) -> io::Result<Found> {
    let flags = elements.integers()?.first().copied().unwrap_or_default();
    let class = flags & 0xff;
    let shape = if class == OBJECT { Vec::new() } else { elements.integers()? };
    let shape: Vec<usize> = shape.into_iter().map(|length| length as usize).collect();
    let own = name_of(&elements.description()?);
    let (path, count) = (path.unwrap_or(own), shape.iter().map(|&length| length as f64).product::<f64>());
    let other = |what| Ok(vec![(Entry::new(&path, Vec::new(), Kind::Other(what)), None)]);
    match class {
        _ if path.is_empty() => Ok(Vec::new()),
        _ if count == 0.0 => other("no values"),
        _ if flags & COMPLEX > 0 => other("complex numbers"),
        _ if NUMERIC.contains(&class) => {
            let (kind, bytes) = elements.tag()?;
            let element = code(kind).and_then(|code| binary::number(code, elements.is_big));
            let element = element.ok_or_else(|| unsound("its numbers are of an unknown type"))?;
            if count * element.0 as f64 != f64::from(bytes) {
                return Err(unsound("an array does not fill its shape"));
            }
            let place = Place { span: span.clone(), start: elements.position, element };
            Ok(vec![(Entry::new(path, dimensions(&shape), Kind::Numbers), Some(place))])
        }
        STRUCTURE if count == 1.0 && path.matches('/').count() < DEEPEST => {
            let width = elements.integers()?.first().copied().unwrap_or_default().max(1);
            let mut found = Vec::new();
            for name in elements.description()?.chunks(width as usize) {
                let size = elements.tag()?.1;
                let end = elements.position + u64::from(size);
                if size > 0 {
                    found.extend(array(elements, span, Some(format!("{path}/{}", name_of(name))))?);
                }
                if found.len() > MAX_COLUMNS {
                    return Err(unsound("a structure has too many fields"));
                }
                elements.skip_to(end)?;
            }
            Ok(found)
        }
        STRUCTURE => other("an array of structures"),
        1 => other("a cell array"),
        4 => other("text"),
        5 => other("a sparse matrix"),
        _ => other("an object, such as a table or a datetime"),
    }
}

impl Matlab {
    fn elements(&self, span: &Span) -> Elements<'_> {
        let stored = &self.bytes[span.bytes.clone()];
        let bytes: Box<dyn Read> =
            if span.is_deflated { Box::new(flate2::read::ZlibDecoder::new(stored)) } else { Box::new(stored) };
        Elements { bytes, position: 0, is_big: self.is_big }
    }

    /// A narrow matrix may be a table, so each of its columns is an entry too: `a1`, `a2` and so on, if no variable is.
    fn columns(&mut self, matrix: &Entry) -> Vec<Entry> {
        let ([(_, width), rows], Some(whole)) = (&matrix.dimensions[..], self.places.get(&matrix.path).cloned()) else {
            return Vec::new();
        };
        let mut columns = Vec::new();
        for j in (0..*width).take_while(|_| *width < rows.1.min(MAX_DIMENSION)) {
            let (path, start) =
                (format!("{}{}", matrix.path, j + 1), whole.start + (j * rows.1 * whole.element.0) as u64);
            if let Slot::Vacant(slot) = self.places.entry(path.clone()) {
                slot.insert(Place { start, ..whole.clone() });
                columns.push(Entry::new(path, vec![rows.clone()], Kind::Numbers));
            }
        }
        columns
    }

    /// The entries of the variable that starts here, and where the next starts.
    fn variable(&self, start: usize) -> io::Result<(Found, usize)> {
        let (kind, size) = self.elements(&Span { bytes: start..self.bytes.len(), is_deflated: false }).tag()?;
        let (end, is_deflated) = (start + 8 + size as usize, kind == COMPRESSED);
        if end > self.bytes.len() {
            return Err(unsound("a variable ends early"));
        }
        let span = Span { bytes: if is_deflated { start + 8..end } else { start..end }, is_deflated };
        let mut elements = self.elements(&span);
        match elements.tag()? {
            (MATRIX, 1..) => Ok((array(&mut elements, &span, None)?, end)),
            _ => Err(unsound("a variable is no array")),
        }
    }
}

impl Contents for Matlab {
    fn numbers(&self, entry: &Entry) -> Result<Vec<f64>> {
        let &Place { ref span, start, element } = &self.places[&entry.path];
        let mut elements = self.elements(span);
        let mut read = || {
            elements.skip_to(start)?;
            let bytes = elements.take(element.0 * entry.shape().iter().product::<usize>())?;
            // The checksum of a deflated variable is tested at its end.
            elements.skip_to(u32::MAX.into()).map(|()| bytes)
        };
        Ok(binary::decoded(&read().map_err(unreadable(&self.label))?, element))
    }
}

pub(super) fn open(mut input: Input) -> Result<Store> {
    let (is_big, bytes, label) = (input.start[HEADER_BYTES - 1] == b'I', input.bytes()?, input.label);
    let mut file = Matlab { label: label.clone(), bytes, is_big, places: HashMap::new() };
    let (mut entries, mut start) = (Vec::<Entry>::new(), HEADER_BYTES);
    while start < file.bytes.len() {
        let (found, end) = file.variable(start).map_err(unreadable(&label))?;
        for (entry, place) in found {
            file.places.extend(place.map(|place| (entry.path.clone(), place)));
            entries.push(entry);
        }
        check_width(&label, entries.len())?;
        start = end;
    }
    let columns: Vec<Entry> = entries.iter().flat_map(|matrix| file.columns(matrix)).take(MAX_COLUMNS).collect();
    entries.extend(columns);
    Ok(Store::new(label, entries, file))
}
