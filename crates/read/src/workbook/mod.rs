//! Workbooks of Excel and OpenDocument. A worksheet is rewritten as tab-separated text, so that titles, units,
//! missing values and messages work as in any table, with row numbers for line numbers.

mod cells;
mod size;

use crate::heading::{Heading, same_name};
use crate::input::guarded;
use crate::reader::Reader;
use crate::text::Text;
use calamine::{Reader as _, SheetType, SheetVisible, Sheets};
use cells::Cells;
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result};
use std::io::Cursor;

/// A sheet with fewer rows of values than this holds notes.
const LEAST_ROWS: usize = 3;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

fn damaged(label: &str, cause: impl std::fmt::Display) -> Error {
    Error::Data(format!(
        "{label}: this is no sound workbook or .npz archive, or it is encrypted ({cause}); unpack it, or save the sheet as .xlsx or CSV"
    ))
}

fn cells<'a>(workbook: &mut Workbook, name: &str, reader: &Reader, label: &'a str) -> Result<Cells<'a>> {
    let mut cells = Cells::new(label, reader.decimal.unwrap_or('.'));
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, so that a stray one far away takes no memory.
        let mut stream = workbook.worksheet_cells_reader(name).map_err(|cause| damaged(label, cause))?;
        while let Some(cell) = stream.next_cell().map_err(|cause| damaged(label, cause))? {
            cells.add_streamed(&cell)?;
        }
    } else if let Sheets::Xlsb(workbook) = workbook {
        let mut stream = workbook.worksheet_cells_reader(name).map_err(|cause| damaged(label, cause))?;
        while let Some(cell) = stream.next_cell().map_err(|cause| damaged(label, cause))? {
            cells.add_streamed(&cell)?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(|cause| damaged(label, cause))?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(i, j, cell)| cells.add((top as usize + i, left as usize + j), cell))?;
    }
    Ok(cells)
}

/// The sheet that the reader names, or else those that a user sees.
fn candidates(workbook: &Workbook, reader: &Reader, label: &str) -> Result<Vec<String>> {
    let (sheets, names) = (workbook.sheets_metadata(), workbook.sheet_names());
    let Some(wanted) = &reader.sheet else {
        let shown =
            sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
        return Ok(shown.map(|sheet| sheet.name.clone()).collect());
    };
    let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let found = names.iter().find(|name| same_name(name, wanted)).or_else(numbered);
    Ok(vec![
        found
            .ok_or_else(|| {
                Error::Data(format!("{label}: there is no sheet '{wanted}'; give one of {}", names.join(", ")))
            })?
            .clone(),
    ])
}

/// The first candidate that holds a table, or else the one with the most values, and a note if there was a choice.
fn to_text(bytes: &[u8], reader: &Reader, label: &str) -> Result<(Vec<u8>, Option<String>)> {
    size::check(bytes, label)?;
    let mut workbook =
        calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|cause| damaged(label, cause))?;
    let (names, mut best) = (workbook.sheet_names(), None::<(String, Cells)>);
    for name in candidates(&workbook, reader, label)? {
        let cells = cells(&mut workbook, &name, reader, label)?;
        let is_table = cells.rows_with(2) >= LEAST_ROWS;
        if is_table || cells.rows_with(1) > best.as_ref().map_or(0, |best| best.1.rows_with(1)) {
            best = Some((name, cells));
        }
        if is_table {
            break;
        }
    }
    let nothing = || {
        Error::Data(format!(
            "{label}: no sheet read holds a number; check the workbook, or give --sheet from {}",
            names.join(", ")
        ))
    };
    let (name, cells) = best.ok_or_else(nothing)?;
    let note = (reader.sheet.is_none() && names.len() > 1)
        .then(|| format!("read sheet '{name}' of {}; --sheet picks another", names.len()));
    Ok((cells.into_text()?, note))
}

/// The chosen worksheet as a text table.
pub(crate) fn open(bytes: Vec<u8>, reader: &Reader, expected: &[Column], label: String) -> Result<(Heading, Text)> {
    let (text, note) = guarded(&label, || to_text(&bytes, reader, &label))?;
    let (mut heading, text) =
        Text::open(Box::new(Cursor::new(text)), &reader.clone().delimiter('\t'), expected, label)?;
    heading.notes.extend(note);
    Ok((heading, text))
}
