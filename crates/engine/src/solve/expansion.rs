//! A mean that is one sum over the centres, as both the dense solver and the paper's method give.

use super::interface::Function;
use crate::numeric::{linalg, parallel};
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::part::Shown;
use crate::process::term::Trend;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// Points are worked on this many at a time.
const BLOCK: usize = 256;

/// `f(x) = trend(x) + sum over j of coefficients[j] k(x, centres[j])`.
#[derive(Clone, Debug)]
pub(crate) struct Expansion {
    pub kernel: Kernel,
    pub centres: Array2<f64>,
    pub coefficients: Array1<f64>,
    pub trend: Trend,
}

/// Applies `task` to blocks of points, in parallel when that pays, and joins the results.
/// `work_each` is the cost of a point, in values of the kernel.
pub(super) fn in_blocks<T: Send>(
    x: ArrayView2<f64>,
    work_each: usize,
    task: impl Fn(ArrayView2<f64>) -> Vec<T> + Sync + Send,
) -> Vec<T> {
    /// Less work than this takes about as long as waking a thread.
    const WORTH_THREADS: usize = 200_000;
    let blocks: Vec<_> = x.axis_chunks_iter(Axis(0), BLOCK).collect();
    let parts: Vec<Vec<T>> = if blocks.len() > 1 && x.nrows() * work_each > WORTH_THREADS {
        parallel::map(blocks, task)
    } else {
        blocks.into_iter().map(task).collect()
    };
    parts.into_iter().flatten().collect()
}

impl Expansion {
    /// The kernel between `x` and the centres, or its derivative along an axis.
    pub fn basis(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        match derivative {
            None => self.kernel.matrix(x, self.centres.view()),
            Some(derivative) => self.kernel.derived(x, self.centres.view(), derivative),
        }
    }

    /// The weighted sum over the points of the [`basis`](Self::basis), as one column.
    pub(super) fn summed_basis(
        &self,
        x: ArrayView2<f64>,
        weights: &Array1<f64>,
        derivative: Option<Derivative>,
    ) -> Array2<f64> {
        let blocks: Vec<_> = x.axis_chunks_iter(Axis(0), BLOCK).zip(weights.axis_chunks_iter(Axis(0), BLOCK)).collect();
        let sums: Vec<_> = parallel::map(blocks, |(x, weights)| weights.dot(&self.basis(x, derivative)));
        linalg::as_column(sums.iter().fold(Array1::zeros(self.centres.nrows()), |total, sum| total + sum).view())
    }

    /// The mean at `x`, given the [`basis`](Self::basis) there.
    pub(super) fn mean_from(
        &self,
        basis: &Array2<f64>,
        x: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> Array1<f64> {
        let sums: Array1<f64> = basis.rows().into_iter().map(|row| row.dot(&self.coefficients)).collect();
        sums + self.trend.at(x, derivative)
    }

    /// The same centres and coefficients under another kernel, with no trend.
    pub(super) fn bare(&self, kernel: Kernel) -> Self {
        let (centres, coefficients) = (self.centres.clone(), self.coefficients.clone());
        Self { kernel, centres, coefficients, trend: Trend::default() }
    }

    /// The sum of some parts alone.
    pub fn only(self, shown: &Shown) -> Self {
        let kernel = self.kernel.showing(|role| shown.ladder(role));
        Self { kernel, trend: self.trend.only(shown), ..self }
    }

    /// The cost of a variance at one point. A product in a triangular solve is far cheaper than a value of the kernel.
    pub(super) fn variance_work(&self) -> usize {
        self.centres.nrows().pow(2) / 20
    }
}

impl Function for Expansion {
    fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    fn centres(&self) -> ArrayView2<'_, f64> {
        self.centres.view()
    }

    fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.coefficients.view()
    }

    fn trend(&self) -> &Trend {
        &self.trend
    }

    /// The paper's Algorithm 2.
    fn mean(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        in_blocks(x, self.centres.nrows(), |x| self.mean_from(&self.basis(x, derivative), x, derivative).to_vec())
            .into()
    }

    fn process(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.bare(self.kernel.clone()).mean(x, None)
    }

    fn components(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let parts = self.kernel.by_scale(x, self.centres.view(), &self.coefficients.to_vec());
        ndarray::concatenate![Axis(1), parts, self.trend.at(x, None).insert_axis(Axis(1))]
    }
}
