//! What stays fixed through one fit.

use super::access::Access;
use super::settings::Settings;
use crate::estimate::fields::Rough;
use crate::estimate::search::Estimate;
use crate::evidence::{Evidence, Extent};
use crate::numeric::{geometry, linalg};
use crate::process::component::APART;
use crate::process::noise::Correlation;
use crate::process::shape::Axes;
use crate::process::space::Space;
use crate::process::term::{Affine, Terms, Trend};
use crate::solve::Problem;
use crate::solve::neighbours::Neighbourhood;
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use ndarray::{ArrayView2, Axis, s};

/// The finest scale there can be: a length of 1e-15 of the data's span.
const FINEST: usize = 100;
/// With every site observed there are no residual degrees of freedom to measure the noise. A scale could then pass
/// for noise unless its squared length exceeds the squared spacing over this much for each dimension.
const SPACING_PER_DIMENSION: f64 = 0.35;

/// What a search has learnt of the kernel. The default is nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Geometry<'a> {
    /// One with a grain.
    pub space: Option<&'a Space>,
    pub rough: Option<&'a Rough>,
}

pub(crate) struct Job<'a> {
    pub settings: &'a Settings,
    /// The rows, a summary of them, or a sample.
    pub evidence: Evidence,
    pub access: Access<'a>,
    pub correlation: Correlation,
    pub axes: Axes,
    /// The least-squares fit of the terms to y less the evidence's shift.
    pub plane: Trend,
    /// See [`Problem::dispersion`]. The pilot measures it.
    pub dispersion: f64,
    /// Whether a search for structure has already used the time that the dense solver may take beyond the other.
    pub is_thrifty: bool,
    /// If the axes have roughness, the estimate that was made along with it.
    pub rough: Option<Estimate>,
}

impl<'a> Job<'a> {
    pub fn new(settings: &'a Settings, evidence: Evidence, access: Access<'a>) -> Result<Self> {
        settings.wrapping.check_bounds(&evidence.extent.bounds)?;
        // A slope along a column that wraps would leave a seam, and groups have no order.
        let mut straight = evidence.sites.clone();
        let bent = (0..straight.ncols()).filter(|&column| settings.wrapping.bends(column));
        bent.chain(evidence.layout.groups()).for_each(|column| straight.column_mut(column).fill(0.0));
        check_covariates(&evidence.layout, straight.view())?;
        let terms = Terms::affine(Affine::spanning(straight.view())?);
        let (distinct, least) = (evidence.sites.nrows(), terms.len() + 1);
        ensure!(
            distinct >= least,
            Data,
            "{distinct} distinct points are too few for a trend in {} x columns; give at least {least}",
            terms.len() - 1
        );
        ensure!(
            settings.max_centres.is_none_or(|most| most >= least),
            Setting,
            "these data need at least {least} centres, for the trend and one more; allow more (--max-centres)"
        );
        let (axes, plane) = (axes(settings, &evidence), least_squares(terms, &evidence)?);
        let varies = axes.space.rates[..evidence.layout.coordinates().len()].iter().any(|&rate| rate > 0.0);
        ensure!(varies, Data, "all the points are one place; check the period and the columns");
        Ok(Self {
            settings,
            evidence,
            access,
            correlation: Correlation::Independent,
            axes,
            plane,
            dispersion: 1.0,
            is_thrifty: false,
            rough: None,
        })
    }

    pub fn in_memory(settings: &'a Settings, data: &'a Dataset, correlation: Correlation) -> Result<Self> {
        Ok(Self { correlation, ..Self::new(settings, Evidence::correlated(data, correlation)?, Access::Memory(data))? })
    }

    /// For work that never goes back to the rows.
    pub fn summarised(settings: &'a Settings, data: &Dataset) -> Result<Self> {
        Self::new(settings, Evidence::from_points(&[data], true)?, Access::SummaryOnly)
    }

    /// The same job under what a search has learnt of the kernel.
    pub fn within(mut self, geometry: Geometry) -> Self {
        if let Some(space) = geometry.space {
            self.axes.space = space.clone();
        }
        if let Some(rough) = geometry.rough {
            (self.axes, self.rough) = (rough.axes.clone(), Some(rough.estimate.clone()));
        }
        self
    }

    /// The estimate that came with the roughness, where centres can be placed to suit that.
    pub fn adaptive(&self) -> Option<&Estimate> {
        self.rough.as_ref().filter(|_| self.suits_tiles())
    }

    /// The extent of all the rows, of which the evidence may be a sample.
    pub fn extent(&self) -> &Extent {
        match self.access {
            Access::Streamed(passes) => &passes.extent,
            Access::Memory(_) | Access::SummaryOnly => &self.evidence.extent,
        }
    }

