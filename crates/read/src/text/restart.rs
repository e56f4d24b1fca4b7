//! Sorted rows that start again below a comment or a blank line: a second table, or more of the first.

use super::look::{self, Look, comment};
use super::records::Batch;
use std::ops::Range;

/// A column that tells two runs of rows apart is sought in this many rows of each, and among this many columns.
const COMPARED: (usize, usize) = (8, 64);
/// The columns of a plain series.
const SERIES: usize = 2;

/// The rows among some records, up to the first that is none or is set off by a blank line.
fn run(batch: &Batch, records: impl Iterator<Item = usize>) -> Vec<&[u8]> {
    let mut last: Option<usize> = None;
    let goes_on = |&i: &usize| {
        batch.records[i].look == Look::Row && last.replace(i).is_none_or(|last| !batch.follows_blank(i.max(last)))
    };
    records.take_while(goes_on).map(|i| batch.line(i)).collect()
}

/// The word of a column, if it is the same in the first rows.
fn steady<'a>(rows: &[&'a [u8]], column: usize) -> Option<&'a [u8]> {
    let mut words = rows.iter().take(COMPARED.0).map(|row| look::words(row).nth(column));
    words.next().flatten().filter(|&word| words.all(|other| other == Some(word)))
}

/// Whether the rows below a `gap` of comments, or of none, are another table than those from `first` to the gap.
pub(super) fn is_another_table(batch: &Batch, first: usize, gap: &Range<usize>) -> bool {
    let is_title = |line: &[u8]| !look::starts_with_value(line) && line.iter().any(u8::is_ascii_alphabetic);
    let is_set_off = gap.clone().filter_map(|i| comment(batch.line(i))).any(is_title)
        || (gap.start..=gap.end).any(|i| batch.follows_blank(i));
    let (before, after) = (run(batch, (first..gap.start).rev()), run(batch, gap.end..batch.records.len()));
    let (Some(last), Some(next), true) = (before.first(), after.first(), is_set_off) else { return false };
    // The scan lines of a map, and the stations of a long table, each have a column that stays the same.
    let tells_apart =
        |j: usize| steady(&before, j).zip(steady(&after, j)).is_some_and(|(before, after)| before != after);
    // Tracks across a map start again too, but never at the same places.
    let recurs = |row: &[u8], rows: &[&[u8]]| rows.iter().any(|other| look::key(other) == look::key(row));
    !(0..look::width(next).min(COMPARED.1)).any(tells_apart)
        && (look::width(next) <= SERIES || recurs(next, &before) || recurs(last, &after))
}
