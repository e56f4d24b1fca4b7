//! The orders and lambdas of least GCV at one scale: the paper's `GCV_model_evaluate`.

use super::basis::{Basis, gcv};
use super::gcv::{Objective, Point};
use super::ray::Ray;
use super::{LAMBDA_BOUNDS, Search, Settings};
use crate::numeric::{linalg, parallel};
use crate::solve::penalty::Smoothing;
use hiernet_data::error::Result;
use ndarray::{Array1, Array2, Axis};

/// Up to this many centres a trial is cheap, so the scan is dense and the descent exact.
const CHEAP: usize = 300;
/// Up to this many axes every combination of orders is tried.
const ALL_ORDERS_AXES: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub smoothing: Smoothing,
    pub cost: f64,
    pub edf: f64,
}

/// The best choice for each series.
pub(super) fn choose(basis: &Basis, settings: &Settings) -> Result<Vec<Choice>> {
    let series = 0..basis.z.ncols();
    // An order that is not below the number of centres would penalise nothing.
    let usable = settings.orders.iter().take_while(|&&order| order < basis.size()).count();
    let orders = &settings.orders[..usable.max(1)];
    if basis.orderings.axes() == 1 {
        let rays = parallel::try_map(orders, |&order| Ray::new(basis, order))?;
        let best = |series| least(rays.iter().map(|ray| along_ray(ray, basis, series, settings.search)), |c| c.cost);
        return Ok(parallel::map(series, best));
    }
    let gram = linalg::gram(basis.design.view());
    let best = |series| {
        let smoothing = across_axes(basis, &gram, series, orders, settings.search);
        let solution = basis.solve(series, &smoothing, Some(&gram))?;
        Ok(Choice { smoothing, cost: gcv(basis.count, solution.rss, basis.count - solution.edf), edf: solution.edf })
    };
    series.map(best).collect()
}

/// The first item of least value, from at least one.
fn least<T>(items: impl IntoIterator<Item = T>, value: impl Fn(&T) -> f64) -> T {
    items.into_iter().min_by(|a, b| value(a).total_cmp(&value(b))).expect("at least one candidate")
}

fn log_bounds() -> (f64, f64) {
    (LAMBDA_BOUNDS.0.ln(), LAMBDA_BOUNDS.1.ln())
}

/// The lambda of this logarithm, exactly on its bound when at or past it.
fn lambda(log: f64) -> f64 {
    let (low, high) = log_bounds();
    if log <= low + 1e-3 {
        LAMBDA_BOUNDS.0
    } else if log >= high - 1e-3 {
        LAMBDA_BOUNDS.1
    } else {
        log.exp()
    }
}

fn local_minima(values: &[f64]) -> impl Iterator<Item = usize> + '_ {
    (0..values.len())
        .filter(|&i| (i == 0 || values[i] < values[i - 1]) && values.get(i + 1).is_none_or(|&next| values[i] <= next))
}

fn along_ray(ray: &Ray, basis: &Basis, series: usize, search: Search) -> Choice {
    const STEPS: usize = 72; // four to a decade
    let (low, high) = log_bounds();
    let step = (high - low) / STEPS as f64;
    let cost = |log: f64| ray.at(basis, series, lambda(log)).0;
    let costs: Vec<f64> = (0..=STEPS).map(|i| cost(low + step * i as f64)).collect();
    let starts: Vec<usize> = match search {
        Search::Global => {
            let lowest = least(costs.iter().copied(), |&c| c);
            local_minima(&costs).filter(|&i| costs[i] <= 1.01 * lowest).collect()
        }
        Search::Local => {
            let mut at = ((0.01f64.ln() - low) / step).round() as usize;
            loop {
                let next = least([at, at.saturating_sub(1), (at + 1).min(STEPS)], |&i| costs[i]);
                if next == at {
                    break vec![at];
                }
                at = next;
            }
        }
    };
    // Halving the step about the best point so far keeps the minimum bracketed.
    let refine = |start: usize| {
        (1..=11).fold((low + step * start as f64, costs[start]), |best, halvings| {
            let near = [-1.0, 1.0].map(|side| (best.0 + side * step / f64::from(1 << halvings)).clamp(low, high));
            least([best, (near[0], cost(near[0])), (near[1], cost(near[1]))], |point| point.1)
        })
    };
    let best = lambda(least(starts.into_iter().map(refine), |point| point.1).0);
    let (cost, edf) = ray.at(basis, series, best);
    Choice { smoothing: Smoothing { orders: vec![ray.order], lambdas: vec![best] }, cost, edf }
}

