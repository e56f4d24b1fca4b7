//! The likelihood of rows whose roughness and noise differ from one to the next, with its slope at each.
//!
//! In the terms of `block`, a change `K_i` in a block's covariance moves the deviance by `tr(W K_i)`, where
//! `W = UU' - bb' - ab' - ba'`. Raising one row's roughness or noise changes only its own row and column of that.

use super::group::{GIVEN, Group, HALF, PAIRS, Pairs, SIZE, TARGETS, Workspace, each_pair};
use super::layout::Blocking;
use crate::evidence::Sites;
use crate::numeric::lanes::{self, Factor, LANES, Lanes, Wide, ZERO, start};
use crate::numeric::{linalg, parallel};
use crate::process::gaussians::Rungs;
use crate::process::kernel::{Kernel, NUGGET};
use crate::process::roughness::gains;
use crate::process::space::Space;
use multiversion::multiversion;
use ndarray::Array1;

/// A task takes this many groups, which share its buffers.
const BATCH: usize = 4;

/// Rows with a mean of zero, in blocks.
pub(crate) struct Uneven {
    pub rows: Sites,
    groups: Vec<Group>,
}

/// What the likelihood depends on.
pub(crate) struct Variances {
    pub weights: Vec<f64>,
    pub onset: i32,
    /// At each row, the field of roughness and the variance of the noise. Without a field, its slopes are left at zero.
    pub roughness: Option<Array1<f64>>,
    pub noise: Array1<f64>,
}

/// For each row, a number that belongs to its roughness, and one that belongs to the log of its noise's deviation.
pub(crate) type ByRow = [Array1<f64>; 2];

pub(crate) struct Evaluation {
    /// The sum of the logs of the targets' variances. With the squared errors it makes the deviance.
    pub log_determinant: f64,
    /// The white error of each target.
    pub errors: Vec<f64>,
    /// For the log of each weight, the slope of the deviance and the degrees of freedom.
    pub gradient: Array1<f64>,
    pub traces: Array1<f64>,
    pub slopes: ByRow,
    /// If it was asked for, each target's part in the curvature of the deviance under an even rise all around it.
    pub information: ByRow,
}

/// A group's part in an evaluation, by member and by target.
struct Part {
    /// One over each target's standard deviation.
    reciprocals: [Lanes; TARGETS],
    errors: [Lanes; TARGETS],
    gradient: Vec<f64>,
    traces: Vec<f64>,
    slopes: [[Lanes; SIZE]; 2],
    information: [[Lanes; TARGETS]; 2],
}

/// The part of a covariance that a field scales.
#[derive(Clone, Copy)]
enum Change<'a> {
    Diagonal(&'a [Lanes; SIZE]),
    Full(&'a Pairs),
}

impl Change<'_> {
    /// The slope of the deviance in the field at each member, given `W` with its pairs counted twice.
    #[inline(always)]
    fn slopes(self, w: &Pairs) -> [Lanes; SIZE] {
        let mut slopes = [ZERO; SIZE];
        let mut add = |i: usize, j: usize, part: Wide| {
            slopes[i] = (Wide(slopes[i]) + part).0;
            slopes[j] = (Wide(slopes[j]) + part).0;
        };
        match self {
            Self::Diagonal(diagonal) => (0..SIZE).for_each(|i| add(i, i, Wide(w[start(i) + i]) * Wide(diagonal[i]))),
            Self::Full(full) => each_pair(|i, j, pair| add(i, j, Wide(w[pair]) * Wide(full[pair]))),
        }
        slopes
    }

    /// The information of the targets whose columns of `U` these are, from `first` on.
    #[inline(always)]
    fn information(self, factor: &Factor, u: &[[Lanes; HALF]; SIZE], first: usize) -> [Lanes; HALF] {
        let mut product = [[ZERO; HALF]; SIZE];
        for (i, row) in product.iter_mut().enumerate() {
            let mut sums = [ZERO; HALF];
            match self {
                Self::Diagonal(diagonal) => lanes::add_scaled(&mut sums, diagonal[i], &u[i]),
                Self::Full(full) => {
                    for (j, other) in u.iter().enumerate() {
                        lanes::add_scaled(&mut sums, full[start(i.max(j)) + i.min(j)], other);
                    }
                }
            }
            *row = sums;
        }
        factor.solve_lower(&mut product);
        let mut information = [ZERO; HALF];
        for (t, information) in information.iter_mut().enumerate() {
            let (own, mut before) = (Wide(product[GIVEN + first + t][t]), Wide(ZERO));
            for row in &product[..GIVEN + first + t] {
                before = before + Wide(row[t]) * Wide(row[t]);
            }
            *information = (before + before + own * own).0;
        }
        information
    }
}

