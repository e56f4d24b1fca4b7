//! Parquet tables. Only the chosen columns are unpacked.

use crate::array::{Array, Spread, checked_size};
use crate::heading::{Content, Field, Heading, check_width};
use crate::input::{Input, damaged, guarded};
use crate::select::Selection;
use hiernet_data::dates;
use hiernet_data::error::{Error, Result, ensure};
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

pub(crate) struct Parquet(Box<dyn FileReader>);

fn failure(label: &str) -> impl Fn(ParquetError) -> Error + '_ {
    move |cause| match cause.to_string() {
        text if text.contains("Disabled feature") || matches!(cause, ParquetError::NYI(_)) => Error::Data(format!(
            "{label}: its compression or encoding is not supported ({text}); write it again with snappy, gzip, lz4 or zstd"
        )),
        text => damaged(label, text),
    }
}

/// What a column holds, and by what its stored numbers are divided.
fn nature(column: &ColumnDescriptor) -> (Content, f64) {
    let is_nanoseconds =
        matches!(column.logical_type_ref(), Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS);
    match (column.converted_type(), column.physical_type()) {
        _ if column.max_rep_level() > 0 => (Content::Nothing, 1.0),
        _ if is_nanoseconds => (Content::Dates, MICROSECONDS_PER_DAY * 1e3),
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
    fn column(&self, j: usize, most: usize) -> parquet::errors::Result<Spread> {
        let column = self.0.metadata().file_metadata().schema_descr().column(j);
        let (present, kind, (content, divisor)) = (column.max_def_level(), column.converted_type(), nature(&column));
        let (mut values, mut words, mut codes) = (Vec::new(), Vec::new(), HashMap::new());
        let mut of_bytes = |bytes: &ByteArray| match content {
            Content::Numbers => whole(bytes.data()),
            _ => *codes.entry(bytes.data().to_vec()).or_insert_with(|| {
                words.push(String::from_utf8_lossy(bytes.data()).into_owned());
                (words.len() - 1) as f64
            }),
        };
        let of_int =
            |&value: &i32| if kind == ConvertedType::UINT_32 { f64::from(value as u32) } else { f64::from(value) };
        let of_long = |&value: &i64| if kind == ConvertedType::UINT_64 { value as u64 as f64 } else { value as f64 };
        for group in 0..self.0.num_row_groups() {
            let out = &mut values;
            match self.0.get_row_group(group)?.get_column_reader(j)? {
                ColumnReader::BoolColumnReader(reader) => read(reader, present, most, out, |&flag| f64::from(flag)),
                ColumnReader::Int32ColumnReader(reader) => read(reader, present, most, out, of_int),
                ColumnReader::Int64ColumnReader(reader) => read(reader, present, most, out, of_long),
                ColumnReader::Int96ColumnReader(reader) => {
                    read(reader, present, most, out, |time| time.to_micros() as f64)
                }
                ColumnReader::FloatColumnReader(reader) => read(reader, present, most, out, |&value| f64::from(value)),
                ColumnReader::DoubleColumnReader(reader) => read(reader, present, most, out, |&value| value),
                ColumnReader::ByteArrayColumnReader(reader) => read(reader, present, most, out, &mut of_bytes),
                ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                    read(reader, present, most, out, |bytes| of_bytes(bytes))
                }
            }?;
        }
        values.iter_mut().for_each(|value| *value /= divisor);
        Ok(Spread { words, ..Spread::plain(values) })
    }

    /// Whether the file's own statistics say that a column has one value.
    fn is_constant(&self, j: usize) -> bool {
        let statistics = self.0.metadata().row_groups().iter().map(|group| group.column(j).statistics());
        let ends: Vec<Option<&[u8]>> = statistics
            .flat_map(|one| [one.and_then(|one| one.min_bytes_opt()), one.and_then(|one| one.max_bytes_opt())])
            .collect();
        !ends.is_empty() && ends.iter().all(|end| end.is_some() && *end == ends[0])
    }

    pub fn columns(&self, heading: &Heading, selection: &Selection) -> Result<Array> {
        let (label, rows) = (&heading.label, self.0.metadata().file_metadata().num_rows().max(0) as usize);
        checked_size(label, "the table", &[rows, selection.sources.len() + selection.labels.len()])?;
        let mut columns: Vec<Spread> = heading.fields.iter().map(|_| Spread::default()).collect();
        for j in selection.sources.iter().map(|source| source.position).chain(selection.labels.iter().copied()) {
            let (Field { name, content, .. }, is_label) = (&heading.fields[j], selection.labels.contains(&j));
            let is_usable = *content != Content::Nothing && (is_label || *content != Content::Words);
            ensure!(is_usable, Data, "{label}: column '{name}' holds no plain numbers or dates; choose another");
            let mut column = guarded(label, || self.column(j, rows).map_err(failure(label)))?;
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
        let file = Parquet(match input.in_place.clone() {
            Some(path) => {
                let file = std::fs::File::open(&path).map_err(Error::io(&path))?;
                Box::new(SerializedFileReader::new(file).map_err(failure(label))?)
            }
            None => Box::new(SerializedFileReader::new(bytes::Bytes::from(input.bytes()?)).map_err(failure(label))?),
        });
        let columns = file.0.metadata().file_metadata().schema_descr().columns();
        check_width(label, columns.len())?;
        let are_dates = |first: Spread| {
            !first.words.is_empty() && first.words.iter().all(|word| dates::parse(word, None).is_some())
        };
        let field = |(j, column): (usize, &std::sync::Arc<ColumnDescriptor>)| {
            let content = nature(column).0;
            let is_dates = content == Content::Words && file.column(j, GLANCE).is_ok_and(are_dates);
            let field = Field::new(column.path().string(), if is_dates { Content::Dates } else { content });
            Field { is_constant: file.is_constant(j), ..field }
        };
        Ok((Heading::new(label.clone(), columns.iter().enumerate().map(field).collect(), Vec::new()), file))
    })
}
