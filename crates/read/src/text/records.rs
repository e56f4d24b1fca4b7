//! Cutting text into records, and records into fields.

use super::encoding::decode;
use super::fixed::Fixed;
use super::look::{Look, comment};
use crate::input::{Stream, unreadable};
use hiernet_data::dates;
use hiernet_data::error::{Error, Result, ensure};
use std::io::Read;
use std::ops::Range;

const BATCH_BYTES: usize = 4 << 20;
const MAX_LINE_BYTES: usize = 1 << 20;

/// A line, or several if a quoted field spans them.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub line: usize,
    pub span: Range<usize>,
    /// It is set when the batch is sifted.
    pub look: Look,
}

/// A window that moves over the text, holding whole records.
pub(super) struct Batch {
    stream: Stream,
    pub bytes: Vec<u8>,
    /// Blank lines are left out.
    pub records: Vec<Record>,
    consumed: usize,
    line: usize,
    skip: usize,
    pub is_last: bool,
    /// Whether a quote may open a field that runs over several lines.
    has_quoting: bool,
}

/// Whether a quoted field is still open after this line. A quote opens one only at a field's start.
fn still_quoted(line: &[u8], mut quoted: bool) -> bool {
    for at in memchr::memchr_iter(b'"', line) {
        quoted = !quoted && (at == 0 || b",;|\t \"".contains(&line[at - 1]));
    }
    quoted
}

impl Batch {
    pub fn new(stream: Stream, skip: usize) -> Self {
        Self {
            stream,
            bytes: Vec::new(),
            records: Vec::new(),
            consumed: 0,
            line: 1,
            skip,
            is_last: false,
            has_quoting: false,
        }
    }

    pub fn text(&self, record: &Record) -> &[u8] {
        &self.bytes[record.span.clone()]
    }

    pub fn line(&self, i: usize) -> &[u8] {
        self.text(&self.records[i])
    }

    pub fn follows_blank(&self, i: usize) -> bool {
        i > 0 && i < self.records.len() && self.records[i].line > self.records[i - 1].line + 1
    }

    /// Leaves the records from this one on to the next batch.
    pub fn hold_back(&mut self, first: usize) {
        (self.consumed, self.line) = (self.records[first].span.start, self.records[first].line);
        self.records.truncate(first);
    }

    /// Moves on to the next records.
    pub fn advance(&mut self, label: &str) -> Result<()> {
        self.bytes.drain(..self.consumed);
        let read =
            self.stream.by_ref().take(BATCH_BYTES as u64).read_to_end(&mut self.bytes).map_err(unreadable(label))?;
        self.is_last = read < BATCH_BYTES;
        if self.is_last {
            // Old DOS programs end a file with Ctrl-Z.
            self.bytes.pop_if(|last| *last == 0x1a);
            self.bytes.push(b'\n');
        }
        self.cut(label)
    }

    /// Cuts the first batch again, and all later ones, with regard to quotes.
    pub fn heed_quotes(&mut self, label: &str) -> Result<()> {
        self.has_quoting = true;
        if memchr::memchr(b'"', &self.bytes).is_none() {
            return Ok(());
        }
        self.line = 1;
        self.cut(label)
    }

    fn cut(&mut self, label: &str) -> Result<()> {
        self.records.clear();
        let (bytes, has_quotes) = (&self.bytes, self.has_quoting && memchr::memchr(b'"', &self.bytes).is_some());
        let (mut start, mut line_start, mut lines, mut quoted) = (0, 0, 0, false);
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            if end < line_start || (bytes[end] == b'\r' && end + 1 == bytes.len()) {
                continue;
            }
            let text = &bytes[start..end];
            quoted = has_quotes
                && self.line > self.skip
                && comment(text).is_none()
                && still_quoted(&bytes[line_start..end], quoted);
            (line_start, lines) = (end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 }, lines + 1);
            if text.len() > MAX_LINE_BYTES {
                break;
            } else if !quoted {
                if self.line > self.skip && !text.trim_ascii_start().is_empty() {
                    self.records.push(Record { line: self.line, span: start..end, look: Look::Row });
                }
                (self.line, start, lines) = (self.line + lines, line_start, 0);
            }
        }
        self.consumed = start;
        let too_long = bytes.len() - start > MAX_LINE_BYTES;
        if quoted && (too_long || self.is_last) {
            return Err(Error::Data(format!(
                "{label}, line {}: a quote opens and never closes; close it, or pass over the line with --skip",
                self.line
            )));
        }
        ensure!(
            !too_long,
            Limit,
            "{label}, line {}: the line is past the limit of {MAX_LINE_BYTES} bytes; a table needs one observation in each line",
            self.line
        );
        Ok(())
    }
}

