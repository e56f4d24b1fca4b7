//! Adding centres until they resolve the signal, so that the dense solver's work follows its detail.

use super::job::Job;
use super::stage::{Stage, Start};
use crate::estimate::newton::Standing;
use crate::solve::{Function, Solver};
use hiernet_data::bounds::range;
use hiernet_data::error::Result;
use ndarray::ArrayView2;

/// The first round's centres, on a line and above it: enough for most smooth signals, in milliseconds.
const FIRST_CENTRES: (usize, usize) = (64, 140);
/// The first round has at least this many for each x column, so that the trend leaves most of them free.
const FIRST_PER_COLUMN: usize = 4;
/// The most that one blind step multiplies the centres by. It then costs 27 times the last, so little was wasted.
const LEAP: usize = 3;
/// Below this many centres a round is cheap, so it may leap as far as `LONG_LEAP` and scan every scale again.
const LEAPS_BELOW: usize = 600;
const LONG_LEAP: usize = 1000;
/// Centres are placed again once two axes' lengths have changed by this log ratio, but only so often.
const MISPLACED: f64 = 0.8;
const MOST_MOVES: usize = 3;
/// More centres must gain this much score, or the structure that they chase comes from the noise.
const ABSORBED: f64 = 10.0;
/// A fit that uses more than this fraction of its centres as degrees of freedom is limited by them.
const FULL: f64 = 0.7;
/// Up to this many axes, a stretch found on crowded centres is worse than none.
const FEW_AXES: usize = 3;

/// Enough centres for a fit with these degrees of freedom: a third more, and more still while they are cheap.
pub(crate) fn centres_for(edf: f64, dimension: usize) -> usize {
    let extra = if dimension == 1 { 0.7 } else { 1.5 };
    (1.35 * edf + (extra * edf).min(180.0)) as usize + 8
}

/// The degrees of freedom rise a little with the centres, so a round asks for more than seem to be needed.
pub(crate) fn with_margin(needed: usize) -> usize {
    needed + (needed / 4).min(100) + needed / 8
}

/// The next stage.
#[derive(Clone)]
pub(crate) struct Round {
    pub centres: usize,
    pub start: Start,
}

impl Round {
    pub fn first(job: &Job) -> Self {
        let centres = if job.dimension() == 1 { FIRST_CENTRES.0 } else { FIRST_CENTRES.1 };
        let start = Start::Blind { log_stretch: job.unstretched() };
        Self { centres: centres.max(FIRST_PER_COLUMN * job.dimension()), start }
    }
}

/// Whether the centres hold the signal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Resolved,
    /// It has more detail than the most centres allowed.
    Capped,
}

impl Detail {
    /// Judged by the degrees of freedom alone.
    pub fn of(stage: &Stage) -> Self {
        if stage.estimate.edf > FULL * stage.solver.size() as f64 { Self::Capped } else { Self::Resolved }
    }
}

/// The most centres that growth may go on to.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    /// While the signal fills the centres or shows in the residuals, so that its need is unknown.
    pub blind: usize,
    /// Once the residuals are clean, and the degrees of freedom tell the need.
    pub foreseen: usize,
}

impl Limit {
    pub const NONE: Self = Self::at(usize::MAX);

    pub const fn at(centres: usize) -> Self {
        Self { blind: centres, foreseen: centres }
    }
}

pub(crate) enum Growth {
    Settled(Box<Stage>, Detail),
    /// The round that would come next, which is past the limit.
    Outgrown(Round),
}

/// What a stage's fit and residuals say about its centres.
struct Review {
    /// Whether the residuals are too small to tell from the error of the arithmetic.
    is_exact: bool,
    /// The number of centres that would resolve the clearest structure left in them.
    missed: Option<usize>,
}

