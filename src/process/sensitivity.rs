//! The derivatives of a kernel in its parameters.

use super::kernel::{Kernel, Located, next_gaussian, power_of_two};
use super::roughness::{Roughness, steps_up};
use crate::numeric::geometry::Coordinates;
use crate::numeric::linalg;
use crate::numeric::simd::add_scaled;
use ndarray::{Array1, Array2};

/// A number for each parameter, and some matrices that have a column for each.
pub(crate) type ByParameter<const N: usize> = (Array1<f64>, [Array2<f64>; N]);

impl Kernel {
    /// Joins what `task` gives for each ladder and its own free axes: all the weights, and then all the rates.
    /// `free` are as [`Axes::free`](super::shape::Axes::free), and each matrix has so many `rows`.
    pub fn by_parameter<const N: usize>(
        &self,
        free: &[usize],
        rows: usize,
        task: impl Fn(&Self, &[usize]) -> ByParameter<N>,
    ) -> ByParameter<N> {
        if !self.is_sum() {
            return task(self, free);
        }
        let (width, parameters) = (self.space.rates.len(), self.weights.len() + free.len());
        let mut all = (Array1::zeros(parameters), std::array::from_fn(|_| linalg::zeros(rows, parameters)));
        for (index, ladder) in self.ladders().into_iter().enumerate() {
            let own: Vec<usize> = (0..free.len()).filter(|&k| free[k] / width == index).collect();
            let (numbers, matrices) = task(&ladder.kernel, &own.iter().map(|&k| free[k] % width).collect::<Vec<_>>());
            for (from, to) in ladder.scales.chain(own.iter().map(|k| self.weights.len() + k)).enumerate() {
                all.0[to] = numbers[from];
                all.1.iter_mut().zip(&matrices).for_each(|(all, own)| all.column_mut(to).assign(&own.column(from)));
            }
        }
        all
    }
}

/// The derivatives of one ladder's matrix in the log of each weight, then in the log of each free
/// axis's rate. They come one row at a time, so that none is ever stored.
pub(crate) struct Derivatives<'a> {
    kernel: &'a Kernel,
    points: &'a Coordinates,
    gains: &'a [f64],
    free: &'a [usize],
    row: usize,
    distances: Vec<f64>,
    values: Vec<f64>,
    /// With roughness: the factors at the other points, and the values times those.
    factors: Vec<f64>,
    raised: Vec<f64>,
    /// Minus the derivative of the kernel in squared distance.
    steepness: Vec<f64>,
}

/// The start of one row of one derivative, which is `factor` times `values`.
pub(crate) struct DerivativeRow<'a> {
    pub factor: f64,
    pub values: &'a [f64],
    /// The value on the diagonal, less the nugget's part.
    pub diagonal: f64,
}

impl<'a> Derivatives<'a> {
    pub fn new(kernel: &'a Kernel, Located { coordinates: points, gains }: &'a Located, free: &'a [usize]) -> Self {
        let [distances, values, factors, raised, steepness] = Default::default();
        Self { kernel, points, gains, free, row: 0, distances, values, factors, raised, steepness }
    }

    pub fn parameters(&self) -> usize {
        self.kernel.weights.len() + self.free.len()
    }

    /// Moves to the first `length` entries of a row.
    #[inline(always)]
    pub fn start(&mut self, row: usize, length: usize) {
        self.row = row;
        self.distances.resize(length, 0.0);
        self.values.resize(length, 0.0);
        self.steepness.clear();
        self.steepness.resize(length, 0.0);
        self.kernel.space.squared_distances(|axis| self.points.0[axis][row], self.points, &mut self.distances);
    }

    /// Each parameter must be asked for in turn, since it builds on those before.
    #[inline(always)]
    pub fn of(&mut self, parameter: usize) -> DerivativeRow<'_> {
        if let Some(&weight) = self.kernel.weights.get(parameter) {
            next_gaussian(parameter, &self.distances, &mut self.values);
            let (mut values, mut own) = (&self.values, 1.0);
            if let Some(Roughness { onset, .. }) = self.kernel.roughness {
                let steps = steps_up(parameter, onset);
                if parameter == 0 {
                    self.factors.clear();
                    self.factors.extend(self.gains[..values.len()].iter().map(|gain| gain.powi(steps)));
                } else if steps > steps_up(parameter - 1, onset) {
                    self.factors.iter_mut().zip(self.gains).for_each(|(factor, gain)| *factor *= gain);
                }
                self.raised.clear();
                self.raised.extend(values.iter().zip(&self.factors).map(|(value, factor)| value * factor));
                (values, own) = (&self.raised, self.gains[self.row].powi(steps));
            }
            if !self.free.is_empty() {
                add_scaled(&mut self.steepness, weight * own * power_of_two(parameter), values);
            }
            return DerivativeRow { factor: weight * own, values, diagonal: own };
        }
        let axis = self.free[parameter - self.kernel.weights.len()];
        let (along, rate) = (&self.points.0[axis], self.kernel.space.rates[axis]);
        let from = along[self.row];
        for ((value, to), steepness) in self.values.iter_mut().zip(along).zip(&self.steepness) {
            let step = (from - to) * rate;
            *value = step * (step * steepness);
        }
        let space = &self.kernel.space;
        if let Some(circle) = space.wrapping.circles().position(|circle| circle.0 == axis) {
            let along = &self.points.0[space.rates.len() + circle];
            let from = along[self.row];
            for ((value, to), steepness) in self.values.iter_mut().zip(along).zip(&self.steepness) {
                *value += ((from - to) * rate).powi(2) * steepness;
            }
        }
        DerivativeRow { factor: -2.0, values: &self.values, diagonal: 0.0 }
    }
}
