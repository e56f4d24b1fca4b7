//! Structure in rows that are streamed: look at a small sample, search a large one, and then fit them all.

use super::adjusted::{Adjusted, Adjustment};
use super::assemble::Findings;
use super::outliers::threshold_among;
use super::revise::Revision;
use super::rounds::Search;
use super::structure::Structure;
use super::survey::threshold;
use crate::evidence::{Extent, Passes};
use crate::fit::choose::MOST_NEIGHBOUR_ROWS;
use crate::fit::job::Job;
use crate::fit::preliminary::Preliminary;
use crate::fit::settings::{Find, Multiscale};
use crate::fit::setup::with_streamed_job;
use crate::fit::{access, run};
use crate::model::Fit;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::source::{Chunk, Source};

/// The first look takes one row in this many, within these bounds, so that it costs a fraction of the plain fit.
const LOOK_STRIDE: usize = 256;
const LOOK_ROWS: (usize, usize) = (2048, 8192);
/// The first pass picks those rows, which spares a pass where there are many.
pub(crate) const GLANCE: (f64, usize) = (1.0 / LOOK_STRIDE as f64, LOOK_ROWS.1);
/// It takes this many for each degree of freedom if that is more.
const ROWS_PER_EDF: f64 = 20.0;
/// The rows that the search takes, and the first look at a detailed signal. A round on them takes a second or two.
const SEARCH_ROWS: usize = 1 << 17;
/// Some row is suspect if y passes the range of a sample by this many standard deviations of the noise.
const BEYOND_SAMPLE: f64 = 6.0;

enum Outcome {
    Done(Box<Fit>),
    /// The structure of a sample, with which every row is still to be fitted.
    Sampled(Box<Findings>, Adjustment),
}

/// Whether a rare outlier may lie outside a sample.
fn has_wilder_rows(all: &Extent, sample: &Dataset, variance: f64) -> bool {
    let ((low, high), margin) = (Extent::of(Chunk::of(sample)).y_bounds, BEYOND_SAMPLE * variance.sqrt());
    all.y_bounds.0 < low - margin || all.y_bounds.1 > high + margin
}

/// Completes a search of all the rows.
fn conclude(mut search: Search, structure: Structure) -> Result<Outcome> {
    let (fit, findings) = search.run(structure)?;
    Ok(Outcome::Done(Box::new(Fit { model: findings.complete_for(fit.model, &search.data)?, data: None })))
}

fn search(settings: &Multiscale, passes: &Passes) -> Result<Outcome> {
    let (all, sample) = (&passes.extent, access::thinned(passes, SEARCH_ROWS)?);
    if sample.len() == all.count {
        return conclude(Search::new(settings, &sample)?, Structure::default());
    }
    // Every row is to be compared with the sample's model, and a local one is too slow for that.
    let dense = Multiscale { is_dense_only: true, ..settings.clone() };
    let mut search = Search::new(if all.count > MOST_NEIGHBOUR_ROWS { &dense } else { settings }, &sample)?;
    let (fit, findings) = search.run(Structure::default())?;
    if fit.model.is_local() {
        let Structure { trend, gradual, grain, .. } = findings.structure;
        let search = Search::new(settings, &access::sample(passes, all.count)?)?.nearly_done();
        return conclude(search, Structure { trend, gradual, grain, ..Structure::default() });
    }

    let model = findings.complete_for(fit.model, &search.data)?;
    let (outliers, variance) = (findings.structure.outliers.len(), model.summary.sigma.powi(2));
    let working = search.working(&findings.structure).fitted;
    let screens = settings.finds(Find::Outliers) && (outliers > 0 || has_wilder_rows(all, &sample, variance));
    let adjustment = Adjustment {
        model: model.mean_only().to_json(),
        unit_variance: variance * Extent::of(Chunk::of(&working)).typical_weight(),
        threshold: screens.then(|| threshold_among(outliers, sample.len(), threshold(all.count))),
    };
    Ok(Outcome::Sampled(Box::new(findings), adjustment))
}

/// The leader's part, up to the point where the rows may have to be read in another way.
fn look(job: Job, passes: &Passes) -> Result<Outcome> {
    let (settings, all) = (job.settings, &passes.extent);
    if settings.is_told_of_structure() {
        return search(settings, passes);
    }
    let preliminary = run::preliminary(&job)?;
    let rows = match preliminary {
        Preliminary::Dense(..) => (all.count / LOOK_STRIDE)
            .clamp(LOOK_ROWS.0, LOOK_ROWS.1)
            .max((ROWS_PER_EDF * preliminary.estimate().edf) as usize),
        Preliminary::Piloted(_) => SEARCH_ROWS,
    };
    let mut first = Search::new(settings, &passes.glance(rows).map_or_else(|| access::thinned(passes, rows), Ok)?)?;
    let plain = Structure::default();
    let Revision { next, survey, .. } = first.revise(&plain, &first.working(&plain), &job, &preliminary)?;
    let is_suspect = settings.finds(Find::Outliers) && has_wilder_rows(all, &first.data, survey.variance);
    drop(survey);
    match next {
        None if !is_suspect => run::complete(job, preliminary).map(|fit| Outcome::Done(Box::new(fit))),
        Some(next) if first.data.len() == all.count => conclude(first, next),
        _ => search(settings, passes),
    }
}

/// The fit to all the rows of a team, which only its leader gets. `passes` are those over `source`.
pub(crate) fn fit(settings: &Multiscale, source: &dyn Source, passes: &Passes) -> Result<Option<Fit>> {
    let (fit, findings, adjustment) = match with_streamed_job(settings, passes, |job| look(job, passes))? {
        Some(Outcome::Done(fit)) => (Some(*fit), None, None),
        Some(Outcome::Sampled(findings, adjustment)) => (None, Some(findings), Some(adjustment)),
        None => (None, None, None),
    };
    let Some(adjustment) = passes.team.broadcast(Some(Ok(adjustment)))? else { return Ok(fit) };

    let adjusted = Adjusted::new(source, adjustment)?;
    let outliers = adjusted.outliers(passes)?;
    let grain = findings.as_ref().and_then(|findings| findings.structure.grain.as_ref());
    let working = Passes::open(&adjusted, passes.team, &settings.observer)?;
    let fit = with_streamed_job(settings, &working, |job| run::fit(job.in_space(grain.map(|grain| &grain.space))))?;
    let (Some(fit), Some(findings)) = (fit, &findings) else { return Ok(None) };
    let mut model = findings.complete(fit.model, &passes.extent, outliers)?;
    model.values = adjusted.observed(model.fitted.function().centres(), &model.values);
    Ok(Some(Fit { model, data: None }))
}
