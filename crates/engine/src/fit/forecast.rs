//! What each solver would make of all the rows, foreseen from the pilot's kernel.
//!
//! Degrees of freedom and posterior variances depend on where the rows lie and on their precision, but
//! not on y. So a few sites can stand in for all, each as precise as the rows around it.

use super::job::Job;
use super::pilot::Pilot;
use crate::evidence::Sites;
use crate::numeric::stats::scramble;
use crate::process::kernel::Kernel;
use crate::process::shape::Shape;
use crate::process::term::Terms;
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::{Blocking, LocalPosterior, Neighbourhood, Neighbours, Observations};
use crate::solve::{Posterior, Solver};
use hiernet_data::bounds::range;
use hiernet_data::error::{Error, Result};
use ndarray::{Array2, Axis};

/// About twice the degrees of freedom that the dense solver can hold by default. Counts near it fall short.
const COUNTED_SITES: usize = 4096;
/// Small blocks see too little of a smooth signal, and overcount its degrees of freedom.
const WIDE: Blocking = Blocking { targets: 128, given: 256, each_level: COUNTED_SITES, spread: 0 };
/// The pilot measures a variance to about this fraction of the noise's. Weights that sum to less are
/// the prior's guess, and with enough rows any such guess would call for every centre there is.
const MEASURABLE: f64 = 0.02;
/// The sites that are held out to compare the solvers.
const PROBES: usize = 256;

fn breakdown() -> Error {
    Error::breakdown("the choice of solver")
}

pub(super) struct Forecast<'a> {
    job: &'a Job<'a>,
    pilot: &'a Pilot,
    /// The scales that the pilot can measure.
    pub shape: Shape,
    kernel: Kernel,
    /// The squared error below which a fit counts as exact, in units of the noise variance.
    negligible: f64,
}

/// Each solver's typical posterior variance, in units of the noise variance.
pub(super) struct Errors {
    pub dense: f64,
    pub neighbours: f64,
}

impl<'a> Forecast<'a> {
    pub fn new(job: &'a Job, pilot: &'a Pilot) -> Result<Self> {
        let shape = measured(&pilot.estimate.shape);
        let kernel = job.axes.kernel(&shape);
        let variance = pilot.solver.solve(kernel.clone()).ok_or_else(breakdown)?.likelihood.variance;
        let (low, high) = range(pilot.solver.detrended());
        let negligible = (job.extent().negligible_error(high - low).powi(2) / variance).min(Sites::NOISE_RANGE.1);
        Ok(Self { job, pilot, shape, kernel, negligible })
    }

    /// Whether the data have no noise to speak of.
    pub fn is_exact(&self) -> bool {
        self.negligible >= 1.0
    }

    /// No site counts as more precise than the fit need be.
    fn pooled_sites(&self, count: usize) -> Sites {
        let mut pooled = self.pilot.solver.pooled_sites(count);
        let sampled = self.pilot.solver.sites().rows as f64 / self.job.extent().count as f64;
        pooled.noise.mapv_inplace(|noise| (noise * sampled).max(self.negligible));
        pooled
    }

    /// The degrees of freedom.
    pub fn edf(&self) -> Result<f64> {
        let problem = self.pilot.solver.problem().clone();
        let solver = Neighbours::new(problem, &self.pooled_sites(COUNTED_SITES), &self.kernel.space, WIDE);
        let solution = solver.solve(self.kernel.clone()).ok_or_else(breakdown)?;
        Ok(solver.sensitivity(&solution, &[]).traces.sum())
    }

    /// The errors at sites that are held out, for the dense solver on this many centres.
    pub fn errors(&self, centres: usize) -> Result<Errors> {
        let (sites, baseline) = (self.pilot.solver.sites(), &self.pilot.solver.problem().baseline);
        let wanted = PROBES.min(sites.len() / 4) as u64;
        let is_probe = |&site: &usize| site > 0 && scramble(site as u64) % (sites.len() as u64) < wanted;
        let (probes, others): (Vec<usize>, Vec<usize>) = (0..sites.len()).partition(is_probe);
        let at = sites.x.select(Axis(0), &probes);

        let Sites { x, y, noise, correlation, .. } = sites.select(&others);
        let rest = Observations { x, values: y, noise, correlation };
        let local = LocalPosterior::new(self.kernel.clone(), baseline.clone(), rest, Neighbourhood::Nearest);

        let pooled = self.pooled_sites(centres);
        let pooled = pooled.select(&(0..pooled.len()).filter(|site| !is_probe(site)).collect::<Vec<_>>());
        let mut covariance = self.kernel.covariance(pooled.x.view());
        pooled.correlation.add_to(&mut covariance, pooled.x.view(), &pooled.noise);
        // So few sites need not span the terms, which add little to the error anyway.
        let level = Terms::level(pooled.x.ncols());
        let dense = DensePosterior::given(self.kernel.clone(), &level, pooled.x, covariance, pooled.y.view());
        Ok(Errors { dense: error(&dense.ok_or_else(breakdown)?, &at), neighbours: error(&local, &at) })
    }
}

fn measured(shape: &Shape) -> Shape {
    let (mut finest, mut dropped) = (shape.finest(), 0.0);
    while finest > 0 && dropped + shape.log_weights[finest].exp() < MEASURABLE {
        dropped += shape.log_weights[finest].exp();
        finest -= 1;
    }
    shape.resolved_to(finest)
}

/// The variance, averaged through `ln(1 + variance)` so that a few isolated points cannot dominate.
fn error(posterior: &dyn Posterior, at: &Array2<f64>) -> f64 {
    posterior.moments(at.view(), None).1.mapv(f64::ln_1p).mean().unwrap_or_default().exp_m1()
}
