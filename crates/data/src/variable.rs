//! An array with named dimensions, as NetCDF holds it.

use crate::attribute::{Attribute, text_of};
use crate::column::{Column, ColumnKind};
use crate::crs::GridMapping;
use crate::error::{Error, Result};
use ndarray::{Array1, ArrayD};

/// How dates are written.
const DAYS: &str = "days since 1970-01-01 00:00:00";
/// The attributes that a column keeps beside its unit and its long name.
const KEPT: [&str; 4] = ["standard_name", "axis", "positive", "calendar"];

/// An array with named dimensions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name. A variable that is named as its only dimension holds the coordinates along that.
    pub name: String,
    /// The name of each axis of the values.
    pub dimensions: Vec<String>,
    /// NaN is a missing value.
    pub values: ArrayD<f64>,
    /// Those of the CF conventions, such as `units` and `long_name`.
    pub attributes: Vec<(String, Attribute)>,
}

/// The variable of this name among those of a grid.
pub fn named<'a>(variables: &'a [Variable], name: &str) -> Result<&'a Variable> {
    variables.iter().find(|variable| variable.name == name).ok_or_else(|| {
        let names: Vec<&str> = variables.iter().map(|variable| variable.name.as_str()).collect();
        Error::Setting(format!("the grid has no variable '{name}'; give one of {}", names.join(", ")))
    })
}

/// The last part of a name such as `gt1l/heights/h_ph`.
pub fn leaf(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// The column that these attributes describe.
pub fn column_of(name: &str, kind: ColumnKind, attributes: &[(String, Attribute)]) -> Column {
    let mut column = Column::new(name, kind);
    // The unit and the name of a count of days say nothing of the dates that it has become.
    if kind == ColumnKind::Number {
        column = text_of(attributes, "units").into_iter().fold(column, Column::with_unit);
        column = text_of(attributes, "long_name").into_iter().fold(column, Column::with_long_name);
    }
    let kept = KEPT.into_iter().filter_map(|key| Some((key, text_of(attributes, key)?)));
    kept.fold(column, |column, (key, text)| column.with_attribute(key, text))
}

impl Variable {
    /// A variable with no attributes.
    pub fn new<S: ToString>(name: &str, dimensions: impl IntoIterator<Item = S>, values: ArrayD<f64>) -> Self {
        let dimensions = dimensions.into_iter().map(|name| name.to_string()).collect();
        Self { name: name.into(), dimensions, values, attributes: Vec::new() }
    }

    /// The coordinates of a column along a dimension of this name. Dates are counted in the column's own calendar.
    pub fn coordinate(name: &str, column: &Column, values: Array1<f64>) -> Self {
        let values = values.mapv(|value| column.in_calendar(value).unwrap_or(f64::NAN));
        let variable = Self::new(name, [name], values.into_dyn()).with("long_name", column.long_name());
        let variable = match (column.kind(), column.unit()) {
            (ColumnKind::Date, _) => variable.with("units", DAYS).with("calendar", "proleptic_gregorian"),
            (_, Some(unit)) => variable.with("units", unit),
            (_, None) => variable,
        };
        let kept = KEPT.into_iter().filter_map(|key| Some((key, column.attribute(key)?)));
        kept.fold(variable, |variable, (key, text)| variable.with(key, text))
    }

    /// The variable of no dimension that holds a coordinate system.
    #[doc(hidden)]
    pub fn of_mapping(mapping: GridMapping) -> Self {
        let GridMapping { name, attributes } = mapping;
        Self { name, dimensions: Vec::new(), values: ndarray::arr0(0.0).into_dyn(), attributes }
    }

    /// The same with an attribute of text, in place of any of that name.
    #[must_use]
    pub fn with(mut self, name: &str, text: impl Into<String>) -> Self {
        self.attributes.retain(|attribute| attribute.0 != name);
        self.attributes.push((name.into(), Attribute::Text(text.into())));
        self
    }

    /// An attribute that is text.
    pub fn text(&self, attribute: &str) -> Option<&str> {
        text_of(&self.attributes, attribute)
    }

    /// Its name, with its unit and what else describes it.
    pub fn column(&self) -> Column {
        column_of(&self.name, ColumnKind::Number, &self.attributes)
    }
}
