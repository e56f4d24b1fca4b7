//! The result of Algorithm 1, the network at any of its scales, and the quantities of the paper's Section 3.

use crate::fit::Fit;
use hiernet_data::convert::IntoPoints;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use hiernet_engine::PaperScale;
use hiernet_engine::paper::{Ladder, Smoother, Walked};
use ndarray::{Array1, Array2, Axis};

/// The result of the paper's method. It dereferences to the [`Fit`] at the convergence scale.
#[derive(Clone, Debug)]
pub struct PaperFit {
    best: Fit,
    ladder: Ladder,
}

/// The regularization network at one scale. It dereferences to its [`Fit`].
#[derive(Clone, Debug)]
pub struct Network {
    fit: Fit,
    smoother: Smoother,
}

impl std::ops::Deref for PaperFit {
    type Target = Fit;

    fn deref(&self) -> &Fit {
        &self.best
    }
}

impl std::ops::Deref for Network {
    type Target = Fit;

    fn deref(&self) -> &Fit {
        &self.fit
    }
}

impl PaperFit {
    pub(super) fn new(Walked { best, ladder }: Walked) -> Self {
        Self { best: Fit::new(best), ladder }
    }

    /// The fit at the convergence scale, letting the other scales go.
    pub fn into_fit(self) -> Fit {
        self.best
    }

    /// The rows of the per-scale table.
    pub fn table(&self) -> &[PaperScale] {
        self.ladder.table()
    }

    /// The network at any scale, with the orders and lambdas that GCV chose there.
    ///
    /// # Errors
    /// If there is no such scale.
    pub fn network(&self, scale: usize) -> Result<Network> {
        let row = self.ladder.row(scale)?;
        self.solved(scale, &row.orders, &row.lambdas)
    }

    /// The network at any scale, with one order and one lambda of your own for each x column.
    ///
    /// # Errors
    /// If there is no such scale, an order is not from 1 to 4 or a lambda is negative.
    pub fn network_with(&self, scale: usize, orders: &[usize], lambdas: &[f64]) -> Result<Network> {
        self.ladder.check(scale, orders, lambdas)?;
        self.solved(scale, orders, lambdas)
    }

    fn solved(&self, scale: usize, orders: &[usize], lambdas: &[f64]) -> Result<Network> {
        let (fit, smoother) = self.ladder.network(scale, orders, lambdas, self.data())?;
        Ok(Network { fit: Fit::new(fit), smoother })
    }
}

impl Network {
    /// The GCV of this network.
    pub fn cost(&self) -> f64 {
        self.smoother.cost
    }

    /// The penalty matrix `P`, over the centres in the model's order.
    pub fn penalty(&self) -> Array2<f64> {
        self.smoother.penalty()
    }

    fn rows(&self) -> Result<&Dataset> {
        self.data().ok_or_else(|| {
            Error::Setting("the weights need the rows, which were streamed; fit a Dataset instead".into())
        })
    }

    /// The weights `M(x) = B (B'B + nP)^-1 b(x)` with `<Y, M(x)> = fit(x)`: one row for each point
    /// and one column for each row of the data.
    ///
    /// # Errors
    /// If the points do not suit the model, the data were streamed, or the result would pass 200 million values.
    pub fn weights(&self, x: impl IntoPoints) -> Result<Array2<f64>> {
        self.smoother.weights(self.model(), x.into_points(), self.rows()?)
    }

    /// The constant in `|fit(x)| <= constant * max |y|` over these points: the largest `|M(x)|_1`.
    ///
    /// # Errors
    /// As [`weights`](Self::weights).
    pub fn sup_norm_constant(&self, x: impl IntoPoints) -> Result<f64> {
        Ok(self.weights(x)?.abs().sum_axis(Axis(1)).fold(0.0, |most, sum| sum.max(most)))
    }

    /// The factor in `|f(x) - E fit(x)| <= factor * |f|` for `f` in the kernel's native space:
    /// `sqrt(1 - 2a + M'GM)`, with `a = <M(x), k(X, x)>`. The paper's `1 - a` is too small, since
    /// its proof puts `a^2` for `M'GM`, which is at least that.
    ///
    /// # Errors
    /// As [`weights`](Self::weights).
    pub fn error_bound(&self, x: impl IntoPoints) -> Result<Array1<f64>> {
        self.smoother.error_bound(self.model(), x.into_points(), self.rows()?)
    }
}
