//! The likelihood of rows whose roughness and noise differ from one to the next, with its slope at each.
//!
//! In the terms of `block`, a change `K_i` in a block's covariance moves the deviance by `tr(W K_i)`, where
//! `W = UU' - bb' - ab' - ba'`. Raising one row's roughness or noise changes only its own row and column of that.

use super::group::{Columns, GIVEN, Group, Pairs, SET, SIZE, Workspace};
use super::grouping::Grouping;
use crate::evidence::Sites;
use crate::numeric::lanes::{self, Factor, LANES, Lanes, Wide, ZERO, start};
use crate::numeric::{linalg, parallel};
use crate::process::gaussians::Rungs;
use crate::process::kernel::NUGGET;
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
    reciprocals: Vec<Lanes>,
    errors: Vec<Lanes>,
    gradient: Vec<f64>,
    traces: Vec<f64>,
    /// Either is empty if it was not asked for.
    slopes: [Vec<Lanes>; 2],
    information: [Vec<Lanes>; 2],
}

/// The part of a covariance that a field scales.
#[derive(Clone, Copy)]
enum Change<'a> {
    Diagonal(&'a [Lanes]),
    Packed(&'a [Lanes]),
}

impl Change<'_> {
    /// The slope of the deviance in the field at each member, given `W` with its pairs counted twice.
    #[inline(always)]
    fn slopes(self, w: &[Lanes]) -> Vec<Lanes> {
        let mut slopes = vec![ZERO; SIZE];
        for i in 0..SIZE {
            let (w, mut own) = (&w[start(i)..][..=i], Wide(ZERO));
            let (first, row) = match self {
                Self::Diagonal(diagonal) => (i, &diagonal[i..=i]),
                Self::Packed(packed) => (0, &packed[start(i)..][..=i]),
            };
            for ((slope, &w), &change) in slopes[first..].iter_mut().zip(&w[first..]).zip(row) {
                (*slope, own) = ((Wide(*slope) + Wide(w) * Wide(change)).0, own + Wide(w) * Wide(change));
            }
            slopes[i] = (Wide(slopes[i]) + own).0;
        }
        slopes
    }

    /// The information of the members from `first` on, whose columns of `U` these are.
    #[inline(always)]
    fn information(self, factor: &Factor, u: &Columns, first: usize) -> [Lanes; SET] {
        let (u, mut product) = (&u[..first + SET], vec![[ZERO; SET]; first + SET]);
        for (i, row) in product.iter_mut().enumerate() {
            let mut sums = [ZERO; SET];
            match self {
                Self::Diagonal(diagonal) => lanes::add_scaled(&mut sums, diagonal[i], &u[i]),
                Self::Packed(packed) => {
                    for (j, other) in u.iter().enumerate() {
                        lanes::add_scaled(&mut sums, packed[start(i.max(j)) + i.min(j)], other);
                    }
                }
            }
            *row = sums;
        }
        factor.solve_lower(&mut product);
        let mut information = [ZERO; SET];
        for (t, information) in information.iter_mut().enumerate() {
            let (own, mut before) = (Wide(product[first + t][t]), Wide(ZERO));
            for row in &product[..first + t] {
                before = before + Wide(row[t]) * Wide(row[t]);
            }
            *information = (before + before + own * own).0;
        }
        information
    }
}

