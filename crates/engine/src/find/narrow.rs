//! A long series that is smooth but for a few narrow features. A sample would all but miss those, and even centres would
//! need thousands to resolve them. So the rows are pooled wherever they agree, and the pools show where it is rough.

use super::structure::Structure;
use super::survey::threshold;
use crate::estimate::fields::{Fields, Pools, Task};
use crate::evidence::{Passes, Sites};
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::fit::settings::Find;
use crate::fit::{access, adaptive};
use crate::model::Fit;
use crate::numeric::stats::quantile;
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::solve::neighbours::Grouping;
use hiernet_data::error::Result;
use ndarray::{Array1, Axis};
use std::ops::Range;

/// At least this many pools are left.
const LEAST_POOLS: usize = 768;
/// A feature has at least this many across it. Away from it, each pool is this many times that share longer than the last.
const POOLS_ACROSS: usize = 64;
const GRADING: usize = 3;
/// A far row is no outlier if its neighbour strays this much as far.
const LEANING: f64 = 0.25;

/// The stretches that hold the features.
pub(super) struct Narrow(Vec<(f64, f64)>);

impl Narrow {
    /// `None` unless the cells of a stream show such a series.
    pub fn new(job: &Job) -> Option<Self> {
        let is_possible = job.settings.finds(Find::Roughness)
            && job.settings.wrapping.is_flat()
            && job.extent().count <= adaptive::MOST_LOADED;
        is_possible.then(|| Self(job.evidence.narrow_features())).filter(|narrow| !narrow.0.is_empty())
    }

    pub fn holds(&self, x: f64) -> bool {
        self.0.iter().any(|(low, high)| (low..=high).contains(&&x))
    }

    /// The rows of each feature: the runs of pools that stray from the smooth fit by these `errors`, where it has those `doubts`. `None` if one lies outside
    /// the stretches, or strays alone as an outlier does.
    fn features(
        &self,
        Pools { sites, runs, .. }: &Pools,
        errors: &Array1<f64>,
        doubts: &Array1<f64>,
    ) -> Option<Vec<Range<usize>>> {
        let is_far = |pool: usize| {
            errors[pool].powi(2) > threshold(runs[runs.len() - 1].end) * (sites.noise[pool] + doubts[pool])
        };
        let leans = |pool: usize, other: usize| errors.get(other).is_some_and(|other| other / errors[pool] > LEANING);
        let is_alone =
            |pool: usize| runs[pool].len() == 1 && !leans(pool, pool + 1) && !leans(pool, pool.wrapping_sub(1));
        let far: Vec<usize> = (0..runs.len()).filter(|&pool| is_far(pool)).collect();
        let are_features = !far.is_empty() && far.iter().all(|&pool| self.holds(sites.x[[pool, 0]]) && !is_alone(pool));
        let rows = |pools: &[usize]| runs[pools[0]].start..runs[pools[pools.len() - 1]].end;
        are_features.then(|| far.chunk_by(|a, b| b - a <= 2).map(rows).collect())
    }

    /// The fit with roughness, and that structure, given a `smooth` fit to a few other rows with its kernel and its noise variance.
    /// `None` if it is no such case.
    pub fn fit(
        &self,
        job: &Job,
        passes: &Passes,
        (smooth, kernel, variance): (&Preliminary, &Kernel, f64),
    ) -> Result<Option<(Fit, Structure)>> {
        let all = access::sample(passes, passes.extent.count)?;
        let mut rows = Sites::unmerged(&all.select(&all.sorted_order()), Correlation::Independent);
        drop(all);
        let (observed, baseline) = (rows.y.clone(), job.problem(job.extent()).baseline);
        rows.y = (rows.y - baseline.at(rows.x.view(), None)) / variance.sqrt();
        let size = rows.len() / LEAST_POOLS;
        let (coarse, shape) = (Pools::new(&rows, &|run| run.len() <= size), &smooth.estimate().shape);
        let (means, doubts) = smooth.moments(kernel, coarse.sites.x.view());
        let errors = &coarse.sites.y - (means - baseline.at(coarse.sites.x.view(), None)) / variance.sqrt();
        let Some(features) = self.features(&coarse, &errors, &doubts) else { return Ok(None) };
        // Pools are small within a feature, and grow with their distance from it.
        let is_small = |run: &Range<usize>, feature: &Range<usize>| {
            let distance = run.start.saturating_sub(feature.end).max(feature.start.saturating_sub(run.end));
            run.len() * POOLS_ACROSS <= feature.len() + GRADING * distance
        };
        let may_pool = |run: &Range<usize>| run.len() <= size && features.iter().all(|feature| is_small(run, feature));
        let Pools { sites: pools, runs, within } = Pools::new(&rows, &may_pool);
        let middles: Vec<usize> = runs.iter().map(|run| run.start.midpoint(run.end)).collect();

        let step = |row: usize| (job.axes.space.rates[0] * (rows.x[[row, 0]] - rows.x[[row - 1, 0]])).powi(2);
        let mut steps: Vec<f64> =
            features.iter().flat_map(|feature| feature.start.max(1)..feature.end).map(step).collect();
        steps.retain(|&step| step > 0.0);
        if steps.is_empty() {
            return Ok(None);
        }
        let squared_spacing = quantile(&mut steps, 0.5);
        let task = Task {
            rows: pools.clone(),
            axes: &job.axes,
            shape,
            earlier: &Fields::default(),
            finest: job.finest_among_all(squared_spacing),
            squared_spacing,
            edf: f64::INFINITY,
            is_known: true,
            floor: 0.0,
            seeks_roughness: true,
            seeks_noise: false,
            features: features.iter().map(|feature| squared_spacing * (feature.len() as f64).powi(2)).reduce(f64::max),
        };
        let structure = Structure { fields: task.fields(&Grouping::default()), ..Structure::default() };
        let Some(rough) = &structure.fields.rough else { return Ok(None) };

        let candidates = Sites { y: observed.select(Axis(0), &middles), ..rows.select(&middles) };
        let pools = Sites { y: pools.y * variance.sqrt(), within: within * variance, ..pools };
        let fit = adaptive::fit_pools(job, rough, (&candidates, squared_spacing), &pools)?;
        Ok(fit.map(|fit| (fit, structure)))
    }
}
