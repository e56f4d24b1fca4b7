//! The derivatives of a kernel in its parameters: the log of each weight, and then that of each free axis's rate.

use super::gaussians::to_falls;
use super::kernel::{Kernel, Located, NUGGET, power_of_two};
use super::roughness::steps_up;
use crate::numeric::lanes::keep_lanes;
use crate::numeric::{linalg, parallel};
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, s};

/// The derivatives come this many rows at a time, so that none is ever stored.
const ROWS: usize = 8;
type Rows = [f64; ROWS];
/// They come this many columns at a time, which stay in the nearest cache.
const STRIP: usize = 72;
/// With fewer points than this, a contraction is not worth sharing among threads.
const PARALLEL_POINTS: usize = 200;

/// For each parameter's derivative `K_i`: `tr(W K_i)`, and the column `K_i v` for each of some vectors.
pub(crate) struct Contraction<const N: usize> {
    pub traces: Array1<f64>,
    pub products: [Array2<f64>; N],
}

/// What is contracted with the derivatives of one ladder.
struct Operands<'a, const N: usize> {
    ladder: &'a Kernel,
    points: Located,
    /// For each free rate, the axes that have it.
    free: Vec<Vec<usize>>,
    /// `W`, column-major.
    matrix: &'a Array2<f64>,
    /// Their entries at each point.
    vectors: &'a [[f64; N]],
}

/// One parameter's sums along some rows.
#[derive(Clone, Copy)]
struct Sums<const N: usize> {
    trace: Rows,
    products: [Rows; N],
}

#[inline(always)]
fn by_row(of: impl Fn(usize) -> f64) -> Rows {
    let mut rows = [0.0; ROWS];
    for (row, value) in rows.iter_mut().enumerate() {
        *value = of(row);
    }
    rows
}

/// The values from `first` on, and zeros past their end.
#[inline(always)]
fn from(values: &[f64], first: usize) -> Rows {
    let rest = values.get(first..).unwrap_or_default();
    rest.first_chunk().copied().unwrap_or_else(|| by_row(|row| rest.get(row).copied().unwrap_or_default()))
}

impl<const N: usize> Sums<N> {
    #[inline(always)]
    fn add(&mut self, derivative: Rows, matrix: Rows, vectors: [f64; N]) {
        self.trace = by_row(|row| self.trace[row] + derivative[row] * matrix[row]);
        for (product, vector) in self.products.iter_mut().zip(vectors) {
            *product = by_row(|row| product[row] + derivative[row] * vector);
        }
    }
}

/// What some rows have in one column.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Entry {
    matrix: Rows,
    falls: Rows,
    /// With roughness, the factors of the scale in hand.
    factors: Rows,
    /// Minus the derivative of the kernel in squared distance.
    steepness: Rows,
}

/// Adds a scale's part to its sums, and with `SLOPES` to the steepness. It moves the falls on to the next scale.
#[inline(always)]
fn climb<const N: usize, const SLOPES: bool>(
    mut sums: Sums<N>,
    strip: &mut [Entry],
    vectors: &[[f64; N]],
    slope: f64,
) -> Sums<N> {
    for (entry, &vectors) in strip.iter_mut().zip(vectors) {
        let gaussians = by_row(|row| 1.0 - entry.falls[row]);
        let values = by_row(|row| gaussians[row] * entry.factors[row]);
        sums.add(values, entry.matrix, vectors);
        if SLOPES {
            entry.steepness = by_row(|row| entry.steepness[row] + slope * values[row]);
        }
        // Unlike `u (2 - u)`, this ends on 1 exactly.
        entry.falls = by_row(|row| entry.falls[row] + entry.falls[row] * gaussians[row]);
    }
    sums
}

/// The sums along the rows from `first` on, for weights of 1 and without the nugget.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn contract_rows<const N: usize>(operands: &Operands<N>, first: usize) -> Vec<Sums<N>> {
    let Operands { ladder, points: Located { coordinates, gains }, free, matrix, vectors } = operands;
    let (rates, scales, size) = (ladder.space.axis_rates(), ladder.weights.len(), matrix.nrows());
    let steps = |scale: usize| ladder.roughness.as_ref().map_or(0, |roughness| steps_up(scale, roughness.onset));
    let (matrix, own_gains) = (matrix.t().to_slice().expect("a column-major matrix"), from(gains, first));
    let mut sums = vec![Sums { trace: [0.0; ROWS], products: [[0.0; ROWS]; N] }; scales + free.len()];
    let mut distances = [[0.0; ROWS]; STRIP];
    let mut strip =
        [Entry { matrix: [0.0; ROWS], falls: [0.0; ROWS], factors: [0.0; ROWS], steepness: [0.0; ROWS] }; STRIP];

    for start in (0..size).step_by(STRIP) {
        let (strip, vectors) = (&mut strip[..STRIP.min(size - start)], &vectors[start..]);
        let distances = &mut distances[..strip.len()];
        distances.fill([0.0; ROWS]);
        for (axis, &rate) in coordinates.0.iter().zip(&rates).filter(|axis| *axis.1 != 0.0) {
            let own = from(axis, first);
            for (distances, other) in distances.iter_mut().zip(&axis[start..]) {
                *distances = by_row(|row| distances[row] + ((own[row] - other) * rate) * ((own[row] - other) * rate));
                keep_lanes();
            }
        }
        to_falls(distances.as_flattened_mut());
        for ((entry, &falls), column) in strip.iter_mut().zip(&*distances).zip(matrix[start * size..].chunks(size)) {
            *entry = Entry { matrix: from(column, first), falls, factors: [1.0; ROWS], steepness: [0.0; ROWS] };
        }
        for (scale, sums) in sums[..scales].iter_mut().enumerate() {
            for _ in scale.checked_sub(1).map_or(0, steps)..steps(scale) {
                for (entry, gain) in strip.iter_mut().zip(&gains[start..]) {
                    entry.factors = by_row(|row| entry.factors[row] * own_gains[row] * gain);
                    keep_lanes();
                }
            }
            *sums = match free.is_empty() {
                true => climb::<N, false>(*sums, strip, vectors, 0.0),
                false => climb::<N, true>(*sums, strip, vectors, ladder.weights[scale] * power_of_two(scale)),
            };
        }
        for (sums, axes) in sums[scales..].iter_mut().zip(free) {
            for &axis in axes {
                let (along, rate, mut total) = (&coordinates.0[axis], rates[axis], *sums);
                let own = from(along, first);
                for ((entry, other), &vectors) in strip.iter().zip(&along[start..]).zip(vectors) {
                    let steps = by_row(|row| (own[row] - other) * rate);
                    total.add(by_row(|row| steps[row] * steps[row] * entry.steepness[row]), entry.matrix, vectors);
                }
                *sums = total;
            }
        }
    }
    sums
}

