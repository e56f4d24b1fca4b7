//! The size of a zipped workbook, measured before its decoder unpacks it. A few bytes of OpenDocument can repeat a
//! cell a million times.

use super::cells::MOST_BYTES;
use hiernet_data::error::{Result, ensure};
use quick_xml::events::{BytesStart, Event};
use std::io::{BufReader, Cursor, Read};
use zip::ZipArchive;

/// The most cells in the sheets of an OpenDocument workbook. The decoder holds them all, at 56 bytes each.
const MOST_CELLS: f64 = 3e7;
/// No tag or run of text in a spreadsheet is longer.
const LONGEST_EVENT: u64 = 16 << 20;

#[derive(Default)]
struct Size {
    cells: f64,
    bytes: f64,
}

/// A run of rows or of columns that are alike.
#[derive(Clone, Copy, Default)]
struct Run {
    start: f64,
    count: f64,
}

impl Run {
    fn end(self) -> f64 {
        self.start + self.count
    }

    /// The run that follows, which this attribute of the element repeats.
    fn next(self, element: &BytesStart, attribute: &str) -> Self {
        Self { start: self.end(), count: count(element, attribute) }
    }
}

fn count(element: &BytesStart, attribute: &str) -> f64 {
    let stated = element.try_get_attribute(attribute).ok().flatten();
    stated.and_then(|count| count.value.parse::<u64>().ok()).unwrap_or(1) as f64
}

/// The cells in the box about each sheet's values, and the bytes of their text. Unsound XML is left to the decoder.
fn of_content(content: impl Read) -> Size {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content.take(LONGEST_EVENT)));
    let (mut size, mut buffer, mut rows, mut columns) = (Size::default(), Vec::new(), Run::default(), Run::default());
    let (mut earlier_cells, mut width, mut is_in_cell) = (0.0, 0f64, false);
    loop {
        buffer.clear();
        reader.get_mut().get_mut().set_limit(LONGEST_EVENT);
        let event = reader.read_event_into(&mut buffer);
        if reader.get_ref().get_ref().limit() == 0 {
            return Size { bytes: f64::INFINITY, ..size };
        }
        let length = match &event {
            Ok(Event::Eof) | Err(_) => return size,
            Ok(Event::Text(text)) if is_in_cell => text.len() as f64,
            Ok(Event::End(element)) if element.name().as_ref().ends_with("table-cell") => {
                is_in_cell = false;
                continue;
            }
            Ok(event @ (Event::Start(element) | Event::Empty(element))) => match element.name().as_ref() {
                "table:table" => {
                    (earlier_cells, width, rows) = (size.cells, 0.0, Run::default());
                    continue;
                }
                "table:table-row" => {
                    (rows, columns) = (rows.next(element, "table:number-rows-repeated"), Run::default());
                    continue;
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    (columns, is_in_cell) =
                        (columns.next(element, "table:number-columns-repeated"), matches!(event, Event::Start(_)));
                    let is_content =
                        |key: &str| key.ends_with("value") || key.ends_with("value-type") || key == "table:formula";
                    let contents =
                        element.attributes().flatten().filter(|attribute| is_content(attribute.key.as_ref()));
                    contents.map(|attribute| attribute.value.len()).max().unwrap_or(0) as f64
                }
                "text:s" if is_in_cell => count(element, "text:c"),
                _ => continue,
            },
            _ => continue,
        };
        if length > 0.0 {
            width = width.max(columns.end());
            size = Size {
                cells: earlier_cells + width * rows.end(),
                bytes: size.bytes + length * rows.count * columns.count,
            };
        }
    }
}

/// Refuses a workbook of which the decoder would hold too much at once.
pub(super) fn check(bytes: &[u8], label: &str) -> Result<()> {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else { return Ok(()) };
    let mut size = archive.by_name("content.xml").map(of_content).unwrap_or_default();
    for name in ["xl/sharedStrings.xml", "xl/sharedStrings.bin"] {
        size.bytes += archive.by_name(name).map_or(0.0, |strings| strings.size() as f64);
    }
    ensure!(
        size.cells <= MOST_CELLS && size.bytes <= MOST_BYTES as f64,
        Limit,
        "{label}: the workbook is past the limit of {MOST_BYTES} bytes of text, or of {MOST_CELLS} cells in OpenDocument; save the sheet as CSV"
    );
    Ok(())
}
