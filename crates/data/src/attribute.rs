//! The attributes by which the CF conventions describe a variable.

use serde::{Deserialize, Serialize};

/// The value of an attribute.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Attribute {
    /// Text, such as a unit.
    Text(String),
    /// One or more numbers.
    Numbers(Vec<f64>),
}

/// An attribute that is text, with its name.
pub fn text(name: &str, text: impl Into<String>) -> (String, Attribute) {
    (name.into(), Attribute::Text(text.into()))
}

/// The attribute of this name, if it is text.
pub fn text_of<'a>(attributes: &'a [(String, Attribute)], name: &str) -> Option<&'a str> {
    attributes.iter().find_map(|attribute| match attribute {
        (key, Attribute::Text(text)) if key == name => {
            Some(text.trim_matches(['\0', ' '])).filter(|text| !text.is_empty())
        }
        _ => None,
    })
}

/// The numbers of the attribute of this name, which some programs spell as text. There are none if it is absent.
pub fn numbers_of(attributes: &[(String, Attribute)], name: &str) -> Vec<f64> {
    match attributes.iter().find(|attribute| attribute.0 == name) {
        Some((_, Attribute::Numbers(numbers))) => numbers.clone(),
        Some((_, Attribute::Text(text))) => text.split([' ', ',', '\0']).flat_map(str::parse).collect(),
        None => Vec::new(),
    }
}
