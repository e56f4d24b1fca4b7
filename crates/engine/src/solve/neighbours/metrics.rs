//! What is near under a sum of components. No one metric serves it: a row needs some rows that are near in place at
//! any time, and some that are near in time at any place.

use crate::evidence::Sites;
use crate::numeric::parallel;
use crate::numeric::tree::Tree;
use crate::process::kernel::Kernel;
use crate::process::term::Terms;
use crate::solve::dense::DensePosterior;
use crate::solve::interface::Posterior;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// The columns that a component leaves out count this much, which only settles ties.
const SLIGHT: f64 = 1e-4;
/// A lone prediction takes this many sites from each metric.
const NEAREST: usize = 24;

/// The points as each component of a sum places them.
pub(super) fn component_places(kernel: &Kernel, x: ArrayView2<f64>, origin: ArrayView1<f64>) -> Vec<Array2<f64>> {
    let mut spaces: Vec<_> = kernel.components.iter().map(|component| component.space.clone()).collect();
    for space in &mut spaces {
        let left_out = space.rates.iter_mut().zip(&kernel.space.rates).filter(|(own, _)| **own == 0.0);
        left_out.for_each(|(own, overall)| *own = SLIGHT * overall);
    }
    spaces.iter().map(|space| space.places(x, origin)).collect()
}

/// A quick mean and variance at a few points, each from its nearest sites in every metric of a sum.
pub(crate) fn from_nearest(sites: &Sites, kernel: &Kernel, x: ArrayView2<f64>) -> (Array1<f64>, Array1<f64>) {
    let [known, wanted] = [sites.x.view(), x.view()].map(|points| {
        let mut places = component_places(kernel, points, sites.x.row(0));
        places.push(kernel.space.places(points, sites.x.row(0)));
        places
    });
    let trees = parallel::map(known, |places| Tree::new(places.view()));
    let at = |point: usize| {
        let nearest = |(tree, places): (&Tree, &Array2<f64>)| tree.nearest(places.row(point), NEAREST, sites.len());
        let mut members: Vec<usize> = trees.iter().zip(&wanted).flat_map(nearest).map(|found| found.label).collect();
        members.sort_unstable();
        members.dedup();
        let near = sites.select(&members);
        let patch = DensePosterior::on_points(kernel, &Terms::level(x.ncols()), &near.x, &near.noise, near.y.view());
        let moments = patch.map(|patch| patch.moments(x.select(Axis(0), &[point]).view(), None));
        moments.map_or((0.0, kernel.variance()), |(mean, variance)| (mean[0], variance[0]))
    };
    let (means, variances): (Vec<f64>, Vec<f64>) = parallel::map(0..x.nrows(), at).into_iter().unzip();
    (means.into(), variances.into())
}
