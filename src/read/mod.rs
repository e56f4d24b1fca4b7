//! Reading tables as people save them. docs/files.md lists the formats and limits.
//!
//! Each format has a folder, and `sheet` opens a file of any of them. `select` then chooses the
//! columns, in one place for all formats.

mod array;
mod binary;
mod dates;
mod files;
mod find;
mod grid;
mod guess;
mod heading;
mod input;
mod load;
mod npy;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
mod reader;
mod recipe;
mod select;
mod sheet;
mod table;
mod tally;
mod text;
mod typed;
#[cfg(feature = "files")]
mod workbook;

pub use dates::DateOrder;
pub use files::Files;
pub use reader::Reader;
pub use table::Table;
