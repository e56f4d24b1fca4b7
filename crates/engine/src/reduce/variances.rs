//! A variance for each centre, such that independent observations there tell what the rows did.

use super::cells::Cells;
use super::target::Target;
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::numeric::stats::scramble;
use crate::numeric::tree::Tree;
use crate::process::derivative::Derivative;
use crate::process::kernel::NUGGET;
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::Observations;
use crate::solve::{Points, Posterior};
use ndarray::{Array1, Array2, Axis};

/// Matching stops once the centres' variances are within this log ratio, bar some strays that are within twice that,
const MATCHED: f64 = 0.04;
/// or after so many steps.
const MOST_STEPS: usize = 8;
/// Steps on few centres cost nothing, and those have the most need of them.
const FEW_CENTRES: usize = 200;
const MOST_CHEAP_STEPS: usize = 40;
/// A variance falls less than in proportion as the precision rises, so each step goes this much further.
const STRIDE: f64 = 1.5;
/// The noise at the centres counts as independent while it accounts for this part of the degrees of freedom.
const ACCOUNTED: f64 = 0.99;
/// This share of the points may miss a margin. The last few come in very slowly.
const STRAYS: f64 = 0.02;

fn in_range(variances: Array1<f64>) -> Array1<f64> {
    variances.clamp(Sites::NOISE_RANGE.0, Sites::NOISE_RANGE.1)
}

/// Each centre is trusted as much as all the rows of its cell.
pub(super) fn pooled(centres: &Target, rows: &Target, cells: &Cells) -> Array1<f64> {
    let mut precisions = cells.sums(rows.precision.view());
    precisions.zip_mut_with(&centres.precision, |pooled, own| *pooled = if *pooled > 0.0 { *pooled } else { *own });
    in_range(precisions.recip())
}

/// The same for centres that have no cells yet.
pub(crate) fn standing_for(centres: &Target, rows: &Target) -> Array1<f64> {
    pooled(centres, rows, &Cells::new(centres, rows))
}

/// The variance of independent noise that hides a slow signal as well as the observations' own does.
pub(crate) fn independent_noise(observations: &Observations) -> Array1<f64> {
    let Observations { x, noise, correlation, .. } = observations;
    let mut variances = noise.clone();
    if !correlation.is_independent() {
        let mut order: Vec<usize> = (0..noise.len()).collect();
        order.sort_by(|&i, &j| x[[i, 0]].total_cmp(&x[[j, 0]]));
        let times = x.column(0).select(Axis(0), &order);
        for (pair, transition) in order.windows(2).zip(correlation.transitions(times.view()).skip(1)) {
            let inflation = (1.0 + transition.correlation) / (1.0 - transition.correlation);
            pair.iter().for_each(|&site| variances[site] *= inflation.sqrt());
        }
    }
    in_range(variances)
}

/// Some posterior variances of a process, each no less than rounding leaves.
fn above_rounding(process: &DensePosterior, variances: Array1<f64>) -> Array1<f64> {
    let least = (NUGGET * process.expansion.kernel.variance() / 10.0).max(Sites::NOISE_RANGE.0);
    variances.mapv(|variance| variance.max(least))
}

/// The posterior variance at some points, less what was lost.
fn variance_at(process: &DensePosterior, x: &Array2<f64>) -> Array1<f64> {
    above_rounding(process, process.moments(x.view(), None).1 - process.lost)
}

/// From a start, the variances at some centres with which the posterior variance there is `wanted`.
fn matched_to(
    plain: &DensePosterior,
    centres: &Array2<f64>,
    wanted: &Array1<f64>,
    mut variances: Array1<f64>,
) -> Array1<f64> {
    let (expansion, no_values) = (&plain.expansion, Array1::zeros(centres.nrows()));
    for _ in 0..if centres.nrows() <= FEW_CENTRES { MOST_CHEAP_STEPS } else { MOST_STEPS } {
        let process =
            DensePosterior::on_points(&expansion.kernel, &expansion.trend.terms, centres, &variances, no_values.view());
        let Some(process) = process else { break };
        let excess = (above_rounding(&process, process.variances_on_points()) / wanted).ln();
        let beyond = |margin: f64| excess.iter().filter(|excess| excess.abs() > margin).count();
        if beyond(2.0 * MATCHED) == 0 && beyond(MATCHED) as f64 <= STRAYS * excess.len() as f64 {
            break;
        }
        variances = in_range(variances * (-STRIDE * excess.clamp(-1.0, 1.0)).exp());
    }
    variances
}

/// The same for some of the centres of a process that has its affine terms alone.
pub(super) fn matched(plain: &DensePosterior, centres: &Array2<f64>, start: Array1<f64>) -> Array1<f64> {
    matched_to(plain, centres, &variance_at(plain, centres), start)
}

/// The noise at the centres of a dense process, and what stands in for it if they are taken as independent.
pub(crate) struct Independent {
    pub variances: Array1<f64>,
    /// The covariance of the noise, unless they were independent already.
    pub correlated: Option<Array2<f64>>,
    /// The columns of any added terms as the centres saw them: as they are, and as independent ones.
    pub seen: [Array2<f64>; 2],
}

