//! From a finished search to a model.

use super::access::Access;
use super::grow::Detail;
use super::job::Job;
use super::pilot::Pilot;
use super::stage::Stage;
use crate::estimate::search::Estimate;
use crate::model::{Fit, Model, Outcome, ScaleShare, Scales, Summary};
use crate::numeric::stats::scramble;
use crate::process::component::Role;
use crate::process::kernel::Kernel;
use crate::reduce::{Budget, Trim, Trimmed};
use crate::solve::{Fitted, Posterior, Shares, Solution, Solver};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Axis};

/// What each component carries is measured at about this many sites.
const PROBES: usize = 1024;

/// About that many of so many sorted sites, at random. An even stride could meet every station at the same time.
pub(super) fn spread(sites: usize) -> Vec<usize> {
    (0..sites).filter(|&site| scramble(site as u64) as usize % sites < PROBES).collect()
}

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

/// A row for each scale of each ladder. `variance` is that of the noise.
pub(super) fn ladder_table(kernel: &Kernel, shares: &Shares, estimate: &Estimate, variance: f64) -> Vec<ScaleShare> {
    let ladders = kernel.ladders();
    let share = |position: usize| {
        let ladder = ladders.iter().find(|ladder| ladder.scales.contains(&position));
        let mut lengths = kernel.lengths(position);
        if let Some(Role::Groups(column)) = ladder.map(|ladder| ladder.role) {
            lengths[column] = 0.0;
        }
        ScaleShare {
            scale: position - ladder.map_or(0, |ladder| ladder.scales.start),
            lengths,
            variance: kernel.weights[position] * variance,
            amplitude: shares.amplitudes[position],
            edf: shares.edfs[position].max(0.0),
            probability: ladder
                .map_or(estimate.probabilities[position], |ladder| f64::from(position + 1 == ladder.scales.end)),
        }
    };
    (0..kernel.weights.len()).map(share).collect()
}

/// The summary of a fit on so many centres, with this noise variance and this sum of squared residuals.
pub(super) fn summary_of(
    job: &Job,
    estimate: &Estimate,
    table: Vec<ScaleShare>,
    (centres, variance, rss): (usize, f64, f64),
) -> Summary {
    let (settings, extent) = (job.settings, job.extent());
    let edf = (table.iter().map(|share| share.edf).sum::<f64>() + job.plane.terms.len() as f64).min(centres as f64);
    let outcome = Outcome {
        scale: job.axes.ladders(&estimate.best).into_iter().max().map_or(0, |scales| scales - 1),
        centres,
        sigma: variance.sqrt(),
        edf,
        residual_df: extent.count as f64 - edf,
        rss,
        scales: Scales::Multiscale(table),
    };
    let mut summary = Summary::new(&job.evidence.layout, extent, outcome);
    (summary.ar1, summary.response, summary.wrapping) =
        (job.correlation.rho(), settings.response, settings.wrapping.clone());
    summary.logarithmic = job.axes.space.logarithms.iter().map(|logarithm| logarithm.0).collect();
    summary.time = settings.components.as_ref().and_then(|components| components.time);
    summary.warn_of_totals(extent, rss);
    summary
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

    let function = posterior.function();
    let table = ladder_table(function.kernel(), &shares, estimate, variance);
    let mut summary = summary_of(job, estimate, table, (selected.len(), variance, solver.residual_squares(solution)));
    summary.loss = loss;
    if function.kernel().is_sum() {
        let probes = job.evidence.sites.select(Axis(0), &spread(job.evidence.sites.nrows()));
        summary.describe_components(function.kernel(), &function.components(probes.view()));
    }

    let mut data = None;
    if let Access::Memory(rows) = job.access {
        summary.diagnose(&solver.condition(solution), rows, extent, job.correlation);
        data = Some(rows.clone());
    }
    // The two errors are close to orthogonal, so their squares add.
    summary.leave_one_out = summary.leave_one_out.hypot(loss.map_or(0.0, |loss| loss.rms));
    Ok(Fit { model: Model::new(summary, posterior.into(), observed.select(Axis(0), &selected)), data })
}
