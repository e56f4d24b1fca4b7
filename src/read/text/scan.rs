//! Text tables: opening one, and parsing its rows on every core.

use super::dialect;
use super::header::{Line, Top};
use super::records::{Batch, Record, Splitter, comment, decode};
use crate::error::ensure;
use crate::read::dates::{self, DateOrder, Orders};
use crate::read::heading::{Content, Heading, check_width};
use crate::read::input::Stream;
use crate::read::numbers::{self, Marks};
use crate::read::reader::Reader;
use crate::read::select::Selection;
use crate::read::table::Block;
use crate::read::tally::Tally;
use crate::{Column, ColumnKind, Error, Result};
use rayon::prelude::*;

/// The data must start within this many lines that are not comments.
const TOP_LINES: usize = 500;

pub(in crate::read) struct Text {
    label: String,
    batch: Batch,
    delimiter: u8,
    /// The fields in a row.
    width: usize,
    first_line: usize,
}

/// How the fields of one column are read.
#[derive(Clone, Copy)]
enum Spelling {
    Number { decimal: char },
    Date(Option<DateOrder>),
}

fn ends_header(text: &[u8]) -> bool {
    let words = |text: &[u8]| decode(text).to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
    text.len() < 200
        && text.iter().any(|byte| byte.eq_ignore_ascii_case(&b'h'))
        && ["endofheader", "endheader", "headerend"].contains(&words(text).as_str())
}

fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| b",;|\t \"".contains(byte))
}

impl Text {
    pub fn open(stream: Stream, reader: &Reader, expected: &[Column], label: String) -> Result<(Heading, Self)> {
        ensure!(
            reader
                .delimiter
                .is_none_or(|c| (c.is_ascii_punctuation() && !"\".+-".contains(c)) || c == ' ' || c == '\t'),
            Setting,
            "the delimiter must be a space, a tab or punctuation that is no part of a number"
        );
        ensure!(matches!(reader.decimal, None | Some('.' | ',')), Setting, "the decimal mark must be '.' or ','");
        let mut batch = Batch::new(stream, reader.skip);
        batch.advance(&label)?;
        let texts = || batch.records.iter().map(|record| (record.line, batch.text(record)));
        // Excel's "sep=;" line names the delimiter.
        let announced = texts().next().and_then(|(line, text)| Some((line, *text.strip_prefix(b"sep=")?.first()?)));
        let after = texts()
            .take(5000)
            .find(|(_, text)| ends_header(text))
            .map(|(line, _)| line)
            .or(announced.map(|(line, _)| line));
        let rows: Vec<(usize, &[u8])> =
            texts().filter(|&(line, text)| Some(line) > after && comment(text).is_none() && !is_blank(text)).collect();
        ensure!(!rows.is_empty(), Data, "{label}: there are no rows of data; check that it is the right file");

        // The later half of the batch speaks for the data, since titles come first.
        let later = &rows[(rows.len() / 2).min(TOP_LINES)..];
        let budget = (400_000 / later[0].1.len()).clamp(20, 400);
        let sample: Vec<&[u8]> = later.iter().step_by(later.len().div_ceil(budget)).map(|row| row.1).collect();
        let delimiter = reader
            .delimiter
            .map(|c| c as u8)
            .or(announced.map(|(_, c)| c))
            .unwrap_or_else(|| dialect::delimiter(&sample, reader));
        let mut splitter = Splitter::new(delimiter);
        splitter.split(sample[0]);
        check_width(&label, splitter.len())?;
        let lines: Vec<Line> = rows
            .iter()
            .take(TOP_LINES)
            .map(|&(number, text)| Line { number, text, fields: splitter.strings(text) })
            .collect();
        let mut sample: Vec<Vec<String>> = sample.iter().map(|text| splitter.strings(text)).collect();
        let contents = dialect::contents(&sample, reader);

        let remark = texts().take_while(|&(line, _)| line < rows[0].0).last().map(|(_, text)| text);
        let sought = reader.x.iter().chain(&reader.y).map(String::as_str).filter(|name| !numbers::is_number(name));
        let expected = sought.chain(expected.iter().map(Column::name)).collect();
        let mut header =
            Top { label: &label, reader, delimiter, contents: &contents, lines: &lines, remark, expected }.header()?;
        check_width(&label, header.fields.len())?;
        // A column that is empty in the later rows may have values in the earlier ones.
        sample.extend(lines.into_iter().filter(|line| line.number >= header.first_line).map(|line| line.fields));
        for (field, content) in header.fields.iter_mut().zip(dialect::contents(&sample, reader)) {
            if field.content == Content::Nothing {
                field.content = content;
            }
        }
        let text =
            Self { label: label.clone(), batch, delimiter, width: header.fields.len(), first_line: header.first_line };
        Ok((Heading::new(label, header.fields, header.notes), text))
    }