impl<const N: usize> Contraction<N> {
    fn zeros(points: usize, parameters: usize) -> Self {
        Self { traces: Array1::zeros(parameters), products: std::array::from_fn(|_| linalg::zeros(points, parameters)) }
    }

    fn of_ladder(operands: &Operands<N>) -> Self {
        let Operands { ladder, points, matrix, vectors, .. } = operands;
        let (size, of_rows) = (matrix.nrows(), |first: usize| contract_rows(operands, first));
        let firsts = (0..size).step_by(ROWS);
        let all: Vec<_> =
            if size < PARALLEL_POINTS { firsts.map(of_rows).collect() } else { parallel::map(firsts, of_rows) };
        let (mut out, diagonal) = (Self::zeros(size, all[0].len()), matrix.diag().to_vec());
        let mut nuggets = vec![NUGGET; size];
        for (parameter, trace) in out.traces.iter_mut().enumerate() {
            let weight = ladder.weights.get(parameter).copied();
            let steps = |scale: usize| ladder.roughness.as_ref().map_or(0, |rough| steps_up(scale, rough.onset));
            for _ in parameter.checked_sub(1).map_or(0, steps)..steps(parameter) {
                nuggets.iter_mut().zip(&points.gains).for_each(|(nugget, gain)| *nugget *= gain * gain);
            }
            let (factor, of_nugget) = (weight.unwrap_or(-2.0), weight.unwrap_or_default());
            let at = |i: usize, sum: f64, own: f64| factor * sum + of_nugget * nuggets[i] * own;
            *trace = (0..size).map(|i| at(i, all[i / ROWS][parameter].trace[i % ROWS], diagonal[i])).sum();
            for (k, product) in out.products.iter_mut().enumerate() {
                for (i, value) in product.column_mut(parameter).into_iter().enumerate() {
                    *value = at(i, all[i / ROWS][parameter].products[k][i % ROWS], vectors[i][k]);
                }
            }
        }
        out
    }
}

impl Kernel {
    /// The derivatives of the covariance at `x`, contracted with a column-major `matrix` and some `vectors`. `free` are as
    /// [`Axes::free`](super::shape::Axes::free).
    pub fn contraction<const N: usize>(
        &self,
        x: ArrayView2<f64>,
        free: &[usize],
        matrix: &Array2<f64>,
        vectors: [&[f64]; N],
    ) -> Contraction<N> {
        let vectors: &Vec<_> = &(0..x.nrows()).map(|i| vectors.map(|vector| vector[i])).collect();
        let width = self.space.rates.len();
        let of_ladder = |ladder: &Self, free: &[usize]| {
            let axes = |&column: &usize| {
                let circle = ladder.space.wrapping.circles().position(|circle| circle.0 == column);
                std::iter::once(column).chain(circle.map(|circle| width + circle)).collect()
            };
            let free = free.iter().map(axes).collect();
            Contraction::of_ladder(&Operands { ladder, points: ladder.locate(x), free, matrix, vectors })
        };
        if !self.is_sum() {
            return of_ladder(self, free);
        }
        let mut all = Contraction::zeros(x.nrows(), self.weights.len() + free.len());
        for (index, ladder) in self.ladders().into_iter().enumerate() {
            let own: Vec<usize> = (0..free.len()).filter(|&k| free[k] / width == index).collect();
            let part = of_ladder(&ladder.kernel, &own.iter().map(|&k| free[k] % width).collect::<Vec<_>>());
            for (from, to) in ladder.scales.chain(own.iter().map(|k| self.weights.len() + k)).enumerate() {
                all.traces[to] = part.traces[from];
                for (all, part) in all.products.iter_mut().zip(&part.products) {
                    all.slice_mut(s![.., to]).assign(&part.column(from));
                }
            }
        }
        all
    }
}
