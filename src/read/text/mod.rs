//! Text tables: delimited by a character, or by runs of spaces.

mod dialect;
mod encoding;
mod header;
mod records;
mod scan;

pub(super) use encoding::decoded;
pub(super) use scan::Text;
