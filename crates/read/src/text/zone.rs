//! The time zone that the top of a table gives its times.

use super::encoding::decode;
use crate::heading::{Content, Field};
use hiernet_data::dates::{self, DateOrder};
use hiernet_data::zones::Zone;

/// That of a line such as `# Time zone: UTC-5`.
pub(super) fn of_table(line: &[u8]) -> Option<Zone> {
    let line = decode(line);
    let (key, value) = line.split_once([':', '=', ',', ';', '\t'])?;
    let letters = key.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    (letters == "timezone").then(|| Zone::within(value)).flatten()
}

/// Gives each field the zone in its name, or else in a cell `above` it, or else the `common` one.
/// `rows` are a sample of the table's.
pub(super) fn assign(fields: &mut [Field], above: &[&[String]], common: Option<&Zone>, rows: &[Vec<String>]) {
    let width = fields.len();
    for (j, field) in fields.iter_mut().enumerate() {
        let in_cell = || above.iter().filter(|cells| cells.len() == width).find_map(|cells| Zone::within(&cells[j]));
        field.zone = Zone::within(&field.name).or_else(in_cell).or_else(|| common.cloned());
        let is_timed = |text: &String| {
            DateOrder::ALL
                .into_iter()
                .filter_map(|order| dates::parse(text, Some(order)))
                .any(|days| days.fract() != 0.0)
        };
        field.is_timed = field.zone.is_some()
            && field.content == Content::Dates
            && rows.iter().filter_map(|row| row.get(j)).any(is_timed);
    }
}
