//! Opening a text table: its delimiter, its columns and where its rows begin.

use super::declared::{Declaration, Rows};
use super::encoding::decode;
use super::fixed::Fixed;
use super::header::{Line, Top};
use super::look::{Look, comment};
use super::records::{Batch, Splitter};
use super::tables::Tables;
use super::{dialect, zone};
use crate::heading::{Content, Field, Heading, check_width};
use crate::input::Stream;
use crate::numbers;
use crate::reader::Reader;
use hiernet_data::column::Column;
use hiernet_data::error::{Result, ensure};

/// The data must start within this many lines that are not comments.
const TOP_LINES: usize = 500;
/// A line that ends a header is sought among this many.
const HEADER_LINES: usize = 5000;

pub(crate) struct Text {
    pub(super) label: String,
    pub(super) batch: Batch,
    pub(super) tables: Tables,
    pub(super) delimiter: u8,
    pub(super) fixed: Option<Fixed>,
    /// The fields in a row.
    pub(super) width: usize,
    /// The first line below the names, and the first of data.
    pub(super) below_names: usize,
    pub(super) first_line: usize,
    pub(super) rows: Rows,
}

fn ends_header(text: &[u8]) -> bool {
    let words = |text: &[u8]| decode(text).to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
    text.len() < 200
        && text.iter().any(|byte| byte.eq_ignore_ascii_case(&b'h'))
        && ["endofheader", "endheader", "headerend"].contains(&words(text).as_str())
}

fn check_settings(reader: &Reader) -> Result<()> {
    ensure!(
        reader.delimiter.is_none_or(|c| (c.is_ascii_punctuation() && !"\".+-".contains(c)) || c == ' ' || c == '\t'),
        Setting,
        "the delimiter must be a space, a tab or punctuation that is no part of a number"
    );
    ensure!(matches!(reader.decimal, None | Some('.' | ',')), Setting, "the decimal mark must be '.' or ','");
    Ok(())
}

/// Drops what is marked as a preamble from the first batch. Gives the delimiter, if Excel's `sep=;` line names it.
fn drop_preamble(batch: &mut Batch) -> Option<u8> {
    let announced = batch.text(batch.records.first()?).strip_prefix(b"sep=").and_then(|rest| rest.first().copied());
    let is_in_block = batch.text(&batch.records[0]).starts_with(b"/*");
    let is_last = |text: &[u8]| ends_header(text) || (is_in_block && text.trim_ascii_end().ends_with(b"*/"));
    let last = batch.records.iter().take(HEADER_LINES).position(|record| is_last(batch.text(record)));
    batch.records.drain(..last.map_or(usize::from(announced.is_some()), |last| last + 1));
    announced
}

/// The number and the text of each line that is no comment, unless there is none.
fn numbered_rows<'a>(batch: &'a Batch, label: &str) -> Result<Vec<(usize, &'a [u8])>> {
    let uncommented = batch.records.iter().filter(|record| record.look != Look::Comment);
    let rows: Vec<_> = uncommented.map(|record| (record.line, batch.text(record))).collect();
    ensure!(!rows.is_empty(), Data, "{label}: there are no rows of data; check that it is the right file");
    Ok(rows)
}

/// An even sample of some rows, of fewer if they are long.
fn spread<'a>(rows: &[(usize, &'a [u8])]) -> Vec<&'a [u8]> {
    let budget = (400_000 / rows.first().map_or(1, |row| row.1.len())).clamp(20, 400);
    rows.iter().step_by(rows.len().div_ceil(budget).max(1)).map(|row| row.1).collect()
}

/// The columns of rows that are aligned with spaces and differ in their number of words.
fn aligned(rows: &[(usize, &[u8])], first_row: usize) -> Option<Fixed> {
    // The first rows may be names or units that look like numbers.
    let start = rows.partition_point(|row| row.0 < first_row);
    let is_named = |row: &&(usize, &[u8])| super::look::names(row.1) > 0;
    let rows = &rows[start + rows[start..].iter().take(2).take_while(is_named).count()..];
    let words = |row: &[u8]| row.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).count();
    let mut splitter = Splitter::new(b' ');
    let mut fields = |row: &[u8]| {
        splitter.split(row);
        splitter.len()
    };
    let (usual_words, usual_fields) = (words(rows.first()?.1), fields(rows[0].1));
    let is_padded = spread(rows).iter().any(|row| memchr::memmem::find(row, b"  ").is_some());
    let is_ragged = is_padded && rows.iter().any(|row| words(row.1) != usual_words && fields(row.1) != usual_fields);
    let is_data = |row: &&[u8]| Look::of_words(row) != Look::Text || super::look::starts_with_value(row);
    is_ragged.then(|| Fixed::of(&rows.iter().map(|row| row.1).filter(is_data).collect::<Vec<_>>())).flatten()
}

/// Gives each field a sample of its numbers, and says whether it has one value alone if `rows` are the whole table.
fn sample_fields(fields: &mut [Field], rows: &[(usize, &[u8])], is_whole: bool, splitter: &mut Splitter) {
    let number =
        |text: &str| text.parse().ok().or_else(|| numbers::parse(text, ',')).filter(|value: &f64| value.is_finite());
    for row in spread(rows) {
        fields.iter_mut().zip(splitter.strings(row)).for_each(|(field, text)| field.sample.extend(number(&text)));
    }
    let is_flat = |field: &Field| {
        is_whole && field.sample.len() > 1 && field.sample.iter().all(|value| *value == field.sample[0])
    };
    let mut flat: Vec<usize> = (0..fields.len()).filter(|&j| is_flat(&fields[j])).collect();
    for (_, row) in rows {
        if flat.is_empty() {
            break;
        }
        splitter.split(row);
        flat.retain(|&j| number(&decode(splitter.field(j))).is_none_or(|value| value == fields[j].sample[0]));
    }
    flat.into_iter().for_each(|j| fields[j].is_constant = true);
}

