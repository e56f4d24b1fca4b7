//! The rows under the kernel of a preliminary fit, ready for any term to be tested.

use super::offsets::Offsets;
use super::structure::Working;
use crate::evidence::{Extent, Sites};
use crate::fit::preliminary::Preliminary;
use crate::numeric::span::Span;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::term::Trend;
use crate::solve::neighbours::Grouping;
use crate::solve::{MOST_FEATURES, Precision};
use hiernet_data::bounds::range;
use hiernet_data::dataset::Weighting;
use hiernet_data::error::{Error, Result};
use hiernet_data::groups::Groups;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// With fewer rows than this nothing is looked for.
const LEAST_ROWS: usize = 20;
/// On more centres than this it is slower than one on neighbours. It is still taken for terms or offsets if there are this many
/// rows for each, since neighbours would see too little of so smooth a signal, or if the centres are most of the rows.
const QUICK_CENTRES: usize = 200;
const SMOOTH_ROWS: usize = 16;

/// The fall in deviance that anything found among `n` rows must bring. The best of `n` chance ones brings about `2 ln n`.
pub(super) fn threshold(rows: usize) -> f64 {
    2.0 * (rows as f64).ln() + 8.0
}

pub(super) struct Survey {
    /// The rows that are no outliers, sorted. Their y holds the terms and the offsets, and lacks the preliminary fit's plane.
    pub rows: Sites,
    /// One over the variance of each one's noise.
    pub weights: Array1<f64>,
    pub precision: Precision,
    pub offsets: Option<Offsets>,
    /// The noise variance of a typical row, as the kernel has it.
    pub variance: f64,
    /// Whether the data state it.
    pub is_known: bool,
    /// A variance below this cannot be told from the error of the arithmetic.
    pub negligible: f64,
    /// The rows less the affine terms.
    pub residual_df: f64,
    /// The range of y.
    pub reach: f64,
    pub is_rough: bool,
    /// Whether a new term can be tested. Under a sum, neighbours take what far rows share for evidence of one.
    pub tests_terms: bool,
    /// The kernel of any error that the rows of a pass share, and the x column of their time.
    pub passes: Option<(Kernel, usize)>,
}

impl Survey {
    pub fn new(
        working: &Working,
        groups: Option<&Groups>,
        correlation: Correlation,
        preliminary: &Preliminary,
        (kernel, time): (&Kernel, Option<usize>),
        grouping: &Grouping,
    ) -> Result<Self> {
        let (rows, terms) = (Sites::unmerged(&working.fitted, correlation), &preliminary.baseline().terms);
        let has_columns = kernel.space.dimension() == 1 || groups.is_some();
        let suits = |centres: usize| {
            let is_needed =
                kernel.is_sum() || 2 * centres > rows.len() || (has_columns && SMOOTH_ROWS * centres < rows.len());
            centres * rows.len() <= MOST_FEATURES && (centres <= QUICK_CENTRES || is_needed)
        };
        let centres = preliminary.centres().filter(|centres| suits(centres.nrows()));
        let precision = match centres {
            Some(centres) => Precision::on_centres(&rows, kernel, terms, centres),
            None => Precision::on_neighbours(&rows, kernel, terms, grouping),
        };
        let precision = precision.ok_or_else(|| Error::breakdown("the search for structure"))?;
        let survey = Self::under(working, rows, precision, preliminary.baseline());
        let offsets = groups.map(|groups| Offsets::new(groups.select(&working.inliers), &survey.precision));
        Ok(Self {
            offsets: offsets.transpose()?,
            is_rough: kernel.roughness.is_some(),
            tests_terms: centres.is_some() || kernel.components.len() < 2,
            passes: kernel.passes().zip(time),
            ..survey
        })
    }

    /// The working `rows` under a precision that explains the terms of their `baseline`, with no offsets.
    pub fn under(working: &Working, mut rows: Sites, precision: Precision, baseline: &Trend) -> Self {
        let bare = &rows.y - &baseline.at(rows.x.view(), None);
        rows.y = &bare + &working.added.select(Axis(0), &working.inliers);
        let (extent, (low, high)) = (Extent::of(Chunk::of(&working.fitted)), range(rows.y.iter().copied()));
        let negligible = extent.negligible_error(high - low).powi(2).max(f64::MIN_POSITIVE.sqrt());
        let residual_df = (rows.len() as f64 - baseline.terms.len() as f64).max(1.0);
        let is_known = working.fitted.layout().weighting == Weighting::Known;
        let variance = match is_known {
            true => extent.typical_weight().recip(),
            false => (bare.dot(&precision.times_one(bare.view())) / residual_df).max(negligible),
        };
        Self {
            weights: rows.noise.recip(),
            rows,
            precision,
            offsets: None,
            variance,
            is_known,
            negligible,
            residual_df,
            reach: high - low,
            is_rough: false,
            tests_terms: true,
            passes: None,
        }
    }

    /// The least that the noise variance can be: the stated one, or else a negligible one.
    pub fn least_variance(&self) -> f64 {
        if self.is_known { self.variance } else { self.negligible }
    }

    /// Whether the rows have noise, and are enough, for anything to be looked for.
    pub fn is_searchable(&self) -> bool {
        self.rows.len() >= LEAST_ROWS && !self.is_exact()
    }

    /// Whether the rows have no noise.
    pub fn is_exact(&self) -> bool {
        !self.is_known && self.variance <= self.negligible
    }

    /// `P v`, with the offsets among the things that the model explains.
    pub fn weigh(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let weighted = self.precision.times(v);
        match &self.offsets {
            Some(offsets) => {
                &weighted - &self.precision.times(offsets.at_rows(offsets.given(weighted.view()).view()).view())
            }
            None => weighted,
        }
    }

    /// `F'PF` likewise.
    pub fn gram(&self, span: &Span) -> Array2<f64> {
        match self.offsets {
            Some(_) => span.against(self.weigh(span.filled(self.rows.len()).view()).view()),
            None => self.precision.gram(span),
        }
    }

    pub fn weigh_one(&self, v: ArrayView1<f64>) -> Array1<f64> {
        self.weigh(v.insert_axis(Axis(1))).remove_axis(Axis(1))
    }

    pub fn threshold(&self) -> f64 {
        threshold(self.rows.len())
    }

    /// The fall in deviance when `y'Py` falls by `drop` to `left`. Stated sigmas may be too small, so they never raise it.
    pub fn gain(&self, drop: f64, left: f64) -> f64 {
        let measured = self.residual_df * (drop.max(0.0) / left.max(self.residual_df * self.negligible)).ln_1p();
        if self.is_known { measured.min(drop.max(0.0) / self.variance) } else { measured }
    }
}