    /// The number of directions in which the points vary.
    pub fn dimension(&self) -> usize {
        let (wrapping, bounds) = (&self.settings.wrapping, &self.evidence.extent.bounds);
        let bent = (0..bounds.len()).filter(|&column| wrapping.bends(column) && bounds[column].1 > bounds[column].0);
        self.plane.terms.len() - 1 + bent.count()
    }

    /// Whether the neighbour solver would predict by tiles, as it does in few dimensions.
    pub fn suits_tiles(&self) -> bool {
        Neighbourhood::suited_to(&self.axes.space) == Neighbourhood::Tiles
    }

    pub fn unstretched(&self) -> Vec<f64> {
        vec![0.0; self.axes.free.len()]
    }

    /// The problem for the rows of this extent.
    pub fn problem(&self, extent: &Extent) -> Problem {
        let mut baseline = self.plane.clone();
        baseline.coefficients[0] += self.evidence.shift;
        let is_known = self.evidence.layout.weighting == Weighting::Known;
        Problem {
            baseline,
            known_variance: is_known.then(|| extent.typical_weight().recip()),
            dispersion: self.dispersion,
        }
    }

    /// The finest scale that observations at every site can tell from noise.
    pub fn finest_among_all(&self, squared_spacing: f64) -> usize {
        finest_among(squared_spacing, self.dimension())
    }
}

/// The same in so many dimensions.
pub(super) fn finest_among(squared_spacing: f64, dimension: usize) -> usize {
    scale_of(squared_spacing / (SPACING_PER_DIMENSION * dimension as f64))
}

/// Refuses a covariate whose slope the points cannot tell from the level and the slopes before it.
fn check_covariates(layout: &Layout, points: ArrayView2<f64>) -> Result<()> {
    let slopes =
        |columns: usize| Affine::spanning(points.slice(s![.., ..columns])).map(|affine| affine.directions.ncols());
    for column in layout.covariates() {
        let name = layout.x[column].name();
        ensure!(
            geometry::span(points.column(column)) > 0.0,
            Data,
            "the covariate '{name}' is constant, so it has no slope; leave it out"
        );
        ensure!(
            slopes(column + 1)? > slopes(column)?,
            Data,
            "the covariate '{name}' is a straight line in the other columns, so its slope cannot be told from theirs; leave it out"
        );
    }
    Ok(())
}

/// The finest scale whose squared length is at least this.
pub(crate) fn scale_of(squared_length: f64) -> usize {
    ((-squared_length.log2()).floor().max(0.0) as usize).min(FINEST)
}

/// The span of each column. For one that wraps it is the widest of its axes, and the sphere has one for all three.
fn spans(space: &Space, evidence: &Evidence) -> Vec<f64> {
    let (wrapping, mut spans) = (&space.wrapping, geometry::spans(space.turned(evidence.sites.view()).view()));
    let further = spans.split_off(evidence.sites.ncols());
    wrapping.circles().zip(further).for_each(|((column, _), span)| spans[column] = spans[column].max(span));
    if wrapping.sphere {
        let widest = spans[0].max(spans[1]);
        spans[..2].fill(widest);
    }
    spans
}

/// As in the paper, the coarsest squared length is half the squared diameter.
fn axes(settings: &Settings, evidence: &Evidence) -> Axes {
    if let Some(components) = &settings.components {
        return components.sum.axes();
    }
    let space = Space {
        wrapping: settings.wrapping.clone(),
        logarithms: settings.logarithms.clone(),
        ..Space::upright(Vec::new())
    };
    let mut spans = spans(&space, evidence);
    spans[evidence.layout.coordinates().len()..].fill(0.0);
    let varying: Vec<usize> = (0..spans.len()).filter(|&a| spans[a] > 0.0).collect();
    let diameter = |span: f64| match settings.common_unit {
        true if span > 0.0 => linalg::sum_of_squares(&spans).sqrt(),
        _ => span * (varying.len() as f64).sqrt(),
    };
    let mut rates: Vec<f64> =
        spans.iter().map(|&span| std::f64::consts::SQRT_2 * geometry::rate(diameter(span))).collect();
    evidence.layout.groups().inspect(|&column| rates[column] = APART);
    let free = if settings.common_unit || varying.len() < 2 { Vec::new() } else { varying };
    Axes::new(Space { rates, ..space }, free)
}

fn least_squares(terms: Terms, evidence: &Evidence) -> Result<Trend> {
    let rows = evidence.rows(1);
    let features = rows.mix(0..rows.len(), |range| terms.features(rows.at(range), None));
    let root = linalg::cholesky(linalg::gram(features.view())).ok_or_else(|| Error::breakdown("the trend"))?;
    let coefficients = linalg::solve(&root, linalg::product(features.t(), rows.z.view())).remove_axis(Axis(1));
    Ok(Trend { terms, coefficients })
}
