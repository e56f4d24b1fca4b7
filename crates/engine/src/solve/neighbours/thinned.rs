//! A local process whose mean stands on a few of its sites, and whose doubt is still that of them all.
//!
//! A variance does not depend on y. So the sites that were dropped keep only their places and their noise, and the bands
//! are those of the full fit, plus what the mean has lost.

use super::posterior::LocalPosterior;
use crate::process::derivative::Derivative;
use crate::process::field::{Field, Knots};
use crate::process::kernel::Kernel;
use crate::process::part::Shown;
use crate::process::roughness::{RAMP, Roughness};
use crate::solve::interface::{Function, Posterior, WeightedSum};
use ndarray::{Array1, Array2, ArrayView2};
use std::sync::Arc;

/// In a sum over more points than this, the loss at each counts as independent.
const MOST_CORRELATED: usize = 4000;

#[derive(Clone, Debug)]
pub(crate) struct Thinned {
    /// The mean. Its noise at each centre is in proportion to the squared error that was allowed there.
    pub kept: LocalPosterior,
    /// The process on all the sites, with values of zero.
    pub whole: LocalPosterior,
    /// For each centre, the site at or beside which it lies. It is empty if that is not known.
    pub positions: Vec<usize>,
    /// The mean squared change from dropping sites, over the noise of the centres nearby.
    pub loss: f64,
    /// The covariance of that change. It varies on the length of the finest scale.
    lost: Kernel,
}

impl Thinned {
    /// There must be two centres or more.
    pub fn new(kept: LocalPosterior, whole: LocalPosterior, positions: Vec<usize>, loss: f64) -> Self {
        let kernel = kept.kernel();
        let knots = Arc::new(Knots::new(kernel.space.clone(), kept.observations.x.clone()));
        let field = Field::new(knots, kept.observations.noise.ln() / 2.0);
        let finest = Kernel::new(kernel.only(kernel.weights.len() - 1).space, vec![loss]);
        Self {
            lost: Kernel { roughness: Some(Roughness { field, onset: -RAMP }), ..finest },
            kept,
            whole,
            positions,
            loss,
        }
    }

    /// The posterior of some parts alone.
    pub fn only(self, shown: &Shown) -> Self {
        let lost = self.lost.showing(|role| shown.ladder(role));
        Self { kept: self.kept.only(shown), whole: self.whole.only(shown), lost, ..self }
    }

    /// The loss is measured on the function, and says nothing of its derivatives.
    fn lost_from(&self, derivative: Option<Derivative>) -> Option<&Kernel> {
        derivative.is_none().then_some(&self.lost)
    }
}

impl Posterior for Thinned {
    fn function(&self) -> &dyn Function {
        &self.kept
    }

    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>) {
        let lost = self.lost_from(derivative).map(|lost| lost.diagonal(x));
        (self.kept.mean(x, derivative), lost.into_iter().fold(self.whole.variances(x, derivative), std::ops::Add::add))
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let lost = self.lost_from(derivative).map(|lost| lost.square(x));
        lost.into_iter().fold(self.whole.covariance(x, derivative), std::ops::Add::add)
    }

    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        let of_loss = |lost: &Kernel| {
            if x.nrows() <= MOST_CORRELATED {
                return lost.variance_of_sum(x, weights, None);
            }
            let sum = WeightedSum { x: x.to_owned(), weights: weights.clone() }.merged();
            lost.diagonal(sum.x.view()).dot(&sum.weights.pow2())
        };
        self.whole.variance_of_sum(x, weights, derivative) + self.lost_from(derivative).map_or(0.0, of_loss)
    }
}