impl Review {
    fn new(job: &Job, stage: &Stage) -> Self {
        let (evidence, edf) = (&job.evidence, stage.estimate.edf);
        let rss = stage.solver.residual_squares(&stage.solution);
        let (low, high) = range(stage.solver.data.values.iter().copied());
        let is_exact = evidence.extent.is_negligible_beside(rss / (evidence.count() - edf).max(1.0), high - low);
        if is_exact || stage.estimate.crowded {
            return Self { is_exact, missed: None };
        }
        let mean = |x: ArrayView2<f64>| stage.solution.factor.expansion.mean(x, None) + job.plane.at(x, None);
        Self { is_exact, missed: evidence.missed_detail(mean, rss, edf, stage.solver.size()) }
    }
}

/// The round after one that left the centres too few or out of place.
fn next_round(stage: &Stage, needed: usize, missed: Option<usize>) -> Round {
    let count = stage.solver.size();
    let for_edf = if needed > count { with_margin(needed) } else { count };
    let informed = Start::from_estimate(&stage.estimate);
    match missed {
        None => Round { centres: for_edf, start: informed },
        Some(detail) if count < LEAPS_BELOW => {
            let leap = (detail * 3 / 2).clamp(2 * count, (LEAP * count).max(LONG_LEAP));
            Round { centres: for_edf.max(leap), start: Start::Blind { log_stretch: informed.log_stretch().to_vec() } }
        }
        Some(_) => Round { centres: for_edf.max(count * 3 / 2), start: informed },
    }
}

/// Runs rounds of more and more centres, until they suffice, reach the cap, or would pass `limit`.
pub(crate) fn grow(job: &Job, mut round: Round, limit: Limit) -> Result<Growth> {
    let available = job.evidence.sites.nrows();
    let most = job.settings.working_cap().min(available);
    // `chased` is the missed detail that this round is to absorb, with the score before it.
    let (mut moves, mut trusts_residuals, mut chased) = (0, true, None::<(usize, f64)>);
    let mut is_foreseen = false;
    loop {
        if round.centres.min(available) > if is_foreseen { limit.foreseen } else { limit.blind } {
            return Ok(Growth::Outgrown(round));
        }
        // Near the number of sites, taking them all is exact and no dearer.
        let count = if most == available && 3 * round.centres >= 2 * most { most } else { round.centres.min(most) };
        job.settings.observer.tell("centres", count, 0);
        let stage =
            Stage::new(job, count, &round.start, if count < most { Standing::Provisional } else { Standing::Final })?;
        if count == available && job.evidence.is_pointwise() {
            return Ok(Growth::Settled(Box::new(stage), Detail::Resolved));
        }
        let (estimate, review) = (&stage.estimate, Review::new(job, &stage));
        if let Some((detail, score)) = chased.take() {
            trusts_residuals &= count < detail || estimate.score < score - ABSORBED;
        }

        if estimate.crowded && review.is_exact {
            // Data without noise fill any number of centres, so finish the search on these.
            return Ok(Growth::Settled(Box::new(stage.completed(job)?), Detail::Resolved));
        }
        if estimate.crowded {
            let log_stretch =
                if job.dimension() > FEW_AXES { &estimate.shape.log_stretch } else { round.start.log_stretch() };
            round = Round { centres: LEAP * count, start: Start::Blind { log_stretch: log_stretch.to_vec() } };
            is_foreseen = false;
            continue;
        }

        let missed = review.missed.filter(|_| trusts_residuals);
        let needed = if review.is_exact { 0 } else { centres_for(estimate.edf, job.dimension()) };
        let is_misplaced = estimate.shape.distortion(round.start.log_stretch()) > MISPLACED && moves < MOST_MOVES;
        if !is_misplaced && (count == most || (needed <= count && missed.is_none())) {
            let is_full = !review.is_exact && count < available && Detail::of(&stage) == Detail::Capped;
            let detail = if count == most && (missed.is_some() || is_full) { Detail::Capped } else { Detail::Resolved };
            return Ok(Growth::Settled(Box::new(stage), detail));
        }
        moves += usize::from(is_misplaced);
        chased = missed.map(|detail| (detail, estimate.score));
        is_foreseen = missed.is_none();
        round = next_round(&stage, needed, missed);
    }
}
