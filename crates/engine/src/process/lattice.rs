//! The prior variance of a weighted sum over many points.
//!
//! A Gaussian is a product over the x columns. So on a grid, even one with holes, its matrix is a Kronecker product,
//! and is applied one column at a time (Saatçi 2011, Scalable Inference for Structured Gaussian Process Models).

use super::derivative::Derivative;
use super::kernel::{Kernel, Ladder};
use super::roughness::steps_up;
use crate::numeric::{linalg, parallel};
use ndarray::{Array1, Array2, ArrayView2, s};

/// Points count as a grid if they fill one node in this many, and no column has more values than the second figure.
const SPARSEST: usize = 50;
const MOST_VALUES: usize = 4096;

/// The grid that holds some points.
struct Lattice {
    /// Each x column that matters, with its distinct values.
    axes: Vec<(usize, Vec<f64>)>,
    /// The node of each point. The last axis changes fastest.
    nodes: Vec<usize>,
    size: usize,
}

impl Lattice {
    fn new(x: ArrayView2<f64>, columns: impl Iterator<Item = usize>) -> Option<Self> {
        let mut lattice = Self { axes: Vec::new(), nodes: vec![0; x.nrows()], size: 1 };
        for column in columns {
            let mut values = x.column(column).to_vec();
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
            lattice.size *= values.len();
            if values.len() > MOST_VALUES || lattice.size > SPARSEST * x.nrows() {
                return None;
            }
            for (node, value) in lattice.nodes.iter_mut().zip(x.column(column)) {
                *node = *node * values.len() + values.partition_point(|other| other < value);
            }
            lattice.axes.push((column, values));
        }
        Some(lattice)
    }

    /// `w'Kw` for the kernel of one scale, differentiated along some columns on both sides.
    fn quadratic(&self, gaussian: &Kernel, weights: &Array1<f64>, along: &[usize]) -> f64 {
        let mut pooled = Array1::zeros(self.size);
        self.nodes.iter().zip(weights).for_each(|(&node, weight)| pooled[node] += weight);
        let mut applied = pooled.to_vec();
        for (column, values) in &self.axes {
            let mut factor = Kernel::new(gaussian.space.clone(), vec![1.0]);
            factor
                .space
                .rates
                .iter_mut()
                .enumerate()
                .filter(|(other, _)| other != column)
                .for_each(|(_, rate)| *rate = 0.0);
            let mut line = Array2::zeros((values.len(), factor.space.rates.len()));
            line.column_mut(*column).assign(&ndarray::aview1(values));
            let orders = [None, Some(Derivative::First(*column)), Some(Derivative::Second(*column, *column))];
            let matrix =
                factor.between(line.view(), line.view(), orders[along.iter().filter(|&axis| axis == column).count()]);
            let slabs =
                ArrayView2::from_shape((values.len(), self.size / values.len()), &applied).expect("whole slabs");
            // Read by columns, the product has this axis last and the next one first.
            applied = linalg::product(matrix.view(), slabs).t().iter().copied().collect();
        }
        gaussian.weights[0] * pooled.dot(&Array1::from(applied))
    }
}

impl Kernel {
    /// The prior variance of a weighted sum over the points, without holding their whole matrix.
    pub fn variance_of_sum(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        if self.is_sum() {
            let of_ladder = |Ladder { kernel, role, .. }| {
                kernel.variance_of_sum(
                    x,
                    &role.presence(x).map_or_else(|| weights.clone(), |presence| presence * weights),
                    derivative,
                )
            };
            return self.active_ladders().map(of_ladder).sum();
        }
        self.by_lattice(x, weights, derivative).unwrap_or_else(|| self.by_pairs(x, weights, derivative))
    }

    /// `None` unless the points are a grid on which the kernel is a product.
    fn by_lattice(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> Option<f64> {
        let (space, along) = (&self.space, derivative.map(Derivative::columns).unwrap_or_default());
        let is_product =
            space.turn.is_none() && !space.wrapping.sphere && (self.roughness.is_none() || along.is_empty());
        let columns = (0..x.ncols()).filter(|column| space.rates[*column] > 0.0 || along.contains(column));
        let lattice = is_product.then(|| Lattice::new(x, columns))??;
        let of_scale = |scale: usize| {
            let factors = self.roughness.as_ref().map(|rough| rough.factors(x, steps_up(scale, rough.onset), &[]));
            lattice.quadratic(
                &self.only(scale),
                &factors.map_or_else(|| weights.clone(), |factors| factors * weights),
                &along,
            )
        };
        Some(parallel::map(0..self.weights.len(), of_scale).iter().sum())
    }

    fn by_pairs(&self, x: ArrayView2<f64>, weights: &Array1<f64>, derivative: Option<Derivative>) -> f64 {
        const BLOCK: usize = 256;
        let blocks: Vec<_> = (0..x.nrows()).step_by(BLOCK).map(|start| start..(start + BLOCK).min(x.nrows())).collect();
        let pair = |i: usize, j: usize| {
            let (rows, columns) = (blocks[i].clone(), blocks[j].clone());
            let prior = self.between(x.slice(s![rows.clone(), ..]), x.slice(s![columns.clone(), ..]), derivative);
            weights.slice(s![rows]).dot(&prior.dot(&weights.slice(s![columns])))
        };
        let row = |i: usize| pair(i, i) + 2.0 * (0..i).map(|j| pair(i, j)).sum::<f64>();
        parallel::map(0..blocks.len(), row).iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::space::Space;

    #[test]
    fn a_grid_with_holes_gives_the_sum_over_its_pairs() {
        let nodes: Vec<usize> = (0..7 * 5 * 3).filter(|node| node % 4 != 1).collect();
        let x =
            Array2::from_shape_fn((nodes.len(), 3), |(i, a)| [nodes[i] % 7, nodes[i] / 7 % 5, nodes[i] / 35][a] as f64);
        let weights = Array1::from_shape_fn(nodes.len(), |i| (i as f64).sin() + 0.3);
        for rates in [vec![0.2, 0.3, 0.5], vec![0.2, 0.0, 0.5]] {
            let kernel = Kernel::new(Space::upright(rates), vec![2.0, 0.7, 0.3]);
            for derivative in
                [None, Some(Derivative::First(1)), Some(Derivative::Second(0, 2)), Some(Derivative::Second(2, 2))]
            {
                let (quick, plain) = (
                    kernel.by_lattice(x.view(), &weights, derivative),
                    kernel.by_pairs(x.view(), &weights, derivative),
                );
                assert!((quick.unwrap() - plain).abs() <= 1e-11 * plain, "{derivative:?}: {quick:?} against {plain}");
            }
        }
    }
}
