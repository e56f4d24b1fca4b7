//! Headers that declare their table's columns and its missing value. A producer differs only in how its lines spell
//! the same few statements.

use super::encoding::decode;
use super::look::comment;
use super::records::{Batch, Record};
use crate::heading::{Content, Field};
use hiernet_data::attribute::text;
use hiernet_data::error::{Error, Result};

/// What one line of a header says.
enum Statement {
    Column(Box<Field>),
    /// The number that stands for a missing value in every column.
    Missing(f64),
    /// That a row runs over several lines.
    Wrapped,
    /// Why the table cannot be read, and the remedy.
    Unsupported(&'static str),
    /// That the rows follow.
    End,
}

struct Producer {
    /// Whether the first line that is no comment is one of its.
    starts: fn(&str) -> bool,
    /// What a line says. It may keep the section that it is in.
    statement: fn(line: &str, section: &mut char) -> Option<Statement>,
    /// Whether the first column is that along which the others were measured.
    has_index: bool,
    /// The column whose missing value marks a whole row as bad.
    row_flag: Option<&'static str>,
}

const PRODUCERS: [Producer; 2] = [
    Producer {
        starts: |line| line.starts_with("~V") || line.starts_with("~v"),
        statement: well_log,
        has_index: true,
        row_flag: None,
    },
    Producer { starts: |line| line.starts_with('*'), statement: sea_bird, has_index: false, row_flag: Some("flag") },
];

fn column(name: &str, unit: &str) -> Statement {
    let attributes = vec![text("units", unit.trim())];
    Statement::Column(Box::new(Field { attributes, ..Field::new(name.trim().into(), Content::Numbers) }))
}

fn missing(number: &str) -> Statement {
    let refusal = Statement::Unsupported("the missing value that it declares is no number; correct it");
    number.trim().parse().map_or(refusal, Statement::Missing)
}

/// The Log ASCII Standard, versions 1.2 and 2.0: sections that start with `~`, of lines `NAME.UNIT VALUE : remark`.
fn well_log(line: &str, section: &mut char) -> Option<Statement> {
    if let Some(title) = line.strip_prefix('~') {
        *section = title.chars().next()?.to_ascii_uppercase();
        return (*section == 'A').then_some(Statement::End);
    } else if line.starts_with('#') {
        return None;
    }
    let line = line.split(':').next()?;
    let (name, rest) = line.split_once('.').unwrap_or((line, ""));
    let (unit, value) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    match (*section, name.trim().to_uppercase().as_str(), value.trim()) {
        ('V', "VERS", version) if version.starts_with('3') => {
            Some(Statement::Unsupported("version 3 of LAS is not supported; export the log as LAS 2.0 or CSV"))
        }
        ('V', "WRAP", wraps) => wraps.eq_ignore_ascii_case("yes").then_some(Statement::Wrapped),
        // Some programs leave out the space that ends the unit.
        ('W', "NULL", "") => (!unit.is_empty()).then(|| missing(unit)),
        ('W', "NULL", value) => Some(missing(value)),
        ('C', ..) => Some(column(name, unit)),
        _ => None,
    }
}

/// Sea-Bird's converted casts: lines such as `# name 1 = t090C: Temperature [ITS-90, deg C]`, and then `*END*`.
fn sea_bird(line: &str, _: &mut char) -> Option<Statement> {
    if line.starts_with("*END*") {
        return Some(Statement::End);
    }
    let (key, value) = line.strip_prefix('#')?.split_once('=')?;
    match (key.split_whitespace().next()?, value.trim()) {
        ("name", value) => {
            let (name, remark) = value.split_once(':').unwrap_or((value, ""));
            let bracketed = remark.split_once('[').and_then(|(_, rest)| rest.split_once(']')).unwrap_or_default().0;
            // A scale of temperature is no unit.
            let is_unit = |part: &&str| !part.contains("TS-");
            Some(column(name, bracketed.split(',').rfind(is_unit).unwrap_or_default()))
        }
        ("bad_flag", value) => Some(missing(value)),
        ("file_type", "binary") => {
            Some(Statement::Unsupported("the cast is in binary; convert it to ASCII, as Sea-Bird's Translate does"))
        }
        _ => None,
    }
}

/// How the rows below such a header are laid out.
#[derive(Clone, Copy, Default)]
pub(super) struct Rows {
    pub are_wrapped: bool,
    /// The column, and the value in it, that marks a row as bad.
    pub flag: Option<(usize, f64)>,
}

pub(super) struct Declaration {
    pub fields: Vec<Field>,
    pub rows: Rows,
}

impl Declaration {
    /// Takes the header out of the first batch, if it declares its columns.
    pub fn take(batch: &mut Batch, label: &str) -> Result<Option<Self>> {
        let line = |record: &Record| decode(batch.text(record)).trim().to_owned();
        let first =
            batch.records.iter().find(|record| comment(batch.text(record)).is_none()).map(line).unwrap_or_default();
        let Some(producer) = PRODUCERS.iter().find(|producer| (producer.starts)(&first)) else { return Ok(None) };
        let (mut fields, mut fills, mut rows, mut section) = (Vec::<Field>::new(), Vec::new(), Rows::default(), ' ');
        for (i, record) in batch.records.iter().enumerate() {
            match (producer.statement)(&line(record), &mut section) {
                Some(Statement::Column(field)) => fields.push(*field),
                Some(Statement::Missing(fill)) => fills = vec![fill],
                Some(Statement::Wrapped) => rows.are_wrapped = true,
                Some(Statement::Unsupported(why)) => {
                    return Err(Error::Data(format!("{label}, line {}: {why}", record.line)));
                }
                Some(Statement::End) if !fields.is_empty() => {
                    fields.iter_mut().for_each(|field| field.fills.clone_from(&fills));
                    fields[0].is_index = producer.has_index;
                    let flag = fields.iter().position(|field| Some(field.name.as_str()) == producer.row_flag);
                    rows.flag = flag.zip(fills.first().copied());
                    batch.records.drain(..=i);
                    return Ok(Some(Self { fields, rows }));
                }
                Some(Statement::End) | None => {}
            }
        }
        let unended =
            "its header declares columns and never ends, so the file is damaged or cut short; save or fetch it again";
        if fields.is_empty() && fills.is_empty() { Ok(None) } else { Err(Error::Data(format!("{label}: {unended}"))) }
    }
}

impl Batch {
    /// Joins the lines of each row of so many words into one record.
    pub(super) fn unwrap_rows(&mut self, width: usize) {
        let (mut rows, mut words) = (Vec::<Record>::new(), 0);
        for record in self.records.iter().filter(|record| comment(self.text(record)).is_none()) {
            match rows.last_mut().filter(|_| words > 0) {
                Some(row) => row.span.end = record.span.end,
                None => rows.push(record.clone()),
            }
            words += self.text(record).split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
            if words >= width {
                words = 0;
            }
        }
        self.records = rows;
        if words > 0 && !self.is_last {
            self.hold_back(self.records.len() - 1);
        }
    }
}
