//! The weight of each scale and the length of each axis, averaged over the choice of finest scale.
//!
//! Log weights have a Gaussian prior about a power law whose slope is unknown, so scales borrow
//! strength from one another but one that holds a cycle can stand out. For each finest scale `t`
//! Newton's method finds the mode, and Laplace's approximation gives the probability of that `t`.

use super::compress::Compressed;
use super::reml::{Context, Evaluation};
use crate::numeric::linalg;
use crate::process::kernel::Kernel;
use crate::{Error, Result};
use ndarray::{Array1, Array2, Axis, s};

/// The prior is in natural logarithms of variance over noise variance. These are the mean and the
/// standard deviation of the finest scale's weight, and of the rise from each scale to the next coarser.
const LEVEL: (f64, f64) = (-1.0, 6.0);
const SLOPE: (f64, f64) = (1.0, 0.6);
/// The standard deviations of each step of a random walk about that line, of each scale's own
/// departure from it, and of the log stretch of an axis.
const WALK: f64 = 0.5;
const OWN: f64 = 0.7;
const STRETCH: f64 = 0.7;
/// The scan over `t` ends once the deviance is this far above the best.
const HOPELESS: f64 = 9.0;
const DEAR: usize = 1000;
const LONGEST_STEP: f64 = 3.0;

/// A kernel relative to the data's own axes.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Shape {
    /// From the coarsest scale to the finest.
    pub log_weights: Vec<f64>,
    /// For each free axis, the log of the factor on its rate.
    pub log_stretch: Vec<f64>,
}

/// The rates of the coarsest scale before stretching, and the axes that may be stretched.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Axes {
    pub rates: Vec<f64>,
    pub free: Vec<usize>,
}

impl Axes {
    pub fn stretched(&self, log_stretch: &[f64]) -> Vec<f64> {
        let mut rates = self.rates.clone();
        self.free.iter().zip(log_stretch).for_each(|(&axis, log)| rates[axis] *= log.exp());
        rates
    }

    pub fn kernel(&self, shape: &Shape) -> Kernel {
        Kernel {
            rates: self.stretched(&shape.log_stretch),
            weights: shape.log_weights.iter().map(|log| log.exp()).collect(),
        }
    }
}

impl Shape {
    pub fn finest(&self) -> usize {
        self.log_weights.len() - 1
    }

    /// The same shape ending at another scale; new scales fall by `fall` each.
    pub fn ending_at(&self, finest: usize, fall: f64) -> Self {
        let last = self.finest();
        let log_weights =
            (0..=finest).map(|s| self.log_weights[s.min(last)] - fall * s.saturating_sub(last) as f64).collect();
        Self { log_weights, log_stretch: self.log_stretch.clone() }
    }

    /// The shape with the work of its finest scale handed to the next.
    fn without_finest(&self) -> Self {
        let (last, mut shape) = (self.finest(), self.ending_at(self.finest() - 1, 0.0));
        shape.log_weights[last - 1] = (self.log_weights[last - 1].exp() + 3.0 * self.log_weights[last].exp()).ln();
        shape
    }
}

/// The mode for one finest scale.
#[derive(Clone)]
struct Mode {
    shape: Shape,
    /// Minus twice the log of its probability, up to a constant.
    score: f64,
    edf: f64,
    /// How many of the finest scales do next to nothing.
    idle: usize,
}

/// The outcome of a search.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    /// The average over finest scales.
    pub shape: Shape,
    /// The most probable one alone.
    pub best: Shape,
    /// For each scale, the probability that it is the finest.
    pub probabilities: Vec<f64>,
    pub score: f64,
    pub edf: f64,
    /// Whether the search was left rough because the signal fills the centres.
    pub crowded: bool,
}

pub(super) struct Search<'a> {
    pub context: &'a Context,
    pub axes: &'a Axes,
    pub data: &'a Compressed,
    /// Whether more centres will follow if these are too few.
    pub provisional: bool,
}

