//! The components that some rows might call for.

use super::job::{Job, finest_among, scale_of};
use super::stage::flexible_shape;
use crate::estimate::sum::{Member, Sum};
use crate::evidence::Sites;
use crate::numeric::spectrum::Periodogram;
use crate::numeric::stats::quantile;
use crate::numeric::tree::Tree;
use crate::numeric::{geometry, linalg};
use crate::process::component::Role;
use crate::process::kernel::power_of_two;
use crate::process::space::Space;
use hiernet_data::dataset::{Dataset, Weighting};
use ndarray::{Array1, ArrayView2, Axis, stack};
use std::f64::consts::TAU;

/// A table with this many coordinates is tried with a ladder for each.
pub(super) const MANY_COLUMNS: std::ops::RangeInclusive<usize> = 4..=20;
/// Points repeat if they come this often on average.
const REPEATS: f64 = 2.0;
/// A column's own ladder in a table starts with at most this finest scale: a length of a twentieth of its span.
const FINEST_OF_COLUMN: usize = 8;
/// A curve that many groups or places share stops this many scales short of its points' spacing, so that it spans some
/// sixteen rows and cannot pass for their noise. It may always reach the second figure.
const SHARED_CURVE: (usize, usize) = (8, 14);
/// The spacing of points is measured at about this many of them.
const PROBES: usize = 512;
/// Points that repeat may each have a level of their own. The finest scale must then part all but this share of the
/// nearest pairs, by a squared distance of the second figure.
const CLOSEST: (f64, f64) = (0.05, 4.0);
/// A search starts by taking the signal to have this many times the variance of the noise, unless that is stated,
/// and the finest scale of each ladder about the second figure.
const START: (f64, f64) = (30.0, 0.3);

/// Each ladder starts with this part of the signal.
const START_SHARE: f64 = 0.25;
/// A cycle rules y if one sine explains this part of its variance. It makes from the next figure of turns to the one
/// after, and each is at least the last figure of time steps long.
const RULING: f64 = 0.1;
const LEAST_TURNS: f64 = 2.5;
const MOST_TURNS: f64 = 5000.0;
const SHORTEST_SEASON: f64 = 4.0;
/// This many scales past that of the stations' spacing part each from its neighbours.
const PARTING: usize = 2;
/// A station's own drift starts with a length of this many time steps. Quicker change is left to the weather.
const DRIFT_STEPS: f64 = 4.0;

/// The coordinate that is the time: one that says so, or else the only one that varies while the others repeat.
pub(super) fn time_of(data: &Dataset) -> Option<usize> {
    let (spans, count) = (geometry::spans(data.x()), data.layout().coordinates().len());
    let varying: Vec<usize> = (0..count).filter(|&column| spans[column] > 0.0).collect();
    let points = |left_out: Option<usize>| {
        let columns: Vec<usize> = varying.iter().copied().filter(|&column| Some(column) != left_out).collect();
        geometry::distinct(data.x().select(Axis(1), &columns).view()).0.len() as f64
    };
    let by_repeats = || {
        let all = points(None);
        let found: Vec<usize> =
            varying.iter().copied().filter(|&column| REPEATS * points(Some(column)) <= all).collect();
        found.first().copied().filter(|_| found.len() == 1)
    };
    data.layout().named_time().filter(|time| varying.contains(time)).or_else(by_repeats).filter(|_| varying.len() > 1)
}

/// The squared distance from some of the distinct points to their nearest, and whether the points repeat.
fn spacings(space: &Space, x: ArrayView2<f64>) -> (Vec<f64>, bool) {
    let points = x.select(Axis(0), &geometry::distinct(space.projected(x).view()).0);
    let places = space.places(points.view(), points.row(0));
    let (tree, count) = (Tree::new(places.view()), points.nrows());
    let nearest = |point: usize| tree.nearest_except(places.row(point), 1, count, |other| other == point);
    let squares = (0..count).step_by(count.div_ceil(PROBES)).flat_map(nearest).map(|found| found.squared_distance);
    (squares.collect(), REPEATS * count as f64 <= x.nrows() as f64)
}

