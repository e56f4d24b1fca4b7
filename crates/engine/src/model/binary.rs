//! The binary form of the model file: its JSON deflated, with the matrices after it as plain bytes.

use super::block::{MAX_MODEL_BYTES, damaged};
use super::details::{MOST_BYTES, deflated, inflated};
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet_data::error::Result;
use serde_json::Value;
use std::collections::BTreeMap;

/// No text starts like this.
pub(super) const SIGNATURE: &[u8] = b"\x89hiernet";
/// The words that most files hold, which spares a small one a seventh of its bytes. Saved models depend on it, so it must not
/// change.
const PRIMER: &[u8] = include_bytes!("primer.txt");
/// The keys under which a matrix has its bytes.
const CONTENT: [&str; 2] = ["data", "packed"];

/// Where each matrix has its content, in the order of the sorted keys.
fn contents(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().flat_map(contents).collect(),
        Value::Object(fields) => {
            let sorted = fields.iter_mut().collect::<BTreeMap<_, _>>().into_iter();
            sorted
                .flat_map(|(key, field)| if CONTENT.contains(&key.as_str()) { vec![field] } else { contents(field) })
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The bytes of a file's JSON, in which each matrix's content gives way to its length.
pub(super) fn encode(mut file: Value) -> Vec<u8> {
    let mut matrices = Vec::new();
    for content in contents(&mut file) {
        let start = matrices.len();
        BASE64_STANDARD.decode_vec(content.as_str().unwrap_or_default(), &mut matrices).expect("base64 of our own");
        *content = (matrices.len() - start).into();
    }
    [SIGNATURE, &deflated(file.to_string().as_bytes(), PRIMER), &deflated(&matrices, &[])].concat()
}

/// The JSON of the bytes after the signature.
pub(super) fn decode(mut bytes: &[u8]) -> Result<Value> {
    let mut file = serde_json::from_slice(&inflated(&mut bytes, PRIMER, MOST_BYTES)?).map_err(damaged)?;
    let mut contents = contents(&mut file);
    let length = |content: &Value| content.as_u64().unwrap_or_default();
    let total = contents.iter().fold(0, |total, content| length(content).saturating_add(total));
    let matrices = inflated(&mut bytes, &[], total.min(MAX_MODEL_BYTES))?;
    let mut rest = &matrices[..];
    for content in &mut contents {
        let own = rest.split_off(..length(content) as usize).ok_or_else(|| damaged("a matrix is missing"))?;
        **content = BASE64_STANDARD.encode(own).into();
    }
    if bytes.is_empty() { Ok(file) } else { Err(damaged("it goes on past its end")) }
}
