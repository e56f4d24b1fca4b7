//! The columns of a data set, and the part that each plays.

use crate::column::{Column, ColumnKind};
use crate::error::{Result, ensure};
use serde::{Deserialize, Serialize};

/// The most x columns that a data set may have.
pub const MAX_DIMENSION: usize = 100;

/// How the noise differs from row to row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Weighting {
    /// The same unknown noise in every row.
    #[default]
    Equal,
    /// Noise variance inversely proportional to the weight, at a level that the fit estimates.
    Relative,
    /// Known noise: each weight is one over the row's variance.
    Known,
}

/// What the columns of a data set are, without its rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layout {
    /// The x columns: the coordinates, then any covariates, then any column of groups.
    pub x: Vec<Column>,
    /// The y column.
    pub y: Column,
    /// What the weights mean.
    pub weighting: Weighting,
}

impl Layout {
    /// Equally weighted columns named `x` (or `x1`, `x2` and so on) and `y`.
    pub fn new(dimension: usize) -> Self {
        let name = |a: usize| if dimension == 1 { "x".to_owned() } else { format!("x{}", a + 1) };
        let x = (0..dimension).map(|a| name(a).as_str().into()).collect();
        Self { x, y: "y".into(), weighting: Weighting::Equal }
    }

    #[doc(hidden)]
    pub fn of(x: Vec<Column>, y: Column, weighting: Weighting) -> Self {
        Self { x, y, weighting }
    }

    /// The x columns that are neither covariates nor groups.
    pub fn coordinates(&self) -> &[Column] {
        &self.x[..self.x.iter().take_while(|column| !column.is_covariate() && column.groups().is_none()).count()]
    }

    /// The positions of the covariates among the x columns.
    pub fn covariates(&self) -> std::ops::Range<usize> {
        self.coordinates().len()..self.groups().unwrap_or(self.x.len())
    }

    /// The position of the column of groups, if there is one.
    pub fn groups(&self) -> Option<usize> {
        self.x.iter().position(|column| column.groups().is_some())
    }

    /// The one coordinate that holds dates, or else the one that is named as a time.
    #[doc(hidden)]
    pub fn named_time(&self) -> Option<usize> {
        let only = |is_wanted: fn(&Column) -> bool| {
            let columns = self.coordinates();
            columns.iter().position(is_wanted).filter(|&first| columns.iter().rposition(is_wanted) == Some(first))
        };
        only(|column| column.kind() == ColumnKind::Date).or_else(|| only(Column::is_time))
    }

    #[doc(hidden)]
    pub fn has_groups_or_covariates(&self) -> bool {
        self.coordinates().len() < self.x.len()
    }

    /// The same with only its first so many x columns.
    #[doc(hidden)]
    pub fn leading(&self, count: usize) -> Self {
        Self { x: self.x[..count].into(), ..self.clone() }
    }

    /// How it differs from the layout of the `first` of some files, as the end of a message. What only one of them
    /// states is no difference.
    #[doc(hidden)]
    pub fn difference(&self, first: &Self) -> Option<String> {
        let pairs = || self.x.iter().zip(&first.x).chain([(&self.y, &first.y)]);
        let agree = |(a, b): (&Column, &Column)| {
            (a.name(), a.kind(), a.groups()) == (b.name(), b.kind(), b.groups())
                && a.unit().zip(b.unit()).is_none_or(|(a, b)| a == b)
        };
        let is_alike = (self.x.len(), self.weighting) == (first.x.len(), first.weighting) && pairs().all(agree);
        match pairs().find_map(|(own, first)| own.clash(first)) {
            Some(clash) => Some(format!(", since {clash}; convert one of the files")),
            None => (!is_alike).then(|| "; give every file the same header".into()),
        }
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let dimension = self.x.len();
        ensure!(!self.coordinates().is_empty(), Data, "there is no x column; give at least one");
        ensure!(
            self.x[self.covariates()].iter().all(Column::is_covariate)
                && self.groups().is_none_or(|at| at + 1 == dimension),
            Setting,
            "the covariates must follow the other x columns, and one column of groups must come last"
        );
        ensure!(
            dimension <= MAX_DIMENSION,
            Limit,
            "{dimension} x columns are past the limit of {MAX_DIMENSION}; choose the ones that matter"
        );
        Ok(())
    }
}
