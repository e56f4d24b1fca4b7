//! The most probable shape with a given number of scales, by Newton's method.
//!
//! Its probability is taken by Laplace's approximation (Kass and Raftery 1995, JASA 90, 773).

use super::prior::{Prior, stretch_penalty};
use crate::numeric::linalg;
use crate::process::shape::{Axes, Shape};
use crate::solve::{Solution, Solver};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

/// The furthest that one step moves a log weight, and a log stretch. Beyond that the quadratic model is no guide.
const LONGEST_STEP: f64 = 3.0;
const LONGEST_STRETCH: f64 = 0.5;
/// The fractions of a step that are tried in turn.
const BACKTRACKING: [f64; 3] = [1.0, 0.4, 0.1];
const MOST_STEPS: usize = 40;
/// Working in logarithms adds the gradient to the curvature. All of it would hold a weight that is far
/// too large to steps of 1, so only this part is added.
const LOG_CURVATURE: f64 = 0.4;
/// A step is taken on trust, without another solve, if it promises less deviance than this for each
/// degree of freedom, within these bounds. Such a step barely moves the fit.
const TRUSTED_GAIN: f64 = 1.0 / 80.0;
const TRUSTED_GAINS: (f64, f64) = (0.4, 25.0);
/// All the steps to come gain no more than about this many times what the next one promises.
const REMAINING_GAIN: f64 = 3.0;
/// A fit that uses more than this fraction of its observations as degrees of freedom needs more of them,
const CROWDED: f64 = 0.93;
/// unless its weights are still falling: the slope of the deviance in all of them, for each degree of freedom.
const FALLING: f64 = 0.2;
/// The finest scales are idle while together they use under this fraction of the degrees of freedom.
const IDLE: f64 = 0.05;

/// Whether the stretch of the axes is estimated, or held where it starts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stretch {
    Free,
    Held,
}

/// Whether more observations will follow if the signal fills these.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    Provisional,
    Final,
}

/// The mode for one finest scale.
#[derive(Clone)]
pub(crate) struct Mode {
    pub shape: Shape,
    /// Minus twice the log of its probability by Laplace's approximation, up to a constant.
    pub score: f64,
    pub edf: f64,
    /// Those of each scale.
    pub edfs: Array1<f64>,
}

impl Mode {
    /// How many of the finest scales do next to nothing.
    pub fn idle(&self) -> usize {
        idle_scales(self.edfs.view(), IDLE * self.edfs.sum())
    }
}

pub(crate) struct Newton<'a, S> {
    pub solver: &'a S,
    pub axes: &'a Axes,
    pub standing: Standing,
}

/// The solver's answer at some parameters.
struct Point<Factor> {
    parameters: Array1<f64>,
    solution: Solution<Factor>,
    /// Half the gradient of the prior's part of the deviance.
    pull: Array1<f64>,
    /// The deviance, with the prior's part.
    value: f64,
}

/// The shape that has the scales of `start` and these parameters. Without a stretch among them it keeps that of `start`.
fn shape_at(parameters: &Array1<f64>, start: &Shape) -> Shape {
    let (log_weights, log_stretch) = parameters.view().split_at(Axis(0), start.log_weights.len());
    let log_stretch = if log_stretch.is_empty() { start.log_stretch.clone() } else { log_stretch.to_vec() };
    Shape { log_weights: log_weights.to_vec(), log_stretch }
}

