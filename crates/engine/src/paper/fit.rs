//! The mathematics behind `hiernet::PaperFit` and `hiernet::Network`: a scale's solution, and the paper's Section 3.

use super::basis::{Basis, gcv};
use crate::evidence::Extent;
use crate::model::{Fit, Model, Outcome, PaperScale, Scales, Summary};
use crate::numeric::linalg;
use crate::process::noise::Correlation;
use crate::process::term::Trend;
use crate::solve::penalty::{MAX_ORDER, Smoothing};
use crate::solve::{Design, Designed, Expansion, Fitted, Ridge};
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

/// Every scale's basis, from which its network can be solved again.
#[derive(Clone, Debug)]
pub struct Ladder {
    pub(super) bases: Arc<[Basis]>,
    /// The x columns that vary.
    pub(super) axes: Vec<usize>,
    /// Absent if the rows were summarised in cells.
    pub(super) design: Option<Arc<Design>>,
    pub(super) series: usize,
    pub(super) table: Vec<PaperScale>,
    pub(super) layout: Layout,
    pub(super) extent: Extent,
}

/// The result of Algorithm 1.
#[derive(Clone, Debug)]
pub struct Walked {
    /// The fit at the convergence scale.
    pub best: Fit,
    /// All the scales.
    pub ladder: Ladder,
}

/// The network at one scale, as a linear map from the rows' y to the fit.
#[derive(Clone, Debug)]
pub struct Smoother {
    /// Its GCV.
    pub cost: f64,
    ridge: Arc<Ridge>,
    ladder: Ladder,
    scale: usize,
    smoothing: Smoothing,
}

impl Ladder {
    /// The rows of the per-scale table.
    pub fn table(&self) -> &[PaperScale] {
        &self.table
    }

    /// One of them, if there is such a scale.
    pub fn row(&self, scale: usize) -> Result<&PaperScale> {
        let refusal =
            || Error::Setting(format!("there is no scale {scale}; this fit has scales 0 to {}", self.table.len() - 1));
        self.table.get(scale).ok_or_else(refusal)
    }

    /// With the data's x in place of the factor, if they are fewer numbers.
    fn fitted(&self, ridge: &Arc<Ridge>, smoothing: &Smoothing) -> Fitted {
        let Some(design) =
            self.design.clone().filter(|design| design.x.len() + design.weights.len() < ridge.factor.len() / 2)
        else {
            return Fitted::Ridge(ridge.clone());
        };
        let (expansion, axes) = (ridge.expansion.clone(), self.axes.clone());
        Fitted::Designed(Arc::new(Designed::new(expansion, design, axes, smoothing.clone(), self.extent.count)))
    }

    /// Refuses a user's orders and lambdas that are out of range.
    pub fn check(&self, scale: usize, orders: &[usize], lambdas: &[f64]) -> Result<()> {
        let dimension = self.row(scale)?.orders.len();
        ensure!(
            orders.len() == dimension && orders.iter().all(|q| (1..=MAX_ORDER).contains(q)),
            Setting,
            "give {dimension} order(s), each from 1 to {MAX_ORDER}"
        );
        ensure!(
            lambdas.len() == dimension && lambdas.iter().all(|l| (0.0..=1e12).contains(l)),
            Setting,
            "give {dimension} lambda(s), each from 0 to 1e12"
        );
        Ok(())
    }

