//! A sum of components with too many sites for one matrix.
//!
//! Patches solve the component with the most detail, called near. The others are broad: they and the terms go in as
//! basis functions, so every row informs them. Given their coefficients the patches' fit is the right one. An error
//! `e` in those changes it by `(f - Sf)'e`, for the features `f` and the patches' smoother `S`.

mod weighted;

use super::broad::{Broad, Regression, features};
use super::posterior::{LocalPosterior, Neighbourhood, Observations, Smoother};
use crate::evidence::Sites;
use crate::numeric::tree::inverse;
use crate::numeric::{geometry, linalg, parallel};
use crate::process::component::Role;
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::part::Shown;
use crate::process::term::Trend;
use crate::solve::added::Added;
use crate::solve::expansion::Expansion;
use crate::solve::interface::{Function, Posterior, WeightedSum};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use std::sync::{Arc, OnceLock};

/// Features are formed at this many points at a time, and for this many sums.
const POINTS: usize = 1024;
const SUMS: usize = 128;

/// At least this part of a site's noise is its own, since the rest was rounded.
const LEAST_OWN: f64 = 1e-5;

/// The mean and the variance at a point.
type Moments = (f64, f64);

/// How a sum is divided.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// The components that the patches solve, in rising order. The last varies along every column that any does.
    pub near: Vec<usize>,
    /// The sites that are the centres of the others.
    pub centres: Vec<usize>,
    /// The kernel of any error that the rows of a pass share. The sites' noise includes its variance, since patches take
    /// it as independent, but the broad components allow for its correlation.
    pub passes: Option<Kernel>,
}

#[derive(Clone, Debug)]
pub(crate) struct Summed {
    kernel: Kernel,
    pub split: Split,
    /// Their values lack the trend.
    pub observations: Arc<Observations>,
    /// The broad components, with the affine terms and then any that were added.
    pub broad: Expansion,
    /// The [`factor`](Added::factor) of the added terms.
    pub added: Option<Array2<f64>>,
    /// The near ones, given the values less the broad ones.
    near: LocalPosterior,
    /// The same two as a query shows them. It may leave out the near ones.
    shown: Expansion,
    shows_near: bool,
    /// Made when an interval is first asked for.
    factors: Arc<OnceLock<Option<Broad>>>,
}

impl Split {
    /// The near kernel and the broad one.
    pub fn kernels(near: &[usize], kernel: &Kernel) -> (Kernel, Kernel) {
        let space = kernel.components[near[near.len() - 1]].space.clone();
        (
            Kernel { space, ..kernel.keeping(|index| near.contains(&index)) },
            kernel.keeping(|index| !near.contains(&index)),
        )
    }

    /// See [`Broad::new`].
    fn regress(
        &self,
        kernel: &Kernel,
        observations: &Observations,
        broad: &Expansion,
        added: Option<&Array2<f64>>,
    ) -> Option<(Broad, Regression)> {
        let (Observations { x, values: y, mut noise, correlation }, mut local) =
            (observations.clone(), Self::kernels(&self.near, kernel).0);
        if let Some(passes) = &self.passes {
            local = local.plus(passes, Role::Passes);
            noise.mapv_inplace(|whole| (whole - passes.variance()).max(LEAST_OWN * whole));
        }
        Broad::new(&Sites { rows: y.len(), x, y, noise, correlation, within: 0.0 }, &local, broad, added)
    }
}

impl Summed {
    /// With the `coefficients` of the broad components at their centres.
    pub fn new(
        kernel: Kernel,
        split: Split,
        observations: Observations,
        (trend, added): (Trend, Option<Array2<f64>>),
        coefficients: Array1<f64>,
    ) -> Self {
        let ((near, others), centres) =
            (Split::kernels(&split.near, &kernel), observations.x.select(Axis(0), &split.centres));
        let broad = Expansion { kernel: others, centres, coefficients, trend };
        let left = Observations {
            values: &observations.values - broad.process(observations.x.view()),
            ..observations.clone()
        };
        // A group's level and its curve share a metric.
        let is_one_metric = near.components.len() == 1 || near.components[0].role.is_groups();
        let near = if is_one_metric {
            LocalPosterior::unordered(near, Trend::default(), left)
        } else {
            LocalPosterior::of_sum(near, left)
        };
        let observations = Arc::new(observations);
        Self {
            kernel,
            split,
            observations,
            shown: broad.clone(),
            broad,
            added,
            near,
            shows_near: true,
            factors: Arc::default(),
        }
    }

    /// The process given the observations, and `y'Py`. `None` if it cannot be factored.
    pub fn given(
        kernel: Kernel,
        split: Split,
        mut observations: Observations,
        (mut trend, added): (Trend, Option<Array2<f64>>),
    ) -> Option<(Self, f64)> {
        let (others, centres) =
            (Split::kernels(&split.near, &kernel).1, observations.x.select(Axis(0), &split.centres));
        let start =
            Expansion { kernel: others, coefficients: Array1::zeros(centres.nrows()), centres, trend: trend.clone() };
        let (factors, regression) = split.regress(&kernel, &observations, &start, added.as_ref())?;
        let change = Trend { coefficients: regression.slopes, ..trend.split_after_first().0 };
        observations.values -= &change.at(observations.x.view(), None);
        trend.coefficients.slice_mut(s![..change.terms.len()]).scaled_add(1.0, &change.coefficients);
        let summed = Self::new(kernel, split, observations, (trend, added), regression.coefficients);
        Some((Self { factors: Arc::new(Some(factors).into()), ..summed }, regression.squares))
    }

