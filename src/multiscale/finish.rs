//! From a finished search to a model.

use super::Multiscale;
use super::grow::{Setup, Stage};
use super::reduce::{Reduced, reduce};
use crate::error::ensure;
use crate::evidence::Evidence;
use crate::evidence::Extent;
use crate::model::{Outcome, Posterior};
use crate::{Dataset, Fit, Model, Result, ScaleShare, Scales, Summary};

/// A fit before its centres are thinned.
pub(super) struct Draft {
    pub evidence: Evidence,
    pub setup: Setup,
    pub stage: Stage,
    /// The extent of all the rows, of which the evidence may be a sample.
    pub extent: Extent,
    pub ar1: Option<f64>,
}

impl Draft {
    pub fn new(settings: &Multiscale, evidence: Evidence) -> Result<Self> {
        let setup = Setup::new(settings, &evidence)?;
        let least = setup.context.affine.len() + 1;
        ensure!(
            settings.max_centres.is_none_or(|most| most >= least),
            Setting,
            "these data need at least {least} centres, for the trend and one more; allow more (--max-centres)"
        );
        let stage = setup.grow(settings, &evidence)?;
        Ok(Self { extent: evidence.extent.clone(), evidence, setup, stage, ar1: None })
    }

    /// Puts back the shift and the plane that were taken out of y.
    fn restored(&self, mut posterior: Posterior) -> Posterior {
        if let Some(trend) = &mut posterior.trend {
            trend.coefficients += &self.setup.baseline.coefficients;
            trend.coefficients[0] += self.evidence.shift;
        }
        posterior
    }

    /// `data` are the rows, if they were fitted one by one.
    pub fn finish(self, settings: &Multiscale, data: Option<&Dataset>) -> Result<Fit> {
        let Self { setup, stage, evidence, extent, .. } = &self;
        settings.observer.tell("reducing", 0, 0);
        let Reduced { sites, fit, loss } =
            reduce(setup, stage, settings.tolerance, settings.max_centres.unwrap_or(usize::MAX))?;
        let (kernel, variance) = (&fit.posterior.kernel, stage.fit.variance);
        let local = fit.sensitivity(&setup.context, &[]);
        let share = |(scale, weight): (usize, &f64)| ScaleShare {
            scale,
            lengths: kernel.lengths(scale),
            variance: weight * variance,
            amplitude: local.parts.column(scale).std(0.0),
            edf: local.traces[scale].max(0.0),
            probability: stage.estimate.probabilities[scale],
        };
        let shares: Vec<ScaleShare> = kernel.weights.iter().enumerate().map(share).collect();
        let edf = (shares.iter().map(|share| share.edf).sum::<f64>() + setup.context.affine.len() as f64)
            .min(sites.len() as f64);
        let rss = stage.fit.rss(&stage.data);
        let outcome = Outcome {
            scale: stage.estimate.best.finest(),
            centres: sites.len(),
            sigma: variance.sqrt(),
            edf,
            residual_df: setup.context.count - edf,
            rss,
            scales: Scales::Multiscale(shares),
        };
        let mut summary = Summary::new(&evidence.layout, extent, outcome);
        (summary.loss, summary.ar1) = (Some(loss), self.ar1);
        summary.warn_of_totals(extent, rss);
        if let Some(data) = data {
            summary.diagnose(&self.restored(stage.fit.posterior.clone()), data);
        }
        // Both errors are close to orthogonal, so their squares add.
        summary.leave_one_out = summary.leave_one_out.hypot(loss.rms);
        if stage.capped {
            summary.warnings.push(format!(
                "the cap of {} centres limits the fit: finer detail is counted as noise, so trust the prediction intervals over the confidence ones; raise the cap (--max-centres) or fit smaller regions",
                stage.data.len()
            ));
        }
        if settings.max_centres == Some(sites.len()) && loss.standard_errors > 0.5 {
            summary.warnings.push(format!(
                "the cap of {} centres limits the fit: it moves the mean by {:.1} standard errors, and the bands are widened to match; allow more (--max-centres)",
                sites.len(),
                loss.standard_errors
            ));
        }
        let values = sites.iter().map(|&site| evidence.values[[site, 0]]).collect();
        Ok(Fit { model: Model { summary, posterior: self.restored(fit.posterior), values }, data: data.cloned() })
    }
}
