//! NetCDF of every kind, and plain HDF5, with the CF conventions for missing and packed values.

use super::store::{Entry, Store};
use crate::input::{Input, damaged, guarded};
use hdf5_reader::{Hdf5File, storage::BytesStorage};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::variable::Attribute;
use netcdf_reader::{NcAttrValue, NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcType, NcVariable};
use std::sync::Arc;

/// The most bytes that one chunk of a variable may unpack to.
const MOST_CHUNK_BYTES: usize = 1 << 30;
/// From this version of its superblock on, an HDF5 file indexes chunks by arrays.
const FIRST_WITH_ARRAYS: u8 = 3;
/// The registered numbers of the HDF5 filters that are often met.
const FILTERS: [(&str, &str); 7] = [
    ("307", "bzip2"),
    ("32000", "LZF"),
    ("32001", "Blosc"),
    ("32008", "bitshuffle"),
    ("32013", "ZFP"),
    ("32015", "Zstandard"),
    ("32026", "Blosc2"),
];

fn failure(label: &str) -> impl Fn(netcdf_reader::Error) -> Error + '_ {
    move |cause| {
        let text = cause.to_string();
        if !text.contains("unsupported f") || text.contains("version") {
            return damaged(label, text);
        }
        let known = FILTERS
            .iter()
            .find(|(number, _)| text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits == *number));
        let name = known.map(|filter| format!(" ({})", filter.1)).unwrap_or_default();
        Error::Data(format!("{label}: {text}{name}; write the file again with plain deflate, as `nccopy -d 1` does"))
    }
}

/// The fill value that a type has by default, and for a signed integer the number of its values.
fn nature(kind: &NcType) -> Option<(f64, f64)> {
    Some(match kind {
        NcType::Byte => (f64::NAN, 256.0),
        NcType::UByte => (f64::NAN, 0.0),
        NcType::Short => (-32_767.0, 65_536.0),
        NcType::UShort => (65_535.0, 0.0),
        NcType::Int => (-2_147_483_647.0, 4_294_967_296.0),
        NcType::UInt => (4_294_967_295.0, 0.0),
        NcType::Int64 => (i64::MIN as f64, u64::MAX as f64),
        NcType::UInt64 => (u64::MAX as f64, 0.0),
        NcType::Float | NcType::Double => (9.969_209_968_386_869e36, 0.0),
        _ => return None,
    })
}

fn gather(group: &NcGroup, prefix: &str, entries: &mut Vec<Entry>) {
    let attribute = |attribute: &netcdf_reader::NcAttribute| {
        let text = attribute.value.as_string().map(Attribute::Text);
        Some((attribute.name.clone(), text.or_else(|| attribute.value.as_f64_vec().map(Attribute::Numbers))?))
    };
    entries.extend(group.variables.iter().map(|variable| Entry {
        path: format!("{prefix}{}", variable.name),
        dimensions:
            variable.dimensions.iter().map(|dimension| (dimension.name.clone(), dimension.size as usize)).collect(),
        attributes: variable.attributes.iter().filter_map(attribute).collect(),
        is_numeric: nature(&variable.dtype).is_some(),
    }));
    for inner in &group.groups {
        gather(inner, &format!("{prefix}{}/", hiernet_data::variable::leaf(&inner.name)), entries);
    }
}

