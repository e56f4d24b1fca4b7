//! Workbooks. A worksheet is rewritten as tab-separated text, so that titles, units, missing values
//! and messages work as in any table, with row numbers for line numbers.

use super::heading::{Heading, check_width, same_name};
use super::input::{Stream, unreadable};
use super::reader::Reader;
use super::text::Text;
use crate::error::ensure;
use crate::{Column, Error, Result};
use calamine::{DataRef, Reader as _, Xlsx};
use std::io::{Cursor, Read};

const MAX_WORKBOOK_BYTES: usize = 500 << 20;

/// The chosen worksheet as a text table.
pub(super) fn open(stream: Stream, reader: &Reader, expected: &[Column], label: String) -> Result<(Heading, Text)> {
    let (bytes, note) = to_text(stream, reader, &label)?;
    let tabbed = reader.clone().delimiter('\t');
    let (mut heading, text) = Text::open(Box::new(Cursor::new(bytes)), &tabbed, expected, label)?;
    heading.notes.extend(note);
    Ok((heading, text))
}

fn field(cell: &DataRef) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
    match cell {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => format!("{value:?}").trim_end_matches(".0").to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) => {
            format!("{:?}", time.as_f64())
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// The chosen worksheet, or the first that holds a number, and a note if there was a choice.
fn to_text(stream: Stream, reader: &Reader, label: &str) -> Result<(Vec<u8>, Option<String>)> {
    let damaged = |cause: calamine::XlsxError| {
        Error::Data(format!(
            "{label}: this is a zip file but no sound .xlsx workbook ({cause}); unpack it, or save the sheet as .xlsx or CSV"
        ))
    };
    let too_large =
        || format!("{label}: the workbook is past the limit of {MAX_WORKBOOK_BYTES} bytes; save the sheet as CSV");
    let mut bytes = Vec::new();
    stream.take(MAX_WORKBOOK_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable(label))?;
    ensure!(bytes.len() <= MAX_WORKBOOK_BYTES, Limit, "{}", too_large());
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let candidates = match &reader.sheet {
        None => &names[..],
        Some(wanted) => {
            let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&i| i < names.len());
            let found = names.iter().position(|name| same_name(name, wanted)).or_else(numbered);
            std::slice::from_ref(
                &names[found.ok_or_else(|| {
                    Error::Data(format!("{label}: there is no sheet '{wanted}'; give one of {}", names.join(", ")))
                })?],
            )
        }
    };
    for name in candidates {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut rows, mut size, mut has_number) = (Vec::<(usize, String)>::new(), 0, false);
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
            let text = field(cell.get_value());
            if text.is_empty() {
                continue;
            }
            check_width(label, column + 1)?;
            size += text.len() + 1;
            ensure!(row < 1 << 21 && size <= MAX_WORKBOOK_BYTES, Limit, "{}", too_large());
            rows.resize(rows.len().max(row + 1), (0, String::new()));
            let (tabs, line) = &mut rows[row];
            size += column.saturating_sub(*tabs);
            line.extend(std::iter::repeat_n('\t', column.saturating_sub(*tabs)));
            line.push_str(&text);
            *tabs = column;
            has_number = has_number || super::numbers::looks_numeric(&text);
        }
        if has_number {
            let width = rows.iter().map(|row| row.0).max().unwrap_or(0);
            ensure!(size + width * rows.len() <= 2 * MAX_WORKBOOK_BYTES, Limit, "{}", too_large());
            let text: String = rows.into_iter().map(|(tabs, line)| line + &"\t".repeat(width - tabs) + "\n").collect();
            let note = (candidates.len() > 1)
                .then(|| format!("read sheet '{name}' of {}; --sheet picks another", names.len()));
            return Ok((text.into_bytes(), note));
        }
    }
    Err(Error::Data(format!("{label}: no sheet read holds a number; check the workbook, or --sheet")))
}
