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
use ndarray::{Array1, Array2};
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
    /// Those of the kernel with which it was found.
    pub log_weights: Vec<f64>,
    /// The standard error of half the log of the ratio of two diagonals' lengths, where distances are plain.
    error: f64,
}

/// The same distances, on axes of which two are the diagonals of a plane.
fn diagonals(space: &Space, (a, b): (usize, usize)) -> Axes {
    let (root, mut turn) = (space.root(), space.root());
    turn.row_mut(a).assign(&((&root.row(a) + &root.row(b)) * FRAC_1_SQRT_2));
    turn.row_mut(b).assign(&((&root.row(b) - &root.row(a)) * FRAC_1_SQRT_2));
    Axes::new(Space { turn: Some(turn), ..Space::upright(vec![1.0; root.nrows()]) }, vec![a, b])
}

/// The metric's principal rates, from the least, and their directions as columns, when x is multiplied by `units`.
fn principal(root: Array2<f64>, units: &Array1<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let (squares, directions) = linalg::eigen(&linalg::gram((root / units).view()))?;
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
        let upright = self.stretch(&Axes::new(self.space.clone(), (0..self.space.rates.len()).collect()))?;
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
        if upright - score <= needed {
            return None;
        }
        let variance = self.planes.iter().map(|&plane| Some(self.promise(plane)?.1.powi(2))).sum::<Option<f64>>()?;
        let error = (variance / self.planes.len() as f64).sqrt();
        Some(Grain { error, space: self.space, log_weights: self.log_weights })
    }
}

impl Grain {
    /// A grain that the preliminary fit calls for, or a better one than `known`. `None` leaves things as they are.
    pub fn revised(job: &Job, preliminary: &Preliminary, known: Option<&Self>, threshold: f64) -> Option<Self> {
        let dimension = job.axes.space.rates.len();
        let can_turn =
            !job.axes.free.is_empty() && job.axes.space.wrapping.is_flat() && job.axes.space.logarithms.is_empty();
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
        let (rates, directions) = principal(grain.space.root(), &units)?;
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
        // The long direction, its angle and the log of the ratio.
        let measures = |root: Array2<f64>| {
            let (rates, directions) = principal(root, &units)?;
            let direction = &directions.column(0) / &units;
            let direction = &direction / (linalg::sum_of_squares(&direction).sqrt() * direction[1].signum());
            Some((direction[1].atan2(direction[0]).to_degrees(), (rates[rates.len() - 1] / rates[0]).ln(), direction))
        };
        let ((degrees, log_ratio, direction), size) = (measures(space.root())?, spans.len());
        // Each way to distort the space without changing its volume has the same error.
        let (mut of_degrees, mut of_ratio) = (0.0, 0.0);
        for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).filter(|(a, b)| a != b) {
            let (mut change, mut swings) = (Array2::<f64>::zeros((size, size)), [0.0; 2]);
            let share = if a < b { 1.0 } else { (2.0 / size as f64).sqrt() };
            let entries = if a < b { [((a, b), 1.0), ((b, a), 1.0)] } else { [((a, a), share), ((b, b), -share)] };
            entries.into_iter().for_each(|(entry, value)| change[entry] = value * self.error);
            for side in [-0.5, 0.5] {
                let (turned, stretched, _) = measures((Array2::eye(size) + side * &change).dot(&space.root()))?;
                let swing = (turned - degrees).abs();
                swings = [swings[0] + swing.min(180.0 - swing), swings[1] + (stretched - log_ratio).abs()];
            }
            (of_degrees, of_ratio) = (swings[0].hypot(of_degrees), swings[1].hypot(of_ratio));
        }
        let ratio = log_ratio.exp();
        Some(Found::Grain {
            degrees,
            degrees_error: of_degrees,
            direction: direction.to_vec(),
            ratio,
            ratio_error: of_ratio * ratio,
        })
    }
}