/// Splits records into fields, reusing its buffers. A delimiter of `b' '` is any run of blanks.
pub(super) struct Splitter {
    delimiter: u8,
    fixed: Option<Fixed>,
    parser: Box<csv_core::Reader>,
    bytes: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            fixed: None,
            parser: Box::new(csv_core::ReaderBuilder::new().delimiter(delimiter).build()),
            bytes: Vec::new(),
            spans: Vec::new(),
        }
    }

    /// The same for a table that may be aligned.
    pub fn aligned(delimiter: u8, fixed: &Option<Fixed>) -> Self {
        Self { fixed: fixed.clone(), ..Self::new(delimiter) }
    }

    pub fn is_by_blanks(&self) -> bool {
        self.delimiter == b' '
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The field at this position, trimmed; empty past the last.
    pub fn field(&self, position: usize) -> &[u8] {
        self.spans.get(position).map_or(&[], |span| self.bytes[span.clone()].trim_ascii())
    }

    /// The fields of a record as text.
    pub fn strings(&mut self, record: &[u8]) -> Vec<String> {
        self.split(record);
        (0..self.len()).map(|j| decode(self.field(j)).trim().to_owned()).collect()
    }

    pub fn split(&mut self, record: &[u8]) {
        self.spans.clear();
        self.bytes.clear();
        self.bytes.extend_from_slice(record);
        if let Some(fixed) = &self.fixed {
            fixed.split(record, &mut self.spans);
        } else if memchr::memchr(b'"', record).is_some() {
            self.split_quoted(record);
        } else if self.delimiter == b' ' {
            self.split_blanks(record);
        } else {
            let mut start = 0;
            for end in memchr::memchr_iter(self.delimiter, record).chain([record.len()]) {
                self.spans.push(start..end);
                start = end + 1;
            }
        }
    }

    fn split_blanks(&mut self, record: &[u8]) {
        let mut start = 0;
        for word in record.split(u8::is_ascii_whitespace) {
            let span = start..start + word.len();
            start = span.end + 1;
            match (word, self.spans.last_mut()) {
                ([], _) => {}
                ([b'#'], _) => break,
                // A time belongs to the date before it.
                ([_, b':', ..] | [_, _, b':', ..], Some(last)) if dates::is_date(&decode(&record[last.clone()])) => {
                    last.end = span.end
                }
                _ => self.spans.push(span),
            }
        }
    }

    fn split_quoted(&mut self, record: &[u8]) {
        use csv_core::ReadFieldResult::{Field, InputEmpty};
        self.parser.reset();
        let (mut rest, mut start) = (record, 0);
        loop {
            // Blanks before an opening quote would make it an ordinary character.
            let blanks =
                rest.iter().take_while(|&&byte| byte == b' ' || (byte == b'\t' && self.delimiter == b' ')).count();
            rest = &rest[blanks..];
            let (result, read, written) = self.parser.read_field(rest, &mut self.bytes[start..]);
            if !rest.is_empty() || self.delimiter != b' ' {
                self.spans.push(start..start + written);
            }
            if rest.is_empty() || result == InputEmpty || result != (Field { record_end: false }) {
                return;
            }
            (rest, start) = (&rest[read..], start + written);
        }
    }
}
