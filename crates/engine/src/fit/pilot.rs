//! Estimating the kernel with the neighbour solver: quickly, to choose the solver, and then in full.

use super::job::Job;
use super::stage::flexible_shape;
use crate::estimate::newton::Standing;
use crate::estimate::search::{Estimate, nearest, search, simplest};
use crate::evidence::{Extent, Sites};
use crate::process::shape::Shape;
use crate::solve::Problem;
use crate::solve::neighbours::{Blocking, Neighbours};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result};
use hiernet_data::source::Chunk;

/// Enough targets to tell how detailed the signal is, at a cost that hardly grows with the rows.
const QUICK: Blocking = Blocking { targets: 32, given: 64, each_level: 512, spread: 2048 };
/// Every doubling of the sites counts about equally, so the kernel suits gaps as well as close neighbours.
const THOROUGH: Blocking = Blocking { targets: 32, given: 64, each_level: 1536, spread: 4096 };
/// The rough places of a series may be few, so up to this many of its sites are all counted.
const WHOLE_SERIES: usize = 1 << 15;
/// Neighbours are chosen again once two axes' lengths have changed by this log ratio, but only so often.
const MISCHOSEN: f64 = 0.5;
const MOST_CHOICES: usize = 4;
/// A search starts with this part of the differences between neighbours taken as noise, and the rest as signal.
const NOISE_SHARE: f64 = 0.5;
/// How far the log weight of each scale starts below the last, when more rows resolve more scales.
const NEW_SCALE_FALL: f64 = 1.0;

/// Some or all of the rows, as the neighbour solver takes them.
pub(crate) struct Sample {
    problem: Problem,
    pub sites: Sites,
}

impl Sample {
    pub fn new(job: &Job, data: &Dataset) -> Result<Self> {
        Ok(Self { problem: job.problem(&Extent::of(Chunk::of(data))), sites: Sites::new(data, job.correlation)? })
    }

    fn solver(&self, job: &Job, log_stretch: &[f64], blocking: Blocking) -> Neighbours {
        job.settings.observer.tell("neighbours", self.sites.len(), 0);
        // Along a line near sites screen off far ones so well that blocks of half the size do, in half the time.
        let halved = Blocking { targets: blocking.targets / 2, given: blocking.given / 2, ..blocking };
        let blocking = if job.dimension() == 1 { halved } else { blocking };
        Neighbours::new(self.problem.clone(), &self.sites, &job.axes.stretched(log_stretch), blocking)
    }
}

/// A finished search with the neighbour solver.
pub(crate) struct Pilot {
    pub solver: Neighbours,
    pub estimate: Estimate,
    /// The finest scale that these sites can tell from noise.
    finest: usize,
}

impl Pilot {
    pub fn new(job: &Job, sample: &Sample, log_stretch: &[f64]) -> Result<Self> {
        let solver = sample.solver(job, log_stretch, QUICK);
        let finest = job.finest_among_all(solver.spacing().squared_distance);
        let signal = solver.detrended().pow2().mean().unwrap_or_default();
        let noise = sample.problem.known_variance.unwrap_or(NOISE_SHARE * solver.spacing().semivariance);
        let start = flexible_shape(signal / noise.max(f64::MIN_POSITIVE), 1.0, finest, log_stretch);
        let pilot = Self::search(job, solver, &start, finest)?.settled(job, sample, log_stretch.to_vec(), QUICK)?;
        let estimate = simplest(&pilot.solver, &job.axes, pilot.estimate);
        let solver = pilot.solver.with_dispersion_under(job.axes.kernel(&estimate.shape));
        Ok(Self { solver: solver.ok_or_else(|| Error::breakdown("the fit"))?, estimate, finest: pilot.finest })
    }

    /// A search that starts from the kernel of rows much like these.
    pub fn after(job: &Job, sample: &Sample, earlier: &Shape) -> Result<Self> {
        let solver = sample.solver(job, &earlier.log_stretch, QUICK);
        let finest = job.finest_among_all(solver.spacing().squared_distance);
        let start = earlier.resolved_to(finest);
        let solver =
            solver.with_dispersion_under(job.axes.kernel(&start)).ok_or_else(|| Error::breakdown("the fit"))?;
        Ok(Self { estimate: nearest(&solver, &job.axes, &start)?, solver, finest })
    }

    /// For a kernel whose scales are fixed.
    pub fn of(estimate: Estimate, solver: Neighbours) -> Self {
        Self { finest: estimate.shape.finest(), estimate, solver }
    }

    /// No search at all, for a kernel that was estimated on every row.
    pub fn given(job: &Job, sample: &Sample, estimate: &Estimate) -> Self {
        let blocking =
            Blocking { spread: if job.dimension() == 1 { WHOLE_SERIES } else { THOROUGH.spread }, ..THOROUGH };
        let solver = sample.solver(job, &estimate.shape.log_stretch, blocking);
        Self::of(estimate.clone(), solver)
    }

    /// The same with too few blocks to finish a fit, which a round of the search for structure does not need.
    pub fn sketched(job: &Job, sample: &Sample, estimate: &Estimate) -> Self {
        let blocking = Blocking { each_level: 1, spread: 0, ..QUICK };
        Self::of(estimate.clone(), sample.solver(job, &estimate.shape.log_stretch, blocking))
    }

    /// A search that keeps to the scales of a kernel that is known to fit.
    pub fn near(job: &Job, sample: &Sample, start: &Shape) -> Result<Self> {
        Self::search(job, sample.solver(job, &start.log_stretch, QUICK), start, start.finest())
    }

    fn search(job: &Job, solver: Neighbours, start: &Shape, finest: usize) -> Result<Self> {
        Ok(Self { estimate: search(&solver, &job.axes, start, finest, Standing::Final)?, solver, finest })
    }

    /// The search taken up again, with the neighbours of the stretch that it found.
    fn resumed(self, job: &Job, sample: &Sample, blocking: Blocking) -> Result<Self> {
        drop(self.solver);
        let best = self.estimate.best;
        let solver = sample.solver(job, &best.log_stretch, blocking);
        let finest = job.finest_among_all(solver.spacing().squared_distance);
        let mut start = best.resolved_to(finest);
        if best.finest() == self.finest {
            start = start.ending_at(finest, NEW_SCALE_FALL);
        }
        let solver =
            solver.with_dispersion_under(job.axes.kernel(&start)).ok_or_else(|| Error::breakdown("the fit"))?;
        Self::search(job, solver, &start, finest)
    }

    /// Resumes the search until the stretch agrees with the one that its neighbours were `chosen_for`.
    fn settled(mut self, job: &Job, sample: &Sample, mut chosen_for: Vec<f64>, blocking: Blocking) -> Result<Self> {
        for _ in 1..MOST_CHOICES {
            if self.estimate.best.distortion(&chosen_for) <= MISCHOSEN {
                break;
            }
            chosen_for.clone_from(&self.estimate.best.log_stretch);
            self = self.resumed(job, sample, blocking)?;
        }
        Ok(self)
    }

    /// The full estimate, starting from this one.
    pub fn refined(self, job: &Job, sample: &Sample) -> Result<Self> {
        let chosen_for = self.estimate.best.log_stretch.clone();
        self.resumed(job, sample, THOROUGH)?.settled(job, sample, chosen_for, THOROUGH)
    }
}
