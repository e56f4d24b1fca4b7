//! A process with too many sites for one matrix. Each query is put to the dense process on a patch of
//! sites around each point, and the answers of overlapping patches are blended.

mod joint;
mod neighbourhood;
mod observations;

pub(crate) use neighbourhood::Neighbourhood;
pub(crate) use observations::Observations;

use super::metrics::component_places;
use super::patch::{Blend, Members, Stake, served};
use super::tiles::Size;
use super::{nearest, tiles};
use crate::numeric::parallel;
use crate::numeric::tree::Tree;
use crate::process::derivative::Derivative;
use crate::process::field::Field;
use crate::process::kernel::Kernel;
use crate::process::part::Shown;
use crate::process::term::{Terms, Trend};
use crate::solve::added::Added;
use crate::solve::dense::DensePosterior;
use crate::solve::expansion::Expansion;
use crate::solve::interface::{Function, Posterior};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

use std::sync::{Arc, OnceLock};

/// How a process without terms follows from one patch's sites.
pub(super) struct Smoother {
    pub sites: Vec<usize>,
    pub points: Vec<usize>,
    /// A row for each site, and a column for each point.
    pub weights: Array2<f64>,
    /// The mean and the variance at each point, by this patch alone.
    pub moments: (Array1<f64>, Array1<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct LocalPosterior {
    kernel: Kernel,
    /// The terms that are shown: the affine ones, and then any that were added.
    trend: Trend,
    /// The affine terms, with which each patch corrects the trend.
    affine: Terms,
    /// Their coefficients are in the trend, so here they are zero.
    added: Option<Added>,
    /// Absent if all of it is.
    shown: Option<Shown>,
    pub observations: Arc<Observations>,
    pub neighbourhood: Neighbourhood,
    /// See [`Seen::Gains`](crate::solve::Seen::Gains). Absent if they are all 1.
    pub gains: Option<Array1<f64>>,
    /// See [`DensePosterior::lost`].
    pub lost: f64,
    /// Its labels run from coarse to fine.
    tree: Arc<Tree>,
    /// The site of each label, unless the sites are in that order themselves.
    sites: Option<Arc<[usize]>>,
    /// If the kernel's components have metrics of their own, a tree for each with the same labels.
    metrics: Arc<[Tree]>,
    /// With roughness, its field at each site that a patch has held.
    roughness: Arc<[OnceLock<f64>]>,
}

impl LocalPosterior {
    /// The greatest variance of the kernel at which nothing overflows.
    pub const MOST_VARIANCE: f64 = 1e100;

    /// For sites that run from coarse to fine.
    pub fn new(kernel: Kernel, trend: Trend, observations: Observations, neighbourhood: Neighbourhood) -> Self {
        let tree = Tree::new(kernel.space.places(observations.x.view(), observations.x.row(0)).view());
        let roughness = vec![OnceLock::new(); kernel.roughness.as_ref().map_or(0, |_| observations.x.nrows())].into();
        let (affine, observations, tree) = (trend.terms.clone(), Arc::new(observations), Arc::new(tree));
        Self {
            kernel,
            trend,
            affine,
            added: None,
            shown: None,
            observations,
            neighbourhood,
            gains: None,
            lost: 0.0,
            tree,
            sites: None,
            metrics: Arc::default(),
            roughness,
        }
    }

    /// For sites in any order.
    pub fn unordered(kernel: Kernel, trend: Trend, observations: Observations) -> Self {
        let neighbourhood = Neighbourhood::suited_to(&kernel.space);
        let mut local = Self::new(kernel, trend, observations, neighbourhood);
        let order = local.tree.thinning().order;
        Arc::get_mut(&mut local.tree).expect("a tree that is not yet shared").relabel(&order);
        Self { sites: Some(order.into()), ..local }
    }

    /// For a sum whose components have no metric in common. Each point's patch takes the nearest sites in all of them.
    pub(super) fn of_sum(kernel: Kernel, observations: Observations) -> Self {
        let local = Self::unordered(kernel, Trend::default(), observations);
        let x = local.observations.x.select(Axis(0), local.sites.as_deref().unwrap_or_default());
        let trees = component_places(&local.kernel, x.view(), local.observations.x.row(0))
            .into_iter()
            .map(|places| Tree::new(places.view()));
        Self { metrics: trees.collect(), neighbourhood: Neighbourhood::Nearest, ..local }
    }

    pub fn within(self, neighbourhood: Neighbourhood) -> Self {
        Self { neighbourhood, ..self }
    }

    pub fn is_unordered(&self) -> bool {
        self.sites.is_some()
    }

    /// The same process given other values.
    pub fn with_values(mut self, values: Array1<f64>) -> Self {
        Arc::make_mut(&mut self.observations).values = values;
        self
    }

    /// The process with terms that were taken out of its values.
    pub fn with_added(self, mut added: Added) -> Self {
        let trend = self.trend.plus(&added.trend);
        added.trend.coefficients.fill(0.0);
        Self { trend, added: Some(added), ..self }
    }

    /// The [`factor`](Added::factor) of the added terms, if there are any.
    pub fn added_factor(&self) -> Option<&Array2<f64>> {
        self.added.as_ref().map(|added| &added.factor)
    }

    /// The posterior of some parts alone.
    pub fn only(self, shown: &Shown) -> Self {
        Self { trend: self.trend.only(shown), shown: Some(shown.clone()), ..self }
    }

    fn places(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.kernel.space.places(x, self.observations.x.row(0))
    }

    /// The field of roughness at some sites. Many patches hold each, so it is worked out only once.
    fn roughness_at(&self, field: &Field, members: &Members) -> Array1<f64> {
        let sites = members.iter().map(|member| member.0);
        let fresh: Vec<usize> = sites.clone().filter(|&site| self.roughness[site].get().is_none()).collect();
        for (&site, value) in fresh.iter().zip(field.at(self.observations.x.select(Axis(0), &fresh).view())) {
            self.roughness[site].get_or_init(|| value);
        }
        sites.map(|site| *self.roughness[site].wait()).collect()
    }

    /// The ordinary process on some of the sites, without the added terms. That is all that a mean needs.
    fn plain_patch(&self, members: &Members) -> DensePosterior {
        let (observations, variance) = (&self.observations, self.kernel.variance());
        // A site fades by gaining noise: first as much as the kernel's variance, and then without bound.
        let faded = |&(site, presence): &(usize, f64)| {
            let noise = observations.noise[site];
            if presence < 1.0 { noise * (1.0 + variance / noise).powf(1.0 - presence) / presence } else { noise }
        };
        let noise: Array1<f64> = members.iter().map(faded).collect();
        let values: Array1<f64> = members.iter().map(|member| observations.values[member.0]).collect();
        let x =
            Array2::from_shape_fn((members.len(), observations.x.ncols()), |(i, a)| observations.x[[members[i].0, a]]);

        let kernel = self.kernel.remembering(x.view(), |field| self.roughness_at(field, members));

        // In many dimensions a patch has too few members to spend on slopes, so it corrects the level alone.
        let level = &Terms::level(x.ncols());
        let has_few_axes = Neighbourhood::suited_to(&self.kernel.space) == Neighbourhood::Tiles;
        let terms = if has_few_axes || self.affine.0.is_empty() { &self.affine } else { level };
        // If rounding defeats the factorisation, add to the diagonal; if the members lie in a plane, drop the slopes.
        let attempt = |(jitter, terms): (f64, &Terms)| {
            let mut covariance = kernel.covariance(x.view());
            observations.correlation.add_to(&mut covariance, x.view(), &noise);
            covariance.diag_mut().mapv_inplace(|d| d + jitter * variance);
            DensePosterior::given(kernel.clone(), terms, x.clone(), covariance, values.view())
                .filter(|patch| patch.whitener.determines_terms())
        };
        let attempts = [(0.0, terms), (1e-8, terms), (1e-8, level), (1.0, level)];
        attempts.into_iter().find_map(attempt).expect("a matrix with a dominant diagonal")
    }

    /// The same with the doubt in the added terms, and for the parts that are shown.
    fn patch(&self, members: &Members) -> DensePosterior {
        let mut patch = self.plain_patch(members);
        if let Some(added) = &self.added {
            let mut seen = added.trend.terms.features(patch.expansion.centres.view(), None);
            self.gains.iter().for_each(|gains| seen *= gains);
            patch = patch.with_added(added, seen);
        }
        patch.lost = self.lost;
        self.shown.iter().fold(patch, DensePosterior::only)
    }

    /// What `task` gives for each patch that serves any of the points, beside the points that it serves.
    fn over_patches<T: Send>(
        &self,
        x: ArrayView2<f64>,
        task: impl Fn(&DensePosterior, &[Stake]) -> T + Sync,
    ) -> Vec<(Vec<Stake>, T)> {
        self.over_members(x, |members, stakes| task(&self.patch(members), stakes))
    }

    /// The same for a task that takes the sites of each patch.
    fn over_members<T: Send>(
        &self,
        x: ArrayView2<f64>,
        task: impl Fn(&Members, &[Stake]) -> T + Sync,
    ) -> Vec<(Vec<Stake>, T)> {
        let site = |label: usize| self.sites.as_ref().map_or(label, |sites| sites[label]);
        let serve = |members: Members, stakes: Vec<Stake>| {
            let answer = task(&members.into_iter().map(|(label, presence)| (site(label), presence)).collect(), &stakes);
            (stakes, answer)
        };
        let places = self.places(x);
        match self.neighbourhood {
            Neighbourhood::Tiles | Neighbourhood::ShortTiles => {
                let size = if self.neighbourhood == Neighbourhood::Tiles { Size::USUAL } else { Size::SHORT };
                let tiles = tiles::covering(&self.tree, size, places);
                parallel::map(tiles, |tile| serve(tile.members(&self.tree), tile.stakes))
            }
            Neighbourhood::Nearest => {
                let (trees, places) = match &self.metrics[..] {
                    [] => (std::slice::from_ref(self.tree.as_ref()), vec![places]),
                    trees => (trees, component_places(&self.kernel, x, self.observations.x.row(0))),
                };
                let members =
                    |point: usize| nearest::members(trees.iter().zip(places.iter().map(|places| places.row(point))));
                let alone =
                    |point: usize| serve(members(point), vec![Stake { point, weight: 1.0, variance_weight: 1.0 }]);
                parallel::map(0..x.nrows(), alone)
            }
        }
    }

    /// The weighted mean over patches of `task`, which gives `width` values for each point.
    fn blend(
        &self,
        x: ArrayView2<f64>,
        width: usize,
        task: impl Fn(&Expansion, ArrayView2<f64>) -> Array2<f64> + Sync,
    ) -> Array2<f64> {
        let mean = |members: &Members| self.shown.iter().fold(self.plain_patch(members).expansion, Expansion::only);
        let answers = self.over_members(x, |members, stakes| task(&mean(members), served(x, stakes).view()));
        let mut blend = Blend::new(x.nrows(), width);
        for (stakes, values) in answers {
            stakes.iter().zip(values.rows()).for_each(|(stake, values)| blend.add(stake.point, stake.weight, values));
        }
        blend.finish()
    }

    /// The weights of the sites in the mean at each point, by the patch that counts most there.
    pub(super) fn smoothers(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Vec<Smoother> {
        let patches = self.over_members(x, |members, _| members.clone());
        let mut heaviest = vec![(0.0, 0); x.nrows()];
        for (patch, stake) in
            patches.iter().enumerate().flat_map(|(patch, own)| own.0.iter().map(move |stake| (patch, stake)))
        {
            if stake.weight > heaviest[stake.point].0 {
                heaviest[stake.point] = (stake.weight, patch);
            }
        }
        let smoother = |(index, (stakes, members)): (usize, (Vec<Stake>, Members))| {
            let points: Vec<usize> =
                stakes.iter().map(|stake| stake.point).filter(|&point| heaviest[point].1 == index).collect();
            let patch = (!points.is_empty()).then(|| self.patch(&members))?;
            let (weights, moments) = patch.weights_and_moments(x.select(Axis(0), &points).view(), derivative);
            Some(Smoother { sites: members.into_iter().map(|member| member.0).collect(), points, weights, moments })
        };
        parallel::map(patches.into_iter().enumerate(), smoother).into_iter().flatten().collect()
    }

    /// The variances of [`moments`](Posterior::moments) alone, which need fewer patches.
    pub(super) fn variances(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        let of_patch = |members: &Members, stakes: &[Stake]| {
            let inner: Vec<Stake> = stakes.iter().copied().filter(|stake| stake.variance_weight > 0.0).collect();
            let variances =
                (!inner.is_empty()).then(|| self.patch(members).moments(served(x, &inner).view(), derivative).1);
            inner.into_iter().zip(variances.unwrap_or_default()).collect::<Vec<_>>()
        };
        let mut blend = Blend::new(x.nrows(), 1);
        for (stake, variance) in self.over_members(x, of_patch).into_iter().flat_map(|answer| answer.1) {
            blend.add(stake.point, stake.variance_weight, aview1(&[variance]));
        }
        blend.finish().remove_axis(Axis(1))
    }

    /// What the patches add to the trend.
    fn correction(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        self.blend(x, 1, |patch, x| patch.mean(x, derivative).insert_axis(Axis(1))).remove_axis(Axis(1))
    }
}

impl Function for LocalPosterior {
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
        &self.trend
    }

    fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        self.correction(x, derivative) + self.trend.at(x, derivative)
    }

    fn process(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.correction(x, None)
    }

    fn components(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let scales = self.kernel.weights.len();
        let mut out = self.blend(x, scales + 1, |patch, x| patch.components(x));
        out.column_mut(scales).scaled_add(1.0, &self.trend.at(x, None));
        out
    }
}

impl Posterior for LocalPosterior {
    fn function(&self) -> &dyn Function {
        self
    }