    /// The process with terms that were taken out of its values, which still hold the `rest` of them.
    pub fn with_added(&self, added: Added, rest: &Trend) -> Option<Self> {
        let mut observations = Observations::clone(&self.observations);
        observations.values -= &rest.at(observations.x.view(), None);
        let terms = (self.broad.trend.plus(&added.trend), Some(added.factor));
        Some(Self::given(self.kernel.clone(), self.split.clone(), observations, terms)?.0)
    }

    /// The same process with values and coefficients that were rounded.
    pub fn rounded(&self, values: Array1<f64>, coefficients: Array1<f64>) -> Self {
        let (observations, terms) = (
            Observations { values, ..Observations::clone(&self.observations) },
            (self.broad.trend.clone(), self.added.clone()),
        );
        Self {
            factors: self.factors.clone(),
            ..Self::new(self.kernel.clone(), self.split.clone(), observations, terms, coefficients)
        }
    }

    /// The posterior of some parts alone.
    pub fn only(self, shown: &Shown) -> Self {
        let shows_near = shown.ladder(self.kernel.components[self.split.near[0]].role);
        Self { shown: self.shown.only(shown), shows_near, ..self }
    }

    /// The same with a patch for each point, which is quicker for a few that lie far apart.
    pub fn pointwise(mut self) -> Self {
        self.near.neighbourhood = Neighbourhood::Nearest;
        self
    }

    fn try_factors(&self) -> Option<&Broad> {
        let build = || self.split.regress(&self.kernel, &self.observations, &self.broad, self.added.as_ref());
        self.factors.get_or_init(|| Some(build()?.0)).as_ref()
    }

    /// `None` if its factors cannot be rebuilt.
    pub fn posterior(&self) -> Option<&dyn Posterior> {
        self.try_factors().map(|_| self as &dyn Posterior)
    }

    fn factors(&self) -> &Broad {
        self.try_factors().expect("a posterior is handed out only with its factors")
    }

    /// The degrees of freedom that each broad component uses.
    pub fn broad_edfs(&self) -> Vec<f64> {
        self.factors().edfs(&self.broad)
    }

    /// The points that the near components tell apart, and the position of each point among those.
    fn near_points(&self, x: ArrayView2<f64>) -> (Array2<f64>, Vec<usize>) {
        let projected = self.near.kernel().space.projected(x);
        let (firsts, positions) = geometry::distinct(projected.view());
        (projected.select(Axis(0), &firsts), positions)
    }

    /// What `task` gives for the near components at each point, if they are shown.
    fn of_near(&self, x: ArrayView2<f64>, task: impl Fn(ArrayView2<f64>) -> Array1<f64>) -> Array1<f64> {
        if !self.shows_near {
            return Array1::zeros(x.nrows());
        }
        let (points, positions) = self.near_points(x);
        task(points.view()).select(Axis(0), &positions)
    }

    /// `Sf`, with a column for each point.
    fn smoothed(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Option<Array2<f64>> {
        Some(self.by_patches(x, derivative)?.0)
    }

    /// The same, with the near components' mean and variance at each point by the same patch.
    fn by_patches(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Option<(Array2<f64>, Vec<Moments>)> {
        let (points, positions) = self.shows_near.then(|| self.near_points(x))?;
        let mut out = linalg::zeros(self.broad.centres.nrows() + self.broad.trend.terms.len(), points.nrows());
        let smoothers = self.near.smoothers(points.view(), derivative);
        let together = POINTS * 5 / smoothers.iter().map(|smoother| smoother.sites.len()).max().unwrap_or(1);
        for smoothers in smoothers.chunks(together.max(1)) {
            let mut sites: Vec<usize> = smoothers.iter().flat_map(|smoother| &smoother.sites).copied().collect();
            sites.sort_unstable();
            sites.dedup();
            let at_sites = features(&self.broad, self.observations.x.select(Axis(0), &sites).view(), None);
            let products = parallel::map(smoothers, |smoother| {
                let own: Vec<usize> =
                    smoother.sites.iter().map(|site| sites.partition_point(|other| other < site)).collect();
                linalg::product(linalg::columns(at_sites.view(), &own).view(), smoother.weights.view())
            });
            for (smoother, product) in smoothers.iter().zip(products) {
                smoother
                    .points
                    .iter()
                    .zip(product.columns())
                    .for_each(|(&point, column)| out.column_mut(point).assign(&column));
            }
        }
        let mut moments = vec![(0.0, 0.0); points.nrows()];
        for Smoother { points, moments: (means, variances), .. } in smoothers {
            points.into_iter().zip(means.into_iter().zip(variances)).for_each(|(point, own)| moments[point] = own);
        }
        Some((linalg::columns(out.view(), &positions), positions.iter().map(|&position| moments[position]).collect()))
    }

    /// What `task` gives for runs of points that lie together, in the order of the points.
    fn in_runs<T: Copy + Send>(&self, x: ArrayView2<f64>, task: impl Fn(&[usize]) -> Vec<T> + Sync) -> Vec<T> {
        let order = geometry::patch_order(x, &self.near.kernel().space.rates);
        let all: Vec<T> = parallel::map(order.chunks(POINTS), task).concat();
        inverse(&order).into_iter().map(|position| all[position]).collect()
    }
}

/// The diagonal of the covariance that some [roots](Broad::roots) give.
fn variances(prior: Array1<f64>, (plus, minus): (Array2<f64>, Array2<f64>)) -> Array1<f64> {
    (prior - linalg::column_squares(&minus)).mapv(|unheld| unheld.max(0.0)) + linalg::column_squares(&plus)
}

impl Function for Summed {
    fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    fn centres(&self) -> ArrayView2<'_, f64> {
        self.observations.x.view()
    }

    fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.observations.values.view()
    }

