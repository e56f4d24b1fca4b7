//! The weight of each scale and the length of each axis, averaged over the choice of finest scale.

use super::newton::{Mode, Newton, Standing, Stretch};
use crate::process::shape::{Axes, Shape};
use crate::solve::Solver;
use hiernet_data::error::{Error, Result};

/// The scan over finest scales ends once the score is this far above the best: odds of 1 to 90.
const HOPELESS: f64 = 9.0;
/// Past this many observations a solve is dear, and the average over finest scales hardly matters.
const DEAR: usize = 1000;
/// A dear scan goes on only while each trial gains this much score.
const WORTHWHILE: f64 = 10.0;
/// Scores this close are about as good: odds of 1 to 7.
pub(super) const AS_GOOD: f64 = 4.0;
/// Scales whose loss costs more deviance than this hold signal, which the others could not take over.
pub(super) const REPARABLE: f64 = 30.0;
/// A scan leaps over a longer run of idle scales than this, since they are improbable and all alike,
const LONGEST_IDLE_RUN: usize = 3;
/// and keeps this many of them.
const IDLE_KEPT: usize = 2;
/// A scale that the scan adds starts with a log weight this far below the last, so as not to upset the fit.
const NEW_SCALE_FALL: f64 = 2.0;
/// How often the stretch is found again for a new finest scale, and the score that it must gain by that.
const MOST_RESTRETCHES: usize = 2;
const RESTRETCH_GAIN: f64 = 2.0;

/// The outcome of a search.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    /// The average over finest scales.
    pub shape: Shape,
    /// The most probable one alone.
    pub best: Shape,
    /// For each scale, the probability that it is the finest.
    pub probabilities: Vec<f64>,
    pub score: f64,
    pub edf: f64,
    /// Whether the search was cut short because the signal fills the centres.
    pub crowded: bool,
}

impl Estimate {
    /// For a shape that was found by other means.
    pub fn certain(shape: Shape, edf: f64) -> Self {
        let mode = Mode { shape, score: 0.0, edf, edfs: Default::default() };
        average(vec![mode.clone()], mode)
    }
}

/// Scans from the finest scale of `start` towards the coarsest, and then up to `finest_allowed`. Coming
/// from the flexible side finds a small, fast signal that a stiff fit would write off as noise.
pub(crate) fn search(
    solver: &impl Solver,
    axes: &Axes,
    start: &Shape,
    finest_allowed: usize,
    standing: Standing,
) -> Result<Estimate> {
    let newton = Newton { solver, axes, standing };
    let failure = || Error::breakdown("the search over scales");
    let mut first = newton.mode(start, Stretch::Free, f64::INFINITY).ok_or_else(failure)?;
    if newton.is_crowded(first.edf) {
        return Ok(Estimate { crowded: true, ..average(vec![first.clone()], first) });
    }
    let mut restretches = if axes.free.is_empty() || solver.size() > DEAR { 0 } else { MOST_RESTRETCHES };
    loop {
        let mut modes = vec![first.clone()];
        scan(&newton, &mut modes, 0);
        scan(&newton, &mut modes, finest_allowed.max(first.shape.finest()));
        let best = modes.iter().min_by(|a, b| a.score.total_cmp(&b.score)).ok_or_else(failure)?.clone();
        // Stretching every axis mimics a change of scale, so scales are compared at one stretch.
        // That stretch may not suit a winner far from where it was found.
        let retries = restretches > 0 && best.shape.finest() != first.shape.finest();
        match retries.then(|| newton.mode(&best.shape, Stretch::Free, f64::INFINITY)).flatten() {
            Some(better) if better.score < best.score - RESTRETCH_GAIN => {
                (first, restretches) = (better, restretches - 1)
            }
            _ => return Ok(average(modes, best)),
        }
    }
}

/// The mode nearest to `start`, with no scan.
pub(crate) fn nearest(solver: &impl Solver, axes: &Axes, start: &Shape) -> Result<Estimate> {
    let mode = Newton { solver, axes, standing: Standing::Final }.mode(start, Stretch::Free, f64::INFINITY);
    mode.map(|mode| average(vec![mode.clone()], mode)).ok_or_else(|| Error::breakdown("the search over scales"))
}

