//! Missing and packed values, by sections 2.5.1 and 8.1 of the CF conventions.

use crate::grid::store::Entry;
use hiernet_data::attribute::numbers_of;
use netcdf_reader::{NcAttrValue, NcType, NcVariable};

/// The fill value that NetCDF gives a type by default, and for a signed integer the number of its values. `None` if
/// it holds no numbers.
pub(super) fn nature(kind: &NcType) -> Option<(f64, f64)> {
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

/// Masks the stored values of a variable, and then scales them. The `default` fill value holds if it states none.
pub(super) fn unpack(entry: &Entry, variable: &NcVariable, default: Option<f64>, values: &mut [f64]) {
    let value_of = |name: &str| variable.attribute(name).map(|attribute| &attribute.value);
    let numbers = |name: &str| numbers_of(&entry.attributes, name);
    let first = |name: &str| numbers(name).first().copied();
    let count = nature(&variable.dtype).unwrap_or_default().1;
    let is_unsigned = entry.text("_Unsigned").is_some_and(|flag| flag.to_lowercase().starts_with("true"));
    let stored = |value: f64| match variable.dtype {
        NcType::Float => f64::from(value as f32),
        _ if is_unsigned && value < 0.0 => value + count,
        _ => value,
    };
    let fill = first("_FillValue").or(default);
    let fills: Vec<f64> = numbers("missing_value").into_iter().chain(fill).map(stored).collect();
    let (scale, offset) = (first("scale_factor").unwrap_or(1.0), first("add_offset").unwrap_or(0.0));
    let (low, high) = match numbers("valid_range")[..] {
        [low, high] => (low, high),
        _ => (first("valid_min").unwrap_or(f64::NEG_INFINITY), first("valid_max").unwrap_or(f64::INFINITY)),
    };
    // A range in floats, for values that are packed as integers, is one of the unpacked values.
    let is_float = |name: &str| matches!(value_of(name), Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)));
    let is_unpacked_range = !matches!(variable.dtype, NcType::Float | NcType::Double)
        && ["valid_range", "valid_min", "valid_max"].into_iter().any(is_float);
    // A value at its end was rounded to the nearest step when it was packed.
    let slack = first("scale_factor").map_or(0.0, |step| step.abs() / 2.0);
    for value in values {
        let (raw, unpacked) = (stored(*value), stored(*value) * scale + offset);
        let is_invalid = if is_unpacked_range {
            unpacked < low - slack || unpacked > high + slack
        } else {
            (raw < stored(low) && low.is_finite()) || raw > stored(high)
        };
        *value = if is_invalid || fills.contains(&raw) { f64::NAN } else { unpacked };
    }
}
