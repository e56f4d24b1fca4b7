//! Packing a run of numbers without loss. docs/model-file.md gives the layout.

use super::coder;
use pco::standalone::{simple_compress, simple_decompress_into};
use pco::{ChunkConfig, ModeSpec};

/// Whole numbers up to this are exact in a double.
const MOST_WHOLE: f64 = 9e15;
const SECONDS_PER_DAY: f64 = 86_400.0;
/// A dictionary is tried if each value comes at least this often, as the coordinates of a grid do.
const LEAST_REPEATS: usize = 4;
/// In place of a divisor, this marks a dictionary.
const DICTIONARY: f64 = -1.0;
/// This first byte marks a stream of our own [`coder`]. Pco's start with a "p".
const ADAPTIVE: u8 = b'a';
/// On more numbers than this that coder is slow, and gains little.
const MOST_ADAPTIVE: usize = 1 << 18;

/// The power of two of the lowest bit that is set in a value.
fn lowest_bit(value: f64) -> i32 {
    let exponent = (value.to_bits() >> 52 & 0x7ff) as i32 - 1075;
    exponent + (value.to_bits() | 1 << 52).trailing_zeros() as i32
}

/// A divisor, and the whole numbers that give exactly these values when divided by it: those of
/// decimals, of times in days, or of values that were rounded to a power of two.
pub(super) fn as_fractions(values: &[f64]) -> Option<(f64, Vec<i64>)> {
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

/// The shortest stream of whole numbers. Left to choose, Pco splits off a common factor, and so can spend
/// nine times the bytes on evenly spaced times.
fn stream_of_wholes(wholes: &[i64]) -> Option<Vec<u8>> {
    let stream = |mode| simple_compress(wholes, &ChunkConfig::default().with_mode_spec(mode)).ok();
    let adaptive = (wholes.len() <= MOST_ADAPTIVE).then(|| [&[ADAPTIVE], &coder::encode(wholes)[..]].concat());
    [ModeSpec::Auto, ModeSpec::Classic].into_iter().filter_map(stream).chain(adaptive).min_by_key(Vec::len)
}

/// The bytes of one run: a divisor, the length of a stream, and the stream.
fn run(divisor: f64, stream: &[u8]) -> Option<Vec<u8>> {
    Some([&divisor.to_le_bytes()[..], &u32::try_from(stream.len()).ok()?.to_le_bytes(), stream].concat())
}

/// The shorter run of the values as fractions and as doubles.
fn plain_run(values: &[f64]) -> Option<Vec<u8>> {
    let of_fractions = as_fractions(values).and_then(|(divisor, wholes)| run(divisor, &stream_of_wholes(&wholes)?));
    let spare_bits = values.iter().map(|value| value.to_bits().trailing_zeros()).min().unwrap_or(0).min(52);
    let mode = if spare_bits > 0 { ModeSpec::TryFloatQuant(spare_bits) } else { ModeSpec::Auto };
    let doubles = simple_compress(values, &ChunkConfig::default().with_mode_spec(mode)).ok();
    of_fractions.into_iter().chain(doubles.and_then(|stream| run(0.0, &stream))).min_by_key(Vec::len)
}

/// The distinct values in rising order, and the place of each value among them, if they repeat enough.
/// Pco's own dictionary is in a random order, with which one model would not always give the same file.
fn dictionary_run(values: &[f64]) -> Option<Vec<u8>> {
    let mut distinct = values.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup_by_key(|value| value.to_bits());
    if distinct.len() * LEAST_REPEATS > values.len() {
        return None;
    }
    let place = |value: &f64| distinct.partition_point(|other| other.total_cmp(value).is_lt()) as i64;
    let places = run(1.0, &stream_of_wholes(&values.iter().map(place).collect::<Vec<_>>())?)?;
    let count = u32::try_from(distinct.len()).ok()?.to_le_bytes();
    run(DICTIONARY, &[&count[..], &plain_run(&distinct)?, &places].concat())
}

/// The shortest run that holds these values.
pub(super) fn pack(values: &[f64]) -> Option<Vec<u8>> {
    plain_run(values).into_iter().chain(dictionary_run(values)).min_by_key(Vec::len)
}

/// Takes a run off the front of `bytes`, as its divisor and its stream.
fn take_run<'a>(bytes: &mut &'a [u8]) -> Option<(f64, &'a [u8])> {
    let (divisor, rest) = bytes.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (stream, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    *bytes = rest;
    Some((f64::from_le_bytes(*divisor), stream))
}

fn plain_values((divisor, stream): (f64, &[u8]), count: usize) -> Option<Vec<f64>> {
    fn decompressed<T: pco::data_types::Number>(stream: &[u8], count: usize) -> Option<Vec<T>> {
        let mut out = vec![T::default(); count];
        let progress = simple_decompress_into(stream, &mut out).ok()?;
        (progress.finished && progress.n_processed == count).then_some(out)
    }
    if divisor == 0.0 {
        return decompressed(stream, count);
    }
    let wholes = match stream {
        [ADAPTIVE, rest @ ..] if count <= MOST_ADAPTIVE => coder::decode(rest, count),
        _ => decompressed(stream, count),
    };
    Some(wholes?.into_iter().map(|whole| whole as f64 / divisor).collect())
}

fn dictionary_values(stream: &[u8], count: usize) -> Option<Vec<f64>> {
    let (size, mut runs) = stream.split_first_chunk()?;
    let size = Some(u32::from_le_bytes(*size) as usize).filter(|&size| size <= count)?;
    let distinct = plain_values(take_run(&mut runs)?, size)?;
    let places = plain_values(take_run(&mut runs)?, count)?;
    places.into_iter().map(|place| distinct.get(place as usize).copied().filter(|_| place >= 0.0)).collect()
}

/// Takes a run of `count` values off the front of `bytes`. `None` if it is damaged or has another length.
pub(super) fn unpack(bytes: &mut &[u8], count: usize) -> Option<Vec<f64>> {
    match take_run(bytes)? {
        (DICTIONARY, stream) => dictionary_values(stream, count),
        plain => plain_values(plain, count),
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

    #[test]
    fn a_dictionary_always_packs_alike_and_is_refused_if_it_lacks_an_entry_or_claims_too_many() {
        let values: Vec<f64> = (0..4000).map(|i| (300.0 * f64::from(i * i).sin()).round().sin()).collect();
        let bytes = pack(&values).unwrap();
        assert_eq!(take_run(&mut &bytes[..]).unwrap().0, DICTIONARY);
        assert!((0..5).all(|_| pack(&values).unwrap() == bytes));
        assert_eq!(unpack(&mut &bytes[..], 4000), Some(values));

        let unpacked = |size: u32, places: [f64; 3]| {
            let stream = [&size.to_le_bytes()[..], &plain_run(&[0.3, 0.7]).unwrap(), &plain_run(&places).unwrap()];
            unpack(&mut &run(DICTIONARY, &stream.concat()).unwrap()[..], 3)
        };
        assert_eq!(unpacked(2, [1.0, 0.0, 1.0]), Some(vec![0.7, 0.3, 0.7]));
        for (size, last) in [(2, 2.0), (2, -1.0), (u32::MAX, 1.0)] {
            assert_eq!(unpacked(size, [1.0, 0.0, last]), None);
        }
    }
}
