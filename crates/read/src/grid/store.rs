//! The variables of an open file, whose values are unpacked on request.

use crate::array::checked_size;
use crate::input::damaged;
use hiernet_data::attribute::{Attribute, text_of};
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::error::{Error, Result};
use hiernet_data::variable::column_of;

/// A name and a size.
pub(super) type Dimension = (String, usize);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Numbers,
    Text,
    /// The positions along a dimension that has no coordinates, from 0. No file is behind them.
    Positions,
    /// Something that is not read, as a phrase.
    Other(&'static str),
}

#[derive(Clone)]
pub(super) struct Entry {
    /// With the groups that hold it, as in `gt1l/heights/h_ph`.
    pub path: String,
    /// Other names by which a user may ask for it, such as the number of a band.
    pub aliases: Vec<String>,
    pub dimensions: Vec<Dimension>,
    pub attributes: Vec<(String, Attribute)>,
    pub kind: Kind,
}

/// How a format gives the values of its entries. The last dimension changes fastest.
pub(super) trait Contents {
    /// With NaN where one is missing.
    fn numbers(&self, entry: &Entry) -> Result<Vec<f64>>;

    /// The values of an entry of text, or the digits of one of 64-bit integers. `None` for any other.
    fn words(&self, _entry: &Entry) -> Result<Option<Vec<String>>> {
        Ok(None)
    }
}

pub(crate) struct Store {
    pub(super) label: String,
    pub(super) entries: Vec<Entry>,
    /// Those that the file declares, whether or not a variable uses them.
    pub(super) dimensions: Vec<Dimension>,
    pub(super) notes: Vec<String>,
    pub(super) contents: Box<dyn Contents>,
}

impl Entry {
    pub fn new(path: impl Into<String>, dimensions: Vec<Dimension>, kind: Kind) -> Self {
        Self { path: path.into(), aliases: Vec::new(), dimensions, attributes: Vec::new(), kind }
    }

    pub fn positions(dimension: &Dimension) -> Self {
        Self::new(&dimension.0, vec![dimension.clone()], Kind::Positions)
    }

    pub fn text(&self, attribute: &str) -> Option<&str> {
        text_of(&self.attributes, attribute)
    }

    /// The names that an attribute lists.
    pub fn list(&self, attribute: &str) -> impl Iterator<Item = &str> {
        self.text(attribute).unwrap_or_default().split([' ', ',']).filter(|name| !name.is_empty())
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
}

impl Store {
    pub(super) fn new(label: String, entries: Vec<Entry>, contents: impl Contents + 'static) -> Self {
        Self { label, entries, dimensions: Vec::new(), notes: Vec::new(), contents: Box::new(contents) }
    }

    pub(super) fn numeric(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.kind == Kind::Numbers)
    }

    pub(super) fn size(&self, entry: &Entry) -> Result<usize> {
        checked_size(&self.label, &format!("'{}'", entry.path), &entry.shape())
    }

    fn whole<T>(&self, entry: &Entry, values: Vec<T>) -> Result<Vec<T>> {
        let is_whole = values.len() == self.size(entry)?;
        let short = || damaged(&self.label, format!("'{}' does not fill its dimensions", entry.path));
        is_whole.then_some(values).ok_or_else(short)
    }

    pub(super) fn values(&self, entry: &Entry) -> Result<Vec<f64>> {
        let refusal = |what: &str| {
            let why = format!("'{}' holds {what}; choose a plain array of numbers, or save it as one", entry.path);
            Err(Error::Data(format!("{}: {why}", self.label)))
        };
        let size = self.size(entry)?;
        match entry.kind {
            Kind::Numbers => self.whole(entry, self.contents.numbers(entry)?),
            Kind::Positions => Ok((0..size).map(|i| i as f64).collect()),
            Kind::Text => refusal("text"),
            Kind::Other(what) => refusal(what),
        }
    }

    pub(super) fn words(&self, entry: &Entry) -> Result<Option<Vec<String>>> {
        self.size(entry)?;
        self.contents.words(entry)?.map(|words| self.whole(entry, words)).transpose()
    }
}
