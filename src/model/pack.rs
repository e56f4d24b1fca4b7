//! Packing a run of numbers without loss. docs/model-file.md gives the layout.

use pco::standalone::{simple_compress, simple_decompress_into};
use pco::{ChunkConfig, ModeSpec};

/// Whole numbers up to this are exact in a double.
const MOST_WHOLE: f64 = 9e15;
const SECONDS_PER_DAY: f64 = 86_400.0;
/// A dictionary is tried if each value comes at least this often, as the coordinates of a grid do.
const LEAST_REPEATS: usize = 4;

/// The power of two of the lowest bit that is set in a value.
fn lowest_bit(value: f64) -> i32 {
    let exponent = (value.to_bits() >> 52 & 0x7ff) as i32 - 1075;
    exponent + (value.to_bits() | 1 << 52).trailing_zeros() as i32
}

/// A divisor, and the whole numbers that give exactly these values when divided by it: those of
/// decimals, of times in days, or of values that were rounded to a power of two.
fn as_fractions(values: &[f64]) -> Option<(f64, Vec<i64>)> {
    let binary = values.iter().filter(|&&v| v != 0.0).map(|&v| lowest_bit(v)).min().map(|bit| 2f64.powi(-bit));
    let mut divisors: Vec<f64> =
        (0..=15).map(|digits| 10f64.powi(digits)).chain([SECONDS_PER_DAY]).chain(binary).collect();
    divisors.sort_by(f64::total_cmp);
    let whole = |value: f64, divisor: f64| {
        let whole = (value * divisor).round();
        (whole.abs() <= MOST_WHOLE && whole / divisor == value).then_some(whole as i64)
    };
    let mut usable = divisors.into_iter().filter(|divisor| divisor.is_normal());
    usable
        .find_map(|divisor| Some((divisor, values.iter().map(|&value| whole(value, divisor)).collect::<Option<_>>()?)))
}

/// The ways worth trying for values that are not fractions.
fn modes(values: &[f64]) -> Vec<ModeSpec> {
    let spare_bits = values.iter().map(|value| value.to_bits().trailing_zeros()).min().unwrap_or(0).min(52);
    let distinct = values.iter().map(|value| value.to_bits()).collect::<rustc_hash::FxHashSet<_>>().len();
    let first = if spare_bits > 0 { ModeSpec::TryFloatQuant(spare_bits) } else { ModeSpec::Auto };
    [first].into_iter().chain((distinct * LEAST_REPEATS <= values.len()).then_some(ModeSpec::TryDict)).collect()
}

/// The shorter stream of whole numbers. Left to choose, Pco splits off a common factor, and so can spend
/// nine times the bytes on evenly spaced times.
fn stream_of_wholes(wholes: &[i64]) -> Option<Vec<u8>> {
    let stream = |mode| simple_compress(wholes, &ChunkConfig::default().with_mode_spec(mode)).ok();
    [ModeSpec::Auto, ModeSpec::Classic].into_iter().filter_map(stream).min_by_key(Vec::len)
}

/// The bytes of one run: a divisor, the length of a stream, and the stream.
pub(super) fn pack(values: &[f64]) -> Option<Vec<u8>> {
    let of_floats = |mode| Some((0.0, simple_compress(values, &ChunkConfig::default().with_mode_spec(mode)).ok()?));
    let of_fractions = as_fractions(values).and_then(|(divisor, wholes)| Some((divisor, stream_of_wholes(&wholes)?)));
    let tried = of_fractions.into_iter().chain(modes(values).into_iter().filter_map(of_floats));
    let (divisor, stream): (f64, Vec<u8>) = tried.min_by_key(|tried| tried.1.len())?;
    Some([&divisor.to_le_bytes()[..], &u32::try_from(stream.len()).ok()?.to_le_bytes(), &stream].concat())
}

/// Takes a run of `count` values off the front of `bytes`. `None` if it is damaged or has another length.
pub(super) fn unpack(bytes: &mut &[u8], count: usize) -> Option<Vec<f64>> {
    fn decompressed<T: pco::data_types::Number>(stream: &[u8], count: usize) -> Option<Vec<T>> {
        let mut out = vec![T::default(); count];
        let progress = simple_decompress_into(stream, &mut out).ok()?;
        (progress.finished && progress.n_processed == count).then_some(out)
    }
    let (divisor, rest) = bytes.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (stream, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    *bytes = rest;
    match f64::from_le_bytes(*divisor) {
        0.0 => decompressed(stream, count),
        divisor => Some(decompressed::<i64>(stream, count)?.into_iter().map(|whole| whole as f64 / divisor).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_run_comes_back_exactly_and_short_ones_pack_well() {
        let noise = |i: usize| (i as f64 * 12.9898).sin() * 437.5453;
        let kinds: [(&dyn Fn(usize) -> f64, usize); 6] = [
            (&|i| (100.0 * noise(i)).round() / 100.0, 2200),
            (&|i| (1.3e9 + 3600.0 * i as f64) / SECONDS_PER_DAY, 100),
            (&|i| noise(i).round() * 2f64.powi(-700), 1400),
            (&|i| noise(i % 7), 600),
            (&|i| [f64::MAX, f64::MIN_POSITIVE / 8.0, 0.0, -1e-300][i % 4] / (1 + i) as f64, 8200),
            (&noise, 8200),
        ];
        for (kind, most) in kinds {
            let values: Vec<f64> = (0..1000).map(kind).collect();
            let bytes = pack(&values).unwrap();
            assert!(bytes.len() <= most, "{} bytes for {:?}", bytes.len(), &values[..3]);
            assert_eq!(unpack(&mut &bytes[..], 1000), Some(values));
            assert_eq!([999, 1001].map(|count| unpack(&mut &bytes[..], count)), [None, None]);
        }
    }
}
