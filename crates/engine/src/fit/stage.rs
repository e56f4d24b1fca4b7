//! One search with the dense solver, on a given number of centres.

use super::access::{self, Plan};
use super::job::{Job, scale_of};
use crate::estimate::newton::Standing;
use crate::estimate::search::{Estimate, search};
use crate::evidence::{Extent, Passes};
use crate::numeric::linalg;
use crate::numeric::round::to_step;
use crate::numeric::stats::quantile;
use crate::process::shape::Shape;
use crate::solve::Solver;
use crate::solve::dense::{Compressed, Dense, DenseSolution, Interpolant, Table};
use hiernet_data::error::{Error, Result};
use ndarray::Axis;

/// Centres tell a scale from noise if its squared length is at least their squared spacing over this.
const RESOLUTION: f64 = 3.1;
/// How far each further log weight falls in the guide to interpolation, which should be smooth,
const GUIDE_FALL: f64 = 2.0;
/// and in the start of a search, which should be flexible.
const START_FALL: f64 = 1.0;
/// With no estimate to go by, the guide's log weights fall by this much in all, or this much a scale if that is less.
const BLIND_FALL: (f64, f64) = (20.0, 1.5);
/// The logarithms of a kernel that may reach the model are rounded to this step, far below their own error. Their last
/// digits depend on how the rows were shared among threads and ranks, and a nearly singular kernel would magnify those.
const GRID: f64 = 1.0 / 65_536.0;

fn on_grid(mut shape: Shape) -> Shape {
    shape.log_weights.iter_mut().chain(&mut shape.log_stretch).for_each(|log| *log = to_step(*log, GRID));
    shape
}

/// What a stage knows of the kernel beforehand.
#[derive(Clone)]
pub(crate) enum Start {
    /// Only the stretch, so it scans every scale.
    Blind { log_stretch: Vec<f64> },
    /// An estimate: the average over finest scales, and the best alone.
    Informed { shape: Shape, best: Shape },
}

impl Start {
    pub fn from_estimate(estimate: &Estimate) -> Self {
        Self::Informed { shape: estimate.shape.clone(), best: estimate.best.clone() }
    }

    pub fn log_stretch(&self) -> &[f64] {
        match self {
            Self::Blind { log_stretch } => log_stretch,
            Self::Informed { shape, .. } => &shape.log_stretch,
        }
    }

    /// A kernel by which to interpolate between centres that resolve the scales up to `finest`.
    fn guide(&self, finest: usize) -> Shape {
        match self {
            Self::Blind { log_stretch } => {
                let flat = Shape { log_weights: vec![0.0], log_stretch: log_stretch.clone() };
                flat.ending_at(finest, (BLIND_FALL.0 / finest as f64).min(BLIND_FALL.1))
            }
            Self::Informed { shape, .. } => shape.resolved_to(finest).ending_at(finest, GUIDE_FALL),
        }
    }

    fn shape(&self, solver: &Dense, finest: usize) -> Shape {
        match self {
            Self::Blind { log_stretch } => blind_shape(solver, finest, log_stretch),
            Self::Informed { best, .. } => {
                best.resolved_to(finest).ending_at(finest.min(best.finest() + 1), START_FALL)
            }
        }
    }
}

/// A flexible kernel, whose weights fall from the signal's variance to below the noise at a centre.
/// Both are in units of the noise variance.
pub(crate) fn flexible_shape(signal: f64, noise_at_centre: f64, finest: usize, log_stretch: &[f64]) -> Shape {
    let top = signal.clamp(0.1, 1e10).ln();
    let bottom = (0.3 * noise_at_centre).ln().min(top - 1.0);
    let log_weight = |s: usize| top + (bottom - top) * (s as f64 / finest.max(1) as f64).powf(1.5);
    Shape { log_weights: (0..=finest).map(log_weight).collect(), log_stretch: log_stretch.to_vec() }
}

fn blind_shape(solver: &Dense, finest: usize, log_stretch: &[f64]) -> Shape {
    /// With fewer residual degrees of freedom than this the noise cannot be measured, and is guessed as a fraction of the signal.
    const LEAST_RESIDUAL_DF: f64 = 10.0;
    const GUESSED_NOISE: f64 = 0.05;
    let (data, residual_df) = (&solver.data, solver.rows - solver.size() as f64);
    let signal = linalg::sum_of_squares(&data.values) / data.len() as f64;
    let measured = if residual_df >= LEAST_RESIDUAL_DF { data.rest / residual_df } else { GUESSED_NOISE * signal };
    let noise = solver.problem.known_variance.unwrap_or(measured).max(f64::MIN_POSITIVE);
    flexible_shape(signal / noise, quantile(&mut data.noise.diag().to_vec(), 0.5), finest, log_stretch)
}

