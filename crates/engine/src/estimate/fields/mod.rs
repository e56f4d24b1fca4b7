//! Estimating the two fields: where the fine scales act, and how the noise changes.
//!
//! A burst can be signal or noise, or only a heavy tail. So each account is fitted, and roughness stands only if it
//! beats the others when all of them may have heavy tails. docs/structure.md describes the method.

mod descent;
mod mesh;
mod pooled;

pub(crate) use pooled::Pools;

use super::search::Estimate;
use crate::evidence::Sites;
use crate::numeric::stats::quantile;
use crate::process::field::Field;
use crate::process::kernel::NUGGET;
use crate::process::roughness::{RAMP, Roughness};
use crate::process::shape::{Axes, Shape};
use crate::solve::neighbours::{Grouping, Uneven};
use descent::{Descent, NOISE, Point, ROUGHNESS, State};
use hiernet_data::bounds::range;
use mesh::{Evidence, Mesh, Surface};
use ndarray::{Array1, s};
use std::sync::Arc;

/// A field is fitted if its first step promises this much deviance, and kept if it gains the second figure.
/// Both are net of its freedom. Even noise passes the second in under one data set of 200.
const GAIN: (f64, f64) = (3.0, 7.0);
/// Roughness must beat its rivals by this much.
const LEAD: f64 = 10.0;
/// Noise counts as even unless its greatest deviation is this many times its least, bar this share of the rows at each end.
const NOTABLE_RATIO: (f64, f64) = (1.4, 0.02);
/// Off a line the knots are few, and this many rows are enough to tell their values.
const MOST_TARGETS: usize = 16_384;
/// A scale that the plain fit had no use for starts with this much of the noise's power, so that a need for it can show.
const FAINT: f64 = 0.03;
/// The coarsest scale that roughness touches is up to this many times the spacing of the knots.
const KNOTS_PER_LENGTH: f64 = 2.0;
/// For a smooth signal it is up to this many scales coarser still. Any more, and in up to three dimensions the
/// field would itself fit the rows.
const COARSER_ONSET: i32 = 4;

/// Rows are crowded past this many in all, and this many for each degree of freedom.
const CROWDED: (f64, f64) = (4000.0, 50.0);

/// Past this many, the rows of a fit with these degrees of freedom are crowded.
pub(crate) fn crowded_rows(edf: f64) -> f64 {
    CROWDED.0.max(CROWDED.1 * edf)
}

/// A kernel with roughness. Its estimate is in units of a typical row's noise.
#[derive(Clone)]
pub(crate) struct Rough {
    pub axes: Axes,
    pub estimate: Estimate,
    stiffness: f64,
}

/// Noise that changes along x.
#[derive(Clone)]
pub(crate) struct Changing {
    /// The log of its variance, relative to a typical row's.
    pub field: Field,
    /// The least and the greatest of that over the rows, and their standard errors.
    pub range: (f64, f64),
    pub errors: (f64, f64),
    stiffness: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Fields {
    pub rough: Option<Rough>,
    pub noise: Option<Changing>,
}

impl Fields {
    pub fn is_empty(&self) -> bool {
        self.rough.is_none() && self.noise.is_none()
    }

    /// That of the roughness, and that of the noise.
    pub fn both(&self) -> [Option<&Field>; 2] {
        let roughness = self.rough.as_ref().and_then(|rough| rough.axes.roughness.as_ref());
        [roughness.map(|roughness| &roughness.field), self.noise.as_ref().map(|noise| &noise.field)]
    }
}

/// Rows with their last fit, and what is wanted of them.
pub(crate) struct Task<'a> {
    /// Less any trend, and over the noise's deviation. Their variances are those that were stated.
    pub rows: Sites,
    pub axes: &'a Axes,
    pub shape: &'a Shape,
    /// The fields of that fit.
    pub earlier: &'a Fields,
    /// The finest scale that a rough place may use, and the typical squared distance between rows.
    pub finest: usize,
    pub squared_spacing: f64,
    /// The degrees of freedom of that fit.
    pub edf: f64,
    pub is_known: bool,
    /// The least variance that noise can have.
    pub floor: f64,
    pub seeks_roughness: bool,
    pub seeks_noise: bool,
    /// If the rows that stand out are known to be features, and no heavy tail: the squared width of the widest.
    pub features: Option<f64>,
}

struct Search<'a> {
    task: &'a Task<'a>,
    descent: Descent,
    meshes: std::cell::OnceCell<Vec<Arc<Mesh>>>,
}

