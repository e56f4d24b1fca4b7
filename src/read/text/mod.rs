//! Text tables: delimited by a character, or by runs of spaces.

mod dialect;
mod encoding;
mod fixed;
mod header;
mod look;
mod open;
mod records;
mod scan;
mod spelling;
mod tables;

pub(super) use encoding::decoded;
pub(super) use open::Text;