    fn is_data(&self, record: &Record) -> bool {
        let text = self.batch.text(record);
        record.line >= self.first_line && comment(text).is_none() && !is_blank(text)
    }

    /// Settles each chosen column's decimal mark or date order from the first batch.
    fn spellings(&self, selection: &Selection, reader: &Reader) -> Result<Vec<Spelling>> {
        let mut clues = vec![(Marks::default(), Orders::default()); selection.columns.len()];
        let mut splitter = Splitter::new(self.delimiter);
        for (i, record) in self.batch.records.iter().filter(|record| self.is_data(record)).enumerate() {
            let open = |(marks, orders): &(Marks, Orders)| (marks.point + marks.comma < 9) && orders.settled.is_none();
            if !clues.iter().any(open)
                || (i > 2000
                    && clues.iter().all(|clue| !open(clue) || (clue.0.doubtful.is_none() && clue.1.doubtful.is_none())))
            {
                break;
            }
            splitter.split(self.batch.text(record));
            for ((clue, &j), column) in
                clues.iter_mut().zip(&selection.columns).zip(&selection.described).filter(|((clue, _), _)| open(clue))
            {
                let text = decode(splitter.field(j));
                if column.kind() == ColumnKind::Date {
                    clue.1.see(record.line, text.trim())
                } else {
                    clue.0.see(record.line, text.trim())
                }
            }
        }
        let elsewhere = clues.iter().filter_map(|clue| clue.0.settled()).min();
        let settle = |((marks, orders), column): (&(Marks, Orders), &Column)| {
            let unclear = |(line, text): &(usize, String), what: &str| {
                Error::Data(format!("{}, line {line}: '{text}' in column '{}' {what}", self.label, column.name()))
            };
            if column.kind() == ColumnKind::Date {
                return match (reader.date_order.or(orders.settled), &orders.doubtful) {
                    (None, Some(date)) => Err(unclear(
                        date,
                        "can be read in more than one order, and no other date settles it; give --date-order dmy, mdy or ymd",
                    )),
                    (order, _) => Ok(Spelling::Date(order)),
                };
            }
            let decimal = match (reader.decimal.or(marks.settled()), &marks.doubtful, elsewhere) {
                (Some(mark), ..) => mark,
                (None, None, _) => elsewhere.unwrap_or('.'),
                (None, Some((_, text)), Some(mark)) if text.contains(mark) || mark == '.' => mark,
                (None, Some((_, text)), None) if text.contains('.') => '.',
                (None, Some(number), _) => {
                    return Err(unclear(
                        number,
                        "could hold a decimal mark or a thousands separator; give --decimal , or --decimal .",
                    ));
                }
            };
            Ok(Spelling::Number { decimal })
        };
        clues.iter().zip(&selection.described).map(settle).collect()
    }

