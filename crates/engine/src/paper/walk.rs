//! The walk over scales.

use super::basis::Basis;
use super::centres::{self, MAX_PICKED};
use super::fit::{Ladder, Walked};
use super::search::{Choice, choose};
use super::{LAMBDA_BOUNDS, Settings};
use crate::evidence::{Evidence, Extent};
use crate::model::PaperScale;
use crate::numeric::{geometry, linalg, parallel};
use crate::process::kernel::Kernel;
use crate::solve::Design;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Result, ensure};
use hiernet_data::source::Chunk;
use ndarray::Axis;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// With few points or few threads, each thread takes whole scales. Otherwise scales run one at a
/// time and are parallel inside, which bounds the memory.
const SMALL: usize = 600;
const FEW_THREADS: usize = 3;

type Step = (Basis, Vec<Choice>);

struct Walk<'a> {
    settings: &'a Settings,
    evidence: &'a Evidence,
    /// The x columns that vary.
    axes: Vec<usize>,
    initial_epsilon: f64,
    /// The rank at which the walk is over.
    full_rank: usize,
}

/// Fits every series of the evidence. `series` are their rows, if those are in memory.
pub(super) fn run(settings: &Settings, evidence: &Evidence, series: &[&Dataset]) -> Result<Vec<Walked>> {
    let points = evidence.sites.nrows();
    ensure!(
        settings.tolerance.is_some() || points <= settings.max_points,
        Limit,
        "{points} distinct points are past the limit of {} for the paper's method, whose n x n matrices would take about {:.1} GB; set a tolerance (--tolerance 1e-4), use the multiscale method, or raise the limit (--max-points)",
        settings.max_points,
        100.0 * (points as f64).powi(2) / 1e9
    );
    let walk = Walk::new(settings, evidence);
    let (steps, warning) = match settings.tolerance {
        Some(tolerance) => walk.by_tolerance(tolerance)?,
        None => walk.by_rank()?,
    };
    let (bases, choices): (Vec<Basis>, Vec<Vec<Choice>>) = steps.into_iter().unzip();
    let bases: Arc<[Basis]> = bases.into();
    let design = evidence.site_weights().map(|weights| Arc::new(Design { x: evidence.sites.clone(), weights }));
    let finish = |index: usize| {
        let data = series.get(index).copied();
        let table = bases
            .iter()
            .zip(&choices)
            .enumerate()
            .map(|(scale, (basis, choices))| walk.row(scale, basis, &choices[index]));
        let ladder = Ladder {
            bases: bases.clone(),
            axes: walk.axes.clone(),
            design: design.clone(),
            series: index,
            table: table.collect(),
            layout: data.map_or(&evidence.layout, |data| data.layout()).clone(),
            extent: data.map_or_else(|| evidence.extent.clone(), |data| Extent::of(Chunk::of(data))),
        };
        Walked::new(ladder, data, warning.clone())
    };
    // Streamed evidence is one series, whose rows are not at hand.
    parallel::try_map(0..series.len().max(1), finish)
}