impl Search<'_> {
    fn meshes(&self) -> &[Arc<Mesh>] {
        let Task { rows, axes, shape, .. } = self.task;
        self.meshes.get_or_init(|| Mesh::ladder(rows.x.view(), &axes.stretched(&shape.log_stretch)))
    }

    fn promising(&self, point: &Point, kind: usize) -> Option<Surface> {
        let evidence = point.evidence(kind);
        let dispersion = if kind == ROUGHNESS { 1.0 } else { evidence.dispersion };
        Surface::promising(self.meshes(), Evidence { dispersion, ..evidence }).filter(|surface| surface.gain > GAIN.0)
    }

    /// The last fit, with its fields.
    fn start(&self) -> Option<Point> {
        let Task { rows, shape, earlier, .. } = self.task;
        let resumed = |field: &Field, share: f64, stiffness: f64| {
            let mesh = Mesh::new(field.knots.clone(), rows.x.view())?;
            let factor = mesh.walk.clone();
            Some(Surface {
                mesh,
                values: share * field.values(),
                stiffness,
                factor,
                complexity: 0.0,
                gain: 0.0,
                dispersion: 1.0,
            })
        };
        let roughness =
            earlier.rough.as_ref().and_then(|rough| Some((rough.axes.roughness.as_ref()?, rough.stiffness)));
        let state = State {
            logs: shape.log_weights.iter().copied().chain([(1.0 - self.task.floor).ln()]).collect(),
            onset: roughness.map_or(0, |rough| rough.0.onset),
            surfaces: [
                roughness.and_then(|(roughness, stiffness)| resumed(&roughness.field, 1.0, stiffness)),
                earlier.noise.as_ref().and_then(|noise| resumed(&noise.field, 0.5, noise.stiffness)),
            ],
        };
        Some(self.descent.point(state, true)?.retuned())
    }

    /// The mode near a point, with changing noise if that pays.
    fn with_noise(&self, mut point: Point) -> Option<Point> {
        if self.task.seeks_noise && point.state.surfaces[NOISE].is_none() {
            point.state.surfaces[NOISE] = self.promising(&point, NOISE);
        }
        if point.state.surfaces[NOISE].is_none() {
            return Some(point);
        }
        let without = State { surfaces: [point.state.surfaces[ROUGHNESS].clone(), None], ..point.state.clone() };
        let mode = self.descent.mode(point)?;
        let (surface, mut variances) = (mode.state.surfaces[NOISE].as_ref()?, self.variances(&mode.state).to_vec());
        let [quiet, loud] = [NOTABLE_RATIO.1, 1.0 - NOTABLE_RATIO.1].map(|p| quantile(&mut variances, p));
        if surface.gain > GAIN.1 && loud > NOTABLE_RATIO.0.powi(2) * quiet {
            Some(mode)
        } else {
            self.descent.point(without, true)
        }
    }

    fn variances(&self, state: &State) -> Array1<f64> {
        state.noise(self.task.rows.len()) + self.task.floor
    }

    /// The state with every scale that a rough place may use.
    fn extended(&self, state: &State, traces: &Array1<f64>, squared_spacing: f64) -> State {
        let Task { finest, axes, .. } = self.task;
        let (own, noise) = (state.scales(), state.logs[state.scales()]);
        let rows_within = |scale: usize| (0.5f64.powi(scale as i32) / self.task.squared_spacing).sqrt().max(1.0);
        let log_weight = |scale: usize| {
            let faint = FAINT.ln() - axes.space.dimension().min(3) as f64 * rows_within(scale).ln();
            (state.logs[scale.min(own - 1)] - 2.0 * (scale + 1).saturating_sub(own) as f64).max(faint)
        };
        // The ramp should take in the scale that does the most, bar the work of its nugget.
        let work =
            |scale: usize| traces[scale] - NUGGET * (state.logs[scale] - noise).exp() * self.task.rows.len() as f64;
        let busiest = (0..own).max_by(|&a, &b| work(a).total_cmp(&work(b))).unwrap_or_default();
        let scale_of = |squared_spacing: f64| -(KNOTS_PER_LENGTH.powi(2) * squared_spacing).log2().ceil() as i32;
        let by_knots = scale_of(squared_spacing);
        let coarsest = match axes.space.dimension() {
            _ if self.task.is_crowded() => by_knots,
            ..=3 => by_knots - COARSER_ONSET,
            _ => -RAMP,
        };
        let usual = (busiest as i32 - RAMP / 2).clamp(coarsest.min(by_knots), by_knots);
        let logs = (0..own.max(finest + 1)).map(log_weight).chain([noise]).collect();
        State {
            logs,
            onset: self.task.features.map_or(usual, |squared_width| scale_of(squared_width) - RAMP / 2),
            surfaces: state.surfaces.clone(),
        }
    }

    /// The account with roughness, from that with none and its `rival`, which may have changing noise.
    fn rough(&self, plain: &State, rival: &Point) -> Option<Point> {
        let (traces, spacing) = (&rival.evaluation.traces, self.meshes().first()?.squared_spacing);
        let trial = self.descent.trial(self.extended(&rival.state, traces, spacing))?;
        let surface = self.promising(&trial, ROUGHNESS)?;
        // The noise starts even, or it would keep the bursts that it has taken.
        let start = self.extended(plain, traces, surface.mesh.squared_spacing);
        let start = self.descent.point(State { surfaces: [Some(surface), None], ..start }, true)?;
        let mode = self.with_noise(self.descent.mode(start.retuned())?)?;
        if self.task.features.is_some() {
            return Some(mode);
        }
        let retuned =
            self.task.is_crowded().then(|| self.descent.mode(self.descent.point(rival.state.clone(), true)?)).flatten();
        (mode.score() < retuned.map_or(f64::INFINITY, |rival| rival.score()).min(rival.score()) - LEAD).then_some(mode)
    }

    fn best(&self) -> Option<Point> {
        let start = self.start()?;
        if start.state.surfaces[ROUGHNESS].is_some() {
            let has_noise = start.state.surfaces[NOISE].is_some();
            return self.with_noise(if has_noise { start } else { self.descent.mode(start)? });
        }
        let plain = State { surfaces: [None, None], ..start.state.clone() };
        let rival = self.with_noise(start)?;
        Some(self.task.seeks_roughness.then(|| self.rough(&plain, &rival)).flatten().unwrap_or(rival))
    }

    fn fields(&self, Point { state, evaluation }: Point) -> Fields {
        let (logs, Task { axes, shape, floor, rows, .. }) = (self.variances(&state).ln(), self.task);
        let (typical, level) = (logs.mean().unwrap_or_default(), state.logs[state.scales()]);
        let noise = state.surfaces[NOISE].as_ref().map(|surface| {
            let field = surface.field(&(((2.0 * &surface.values + level).exp() + *floor).ln() - typical));
            let (low, high) = range(logs.iter().copied());
            let error = |end: f64| 2.0 * surface.error_at(logs.iter().position(|&log| log == end).unwrap_or_default());
            Changing {
                range: range(field.at(rows.x.view())),
                field,
                errors: (error(low), error(high)),
                stiffness: surface.stiffness,
            }
        });
        let rough = state.surfaces[ROUGHNESS].as_ref().filter(|surface| surface.plain_gain() > GAIN.1).map(|surface| {
            let shape = Shape { log_weights: (&state.logs.slice(s![..-1]) - typical).to_vec(), ..Shape::clone(shape) };
            let roughness = Some(Roughness { field: surface.field(&surface.values), onset: state.onset });
            let estimate = Estimate::certain(shape, evaluation.traces.sum());
            Rough { axes: Axes { roughness, ..Axes::clone(axes) }, estimate, stiffness: surface.stiffness }
        });
        Fields { rough, noise }
    }
}

impl Task<'_> {
    /// Whether each row's neighbours are too few to show the signal. Their likelihood then favours other weights than
    /// the last fit's, and any field that can stand in for the signal.
    fn is_crowded(&self) -> bool {
        self.rows.len() as f64 > crowded_rows(self.edf) && self.earlier.rough.is_none()
    }

    /// The fields that the rows call for. If the arithmetic fails they stay as they were.
    pub fn fields(&self, grouping: &Grouping) -> Fields {
        self.pool_size().map_or_else(|| self.row_by_row(grouping), |size| self.in_pools(size))
    }

    fn row_by_row(&self, grouping: &Grouping) -> Fields {
        let space = self.axes.stretched(&self.shape.log_stretch);
        let most = if space.dimension() == 1 { self.rows.len() } else { MOST_TARGETS };
        let descent = Descent {
            likelihood: Uneven::new(self.rows.clone(), &space, most, grouping),
            is_known: self.is_known,
            floor: self.floor,
        };
        let search = Search { task: self, descent, meshes: Default::default() };
        search.best().map_or_else(|| self.earlier.clone(), |best| search.fields(best))
    }
}
