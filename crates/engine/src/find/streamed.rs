//! Structure in rows that are streamed: look at a small sample, search a large one, and then fit them all.

use super::adjusted::{Adjusted, Adjustment};
use super::assemble::{Findings, noise_shape};
use super::crowds::{Bounds, crowds, holds};
use super::described;
use super::narrow::Narrow;
use super::regression::Regression;
use super::revise::Revision;
use super::rounds::Search;
use super::structure::Structure;
use super::survey::threshold;
use crate::estimate::fields::crowded_rows;
use crate::evidence::{Extent, Passes};
use crate::fit::choose::MOST_NEIGHBOUR_ROWS;
use crate::fit::job::{Geometry, Job};
use crate::fit::preliminary::Preliminary;
use crate::fit::settings::{Find, Settings};
use crate::fit::setup::with_streamed_job;
use crate::fit::{access, run};
use crate::model::{Fit, Model, NoiseShape};
use crate::process::noise::Correlation;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use hiernet_data::source::{Chunk, Source};

/// The first look takes one row in this many, within these bounds, so that it costs a fraction of the plain fit.
const LOOK_STRIDE: usize = 256;
const LOOK_ROWS: (usize, usize) = (2048, 8192);
/// The first pass picks those rows, which spares a pass where there are many.
pub(crate) const GLANCE: (f64, usize) = (1.0 / LOOK_STRIDE as f64, LOOK_ROWS.1);
/// Along a line it takes this many for each degree of freedom if that is more.
const ROWS_PER_EDF: f64 = 20.0;
/// Off a line it takes this many times as many as are crowded. Sparser rows gain from a roughness that the search,
/// whose own rows are crowded, would spend seconds on and then refuse.
const CROWD_MARGIN: f64 = 1.1;
/// The rows that the search takes, and the first look at a detailed signal. A round on them takes a second or two.
pub(crate) const SEARCH_ROWS: usize = 1 << 17;
/// Some row is suspect if y passes the range of a sample by this many standard deviations of the noise.
const BEYOND_SAMPLE: f64 = 6.0;
/// Where one row in `k` is an outlier, another needs a squared deviation of only `2 ln k` plus this. That holds once
/// the sample has shown the second figure of them.
const AMONG_OTHERS: (f64, usize) = (9.0, 3);

/// The structure of a sample, with which every row is still to be fitted.
struct Sampled {
    rows: Dataset,
    findings: Findings,
    warnings: Vec<String>,
}

