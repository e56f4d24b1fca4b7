//! Dropping the dense solver's centres that add nothing: the last in the order of pivoted Cholesky.
//!
//! Harbrecht, Peters and Schneider (2012, Applied Numerical Mathematics 62, 428).

use super::interface::{Budget, Loss, Trim, Trimmed};
use crate::numeric::linalg::{self, sum_of_squares};
use crate::numeric::round::to_bits;
use crate::numeric::tree::inverse;
use crate::solve::dense::{Compressed, Dense, DensePosterior, DenseSolution, Normal, Reference};
use crate::solve::{Function, Solver};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, Axis, s};

/// A centre among many rows matters more, but no precision counts as less than this fraction of the
/// greatest, which keeps the pivots well scaled.
const PRECISION_FLOOR: f64 = 1e-3;
/// A centre's importance is rounded to this many bits. Its last digits depend on how the rows were shared among
/// threads and ranks, and the last pivots of a nearly singular kernel would magnify those into the saved model.
const IMPORTANCE_BITS: i32 = 10;
/// The terms get this many times the kernel's variance, so that the first pivots span them.
const TERM_VARIANCE: f64 = 4.0;

fn breakdown() -> Error {
    Error::breakdown("the reduction")
}

/// The centres by the variance that each adds, and the kernel's Cholesky factor in that order.
struct Ranking {
    order: Vec<usize>,
    factor: Array2<f64>,
}

impl Ranking {
    fn new(solver: &Dense, full: &DenseSolution) -> Self {
        let kernel = full.factor.expansion.kernel.clone();
        let term_variance = TERM_VARIANCE * kernel.variance() + 1.0;
        let reference = Reference::new(kernel, solver.problem.terms(), term_variance);
        let precision = solver.data.noise.diag().recip();
        let floor = PRECISION_FLOOR * precision.fold(0.0, |most, p| p.max(most));
        let importance = precision.mapv(|p| to_bits(p.max(floor).sqrt(), IMPORTANCE_BITS));
        let (order, factor) = reference.pivoted(solver.data.centres.view(), &importance);
        Self { order, factor }
    }

    /// Whether dropping even the last tenth would add too much variance. No cut is then worth pricing.
    fn needs_all(&self, data: &Compressed, budget: Budget) -> bool {
        let tail = self.factor.slice(s![.., (self.order.len() * 9 / 10).min(self.factor.ncols())..]);
        let precision = data.noise.diag().recip().select(Axis(0), &self.order);
        tail.pow2().sum_axis(Axis(1)).dot(&precision) > budget.tolerance * budget.edf
    }
}

/// The fewest leading columns that keep within the budget. Their fits are nested, so one factorisation
/// of the normal equations prices every cut.
fn columns_to_keep(normal: &Normal, budget: Budget, variance: f64, least: usize) -> Result<usize> {
    let rank = normal.moment.len();
    let root = linalg::cholesky(&normal.gram + &Array2::<f64>::eye(rank)).ok_or_else(breakdown)?;
    let gains = linalg::solve_lower(&root, linalg::as_column(normal.moment.view()));
    let (mut keep, mut shift, mut spread) = (rank, 0.0, 0.0);
    while keep > least {
        shift += gains[[keep - 1, 0]].powi(2);
        spread += normal.gram[[keep - 1, keep - 1]];
        let too_dear =
            shift > budget.tolerance.powi(2) * budget.edf * variance || spread > budget.tolerance * budget.edf;
        if too_dear {
            break;
        }
        keep -= 1;
    }
    Ok(keep)
}

impl Dense {
    /// The fit of the same kernel to `data`, which stand on the centres that are `selected`. It has lost nothing yet.
    fn refit(&self, full: &DenseSolution, data: Compressed, selected: Vec<usize>) -> Result<Trimmed<DensePosterior>> {
        let smaller = Self { problem: self.problem.clone(), data, rows: self.rows, table: None };
        let solution = smaller.solve(full.factor.expansion.kernel.clone()).ok_or_else(breakdown)?;
        let loss = Loss { from_centres: self.size(), rms: 0.0, standard_errors: 0.0 };
        Ok(Trimmed {
            selected,
            posterior: smaller.condition(&solution),
            shares: smaller.shares(&solution),
            loss: Some(loss),
        })
    }
}

impl Trim for Dense {
    fn trim(&self, full: &DenseSolution, budget: Budget) -> Result<Trimmed<DensePosterior>> {
        let (data, variance, ranking) = (&self.data, full.likelihood.variance, Ranking::new(self, full));
        if ranking.needs_all(data, budget) {
            let order = ranking.order;
            let noise = linalg::columns(linalg::columns(data.noise.view(), &order).t(), &order);
            let (centres, values) = (data.centres.select(Axis(0), &order), data.values.select(Axis(0), &order));
            return self.refit(full, Compressed { centres, values, noise, ..*data }, order);
        }

        // The compressed data as white rows in the coefficients of the pivoted columns.
        let mut noise = data.noise.clone();
        noise.diag_mut().mapv_inplace(|d| d * (1.0 + 1e-12));
        let whitener = linalg::cholesky(noise).ok_or_else(breakdown)?;
        let whiten = |v: &Array1<f64>| linalg::solve_lower(&whitener, linalg::as_column(v.view())).remove_axis(Axis(1));
        let unranked = linalg::columns(ranking.factor.t(), &inverse(&ranking.order)).reversed_axes();
        let (features, z) = (linalg::solve_lower(&whitener, unranked), whiten(&data.values));
        let normal = Normal {
            gram: linalg::gram(features.view()),
            moment: linalg::apply(features.t(), z.view()),
            total: sum_of_squares(&z) + data.rest,
        };

        let keep = columns_to_keep(&normal, budget, variance, self.problem.terms().len() + 1)?;
        let selected = ranking.order[..keep].to_vec();
        let leading = Normal {
            gram: linalg::copy(normal.gram.slice(s![..keep, ..keep])),
            moment: normal.moment.slice(s![..keep]).to_owned(),
            total: normal.total,
        };
        let top = linalg::copy(ranking.factor.slice(s![..keep, ..keep]));
        let smaller = Compressed::from_normal(data.centres.select(Axis(0), &selected), leading.in_values(&top), 0.0)?;
        let mut trimmed = self.refit(full, smaller, selected)?;

        // The baseline may dwarf the change, so both means are compared without it.
        let mut after = trimmed.posterior.expansion.clone();
        after.trend.coefficients -= &self.problem.baseline.coefficients;
        let change = full.factor.expansion.mean(data.centres.view(), None) - after.mean(data.centres.view(), None);
        let squares = sum_of_squares(&whiten(&change));
        let mean_square = squares / sum_of_squares(&whiten(&Array1::ones(data.len())));
        let in_noise_units = |square: f64| if variance > 0.0 { square / variance } else { 0.0 };
        trimmed.posterior.lost = in_noise_units(mean_square);
        let standard_errors = in_noise_units(squares / budget.edf).sqrt();
        trimmed.loss = Some(Loss { from_centres: data.len(), rms: mean_square.sqrt(), standard_errors });
        Ok(trimmed)
    }
}