impl<S: Solver> Newton<'_, S> {
    pub fn is_crowded(&self, edf: f64) -> bool {
        self.standing == Standing::Provisional && edf > CROWDED * self.solver.size() as f64
    }

    fn point(&self, parameters: Array1<f64>, start: &Shape, prior: &Prior) -> Option<Point<S::Factor>> {
        let solution = self.solver.solve(self.axes.kernel(&shape_at(&parameters, start)))?;
        let departure = &parameters - &prior.mean;
        let pull = prior.precision.dot(&departure);
        let value = solution.likelihood.deviance + pull.dot(&departure);
        Some(Point { parameters, solution, pull, value })
    }

    /// The mode nearest to `start`. The search gives up early once the score plainly cannot come below
    /// `ceiling`, or the observations are plainly too few.
    pub fn mode(&self, start: &Shape, stretch: Stretch, ceiling: f64) -> Option<Mode> {
        let scales = start.log_weights.len();
        // The stretch counts as chosen, not integrated over, so that scores compare whether it was free or held.
        let (free, held) = match stretch {
            Stretch::Free => (&self.axes.free[..], 0.0),
            Stretch::Held => (&[][..], stretch_penalty(&start.log_stretch)),
        };
        let prior = Prior::new(&self.axes.ladders(start), free.len(), self.solver.problem().dispersion)?;
        let first = start.log_weights.iter().chain(&start.log_stretch[..free.len()]).copied().collect();
        let (mut here, mut steps) = (self.point(first, start, &prior)?, 0);
        loop {
            let local = self.solver.sensitivity(&here.solution, free);
            let gradient = &local.gradient + &(2.0 * &here.pull);
            let mut hessian = &local.curvature + &(2.0 * &prior.precision);
            let volume = linalg::copy(linalg::cholesky(&hessian / 2.0)?.slice(s![..scales, ..scales]));
            let score = here.value + held + prior.log_determinant + linalg::log_determinant(&volume);
            let edf = local.traces.slice(s![..scales]).sum() + self.solver.problem().terms().len() as f64;
            let edfs = local.traces.slice(s![..scales]).to_owned();

            (0..scales).for_each(|s| hessian[[s, s]] += LOG_CURVATURE * local.gradient[s].max(0.0));
            let step = damped_step(&hessian, &gradient, scales)?;
            let gain = -(gradient.dot(&step) + step.dot(&hessian.dot(&step)) / 2.0);
            if gain <= (TRUSTED_GAIN * edf).clamp(TRUSTED_GAINS.0, TRUSTED_GAINS.1) {
                return Some(Mode {
                    shape: shape_at(&(here.parameters + step), start),
                    score: score - gain,
                    edf,
                    edfs,
                });
            }

            let is_falling = local.gradient.slice(s![..scales]).sum() > FALLING * edf;
            let is_futile = score - REMAINING_GAIN * gain > ceiling
                || (steps >= 1 && self.is_crowded(edf) && !is_falling)
                || steps >= MOST_STEPS;
            let Point { parameters, value, solution, .. } = here;
            drop(solution);
            let lengths = if is_futile { &[][..] } else { &BACKTRACKING };
            let mut trials =
                lengths.iter().filter_map(|&length| self.point(&parameters + length * &step, start, &prior));
            let Some(next) = trials.find(|next| next.value < value) else {
                return Some(Mode { shape: shape_at(&parameters, start), score, edf, edfs });
            };
            (here, steps) = (next, steps + 1);
        }
    }
}

/// How many of the finest scales together use less than so many degrees of freedom.
pub(super) fn idle_scales(edfs: ArrayView1<f64>, allowed: f64) -> usize {
    let mut left = allowed;
    let within = |edf: &&f64| {
        left -= **edf;
        left > 0.0
    };
    edfs.iter().rev().take_while(within).count()
}

/// The Newton step, damped until no parameter moves too far.
fn damped_step(hessian: &Array2<f64>, gradient: &Array1<f64>, scales: usize) -> Option<Array1<f64>> {
    let reach = Array1::from_shape_fn(gradient.len(), |i| if i < scales { LONGEST_STEP } else { LONGEST_STRETCH });
    let mut damping = 0.0;
    for _ in 0..200 {
        let factor = linalg::cholesky(hessian + &Array2::from_diag(&(damping / reach.pow2())))?;
        let step = -linalg::solve(&factor, linalg::as_column(gradient.view())).remove_axis(Axis(1));
        if step.iter().zip(&reach).all(|(step, reach)| step.abs() <= *reach) {
            return Some(step);
        }
        damping = 2.0 * damping + 0.2;
    }
    None
}