/// Centres spread evenly over the sites of the evidence.
struct Placement {
    sites: Vec<usize>,
    /// The finest scale that centres this far apart can tell from noise.
    finest: usize,
}

impl Placement {
    fn new(job: &Job, count: usize, log_stretch: &[f64]) -> Self {
        let sites = job.evidence.sites.view();
        let picks = job.axes.stretched(log_stretch).farthest_first(sites, count);
        let last = picks.len() - 1;
        let finest = if count >= sites.nrows() {
            // The last picks fill the tightest spots, so the spacing two thirds of the way is the typical one.
            job.finest_among_all(picks[(picks.len() * 2 / 3).max(1).min(last)].1)
        } else {
            scale_of(picks[last].1 / RESOLUTION)
        };
        Self { sites: picks.into_iter().map(|pick| pick.0).collect(), finest }
    }
}

/// A finished search on one set of centres.
pub(crate) struct Stage {
    /// The site of the evidence at each centre.
    pub sites: Vec<usize>,
    pub solver: Dense,
    pub estimate: Estimate,
    pub solution: DenseSolution,
}

impl Stage {
    /// On the evidence.
    pub fn new(job: &Job, count: usize, start: &Start, standing: Standing) -> Result<Self> {
        let evidence = &job.evidence;
        let Placement { mut sites, finest } = Placement::new(job, count, start.log_stretch());
        let rows = evidence.rows(count).minus(|x| job.plane.at(x, None));
        let data = if evidence.is_pointwise() && count >= evidence.sites.nrows() {
            sites = (0..count).collect();
            Compressed::whole(&rows)
        } else {
            let centres = evidence.sites.select(Axis(0), &sites);
            let interpolant = Interpolant::new(centres, job.axes.kernel(&start.guide(finest)), &job.plane.terms);
            let normal = interpolant.normal(&rows)?;
            Compressed::from_normal(interpolant.centres, normal, rows.log_determinant)?
        };
        let solver = solver(job, data, &evidence.extent, finest);
        let shape = start.shape(&solver, finest);
        Self::search(job, sites, solver, &shape, finest, standing)
    }

    /// On all the rows, when the evidence is only a sample of them.
    pub fn on_every_row(job: &Job, passes: &Passes, count: usize, start: &Start) -> Result<Self> {
        let Placement { sites, finest } = Placement::new(job, count, start.log_stretch());
        let plan = Plan {
            axes: job.axes.clone(),
            shift: job.evidence.shift,
            plane: job.plane.clone(),
            centres: job.evidence.sites.select(Axis(0), &sites),
            guide: on_grid(start.guide(finest)),
        };
        let solver = solver(job, access::compress(passes, plan)?, &passes.extent, finest);
        let shape = start.shape(&solver, finest);
        Self::search(job, sites, solver, &shape, finest, Standing::Final)
    }

    /// Finishes a search that was cut short.
    pub fn completed(self, job: &Job) -> Result<Self> {
        let best = self.estimate.best;
        Self::search(job, self.sites, self.solver, &best, best.finest(), Standing::Final)
    }

    fn search(
        job: &Job,
        sites: Vec<usize>,
        solver: Dense,
        start: &Shape,
        finest: usize,
        standing: Standing,
    ) -> Result<Self> {
        let estimate = search(&solver, &job.axes, start, finest, standing)?;
        let kernel = job.axes.kernel(&on_grid(estimate.shape.clone()));
        let solution = solver.solve(kernel).ok_or_else(|| Error::breakdown("the fit"))?;
        Ok(Self { sites, solver, estimate, solution })
    }
}

pub(super) fn solver(job: &Job, data: Compressed, extent: &Extent, finest: usize) -> Dense {
    let is_fixed = job.axes.free.is_empty() && job.axes.roughness.is_none() && job.axes.components.is_empty();
    let table = is_fixed.then(|| Table::new(&job.axes.space, data.centres.view(), finest + 1)).flatten();
    Dense { problem: job.problem(extent), data, rows: extent.count as f64, table }
}
