//! The last step of every fit: making its model as small as was asked.

use crate::evidence::{Passes, Sites};
use crate::fit::settings::Settings;
use crate::model::{Fit, Model};
use crate::process::noise::Correlation;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;

/// The change in a dense fit is measured at up to about this many of its rows, which is ten for each centre.
const PROBE_ROWS: usize = 1 << 15;
/// A cap on centres deserves a warning once it moves the mean by this many standard errors.
const NOTABLE_LOSS: f64 = 0.5;

impl Settings {
    /// Some of the rows, at which a smaller model is compared with the full one, if one is wanted.
    /// Every member of a team must ask.
    pub(super) fn probes_of(&self, passes: &Passes) -> Result<Option<Dataset>> {
        self.wanted().map_or(Ok(None), |_| passes.thinned(PROBE_ROWS))
    }

    fn warning(&self, model: &Model) -> Option<String> {
        let (summary, is_capped) = (model.summary(), self.max_centres == Some(model.summary().centres));
        let loss = summary.loss.filter(|loss| is_capped && loss.standard_errors > NOTABLE_LOSS)?;
        Some(format!(
            "the cap of {} centres limits the fit: it moves the mean by {:.1} standard errors, and the bands are widened to match; allow more (--max-centres)",
            summary.centres, loss.standard_errors
        ))
    }

    /// `rows` are those that were fitted, or a sample of them.
    pub(super) fn shrink(&self, fit: Fit, rows: Option<&Dataset>) -> Result<Fit> {
        if self.is_transient && self.wanted().is_none() {
            return Ok(fit);
        }
        let mut model = fit.model.quantised(self.fidelity());
        if let Some(wanted) = self.wanted() {
            let sites = |rows: &Dataset| {
                let some: Vec<usize> =
                    rows.sorted_order().into_iter().step_by((rows.len() / PROBE_ROWS).max(1)).collect();
                Sites::new(&rows.select(&some), Correlation::Independent).ok()
            };
            let rows = rows.filter(|_| model.fitted.local().is_none()).and_then(sites);
            model = model.smaller(wanted, rows.as_ref())?;
        }
        let warning = self.warning(&model);
        model.summary.warnings.extend(warning);
        Ok(Fit { model, ..fit })
    }
}
