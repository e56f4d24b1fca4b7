//! Parquet tables. Only the chosen columns are unpacked.

mod pandas;

use crate::array::{Array, Spread, checked_size};
use crate::heading::{Content, Field, Heading, check_width};
use crate::input::{Input, damaged, guarded};
use crate::selection::Selection;
use hiernet_data::attribute::text;
use hiernet_data::dates;
use hiernet_data::error::{Error, Result, ensure};
use pandas::{Pandas, Range};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use std::collections::HashMap;

/// Rows are unpacked this many at a time.
const BATCH: usize = 1 << 14;
/// A column of text holds dates if this many of its first rows do.
const GLANCE: usize = 20;
const MICROSECONDS_PER_DAY: f64 = 86_400e6;

pub(crate) struct Parquet {
    file: Box<dyn FileReader>,
    pandas: Pandas,
}

/// What a column's values are wanted as. Labels keep every digit of a 64-bit integer.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Values,
    Labels,
}

fn failure(label: &str) -> impl Fn(ParquetError) -> Error + '_ {
    move |cause| match cause.to_string() {
        text if text.contains("Disabled feature") || matches!(cause, ParquetError::NYI(_)) => Error::Data(format!(
            "{label}: its compression or encoding is not supported ({text}); write it again with snappy, gzip, lz4 or zstd"
        )),
        text => damaged(label, text),
    }
}

fn is_half(column: &ColumnDescriptor) -> bool {
    matches!(column.logical_type_ref(), Some(LogicalType::Float16))
}

/// What a column holds, and by what its stored numbers are divided.
fn nature(column: &ColumnDescriptor) -> (Content, f64) {
    let logical = column.logical_type_ref();
    let is_nanoseconds = matches!(logical, Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS);
    let clock = match logical {
        Some(LogicalType::Time(time)) => Some(&time.unit),
        _ => None,
    };
    match (column.converted_type(), column.physical_type()) {
        _ if column.max_rep_level() > 0 => (Content::Nothing, 1.0),
        _ if is_nanoseconds => (Content::Dates, MICROSECONDS_PER_DAY * 1e3),
        _ if clock == Some(&TimeUnit::NANOS) => (Content::Clocks, MICROSECONDS_PER_DAY * 1e3),
        (kind, _) if clock == Some(&TimeUnit::MICROS) || kind == ConvertedType::TIME_MICROS => {
            (Content::Clocks, MICROSECONDS_PER_DAY)
        }
        (kind, _) if clock.is_some() || kind == ConvertedType::TIME_MILLIS => {
            (Content::Clocks, MICROSECONDS_PER_DAY / 1e3)
        }
        _ if is_half(column) => (Content::Numbers, 1.0),
        (ConvertedType::DATE, _) => (Content::Dates, 1.0),
        (ConvertedType::TIMESTAMP_MILLIS, _) => (Content::Dates, MICROSECONDS_PER_DAY / 1e3),
        (ConvertedType::TIMESTAMP_MICROS, _) | (_, Type::INT96) => (Content::Dates, MICROSECONDS_PER_DAY),
        (ConvertedType::DECIMAL, _) => (Content::Numbers, 10f64.powi(column.type_scale())),
        (_, Type::BOOLEAN | Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => (Content::Words, 1.0),
        _ if column.name().starts_with("__index_level_") => (Content::Index, 1.0),
        _ => (Content::Numbers, 1.0),
    }
}

/// Adds up to `most` rows to `out`, with NaN for a null.
fn read<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    present: i16,
    most: usize,
    out: &mut Vec<f64>,
    mut number: impl FnMut(&T::T) -> f64,
) -> parquet::errors::Result<()> {
    while out.len() < most {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader.read_records(BATCH.min(most - out.len()), Some(&mut levels), None, &mut values)?;
        if rows == 0 {
            break;
        }
        let mut values = values.iter();
        let mut row = |i: usize| {
            levels.get(i).is_none_or(|&level| level == present).then(|| values.next()).flatten().map(&mut number)
        };
        out.extend((0..rows).map(|i| row(i).unwrap_or(f64::NAN)));
    }
    Ok(())
}