impl Evaluation {
    pub fn deviance(&self) -> f64 {
        self.log_determinant + linalg::sum_of_squares(&self.errors)
    }
}

/// What every group is evaluated under.
struct Setting<'a> {
    rungs: Rungs<'a>,
    gains: Option<&'a [f64]>,
    deviations: &'a [f64],
    y: &'a [f64],
    is_informed: bool,
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn part(group: &Group, setting: &Setting, (space, w): &mut (Workspace, Vec<Lanes>)) -> Part {
    let Setting { rungs, gains, deviations, y, is_informed } = setting;
    let noise = group.covariance(rungs, *gains, deviations, space);
    let Workspace { covariance, products, rough, shared } = space;
    let factor = Factor::new(covariance, SIZE);
    let mut white = group.gathered(y, 0.0).map(|y| [y]);
    factor.solve_lower(&mut white);
    // With `c = a + b`, `W` is `UU' + aa' - cc'`.
    let mut solved: [[Lanes; 2]; SIZE] =
        std::array::from_fn(|i| [if i < GIVEN { white[i][0] } else { ZERO }, white[i][0]]);
    factor.solve_upper(&mut solved);
    let u = Group::whitening(&factor);

    let w: &mut Pairs = w.first_chunk_mut().expect("room for the pairs");
    let contracted = |w: &Pairs| rungs.contract(group.falls.as_flattened(), products.as_flattened(), w.as_flattened());
    let (twice, with_nugget) = (Wide([2.0; LANES]), Wide([1.0 + NUGGET; LANES]));
    each_pair(|i, j, pair| {
        let sum = lanes::dot(&u[0][i], &u[0][j]) + lanes::dot(&u[1][i], &u[1][j]);
        w[pair] = (sum * if i == j { with_nugget } else { twice }).0;
    });
    let traces = if *is_informed { contracted(w) } else { Vec::new() };
    each_pair(|i, j, pair| {
        let rest = Wide(solved[i][0]) * Wide(solved[j][0]) - Wide(solved[i][1]) * Wide(solved[j][1]);
        w[pair] = (Wide(w[pair]) + rest * if i == j { with_nugget } else { twice }).0;
    });

    let (mut slopes, mut information) = ([[ZERO; SIZE]; 2], [[ZERO; TARGETS]; 2]);
    let changes = [
        rough.first_chunk().map(Change::Full),
        Some(shared.first_chunk().map_or(Change::Diagonal(&noise), Change::Full)),
    ];
    for (kind, change) in changes.into_iter().enumerate() {
        let Some(change) = change else { continue };
        slopes[kind] = change.slopes(w);
        for (half, u) in u.iter().enumerate().filter(|_| *is_informed) {
            information[kind][half * HALF..][..HALF].copy_from_slice(&change.information(&factor, u, half * HALF));
        }
    }
    let (reciprocals, errors) =
        (std::array::from_fn(|t| factor.reciprocal(GIVEN + t)), std::array::from_fn(|t| white[GIVEN + t][0]));
    Part { reciprocals, errors, gradient: contracted(w), traces, slopes, information }
}

impl Uneven {
    /// About `most` of the rows are targets.
    pub fn new(rows: Sites, space: &Space, most: usize) -> Self {
        let blocking = Blocking { each_level: most / 8, spread: most, ..Blocking::EVERY };
        let blocks = blocking.blocks_of(&rows, &Kernel::new(space.clone(), Vec::new()));
        let places = space.places(rows.x.view(), rows.x.row(0));
        Self { groups: parallel::map(Group::members(&blocks), |members| Group::new(members, &rows, &places)), rows }
    }

    /// The number of targets.
    pub fn size(&self) -> usize {
        self.groups.iter().map(|group| group.rows(GIVEN).count()).sum()
    }