pub(super) struct Candidates<'a> {
    pub job: &'a Job<'a>,
    pub sites: &'a Sites,
    pub time: Option<usize>,
    /// The coordinates that vary.
    pub columns: Vec<usize>,
    /// y less its plane, and the variance of that in units of the noise's.
    pub detrended: Array1<f64>,
    pub signal: f64,
    /// Whether groups may differ in more than their levels.
    pub groups_have_curves: bool,
}

impl<'a> Candidates<'a> {
    pub fn new(job: &'a Job, sites: &'a Sites, time: Option<usize>) -> Self {
        let (problem, count) = (job.problem(job.extent()), job.evidence.layout.coordinates().len());
        let detrended = &sites.y - &problem.baseline.at(sites.x.view(), None);
        let variance = linalg::sum_of_squares(&detrended) / sites.len() as f64;
        let columns = (0..count).filter(|&column| job.axes.space.rates[column] > 0.0).collect();
        Self {
            job,
            sites,
            time,
            columns,
            detrended,
            groups_have_curves: true,
            signal: problem.known_variance.map_or(START.0, |noise| variance / noise),
        }
    }

    /// A ladder over some columns, whose coarsest scale spans them as the paper's does.
    fn over(&self, columns: &[usize]) -> Member {
        let (overall, widening) =
            (&self.job.axes.space, (self.columns.len() as f64 / columns.len().max(1) as f64).sqrt());
        let rates =
            (0..overall.rates.len()).map(|a| if columns.contains(&a) { widening * overall.rates[a] } else { 0.0 });
        let role = if self.time.is_some_and(|time| columns.contains(&time)) { Role::Changing } else { Role::Static };
        let is_free = |column: &usize| columns.len() > 1 && self.job.axes.free.contains(column);
        let free: Vec<usize> = columns.iter().copied().filter(is_free).collect();
        let shape = flexible_shape(1.0, 1.0, 0, &vec![0.0; free.len()]);
        Member { space: Space { rates: rates.collect(), ..overall.clone() }, role, free, shape, roughness: None }
    }

    /// The same with every scale that its points can show, up to `most`.
    fn resolved(&self, member: Member, most: usize) -> Member {
        let (mut squares, repeat) = spacings(&member.space, self.sites.x.view());
        let finest = match (squares.is_empty(), repeat) {
            (true, _) => 0,
            (_, true) => scale_of(quantile(&mut squares, CLOSEST.0) / CLOSEST.1),
            _ => {
                let finest = finest_among(quantile(&mut squares, 0.5), member.space.dimension());
                let is_shared = member.space.dimension() == 1 && self.job.axes.space.dimension() > 1;
                if is_shared { finest.min(finest.saturating_sub(SHARED_CURVE.0).max(SHARED_CURVE.1)) } else { finest }
            }
        };
        Member {
            shape: flexible_shape(self.signal * START_SHARE, START.1, finest.min(most), &member.shape.log_stretch),
            ..member
        }
    }

    fn ladder(&self, columns: &[usize]) -> Member {
        self.resolved(self.over(columns), usize::MAX)
    }

    /// The level of each group, and its curve.
    fn within_groups(&self) -> Vec<Member> {
        let Some(column) = self.job.evidence.layout.groups() else { return Vec::new() };
        let within = |columns: &[usize]| {
            let mut member = Member { role: Role::Groups(column), ..self.over(columns) };
            member.space.rates[column] = self.job.axes.space.rates[column];
            self.resolved(member, if columns.is_empty() { 0 } else { usize::MAX })
        };
        [within(&[])].into_iter().chain(self.groups_have_curves.then(|| within(&self.columns))).collect()
    }

    /// For rows that are read together, a ladder over place and time that changes from one time to the next. At
    /// stations it is the weather. Along tracks it may be the error of each pass.
    fn fleeting(&self, time: usize, at_stations: bool) -> Option<Member> {
        let (mut steps, repeat) = spacings(&self.over(&[time]).space, self.sites.x.view());
        let mut member = repeat.then(|| self.over(&self.columns))?;
        member.space.rates[time] = self.over(&[time]).space.rates[time] / quantile(&mut steps, 0.5).sqrt();
        let is_known = self.job.evidence.layout.weighting == Weighting::Known;
        Some(self.resolved(
            Member { role: if at_stations || is_known { Role::Changing } else { Role::Passes }, ..member },
            usize::MAX,
        ))
    }

