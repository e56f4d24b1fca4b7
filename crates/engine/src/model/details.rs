//! The bulky small print of a model file, deflated into one string.

use super::block::damaged;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use hiernet_data::error::Result;
use serde_json::{Map, Value};
use std::io::{ErrorKind, Read, Write};

const KEY: &str = "details";
/// The keys of the model, and those of its summary, that go in.
const OF_MODEL: [&str; 8] = ["components", "rates", "weights", "turn", "roughness", "trend", "scatter", "curve"];
const OF_SUMMARY: [&str; 2] = ["scales", "found"];
/// The longest list of outliers takes a fifth of this.
pub(super) const MOST_BYTES: u64 = 64 << 20;

/// A deflated stream that may refer back to a `primer`, as zlib's does to a preset dictionary.
pub(super) fn deflated(plain: &[u8], primer: &[u8]) -> Vec<u8> {
    let write = || {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(primer)?;
        encoder.flush()?;
        encoder.get_mut().clear();
        encoder.write_all(plain)?;
        encoder.finish()
    };
    write().expect("a write to memory")
}

/// Takes such a stream off the front of `bytes`. It may unpack to `most` bytes.
pub(super) fn inflated(bytes: &mut &[u8], primer: &[u8], most: u64) -> Result<Vec<u8>> {
    // The primer goes in first, as a block that is stored as it is.
    let (length, mut plain) = (primer.len() as u16, Vec::new());
    let first = [&[0], &length.to_le_bytes()[..], &(!length).to_le_bytes(), primer].concat();
    match DeflateDecoder::new(first.chain(bytes)).take(u64::from(length) + most + 1).read_to_end(&mut plain) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(damaged("it is cut short")),
        Err(error) => Err(damaged(error)),
        Ok(size) if size as u64 > u64::from(length) + most => {
            Err(damaged(format!("a part would unpack past its limit of {most} bytes")))
        }
        Ok(_) => Ok(plain.split_off(primer.len())),
    }
}

/// Moves the details of a model under their one key.
pub(super) fn fold(model: &mut Value) {
    let take = |from: &mut Value, key: &str| Some((key.to_owned(), from.as_object_mut()?.remove(key)?));
    let mut details: Map<String, Value> = OF_MODEL.iter().filter_map(|key| take(model, key)).collect();
    details.extend(OF_SUMMARY.iter().filter_map(|key| take(&mut model["summary"], key)));
    model[KEY] = BASE64_STANDARD.encode(deflated(Value::from(details).to_string().as_bytes(), &[])).into();
}

/// Puts them back, if they were moved.
pub(super) fn unfold(model: &mut Value) -> Result<()> {
    let Some(text) = model.get(KEY).and_then(Value::as_str).filter(|_| model["summary"].is_object()) else {
        return Ok(());
    };
    let text = inflated(&mut &BASE64_STANDARD.decode(text).map_err(damaged)?[..], &[], MOST_BYTES)?;
    for (key, value) in serde_json::from_slice::<Map<String, Value>>(&text).map_err(damaged)? {
        let home = if OF_SUMMARY.contains(&key.as_str()) { &mut model["summary"] } else { &mut *model };
        home[key] = value;
    }
    Ok(())
}