    /// Solves the network at a scale, with an order and a lambda for each x column.
    pub fn network(
        &self,
        scale: usize,
        orders: &[usize],
        lambdas: &[f64],
        data: Option<&Dataset>,
    ) -> Result<(Fit, Smoother)> {
        let smoothing = Smoothing {
            orders: self.axes.iter().map(|&a| orders[a]).collect(),
            lambdas: self.axes.iter().map(|&a| lambdas[a]).collect(),
        };
        let basis = &self.bases[scale];
        let solution = basis.solve(self.series, &smoothing, None)?;
        let (rss, edf, residual_df) = (solution.rss, solution.edf, solution.residual_df(basis.count));
        let known = self.layout.weighting == Weighting::Known;
        let sigma = if known { self.extent.typical_weight().recip() } else { rss / residual_df.max(1e-18) }.sqrt();
        let scales = Scales::Paper(self.table.clone());
        let outcome = Outcome { scale, centres: basis.size(), sigma, edf, residual_df, rss, scales };
        let mut summary = Summary::new(&self.layout, &self.extent, outcome);
        summary.warn_of_totals(&self.extent, rss);
        let expansion = Expansion {
            kernel: basis.kernel.clone(),
            centres: basis.centres.clone(),
            coefficients: solution.coefficients,
            trend: Trend::default(),
        };
        let ridge = Arc::new(Ridge { expansion, factor: solution.factor });
        let values = basis.values.column(self.series).to_owned();
        let model = Model::new(summary, self.fitted(&ridge, &smoothing), values);
        let fit = Fit { model, data: data.cloned() };
        let cost = gcv(basis.count, rss, basis.count - edf);
        Ok((fit, Smoother { cost, ridge, ladder: self.clone(), scale, smoothing }))
    }
}

impl Walked {
    pub(super) fn new(ladder: Ladder, data: Option<&Dataset>, warning: Option<String>) -> Result<Self> {
        // Costs that differ by rounding alone are a tie, and the smaller set of centres takes it.
        let (low, high) = ladder.extent.y_bounds;
        let rounding = (1e-11 * low.abs().max(high.abs())).powi(2);
        let beats = |row: &PaperScale, best: &PaperScale| row.cost < best.cost * (1.0 - 1e-12) - rounding;
        let winner = ladder.table.iter().reduce(|best, row| if beats(row, best) { row } else { best });
        let row = winner.ok_or_else(|| Error::breakdown("the first scale"))?;
        let (mut best, Smoother { ridge, .. }) = ladder.network(row.scale, &row.orders, &row.lambdas, data)?;
        let model = &mut best.model;
        model.summary.warnings.extend(warning);
        if let Some(data) = data {
            model.summary.diagnose(ridge.as_ref(), data, &Extent::of(Chunk::of(data)), Correlation::Independent);
        }
        Ok(Self { best, ladder })
    }

    pub(super) fn with_data(mut self, data: &Dataset) -> Self {
        self.best.data = Some(data.clone());
        self
    }
}

impl Smoother {
    /// The penalty matrix `P`.
    pub fn penalty(&self) -> Array2<f64> {
        let basis = &self.ladder.bases[self.scale];
        let mut penalty = Array2::zeros((basis.size(), basis.size()));
        basis.orderings.add_to(&mut penalty, &self.smoothing, 1.0);
        penalty
    }

    /// The weights `M(x)` of the fitted rows in the network's model.
    pub fn weights(&self, model: &Model, x: Array2<f64>, data: &Dataset) -> Result<Array2<f64>> {
        let x = model.checked(x)?;
        ensure!(
            x.nrows().max(model.summary.centres) * data.len() <= 200_000_000,
            Limit,
            "the weights of {} rows would pass 200 million values; ask for fewer points or fit fewer rows",
            data.len()
        );
        let half = |x| self.ridge.root(x, None);
        let row_weights = Array1::from_shape_fn(data.len(), |i| data.weight(i) / self.ladder.extent.typical_weight());
        Ok(linalg::product(half(x.view()).t(), half(data.x()).view()) * row_weights)
    }

    /// The factor `sqrt(1 - 2a + M'GM)` of the pointwise bound.
    pub fn error_bound(&self, model: &Model, x: Array2<f64>, data: &Dataset) -> Result<Array1<f64>> {
        let (x, rows, kernel) = (model.checked(x)?, data.x(), &self.ridge.expansion.kernel);
        let weights = self.weights(model, x.clone(), data)?;
        let mut square = 1.0 - 2.0 * (&weights * &kernel.matrix(x.view(), rows)).sum_axis(Axis(1));
        for (block, part) in rows.axis_chunks_iter(Axis(0), 256).zip(weights.axis_chunks_iter(Axis(1), 256)) {
            square += &(linalg::product(weights.view(), kernel.matrix(rows, block).view()) * part).sum_axis(Axis(1));
        }
        Ok(square.mapv(|s| s.max(0.0).sqrt()))
    }
}
