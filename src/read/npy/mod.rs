//! NumPy's `.npy` arrays.

use super::array::Array;
use super::binary::{Binary, Decoder, Storage, decoder};
use super::heading::{Content, Field, Heading, check_width};
use super::input::{Stream, unreadable};
use crate::error::ensure;
use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_HEADER_BYTES: usize = 10_000;

/// The array as a table of unnamed columns.
pub(super) fn open(stream: Stream, in_place: Option<&Path>, label: String) -> Result<(Heading, Array)> {
    let array = read_array(stream, in_place, &label)?;
    check_width(&label, array.columns)?;
    let fields = (0..array.columns).map(|j| Field::new(Field::unnamed(j), Content::Numbers)).collect();
    Ok((Heading::new(label, fields, Vec::new()), Array::Binary(array)))
}

/// Reads the header. The data stay in the file if `in_place` names it, and are copied otherwise.
fn read_array(mut stream: Stream, in_place: Option<&Path>, label: &str) -> Result<Binary> {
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
    Ok(Binary { rows, columns, storage, offset, element, by_column: header.order() == npyz::Order::Fortran })
}