    fn trend(&self) -> &Trend {
        &self.shown.trend
    }

    fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        self.shown.mean(x, derivative) + self.of_near(x, |x| self.near.mean(x, derivative))
    }

    fn process(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.shown.process(x) + self.of_near(x, |x| self.near.process(x))
    }

    fn components(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let (broad, near) = (self.shown.components(x), self.near.components(x) * f64::from(self.shows_near));
        let mut sources = [broad.columns().into_iter(), near.columns().into_iter()];
        let ladders = self.kernel.ladders().into_iter().enumerate();
        let owners = ladders
            .flat_map(|(index, ladder)| ladder.scales.map(move |_| usize::from(self.split.near.contains(&index))));
        let columns: Vec<_> = owners.chain([0]).filter_map(|owner| sources[owner].next()).collect();
        ndarray::stack(Axis(1), &columns).expect("columns of one length")
    }
}

impl Posterior for Summed {
    fn function(&self) -> &dyn Function {
        self
    }

    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>) {
        let all = self.in_runs(x, |points| {
            let x = x.select(Axis(0), points);
            let (smoothed, near) = self.by_patches(x.view(), derivative).unzip();
            let roots = self.factors().roots(features(&self.shown, x.view(), derivative), smoothed);
            let broad = variances(self.shown.kernel.variances(x.view(), derivative), roots);
            broad.into_iter().zip(near.unwrap_or_else(|| vec![(0.0, 0.0); points.len()])).collect()
        });
        let (from_broad, (mut means, mut variances)): (Vec<f64>, (Vec<f64>, Vec<f64>)) = all.into_iter().unzip();
        // Tiles overlap, and their answers are blended.
        if self.shows_near && !self.near.neighbourhood.is_nearest() {
            let (points, positions) = self.near_points(x);
            let (mean, variance) = self.near.moments(points.view(), derivative);
            (means, variances) = positions.iter().map(|&position| (mean[position], variance[position])).unzip();
        }
        (self.shown.mean(x, derivative) + Array1::from(means), Array1::from(from_broad) + Array1::from(variances))
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let (plus, minus) = self.factors().roots(features(&self.shown, x, derivative), self.smoothed(x, derivative));
        let mut out =
            linalg::gram(plus.view()) + (self.shown.kernel.between(x, x, derivative) - linalg::gram(minus.view()));
        if self.shows_near {
            let (points, positions) = self.near_points(x);
            out += &linalg::columns(
                linalg::columns(self.near.covariance(points.view(), derivative).view(), &positions).t(),
                &positions,
            );
        }
        out
    }

    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        self.some_variances_of_sums(&[WeightedSum { x: x.to_owned(), weights: weights.clone() }], derivative)[0]
    }

    fn variances_of_sums(&self, sums: &[WeightedSum], derivative: Option<Derivative>) -> Vec<f64> {
        sums.chunks(SUMS).flat_map(|sums| self.some_variances_of_sums(sums, derivative)).collect()
    }

    fn variances_of_changes(
        &self,
        x: ArrayView2<f64>,
        from: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> Array1<f64> {
        let space = &self.near.kernel().space;
        let near_changes = self.shows_near && space.projected(x) != space.projected(from);
        self.in_runs(x, |points| {
            let [x, from] = [x.view(), from.view()].map(|all| all.select(Axis(0), points));
            let own = features(&self.shown, x.view(), derivative) - features(&self.shown, from.view(), derivative);
            let smoothed = near_changes
                .then(|| Some(self.smoothed(x.view(), derivative)? - self.smoothed(from.view(), derivative)?));
            let prior = self.shown.kernel.variances_of_changes(x.view(), from.view(), derivative);
            let near = near_changes.then(|| self.near.variances_of_changes(x.view(), from.view(), derivative));
            near.into_iter()
                .fold(variances(prior, self.factors().roots(own, smoothed.flatten())), |sum, near| sum + near)
                .to_vec()
        })
        .into()
    }
}