/// Masks the stored values of a variable, and then scales them.
fn unpack(variable: &NcVariable, values: &mut [f64]) {
    let value_of = |name: &str| variable.attribute(name).map(|attribute| &attribute.value);
    let text = |name: &str| value_of(name).and_then(NcAttrValue::as_string);
    let numbers = |name: &str| {
        let spelled = text(name).map(|text| text.split([' ', ',', '\0']).flat_map(str::parse).collect());
        spelled.or_else(|| value_of(name)?.as_f64_vec()).unwrap_or_default()
    };
    let first = |name: &str| numbers(name).first().copied();
    let (default_fill, count) = nature(&variable.dtype).unwrap_or_default();
    let is_unsigned = text("_Unsigned").is_some_and(|flag| flag.to_lowercase().starts_with("true"));
    let stored = |value: f64| match variable.dtype {
        NcType::Float => f64::from(value as f32),
        _ if is_unsigned && value < 0.0 => value + count,
        _ => value,
    };
    let fill = first("_FillValue").unwrap_or(default_fill);
    let fills: Vec<f64> = numbers("missing_value").into_iter().chain([fill]).map(stored).collect();
    let (scale, offset) = (first("scale_factor").unwrap_or(1.0), first("add_offset").unwrap_or(0.0));
    let (low, high) = match numbers("valid_range")[..] {
        [low, high] => (low, high),
        _ => (first("valid_min").unwrap_or(f64::NEG_INFINITY), first("valid_max").unwrap_or(f64::INFINITY)),
    };
    // A range in floats, for values that are packed as integers, is one of the unpacked values.
    let is_float = |name: &str| matches!(value_of(name), Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)));
    let is_unpacked_range = !matches!(variable.dtype, NcType::Float | NcType::Double)
        && ["valid_range", "valid_min", "valid_max"].into_iter().any(is_float);
    for value in values {
        let (raw, unpacked) = (stored(*value), stored(*value) * scale + offset);
        let is_invalid = if is_unpacked_range {
            unpacked < low || unpacked > high
        } else {
            (raw < stored(low) && low.is_finite()) || raw > stored(high)
        };
        *value = if is_invalid || fills.contains(&raw) { f64::NAN } else { unpacked };
    }
}

/// Whether a variable of an HDF5 file is indexed by a fixed array that has room to spare in its rows. The decoder
/// would put such chunks in the wrong places.
fn has_spare_room(file: &Hdf5File, path: &str) -> bool {
    let Ok(variable) = file.dataset(path) else { return false };
    let (Some(chunk), Some(most)) = (variable.chunks(), variable.max_dims()) else { return false };
    let is_spare = |((&now, &most), chunk): ((&u64, &u64), u32)| {
        most.div_ceil(chunk.max(1).into()) > now.div_ceil(chunk.max(1).into())
    };
    file.superblock().version >= FIRST_WITH_ARRAYS
        && !most.contains(&u64::MAX)
        && variable.shape().iter().zip(most).zip(chunk).skip(1).any(is_spare)
}

pub(super) fn open(mut input: Input) -> Result<Store> {
    let (label, mut entries) = (input.label.clone(), Vec::new());
    let options =
        NcOpenOptions { metadata_mode: NcMetadataMode::Lossy, max_chunk_bytes: MOST_CHUNK_BYTES, ..Default::default() };
    let (file, hdf5) = guarded(&label, || {
        let (file, hdf5) = match input.in_place.clone() {
            Some(path) => (NcFile::open_with_options(&path, options), Hdf5File::open(&path)),
            None => {
                let bytes = Arc::new(BytesStorage::new(input.bytes()?));
                (NcFile::from_storage_with_options(bytes.clone(), options), Hdf5File::from_storage(bytes))
            }
        };
        let file = file.map_err(failure(&label))?;
        gather(file.root_group().map_err(failure(&label))?, "", &mut entries);
        Ok((file, hdf5.ok()))
    })?;
    let name = label.clone();
    let loader = move |entry: &Entry| {
        guarded(&name, || {
            ensure!(
                !hdf5.as_ref().is_some_and(|hdf5| has_spare_room(hdf5, &entry.path)),
                Data,
                "{name}: '{}' is chunked with a fixed limit to grow to, which is not supported; write the file again, as `h5repack -l CONTI` does",
                entry.path
            );
            let mut values: Vec<f64> =
                file.read_variable_as_f64(&entry.path).map_err(failure(&name))?.into_iter().collect();
            unpack(file.variable(&entry.path).map_err(failure(&name))?, &mut values);
            Ok(values)
        })
    };
    Ok(Store { label, entries, notes: Vec::new(), loader: Box::new(loader) })
}