impl Text {
    /// Leaves in the batch one record for each row of the wanted table, and its comments.
    pub(super) fn sift(&mut self) {
        self.tables.sift(&mut self.batch);
        if self.rows.are_wrapped {
            self.batch.unwrap_rows(self.width);
        }
    }

    /// The table below a header that declared its columns, and has been taken out of the batch.
    fn declared(batch: Batch, declaration: Declaration, reader: &Reader, label: String) -> Result<(Heading, Self)> {
        let (Declaration { mut fields, rows }, delimiter) = (declaration, reader.delimiter.map_or(b' ', |c| c as u8));
        check_width(&label, fields.len())?;
        let (tables, width) = (Tables::single(reader.table), fields.len());
        tables.check(&label)?;
        let mut text = Self {
            label: label.clone(),
            batch,
            tables,
            delimiter,
            fixed: None,
            width,
            below_names: 0,
            first_line: 0,
            rows,
        };
        text.sift();
        let (lines, mut splitter) = (numbered_rows(&text.batch, &label)?, Splitter::new(delimiter));
        let sample: Vec<Vec<String>> = spread(&lines).into_iter().map(|line| splitter.strings(line)).collect();
        fields.iter_mut().zip(dialect::contents(&sample, reader)).for_each(|(field, content)| field.content = content);
        sample_fields(&mut fields, &lines, text.batch.is_last, &mut splitter);
        Ok((Heading { has_channels: true, ..Heading::new(label, fields, Vec::new()) }, text))
    }

    pub fn open(stream: Stream, reader: &Reader, expected: &[Column], label: String) -> Result<(Heading, Self)> {
        check_settings(reader)?;
        let (mut batch, mut tables) = (Batch::new(stream, reader.skip), Tables::new(reader.table));
        batch.advance(&label)?;
        if let Some(declaration) = Declaration::take(&mut batch, &label)? {
            return Self::declared(batch, declaration, reader, label);
        }
        batch.heed_quotes(&label)?;
        let is_above_rows = |line: &&[u8]| !super::look::starts_with_value(line);
        let top = batch.records.iter().take(HEADER_LINES).map(|record| batch.text(record));
        let common_zone = top.take_while(is_above_rows).find_map(zone::of_table);
        let announced = drop_preamble(&mut batch);
        tables.sift(&mut batch);
        while batch.records.is_empty() && !batch.is_last {
            batch.advance(&label)?;
            tables.sift(&mut batch);
        }
        tables.check(&label)?;
        let rows = numbered_rows(&batch, &label)?;

        // The later half of the batch speaks for the data, since titles come first.
        let later = (rows.len() / 2).max(rows.partition_point(|row| row.0 < tables.first_row).min(rows.len() - 1));
        let sample = spread(&rows[later.min(TOP_LINES)..]);
        let delimiter =
            reader.delimiter.map(|c| c as u8).or(announced).unwrap_or_else(|| dialect::delimiter(&sample, reader));
        let fixed = (delimiter == b' ' && tables.first_row > 0).then(|| aligned(&rows, tables.first_row)).flatten();
        let mut splitter = Splitter::aligned(delimiter, &fixed);
        splitter.split(sample[0]);
        check_width(&label, splitter.len())?;
        let line = |&(number, text): &(usize, _)| Line { number, text, fields: splitter.strings(text) };
        let lines: Vec<Line> = rows.iter().take(TOP_LINES).map(line).collect();
        let mut sample: Vec<Vec<String>> = sample.iter().map(|text| splitter.strings(text)).collect();
        let contents = dialect::contents(&sample, reader);

        let above = batch
            .records
            .iter()
            .take_while(|record| record.line < rows[0].0)
            .filter_map(|record| comment(batch.text(record)));
        let comments =
            above.filter(|text| text.iter().any(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii())).collect();
        let sought = reader.x.iter().chain(&reader.y).map(String::as_str).filter(|name| !numbers::is_number(name));
        let expected = sought.chain(expected.iter().map(Column::name)).collect();
        let top = Top {
            label: &label,
            reader,
            delimiter,
            fixed: &fixed,
            contents: &contents,
            lines: &lines,
            comments,
            expected,
        };
        let mut header = top.header()?;
        check_width(&label, header.fields.len())?;
        let above = lines.iter().filter(|line| line.number < header.first_line).map(|line| &line.fields[..]);
        zone::assign(&mut header.fields, &above.collect::<Vec<_>>(), common_zone.as_ref(), &sample);
        // A column that is empty in the later rows may have values in the earlier ones.
        sample.extend(lines.into_iter().filter(|line| line.number >= header.first_line).map(|line| line.fields));
        for (field, content) in header.fields.iter_mut().zip(dialect::contents(&sample, reader)) {
            if field.content == Content::Nothing {
                field.content = content;
            }
        }
        let data = &rows[rows.partition_point(|row| row.0 < header.first_line)..];
        sample_fields(&mut header.fields, data, batch.is_last, &mut splitter);

        let (width, first_line) = (header.fields.len(), header.first_line);
        let below_names =
            rows.iter().map(|row| row.0 + 1).take_while(|&line| line <= first_line).last().unwrap_or(first_line);
        let text = Self {
            label: label.clone(),
            batch,
            tables,
            delimiter,
            fixed,
            width,
            below_names,
            first_line,
            rows: Rows::default(),
        };
        Ok((Heading::new(label, header.fields, header.notes), text))
    }
}