enum Outcome {
    Done(Box<Fit>),
    Sampled(Box<Sampled>, Adjustment),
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

fn search(settings: &Settings, passes: &Passes) -> Result<Outcome> {
    let (all, sample) = (&passes.extent, access::thinned(passes, SEARCH_ROWS)?);
    if sample.len() == all.count {
        return conclude(Search::new(settings, &sample)?, Structure::default());
    }
    // Every row is to be compared with the sample's model, and a local one is too slow for that.
    let dense = Settings { is_dense_only: true, ..settings.clone() };
    let mut search = Search::new(if all.count > MOST_NEIGHBOUR_ROWS { &dense } else { settings }, &sample)?.of_sample();
    let (fit, findings) = search.run(Structure::default())?;
    if fit.model.is_local() {
        let Structure { trend, refuted, grain, .. } = findings.structure;
        let search = Search::new(settings, &access::sample(passes, all.count)?)?.nearly_done();
        return conclude(search, Structure { trend, refuted, grain, ..Structure::default() });
    }
    let (sampled, adjustment) = adjustment(settings, all, search, (fit, findings))?;
    Ok(Outcome::Sampled(Box::new(sampled), adjustment))
}

/// What a finished search of a sample means for all the rows.
fn adjustment(
    settings: &Settings,
    all: &Extent,
    search: Search,
    (fit, findings): (Fit, Findings),
) -> Result<(Sampled, Adjustment)> {
    let model = findings.complete_for(fit.model, &search.data)?;
    let (outliers, variance) = (findings.structure.outliers.len(), model.summary.sigma.powi(2));
    let working = search.working(&findings.structure).fitted;
    let screens = settings.finds(Find::Outliers) && (outliers > 0 || has_wilder_rows(all, &search.data, variance));
    let among_others = 2.0 * (search.data.len() as f64 / outliers as f64).ln() + AMONG_OTHERS.0;
    let normal = if outliers >= AMONG_OTHERS.1 { among_others.min(threshold(all.count)) } else { threshold(all.count) };
    let adjustment = Adjustment {
        model: model.mean_only().to_json(),
        unit_variance: variance * Extent::of(Chunk::of(&working)).typical_weight(),
        threshold: screens.then(|| findings.as_rare_as(normal)),
        spared: Vec::new(),
    };
    Ok((Sampled { warnings: search.warning().into_iter().collect(), rows: search.data, findings }, adjustment))
}

/// The search once more, on a sample that has all the rows of the `spared` boxes.
fn search_closer(
    settings: &Settings,
    all: &Extent,
    sample: &Dataset,
    spared: Vec<Bounds>,
) -> Result<(Sampled, Adjustment)> {
    let dense = Settings { is_dense_only: true, ..settings.clone() };
    let mut search = Search::new(&dense, sample)?.of_sample();
    let done = search.run(Structure::default())?;
    adjustment(settings, all, search, done).map(|(sampled, adjustment)| (sampled, Adjustment { spared, ..adjustment }))
}

/// Enough rows for a first look at a fit with these degrees of freedom.
fn few_rows(passes: &Passes, edf: f64) -> Result<Dataset> {
    let least = if passes.layout.x.len() == 1 { ROWS_PER_EDF * edf } else { CROWD_MARGIN * crowded_rows(edf) };
    let count = (passes.extent.count / LOOK_STRIDE).clamp(LOOK_ROWS.0, LOOK_ROWS.1).max(least as usize);
    passes.glance(count).map_or_else(|| access::thinned(passes, count), Ok)
}

/// What a few of the rows say under a preliminary fit.
struct Glimpse<'a> {
    search: Search<'a>,
    /// Absent if the structure stands.
    next: Option<Structure>,
    variance: f64,
    shape: Option<NoiseShape>,
}

impl<'a> Glimpse<'a> {
    fn new(job: &Job<'a>, rows: &Dataset, preliminary: &Preliminary, structure: &Structure) -> Result<Self> {
        let mut search = Search::new(job.settings, rows)?;
        let Revision { next, survey, .. } = search.revise(structure, &search.working(structure), job, preliminary)?;
        Ok(Self { shape: noise_shape(&Regression::new(&survey, &[])?), variance: survey.variance, search, next })
    }

    /// For a preliminary fit to all the rows.
    fn of_all(job: &Job<'a>, passes: &Passes, preliminary: &Preliminary, structure: &Structure) -> Result<Self> {
        let rows = match preliminary {
            Preliminary::Dense(..) => few_rows(passes, preliminary.estimate().edf),
            Preliminary::Piloted(_) => access::thinned(passes, SEARCH_ROWS),
        };
        Self::new(job, &rows?, preliminary, structure)
    }

    /// The fit to all the rows, whose only structure is in its kernel.
    fn conclude(self, mut fit: Fit, structure: &Structure) -> Outcome {
        let Model { summary, fitted, scatter, .. } = &mut fit.model;
        let grain =
            structure.grain.as_ref().and_then(|grain| grain.found(&fitted.function().kernel().space, &summary.bounds));
        summary.found.extend(described::unevenness(structure, summary.sigma).chain(grain));
        scatter.shape = self.shape;
        Outcome::Done(Box::new(fit))
    }
}

/// The fit to a series that is smooth but for some narrow features, if it is one.
fn look_closely(job: &Job, passes: &Passes) -> Result<Option<Outcome>> {
    let Some(narrow) = Narrow::new(job) else { return Ok(None) };
    let Ok(rows) = few_rows(passes, 0.0)?.filter(|x, _| !narrow.holds(x[0])) else { return Ok(None) };
    let Ok(others) = Job::in_memory(job.settings, &rows, Correlation::Independent) else { return Ok(None) };
    let smooth = run::preliminary(&others)?;
    let (glimpse, kernel) =
        (Glimpse::new(&others, &rows, &smooth, &Structure::default())?, others.axes.kernel(&smooth.estimate().shape));
    let is_smooth = glimpse.next.is_none() && smooth.centres().is_some();
    let fit = if is_smooth { narrow.fit(job, passes, (&smooth, &kernel, glimpse.variance))? } else { None };
    Ok(fit.map(|(fit, structure)| glimpse.conclude(fit, &structure)))
}

