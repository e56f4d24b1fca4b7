//! hiernet's file formats: tables and grids as people save them. Use them through the `hiernet` crate, whose
//! docs/files.md lists the formats and limits.
//!
//! Each format has a folder, and `sheet` opens a file of any of them. `select` then chooses the
//! columns, in one place for all formats.

mod array;
mod binary;
mod date_parts;
mod files;
mod find;
mod geojson;
mod grid;
mod guess;
mod heading;
mod input;
mod load;
mod npy;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
mod polygons;
mod reader;
mod recipe;
mod select;
mod selection;
mod sheet;
mod table;
mod tally;
mod text;
#[cfg(feature = "files")]
mod workbook;

pub use files::Files;
pub use grid::encode_grid;
pub use reader::Reader;
pub use table::Table;
