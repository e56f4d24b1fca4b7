//! A direction of anisotropy that is oblique to the x columns.
//!
//! Where distances are plain, turning the axes changes no kernel. So a grain is a difference between the
//! stretches of two diagonals, and the usual search finds it, on each pair of diagonals in turn.

use crate::estimate::newton::{Newton, Standing, Stretch};
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::model::Found;
use crate::numeric::{geometry, linalg};
use crate::process::shape::{Axes, Shape};
use crate::process::space::Space;
use crate::solve::Solver;
use ndarray::{Array1, Array2, Axis};
use std::f64::consts::FRAC_1_SQRT_2;

/// The search goes on only if its first step promises this much deviance, as it does once in 100 by chance.
const PROMISING: f64 = 6.6;
/// It ends once a turn of every plane gains less than this, or after this many.
const SETTLED: f64 = 1.0;
const MOST_TURNS: usize = 6;
/// A grain is estimated again if that gains this much deviance.
const REVISED: f64 = 8.0;
/// A metric counts as upright unless some two x columns have this cosine in it. At 45 degrees that is a ratio of 1.3.
const LEAST_COSINE: f64 = 0.25;
/// Columns whose ranges differ more than this are taken to be in different units.
const COMMON_UNIT: f64 = 10.0;

#[derive(Clone)]
pub(super) struct Grain {
    pub space: Space,
    /// The standard error of half the log of the ratio of two diagonals' lengths.
    error: f64,
}

/// The same distances, on axes of which two are the diagonals of a plane.
fn diagonals(space: &Space, (a, b): (usize, usize)) -> Axes {
    let (root, mut turn) = (space.root(), space.root());
    turn.row_mut(a).assign(&((&root.row(a) + &root.row(b)) * FRAC_1_SQRT_2));
    turn.row_mut(b).assign(&((&root.row(b) - &root.row(a)) * FRAC_1_SQRT_2));
    Axes { space: Space { turn: Some(turn), ..Space::upright(vec![1.0; root.nrows()]) }, free: vec![a, b] }
}

/// The metric's principal rates, from the least, and their directions as columns, when x is multiplied by `units`.
fn principal(space: &Space, units: &Array1<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let (squares, directions) = linalg::eigen(&linalg::gram((space.root() / units).view()))?;
    (squares[0] > 0.0).then(|| (squares.sqrt(), directions))
}

fn is_oblique(space: &Space) -> bool {
    let (metric, rates) = (linalg::gram(space.root().view()), space.column_rates());
    metric.indexed_iter().any(|((a, b), value)| a != b && value.abs() > LEAST_COSINE * rates[a] * rates[b])
}

/// The search with one solver.
struct Turning<'a, S> {
    solver: &'a S,
    planes: Vec<(usize, usize)>,
    space: Space,
    log_weights: Vec<f64>,
}

impl<S: Solver> Turning<'_, S> {
    /// The deviance that Newton's first step promises on the diagonals of a plane, and the [`Grain::error`] there.
    fn promise(&self, plane: (usize, usize)) -> Option<(f64, f64)> {
        let axes = diagonals(&self.space, plane);
        let shape = Shape { log_weights: self.log_weights.clone(), log_stretch: vec![0.0; 2] };
        let local = self.solver.sensitivity(&self.solver.solve(axes.kernel(&shape))?, &axes.free);
        let (a, b, dispersion) = (self.log_weights.len(), self.log_weights.len() + 1, self.solver.problem().dispersion);
        let curvature = local.curvature[[a, a]] + local.curvature[[b, b]] - 2.0 * local.curvature[[a, b]];
        let gain = (local.gradient[a] - local.gradient[b]).powi(2) / (2.0 * curvature);
        (curvature > 0.0).then(|| (gain / dispersion, (2.0 * dispersion / curvature).sqrt()))
    }

    /// Moves to the best stretch of some axes, and gives its score.
    fn stretch(&mut self, axes: &Axes) -> Option<f64> {
        let start = Shape { log_weights: self.log_weights.clone(), log_stretch: vec![0.0; axes.free.len()] };
        let mode = Newton { solver: self.solver, axes, standing: Standing::Final }.mode(
            &start,
            Stretch::Free,
            f64::INFINITY,
        )?;
        (self.space, self.log_weights) = (axes.stretched(&mode.shape.log_stretch), mode.shape.log_weights);
        Some(mode.score / self.solver.problem().dispersion)
    }

    /// The grain, if turning gains this much deviance.
    fn grain(mut self, needed: f64) -> Option<Grain> {
        let promises = self.planes.iter().map(|&plane| self.promise(plane)).collect::<Option<Vec<_>>>()?;
        if promises.iter().all(|promise| promise.0 < PROMISING) {
            return None;
        }
        let upright = self.stretch(&Axes { space: self.space.clone(), free: (0..self.space.rates.len()).collect() })?;
        let mut score = upright;
        for _ in 0..MOST_TURNS {
            let before = score;
            for plane in self.planes.clone() {
                score = self.stretch(&diagonals(&self.space, plane))?;
            }
            if before - score < SETTLED {
                break;
            }
        }
        (upright - score > needed).then(|| Grain { space: self.space, error: promises[0].1 })
    }
}

