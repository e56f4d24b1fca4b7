//! What has been found so far, and the working rows that follow from it.

use super::grain::Grain;
use super::noise::Unevenness;
use crate::model::Scatter;
use crate::process::noise::Correlation;
use crate::process::response::Response;
use crate::process::term::Trend;
use hiernet_data::dataset::{Dataset, LARGEST, Weighting};
use hiernet_data::source::Chunk;
use ndarray::{Array1, Zip};

/// The first guess at the mean of a count is the count plus this, so that zeros have a logarithm.
const FIRST_RATE: f64 = 0.5;

/// The default is no structure at all. Rows are counted in the sorted data.
#[derive(Clone, Default)]
pub(super) struct Structure {
    /// The cycles and the steps.
    pub trend: Trend,
    /// Stretches of time where a rise proved too gradual for a step.
    pub gradual: Vec<(f64, f64)>,
    /// One for each group, once they have been estimated.
    pub offsets: Option<Array1<f64>>,
    /// In rising order.
    pub outliers: Vec<usize>,
    pub noise: Unevenness,
    pub grain: Option<Grain>,
    /// For counts, the log of the fitted mean at each row, about which their likelihood is taken as normal.
    pub log_means: Option<Array1<f64>>,
    pub correlation: Correlation,
}

impl Structure {
    pub fn is_plain(&self) -> bool {
        let has_terms = self.trend.terms.len() > 0 || self.offsets.is_some();
        !has_terms && self.outliers.is_empty() && self.noise.is_even() && self.grain.is_none()
    }

    /// Whether the working rows are those that the search began with.
    pub fn is_bare(&self) -> bool {
        self.is_plain() && self.log_means.is_none()
    }

    /// Which of this many rows are no outliers.
    pub fn inliers(&self, rows: usize) -> Vec<usize> {
        (0..rows).filter(|row| self.outliers.binary_search(row).is_err()).collect()
    }

    /// What the terms and the offsets add to each row.
    pub fn added(&self, data: &Dataset) -> Array1<f64> {
        let mut added = self.trend.at(data.x(), None);
        if let (Some(offsets), Some(groups)) = (&self.offsets, data.groups()) {
            added.iter_mut().zip(&groups.of_row).for_each(|(sum, &group)| *sum += offsets[group]);
        }
        added
    }
}

/// How rows become normal observations of the latent function.
pub(super) struct Link<'a> {
    pub response: Response,
    /// That of the rows as they were given.
    pub weighting: Weighting,
    pub scatter: &'a Scatter,
}

impl Link<'_> {
    /// What the linked rows' weights mean.
    pub fn weighting(&self) -> Weighting {
        match (self.response, self.weighting) {
            (Response::Counts, _) => Weighting::Known,
            (_, Weighting::Equal) if self.scatter.map.is_some() => Weighting::Relative,
            (_, weighting) => weighting,
        }
    }

    /// Each row's value and weight. For counts they are those of a step of reweighted least squares from `log_means`.
    pub fn apply(&self, rows: Chunk, log_means: Option<&Array1<f64>>) -> (Array1<f64>, Array1<f64>) {
        let stated: Array1<f64> = (0..rows.len()).map(|row| rows.weight(row)).collect();
        let (y, mut weights) = match self.response {
            Response::Real => (rows.y.to_owned(), stated),
            Response::Positive if self.weighting == Weighting::Known => (rows.y.ln(), stated * rows.y.pow2()),
            Response::Positive => (rows.y.ln(), stated),
            Response::Counts => {
                let logs = log_means.cloned().unwrap_or_else(|| (&rows.y + FIRST_RATE).ln());
                (Zip::from(&logs).and(&rows.y).map_collect(|log, count| log + count / log.exp() - 1.0), logs.exp())
            }
        };
        if self.scatter.extra > 0.0 {
            weights.mapv_inplace(|weight| (weight.recip() + self.scatter.extra).recip());
        }
        (y, (weights / self.scatter.variance(rows.x)).clamp(LARGEST.recip(), LARGEST))
    }
}

/// The rows as the solvers see them.
pub(super) struct Working {
    /// Every row, linked, less what the structure adds.
    pub all: Dataset,
    pub added: Array1<f64>,
    /// The positions of the rows that are no outliers, and those rows.
    pub inliers: Vec<usize>,
    pub fitted: Dataset,
}

impl Working {
    pub fn new(data: &Dataset, response: Response, structure: &Structure) -> Self {
        let link = Link { response, weighting: data.layout().weighting, scatter: &structure.noise.scatter() };
        let ((y, weights), added) = (link.apply(Chunk::of(data), structure.log_means.as_ref()), structure.added(data));
        let mut all = data.clone().with_y(y - &added);
        if link.weighting() != Weighting::Equal {
            all = all.weighted(weights, link.weighting());
        }
        let inliers = structure.inliers(data.len());
        let fitted = if structure.outliers.is_empty() { all.clone() } else { all.select(&inliers) };
        Self { all, added, inliers, fitted }
    }
}