    /// The traces and the information are left at zero unless it `is_informed`. `None` if anything overflows.
    pub fn evaluate(&self, variances: &Variances, is_informed: bool) -> Option<Evaluation> {
        let gains = variances.roughness.as_ref().map(gains);
        let setting = Setting {
            rungs: Rungs::new(&variances.weights, gains.as_ref().map(|_| variances.onset)),
            gains: gains.as_deref(),
            deviations: &variances.noise.sqrt().to_vec(),
            y: &self.rows.y.to_vec(),
            is_informed,
        };
        let batch = |groups: &[Group]| {
            let mut space = (Workspace::default(), vec![ZERO; PAIRS]);
            groups.iter().map(|group| part(group, &setting, &mut space)).collect::<Vec<_>>()
        };
        let [gradient, traces] = [(); 2].map(|()| Array1::zeros(variances.weights.len()));
        let [slopes, information] = [(); 2].map(|()| [(); 2].map(|()| Array1::zeros(self.rows.len())));
        let mut sum = Evaluation { log_determinant: 0.0, errors: Vec::new(), gradient, traces, slopes, information };
        for (group, part) in self.groups.iter().zip(parallel::map(self.groups.chunks(BATCH), batch).iter().flatten()) {
            sum.gradient.iter_mut().zip(&part.gradient).for_each(|(sum, one)| *sum += one);
            sum.traces.iter_mut().zip(&part.traces).for_each(|(sum, one)| *sum += one);
            for (member, lane, row) in group.rows(0) {
                (0..2).for_each(|kind| sum.slopes[kind][row] += part.slopes[kind][member][lane]);
                let Some(target) = member.checked_sub(GIVEN) else { continue };
                let error = part.errors[target][lane];
                sum.log_determinant -= 2.0 * part.reciprocals[target][lane].ln();
                sum.errors.push(error);
                // The average of the expected and the observed, which keeps steps short beside a large error.
                let weight = 2.0 * (1.0 + error * error);
                (0..2).for_each(|kind| sum.information[kind][row] = weight * part.information[kind][target][lane]);
            }
        }
        (sum.deviance().is_finite() && sum.gradient.sum().is_finite()).then_some(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::{gaussian_matrix, generator};
    use crate::process::noise::Correlation;
    use ndarray::{Array2, s};

    #[test]
    fn one_block_is_the_dense_likelihood_and_slopes_are_differences() {
        for count in [40, 150] {
            let draws = gaussian_matrix(count, 5, &mut generator(3, 0));
            let (x, y) = (draws.slice(s![.., ..2]).to_owned(), draws.column(2).to_owned());
            let rows = Sites {
                x,
                y,
                noise: Array1::ones(count),
                correlation: Correlation::Independent,
                rows: count,
                within: 0.0,
            };
            let uneven = Uneven::new(rows.clone(), &Space::upright(vec![0.3, 0.4]), usize::MAX / count);
            let at = |[weight, rough, noise]: [f64; 3]| {
                let (mut roughness, mut logs) = (0.5 * &draws.column(3), 0.3 * &draws.column(4));
                (roughness[7], logs[7]) = (roughness[7] + rough, logs[7] + 2.0 * noise);
                Variances {
                    weights: vec![2.0, 1.0, 0.7 * f64::exp(weight), 0.5, 0.4, 0.2, 0.1],
                    onset: 0,
                    roughness: Some(roughness),
                    noise: logs.exp(),
                }
            };
            let (here, variances) = (uneven.evaluate(&at([0.0; 3]), true).unwrap(), at([0.0; 3]));
            for (i, slope) in [here.gradient[2], here.slopes[0][7], here.slopes[1][7]].into_iter().enumerate() {
                let moved =
                    |by: f64| uneven.evaluate(&at(std::array::from_fn(|j| by * f64::from(i == j))), false).unwrap();
                assert!(
                    ((moved(1e-5).deviance() - moved(-1e-5).deviance()) / 2e-5 - slope).abs() < 1e-6,
                    "{count}, {i}"
                );
            }
            let roughness = variances.roughness.as_ref().unwrap();
            let covariance = Array2::from_shape_fn((count, count), |(i, j)| {
                let step = &rows.x.row(i) - &rows.x.row(j);
                let (distance, both) = ((0.3 * step[0]).hypot(0.4 * step[1]).powi(2), roughness[i] + roughness[j]);
                let scale = |s: usize| {
                    variances.weights[s] * (s.min(4) as f64 / 4.0 * both - distance * 2f64.powi(s as i32)).exp()
                };
                (0..7).map(scale).sum::<f64>() + if i == j { variances.noise[i] } else { 0.0 }
            });
            let factor = linalg::cholesky(covariance).unwrap();
            let dense = linalg::log_determinant(&factor)
                + linalg::solve_lower(&factor, linalg::as_column(rows.y.view())).pow2().sum();
            assert!((here.deviance() - dense).abs() < if count == 40 { 1e-8 } else { 5.0 }, "{count}");
        }
    }
}
