//! Data as a least-squares problem in the values of the unknown function at some nodes.

use crate::numeric::geometry::patch_order;
use crate::numeric::simd::add_scaled;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use std::ops::Range;

/// The sparse matrix `R` in `z = R f(nodes) + white noise`.
#[derive(Clone, Debug)]
pub(crate) enum Mixing {
    /// Independent noise: the root of each node's weight.
    Diagonal(Vec<f64>),
    /// AR(1) noise: each row's coefficients on the node before and on its own.
    Bidiagonal(Vec<(f64, f64)>),
    /// Grid cells: a row-major `size` x `size` block for each run of `size` nodes.
    Blocks { size: usize, values: Vec<f64> },
}

/// For any smooth `f`, the weighted sum of squared residuals is `|z - R f(nodes)|^2 + rest`.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub nodes: Array2<f64>,
    pub mixing: Mixing,
    /// One column for each series.
    pub z: Array2<f64>,
    pub rest: Array1<f64>,
    /// The log determinant of the noise correlation.
    pub log_determinant: f64,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.nodes.nrows()
    }

    /// Pieces of `range` of about `length` rows that split no block.
    pub fn pieces(&self, range: Range<usize>, length: usize) -> Vec<Range<usize>> {
        let step = length.next_multiple_of(self.block());
        range.clone().step_by(step).map(|start| start..(start + step).min(range.end)).collect()
    }

    /// The rows `range` of `R F`, where `features` gives the rows of `F` for any run of nodes.
    pub fn mix(&self, range: Range<usize>, features: impl Fn(Range<usize>) -> Array2<f64>) -> Array2<f64> {
        match &self.mixing {
            Mixing::Diagonal(roots) => {
                let mut out = features(range.clone());
                for (mut row, &root) in out.rows_mut().into_iter().zip(&roots[range]) {
                    row *= root;
                }
                out
            }
            Mixing::Bidiagonal(pairs) => {
                let first = range.start.saturating_sub(1);
                let values = features(first..range.end);
                let mut out = Array2::zeros((range.len(), values.ncols()));
                for (i, mut row) in range.zip(out.rows_mut()) {
                    row.scaled_add(pairs[i].0, &values.row(i.saturating_sub(1) - first));
                    row.scaled_add(pairs[i].1, &values.row(i - first));
                }
                out
            }
            Mixing::Blocks { size, values } => {
                let plain = features(range.clone());
                mix_blocks(&values[range.start * size..range.end * size], *size, plain.as_standard_layout().view())
            }
        }
    }

    /// The nodes in `range`.
    pub fn at(&self, range: Range<usize>) -> ArrayView2<'_, f64> {
        self.nodes.slice(s![range, ..])
    }

    /// `R f(nodes)`.
    pub fn mix_function(&self, f: impl Fn(ArrayView2<f64>) -> Array1<f64>) -> Array1<f64> {
        self.mix(0..self.len(), |range| f(self.at(range)).insert_axis(Axis(1))).remove_axis(Axis(1))
    }

    /// The rows for `y - f(x)`.
    pub fn minus(mut self, f: impl Fn(ArrayView2<f64>) -> Array1<f64>) -> Self {
        self.z -= &self.mix_function(f).insert_axis(Axis(1));
        self
    }

    /// The number of rows that belong together.
    pub fn block(&self) -> usize {
        if let Mixing::Blocks { size, .. } = self.mixing { size } else { 1 }
    }

    /// The same rows with their blocks in [`patch_order`].
    pub fn in_patches(&self, rates: &[f64]) -> Self {
        let size = self.block();
        let blocks = patch_order(self.nodes.slice(s![..;size, ..]), rates);
        let order: Vec<usize> = blocks.into_iter().flat_map(|block| block * size..(block + 1) * size).collect();
        let mixing = match &self.mixing {
            Mixing::Diagonal(roots) => Mixing::Diagonal(order.iter().map(|&i| roots[i]).collect()),
            Mixing::Blocks { values, .. } => Mixing::Blocks {
                size,
                values: order.iter().flat_map(|&i| &values[i * size..][..size]).copied().collect(),
            },
            // A time series is in that order already.
            Mixing::Bidiagonal(_) => return self.clone(),
        };
        let (nodes, z) = (self.nodes.select(Axis(0), &order), self.z.select(Axis(0), &order));
        Self { nodes, mixing, z, rest: self.rest.clone(), log_determinant: self.log_determinant }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn mix_blocks(blocks: &[f64], size: usize, features: ArrayView2<f64>) -> Array2<f64> {
    let width = features.ncols();
    let mut out = Array2::zeros(features.dim());
    let plain = features.to_slice().expect("a row-major matrix");
    for (i, (row, weights)) in out.rows_mut().into_iter().zip(blocks.chunks(size)).enumerate() {
        let row = row.into_slice().expect("a row-major matrix");
        for (j, &weight) in (i / size * size..).zip(weights) {
            add_scaled(row, weight, &plain[j * width..(j + 1) * width]);
        }
    }
    out
}
