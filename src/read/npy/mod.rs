//! NumPy's `.npy` arrays.

#[cfg(feature = "files")]
pub(super) mod archive;
mod element;

use super::array::{Array, Spread, checked_size};
use super::binary::{Binary, Storage};
use super::heading::{Content, Field, Heading, check_width};
use super::input::{Input, unreadable};
use crate::error::ensure;
use crate::{Error, Result};
use element::Element;
use npyz::DType;
use std::fs::File;
use std::io::Read;

const MAX_HEADER_BYTES: usize = 10_000;
/// Named fields nest brackets this deep. More could stall or overflow the parser.
const DEEPEST: i32 = 3;
const PLAIN: &str = "save an array of float32 or float64, integers or dates, with one observation in each row";

/// What the header of an array says.
struct Header {
    /// Its own bytes.
    length: usize,
    shape: Vec<usize>,
    by_column: bool,
    /// One with no name, or else each named field.
    elements: Vec<(String, Element)>,
}

impl Header {
    fn read(stream: &mut dyn Read, label: &str) -> Result<Self> {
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
        let text = String::from_utf8_lossy(&head[10..]);
        let nest = |depth: &mut i32, c: char| {
            *depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
            Some(*depth)
        };
        let mut unquoted = text.split('\'').step_by(2).flat_map(str::chars).scan(0, nest);
        ensure!(unquoted.all(|depth| depth <= DEEPEST), Data, "{label}: the array's fields are nested; {PLAIN}");
        let shape = text.rsplit("shape").next().unwrap_or_default();
        let sizes = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<f64>().ok());
        ensure!(
            sizes.map(|size| size.max(1.0)).product::<f64>() < 1e16,
            Data,
            "{label}: the .npy header claims an impossible size; save the array again"
        );
        ensure!(!text.contains("'|O'"), Data, "{label}: the array holds Python objects; {PLAIN}");
        let header = npyz::NpyHeader::from_reader(&head[..]).map_err(unreadable(label))?;
        let element = |name: &str, kind: &DType| {
            let element = Element::new(kind.descr().trim_matches('\''));
            Ok((
                name.to_owned(),
                element
                    .ok_or_else(|| Error::Data(format!("{label}: the array's type is {}; {PLAIN}", kind.descr())))?,
            ))
        };
        let elements = match header.dtype() {
            DType::Record(fields) => {
                fields.iter().map(|field| element(&field.name, &field.dtype)).collect::<Result<_>>()?
            }
            plain => vec![element("", &plain)?],
        };
        let shape = header.shape().iter().map(|&size| size as usize).collect();
        Ok(Self { length, shape, by_column: header.order() == npyz::Order::Fortran, elements })
    }

    fn has_fields(&self) -> bool {
        self.elements.first().is_none_or(|element| !element.0.is_empty())
    }

    /// The rows and the columns of the array as a table.
    fn size(&self, label: &str) -> Result<(usize, usize)> {
        let size = match self.shape[..] {
            [rows] if !self.elements.is_empty() => (rows, self.elements.len()),
            [rows, columns] if columns > 0 && !self.has_fields() => (rows, columns),
            ref shape => return Err(Error::Data(format!("{label}: the array's shape is {shape:?}; {PLAIN}"))),
        };
        check_width(label, size.1).map(|()| size)
    }

    /// Reads the data into memory. `name` gives the name of an unnamed column.
    fn columns(
        &self,
        stream: &mut dyn Read,
        label: &str,
        name: impl Fn(usize) -> String,
    ) -> Result<Vec<(Field, Spread)>> {
        let (rows, columns) = self.size(label)?;
        let element = |j: usize| &self.elements[j % self.elements.len()];
        let record: usize = (0..columns).map(|j| element(j).1.size).sum();
        checked_size(label, "the array", &[rows, columns.max(record / 8)])?;
        let mut bytes = Vec::new();
        stream.take((rows * record) as u64 + 1).read_to_end(&mut bytes).map_err(unreadable(label))?;
        check_length(label, (rows, columns), rows * record, bytes.len())?;
        let mut offset = 0;
        let column = |j: usize| {
            let (own_name, element) = element(j);
            let is_apart = self.by_column && !self.has_fields();
            let (start, stride) = if is_apart { (offset * rows, element.size) } else { (offset, record) };
            offset += element.size;
            let cells = (0..rows).map(|i| &bytes[start + i * stride..][..element.size]);
            (
                Field::new(if own_name.is_empty() { name(j) } else { own_name.clone() }, element.content()),
                element.spread(cells),
            )
        };
        Ok((0..columns).map(column).collect())
    }
}

fn check_length(label: &str, (rows, columns): (usize, usize), expected: usize, found: usize) -> Result<()> {
    ensure!(
        found == expected,
        Data,
        "{label}: a {rows} x {columns} array takes {expected} bytes but the file has {found}, so it is cut short or holds several arrays; save it again"
    );
    Ok(())
}

/// Columns of one length as a table. If a y is wanted of a single one, its x is the position in it.
fn table(label: String, mut columns: Vec<(Field, Spread)>, wants_y: bool) -> (Heading, Array) {
    let (rows, mut notes) = (columns.first().map_or(0, |column| column.1.values.len()), Vec::new());
    if let ([(field, _)], true) = (&mut columns[..], wants_y) {
        field.name = "y".into();
        columns.push((Field::new("x".into(), Content::Numbers), Spread::plain((0..rows).map(|i| i as f64).collect())));
        notes.push("the array has one column, so x is the position in it, from 0".into());
    }
    let (fields, columns) = columns.into_iter().unzip();
    (Heading::new(label, fields, notes), Array::Columns { rows, columns })
}

/// The array as a table. Plain numbers stay in the file if they can, whatever their size.
pub(super) fn open(input: Input, wants_y: bool) -> Result<(Heading, Array)> {
    let Input { label, mut stream, in_place, .. } = input;
    let header = Header::read(&mut stream, &label)?;
    let (rows, columns) = header.size(&label)?;
    let element = &header.elements[0].1;
    let Some(decoder) = element.plain().filter(|_| !header.has_fields() && (columns > 1 || !wants_y)) else {
        let columns = header.columns(&mut stream, &label, Field::unnamed)?;
        return Ok(table(label, columns, wants_y));
    };
    let (mut storage, mut offset, mut size) = (Storage::Memory(Vec::new()), 0, 0);
    if let Some(path) = &in_place {
        let file = File::open(path).map_err(Error::io(path))?;
        size = (file.metadata().map_err(Error::io(path))?.len() as usize).saturating_sub(header.length);
        (storage, offset) = (Storage::File(file), header.length as u64);
    } else {
        let mut buffer = vec![0; 1 << 20];
        while let count @ 1.. = stream.read(&mut buffer).map_err(unreadable(&label))? {
            storage.write(&buffer[..count], &mut size)?;
        }
    }
    check_length(&label, (rows, columns), rows * columns * element.size, size)?;
    let fields = (0..columns).map(|j| Field::new(Field::unnamed(j), Content::Numbers)).collect();
    let binary =
        Binary { rows, columns, storage, offset, element: (element.size, decoder), by_column: header.by_column };
    Ok((Heading::new(label, fields, Vec::new()), Array::Binary(binary)))
}
