//! NumPy's `.npz` archives, whose arrays stand side by side as one table.

use super::Header;
use crate::array::{Array, checked_size};
use crate::heading::{Heading, same_name};
use crate::input::damaged;
use crate::reader::Reader;
use hiernet_data::error::{Result, ensure};
use std::io::Cursor;
use zip::ZipArchive;

/// `None` if the bytes are no such archive. A column of a 2-D array `a` is named as `a1`.
pub(crate) fn open(bytes: &[u8], reader: &Reader, wants_y: bool, label: &str) -> Result<Option<(Heading, Array)>> {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else { return Ok(None) };
    let mut arrays = Vec::new();
    for i in 0..archive.len() {
        let Ok(mut file) = archive.by_index(i) else { return Ok(None) };
        let Some(name) = String::from_utf8_lossy(file.name_raw()).strip_suffix(".npy").map(String::from) else {
            return Ok(None);
        };
        let header = Header::read(&mut file, label)?;
        // A single number is a setting, and no column.
        if header.shape.iter().product::<usize>() > 1 {
            arrays.push((i, name, header));
        }
    }
    let is_named = |name: &str| {
        let mut wanted = reader.x.iter().chain(&reader.y);
        wanted.any(|column| {
            same_name(column, name) || same_name(column.trim_end_matches(|c: char| c.is_ascii_digit()), name)
        })
    };
    if let Some(rows) = arrays.iter().find(|array| is_named(&array.1)).map(|array| array.2.shape[0]) {
        arrays.retain(|array| (array.2.shape[0] == rows && array.2.shape.len() <= 2) || is_named(&array.1));
    }
    let shapes: Vec<String> = arrays.iter().map(|(_, name, header)| format!("{name} {:?}", header.shape)).collect();
    ensure!(
        !arrays.is_empty() && arrays.iter().all(|array| array.2.shape[0] == arrays[0].2.shape[0]),
        Data,
        "{label}: the arrays ({}) make no table; name some of one length with -x and -y",
        shapes.join(", ")
    );
    let (is_alone, mut columns) = (arrays.len() == 1, Vec::new());
    for (i, name, header) in arrays {
        let (rows, width) = header.size(label)?;
        checked_size(label, "the archive", &[rows, columns.len() + width])?;
        let mut file = archive.by_index(i).map_err(|cause| damaged(label, cause))?;
        let named = |j: usize| match (width, is_alone) {
            (1, _) => name.clone(),
            (_, true) => super::Field::unnamed(j),
            _ => format!("{name}{}", j + 1),
        };
        columns.extend(Header::read(&mut file, label)?.columns(&mut file, label, named)?);
    }
    Ok(Some(super::table(label.into(), columns, wants_y)))
}
