//! Which sites each factor of the likelihood predicts, and from which.
//!
//! The sites run from coarse to fine, in levels that each double their number. A level is cut into
//! compact blocks, and a block is conditioned on the nearest sites of the blocks before it.
//! In a sum, each component has its own idea of what is near, and all of them put sites forward.
//!
//! Guinness (2018, Technometrics 60, 415) shows why such an order, and grouping, sharpen the approximation.

use super::metrics::component_places;
use crate::evidence::Sites;
use crate::numeric::parallel;
use crate::numeric::tree::Tree;
use crate::process::kernel::Kernel;
use ndarray::{Array2, ArrayView2};
use std::ops::Range;

/// How many neighbours each site of a block puts forward. They overlap, so this is several times its share.
const CANDIDATES: usize = 12;
/// The metrics of a sum share those, but each has at least this many.
const LEAST_CANDIDATES: usize = 3;

/// A block is also given a few sites from each of this many sparser prefixes. Without them it could
/// not see the coarse scales, and a huge weight on one would pass for a local polynomial.
const PREFIXES: i32 = 5;
/// One given site in this many comes from each prefix.
const FAR_SHARE: usize = 16;

/// The size of the blocks, and how many are used. Any subset of them is a valid likelihood, so with
/// many sites an even selection stands for all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocking {
    /// The sites that a block predicts.
    pub targets: usize,
    /// The most sites on which it is conditioned.
    pub given: usize,
    /// Each level gives at least this many targets, if it has them, so that every scale is measured.
    pub each_level: usize,
    /// About this many are spread evenly over all the levels, since the finest ones measure the noise.
    pub spread: usize,
}

/// One factor of the likelihood.
pub(super) struct Block {
    /// The sites that are given, then the targets.
    pub members: Vec<usize>,
    pub targets: usize,
    /// How many blocks of its level this one stands for.
    pub multiplicity: f64,
}

impl Blocking {
    /// Every site as a target. The blocks are small, since there are so many.
    pub const EVERY: Self = Self { targets: 16, given: 32, each_level: usize::MAX, spread: 0 };
    /// A sum's components share the sites that are given, so there are more.
    pub const EVERY_OF_SUM: Self = Self { targets: 24, given: 96, ..Self::EVERY };

    /// The first level is one block with nothing given.
    fn levels(&self, sites: usize) -> Vec<Range<usize>> {
        let mut levels = Vec::new();
        levels.push(0..sites.min(self.targets + self.given));
        while let Some(end) = levels.last().map(|level| level.end).filter(|&end| end < sites) {
            levels.push(end..sites.min(2 * end));
        }
        levels
    }

    /// The runs of a level that are used, and how many each stands for.
    fn chosen_runs(&self, level: &Range<usize>, sites: usize) -> Vec<(Range<usize>, f64)> {
        if level.start == 0 {
            return vec![(level.clone(), 1.0)];
        }
        let runs = level.len().div_ceil(self.targets);
        let wanted = self.each_level.max(self.spread * level.len() / sites).div_ceil(self.targets).min(runs);
        let run = |k: usize| {
            let start = level.start + (2 * k + 1) * runs / (2 * wanted) * self.targets;
            (start..level.end.min(start + self.targets), runs as f64 / wanted as f64)
        };
        (0..wanted).map(run).collect()
    }

    /// The earlier sites on which a run is conditioned. Each metric is a tree with its places.
    fn given_sites(&self, metrics: &[(Tree, Array2<f64>)], run: &Range<usize>) -> Vec<usize> {
        let (tree, places) = &metrics[0];
        let place = |site: usize| places.row(site);
        let far = self.given / FAR_SHARE;
        let near = self.given - far * PREFIXES as usize;
        let of_site = |site: usize| {
            let nearest = move |(tree, places): &(Tree, Array2<f64>)| {
                tree.nearest(places.row(site), CANDIDATES.div_ceil(metrics.len()).max(LEAST_CANDIDATES), run.start)
            };
            metrics.iter().rev().map(nearest)
        };
        let candidates: Vec<_> = run.clone().flat_map(of_site).collect();
        // Every target's nearest comes before any target's second nearest.
        let mut given = Vec::with_capacity(self.given);
        for found in (0..CANDIDATES).flat_map(|rank| candidates.iter().filter_map(move |list| list.get(rank))) {
            if given.len() < near && !given.contains(&found.label) {
                given.push(found.label);
            }
        }
        // The prefixes shrink evenly in their logarithms, down to twice the sites that one gives.
        let (middle, thinning) = (place(run.start.midpoint(run.end)), (2 * far) as f64 / run.start.max(2 * far) as f64);
        for step in 1..=PREFIXES {
            let prefix = run.start as f64 * thinning.powf(f64::from(step) / f64::from(PREFIXES));
            let found = tree.nearest_except(middle, far, prefix.round() as usize, |site| given.contains(&site));
            given.extend(found.iter().map(|site| site.label));
        }
        given
    }

    /// The blocks of sites in any order.
    pub(super) fn blocks_of(&self, sites: &Sites, kernel: &Kernel) -> Vec<Block> {
        let mut tree = Tree::new(kernel.space.places(sites.x.view(), sites.x.row(0)).view());
        let order = tree.thinning().order;
        tree.relabel(&order);
        let mut blocks = self.blocks(tree, kernel, sites.select(&order).x.view());
        blocks.iter_mut().flat_map(|block| &mut block.members).for_each(|member| *member = order[*member]);
        blocks
    }

    /// The blocks of the sites in a tree whose labels run from coarse to fine. `x` are their points, by label.
    pub(super) fn blocks(&self, tree: Tree, kernel: &Kernel, x: ArrayView2<f64>) -> Vec<Block> {
        let sites = tree.labels().len();
        let levels = self.levels(sites);
        // Within a level the sites keep the tree's order, in which a run is compact.
        let mut order = tree.labels().to_vec();
        order.sort_by_cached_key(|&site| levels.partition_point(|level| level.end <= site));
        let relabelled = |mut tree: Tree| {
            tree.relabel(&order);
            let places = tree.places();
            (tree, places)
        };
        let others =
            parallel::map(component_places(kernel, x, x.row(0)), |places| relabelled(Tree::new(places.view())));
        let metrics: Vec<_> = [relabelled(tree)].into_iter().chain(others).collect();

        let block = |(run, multiplicity): (Range<usize>, f64)| {
            let labels = self.given_sites(&metrics, &run).into_iter().chain(run.clone());
            Block { members: labels.map(|label| order[label]).collect(), targets: run.len(), multiplicity }
        };
        let runs: Vec<_> = levels.iter().flat_map(|level| self.chosen_runs(level, sites)).collect();
        parallel::map(runs, block)
    }
}
