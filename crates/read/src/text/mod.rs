//! Text tables: delimited by a character, or by runs of spaces.

mod date_order;
mod declared;
mod dialect;
mod encoding;
mod fixed;
mod header;
mod look;
mod open;
mod records;
mod restart;
mod scan;
mod spelling;
mod tables;
mod zone;

pub(crate) use encoding::decoded;
pub(crate) use open::Text;
