//! Estimating the correlation of AR(1) noise, by profiling the probability of whole searches.

use super::choose::{centres_before_pilot, is_small};
use super::grow::{Growth, Round, grow};
use super::job::Job;
use super::pilot::{Pilot, Sample};
use super::settings::Settings;
use super::stage::Stage;
use crate::evidence::median_step;
use crate::numeric::{linalg, parallel};
use crate::process::noise::Correlation;
use crate::solve::{Function, Solver};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use ndarray::{Array1, Axis};

/// The grid is even in `atanh(rho)`, up to a correlation of 0.97.
const STEP: f64 = 0.35;
const STEPS: usize = 6;
/// Scores are uncertain by this much, so a refinement of the grid's best is kept unless it is worse by more.
const SCORE_ERROR: f64 = 1.0;
/// The finer grid on which a correlation is read from residuals, and the highest that it tries.
const RESIDUAL_STEP: f64 = 0.01;
const HIGHEST: f64 = 0.99;

/// The search at one correlation.
struct Trial {
    score: f64,
    /// For a long series that few centres resolved: the correlation that its residuals show.
    hint: Option<f64>,
}

/// Scores compare only within one solver, so the length of the series picks it for every correlation.
fn trial(settings: &Settings, data: &Dataset, rho: f64, time_step: f64) -> Result<Trial> {
    let job = &Job::in_memory(settings, data, Correlation::Ar1 { rho, step: time_step })?;
    Ok(match grow(job, Round::first(job), centres_before_pilot(job))? {
        Growth::Settled(stage, _) if is_small(data.len()) => Trial { score: stage.estimate.score, hint: None },
        Growth::Settled(stage, _) => {
            let pilot = Pilot::near(job, &Sample::new(job, data)?, &stage.estimate.best)?;
            Trial { score: pilot.estimate.score, hint: residual_correlation(data, &stage, time_step) }
        }
        Growth::Outgrown(_) => {
            Trial { score: Pilot::new(job, &Sample::new(job, data)?, &job.unstretched())?.estimate.score, hint: None }
        }
    })
}

/// The correlation under which the residuals of a fit are most likely.
fn residual_correlation(data: &Dataset, stage: &Stage, step: f64) -> Option<f64> {
    let (order, means) = (data.sorted_order(), stage.solver.condition(&stage.solution).expansion.mean(data.x(), None));
    let residuals: Array1<f64> = order.iter().map(|&i| (data.y()[i] - means[i]) * data.weight(i).sqrt()).collect();
    let times = data.x().column(0).select(Axis(0), &order);
    // Given the first residual.
    let deviance = |rho: f64| {
        let (white, log_determinant) = Correlation::Ar1 { rho, step }.whiten(residuals.view(), times.view());
        let squares = linalg::sum_of_squares(white.iter().skip(1));
        (white.len() - 1) as f64 * squares.ln() + log_determinant
    };
    let grid = (0..).map(|k| (RESIDUAL_STEP * f64::from(k)).tanh()).take_while(|&rho| rho <= HIGHEST);
    grid.map(|rho| (rho, deviance(rho))).min_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}

pub(super) fn estimate(settings: &Settings, data: &Dataset) -> Result<Correlation> {
    let time_step = median_step(data)?;
    let rho_at = |step: f64| (STEP * step).tanh();
    let on_grid = |step: usize| trial(settings, data, rho_at(step as f64), time_step);
    let trials = parallel::try_map(0..=STEPS, on_grid)?;
    let scores: Vec<f64> = trials.iter().map(|trial| trial.score).collect();
    let best = (0..=STEPS).fold(0, |best, i| if scores[i] < scores[best] { i } else { best });

    // The vertex of the parabola through the best point and its neighbours.
    let middle = best.clamp(1, STEPS - 1);
    let bend = scores[middle - 1] - 2.0 * scores[middle] + scores[middle + 1];
    let vertex = middle as f64 + (scores[middle - 1] - scores[middle + 1]) / (2.0 * bend);
    let vertex = (bend > 0.0 && vertex > 0.0 && vertex < STEPS as f64).then(|| rho_at(vertex));
    // On a long series the true correlation is a dip too narrow for the grid, since below it fine
    // scales take up the rest. The residuals of a smooth fit point to it.
    let hint = trials[best..].iter().find_map(|trial| trial.hint);

    let mut chosen = (rho_at(best as f64), scores[best] + SCORE_ERROR);
    for rho in vertex.into_iter().chain(hint) {
        let score = trial(settings, data, rho, time_step)?.score;
        if score < chosen.1 {
            chosen = (rho, score);
        }
    }
    Ok(Correlation::Ar1 { rho: chosen.0, step: time_step })
}
