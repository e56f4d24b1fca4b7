//! Finding a text table's delimiter and what its columns hold, from a sample of its rows.

use super::records::Splitter;
use crate::heading::Content;
use crate::numbers;
use crate::reader::Reader;
use hiernet_data::dates::{self, DateOrder};

/// What one field holds. A word that the user named as missing holds nothing.
pub(super) fn content(text: &str, reader: &Reader) -> Content {
    if numbers::is_missing(text) || reader.missing.iter().any(|mark| mark == text) {
        Content::Nothing
    } else if reader.date_order == Some(DateOrder::YearFirst) && dates::parse(text, reader.date_order).is_some() {
        Content::Dates
    } else if numbers::is_number(numbers::unmarked(text)) {
        Content::Numbers
    } else if dates::is_date(text) {
        Content::Dates
    } else if dates::parse_clock_alone(text, 0).is_some() {
        Content::Clocks
    } else {
        Content::Words
    }
}

/// The delimiter that yields the most values and the fewest scraps. Ties go to the rarer character.
pub(super) fn delimiter(sample: &[&[u8]], reader: &Reader) -> u8 {
    let score = |delimiter: u8| {
        let mut splitter = Splitter::new(delimiter);
        let fields = sample.iter().rev().take(40).flat_map(|record| splitter.strings(record).into_iter().take(200));
        let worth = |field: String| match content(&field, reader) {
            Content::Numbers | Content::Dates | Content::Clocks => 4,
            Content::Words if field.contains([';', '\t', '|']) => -8,
            Content::Words => -1,
            _ => 0,
        };
        fields.map(worth).sum::<i64>()
    };
    // A tab that merely pads aligned columns leaves rows of different widths.
    let even_tabs = || {
        let tabs = |record: &&[u8]| memchr::memchr_iter(b'\t', record).count();
        !sample.iter().any(|record| memchr::memmem::find(record, b"\t\t").is_some())
            || sample.windows(2).all(|pair| tabs(&pair[0]) == tabs(&pair[1]))
    };
    let present = |delimiter: &u8| {
        *delimiter == b' '
            || (sample.iter().any(|record| record.contains(delimiter)) && (*delimiter != b'\t' || even_tabs()))
    };
    [b' ', b',', b'|', b';', b'\t']
        .into_iter()
        .filter(present)
        .max_by_key(|&delimiter| score(delimiter))
        .unwrap_or(b' ')
}

/// What each column holds, by a vote of the rows. The width is the commonest number of fields.
pub(super) fn contents(rows: &[Vec<String>], reader: &Reader) -> Vec<Content> {
    let mut widths: Vec<usize> = rows.iter().map(Vec::len).collect();
    widths.sort_unstable();
    let width = widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0]);
    let vote = |j: usize| {
        let (mut numbers, mut dates, mut clocks, mut words) = (0, 0, 0, 0);
        for text in rows.iter().filter_map(|row| row.get(j)) {
            match content(text, reader) {
                Content::Nothing => {}
                Content::Dates => dates += 1,
                Content::Clocks => clocks += 1,
                Content::Words if !numbers::looks_numeric(text) => words += 1,
                _ => numbers += 1,
            }
        }
        match (numbers + dates + clocks, words) {
            (0, 0) => Content::Nothing,
            (values, words) if 3 * values < words => Content::Words,
            _ if clocks > dates + numbers => Content::Clocks,
            _ if dates >= numbers => Content::Dates,
            _ => Content::Numbers,
        }
    };
    (0..width).map(vote).collect()
}
