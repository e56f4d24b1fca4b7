//! Rows as one noisy observation at each distinct point.

use super::extent::Extent;
use super::store::Evidence;
use crate::process::noise::Correlation;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, Axis};

/// Observations at distinct points.
#[derive(Clone, Debug)]
pub(crate) struct Sites {
    pub x: Array2<f64>,
    /// The weighted mean of the rows at each site.
    pub y: Array1<f64>,
    /// The variance of that mean, relative to that of a typical row.
    pub noise: Array1<f64>,
    pub correlation: Correlation,
    /// The number of rows.
    pub rows: usize,
    /// The weighted sum of squares among rows that share a site.
    pub within: f64,
}

impl Sites {
    /// The range of a noise variance within which nothing overflows.
    pub const NOISE_RANGE: (f64, f64) = (1e-100, 1e100);

    pub fn new(data: &Dataset, correlation: Correlation) -> Result<Self> {
        let evidence = Evidence::from_points(&[data], true)?;
        let rows = evidence.rows(0);
        let roots = rows.mix_function(|nodes| Array1::ones(nodes.nrows()));
        Ok(Self {
            x: evidence.sites,
            y: evidence.values.remove_axis(Axis(1)),
            noise: roots.powi(-2).clamp(Self::NOISE_RANGE.0, Self::NOISE_RANGE.1),
            correlation,
            rows: data.len(),
            within: rows.rest[0],
        })
    }

    /// Every row as a site of its own, in the order given, even where x repeats.
    pub fn unmerged(data: &Dataset, correlation: Correlation) -> Self {
        let typical = Extent::of(Chunk::of(data)).typical_weight();
        let noise = |row: usize| (typical / data.weight(row)).clamp(Self::NOISE_RANGE.0, Self::NOISE_RANGE.1);
        let (x, y, rows) = (data.x().to_owned(), data.y().to_owned(), data.len());
        Self { x, y, noise: (0..rows).map(noise).collect(), correlation, rows, within: 0.0 }
    }

    pub fn len(&self) -> usize {
        self.y.len()
    }

    /// The chosen sites, in that order.
    pub fn select(&self, order: &[usize]) -> Self {
        let x = Array2::from_shape_fn((order.len(), self.x.ncols()), |(i, a)| self.x[[order[i], a]]);
        Self { x, y: self.y.select(Axis(0), order), noise: self.noise.select(Axis(0), order), ..*self }
    }
}
