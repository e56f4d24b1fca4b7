//! NumPy's `.npy` arrays.

#[cfg(feature = "files")]
pub(crate) mod archive;
mod element;
mod literal;

use crate::array::{Array, Spread, checked_size};
use crate::binary::{Binary, Storage};
use crate::heading::{Content, Field, Heading, check_width};
use crate::input::{Input, unreadable};
use element::Element;
use hiernet_data::error::{Error, Result, ensure};
use literal::Literal;
use std::fs::File;
use std::io::Read;

const MAX_HEADER_BYTES: usize = 10_000;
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

/// The element of a plain array, or those of each named field.
fn elements(description: &Literal, label: &str) -> Result<Vec<(String, Element)>> {
    let refusal = |cause: &str| Error::Data(format!("{label}: {cause}; {PLAIN}"));
    let element = |name: &str, kind: &str| match Element::new(kind) {
        Some(element) => Ok((name.to_owned(), element)),
        None if kind == "|O" => Err(refusal("the array holds Python objects")),
        None => Err(refusal(&format!("the array's type is '{kind}'"))),
    };
    let field = |field: &Literal| {
        if let Literal::List(parts) = field
            && let [Literal::Text(name), Literal::Text(kind)] = &parts[..]
        {
            return element(name, kind);
        }
        Err(refusal("the array's fields are nested"))
    };
    match description {
        Literal::Text(kind) => Ok(vec![element("", kind)?]),
        Literal::List(fields) => fields.iter().map(field).collect(),
        _ => Err(refusal("the array's type cannot be read")),
    }
}

impl Header {
    fn read(stream: &mut dyn Read, label: &str) -> Result<Self> {
        let mut head = vec![0; 12];
        stream.read_exact(&mut head).map_err(unreadable(label))?;
        let damaged = || Error::Data(format!("{label}: the .npy header is damaged; save the array again"));
        let (start, length) = match head.strip_prefix(b"\x93NUMPY") {
            Some(&[1, _, a, b, ..]) => (10, 10 + usize::from(u16::from_le_bytes([a, b]))),
            Some(&[2 | 3, _, a, b, c, d]) => (12, 12 + u32::from_le_bytes([a, b, c, d]) as usize),
            _ => return Err(damaged()),
        };
        if !(12..=MAX_HEADER_BYTES).contains(&length) {
            return Err(damaged());
        }
        head.resize(length, 0);
        stream.read_exact(&mut head[12..]).map_err(unreadable(label))?;
        // Before version 3 the header is in Latin-1.
        let latin = || head[start..].iter().copied().map(char::from).collect();
        let text = String::from_utf8(head[start..].to_vec()).unwrap_or_else(|_| latin());
        let header = Literal::parse(&text).ok_or_else(damaged)?;
        let shape = header.get("shape").and_then(Literal::sizes).ok_or_else(damaged)?;
        ensure!(
            shape.iter().map(|size| size.max(1.0)).product::<f64>() < 1e16,
            Data,
            "{label}: the .npy header claims an impossible size; save the array again"
        );
        Ok(Self {
            length,
            shape: shape.into_iter().map(|size| size as usize).collect(),
            by_column: header.get("fortran_order").and_then(Literal::flag).ok_or_else(damaged)?,
            elements: elements(header.get("descr").ok_or_else(damaged)?, label)?,
        })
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
pub(crate) fn open(input: Input, wants_y: bool) -> Result<(Heading, Array)> {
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
