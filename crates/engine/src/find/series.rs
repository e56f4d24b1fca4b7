//! A series under noise that wanders, in place of a kernel, ready for any term to be tested.

use super::regression::breakdown;
use super::structure::{Structure, Working};
use super::survey::Survey;
use crate::estimate::wander::{Series, SeriesNoise};
use crate::evidence::Sites;
use crate::process::noise::Correlation;
use crate::process::response::Response;
use crate::process::term::{Affine, Term, Terms, Trend};
use crate::process::wander::Wander;
use crate::solve::Precision;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use ndarray::{Array2, Axis, concatenate, s};

/// Some rows under one noise.
pub(super) struct Surveyed {
    pub working: Working,
    /// The least-squares line, which the survey's rows lack.
    pub baseline: Trend,
    pub survey: Survey,
}

impl Surveyed {
    /// The rows must be sorted, and lie at more than one time.
    pub fn new(data: &Dataset, response: Response, structure: &Structure, wander: &Wander) -> Result<Self> {
        let working = Working::new(data, response, structure);
        let rows = Sites::unmerged(&working.fitted, Correlation::Independent);
        // The line's two columns are orthonormal over the rows.
        let terms = Terms::affine(Affine::spanning(rows.x.view())?);
        let mut coefficients = (&rows.y - rows.y[0]).dot(&terms.features(rows.x.view(), None)) / rows.len() as f64;
        coefficients[0] += rows.y[0];
        let precision = Precision::on_series(&rows, wander, &terms).ok_or_else(breakdown)?;
        let baseline = Trend { terms, coefficients };
        Ok(Self { survey: Survey::under(&working, rows, precision, &baseline), working, baseline })
    }

    /// The random walk that best takes up all but the line.
    pub fn walk(&self) -> Result<Wander> {
        let (rows, least) = (&self.survey.rows, self.survey.least_variance());
        Series::new(rows, self.baseline.terms.features(rows.x.view(), None), least).as_walk().ok_or_else(breakdown)
    }

    /// The noise about the line, the terms and any `further` columns.
    pub fn noise(&self, terms: &Trend, further: Array2<f64>) -> Result<SeriesNoise> {
        let rows = &self.survey.rows;
        let mut columns = concatenate![Axis(1), self.baseline.terms.features(rows.x.view(), None), further];
        for term in &terms.terms.0 {
            // A drift's columns are held by their prior, and so count as known.
            let free = term.len() - if let Term::Cycle(cycle) = term { cycle.drift_columns() } else { 0 };
            columns = concatenate![Axis(1), columns, term.features(rows.x.view(), None).slice(s![.., ..free])];
        }
        let rows = Sites { y: &rows.y - &terms.at(rows.x.view(), None), ..rows.clone() };
        Series::new(&rows, columns, self.survey.least_variance()).noise().ok_or_else(breakdown)
    }

    /// The degrees of freedom that the line and the wander use.
    pub fn edf(&self) -> f64 {
        self.survey.rows.len() as f64 - self.survey.precision.diagonal.dot(&self.survey.rows.noise)
    }
}