    /// The usual step from one time to the next.
    fn step(&self, time: usize) -> f64 {
        let alone = self.over(&[time]).space;
        quantile(&mut spacings(&alone, self.sites.x.view()).0, 0.5).sqrt() / alone.rates[time]
    }

    /// The period of a cycle that rules y, if there is one.
    fn season(&self, time: usize) -> Option<f64> {
        let times = self.sites.x.column(time);
        let (span, step) = (geometry::span(times), self.step(time));
        let (lowest, highest) = (LEAST_TURNS / span, (SHORTEST_SEASON * step).recip().min(MOST_TURNS / span));
        let periodogram = (lowest < highest && !self.job.axes.space.wrapping.bends(time))
            .then(|| Periodogram::new(times, highest))?;
        let power = periodogram.power(self.detrended.view());
        let peak = (0..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b]))? as f64 * periodogram.resolution;
        // The part of the squares that a sine explains, on a grid so fine that the phase holds over the span.
        let explained = |frequency: f64| {
            let phases = (&times - times[0]) * (TAU * frequency);
            let waves = stack![Axis(1), phases.cos(), phases.sin()];
            let factor = linalg::cholesky(linalg::gram(waves.view()))?;
            let sizes = linalg::solve_lower(&factor, linalg::as_column(self.detrended.dot(&waves).view()));
            Some((frequency, linalg::sum_of_squares(&sizes) / linalg::sum_of_squares(&self.detrended)))
        };
        let near = Array1::linspace(peak - periodogram.resolution, peak + periodogram.resolution, 41);
        let (frequency, share) = near.into_iter().filter_map(explained).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (frequency >= lowest && share > RULING).then(|| frequency.recip())
    }

    /// A ladder over place and the phase of that cycle, so that each station has seasons of its own.
    fn seasonal(&self, time: usize, squared_spacing: f64) -> Option<Member> {
        let (period, mut member, finest) = (self.season(time)?, self.over(&self.columns), scale_of(squared_spacing));
        member.space.wrapping.periods.push((time, period));
        member.space.rates[time] = SHORTEST_SEASON / period / power_of_two(finest).sqrt();
        Some(Member { shape: flexible_shape(START.1, START.1, finest + PARTING, &member.shape.log_stretch), ..member })
    }

    /// A ladder over place and time whose finest scale parts neighbouring stations but spans several times, so that
    /// each station may drift by itself.
    fn drifting(&self, time: usize, squared_spacing: f64) -> Member {
        let (mut member, finest) = (self.over(&self.columns), scale_of(squared_spacing) + PARTING);
        member.space.rates[time] = (DRIFT_STEPS * self.step(time) * power_of_two(finest).sqrt()).recip();
        Member { shape: flexible_shape(START.1, START.1, finest, &member.shape.log_stretch), ..member }
    }

    /// One ladder over all the coordinates, beside those of any groups.
    pub fn single(&self) -> Sum {
        Sum {
            space: self.job.axes.space.clone(),
            members: [self.within_groups(), vec![self.ladder(&self.columns)]].concat(),
        }
    }

    /// A ladder for place and one for time, or one for each column. Then those over all the coordinates.
    /// `None` if there is no call for a sum.
    pub fn all(&self) -> Option<(Sum, Vec<Member>)> {
        let (mut sum, is_table) = (self.single(), MANY_COLUMNS.contains(&self.columns.len()));
        let mut joint = Vec::from_iter(sum.members.pop());
        let place: Vec<usize> = self.columns.iter().copied().filter(|&column| Some(column) != self.time).collect();
        if is_table {
            sum.members.extend(place.iter().map(|&column| self.resolved(self.over(&[column]), FINEST_OF_COLUMN)));
        }
        if let Some(time) = self.time {
            sum.members.extend([self.ladder(&place), self.ladder(&[time])]);
            let (mut squares, at_stations) = spacings(&self.over(&place).space, self.sites.x.view());
            if at_stations {
                let spacing = quantile(&mut squares, 0.5);
                joint = self.seasonal(time, spacing).into_iter().chain([self.drifting(time, spacing)]).collect();
            }
            joint.extend(self.fleeting(time, at_stations));
        }
        (is_table || self.time.is_some()).then_some((sum, joint))
    }
}
