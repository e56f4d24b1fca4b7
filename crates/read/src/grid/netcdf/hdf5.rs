//! HDF5, and NetCDF-4, which is HDF5 with conventions of its own.

use super::packing;
use super::variables::{Variables, failure};
use crate::binary;
use crate::grid::store::{Contents, Entry};
use crate::input::guarded;
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File};
use hiernet_data::error::{Error, Result, ensure};
use netcdf_reader::nc4::groups::build_group_at_path;
use netcdf_reader::{NcMetadataMode, NcType};
use std::collections::HashSet;

/// From this version of its superblock on, an HDF5 file indexes chunks by arrays.
const FIRST_WITH_ARRAYS: u8 = 3;
/// The decoder's own limit on groups within groups.
const DEEPEST: usize = 64;

pub(super) struct Hdf5 {
    pub file: Hdf5File,
    pub variables: Variables,
}

/// The path of each group, by the shortest way to it, and whether links give some group another.
fn groups(file: &Hdf5File) -> netcdf_reader::Result<(Vec<String>, bool)> {
    let root = file.root_group()?;
    let (mut seen, mut has_links) = (HashSet::from([root.address()]), false);
    let (mut found, mut next) = (vec![(String::new(), root)], 0);
    while let Some((path, group)) = found.get(next).cloned() {
        for inner in group.groups()? {
            let is_new = seen.insert(inner.address()) && path.matches('/').count() < DEEPEST;
            has_links |= !is_new;
            found.extend(is_new.then(|| (format!("{path}{}/", hiernet_data::variable::leaf(inner.name())), inner)));
        }
        next += 1;
    }
    Ok((found.into_iter().map(|group| group.0).collect(), has_links))
}

/// The integers in some bytes, of which each uses `precision` bits from its bit `offset` on.
fn integers(bytes: &[u8], kind: &Datatype, [offset, precision]: [u32; 2]) -> Option<Vec<i128>> {
    let &Datatype::FixedPoint { size, signed, byte_order } = kind else { return None };
    let integer = |bytes: &[u8]| {
        let add = |sum: i128, byte: &u8| sum << 8 | i128::from(*byte);
        let all =
            if byte_order == ByteOrder::BigEndian { bytes.iter().fold(0, add) } else { bytes.iter().rfold(0, add) };
        let bits = (all >> offset) & ((1 << precision) - 1);
        if signed && bits >> (precision - 1) == 1 { bits - (1 << precision) } else { bits }
    };
    (precision > 0 && offset + precision <= 8 * u32::from(size))
        .then(|| bytes.chunks(size.into()).map(integer).collect())
}

impl Hdf5 {
    pub fn new(file: Hdf5File, label: &str) -> Result<Self> {
        let mut variables = Variables::new(label);
        let (paths, has_links) = groups(&file).map_err(failure(label))?;
        // The decoder would follow a link to a group above for ever, so such a file is asked for each group alone.
        for path in if has_links { &paths[..] } else { &paths[..1] } {
            let group = build_group_at_path(&file, path, NcMetadataMode::Lossy, !has_links);
            variables.gather(&group.map_err(failure(label))?, path);
        }
        Ok(Self { file, variables })
    }

    /// Whether a variable is indexed by a fixed array that has room to spare in its rows. The decoder would put such
    /// chunks in the wrong places.
    fn has_spare_room(&self, dataset: &Dataset) -> bool {
        let (Some(chunk), Some(most)) = (dataset.chunks(), dataset.max_dims()) else { return false };
        let is_spare = |((&now, &most), chunk): ((&u64, &u64), u32)| {
            most.div_ceil(chunk.max(1).into()) > now.div_ceil(chunk.max(1).into())
        };
        self.file.superblock().version >= FIRST_WITH_ARRAYS
            && !most.contains(&u64::MAX)
            && dataset.shape().iter().zip(most).zip(chunk).skip(1).any(is_spare)
    }