/// A whole number in big-endian two's complement.
fn whole(bytes: &[u8]) -> f64 {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1.0 } else { 0.0 };
    bytes.iter().fold(sign, |sum, &byte| 256.0 * sum + f64::from(byte))
}

impl Parquet {
    /// Up to `most` rows of a column.
    fn column(&self, j: usize, most: usize, wanted: Use) -> parquet::errors::Result<Spread> {
        let column = self.file.metadata().file_metadata().schema_descr().column(j);
        let (present, kind, (content, divisor)) = (column.max_def_level(), column.converted_type(), nature(&column));
        let (mut values, mut words, mut codes) = (Vec::new(), Vec::new(), HashMap::new());
        let mut code = |word: &[u8]| {
            *codes.entry(word.to_vec()).or_insert_with(|| {
                words.push(String::from_utf8_lossy(word).into_owned());
                (words.len() - 1) as f64
            })
        };
        let of_bytes = |bytes: &ByteArray, code: &mut dyn FnMut(&[u8]) -> f64| match (content, bytes.data()) {
            (Content::Numbers, &[low, high]) if is_half(&column) => half::f16::from_le_bytes([low, high]).to_f64(),
            (Content::Numbers, bytes) => whole(bytes),
            (_, bytes) => code(bytes),
        };
        let periods = self.pandas.periods(column.name()).flatten();
        let keeps_digits = wanted == Use::Labels && divisor == 1.0;
        let of_int =
            |&value: &i32| if kind == ConvertedType::UINT_32 { f64::from(value as u32) } else { f64::from(value) };
        let is_unsigned = kind == ConvertedType::UINT_64;
        let digits = |value: i64| if is_unsigned { (value as u64).to_string() } else { value.to_string() };
        for group in 0..self.file.num_row_groups() {
            let out = &mut values;
            match self.file.get_row_group(group)?.get_column_reader(j)? {
                ColumnReader::BoolColumnReader(reader) => read(reader, present, most, out, |&flag| f64::from(flag)),
                ColumnReader::Int32ColumnReader(reader) => read(reader, present, most, out, of_int),
                ColumnReader::Int64ColumnReader(reader) => read(reader, present, most, out, |&value| match periods {
                    _ if keeps_digits => code(digits(value).as_bytes()),
                    Some(periods) => periods.days(value as f64),
                    None if is_unsigned => value as u64 as f64,
                    None => value as f64,
                }),
                ColumnReader::Int96ColumnReader(reader) => {
                    read(reader, present, most, out, |time| time.to_micros() as f64)
                }
                ColumnReader::FloatColumnReader(reader) => read(reader, present, most, out, |&value| f64::from(value)),
                ColumnReader::DoubleColumnReader(reader) => read(reader, present, most, out, |&value| value),
                ColumnReader::ByteArrayColumnReader(reader) => {
                    read(reader, present, most, out, |bytes| of_bytes(bytes, &mut code))
                }
                ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                    read(reader, present, most, out, |bytes| of_bytes(bytes, &mut code))
                }
            }?;
        }
        values.iter_mut().for_each(|value| *value /= divisor);
        Ok(Spread { words, ..Spread::plain(values) })
    }

    fn width(&self) -> usize {
        self.file.metadata().file_metadata().schema_descr().num_columns()
    }

    /// An index that is not stored follows the other columns. As in pandas, it is dropped if rows have come or gone since.
    fn range(&self) -> Option<Range> {
        let rows = self.file.metadata().file_metadata().num_rows() as f64;
        self.pandas.range().filter(|range| ((range.stop - range.start) / range.step).ceil() == rows)
    }

    fn field(&self, j: usize, column: &ColumnDescriptor) -> Field {
        let are_dates = |first: Spread| {
            !first.words.is_empty() && first.words.iter().all(|word| dates::parse(word, None).is_some())
        };
        let content = match (self.pandas.periods(column.name()), nature(column).0) {
            (Some(periods), _) => periods.map_or(Content::Nothing, |_| Content::Dates),
            (None, Content::Words) if self.column(j, GLANCE, Use::Values).is_ok_and(are_dates) => Content::Dates,
            // The index of a lone series is its x, unless it may only number the rows.
            (None, Content::Index)
                if self.width() == 2 && matches!(column.physical_type(), Type::FLOAT | Type::DOUBLE) =>
            {
                Content::Numbers
            }
            (None, content) => content,
        };
        Field {
            is_constant: self.is_constant(j),
            is_index: self.pandas.is_index(column.name()),
            attributes: Vec::from_iter(self.pandas.unit(column.name()).map(|unit| text("units", unit))),
            ..Field::new(column.path().string(), content)
        }
    }

    /// Whether the file's own statistics say that a column has one value.
    fn is_constant(&self, j: usize) -> bool {
        let statistics = self.file.metadata().row_groups().iter().map(|group| group.column(j).statistics());
        let ends: Vec<Option<&[u8]>> = statistics
            .flat_map(|one| [one.and_then(|one| one.min_bytes_opt()), one.and_then(|one| one.max_bytes_opt())])
            .collect();
        !ends.is_empty() && ends.iter().all(|end| end.is_some() && *end == ends[0])
    }

    pub fn columns(&self, heading: &Heading, selection: &Selection) -> Result<Array> {
        let (label, rows) = (&heading.label, self.file.metadata().file_metadata().num_rows().max(0) as usize);
        checked_size(label, "the table", &[rows, selection.sources.len() + selection.labels.len()])?;
        let mut columns: Vec<Spread> = heading.fields.iter().map(|_| Spread::default()).collect();
        for j in selection.sources.iter().map(|source| source.position).chain(selection.labels.iter().copied()) {
            let (Field { name, content, .. }, is_label) = (&heading.fields[j], selection.labels.contains(&j));
            let is_usable = *content != Content::Nothing && (is_label || *content != Content::Words);
            ensure!(is_usable, Data, "{label}: column '{name}' holds no plain numbers or dates; choose another");
            let mut column = match self.range().filter(|_| j == self.width()) {
                Some(Range { start, step, .. }) => Spread::plain((0..rows).map(|i| start + step * i as f64).collect()),
                None => guarded(label, || {
                    self.column(j, rows, if is_label { Use::Labels } else { Use::Values }).map_err(failure(label))
                })?,
            };
            if column.values.len() != rows {
                return Err(damaged(label, format!("column '{name}' lacks some rows")));
            } else if !is_label && !column.words.is_empty() {
                let refusal = |word: &String| {
                    Error::Data(format!(
                        "{label}: '{word:.40}' in column '{name}' is not a date; write it as 2020-01-31"
                    ))
                };
                let day = |word: &String| {
                    dates::parse(word, None).or(word.is_empty().then_some(f64::NAN)).ok_or_else(|| refusal(word))
                };
                let days = column.words.iter().map(day).collect::<Result<Vec<f64>>>()?;
                column.values.iter_mut().filter(|code| !code.is_nan()).for_each(|code| *code = days[*code as usize]);
            }
            columns[j] = column;
        }
        Ok(Array::Columns { rows, columns })
    }
}

pub(crate) fn open(mut input: Input) -> Result<(Heading, Parquet)> {
    let label = &input.label.clone();
    guarded(label, || {
        let file: Box<dyn FileReader> = match input.in_place.clone() {
            Some(path) => {
                let file = std::fs::File::open(&path).map_err(Error::io(&path))?;
                Box::new(SerializedFileReader::new(file).map_err(failure(label))?)
            }
            None => Box::new(SerializedFileReader::new(bytes::Bytes::from(input.bytes()?)).map_err(failure(label))?),
        };
        let stated = file
            .metadata()
            .file_metadata()
            .key_value_metadata()
            .into_iter()
            .flatten()
            .find(|pair| pair.key == "pandas");
        let pandas = stated.and_then(|pair| pair.value.as_deref()).map(Pandas::new).unwrap_or_default();
        let file = Parquet { file, pandas };
        check_width(label, file.width())?;
        let columns = file.file.metadata().file_metadata().schema_descr().columns();
        let stored = columns.iter().enumerate().map(|(j, column)| file.field(j, column));
        let range = file.range().map(|range| Field { is_index: true, ..Field::new(range.name, Content::Numbers) });
        Ok((Heading::new(label.clone(), stored.chain(range).collect(), Vec::new()), file))
    })
}
