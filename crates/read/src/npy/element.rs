//! The types of NumPy's elements.

use crate::array::Spread;
use crate::binary::{Decoder, number};
use crate::heading::Content;
use std::collections::HashMap;

/// How many of each unit of `datetime64` make a day.
const UNITS: [(&str, f64); 7] =
    [("D", 1.0), ("h", 24.0), ("m", 1440.0), ("s", 86_400.0), ("ms", 86_400e3), ("us", 86_400e6), ("ns", 86_400e9)];

enum Kind {
    Number(Decoder),
    /// With the number of its units in a day.
    Date(Decoder, f64),
    /// In UTF-32, or else in bytes.
    Text {
        is_wide: bool,
    },
}

pub(super) struct Element {
    pub size: usize,
    kind: Kind,
}

impl Element {
    /// From such as `<f8`, `<M8[s]` or `<U12`.
    pub fn new(description: &str) -> Option<Self> {
        let (is_big, code) = (description.starts_with('>'), description.get(1..)?);
        let (size, kind) = match code.split_at_checked(1)? {
            ("M", unit) => {
                let per_day = UNITS.iter().find(|known| unit == format!("8[{}]", known.0))?.1;
                (8, Kind::Date(number("i8", is_big)?.1, per_day))
            }
            ("U", length) => (4 * usize::from(length.parse::<u16>().ok()?), Kind::Text { is_wide: true }),
            ("S", length) => (length.parse::<u16>().ok()?.into(), Kind::Text { is_wide: false }),
            _ => number(code, is_big).map(|(size, decoder)| (size, Kind::Number(decoder)))?,
        };
        Some(Self { size, kind })
    }

    pub fn plain(&self) -> Option<Decoder> {
        if let Kind::Number(decoder) = self.kind { Some(decoder) } else { None }
    }

    pub fn content(&self) -> Content {
        match self.kind {
            Kind::Number(_) => Content::Numbers,
            Kind::Date(..) => Content::Dates,
            Kind::Text { .. } => Content::Words,
        }
    }

    pub fn spread<'a>(&self, cells: impl Iterator<Item = &'a [u8]>) -> Spread {
        let (mut words, mut codes) = (Vec::new(), HashMap::new());
        let decoded = |decode: Decoder, cell: &[u8]| {
            let mut value = [0.0];
            decode(cell, 1, &mut value, 1);
            value[0]
        };
        let letter = |bytes: &[u8; 4]| char::from_u32(u32::from_le_bytes(*bytes));
        let value = |cell: &'a [u8]| match self.kind {
            Kind::Number(decode) => decoded(decode, cell),
            Kind::Date(decode, per_day) => Some(decoded(decode, cell))
                .filter(|&count| count > i64::MIN as f64)
                .map_or(f64::NAN, |count| count / per_day),
            Kind::Text { is_wide } => *codes.entry(cell).or_insert_with(|| {
                let word: String = if is_wide {
                    cell.as_chunks().0.iter().filter_map(letter).collect()
                } else {
                    String::from_utf8_lossy(cell).into()
                };
                words.push(word.trim_end_matches('\0').to_owned());
                (words.len() - 1) as f64
            }),
        };
        let values = cells.map(value).collect();
        Spread { words, ..Spread::plain(values) }
    }
}
