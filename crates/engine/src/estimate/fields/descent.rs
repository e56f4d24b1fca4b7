//! The most probable weights, noise and fields, all at once.
//!
//! This is L-BFGS (Nocedal and Wright 2006, Algorithm 7.4), which starts each step from the expected curvature. The
//! priors' stiffness is tuned on the way, so the memory holds the likelihood's part alone.

use super::mesh::{Evidence, Surface};
use crate::estimate::prior::Prior;
use crate::numeric::linalg;
use crate::numeric::tail::Sizes;
use crate::process::kernel::NUGGET;
use crate::solve::neighbours::{Evaluation, Uneven, Variances};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

/// The position of each kind of field, in all that comes in pairs.
pub(super) const ROUGHNESS: usize = 0;
pub(super) const NOISE: usize = 1;

const MOST_STEPS: usize = 60;
/// The curvature and the stiffness are found anew once in this many steps, the latter by this factor.
const RETUNING: (usize, f64) = (3, 1.5);
/// No logarithm moves further than this in a step.
const LONGEST_STEP: f64 = 1.5;
const BACKTRACKING: [f64; 4] = [1.0, 0.35, 0.1, 0.02];
/// The search ends once the steps between two tunings gain less deviance than this, plus this for each row.
const SETTLED: (f64, f64) = (1.0, 1e-3);
/// Heavy tails would pass for noise that changes from row to row, so they weaken the evidence on a field. To roughness
/// they are evidence too, so for that they count twice but within these bounds: along a line, and off it, where a
/// knot stands for more ground than its rows have seen.
const ROUGH_DISPERSION: [(f64, f64); 2] = [(2.0, 3.0), (2.0, 8.0)];
/// The standard deviation of the prior on the log of the noise's variance, about that of the plain fit.
const NOISE_PRIOR: f64 = 5.0;
/// No weight grows so far that its nugget passes this part of the noise, or it would stand in for that.
const MOST_NUGGET: f64 = 0.03;
/// About how a weight's curvature follows from its degrees of freedom, and in how many scales it is forgotten.
const WEIGHT_CURVATURE: (f64, f64) = (0.2, 2.0);

/// The rows, in units of the plain fit's noise.
pub(super) struct Descent {
    pub likelihood: Uneven,
    /// Whether the rows state their noise.
    pub is_known: bool,
    /// The variance that every row has, however quiet its place.
    pub floor: f64,
}

#[derive(Clone)]
pub(super) struct State {
    /// The log of each weight, and last that of the noise's variance.
    pub logs: Array1<f64>,
    pub onset: i32,
    /// The roughness, and the log of the noise's deviation.
    pub surfaces: [Option<Surface>; 2],
}

/// A state, and how the likelihood stands there.
pub(super) struct Point {
    pub state: State,
    pub evaluation: Evaluation,
}

fn joined(first: Array1<f64>, others: impl Iterator<Item = Array1<f64>>) -> Array1<f64> {
    first.into_iter().chain(others.flatten()).collect()
}

impl State {
    pub fn scales(&self) -> usize {
        self.logs.len() - 1
    }

    /// `whole` of the part of a vector that belongs to the logs, and `each` of that of each surface.
    fn by_parts(
        &self,
        vector: &Array1<f64>,
        whole: impl Fn(ArrayView1<f64>) -> Array1<f64>,
        each: impl Fn(&Surface, Array1<f64>) -> Array1<f64>,
    ) -> Array1<f64> {
        let mut end = self.logs.len();
        let part = |surface: &Surface| {
            end += surface.values.len();
            each(surface, vector.slice(s![end - surface.values.len()..end]).to_owned())
        };
        joined(whole(vector.slice(s![..self.logs.len()])), self.surfaces.iter().flatten().map(part))
    }

    fn vector(&self) -> Array1<f64> {
        joined(self.logs.clone(), self.surfaces.iter().flatten().map(|surface| surface.values.clone()))
    }

    fn moved(&self, step: &Array1<f64>) -> Self {
        let mut moved = self.clone();
        let values =
            moved.logs.iter_mut().chain(moved.surfaces.iter_mut().flatten().flat_map(|surface| &mut surface.values));
        values.zip(step).for_each(|(value, step)| *value += step);
        moved
    }

