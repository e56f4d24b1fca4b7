//! From a finished search to a model.

use super::access::Access;
use super::grow::Detail;
use super::job::Job;
use super::pilot::Pilot;
use super::stage::Stage;
use crate::estimate::search::Estimate;
use crate::model::{Fit, Model, Outcome, ScaleShare, Scales, Summary};
use crate::reduce::{Budget, Trim, Trimmed};
use crate::solve::{Fitted, Posterior, Solution, Solver};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Axis};

pub(super) fn finish_dense(job: &Job, stage: &Stage, detail: Detail) -> Result<Fit> {
    let observed = job.evidence.values.column(0).select(Axis(0), &stage.sites);
    finish_centres(job, stage, &observed, detail)
}

/// `observed` is the y at each centre.
pub(super) fn finish_centres(job: &Job, stage: &Stage, observed: &Array1<f64>, detail: Detail) -> Result<Fit> {
    let mut fit = finish(job, &stage.solver, &stage.solution, &stage.estimate, observed)?;
    let summary = &mut fit.model.summary;
    if detail == Detail::Capped {
        summary.warnings.push(format!(
            "the cap of {} centres limits the fit: finer detail is counted as noise, so trust the prediction intervals over the confidence ones; raise the cap (--max-centres) or fit smaller regions",
            stage.solver.size()
        ));
    }
    Ok(fit)
}

pub(super) fn finish_neighbours(job: &Job, pilot: &Pilot) -> Result<Fit> {
    let Pilot { solver, estimate, .. } = pilot;
    let solution = solver.solve(job.axes.kernel(&estimate.shape)).ok_or_else(|| Error::breakdown("the fit"))?;
    finish(job, solver, &solution, estimate, &solver.sites().y)
}

/// Trims, summarises and diagnoses the fit of either solver. `observed` is the y at each of its centres.
fn finish<S: Trim<Posterior: Into<Fitted>>>(
    job: &Job,
    solver: &S,
    solution: &Solution<S::Factor>,
    estimate: &Estimate,
    observed: &Array1<f64>,
) -> Result<Fit> {
    let (settings, extent, variance) = (job.settings, job.extent(), solution.likelihood.variance);
    settings.observer.tell("reducing", 0, 0);
    let budget = Budget { tolerance: settings.trimming_tolerance(), edf: estimate.edf };
    let Trimmed { selected, posterior, shares, loss } = solver.trim(solution, budget)?;

    let kernel = posterior.function().kernel();
    let share = |scale: usize| ScaleShare {
        scale,
        lengths: kernel.lengths(scale),
        variance: kernel.weights[scale] * variance,
        amplitude: shares.amplitudes[scale],
        edf: shares.edfs[scale].max(0.0),
        probability: estimate.probabilities[scale],
    };
    let table: Vec<ScaleShare> = (0..kernel.weights.len()).map(share).collect();
    let edf = table.iter().map(|share| share.edf).sum::<f64>() + solver.problem().terms().len() as f64;
    let (edf, rss) = (edf.min(selected.len() as f64), solver.residual_squares(solution));
    let outcome = Outcome {
        scale: estimate.best.finest(),
        centres: selected.len(),
        sigma: variance.sqrt(),
        edf,
        residual_df: extent.count as f64 - edf,
        rss,
        scales: Scales::Multiscale(table),
    };
    let mut summary = Summary::new(&job.evidence.layout, extent, outcome);
    (summary.loss, summary.ar1, summary.response) = (loss, job.correlation.rho(), settings.response);
    summary.wrapping = settings.wrapping.clone();
    summary.logarithmic = job.axes.space.logarithms.iter().map(|logarithm| logarithm.0).collect();
    summary.warn_of_totals(extent, rss);

    let mut data = None;
    if let Access::Memory(rows) = job.access {
        summary.diagnose(&solver.condition(solution), rows, extent, job.correlation);
        data = Some(rows.clone());
    }
    // The two errors are close to orthogonal, so their squares add.
    summary.leave_one_out = summary.leave_one_out.hypot(loss.map_or(0.0, |loss| loss.rms));
    Ok(Fit { model: Model::new(summary, posterior.into(), observed.select(Axis(0), &selected)), data })
}
