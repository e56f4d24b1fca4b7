//! Formats that hold variables on dimensions. Each gives a [`Store`], of which `choose` and `coordinates` pick the
//! variables. `table` then makes rows, or `cube` a series for each cell.

mod choose;
mod coordinates;
mod cube;
mod esri;
#[cfg(feature = "geotiff")]
mod geotiff;
mod links;
mod matlab;
#[cfg(feature = "netcdf")]
mod netcdf;
mod raster;
mod store;
mod table;
mod time;

use crate::input::Input;
use crate::reader::Reader;
use hiernet_data::error::Result;
use hiernet_data::variable::Variable;
use std::io::Read;
use std::path::Path;
use store::Store;

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const USER_BLOCKS: [usize; 6] = [512, 1024, 2048, 4096, 8192, 16_384];

enum Format {
    Netcdf,
    Hdf5,
    Matlab,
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
        start if start.starts_with(HDF5) || start.starts_with(b"MATLAB 7.3") => Some(Format::Hdf5),
        start if matlab::recognises(start) => Some(Format::Matlab),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Format::Tiff),
        [0x0e, 0x03, 0x13, 0x01, ..] => Some(Format::Hdf4),
        _ if has_user_block(input) => Some(Format::Hdf5),
        start => esri::recognises(start).then_some(Format::Esri),
    }
}

pub(crate) fn recognises(input: &Input) -> bool {
    format(input).is_some()
}

pub(crate) fn open(input: Input, reader: &Reader) -> Result<Store> {
    let format = format(&input);
    if !matches!(format, Some(Format::Tiff)) {
        reader.check_first_table(&input.label)?;
    }
    let refusal = |why: &str| Err(hiernet_data::error::Error::Data(format!("{}: {why}", input.label)));
    match format {
        #[cfg(feature = "netcdf")]
        Some(Format::Netcdf) => netcdf::open_classic(input),
        #[cfg(feature = "netcdf")]
        Some(Format::Hdf5) => netcdf::open_hdf5(input),
        #[cfg(not(feature = "netcdf"))]
        Some(Format::Netcdf | Format::Hdf5) => {
            Err(crate::input::needs_feature(&input.label, "NetCDF or HDF5", "netcdf"))
        }
        #[cfg(feature = "geotiff")]
        Some(Format::Tiff) => geotiff::open(input, reader.table),
        #[cfg(not(feature = "geotiff"))]
        Some(Format::Tiff) => Err(crate::input::needs_feature(&input.label, "GeoTIFF", "geotiff")),
        Some(Format::Matlab) => matlab::open(input),
        Some(Format::Esri) => esri::open(input),
        Some(Format::Hdf4) => refusal("HDF4 is not supported; convert it to HDF5 or NetCDF, as h4toh5 does"),
        None => refusal("this is no NetCDF or HDF5 file; for the series of a table, use `hiernet fit --by`"),
    }
}

/// The bytes of a file that holds these variables: a GeoTIFF if its name ends in `.tif` or `.tiff`, and otherwise
/// classic NetCDF.
///
/// # Errors
/// If the variables do not suit the format, or this build leaves it out.
#[cfg_attr(not(any(feature = "netcdf", feature = "geotiff")), expect(unused_variables, reason = "nothing writes them"))]
pub fn encode_grid(variables: &[Variable], path: &Path) -> Result<Vec<u8>> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        #[cfg(feature = "geotiff")]
        Some("tif" | "tiff") => geotiff::write::to_geotiff(variables),
        #[cfg(not(feature = "geotiff"))]
        Some("tif" | "tiff") => Err(crate::input::needs_feature(&path.display().to_string(), "GeoTIFF", "geotiff")),
        #[cfg(feature = "netcdf")]
        _ => netcdf::write::to_netcdf(variables),
        #[cfg(not(feature = "netcdf"))]
        _ => Err(crate::input::needs_feature(&path.display().to_string(), "NetCDF", "netcdf")),
    }
}
