//! The bulky small print of a model file, deflated into one string.

use super::block::damaged;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::read::{DeflateDecoder, DeflateEncoder};
use hiernet_data::error::Result;
use serde_json::{Map, Value};
use std::io::Read;

const KEY: &str = "details";
/// The keys of the model, and those of its summary, that go in.
const OF_MODEL: [&str; 8] = ["components", "rates", "weights", "turn", "roughness", "trend", "scatter", "curve"];
const OF_SUMMARY: [&str; 2] = ["scales", "found"];
/// The longest list of outliers takes a fifth of this.
pub(super) const MOST_BYTES: u64 = 64 << 20;

/// Moves the details of a model under their one key.
pub(super) fn fold(model: &mut Value) {
    let take = |from: &mut Value, key: &str| Some((key.to_owned(), from.as_object_mut()?.remove(key)?));
    let mut details: Map<String, Value> = OF_MODEL.iter().filter_map(|key| take(model, key)).collect();
    details.extend(OF_SUMMARY.iter().filter_map(|key| take(&mut model["summary"], key)));
    let (text, mut bytes) = (Value::from(details).to_string(), Vec::new());
    DeflateEncoder::new(text.as_bytes(), Compression::best()).read_to_end(&mut bytes).expect("a write to memory");
    model[KEY] = BASE64_STANDARD.encode(bytes).into();
}

/// Puts them back, if they were moved.
pub(super) fn unfold(model: &mut Value) -> Result<()> {
    let Some(text) = model.get(KEY).and_then(Value::as_str).filter(|_| model["summary"].is_object()) else {
        return Ok(());
    };
    let (bytes, mut text) = (BASE64_STANDARD.decode(text).map_err(damaged)?, Vec::new());
    DeflateDecoder::new(&bytes[..]).take(MOST_BYTES + 1).read_to_end(&mut text).map_err(damaged)?;
    if text.len() as u64 > MOST_BYTES {
        return Err(damaged(format!("its details would unpack past the limit of {MOST_BYTES} bytes")));
    }
    for (key, value) in serde_json::from_slice::<Map<String, Value>>(&text).map_err(damaged)? {
        let home = if OF_SUMMARY.contains(&key.as_str()) { &mut model["summary"] } else { &mut *model };
        home[key] = value;
    }
    Ok(())
}
