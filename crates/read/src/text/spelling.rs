//! How the fields of each chosen column are read: its decimal mark, or the order of its dates.

use super::date_order::Orders;
use super::encoding::decode;
use super::look::Look;
use super::open::Text;
use super::records::Splitter;
use crate::numbers::{self, Marks};
use crate::reader::Reader;
use crate::selection::{Reading, Source};
use hiernet_data::dates::{self, DateOrder};
use hiernet_data::error::{Error, Result};

/// A decimal mark is settled by this many fields. A column that has shown no doubt in this many rows has none.
const ENOUGH_MARKS: usize = 9;
const ENOUGH_ROWS: usize = 2000;

#[derive(Clone, Copy)]
pub(super) enum Spelling {
    Number { decimal: char },
    Date(Option<DateOrder>),
    Clock,
    Month,
}

impl Spelling {
    /// A time of day that names no zone is so many seconds `ahead` of UTC.
    pub fn parse(self, text: &str, ahead: i32) -> Option<f64> {
        match self {
            Self::Number { decimal } => numbers::parse(numbers::unmarked(text), decimal),
            Self::Date(order) => dates::parse_in(text, order, ahead),
            Self::Clock => dates::parse_clock_alone(text, ahead),
            Self::Month => text.parse::<chrono::Month>().ok().map(|month| month.number_from_month().into()),
        }
    }

    /// Why a field of this column cannot be read, and what to do.
    pub fn refusal(self, field: &[u8], column: &str) -> String {
        let text: String = decode(field).chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
        let why = match (self, dates::unknown_zone(&text)) {
            (Self::Number { decimal }, _) if numbers::is_number(&text) => {
                format!("does not use the column's decimal mark '{decimal}'; correct it or give --decimal")
            }
            (Self::Number { .. }, _) if numbers::is_censored(&text) => {
"looks like a detection limit, and dropping such rows would bias the fit; give the instrument's own readings for them, or use a method for censored data".into()
}
(Self::Number { .. }, _) if dates::looks_meant(&text) && !dates::is_date(&text) => {
                "is not a number, or a date in a known spelling; write dates as 2020-01-31 and times as 12:30, or choose other columns (-x, -y)".into()
            }
            (Self::Number { .. }, _) if numbers::is_number(text.trim_end_matches(['*', '#', '%', ' '])) => {
                "is not a number, for the mark that ends it; remove such marks from the column, or choose another (-x, -y)".into()
            }
            (Self::Number { .. }, _) => {
                format!(
                    "is not a number; correct it, name it as missing (--missing '{text}'), or choose other columns (-x, -y)"
                )
            }
            (_, Some(zone)) => format!(
                "has the time zone '{zone}', which is unknown or names several; write its offset, such as +01:00"
            ),
            (Self::Date(_), _) if dates::is_date(&text) => {
                "is not in the order of the column's other dates; correct it or give --date-order".into()
            }
            (Self::Date(_), _) => "is not a date; write it as 2020-01-31 or 2020-01-31T12:30, or leave it empty".into(),
            (Self::Clock, _) => "is not a time of day; write it as 13:45 or 13:45:30".into(),
            (Self::Month, _) => "is not a month; write it as Jan or January".into(),
        };
        format!("'{text}' in column '{column}' {why}")
    }
}

#[derive(Clone, Default)]
struct Clues {
    marks: Marks,
    orders: Orders,
}

impl Clues {
    fn is_open(&self, rows: usize) -> bool {
        let has_doubt = self.marks.doubtful.is_some() || self.orders.doubtful.is_some();
        self.marks.point + self.marks.comma < ENOUGH_MARKS
            && !self.orders.is_settled()
            && (has_doubt || rows <= ENOUGH_ROWS)
    }
}

impl Text {
    fn clues(&self, sources: &[Source]) -> Vec<Clues> {
        let (mut clues, mut splitter) =
            (vec![Clues::default(); sources.len()], Splitter::aligned(self.delimiter, &self.fixed));
        let rows =
            self.batch.records.iter().filter(|record| record.line >= self.first_line && record.look != Look::Comment);
        for (i, record) in rows.enumerate() {
            if !clues.iter().any(|clue| clue.is_open(i)) {
                break;
            }
            splitter.split(self.batch.text(record));
            for (clue, source) in clues.iter_mut().zip(sources).filter(|(clue, _)| clue.is_open(0)) {
                let text = decode(splitter.field(source.position));
                match source.reading {
                    Reading::Date => clue.orders.see(record.line, text.trim()),
                    Reading::Number => clue.marks.see(record.line, numbers::unmarked(text.trim())),
                    Reading::Clock | Reading::Month => {}
                }
            }
        }
        clues
    }

    /// Settles the spelling of each source from the first batch.
    pub(super) fn spellings(
        &self,
        sources: &[Source],
        reader: &Reader,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Spelling>> {
        let clues = self.clues(sources);
        let elsewhere = clues.iter().filter_map(|clue| clue.marks.settled()).min();
        let settle = |(Clues { marks, orders }, Source { name, reading, .. }): (&Clues, &Source)| {
            let unclear = |(line, text): &(usize, String), what: &str| {
                Err(Error::Data(format!("{}, line {line}: '{text}' in column '{name}' {what}", self.label)))
            };
            match (reading, reader.date_order.or(orders.best()), &orders.doubtful) {
                (Reading::Clock, ..) => return Ok(Spelling::Clock),
                (Reading::Month, ..) => return Ok(Spelling::Month),
                (Reading::Date, None, Some(date)) => {
                    return unclear(
                        date,
                        "can be read in more than one order, and the other dates do not settle it; give --date-order dmy, mdy or ymd",
                    );
                }
                (Reading::Date, order, _) => {
                    if let (Some(order), None, false) = (order, reader.date_order, orders.is_settled()) {
                        notes.push(format!("read the dates of '{name}' as {}, in which order they are sorted; --date-order sets another", order.letters()));
                    }
                    return Ok(Spelling::Date(order));
                }
                (Reading::Number, ..) => {}
            }
            let decimal = match (reader.decimal.or(marks.settled()), &marks.doubtful, elsewhere) {
                (Some(mark), ..) => mark,
                (None, None, _) => elsewhere.unwrap_or('.'),
                (None, Some((_, text)), Some(mark)) if text.contains(mark) || mark == '.' => mark,
                (None, Some((_, text)), None) if text.contains('.') => '.',
                (None, Some(number), _) => {
                    return unclear(
                        number,
                        "could hold a decimal mark or a thousands separator; give --decimal , or --decimal .",
                    );
                }
            };
            Ok(Spelling::Number { decimal })
        };
        clues.iter().zip(sources).map(settle).collect()
    }
}