    pub fn scan(
        mut self,
        selection: &Selection,
        reader: &Reader,
        visit: &mut dyn FnMut(Block, &Tally) -> Result<()>,
    ) -> Result<()> {
        let spellings = self.spellings(selection, reader)?;
        let fills: Vec<f64> =
            reader.missing.iter().filter_map(|fill| numbers::parse(fill, '.').or(numbers::parse(fill, ','))).collect();
        loop {
            let parser = Parser {
                bytes: &self.batch.bytes,
                delimiter: self.delimiter,
                width: self.width,
                selection,
                spellings: &spellings,
                words: &reader.missing,
                fills: &fills,
            };
            let start = self.batch.records.partition_point(|record| record.line < self.first_line);
            let parts: Vec<_> =
                self.batch.records[start..].par_chunks(8192).map(|records| parser.block(records)).collect();
            for part in parts {
                let (block, tally) =
                    part.map_err(|(line, why)| Error::Data(format!("{}, line {line}: {why}", self.label)))?;
                visit(block, &tally)?;
            }
            if self.batch.is_last {
                return Ok(());
            }
            self.batch.advance(&self.label)?;
        }
    }
}

struct Parser<'a> {
    bytes: &'a [u8],
    delimiter: u8,
    width: usize,
    selection: &'a Selection,
    spellings: &'a [Spelling],
    /// The words and the numbers that stand for a missing value.
    words: &'a [String],
    fills: &'a [f64],
}

impl Parser<'_> {
    /// The value of a field, NaN if it is missing, or `None` if it is other text.
    fn value(&self, field: &[u8], spelling: Spelling) -> Option<f64> {
        let quick =
            matches!(spelling, Spelling::Number { decimal: '.' }).then(|| fast_float2::parse(field).ok()).flatten();
        let value = quick.or_else(|| {
            let text = decode(field);
            let text = text.trim();
            match spelling {
                _ if numbers::is_missing(text) || self.words.iter().any(|word| word == text) => Some(f64::NAN),
                Spelling::Number { decimal } => numbers::parse(text, decimal),
                Spelling::Date(order) => dates::parse(text, order),
            }
        })?;
        Some(if self.fills.contains(&value) && matches!(spelling, Spelling::Number { .. }) { f64::NAN } else { value })
    }

    fn block(&self, records: &[Record]) -> std::result::Result<(Block, Tally), (usize, String)> {
        let selection = self.selection;
        let (mut block, mut tally, mut splitter) =
            (Block::default(), Tally::new(selection), Splitter::new(self.delimiter));
        block.tags.numbering.counts_lines = true;
        let least = if self.delimiter == b' ' {
            self.width
        } else {
            selection.columns.iter().chain(&selection.labels).max().map_or(0, |j| j + 1)
        };
        for record in records {
            let text = &self.bytes[record.span.clone()];
            if comment(text).is_some() || is_blank(text) {
                continue;
            }
            splitter.split(text);
            if splitter.len() < least || (self.width..splitter.len()).any(|j| !splitter.field(j).is_empty()) {
                let why = format!(
                    "there are {} field(s) where the table has {}; mend the line, start it with # if it is a remark, or check --delimiter",
                    splitter.len(),
                    self.width
                );
                return Err((record.line, why));
            }
            let start = block.values.len();
            for ((&j, &spelling), column) in selection.columns.iter().zip(self.spellings).zip(&selection.described) {
                block.values.push(
                    self.value(splitter.field(j), spelling)
                        .ok_or_else(|| (record.line, not_a_value(splitter.field(j), spelling, column)))?,
                );
            }
            let labels: Vec<String> =
                selection.labels.iter().map(|&j| decode(splitter.field(j)).trim().to_owned()).collect();
            if tally
                .admit(&block.values[start..], labels.iter().all(|label| !label.is_empty()), selection)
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

fn not_a_value(field: &[u8], spelling: Spelling, column: &Column) -> String {
    let text: String = decode(field).chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    let why = match spelling {
        Spelling::Number { decimal } if numbers::is_number(&text) => {
            format!("does not use the column's decimal mark '{decimal}'; correct it or give --decimal")
        }
        Spelling::Date(_) if dates::is_date(&text) => {
            "is not in the order of the column's other dates; correct it or give --date-order".to_owned()
        }
        Spelling::Number { .. } => format!(
            "is not a number; correct it, name it as missing (--missing '{text}'), or choose other columns (-x, -y)"
        ),
        Spelling::Date(_) => {
            format!("is not a date; write it as 2020-01-31, or name it as missing (--missing '{text}')")
        }
    };
    format!("'{text}' in column '{}' {why}", column.name())
}