impl Grain {
    /// A grain that the preliminary fit calls for, or a better one than `known`. `None` leaves things as they are.
    pub fn revised(job: &Job, preliminary: &Preliminary, known: Option<&Self>, threshold: f64) -> Option<Self> {
        let dimension = job.axes.space.rates.len();
        let can_turn = !job.axes.free.is_empty() && job.axes.space.wrapping.is_flat();
        if !(2..=3).contains(&dimension) || job.dimension() < dimension || !can_turn {
            return None;
        }
        let planes = (0..dimension).flat_map(|a| (a + 1..dimension).map(move |b| (a, b))).collect();
        let best = &preliminary.estimate().best;
        let (space, log_weights) = (job.axes.stretched(&best.log_stretch), best.log_weights.clone());
        let needed = if known.is_some() { REVISED } else { threshold };
        let grain = match preliminary {
            Preliminary::Dense(stage, _) => Turning { solver: &stage.solver, planes, space, log_weights }.grain(needed),
            Preliminary::Piloted(piloted) => {
                Turning { solver: &piloted.pilot.solver, planes, space, log_weights }.grain(needed)
            }
        };
        let grain = grain.filter(|grain| known.is_some() || is_oblique(&grain.space))?;

        // The fit goes on to stretch the principal axes.
        let units: Array1<f64> = job.extent().bounds.iter().map(|(low, high)| geometry::rate(high - low)).collect();
        let (rates, directions) = principal(&grain.space, &units)?;
        Some(Self {
            space: Space { turn: Some(directions.reversed_axes() * units), ..Space::upright(rates.to_vec()) },
            ..grain
        })
    }

    /// For the summary. `space` is that of the finished fit, to data within these bounds.
    pub fn found(&self, space: &Space, bounds: &[(f64, f64)]) -> Option<Found> {
        let spans: Array1<f64> = bounds.iter().map(|(low, high)| high - low).collect();
        let (narrow, wide) = hiernet_data::bounds::range(spans.iter().copied());
        let units =
            if wide > COMMON_UNIT * narrow { spans.recip() } else { Array1::from_elem(spans.len(), wide.recip()) };
        let (rates, directions) = principal(space, &units)?;
        let (ratio, rounder) = (rates[rates.len() - 1] / rates[0], rates[1] / rates[0]);
        let in_columns = |direction: Array1<f64>| {
            let direction = direction / &units;
            &direction / (linalg::sum_of_squares(&direction).sqrt() * direction[1].signum())
        };
        let angle = |direction: &Array1<f64>| direction[1].atan2(direction[0]).to_degrees();
        let direction = in_columns(directions.index_axis(Axis(1), 0).to_owned());
        let radians = (2.0 * self.error * rounder / (rounder * rounder - 1.0)).min(1.0);
        let swing =
            (angle(&in_columns(&directions.column(0) + &(radians * &directions.column(1)))) - angle(&direction)).abs();
        Some(Found::Grain {
            degrees: angle(&direction),
            degrees_error: swing.min(180.0 - swing),
            direction: direction.to_vec(),
            ratio,
            ratio_error: 2.0 * self.error * ratio,
        })
    }
}