    /// The variance of a typical row's noise, less the floor, at each row.
    pub fn noise(&self, rows: usize) -> Array1<f64> {
        let logs = self.surfaces[NOISE].as_ref().map_or_else(|| Array1::zeros(rows), Surface::at_rows);
        (2.0 * logs + self.logs[self.scales()]).exp()
    }
}

impl Point {
    pub fn evidence(&self, kind: usize) -> Evidence<'_> {
        let Evaluation { slopes, information, errors, .. } = &self.evaluation;
        let squares = ArrayView1::from(errors).pow2();
        let scatter = squares.var(0.0) / (2.0 * squares.mean().unwrap_or(1.0).powi(2));
        let is_off_line =
            self.state.surfaces[ROUGHNESS].as_ref().is_some_and(|surface| surface.mesh.knots.space.dimension() > 1);
        let (least, most) = ROUGH_DISPERSION[usize::from(is_off_line)];
        let dispersion = if kind == NOISE { scatter.max(1.0) } else { (2.0 * scatter).max(least).min(most) };
        Evidence { slopes: &slopes[kind], information: &information[kind], dispersion }
    }

    /// The deviance if the errors have the tail that suits them best, with the price of the fields.
    pub fn score(&self) -> f64 {
        let price: f64 =
            self.state.surfaces.iter().flatten().map(|surface| surface.penalty() + surface.complexity).sum();
        let tail = Sizes::new(self.evaluation.errors.iter().copied(), 0.0)
            .map_or(f64::INFINITY, |sizes| sizes.whole(0.0).deviance);
        self.evaluation.log_determinant + tail + price
    }

    pub fn retuned(mut self) -> Self {
        for kind in [ROUGHNESS, NOISE] {
            let tuned = |old: &Surface| {
                Surface::tuned(&old.mesh, old.values.clone(), self.evidence(kind), old.stiffness, RETUNING.1)
            };
            self.state.surfaces[kind] =
                self.state.surfaces[kind].as_ref().and_then(|old| tuned(old).or(Some(old.clone())));
        }
        self
    }
}

/// The prior on the logs.
struct Pull {
    mean: Array1<f64>,
    precision: Array2<f64>,
}

impl Pull {
    fn new(scales: usize) -> Option<Self> {
        let (prior, mut precision) = (Prior::new(&[scales], 0, 1.0)?, Array2::eye(scales + 1) / NOISE_PRIOR.powi(2));
        precision.slice_mut(s![..scales, ..scales]).assign(&prior.precision);
        Some(Self { mean: prior.mean.into_iter().chain([0.0]).collect(), precision })
    }

    /// The curvature of all the priors, times a vector.
    fn times(&self, state: &State, vector: &Array1<f64>) -> Array1<f64> {
        2.0 * state.by_parts(
            vector,
            |logs| self.precision.dot(&logs),
            |surface, part| surface.stiffness * surface.mesh.walk.times(&part),
        )
    }

    /// What all the priors add to the deviance, and the slope of that.
    fn at(&self, state: &State) -> (f64, Array1<f64>) {
        let departure = state.by_parts(&state.vector(), |logs| &logs - &self.mean, |_, values| values);
        let slope = self.times(state, &departure);
        (slope.dot(&departure) / 2.0, slope)
    }

    /// The Cholesky factor of about the curvature in the logs.
    fn factor(&self, evaluation: &Evaluation) -> Option<Array2<f64>> {
        let (traces, mut curvature) = (evaluation.traces.abs(), 2.0 * &self.precision);
        for ((i, j), sum) in curvature.slice_mut(s![..-1, ..-1]).indexed_iter_mut() {
            *sum += WEIGHT_CURVATURE.0
                * (traces[i] * traces[j]).sqrt()
                * (-(i.abs_diff(j) as f64) / WEIGHT_CURVATURE.1).exp();
        }
        curvature[[traces.len(), traces.len()]] += evaluation.information[NOISE].sum() / 4.0;
        linalg::cholesky(curvature)
    }
}