/// The estimate with as few scales as explain the data about as well, found by bisection. Fine scales can
/// stand in for the noise at almost no cost, and a dear scan never gets past them.
pub(crate) fn simplest(solver: &impl Solver, axes: &Axes, estimate: Estimate) -> Estimate {
    let newton = Newton { solver, axes, standing: Standing::Final };
    let deviance =
        |shape: &Shape| solver.solve(axes.kernel(shape)).map_or(f64::INFINITY, |fit| fit.likelihood.deviance);
    let beyond_repair = deviance(&estimate.best) + REPARABLE;
    let (mut least, mut lowest_score, mut simplest) = (0, estimate.score, estimate);
    while least < simplest.best.finest() {
        let (middle, ceiling) = (least.midpoint(simplest.best.finest()), lowest_score + AS_GOOD);
        let start = Some(simplest.best.resolved_to(middle)).filter(|start| deviance(start) < beyond_repair);
        match start.and_then(|start| newton.mode(&start, Stretch::Held, ceiling)) {
            Some(mode) if mode.score <= ceiling => {
                lowest_score = lowest_score.min(mode.score);
                simplest = average(vec![mode.clone()], mode);
            }
            _ => least = middle + 1,
        }
    }
    simplest
}

/// Adds modes at the stretch of the first, from its finest scale towards `limit`, until they are hopeless.
fn scan<S: Solver>(newton: &Newton<S>, modes: &mut Vec<Mode>, limit: usize) {
    let mut last = modes[0].clone();
    while last.shape.finest() != limit {
        let (finest, best) = (last.shape.finest(), modes.iter().map(|mode| mode.score).fold(f64::INFINITY, f64::min));
        let is_upward = limit > finest;
        // A dear scan only sheds idle scales, or adds one when none is idle.
        let is_dear = newton.solver.size() > DEAR;
        if is_dear && is_upward != (last.idle() == 0) {
            return;
        }
        // Finer scales than are needed cost little, so an upward scan ends sooner.
        let (start, ceiling) = if is_upward {
            // While a dear scan gains, its strides double.
            let stride = if is_dear { finest.saturating_sub(modes[0].shape.finest()) + 1 } else { 1 };
            (last.shape.ending_at(limit.min(finest + stride), NEW_SCALE_FALL), best + HOPELESS / 2.0)
        } else if last.idle() <= LONGEST_IDLE_RUN {
            (last.shape.without_finest(), best + HOPELESS)
        } else {
            (last.shape.ending_at((finest + IDLE_KEPT).saturating_sub(last.idle()), 0.0), best + HOPELESS)
        };
        match (last.score <= ceiling).then(|| newton.mode(&start, Stretch::Held, ceiling)).flatten() {
            Some(mode) => last = mode,
            None => return,
        }
        modes.push(last.clone());
        if is_dear && last.score > best - WORTHWHILE {
            return;
        }
    }
}

/// The weights averaged over finest scales. A kernel is linear in them, so the average is again one kernel.
fn average(mut modes: Vec<Mode>, best: Mode) -> Estimate {
    modes.retain(|mode| mode.score <= best.score + HOPELESS);
    let odds = |mode: &Mode| ((best.score - mode.score) / 2.0).exp();
    let total: f64 = modes.iter().map(odds).sum();
    let scales = modes.iter().map(|mode| mode.shape.log_weights.len()).max().unwrap_or(1);
    let (mut weights, mut probabilities) = (vec![0.0; scales], vec![0.0; scales]);
    for mode in &modes {
        probabilities[mode.shape.finest()] += odds(mode) / total;
        for (weight, log) in weights.iter_mut().zip(&mode.shape.log_weights) {
            *weight += odds(mode) / total * log.exp();
        }
    }
    let shape = Shape {
        log_weights: weights.iter().map(|w| w.max(1e-100).ln()).collect(),
        log_stretch: best.shape.log_stretch.clone(),
    };
    Estimate { shape, probabilities, crowded: false, score: best.score, edf: best.edf, best: best.shape }
}