/// Adds `AB'` to a packed matrix, with its pairs counted twice and its diagonal with the nugget.
#[inline(always)]
fn add_product<const N: usize>(w: &mut [Lanes], a: &[[Lanes; N]], b: &[[Lanes; N]]) {
    for (i, a) in a.iter().enumerate() {
        let (row, mut twice) = (&mut w[start(i)..][..=i], [ZERO; N]);
        lanes::add_scaled(&mut twice, [2.0; LANES], a);
        for (w, b) in row.iter_mut().zip(&b[..i]) {
            *w = (Wide(*w) + lanes::dot(&twice, b)).0;
            lanes::keep_lanes();
        }
        row[i] = (Wide(row[i]) + lanes::dot(a, &b[i]) * Wide([1.0 + NUGGET; LANES])).0;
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
fn part(group: &Group, setting: &Setting, (space, w): &mut (Workspace, Pairs)) -> Part {
    let Setting { rungs, gains, deviations, y, is_informed } = setting;
    let noise = group.covariance(rungs, *gains, deviations, space);
    let Workspace { covariance, products, rough, shared } = space;

    let (factor, y) = (Factor::new(covariance.room(), SIZE), group.gathered(y, 0.0));
    let mut white: Vec<[Lanes; 1]> = y.into_iter().map(|y| [y]).collect();
    factor.solve_lower(&mut white);
    // With `c = a + b`, `W` is `UU' + aa' - cc'`.
    let sides = |(i, &[white]): (usize, &[Lanes; 1])| [if i < GIVEN { white } else { ZERO }, white];
    let mut solved: Vec<[Lanes; 2]> = white.iter().enumerate().map(sides).collect();
    factor.solve_upper(&mut solved);
    let signed: Vec<[Lanes; 2]> = solved.iter().map(|&[a, c]| [a, (Wide(ZERO) - Wide(c)).0]).collect();
    let sets = Group::whitening(&factor);

    let w = w.room();
    w.fill(ZERO);
    let contracted =
        |w: &[Lanes]| rungs.contract(group.falls.as_flattened(), products.as_flattened(), w.as_flattened());
    for (u, first) in sets.iter().zip((GIVEN..).step_by(SET)) {
        add_product(w, &u[..first + SET], u);
    }
    let traces = if *is_informed { contracted(w) } else { Vec::new() };
    add_product(w, &solved, &signed);

    let [mut slopes, mut information]: [[Vec<Lanes>; 2]; 2] = Default::default();
    let of_noise = if shared.is_empty() { Change::Diagonal(&noise) } else { Change::Packed(shared) };
    for (kind, change) in [gains.map(|_| Change::Packed(rough)), Some(of_noise)].into_iter().enumerate() {
        let Some(change) = change else { continue };
        slopes[kind] = change.slopes(w);
        for (u, first) in sets.iter().zip((GIVEN..).step_by(SET)).filter(|_| *is_informed) {
            information[kind].extend(change.information(&factor, u, first));
        }
    }
    let (reciprocals, errors) = (GIVEN..SIZE).map(|i| (factor.reciprocal(i), white[i][0])).unzip();
    Part { reciprocals, errors, gradient: contracted(w), traces, slopes, information }
}

impl Evaluation {
    fn add(&mut self, group: &Group, part: &Part) {
        self.gradient.iter_mut().zip(&part.gradient).for_each(|(sum, one)| *sum += one);
        self.traces.iter_mut().zip(&part.traces).for_each(|(sum, one)| *sum += one);
        for lane in 0..LANES {
            for (sums, slopes) in self.slopes.iter_mut().zip(&part.slopes).filter(|kind| !kind.1.is_empty()) {
                group.rows(lane).for_each(|(member, row)| sums[row] += slopes[member][lane]);
            }
            for (member, row) in group.rows(lane).filter(|own| own.0 >= GIVEN) {
                let target = member - GIVEN;
                let error = part.errors[target][lane];
                self.log_determinant -= 2.0 * part.reciprocals[target][lane].ln();
                self.errors.push(error);
                for (all, own) in self.information.iter_mut().zip(&part.information).filter(|kind| !kind.1.is_empty()) {
                    // The average of the expected and the observed, which keeps steps short beside a large error.
                    all[row] = 2.0 * own[target][lane] * (1.0 + error * error);
                }
            }
        }
    }

    pub fn deviance(&self) -> f64 {
        self.log_determinant + linalg::sum_of_squares(&self.errors)
    }
}

impl Uneven {
    /// About `most` of the rows are targets.
    pub fn new(rows: Sites, space: &Space, most: usize, grouping: &Grouping) -> Self {
        let (members, places) = grouping.of(&rows, space, most);
        let groups = parallel::map(members.iter(), |&members| Group::new(members, &rows, &places));
        Self { groups, rows }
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
            let mut space = Default::default();
            groups.iter().map(|group| part(group, &setting, &mut space)).collect::<Vec<_>>()
        };
        let [gradient, traces] = [(); 2].map(|()| Array1::zeros(variances.weights.len()));
        let [slopes, information] = [(); 2].map(|()| [(); 2].map(|()| Array1::zeros(self.rows.len())));
        let mut sum = Evaluation { log_determinant: 0.0, errors: Vec::new(), gradient, traces, slopes, information };
        for (group, part) in self.groups.iter().zip(parallel::map(self.groups.chunks(BATCH), batch).iter().flatten()) {
            sum.add(group, part);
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
            let uneven = Uneven::new(rows.clone(), &Space::upright(vec![0.3, 0.4]), count, &Grouping::default());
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
