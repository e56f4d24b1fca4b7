//! The joint distribution of many points, which no one patch holds.

use super::LocalPosterior;
use crate::numeric::tree::{Tree, inverse};
use crate::numeric::{geometry, linalg};
use crate::process::derivative::Derivative;
use crate::solve::dense::DensePosterior;
use crate::solve::interface::Posterior;
use crate::solve::neighbours::patch::Stake;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// In a joint distribution, the earlier points on which each is conditioned.
const EARLIER: usize = 24;
/// A sum over more points than this does without their matrix, and so without its slight scaling.
const MOST_SCALED: usize = 4000;

/// The regression of one point on some earlier ones.
struct Step {
    /// Each earlier point, with its slope.
    slopes: Vec<(usize, f64)>,
    /// The variance that they leave.
    variance: f64,
}

impl Step {
    /// `joint` is the covariance of the `earlier` points and then the point itself. Close points make it
    /// nearly singular, so its diagonal is raised by the least fraction that lets it be factored.
    fn new(joint: Array2<f64>, earlier: &[usize]) -> Self {
        let last = earlier.len();
        let ridged = |ridge: f64| linalg::cholesky(&joint + &Array2::from_diag(&(&joint.diag() * ridge)));
        let Some(factor) = [1e-7, 1e-4, 1e-1].into_iter().find_map(ridged) else {
            return Self { slopes: Vec::new(), variance: joint[[last, last]].max(0.0) };
        };
        let weights = linalg::solve_upper(&factor, Array2::from_shape_fn((last + 1, 1), |(i, _)| f64::from(i == last)));
        let root = factor[[last, last]];
        let slopes = earlier.iter().zip(weights.column(0)).map(|(&point, weight)| (point, -root * weight)).collect();
        Self { slopes, variance: root * root }
    }
}

impl LocalPosterior {
    /// An order of the points, and their tree with its labels in that order.
    fn coarse_to_fine(&self, x: ArrayView2<f64>) -> (Tree, Vec<usize>) {
        let mut tree = Tree::new(self.places(x).view());
        let order = tree.thinning().order;
        tree.relabel(&order);
        (tree, order)
    }

    /// For points that run from coarse to fine, how each follows from the nearest of those before it.
    fn steps(&self, x: ArrayView2<f64>, tree: &Tree, derivative: Option<Derivative>) -> Vec<Step> {
        let places = tree.places();
        let step = |patch: &DensePosterior, point: usize| {
            let found = tree.nearest(places.row(point), EARLIER, point);
            let group: Vec<usize> = found.iter().map(|earlier| earlier.label).chain([point]).collect();
            Step::new(patch.covariance(x.select(Axis(0), &group).view(), derivative), &group[..found.len()])
        };
        let answers = self.over_patches(x, |patch, stakes| {
            let inner = stakes.iter().filter(|stake| stake.variance_weight > 0.0);
            inner.map(|&stake| (stake, step(patch, stake.point))).collect::<Vec<_>>()
        });
        // Each point takes the step of its heaviest patch.
        let mut candidates: Vec<(Stake, Step)> = answers.into_iter().flat_map(|(_, steps)| steps).collect();
        candidates.sort_by(|(a, _), (b, _)| a.point.cmp(&b.point).then(b.weight.total_cmp(&a.weight)));
        candidates.dedup_by_key(|(stake, _)| stake.point);
        candidates.into_iter().map(|(_, step)| step).collect()
    }

    /// The covariance that results from drawing the points in turn, from coarse to fine, each given
    /// the nearest of those before it. It is scaled to agree with each point's own variance.
    pub(super) fn joint_covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let count = x.nrows();
        if count == 0 {
            return Array2::zeros((0, 0));
        }
        let (tree, order) = self.coarse_to_fine(x);
        let x = x.select(Axis(0), &order);

        let mut out = Array2::<f64>::zeros((count, count));
        for (i, step) in self.steps(x.view(), &tree, derivative).iter().enumerate() {
            let mut row = Array1::zeros(i);
            step.slopes.iter().for_each(|&(j, slope)| row.scaled_add(slope, &out.slice(s![j, ..i])));
            out[[i, i]] = step.variance + step.slopes.iter().map(|&(j, slope)| slope * row[j]).sum::<f64>();
            out.slice_mut(s![i, ..i]).assign(&row);
            out.slice_mut(s![..i, i]).assign(&row);
        }
        let scale = (self.moments(x.view(), derivative).1 * out.diag().mapv(geometry::rate)).sqrt();
        let positions = inverse(&order);
        linalg::columns(linalg::columns(linalg::scaled(out, &scale).view(), &positions).t(), &positions)
    }

    /// The variance of a weighted sum under that covariance.
    pub(super) fn joint_variance(
        &self,
        x: ArrayView2<f64>,
        weights: &Array1<f64>,
        derivative: Option<Derivative>,
    ) -> f64 {
        if x.nrows() <= MOST_SCALED {
            return weights.dot(&self.joint_covariance(x, derivative).dot(weights));
        }
        let (tree, order) = self.coarse_to_fine(x);
        let (mut weights, mut variance) = (weights.select(Axis(0), &order), 0.0);
        // From the last point back, each hands its weight on to those from which it follows.
        for (i, step) in self.steps(x.select(Axis(0), &order).view(), &tree, derivative).iter().enumerate().rev() {
            let own = weights[i];
            variance += own * own * step.variance;
            step.slopes.iter().for_each(|&(j, slope)| weights[j] += slope * own);
        }
        variance
    }
}
