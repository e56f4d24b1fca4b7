//! The likelihood of rows whose roughness and noise differ from one to the next, with its slope at each.
//!
//! In the terms of `block`, a change `K_i` in a block's covariance moves the deviance by `tr(W K_i)`, where
//! `W = UU' - bb' - ab' - ba'`. Raising one row's roughness or noise changes only its own row and column of that.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::simd::dot;
use crate::numeric::{linalg, parallel};
use crate::process::kernel::{Kernel, NUGGET, next_gaussian};
use crate::process::roughness::{RAMP, gains, steps_up};
use crate::process::space::Space;
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// A task takes this many blocks, which share its buffers.
const BATCH: usize = 8;

/// Rows with a mean of zero, in blocks.
pub(crate) struct Uneven {
    pub rows: Sites,
    /// Each with the squared distances of its pairs of members: the lower triangle, row after row.
    blocks: Vec<(Block, Vec<f64>)>,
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

/// A block's part in an evaluation. Its rows are its members.
struct Part {
    log_determinant: f64,
    errors: Vec<f64>,
    gradient: Vec<f64>,
    traces: Vec<f64>,
    slopes: [Vec<f64>; 2],
    information: [Vec<f64>; 2],
}

/// The part of a block's covariance that a field scales.
enum Change {
    Diagonal(Array1<f64>),
    Full(Array2<f64>),
}

impl Change {
    fn times(&self, columns: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::Diagonal(diagonal) => &columns * &diagonal.view().insert_axis(Axis(1)),
            Self::Full(full) => linalg::product(full.view(), columns),
        }
    }

    /// The slope of the deviance in the field at each member, given `W`.
    fn slopes(&self, w: &Array2<f64>) -> Vec<f64> {
        let slope = |i: usize| match self {
            Self::Diagonal(diagonal) => 2.0 * w[[i, i]] * diagonal[i],
            Self::Full(full) => 2.0 * w.column(i).dot(&full.column(i)),
        };
        (0..w.nrows()).map(slope).collect()
    }
}

impl Evaluation {
    pub fn deviance(&self) -> f64 {
        self.log_determinant + linalg::sum_of_squares(&self.errors)
    }
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

fn unpacked(lower: &[f64], size: usize) -> Array2<f64> {
    let mut values = vec![0.0; size * size];
    for i in 0..size {
        for (j, &value) in lower[i * (i + 1) / 2..][..=i].iter().enumerate() {
            (values[i * size + j], values[j * size + i]) = (value, value);
        }
    }
    Array2::from_shape_vec((size, size), values).expect("a square").reversed_axes()
}

/// Fills `scales` with each scale's part of the kernel at unit weight. Gives their weighted sum, and the same by
/// their shares of the roughness. `products` are those of each pair's gains, and are empty with no roughness.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn covariances(variances: &Variances, distances: &[f64], products: &[f64], scales: &mut Vec<f64>) -> [Vec<f64>; 2] {
    let [mut gaussian, mut whole] = [(); 2].map(|()| vec![0.0; distances.len()]);
    let (mut fine, mut factors, mut steps) = (vec![0.0; products.len()], vec![1.0; products.len()], 0);
    scales.resize(variances.weights.len() * distances.len(), 0.0);
    for (scale, (&weight, part)) in variances.weights.iter().zip(scales.chunks_exact_mut(distances.len())).enumerate() {
        next_gaussian(scale, distances, &mut gaussian);
        while !products.is_empty() && steps < steps_up(scale, variances.onset) {
            factors.iter_mut().zip(products).for_each(|(factor, product)| *factor *= product);
            steps += 1;
        }
        let pairs = part.iter_mut().zip(&mut whole).zip(&gaussian);
        if steps == 0 {
            for ((part, whole), &gaussian) in pairs {
                (*part, *whole) = (gaussian, *whole + weight * gaussian);
            }
            continue;
        }
        let fine_weight = weight * f64::from(steps) / f64::from(RAMP);
        for (((part, whole), gaussian), (fine, factor)) in pairs.zip(fine.iter_mut().zip(&factors)) {
            let value = gaussian * factor;
            (*part, *whole, *fine) = (value, *whole + weight * value, *fine + fine_weight * value);
        }
    }
    [whole, fine]
}

/// `tr(matrix K_s)` for each scale.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn contracted(matrix: &Array2<f64>, scales: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut lower = Vec::with_capacity(scales.len() / weights.len());
    for (i, column) in matrix.columns().into_iter().enumerate() {
        lower.extend(column.to_slice().expect("a column-major matrix")[..i].iter().map(|value| 2.0 * value));
        lower.push(column[i] * (1.0 + NUGGET));
    }
    let mut traces = Vec::with_capacity(weights.len());
    for (scale, weight) in scales.chunks(lower.len()).zip(weights) {
        traces.push(weight * dot(scale, &lower));
    }
    traces
}

impl Uneven {
    /// About `most` of the rows are targets.
    pub fn new(rows: Sites, space: &Space, most: usize) -> Self {
        let places = space.places(rows.x.view(), rows.x.row(0));
        let with_distances = |block: Block| {
            let own = places.select(Axis(0), &block.members).as_standard_layout().into_owned();
            let place = |i: usize| &own.as_slice().expect("a row-major matrix")[i * own.ncols()..][..own.ncols()];
            let distance = |(i, j)| place(i).iter().zip(place(j)).map(|(a, b)| (a - b).powi(2)).sum();
            (block, pairs(own.nrows()).map(distance).collect())
        };
        let blocks = Blocking { each_level: most / 8, spread: most, ..Blocking::EVERY }
            .blocks_of(&rows, &Kernel::new(space.clone(), Vec::new()));
        Self { blocks: parallel::map(blocks, with_distances), rows }
    }