/// The step against a gradient. `memory` holds earlier steps, each with its change in the gradient.
fn direction(
    gradient: &Array1<f64>,
    memory: &[[Array1<f64>; 2]],
    start: impl Fn(&Array1<f64>) -> Array1<f64>,
) -> Array1<f64> {
    let (mut step, mut shares) = (-gradient, Vec::new());
    for [moved, change] in memory.iter().rev() {
        shares.push(moved.dot(&step) / moved.dot(change));
        step.scaled_add(-shares[shares.len() - 1], change);
    }
    step = start(&step);
    for ([moved, change], share) in memory.iter().zip(shares.into_iter().rev()) {
        let excess = share - change.dot(&step) / moved.dot(change);
        step.scaled_add(excess, moved);
    }
    step.clamp(-LONGEST_STEP, LONGEST_STEP)
}

impl Descent {
    pub fn point(&self, state: State, is_informed: bool) -> Option<Point> {
        let roughness = state.surfaces[ROUGHNESS].as_ref().map(Surface::at_rows);
        self.point_with(state, roughness, is_informed)
    }

    /// The informed point of a state with no roughness, with what the rows say for some.
    pub fn trial(&self, state: State) -> Option<Point> {
        self.point_with(state, Some(Array1::zeros(self.likelihood.rows.len())), true)
    }

    fn point_with(&self, mut state: State, roughness: Option<Array1<f64>>, is_informed: bool) -> Option<Point> {
        let most = (MOST_NUGGET * (state.logs[state.scales()].exp() + self.floor) / NUGGET).ln();
        state.logs.slice_mut(s![..-1]).mapv_inplace(|log| log.min(most));
        let (rows, weights) = (&self.likelihood.rows, state.logs.slice(s![..-1]).exp().to_vec());
        let free = state.noise(rows.len());
        let noise = (&free + self.floor) * &rows.noise;
        let mut evaluation =
            self.likelihood.evaluate(&Variances { weights, onset: state.onset, roughness, noise }, is_informed)?;
        let shares = &free / (&free + self.floor) * f64::from(!self.is_known);
        evaluation.slopes[NOISE] *= &shares;
        evaluation.information[NOISE] *= &shares.pow2();
        Some(Point { state, evaluation })
    }

    fn gradient(Point { state, evaluation }: &Point) -> Array1<f64> {
        let logs = evaluation.gradient.iter().copied().chain([evaluation.slopes[NOISE].sum() / 2.0]).collect();
        let gathered = |(surface, slopes): (&Option<Surface>, _)| Some(surface.as_ref()?.mesh.gathered(slopes));
        joined(logs, state.surfaces.iter().zip(&evaluation.slopes).filter_map(gathered))
    }

    /// The mode nearest to a point that is informed. It is informed too.
    pub fn mode(&self, mut here: Point) -> Option<Point> {
        let (pull, mut memory) = (Pull::new(here.state.scales())?, Vec::<[Array1<f64>; 2]>::new());
        let value = |point: &Point| point.evaluation.deviance() + pull.at(&point.state).0;
        for _ in 0..MOST_STEPS / RETUNING.0 {
            let (factor, before) = (pull.factor(&here.evaluation)?, value(&here));
            let mut was_misled = false;
            for left in (0..RETUNING.0).rev() {
                let (state, slope) = (&here.state, Self::gradient(&here));
                let whole = |[moved, change]: &[Array1<f64>; 2]| [moved.clone(), change + pull.times(state, moved)];
                let curved: Vec<_> =
                    memory.iter().map(whole).filter(|[moved, change]| moved.dot(change) > 0.0).collect();
                let of_logs =
                    |logs: ArrayView1<f64>| linalg::solve(&factor, linalg::as_column(logs)).remove_axis(Axis(1));
                let start =
                    |vector: &Array1<f64>| state.by_parts(vector, of_logs, |surface, part| surface.factor.solve(&part));
                let step = direction(&(&slope + pull.at(state).1), &curved, start);
                let mut trials =
                    BACKTRACKING.iter().filter_map(|&length| self.point(state.moved(&(length * &step)), left == 0));
                match trials.find(|next| value(next) < value(&here)) {
                    Some(next) => {
                        memory.push([next.state.vector() - state.vector(), Self::gradient(&next) - slope]);
                        here = next;
                    }
                    None => {
                        was_misled = !std::mem::take(&mut memory).is_empty();
                        here = self.point(here.state, true)?;
                        break;
                    }
                }
            }
            let gain = before - value(&here);
            here = here.retuned();
            if !was_misled && gain < SETTLED.0 + SETTLED.1 * here.evaluation.errors.len() as f64 {
                break;
            }
        }
        Some(here)
    }
}