    fn moments(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> (Array1<f64>, Array1<f64>) {
        let (mut means, mut variances) = (Blend::new(x.nrows(), 1), Blend::new(x.nrows(), 1));
        for (stakes, moments) in self.over_patches(x, |patch, stakes| patch_moments(patch, x, stakes, derivative)) {
            for (stake, (mean, variance)) in stakes.iter().zip(moments) {
                means.add(stake.point, stake.weight, aview1(&[mean]));
                variances.add(stake.point, stake.variance_weight, aview1(&[variance]));
            }
        }
        let [means, variances] = [means, variances].map(|blend| blend.finish().remove_axis(Axis(1)));
        (means + self.trend.at(x, derivative), variances)
    }

    fn covariance(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        self.joint_covariance(x, derivative)
    }

    fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        self.joint_variance(x, weights, derivative)
    }
}

/// The mean at each stake, and the variance where it has any weight.
fn patch_moments(
    patch: &DensePosterior,
    x: ArrayView2<f64>,
    stakes: &[Stake],
    derivative: Option<Derivative>,
) -> Vec<(f64, f64)> {
    let is_inner = |stake: &Stake| stake.variance_weight > 0.0;
    let (inner, outer): (Vec<Stake>, Vec<Stake>) = stakes.iter().copied().partition(is_inner);
    let (means, variances) = patch.moments(served(x, &inner).view(), derivative);
    let mut inner = means.into_iter().zip(variances);
    let mut outer = patch.expansion.mean(served(x, &outer).view(), derivative).into_iter().map(|mean| (mean, 0.0));
    stakes.iter().filter_map(|stake| if is_inner(stake) { inner.next() } else { outer.next() }).collect()
}
