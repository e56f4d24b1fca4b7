//! The variables of a NetCDF or HDF5 file as entries, and the decoder's failures in a user's words.

use super::packing::nature;
use crate::array::checked_size;
use crate::grid::store::{Dimension, Entry, Kind};
use crate::input::damaged;
use hiernet_data::attribute::Attribute;
use hiernet_data::error::{Error, Result};
use hiernet_data::variable::leaf;
use netcdf_reader::{NcAttribute, NcDimension, NcGroup, NcType, NcVariable};
use std::collections::HashMap;

/// NetCDF-4 puts this before a variable that has a dimension's name, and is not its coordinate.
const RENAMED: &str = "_nc4_non_coord_";
/// The decoder's words for a data set that is made of others.
const VIRTUAL: &str = "unsupported layout class 3";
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

pub(super) fn failure(label: &str) -> impl Fn(netcdf_reader::Error) -> Error + '_ {
    move |cause| {
        let text = cause.to_string();
        if text.contains(VIRTUAL) {
            return Error::Data(format!(
                "{label}: it holds a virtual dataset, which is not supported ({text}); write the values themselves, as `h5repack -l CONTI` does"
            ));
        } else if !text.contains("unsupported f") || text.contains("version") {
            return damaged(label, text);
        }
        let known = FILTERS
            .iter()
            .find(|(number, _)| text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits == *number));
        let name = known.map(|filter| format!(" ({})", filter.1)).unwrap_or_default();
        Error::Data(format!("{label}: {text}{name}; write the file again with plain deflate, as `nccopy -d 1` does"))
    }
}

pub(super) struct Variables {
    pub label: String,
    pub entries: Vec<Entry>,
    pub dimensions: Vec<Dimension>,
    /// By the path of its entry: each variable's path in the file, and its description there.
    stored: HashMap<String, (String, NcVariable)>,
}

fn attribute(attribute: &NcAttribute) -> Option<(String, Attribute)> {
    let text = attribute.value.as_string().map(Attribute::Text);
    Some((attribute.name.clone(), text.or_else(|| attribute.value.as_f64_vec().map(Attribute::Numbers))?))
}

fn dimension(dimension: &NcDimension) -> Dimension {
    (dimension.name.clone(), dimension.size as usize)
}

impl Variables {
    pub fn new(label: &str) -> Self {
        Self { label: label.into(), entries: Vec::new(), dimensions: Vec::new(), stored: HashMap::new() }
    }

    /// Adds those of a group and of the groups in it. Its `path` ends in a slash, unless it is the root.
    pub fn gather(&mut self, group: &NcGroup, path: &str) {
        self.dimensions.extend(group.dimensions.iter().map(dimension));
        for variable in &group.variables {
            let mut dimensions: Vec<Dimension> = variable.dimensions.iter().map(dimension).collect();
            // The last dimension of an array of characters runs along each word.
            dimensions.pop_if(|_| variable.dtype == NcType::Char);
            let kind = match variable.dtype {
                NcType::Char | NcType::String => Kind::Text,
                _ if nature(&variable.dtype).is_some() => Kind::Numbers,
                _ => Kind::Other("records or values of a type of its own"),
            };
            let name = format!("{path}{}", variable.name.trim_start_matches(RENAMED));
            let (stored, attributes) =
                (format!("{path}{}", variable.name), variable.attributes.iter().filter_map(attribute));
            let aliases = Vec::from_iter((stored != name).then(|| stored.clone()));
            self.entries.push(Entry {
                attributes: attributes.collect(),
                aliases,
                ..Entry::new(&name, dimensions, kind)
            });
            self.stored.insert(name, (stored, variable.clone()));
        }
        for inner in &group.groups {
            self.gather(inner, &format!("{path}{}/", leaf(&inner.name)));
        }
    }

    /// The path in the file and the description of an entry, unless it is past the limit.
    pub fn stored(&self, entry: &Entry) -> Result<(&str, &NcVariable)> {
        let (path, variable) = &self.stored[&entry.path];
        let shape: Vec<usize> = variable.dimensions.iter().map(|dimension| dimension.size as usize).collect();
        checked_size(&self.label, &format!("'{}'", entry.path), &shape).map(|_| (path.as_str(), variable))
    }
}