impl Independent {
    /// `edf` are the degrees of freedom of the scales and the affine terms.
    pub fn new(dense: &DensePosterior, edf: f64) -> Self {
        let (plain, _, seen) = dense.without_added();
        let (mut noise, centres) = (plain.noise(), &plain.expansion.centres);
        let rounding = NUGGET * plain.expansion.kernel.variance() / 10.0;
        let mut variances = in_range(noise.diag().mapv(|variance| variance.max(rounding)));
        let is_slight = |((i, j), shared): ((usize, usize), &f64)| {
            i == j || shared.abs() <= rounding + 1e-9 * variances[i].min(variances[j])
        };
        let is_exact = noise.indexed_iter().all(is_slight);
        if !is_exact {
            // The leverages, each a posterior variance over that of the noise, must add up to the degrees of freedom.
            let wanted = variance_at(&plain, centres);
            let leverages = &wanted / &variances;
            let lacking = (ACCOUNTED * edf - leverages.sum()).max(0.0) / leverages.len() as f64;
            variances = matched_to(&plain, centres, &wanted, in_range(&wanted / (leverages + lacking)));
        }
        // The values that the new noise smooths to the same fit as the old noise did these.
        let mut independent = seen.clone();
        for mut column in independent.columns_mut() {
            let coefficients = plain.coefficients_for(column.view());
            column += &(&variances * &coefficients - noise.dot(&coefficients));
        }
        noise.diag_mut().mapv_inplace(|variance| variance + rounding);
        Self { variances, correlated: (!is_exact).then_some(noise), seen: [seen, independent] }
    }
}

/// The covariance of the noise at some of a dense process's centres, if they are to tell all that its own did,
/// and the columns of any added terms as they would see them.
pub(crate) fn shared_noise(dense: &DensePosterior, centres: &Array2<f64>) -> Option<(Array2<f64>, Array2<f64>)> {
    let ((plain, _, seen), nothing) = (dense.without_added(), Array1::zeros(centres.nrows()));
    let (expansion, mut noise) = (&plain.expansion, plain.noise());
    noise.diag_mut().mapv_inplace(|variance| variance + NUGGET * expansion.kernel.variance() / 10.0);
    // The values at all the centres follow from those at the few by interpolation.
    let exact =
        DensePosterior::on_points(&expansion.kernel, &expansion.trend.terms, centres, &nothing, nothing.view())?;
    let weights = linalg::copy(exact.smoother(expansion.centres.view()).0.t());
    let whitener = linalg::cholesky(noise)?;
    let [weights, seen] = [weights, seen].map(|columns| linalg::solve_lower(&whitener, columns));
    let factor = linalg::cholesky(linalg::gram(weights.view()))?;
    Some((linalg::inverse(&factor), linalg::solve(&factor, linalg::product(weights.t(), seen.view()))))
}

/// The standard errors of a dense process and of its slope, between its centres.
pub(crate) struct Yardstick {
    x: Array2<f64>,
    variances: Vec<(Option<Derivative>, Array1<f64>)>,
}

impl Yardstick {
    pub fn new(dense: &DensePosterior) -> Self {
        const MOST_POINTS: usize = 300;
        let (centres, space) = (&dense.expansion.centres, &dense.expansion.kernel.space);
        let places = space.places(centres.view(), centres.row(0));
        let tree = Tree::new(places.view());
        // The middle of a centre and some of its nearest others reaches the holes, where a variance is least constrained.
        let (count, near) = (centres.nrows(), (4 * space.dimension()).clamp(3, centres.nrows().max(3)));
        let mut x = Array2::zeros((MOST_POINTS.min(near * count), centres.ncols()));
        let stride = (count / x.nrows()).max(1);
        for (i, mut point) in x.rows_mut().into_iter().enumerate() {
            let found = tree.nearest(places.row(i * stride % count), near, count);
            let other =
                |step: usize| centres.row(found[1 + (step * (i + i / count) + step / 2) % (found.len() - 1)].label);
            let third = if i % 2 == 0 { 0.0 } else { 0.3 };
            point.assign(&((1.0 - third) / 2.0 * (&centres.row(found[0].label) + &other(1)) + third * &other(3)));
        }
        // A sum is asked about the place of one centre at the time of another.
        if let Some(first) = dense.expansion.kernel.components.first() {
            let source = |(i, a): (usize, usize)| {
                scramble((2 * i + usize::from(i % 3 > 0 && first.space.rates[a] > 0.0)) as u64) as usize % count
            };
            x = Array2::from_shape_fn(x.dim(), |(i, a)| centres[[source((i, a)), a]]);
        }
        let slope = space.rates.iter().position(|&rate| rate > 0.0).map(Derivative::First);
        let variances = [None, slope].map(|derivative| (derivative, dense.moments(x.view(), derivative).1));
        Self { x, variances: variances.into() }
    }

    /// The same for the function alone.
    pub fn without_slope(mut self) -> Self {
        self.variances.truncate(1);
        self
    }

    /// Whether nearly all of the standard errors of some points are within this log ratio of them, and twice that for the slope.
    pub fn admits(&self, points: &Points, margin: f64) -> bool {
        let Some(rebuilt) = points.dense() else { return false };
        self.variances.iter().all(|(derivative, old)| {
            let (new, margin) = (
                rebuilt.moments(self.x.view(), *derivative).1,
                if derivative.is_some() { 2.0 * margin } else { margin },
            );
            let is_close = |&(new, old): &(&f64, &f64)| new == old || (new / old).ln().abs() <= 2.0 * margin;
            new.iter().zip(old).filter(is_close).count() as f64 >= (1.0 - STRAYS) * old.len() as f64
        })
    }
}
