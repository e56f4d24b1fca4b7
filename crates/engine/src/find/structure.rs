//! What has been found so far, and the working rows that follow from it.

use super::extra::Extra;
use super::grain::Grain;
use super::link::Link;
use super::replicates::independent;
use crate::estimate::fields::Fields;
use crate::fit::job::Geometry;
use crate::model::{NoiseMap, Scatter};
use crate::process::noise::Correlation;
use crate::process::response::Response;
use crate::process::term::Trend;
use hiernet_data::dataset::{Dataset, Weighting};
use hiernet_data::source::Chunk;
use ndarray::Array1;

/// Noise with heavy tails, as weights.
#[derive(Clone)]
pub(super) struct Tails {
    pub freedom: f64,
    /// The factor on each row's weight.
    pub trust: Array1<f64>,
    /// How many rows keep under a tenth of their weight.
    pub discounted: usize,
    pub revisions: usize,
}

/// The default is no structure at all. Rows are counted in the sorted data.
#[derive(Clone, Default)]
pub(super) struct Structure {
    /// The cycles and the steps.
    pub trend: Trend,
    /// Stretches of time where a step lost to a rival.
    pub refuted: Vec<(f64, f64)>,
    /// One for each group, once they have been estimated.
    pub offsets: Option<Array1<f64>>,
    /// In rising order.
    pub outliers: Vec<usize>,
    /// Far rows that proved to be data.
    pub vouched: Vec<usize>,
    /// Roughness, and noise that changes.
    pub fields: Fields,
    /// Whether each of those has been tried, and predicted the rows worse.
    pub has_failed: [bool; 2],
    pub extra: Option<Extra>,
    pub tails: Option<Tails>,
    /// The variance that rows at one x share, over that of their own noise.
    pub shared: f64,
    pub grain: Option<Grain>,
    /// The fitted function at each row, if the response is linked about that.
    pub anchors: Option<Array1<f64>>,
    pub correlation: Correlation,
}

impl Structure {
    pub fn is_plain(&self) -> bool {
        let has_terms = self.trend.terms.len() > 0 || self.offsets.is_some();
        !has_terms && self.outliers.is_empty() && self.is_even() && self.grain.is_none()
    }

    /// Whether the rows have their stated noise, and the kernel is alike everywhere.
    pub fn is_even(&self) -> bool {
        self.fields.is_empty() && self.extra.is_none() && self.tails.is_none() && self.shared == 0.0
    }

    pub fn geometry(&self) -> Geometry<'_> {
        Geometry { space: self.grain.as_ref().map(|grain| &grain.space), rough: self.fields.rough.as_ref() }
    }

    pub fn scatter(&self) -> Scatter {
        let map = self.fields.noise.as_ref().map(|noise| NoiseMap::Field(noise.field.clone()));
        Scatter { map, extra: self.extra.map_or(0.0, |extra| extra.variance), ..Scatter::default() }
    }

    /// Whether the working rows are those that the search began with.
    pub fn is_bare(&self) -> bool {
        self.is_plain() && self.anchors.is_none()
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

/// The rows as the solvers see them.
pub(super) struct Working {
    /// Every row, linked, less what the structure adds.
    pub all: Dataset,
    pub added: Array1<f64>,
    /// The positions of the rows that are no outliers, and those rows.
    pub inliers: Vec<usize>,
    pub fitted: Dataset,
    /// See [`Scatter::overlap`].
    pub overlap: f64,
}

impl Working {
    pub fn new(data: &Dataset, response: Response, structure: &Structure) -> Self {
        let link = Link { response, weighting: data.layout().weighting, scatter: &structure.scatter() };
        let ((y, weights), added) = (link.apply(Chunk::of(data), structure.anchors.as_ref()), structure.added(data));
        let mut all = data.clone().with_y(y - &added);
        if let Some(tails) = &structure.tails {
            all = all.weighted(weights * &tails.trust, Weighting::Relative);
        } else if link.weighting() != Weighting::Equal {
            all = all.weighted(weights, link.weighting());
        }
        let (all, overlap) =
            if structure.shared > 0.0 { independent(all, &structure.outliers, structure.shared) } else { (all, 0.0) };
        let inliers = structure.inliers(data.len());
        let fitted = if structure.outliers.is_empty() { all.clone() } else { all.select(&inliers) };
        Self { all, added, inliers, fitted, overlap }
    }
}
