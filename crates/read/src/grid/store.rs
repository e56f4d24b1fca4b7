//! The variables of an open file, whose values are unpacked on request.

use crate::array::checked_size;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::error::Result;
use hiernet_data::variable::{Attribute, Variable, column_of, text_of};

/// A name and a size.
pub(super) type Dimension = (String, usize);

#[derive(Clone)]
pub(super) struct Entry {
    /// With the groups that hold it, as in `gt1l/heights/h_ph`.
    pub path: String,
    pub dimensions: Vec<Dimension>,
    pub attributes: Vec<(String, Attribute)>,
    pub is_numeric: bool,
}

/// Gives the values of an entry, the last dimension changing fastest, with NaN where one is missing.
type Loader = Box<dyn Fn(&Entry) -> Result<Vec<f64>>>;

pub(crate) struct Store {
    pub(super) label: String,
    pub(super) entries: Vec<Entry>,
    pub(super) notes: Vec<String>,
    pub(super) loader: Loader,
}

impl Entry {
    pub fn text(&self, attribute: &str) -> Option<&str> {
        text_of(&self.attributes, attribute)
    }

    pub fn column(&self) -> Column {
        column_of(&self.path, ColumnKind::Number, &self.attributes)
    }

    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.1).collect()
    }

    /// The path of its group, with a final slash unless that is the root.
    pub fn group(&self) -> &str {
        self.path.rfind('/').map_or("", |slash| &self.path[..=slash])
    }

    /// The positions along a dimension that has no coordinates, from 0. It is the only kind of entry with no file behind it.
    pub fn index(dimension: &Dimension) -> Self {
        Self {
            path: dimension.0.clone(),
            dimensions: vec![dimension.clone()],
            attributes: Vec::new(),
            is_numeric: false,
        }
    }
}

impl Store {
    /// A single map, in rows from the first y to the last.
    pub(super) fn of_map(label: String, [x, y]: [Variable; 2], values: Vec<f64>) -> Self {
        let dimension = |axis: &Variable| (axis.name.clone(), axis.values.len());
        let entry =
            |path: &str, dimensions, attributes| Entry { path: path.into(), dimensions, attributes, is_numeric: true };
        let mut entries =
            Vec::from([&x, &y].map(|axis| entry(&axis.name, vec![dimension(axis)], axis.attributes.clone())));
        entries.push(entry("z", vec![dimension(&y), dimension(&x)], Vec::new()));
        let loader = move |entry: &Entry| {
            let axis = [&x, &y].into_iter().find(|axis| axis.name == entry.path);
            Ok(axis.map_or_else(|| values.clone(), |axis| axis.values.iter().copied().collect()))
        };
        Self { label, entries, notes: Vec::new(), loader: Box::new(loader) }
    }

    pub(super) fn values(&self, entry: &Entry) -> Result<Vec<f64>> {
        let size = checked_size(&self.label, &format!("'{}'", entry.path), &entry.shape())?;
        let values = if entry.is_numeric { (self.loader)(entry)? } else { (0..size).map(|i| i as f64).collect() };
        if values.len() != size {
            return Err(crate::input::damaged(&self.label, format!("'{}' does not fill its dimensions", entry.path)));
        }
        Ok(values)
    }
}