/// Orders, the logarithms of the lambdas, and the logarithm of GCV there.
#[derive(Clone)]
struct Trial {
    orders: Vec<usize>,
    logs: Array1<f64>,
    value: f64,
}

fn smoothing(orders: &[usize], logs: &Array1<f64>) -> Smoothing {
    Smoothing { orders: orders.to_vec(), lambdas: logs.iter().map(|&log| lambda(log)).collect() }
}

fn across_axes(basis: &Basis, gram: &Array2<f64>, series: usize, orders: &[usize], search: Search) -> Smoothing {
    let (axes, cheap) = (basis.orderings.axes(), basis.size() <= CHEAP);
    let (approximate, precise) =
        (Objective::new(basis, gram, series, false), Objective::new(basis, gram, series, cheap));
    let tolerance = if cheap { 1e-7 } else { 4e-4 };
    let optimise = |orders: Vec<usize>, hint: Option<Array1<f64>>| {
        let starts = match (search, hint) {
            (Search::Local, _) => vec![Array1::from_elem(axes, 0.1f64.ln())],
            (_, Some(hint)) if !cheap => vec![hint],
            (_, hint) => scan(&approximate, &orders, cheap).into_iter().chain(hint).collect(),
        };
        least(starts.into_iter().map(|start| descend(&precise, &orders, start, tolerance)), |trial| trial.value)
    };
    // The same order on every axis first. A mixture then starts from each order's own lambda.
    let uniform: Vec<Trial> = parallel::map(orders, |&order| optimise(vec![order; axes], None));
    let mixed = |picks: &[usize]| {
        let hint = picks.iter().enumerate().map(|(axis, &pick)| uniform[pick].logs[axis]).collect();
        optimise(picks.iter().map(|&pick| orders[pick]).collect(), Some(hint))
    };
    let first = least(0..orders.len(), |&pick| uniform[pick].value);
    let mut best = uniform[first].clone();
    if axes <= ALL_ORDERS_AXES {
        let count = orders.len();
        let all =
            (0..count.pow(axes as u32)).map(|code| (0..axes).map(|a| code / count.pow(a as u32) % count).collect());
        let mixtures: Vec<Vec<usize>> =
            all.filter(|picks: &Vec<usize>| picks.iter().any(|&pick| pick != picks[0])).collect();
        let trials: Vec<Trial> = parallel::map(&mixtures, |picks| mixed(picks));
        best = least([best].into_iter().chain(trials), |trial| trial.value);
    } else {
        let mut picks = vec![first; axes];
        for (axis, pick) in (0..axes)
            .flat_map(|axis| (0..orders.len()).map(move |pick| (axis, pick)))
            .filter(|&(_, pick)| pick != first)
        {
            let before = std::mem::replace(&mut picks[axis], pick);
            match mixed(&picks) {
                trial if trial.value < best.value => best = trial,
                _ => picks[axis] = before,
            }
        }
    }
    smoothing(&best.orders, &best.logs)
}

/// Starting points: the lowest dips of GCV along the line of equal lambdas, and if trials are cheap
/// along lines where one axis is a thousand or a million times stiffer than the others.
fn scan(objective: &Objective, orders: &[usize], cheap: bool) -> Vec<Array1<f64>> {
    let (axes, decade) = (orders.len(), 10f64.ln());
    let mut tilts = vec![Array1::<f64>::zeros(axes)];
    for axis in (0..axes).filter(|_| cheap && axes <= ALL_ORDERS_AXES) {
        tilts.extend([3.0, 6.0].map(|tilt| Array1::from_shape_fn(axes, |a| if a == axis { tilt } else { 0.0 })));
    }
    let levels: Vec<f64> = (-12..=5).step_by(if cheap { 1 } else { 2 }).map(f64::from).collect();
    let mut dips: Vec<(f64, Array1<f64>)> = Vec::new();
    for tilt in tilts {
        let line: Vec<Array1<f64>> =
            levels.iter().map(|level| ((&tilt + *level) * decade).mapv(|log| log.min(log_bounds().1))).collect();
        let at = |logs: &Array1<f64>| objective.at(&smoothing(orders, logs));
        let values = if cheap { parallel::map(&line, |logs| at(logs).value) } else { outwards(&line, at) };
        for i in local_minima(&values).filter(|&i| values[i].is_finite() || i == 0) {
            // The vertex of the parabola through the dip and its neighbours.
            let sides = i
                .checked_sub(1)
                .map(|before| values[before])
                .zip(values.get(i + 1))
                .filter(|(a, b)| (a + *b).is_finite());
            let offset = sides.map_or(0.0, |(a, b)| (a - b) / (2.0 * (a - 2.0 * values[i] + b)));
            dips.push((values[i], &line[i] + offset * (levels[1] - levels[0]) * decade));
        }
    }
    dips.sort_by(|a, b| a.0.total_cmp(&b.0));
    let ceiling = dips[0].0 + 0.02;
    dips.into_iter().take(if cheap { 3 } else { 2 }).filter(|dip| dip.0 <= ceiling).map(|dip| dip.1).collect()
}