    /// The number of targets.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|(block, _)| block.targets).sum()
    }

    fn part(
        &self,
        (block, distances): &(Block, Vec<f64>),
        (variances, gains): (&Variances, Option<&[f64]>),
        is_informed: bool,
        scales: &mut Vec<f64>,
    ) -> Option<Part> {
        let (members, size, given) = (&block.members, block.members.len(), block.members.len() - block.targets);
        let mut products = Vec::new();
        if let Some(gains) = gains {
            let gains: Vec<f64> = members.iter().map(|&row| gains[row]).collect();
            products.reserve(distances.len());
            (0..size).for_each(|i| products.extend(gains[..=i].iter().map(|gain| gain * gains[i])));
        }
        let [whole, fine] = covariances(variances, distances, &products, scales);
        let (mut covariance, fine) = (unpacked(&whole, size), gains.map(|_| Change::Full(unpacked(&fine, size))));
        covariance.diag_mut().mapv_inplace(|d| d * (1.0 + NUGGET));
        let noise: Array1<f64> = members.iter().map(|&row| variances.noise[row]).collect();
        let noise = if self.rows.correlation.is_independent() {
            covariance.diag_mut().zip_mut_with(&noise, |sum, noise| *sum += noise);
            Change::Diagonal(noise)
        } else {
            let mut full = linalg::zeros(size, size);
            self.rows.correlation.add_to(&mut full, block.points(&self.rows).view(), &noise);
            covariance += &full;
            Change::Full(full)
        };
        let (factor, changes) = (linalg::cholesky(covariance)?, [fine.as_ref(), Some(&noise)]);

        let white = linalg::solve_lower(&factor, Array2::from_shape_fn((size, 1), |(i, _)| self.rows.y[members[i]]));
        let mut sides = linalg::zeros(size, block.targets + 2);
        sides.slice_mut(s![given.., ..block.targets]).diag_mut().fill(1.0);
        sides.slice_mut(s![..given, block.targets]).assign(&white.slice(s![..given, 0]));
        sides.slice_mut(s![.., block.targets + 1]).assign(&white.column(0));
        // With `c = a + b`, `W` is `UU' + aa' - cc'`.
        let solved = linalg::solve_upper(&factor, sides);
        let (u, mut signed) = (solved.slice(s![.., ..block.targets]), solved.clone());
        signed.column_mut(block.targets + 1).mapv_inplace(|value| -value);
        let (w, errors) = (linalg::product(solved.view(), signed.t()), white.slice(s![given.., 0]).to_vec());

        let information = |change: &Change| {
            let whitened = linalg::solve_lower(&factor, change.times(u));
            let of_target = |(t, error): (usize, &f64)| {
                let expected =
                    2.0 * linalg::sum_of_squares(whitened.slice(s![..given + t, t])) + whitened[[given + t, t]].powi(2);
                // The average of the expected and the observed, which keeps steps short beside a large error.
                2.0 * expected * (1.0 + error * error)
            };
            errors.iter().enumerate().map(of_target).collect()
        };
        Some(Part {
            log_determinant: 2.0 * factor.diag().iter().skip(given).map(|root| root.ln()).sum::<f64>(),
            gradient: contracted(&w, scales, &variances.weights),
            traces: if is_informed {
                contracted(&linalg::product(u, u.t()), scales, &variances.weights)
            } else {
                Vec::new()
            },
            slopes: changes.map(|change| change.map(|change| change.slopes(&w)).unwrap_or_default()),
            information: changes.map(|change| change.filter(|_| is_informed).map(information).unwrap_or_default()),
            errors,
        })
    }

    /// The traces and the information are left at zero unless it `is_informed`. `None` if anything overflows.
    pub fn evaluate(&self, variances: &Variances, is_informed: bool) -> Option<Evaluation> {
        let (gains, by_row) =
            (variances.roughness.as_ref().map(gains), || [(); 2].map(|()| Array1::zeros(self.rows.len())));
        let batch = |blocks: &[(Block, Vec<f64>)]| {
            let mut scales = Vec::new();
            blocks
                .iter()
                .map(|block| self.part(block, (variances, gains.as_deref()), is_informed, &mut scales))
                .collect::<Vec<_>>()
        };
        let [gradient, traces] = [(); 2].map(|()| Array1::zeros(variances.weights.len()));
        let mut sum = Evaluation {
            log_determinant: 0.0,
            errors: Vec::new(),
            gradient,
            traces,
            slopes: by_row(),
            information: by_row(),
        };
        for ((block, _), part) in
            self.blocks.iter().zip(parallel::map(self.blocks.chunks(BATCH), batch).into_iter().flatten())
        {
            let (part, targets) = (part?, &block.members[block.members.len() - block.targets..]);
            sum.log_determinant += part.log_determinant;
            sum.errors.extend(part.errors);
            sum.gradient.iter_mut().zip(part.gradient).for_each(|(sum, one)| *sum += one);
            sum.traces.iter_mut().zip(part.traces).for_each(|(sum, one)| *sum += one);
            for kind in 0..2 {
                block.members.iter().zip(&part.slopes[kind]).for_each(|(&row, one)| sum.slopes[kind][row] += one);
                targets.iter().zip(&part.information[kind]).for_each(|(&row, one)| sum.information[kind][row] = *one);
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