/// The leader's part, up to the point where the rows may have to be read in another way.
fn look(job: Job, passes: &Passes) -> Result<Outcome> {
    let (settings, all) = (job.settings, &passes.extent);
    if settings.is_told_of_structure() {
        return search(settings, passes);
    }
    if let Some(outcome) = look_closely(&job, passes)? {
        return Ok(outcome);
    }
    let but_grain = &Settings {
        find: settings.find.iter().copied().filter(|&kind| kind != Find::Grain).collect(),
        ..settings.clone()
    };
    let (mut job, mut structure) = (job, Structure::default());
    let mut preliminary = run::preliminary(&job)?;
    let mut glimpse = Glimpse::of_all(&job, passes, &preliminary, &structure)?;
    // Every row has had its say on a grain, so one that comes alone needs no search. Outliers are judged again under it.
    let is_only_grain = |next: &mut Structure| {
        next.grain.is_some() && Structure { grain: None, outliers: Vec::new(), ..next.clone() }.is_plain()
    };
    if let Preliminary::Dense(stage, _) = &preliminary
        && let Some(Structure { grain: Some(grain), .. }) = glimpse.next.take_if(is_only_grain)
    {
        let log_weights = grain.log_weights.clone();
        structure.grain = Some(grain);
        job = Job { settings: but_grain, ..job }.within(structure.geometry());
        preliminary = run::restart(&job, stage, log_weights)?;
        glimpse = Glimpse::of_all(&job, passes, &preliminary, &structure)?;
    }
    let is_suspect = settings.finds(Find::Outliers) && has_wilder_rows(all, &glimpse.search.data, glimpse.variance);
    match glimpse.next.take() {
        None if !is_suspect => Ok(glimpse.conclude(run::complete(job, preliminary)?, &structure)),
        Some(next) if glimpse.search.data.len() == all.count => conclude(glimpse.search, next),
        _ => search(settings, passes),
    }
}

/// The fit to all the rows of a team, which only its leader gets. `passes` are those over `source`.
pub(crate) fn fit(settings: &Settings, source: &dyn Source, passes: &Passes) -> Result<Option<Fit>> {
    let (team, all) = (passes.team, &passes.extent);
    let (fit, mut sampled, first) =
        match with_streamed_job(settings, passes, Geometry::default(), |job| look(job, passes))? {
            Some(Outcome::Done(fit)) => (Some(*fit), None, None),
            Some(Outcome::Sampled(sampled, adjustment)) => (None, Some(*sampled), Some(adjustment)),
            None => (None, None, None),
        };
    let Some(first) = team.broadcast(Some(Ok(first)))? else { return Ok(fit) };
    let mut adjusted = Adjusted::new(source, first)?;
    let mut outliers = adjusted.outliers(passes)?;

    let boxes =
        team.broadcast(sampled.as_ref().map(|sampled| Ok(crowds(&outliers.1, &sampled.rows, adjusted.space()))))?;
    if !boxes.is_empty() {
        let closer = passes.thinned_except(SEARCH_ROWS, |x| holds(&boxes, x))?;
        let closer = closer.map(|rows| search_closer(settings, all, &rows, boxes)).transpose();
        let (closer, second) = team.agree(closer)?.unzip();
        (sampled, adjusted) = (closer, Adjusted::new(source, team.broadcast(second.map(Ok))?)?);
        outliers = adjusted.outliers(passes)?;
    }

    let geometry = sampled.as_ref().map(|sampled| sampled.findings.structure.geometry()).unwrap_or_default();
    let working = Passes::open(&adjusted, team, &settings.observer)?;
    let (Some(fit), Some(sampled)) = (with_streamed_job(settings, &working, geometry, run::fit)?, &sampled) else {
        return Ok(None);
    };
    let mut model = sampled.findings.complete(fit.model, all, outliers)?;
    model.values = adjusted.observed(model.fitted.function().centres(), &model.values);
    model.summary.warnings.extend_from_slice(&sampled.warnings);
    Ok(Some(Fit { model, data: None }))
}