/// The values along a line of rising lambdas, from its middle outwards, left infinite where they
/// cannot win. A stiffer fit has larger residuals, so upwards `rss / n` bounds all that follows;
/// downwards the scan ends once a fit that uses a quarter of the rows' freedom is 10% off the best.
fn outwards(line: &[Array1<f64>], at: impl Fn(&Array1<f64>) -> Point) -> Vec<f64> {
    let (mut values, mut best) = (vec![f64::INFINITY; line.len()], f64::INFINITY);
    let middle = line.len() / 2;
    let mut bound = f64::NEG_INFINITY;
    for i in (0..=middle).rev() {
        let point = at(&line[i]);
        (values[i], best) = (point.value, best.min(point.value));
        if i == middle {
            bound = point.value + 2.0 * point.residual_share.ln();
        } else if point.value > best + 0.1 && point.residual_share < 0.75 {
            break;
        }
    }
    for i in middle + 1..line.len() {
        if bound > best {
            break;
        }
        let point = at(&line[i]);
        (values[i], best, bound) = (point.value, best.min(point.value), point.value + 2.0 * point.residual_share.ln());
    }
    values
}

/// BFGS inside the bounds, until a step gains less than `tolerance` in log GCV.
fn descend(objective: &Objective, orders: &[usize], mut logs: Array1<f64>, tolerance: f64) -> Trial {
    const LONGEST_STEP: f64 = 2.5;
    let (low, high) = log_bounds();
    let evaluate = |logs: &Array1<f64>| {
        let Point { value, slopes, .. } = objective.at(&smoothing(orders, logs));
        let free = |(slope, &log): (f64, &f64)| {
            if (log <= low && slope > 0.0) || (log >= high && slope < 0.0) { 0.0 } else { slope }
        };
        (value, slopes.into_iter().zip(logs).map(free).collect::<Array1<f64>>())
    };
    let longest = |v: &Array1<f64>| v.fold(0.0, |most, x| x.abs().max(most));
    let (mut value, mut gradient) = evaluate(&logs);
    let mut inverse = Array2::eye(logs.len()) / longest(&gradient).max(1e-12);
    for _ in 0..60 {
        let mut direction = -inverse.dot(&gradient);
        direction *= (LONGEST_STEP / longest(&direction)).min(1.0);
        let mut trials = [1.0, 0.3, 0.06]
            .into_iter()
            .take_while(|length| -length * direction.dot(&gradient) > tolerance)
            .map(|length| {
                let next = (&logs + &(length * &direction)).mapv(|log| log.clamp(low, high));
                (evaluate(&next), next)
            });
        let Some(((next_value, next_gradient), next)) = trials.find(|trial| trial.0.0 < value) else { break };
        let (step, change) = (&next - &logs, &next_gradient - &gradient);
        let curvature = step.dot(&change);
        if curvature > 0.0 {
            let outer = |a: &Array1<f64>, b: &Array1<f64>| &a.view().insert_axis(Axis(1)) * b / curvature;
            let keep = Array2::eye(logs.len()) - outer(&step, &change);
            inverse = keep.dot(&inverse).dot(&keep.t()) + outer(&step, &step);
        } else {
            inverse *= 3.0;
        }
        (logs, value, gradient) = (next, next_value, next_gradient);
    }
    Trial { orders: orders.to_vec(), logs, value }
}