    /// Gives `read` the data set of an entry, grown to the length of any unlimited dimension.
    fn with<T>(&self, entry: &Entry, read: impl FnOnce(&Dataset) -> hdf5_reader::error::Result<T>) -> Result<T> {
        let (label, (path, variable)) = (&self.variables.label, self.variables.stored(entry)?);
        guarded(label, || {
            let failed = |cause: hdf5_reader::error::Error| failure(label)(cause.into());
            let dataset = self.file.dataset(path).map_err(failed)?;
            ensure!(
                !self.has_spare_room(&dataset),
                Data,
                "{label}: '{}' is chunked with a fixed limit to grow to, which is not supported; write the file again, as `h5repack -l CONTI` does",
                entry.path
            );
            let grows = dataset.max_dims().is_some_and(|most| most.contains(&u64::MAX));
            let dataset = if grows { dataset.with_padded_shape(&variable.shape()).map_err(failed)? } else { dataset };
            read(&dataset).map_err(failed)
        })
    }
}

/// The first bit that a number uses, and how many.
fn bits(dataset: &Dataset) -> hdf5_reader::error::Result<[u32; 2]> {
    let message = dataset.raw_datatype()?;
    Ok([8, 10].map(|at| u16::from_le_bytes([message[at], message[at + 1]]).into()))
}

/// The numbers in bytes of a data set's type. `None` if that is no integer and no IEEE float.
fn decoded(bytes: &[u8], kind: &Datatype, bits: [u32; 2]) -> Option<Vec<f64>> {
    let (letter, size, order) = match *kind {
        Datatype::FixedPoint { size, signed, byte_order } => (if signed { 'i' } else { 'u' }, size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => ('f', size, byte_order),
        _ => return None,
    };
    if bits == [0, 8 * u32::from(size)] {
        return Some(binary::decoded(
            bytes,
            binary::number(&format!("{letter}{size}"), order == ByteOrder::BigEndian)?,
        ));
    }
    Some(integers(bytes, kind, bits)?.into_iter().map(|integer| integer as f64).collect())
}

impl Contents for Hdf5 {
    fn numbers(&self, entry: &Entry) -> Result<Vec<f64>> {
        let (values, own_fill, is_netcdf) = self.with(entry, |dataset| {
            let (kind, bits) = (dataset.dtype(), bits(dataset)?);
            let own_fill = dataset.fill_value().and_then(|fill| decoded(fill.value.as_ref()?, kind, bits)?.pop());
            let is_netcdf = self.file.root_group()?.attribute("_NCProperties").is_ok();
            Ok((decoded(&dataset.read_raw_bytes()?, kind, bits), own_fill, is_netcdf))
        })?;
        let mut values = values.ok_or_else(|| {
            let why = "has numbers with an unusual layout of bits; write it again as plain floats";
            Error::Data(format!("{}: '{}' {why}", self.variables.label, entry.path))
        })?;
        // Plain HDF5 has no default fill value. NetCDF's libraries that left no mark gave theirs to each data set.
        let variable = self.variables.stored(entry)?.1;
        let is_float = matches!(variable.dtype, NcType::Float | NcType::Double);
        let default = packing::nature(&variable.dtype).map(|nature| nature.0);
        packing::unpack(entry, variable, default.filter(|_| is_netcdf || is_float || own_fill == default), &mut values);
        Ok(values)
    }

    fn words(&self, entry: &Entry) -> Result<Option<Vec<String>>> {
        let variable = self.variables.stored(entry)?.1;
        self.with(entry, |dataset| match variable.dtype {
            NcType::String => dataset.read_strings().map(Some),
            NcType::Char => {
                let (bytes, width) =
                    (dataset.read_raw_bytes()?, dataset.shape().last().map_or(1, |&width| width.max(1)));
                Ok(Some(bytes.chunks(width as usize).map(|word| String::from_utf8_lossy(word).into()).collect()))
            }
            _ => {
                let integers = integers(&dataset.read_raw_bytes()?, dataset.dtype(), bits(dataset)?);
                Ok(integers.map(|all| all.iter().map(i128::to_string).collect()))
            }
        })
    }
}
