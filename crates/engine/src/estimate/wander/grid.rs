//! The restricted likelihood of a family of wanders, summed over a grid that closes in on its mass.

use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::process::wander::Wander;
use crate::solve::kalman::{Products, products};
use hiernet_data::bounds::range;
use ndarray::{Array2, Axis, concatenate};

/// A grid has this many nodes along each parameter.
const NODES: usize = 8;
/// Nodes whose log likelihood is this far below the best count for nothing. If that leaves at most the second figure
/// along a parameter, a finer grid is laid over those, but only so often.
const IRRELEVANT: (f64, usize) = (6.0, 3);
const MOST_GRIDS: usize = 7;
/// Each column's own product is raised by this fraction, so that alike columns can be solved for.
const RIDGE: f64 = 1e-11;

/// A family's share of the likelihood, and its means.
pub(super) struct Posterior {
    pub log_evidence: f64,
    /// From 0 to 1.
    pub shape: f64,
    pub white: f64,
    pub wander: Wander,
}

impl Posterior {
    /// That of both families together, at even odds.
    pub fn or(&self, other: &Self) -> Self {
        let best = self.log_evidence.max(other.log_evidence);
        let odds = [self, other].map(|one| (one.log_evidence - best).exp());
        let [own, others] = odds.map(|one| one / (odds[0] + odds[1]));
        let white = own * self.white + others * other.white;
        Self {
            log_evidence: best + odds[0].midpoint(odds[1]).ln(),
            shape: own * self.shape + others * other.shape,
            white,
            wander: self.wander.times(own * self.white / white).plus(others * other.white / white, &other.wander),
        }
    }
}

/// Even nodes along one parameter, each in the middle of its part of a stretch.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Nodes {
    low: f64,
    width: f64,
    count: usize,
}

impl Nodes {
    pub const FREE: Self = Self { low: 0.0, width: 1.0, count: NODES };
    pub const FIXED: Self = Self { count: 1, ..Self::FREE };

    fn at(self, index: f64) -> f64 {
        self.low + self.width * (index + 0.5) / self.count as f64
    }

    /// A finer set, if only a few of these count: those from `first` to `last`.
    fn refined(self, (first, last): (f64, f64)) -> Self {
        if self.count == 1 || last - first >= IRRELEVANT.1 as f64 {
            return self;
        }
        let (low, high) = (self.at(first - 1.0).max(0.0), self.at(last + 1.0).min(1.0));
        Self { low, width: high - low, ..self }
    }
}

/// Sorted rows, with the columns that are fitted to them.
pub(super) struct Likelihood<'a> {
    pub rows: &'a Sites,
    /// With y as the last.
    columns: Array2<f64>,
    /// The white noise of a typical row has at least this variance.
    least_variance: f64,
}

impl<'a> Likelihood<'a> {
    pub fn new(rows: &'a Sites, columns: Array2<f64>, least_variance: f64) -> Self {
        let columns = concatenate![Axis(1), columns, rows.y.view().insert_axis(Axis(1))];
        Self { rows, columns: columns.as_standard_layout().into_owned(), least_variance }
    }

    /// The restricted log likelihood, and the posterior mean of the white noise's variance.
    fn at(&self, Products { mut gram, log_determinant }: Products) -> Option<(f64, f64)> {
        let (last, freedom) = (gram.nrows() - 1, (self.rows.len() + 1 - gram.nrows()) as f64);
        gram.diag_mut().mapv_inplace(|own| own * (1.0 + RIDGE) + f64::MIN_POSITIVE.sqrt());
        let roots = linalg::cholesky(gram)?.into_diag();
        let (squares, of_columns) = (roots[last].powi(2), roots.iter().take(last).map(|root| 2.0 * root.ln()));
        let variance = (squares / freedom).max(self.least_variance);
        let deviance = log_determinant + of_columns.sum::<f64>() + freedom * variance.ln() + squares / variance;
        deviance.is_finite().then_some((-deviance / 2.0, (squares / (freedom - 2.0)).max(self.least_variance)))
    }

    /// `family` gives the wander of a shape and a size, which both run from 0 to 1.
    pub fn posterior(&self, mut grid: [Nodes; 2], family: &dyn Fn(f64, f64) -> Wander) -> Option<Posterior> {
        for grids in 1.. {
            let [shapes, sizes] = grid;
            let nodes: Vec<[f64; 2]> =
                (0..shapes.count * sizes.count).map(|i| [(i / sizes.count) as f64, (i % sizes.count) as f64]).collect();
            let wanders: Vec<Wander> = nodes.iter().map(|node| family(shapes.at(node[0]), sizes.at(node[1]))).collect();
            let fit = |products| self.at(products).unwrap_or((f64::NEG_INFINITY, 0.0));
            let fits: Vec<(f64, f64)> =
                products(self.rows, self.columns.view(), &wanders).into_iter().map(fit).collect();
            let best = fits.iter().map(|fit| fit.0).reduce(f64::max).filter(|best| best.is_finite())?;

            let relevant = || nodes.iter().zip(&fits).filter(|(_, fit)| fit.0 > best - IRRELEVANT.0);
            let finer = [0, 1].map(|axis| grid[axis].refined(range(relevant().map(|(node, _)| node[axis]))));
            if finer != grid && grids < MOST_GRIDS {
                grid = finer;
                continue;
            }
            let (mut total, mut shape, mut white, mut wander) = (0.0, 0.0, 0.0, Wander::default());
            for ((node, (log_likelihood, variance)), own) in nodes.iter().zip(&fits).zip(&wanders) {
                let weight = (log_likelihood - best).exp();
                (total, shape, white) =
                    (total + weight, shape + weight * shapes.at(node[0]), white + weight * variance);
                wander = wander.plus(weight * variance, own);
            }
            return Some(Posterior {
                log_evidence: best + (total * shapes.width * sizes.width / nodes.len() as f64).ln(),
                shape: shape / total,
                white: white / total,
                wander: wander.times(white.recip()),
            });
        }
        None
    }
}
