//! Parsing the rows of a text table, on every core.

use super::encoding::decode;
use super::look::Look;
use super::open::Text;
use super::records::{Record, Splitter};
use super::spelling::Spelling;
use crate::numbers;
use crate::reader::Reader;
use crate::selection::{Selection, Source};
use crate::table::Block;
use crate::tally::Tally;
use hiernet_data::error::{Error, Result};
use rayon::prelude::*;

/// Each core takes this many records at a time.
const SHARE: usize = 8192;

impl Text {
    /// Hands `visit` every complete row, and returns notes on what was passed over.
    pub fn scan(
        mut self,
        selection: &Selection,
        reader: &Reader,
        visit: &mut dyn FnMut(Block, &Tally) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        let spellings = self.spellings(&selection.sources, reader, &mut notes)?;
        loop {
            let (bytes, records) = (&self.batch.bytes, &self.batch.records);
            let Self { delimiter, ref fixed, width, .. } = self;
            let parser =
                Parser { bytes, width, selection, spellings: &spellings, words: &reader.missing, flag: self.rows.flag };
            let start = records.partition_point(|record| record.line < self.below_names);
            let block = |records| parser.block(records, Splitter::aligned(delimiter, fixed));
            let parts: Vec<_> = records[start..].par_chunks(SHARE).map(block).collect();
            let parts = parts.into_iter().collect::<std::result::Result<Vec<_>, _>>();
            let parts = parts.map_err(|(line, why)| Error::Data(format!("{}, line {line}: {why}", self.label)))?;
            Tally::check_weights(parts.iter().map(|part| &part.1), selection, &self.label, "line")?;
            parts.into_iter().try_for_each(|(block, tally)| visit(block, &tally))?;
            if self.batch.is_last {
                return Ok([self.tables.notes(), notes].concat());
            }
            self.batch.advance(&self.label)?;
            self.sift();
        }
    }
}

struct Parser<'a> {
    bytes: &'a [u8],
    width: usize,
    selection: &'a Selection,
    spellings: &'a [Spelling],
    /// The words that stand for a missing value.
    words: &'a [String],
    /// The column, and the value in it, that marks a row as bad.
    flag: Option<(usize, f64)>,
}

impl Parser<'_> {
    /// The value of a field, NaN if it is missing, or `None` if it is other text.
    fn value(&self, field: &[u8], spelling: Spelling, source: &Source) -> Option<f64> {
        let quick =
            matches!(spelling, Spelling::Number { decimal: '.' }).then(|| fast_float2::parse(field).ok()).flatten();
        let value = quick.or_else(|| {
            let text = decode(field);
            let text = text.trim();
            let mark = &text[numbers::unmarked(text).len()..];
            if numbers::is_missing(text)
                || self.words.iter().any(|word| word == text || (!mark.is_empty() && word == mark))
            {
                Some(f64::NAN)
            } else {
                spelling.parse(text, source.ahead)
            }
        })?;
        Some(if source.fills.contains(&value) { f64::NAN } else { value })
    }

    /// Whether a comment has the fields of a row, with a value in each chosen column after the first.
    fn looks_like_row(&self, text: &[u8], splitter: &mut Splitter) -> bool {
        let Some(rest) = text.trim_ascii_start().strip_prefix(b"#") else { return false };
        // In an aligned table the mark takes the place of a space.
        splitter.split(&[&b" ".repeat(text.len() - rest.len()), rest].concat());
        let chosen = || self.selection.sources.iter().zip(self.spellings).filter(|(source, _)| source.position > 0);
        let is_value = |(source, &spelling): (&Source, &Spelling)| {
            self.value(splitter.field(source.position), spelling, source).is_some_and(|value| !value.is_nan())
        };
        (self.width - 1..=self.width).contains(&splitter.len()) && chosen().next().is_some() && chosen().all(is_value)
    }

    fn block(
        &self,
        records: &[Record],
        mut splitter: Splitter,
    ) -> std::result::Result<(Block, Tally), (usize, String)> {
        let (selection, mut block) = (self.selection, Block::default());
        let mut tally = Tally::new(selection);
        block.tags.numbering.counts_lines = true;
        let positions = selection.sources.iter().map(|source| source.position).chain(selection.labels.iter().copied());
        let least = if splitter.is_by_blanks() { self.width } else { positions.max().map_or(0, |j| j + 1) };
        for record in records {
            let text = &self.bytes[record.span.clone()];
            if record.look == Look::Comment {
                if self.looks_like_row(text, &mut splitter) {
                    tally.commented.add(record.line);
                }
                continue;
            }
            splitter.split(text);
            if splitter.len() < least || (self.width..splitter.len()).any(|j| !splitter.field(j).is_empty()) {
                let fault = match splitter.len() {
                    0 => "its text does not line up with the table's columns".to_owned(),
                    count => format!("there are {count} field(s) where the table has {}", self.width),
                };
                return Err((
                    record.line,
                    format!("{fault}; mend the line, start it with # if it is a remark, or check --delimiter"),
                ));
            }
            let start = block.values.len();
            for (source, &spelling) in selection.sources.iter().zip(self.spellings) {
                let field = splitter.field(source.position);
                let value = self
                    .value(field, spelling, source)
                    .ok_or_else(|| (record.line, spelling.refusal(field, &source.name)))?;
                if matches!(field, [.., b'*' | b'#']) && !value.is_nan() {
                    tally.marked.add(record.line);
                }
                block.values.push(value);
            }
            if self.flag.is_some_and(|(column, bad)| fast_float2::parse(splitter.field(column)) == Ok(bad)) {
                block.values[start..].fill(f64::NAN);
            }
            if selection.builds_dates() {
                selection.build_dates(&mut block.values[start..]).map_err(|why| (record.line, why))?;
                block.values.truncate(start + selection.described.len());
            }
            let labels: Vec<String> =
                selection.labels.iter().map(|&j| decode(splitter.field(j)).trim().to_owned()).collect();
            let is_labelled = labels.iter().all(|label| !label.is_empty());
            if tally
                .admit(&block.values[start..], is_labelled, selection, record.line)
                .map_err(|why| (record.line, why))?
            {
                block.tags.labels.extend(labels);
                block.tags.numbering.push(record.line, 1);
            } else {
                block.values.truncate(start);
            }
        }
        Ok((block, tally))
    }
}