/// `task` of each number below `count`, at most `lanes` at once and the last (the dearest) first.
fn in_lanes<T: Send>(lanes: usize, count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    if lanes == 1 {
        return (0..count).map(task).collect();
    }
    let taken = AtomicUsize::new(0);
    let next = || count.checked_sub(taken.fetch_add(1, Ordering::Relaxed) + 1).map(|i| (i, task(i)));
    let by_lane = parallel::map(0..lanes, |_| std::iter::from_fn(next).collect::<Vec<_>>());
    let mut results: Vec<(usize, T)> = by_lane.into_iter().flatten().collect();
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

impl<'a> Walk<'a> {
    fn new(settings: &'a Settings, evidence: &'a Evidence) -> Self {
        let sites = evidence.sites.view();
        let spans = geometry::spans(sites);
        let initial_epsilon = settings.initial_epsilon.unwrap_or_else(|| {
            if sites.nrows() <= 30_000 {
                return geometry::squared_diameter(sites) / 2.0;
            }
            let outermost = geometry::farthest_first(sites, &vec![1.0; spans.len()], 500);
            geometry::squared_diameter(
                sites.select(Axis(0), &outermost.iter().map(|pick| pick.0).collect::<Vec<_>>()).view(),
            ) / 2.0
        });
        // Points that differ only in their last digits count as one, or the walk would go on for
        // dozens of scales at which every other point is long since isolated.
        let cell = |point: ndarray::ArrayView1<f64>| -> Vec<u64> {
            let steps = point.iter().zip(sites.row(0)).zip(&spans);
            steps
                .map(|((x, first), &span)| (((x - first) * geometry::rate(span) * 1e10).round() + 0.0).to_bits())
                .collect()
        };
        let full_rank = sites.rows().into_iter().map(cell).collect::<std::collections::HashSet<_>>().len();
        Self {
            settings,
            evidence,
            axes: (0..spans.len()).filter(|&a| spans[a] > 0.0).collect(),
            initial_epsilon,
            full_rank,
        }
    }

    /// Each scale's `epsilon = T / M^s` and kernel, for as long as they can be represented.
    fn scales(&self) -> impl Iterator<Item = (f64, Kernel)> {
        let epsilons = (0..self.settings.max_scales).map(|s| self.initial_epsilon / self.settings.ratio.powi(s as i32));
        epsilons
            .take_while(|epsilon| epsilon.is_normal())
            .map(|epsilon| (epsilon, Kernel::gaussian(self.evidence.sites.ncols(), epsilon)))
    }

    fn step(&self, epsilon: f64, chosen: &[usize]) -> Result<Step> {
        let basis = Basis::new(self.evidence, &self.axes, epsilon, chosen);
        let choices = choose(&basis, self.settings)?;
        Ok((basis, choices))
    }

    fn out_of_scales(&self) -> Option<String> {
        Some(format!(
            "the walk was cut off after {} scales, and a finer one might fit better; raise the limit (--max-scales) or M",
            self.settings.max_scales
        ))
    }

    /// The paper's loop: every scale until the kernel matrix has full rank.
    fn by_rank(&self) -> Result<(Vec<Step>, Option<String>)> {
        let threads = rayon::current_num_threads();
        let lanes = if self.full_rank <= SMALL || threads <= FEW_THREADS { threads } else { 1 };
        let scales: Vec<(f64, Kernel)> = self.scales().collect();
        let (mut ranks, mut warning) = (Vec::new(), self.out_of_scales());
        for batch in scales.chunks(lanes) {
            ranks.extend(in_lanes(lanes, batch.len(), |i| centres::rank(self.evidence, &batch[i].1)));
            self.settings.observer.tell("ranks", ranks[ranks.len() - 1], self.full_rank);
            if let Some(last) = ranks.iter().position(|&rank| rank >= self.full_rank) {
                ranks.truncate(last + 1);
                warning = None;
                break;
            }
        }
        let (done, work) = (AtomicUsize::new(0), ranks.iter().map(|rank| rank * rank).sum());
        let step = |scale: usize| {
            let ((epsilon, kernel), rank) = (&scales[scale], ranks[scale]);
            let step = self.step(*epsilon, &centres::by_sketch(self.evidence, kernel, rank, self.settings.seed, scale));
            self.settings.observer.tell("scales", done.fetch_add(rank * rank, Ordering::Relaxed) + rank * rank, work);
            step
        };
        Ok((in_lanes(lanes, ranks.len(), step).into_iter().collect::<Result<_>>()?, warning))
    }

    /// The walk for large data. It ends when two scales running (three while they are cheap) have
    /// not lowered GCV, unless the residuals show finer structure still to come.
    fn by_tolerance(&self, tolerance: f64) -> Result<(Vec<Step>, Option<String>)> {
        let mut steps: Vec<Step> = Vec::new();
        let (mut best, mut idle) = (f64::INFINITY, 0);
        for (epsilon, kernel) in self.scales() {
            self.settings.observer.tell("scales", steps.len(), 0);
            let expected = steps.last().map_or(0, |step| step.0.size() * 3 / 2);
            let mut chosen = centres::by_tolerance(self.evidence, &kernel, tolerance, expected);
            let capped = chosen.len() > MAX_PICKED;
            if capped && idle > 0 {
                return Ok((steps, None));
            }
            chosen.truncate(MAX_PICKED);
            let step = self.step(epsilon, &chosen)?;
            let cost = step.1[0].cost;
            idle = if cost < best * (1.0 - 2.0 / self.evidence.count()) { 0 } else { idle + 1 };
            best = best.min(cost);
            let turned =
                idle >= if chosen.len() > 300 { 2 } else { 3 } && chosen.len() > 8 && !self.misses_detail(&step)?;
            steps.push(step);
            if turned || chosen.len() >= self.full_rank {
                return Ok((steps, None));
            } else if capped {
                return Ok((
                    steps,
                    Some(format!(
                        "the cap of {MAX_PICKED} centres ended the walk before GCV had turned; raise the tolerance"
                    )),
                ));
            }
        }
        Ok((steps, self.out_of_scales()))
    }

    fn misses_detail(&self, (basis, choices): &Step) -> Result<bool> {
        let solution = basis.solve(0, &choices[0].smoothing, None)?;
        let mean = |x: ndarray::ArrayView2<f64>| {
            let blocks = x.axis_chunks_iter(Axis(0), 1024);
            blocks
                .flat_map(|x| {
                    linalg::apply(basis.kernel.matrix(x, basis.centres.view()).view(), solution.coefficients.view())
                })
                .collect()
        };
        let exact = self.evidence.extent.is_negligible(solution.rss / basis.count);
        Ok(!exact && self.evidence.missed_detail(mean, solution.rss, solution.edf, basis.size()).is_some())
    }

    fn row(&self, scale: usize, basis: &Basis, choice: &Choice) -> PaperScale {
        let dimension = self.evidence.sites.ncols();
        let (mut orders, mut lambdas) = (vec![self.settings.orders[0]; dimension], vec![0.0; dimension]);
        for (i, &axis) in self.axes.iter().enumerate() {
            (orders[axis], lambdas[axis]) = (choice.smoothing.orders[i], choice.smoothing.lambdas[i]);
        }
        PaperScale {
            scale,
            epsilon: basis.epsilon,
            rank: basis.size(),
            compression: 1.0 - basis.size() as f64 / basis.count,
            cost: choice.cost,
            edf: choice.edf,
            on_bound: lambdas.iter().any(|&lambda| lambda == LAMBDA_BOUNDS.0 || lambda == LAMBDA_BOUNDS.1),
            orders,
            lambdas,
        }
    }
}
