//! Rows at one x that share an error, as the readings of one batch do.
//!
//! Their mean is then less sure than their scatter suggests. So each row's weight is cut, and its distance from the
//! mean stretched to match, which makes them independent rows with the right mean and the right doubt.

use crate::evidence::{Extent, Sites};
use crate::fit::run;
use crate::fit::settings::Settings;
use crate::fit::setup::with_job;
use crate::process::noise::Correlation;
use hiernet_data::dataset::{Dataset, Weighting};
use hiernet_data::source::Chunk;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

/// Fewer distinct points than this cannot show how their means scatter about a curve.
const LEAST_SITES: usize = 12;
/// Independent rows pass the F test this often.
const FALSE_ALARMS: f64 = 0.002;
/// Rows that agree more closely than this part of their shared variance are copies, and are not stretched further.
const LEAST_OWN: f64 = 1e-6;

/// The variance that sorted rows share, over that of a typical row's own noise. It is zero unless their means scatter
/// more about a smooth curve than their own noise explains.
pub(super) fn shared_variance(settings: &Settings, rows: &Dataset) -> f64 {
    let distinct = 1 + (1..rows.len()).filter(|&row| rows.x().row(row) != rows.x().row(row - 1)).count();
    let could_share =
        rows.layout().weighting != Weighting::Known && rows.groups().is_none() && !settings.response.is_reweighted();
    let ratio = || {
        let sites = Sites::new(rows, Correlation::Independent).ok()?;
        let means = Dataset::new(&sites.x, &sites.y).ok()?.with_names(rows.layout().x.clone(), "mean").ok()?;
        let smooth =
            with_job(settings, &means, Correlation::Independent, Default::default(), run::fit).ok()?.model.summary;
        let (freedom, scatter) = ((sites.rows - sites.len()) as f64, smooth.sigma.powi(2));
        let (own, part) = (sites.within / freedom, sites.noise.mean()?);
        let test = FisherSnedecor::new(smooth.residual_df, freedom).ok().filter(|_| own > 0.0)?;
        (test.sf(scatter / (own * part)) < FALSE_ALARMS).then(|| (scatter / own - part).clamp(0.0, LEAST_OWN.recip()))
    };
    (could_share && (LEAST_SITES..=rows.len() / 2).contains(&distinct)).then(ratio).flatten().unwrap_or_default()
}

/// Independent rows that stand for sorted ones, and their [`overlap`](crate::model::Scatter::overlap).
pub(super) fn independent(rows: Dataset, outliers: &[usize], shared: f64) -> (Dataset, f64) {
    let typical = |rows: &Dataset| Extent::of(Chunk::of(rows)).typical_weight();
    let (before, positions, mut y) = (typical(&rows), (0..rows.len()).collect::<Vec<_>>(), rows.y().to_owned());
    let mut weights: ndarray::Array1<f64> = positions.iter().map(|&row| rows.weight(row)).collect();
    for batch in positions.chunk_by(|&i, &j| rows.x().row(i) == rows.x().row(j)) {
        let fitted = || batch.iter().copied().filter(|row| outliers.binary_search(row).is_err());
        let total: f64 = fitted().map(|row| weights[row]).sum();
        let (mean, factor) =
            (fitted().map(|row| weights[row] / total * y[row]).sum::<f64>(), 1.0 + shared * total / before);
        batch
            .iter()
            .for_each(|&row| (y[row], weights[row]) = (mean + (y[row] - mean) * factor.sqrt(), weights[row] / factor));
    }
    let rows = rows.with_y(y).weighted(weights, Weighting::Relative);
    let overlap = (before / typical(&rows) / (1.0 + shared) - 1.0).max(0.0);
    (rows, overlap)
}
