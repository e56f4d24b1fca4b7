//! What a line looks like, before its table's delimiter is known.

use super::encoding::decode;
use crate::numbers;
use hiernet_data::dates::{self, DateOrder};

/// The words with which a row of totals starts. The second kind could be a label too.
const TOTALS: [&str; 4] = ["total", "totals", "sum", "summe"];
const STATISTICS: [&str; 9] = ["mean", "average", "avg", "median", "min", "max", "minimum", "maximum", "stdev"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    /// It has two values or more.
    Row,
    /// It has one, and hardly anything else.
    Partial,
    /// Names, a title or prose.
    Text,
    Comment,
    /// It has delimiters alone.
    Blank,
}

/// The text of a comment line, without its mark. A spreadsheet's `#N/A` or `#DIV/0!` is no comment, and nor
/// is a header such as `#,time,level`, whose first column numbers the rows.
pub(super) fn comment(line: &[u8]) -> Option<&[u8]> {
    match line.trim_ascii_start() {
        [b'#', rest @ ..]
            if [&b"N/A"[..], b"DIV/0", b"VALUE!", b"REF!", b"NUM!", b"NAME?"]
                .iter()
                .any(|code| rest.starts_with(code)) =>
        {
            None
        }
        [b'#', b',' | b';', b'"', next, ..] | [b'#', b',' | b';', next, ..] if next.is_ascii_alphabetic() => None,
        [b'#' | b'%', rest @ ..] | [b'/', b'/', rest @ ..] => Some(rest),
        [b'H', b'D', b'R', rest @ ..] if rest.first().is_none_or(u8::is_ascii_whitespace) => Some(rest),
        _ => None,
    }
}

fn is_separator(byte: &u8) -> bool {
    matches!(byte, b',' | b';' | b'|' | b'\t' | b' ' | b'"')
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(is_separator).filter(|word| !word.is_empty())
}

fn is_value(word: &[u8]) -> bool {
    let word = word.strip_prefix("\u{2212}".as_bytes()).unwrap_or(word);
    word.iter().find(|byte| !b"+-.".contains(byte)).is_some_and(u8::is_ascii_digit)
}

pub(super) fn values(line: &[u8]) -> usize {
    words(line).filter(|word| is_value(word)).count()
}

pub(super) fn starts_with_value(line: &[u8]) -> bool {
    words(line).next().is_some_and(is_value)
}

/// The words that are neither values nor marks of a missing one.
pub(super) fn names(line: &[u8]) -> usize {
    words(line).filter(|word| !is_value(word) && !numbers::is_missing(&decode(word))).count()
}

/// Whether a line sums up a table whose rows have this many values, the first in front or not.
pub(super) fn is_total(line: &[u8], row_values: usize, value_first: bool) -> bool {
    let first = words(line).find(|word| !word.eq_ignore_ascii_case(b"grand")).unwrap_or_default();
    let is_first = |word: &&str| first.strip_suffix(b":").unwrap_or(first).eq_ignore_ascii_case(word.as_bytes());
    TOTALS.iter().any(is_first) || (STATISTICS.iter().any(is_first) && (value_first || values(line) < row_values))
}

/// About the number of fields.
pub(super) fn width(line: &[u8]) -> usize {
    let counts = b"\t;|,".iter().map(|&delimiter| memchr::memchr_iter(delimiter, line).count());
    counts.into_iter().find(|&count| count > 0).map_or_else(|| words(line).count(), |count| count + 1)
}

/// The first value, by which the rows of a series are sorted.
pub(super) fn key(line: &[u8]) -> Option<f64> {
    let word = decode(words(line).find(|word| is_value(word))?);
    let orders = [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
    word.parse().ok().or_else(|| orders.into_iter().find_map(|order| dates::parse(&word, order)))
}

impl Look {
    pub fn of(line: &[u8]) -> Self {
        let is_digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
        if is_digit(line.first()) && is_digit(line.last()) && line.iter().any(is_separator) {
            Self::Row
        } else if comment(line).is_some() {
            Self::Comment
        } else {
            Self::of_words(line)
        }
    }

    pub fn of_words(line: &[u8]) -> Self {
        let mut values = 0;
        for word in words(line) {
            values += usize::from(is_value(word));
            if values == 2 {
                return Self::Row;
            } else if word == b"=" || word.ends_with(b":") {
                return Self::Text;
            }
        }
        match values {
            _ if words(line).next().is_none() => Self::Blank,
            1 if names(line) < 2 => Self::Partial,
            _ => Self::Text,
        }
    }
}
