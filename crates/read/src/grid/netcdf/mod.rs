//! NetCDF of every kind, and plain HDF5.

mod hdf5;
mod packing;
mod variables;
pub(super) mod write;

use super::store::{Contents, Entry, Store};
use crate::input::{Input, guarded};
use hdf5::Hdf5;
use hdf5_reader::Hdf5File;
use hiernet_data::error::Result;
use netcdf_reader::{NcFile, NcType};
use variables::{Variables, failure};

/// The most bytes that one chunk of a variable may unpack to.
const MOST_CHUNK_BYTES: usize = 1 << 30;

/// A file in one of the formats before NetCDF-4.
struct Classic {
    file: NcFile,
    variables: Variables,
}

impl Contents for Classic {
    fn numbers(&self, entry: &Entry) -> Result<Vec<f64>> {
        let (label, (path, variable)) = (&self.variables.label, self.variables.stored(entry)?);
        let stored = guarded(label, || self.file.read_variable_as_f64(path).map_err(failure(label)))?;
        let mut values: Vec<f64> = stored.into_iter().collect();
        packing::unpack(entry, variable, packing::nature(&variable.dtype).map(|nature| nature.0), &mut values);
        Ok(values)
    }

    fn words(&self, entry: &Entry) -> Result<Option<Vec<String>>> {
        let (label, (path, variable)) = (&self.variables.label, self.variables.stored(entry)?);
        let classic = || self.file.as_classic().ok_or(netcdf_reader::Error::VariableNotFound(path.into()));
        let words = || match variable.dtype {
            NcType::Char => self.file.read_variable_as_strings(path).map(Some),
            NcType::Int64 => Ok(Some(classic()?.read_variable(path)?.iter().map(i64::to_string).collect())),
            NcType::UInt64 => Ok(Some(classic()?.read_variable(path)?.iter().map(u64::to_string).collect())),
            _ => Ok(None),
        };
        guarded(label, || words().map_err(failure(label)))
    }
}

pub(super) fn open_classic(mut input: Input) -> Result<Store> {
    let label = &input.label.clone();
    guarded(label, || {
        let file = match &input.in_place {
            Some(path) => NcFile::open(path),
            None => NcFile::from_vec(input.bytes()?),
        };
        let (file, mut variables) = (file.map_err(failure(label))?, Variables::new(label));
        variables.gather(file.root_group().map_err(failure(label))?, "");
        let (entries, dimensions) = (variables.entries.clone(), variables.dimensions.clone());
        Ok(Store { dimensions, ..Store::new(label.clone(), entries, Classic { file, variables }) })
    })
}

pub(super) fn open_hdf5(mut input: Input) -> Result<Store> {
    let label = &input.label.clone();
    guarded(label, || {
        let options = hdf5_reader::OpenOptions::default().with_max_chunk_bytes(MOST_CHUNK_BYTES);
        let file = match &input.in_place {
            Some(path) => Hdf5File::open_with_options(path, options),
            None => Hdf5File::from_vec_with_options(input.bytes()?, options),
        };
        let file = Hdf5::new(file.map_err(|cause| failure(label)(cause.into()))?, label)?;
        let (entries, dimensions) = (file.variables.entries.clone(), file.variables.dimensions.clone());
        Ok(Store { dimensions, ..Store::new(label.clone(), entries, file) })
    })
}
