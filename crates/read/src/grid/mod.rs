//! Formats that hold variables on dimensions. Each gives a [`Store`], of which `choose` picks the variables and
//! `table` makes rows, or `cube` a series for each cell.

mod choose;
mod cube;
mod esri;
#[cfg(feature = "geotiff")]
mod geotiff;
#[cfg(feature = "netcdf")]
mod netcdf;
mod store;
mod table;
mod time;
#[cfg(feature = "netcdf")]
pub(crate) mod write;

use crate::input::Input;
use hiernet_data::error::Result;
use std::io::Read;
use store::Store;

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const USER_BLOCKS: [usize; 6] = [512, 1024, 2048, 4096, 8192, 16_384];

enum Format {
    Netcdf,
    Tiff,
    Esri,
    Hdf4,
}

/// Whether HDF5 starts after a block that its writer kept for itself.
fn has_user_block(input: &Input) -> bool {
    let mut start = Vec::new();
    let file = input.in_place.as_ref().and_then(|path| std::fs::File::open(path).ok());
    file.is_some_and(|file| {
        file.take((USER_BLOCKS[USER_BLOCKS.len() - 1] + HDF5.len()) as u64).read_to_end(&mut start).is_ok()
    }) && USER_BLOCKS.iter().any(|&size| start.get(size..).is_some_and(|rest| rest.starts_with(HDF5)))
}

fn format(input: &Input) -> Option<Format> {
    match &input.start[..] {
        [b'C', b'D', b'F', 1 | 2 | 5, ..] => Some(Format::Netcdf),
        // MATLAB puts a block of its own in front.
        start if start.starts_with(HDF5) || start.starts_with(b"MATLAB 7.3") => Some(Format::Netcdf),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Format::Tiff),
        [0x0e, 0x03, 0x13, 0x01, ..] => Some(Format::Hdf4),
        _ if has_user_block(input) => Some(Format::Netcdf),
        start => esri::recognises(start).then_some(Format::Esri),
    }
}

pub(crate) fn recognises(input: &Input) -> bool {
    format(input).is_some()
}

pub(crate) fn open(input: Input) -> Result<Store> {
    let refusal = |why: &str| Err(hiernet_data::error::Error::Data(format!("{}: {why}", input.label)));
    match format(&input) {
        #[cfg(feature = "netcdf")]
        Some(Format::Netcdf) => netcdf::open(input),
        #[cfg(not(feature = "netcdf"))]
        Some(Format::Netcdf) => Err(crate::input::needs_feature(&input.label, "NetCDF or HDF5", "netcdf")),
        #[cfg(feature = "geotiff")]
        Some(Format::Tiff) => geotiff::open(input),
        #[cfg(not(feature = "geotiff"))]
        Some(Format::Tiff) => Err(crate::input::needs_feature(&input.label, "GeoTIFF", "geotiff")),
        Some(Format::Esri) => esri::open(input),
        Some(Format::Hdf4) => refusal("HDF4 is not supported; convert it to HDF5 or NetCDF, as h4toh5 does"),
        None => refusal("this is no NetCDF or HDF5 file; for the series of a table, use `hiernet fit --by`"),
    }
}