/// The prior's mean and precision, and the log determinant of its covariance over the weights.
pub(super) fn prior(scales: usize, free: usize) -> Option<(Array1<f64>, Array2<f64>, f64)> {
    let up = |s: usize| (scales - 1 - s) as f64;
    let mean = Array1::from_shape_fn(scales + free, |s| if s < scales { LEVEL.0 + SLOPE.0 * up(s) } else { 0.0 });
    let covariance = Array2::from_shape_fn((scales + free, scales + free), |(i, j)| {
        let same = f64::from(u8::from(i == j));
        if i < scales && j < scales {
            LEVEL.1.powi(2) + SLOPE.1.powi(2) * up(i) * up(j) + WALK.powi(2) * up(i).min(up(j)) + OWN.powi(2) * same
        } else {
            STRETCH.powi(2) * same
        }
    });
    let factor = linalg::cholesky(covariance)?;
    Some((mean, linalg::inverse(&factor), linalg::log_determinant(&linalg::copy(factor.slice(s![..scales, ..scales])))))
}

impl Search<'_> {
    /// Newton's method from `start`, with the stretch free or held. It gives up early once the score
    /// plainly cannot come below `ceiling`, or the centres are plainly too few.
    fn mode(&self, start: Shape, stretching: bool, ceiling: f64) -> Option<Mode> {
        let scales = start.log_weights.len();
        let free = if stretching { &self.axes.free[..] } else { &[] };
        let (mean, precision, prior_log_determinant) = prior(scales, free.len())?;
        let shape = |theta: &Array1<f64>| Shape {
            log_weights: theta.slice(s![..scales]).to_vec(),
            log_stretch: if stretching { theta.slice(s![scales..]).to_vec() } else { start.log_stretch.clone() },
        };
        let evaluate = |theta: Array1<f64>| {
            let fit = Evaluation::new(self.context, self.data, self.axes.kernel(&shape(&theta)))?;
            let pull = precision.dot(&(&theta - &mean));
            Some((fit.deviance + pull.dot(&(&theta - &mean)), fit, pull, theta))
        };
        let mut here = evaluate(start.log_weights.iter().chain(&start.log_stretch[..free.len()]).copied().collect())?;
        for iteration in 0.. {
            let (value, fit, pull, theta) = &here;
            let local = fit.sensitivity(self.context, free);
            let gradient = &local.gradient + &(2.0 * pull);
            let mut hessian = &local.curvature + &(2.0 * &precision);
            let volume = linalg::cholesky(&hessian / 2.0)?;
            // Part of the curvature that comes from working in logarithms: all of it would hold a weight
            // that is far too large to steps of 1.
            (0..scales).for_each(|s| hessian[[s, s]] += 0.4 * local.gradient[s].max(0.0));
            let step = damped_step(&hessian, &gradient, scales)?;
            let gain = -(gradient.dot(&step) + step.dot(&hessian.dot(&step)) / 2.0);
            // The stretch counts as chosen, not integrated over, so that scores compare whether it was free or held.
            let held = if stretching { 0.0 } else { linalg::sum_of_squares(&start.log_stretch) / STRETCH.powi(2) };
            let (score, edf) = (
                value
                    + held
                    + prior_log_determinant
                    + linalg::log_determinant(&linalg::copy(volume.slice(s![..scales, ..scales]))),
                local.traces.slice(s![..scales]).sum() + self.context.affine.len() as f64,
            );
            // A step that promises less than this is taken on trust, without another evaluation.
            let enough = (edf / 80.0).max(0.4);
            let shrinking = local.gradient.slice(s![..scales]).sum() > 0.2 * edf;
            let futile = score - 3.0 * gain > ceiling
                || (iteration >= 1 && self.is_crowded(edf) && !shrinking)
                || iteration >= 40;
            let lengths = [1.0, 0.4, 0.1].into_iter().filter(|_| gain > enough && !futile);
            match lengths.filter_map(|length| evaluate(theta + &(length * &step))).find(|next| next.0 < *value) {
                Some(next) => here = next,
                None => {
                    let trusted = if gain > enough { 0.0 } else { 1.0 };
                    return Some(Mode {
                        shape: shape(&(theta + &(trusted * &step))),
                        score: score - trusted * gain,
                        edf,
                        idle: idle_scales(local.traces.slice(s![..scales])),
                    });
                }
            }
        }
        None
    }

    fn is_crowded(&self, edf: f64) -> bool {
        self.provisional && edf > 0.93 * self.data.len() as f64
    }

    /// Adds the modes at one stretch from `from` towards the scale `limit`, until they are hopeless.
    fn scan(&self, modes: &mut Vec<Mode>, from: &Mode, limit: usize) {
        let mut last = from.clone();
        while last.shape.finest() != limit {
            let (finest, best) =
                (last.shape.finest(), modes.iter().map(|mode| mode.score).fold(f64::INFINITY, f64::min));
            // Finer scales than are needed cost little, so an upward scan ends sooner. Downwards it
            // leaps over all but two of a run of idle scales, which are improbable and all alike.
            let (start, ceiling) = match last.idle {
                // With many centres a trial is dear and the average hardly matters, so the scan
                // only sheds idle scales, or adds one when none is idle.
                idle if self.data.len() > DEAR && (idle == 0) != (limit > finest) => return,
                _ if limit > finest => (last.shape.ending_at(finest + 1, 2.0), best + HOPELESS / 2.0),
                0..=3 => (last.shape.without_finest(), best + HOPELESS),
                idle => (last.shape.ending_at((finest + 2).saturating_sub(idle), 0.0), best + HOPELESS),
            };
            match (last.score <= ceiling).then(|| self.mode(start, false, ceiling)).flatten() {
                Some(mode) => last = mode,
                None => return,
            }
            modes.push(last.clone());
        }
    }

    /// Scans from the finest scale of `start` towards the coarsest. Coming from the flexible side
    /// finds a small, fast signal that a stiff fit would write off as noise.
    pub fn run(&self, start: Shape, finest_allowed: usize) -> Result<Estimate> {
        let stretching = !self.axes.free.is_empty();
        let failure = || Error::breakdown("the search over scales");
        let mut first = self.mode(start, stretching, f64::INFINITY).ok_or_else(failure)?;
        if self.is_crowded(first.edf) {
            return Ok(Estimate { crowded: true, ..average(vec![first.clone()], first) });
        }
        for round in 0.. {
            let mut modes = vec![first.clone()];
            self.scan(&mut modes, &first, 0);
            self.scan(&mut modes, &first, finest_allowed.max(first.shape.finest()));
            let best = modes.iter().min_by(|a, b| a.score.total_cmp(&b.score)).ok_or_else(failure)?.clone();
            // Stretching every axis mimics a change of scale, so scales are compared at one stretch.
            // That stretch may not suit a winner far from where it was found.
            let retry =
                stretching && round < 2 && self.data.len() <= DEAR && best.shape.finest() != first.shape.finest();
            match retry.then(|| self.mode(best.shape.clone(), true, f64::INFINITY)).flatten() {
                Some(better) if better.score < best.score - 2.0 => first = better,
                _ => return Ok(average(modes, best)),
            }
        }
        Err(failure())
    }
}

/// The number of finest scales that together use under a twentieth of the degrees of freedom.
fn idle_scales(edfs: ndarray::ArrayView1<f64>) -> usize {
    let mut left = edfs.sum() / 20.0;
    let within = |edf: &&f64| {
        left -= **edf;
        left > 0.0
    };
    edfs.iter().rev().take_while(within).count()
}

/// The Newton step, damped until no log weight moves further than [`LONGEST_STEP`] and no log
/// stretch a sixth of that.
pub(super) fn damped_step(hessian: &Array2<f64>, gradient: &Array1<f64>, scales: usize) -> Option<Array1<f64>> {
    let reach = Array1::from_shape_fn(gradient.len(), |i| if i < scales { LONGEST_STEP } else { LONGEST_STEP / 6.0 });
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
