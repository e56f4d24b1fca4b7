//! What a reduction has to rebuild: a fit's values at the points of its data.

use crate::numeric::geometry::patch_order;
use crate::process::kernel::Kernel;
use crate::process::term::Terms;
use crate::solve::Function;
use ndarray::{Array1, Array2, ArrayView2, Axis};

pub(crate) struct Target {
    pub kernel: Kernel,
    pub affine: Terms,
    /// The noise variance of a typical row, in squared units of y.
    pub noise_variance: f64,
    /// Distinct points.
    pub x: Array2<f64>,
    /// The fit there, less its trend.
    pub values: Array1<f64>,
    /// How much an error at each point counts: the number of its rows, or their stated weight.
    pub mass: Array1<f64>,
    /// How much its rows tell, relative to a typical row.
    pub precision: Array1<f64>,
    /// The points in the kernel's space, and an order that keeps neighbours together.
    pub(super) places: Array2<f64>,
    pub(super) order: Vec<usize>,
}

impl Target {
    pub fn new(
        fit: &dyn Function,
        noise_variance: f64,
        x: ArrayView2<f64>,
        values: Array1<f64>,
        mass: Array1<f64>,
        precision: Array1<f64>,
    ) -> Self {
        let places = fit.kernel().space.places(x, fit.centres().row(0));
        Self {
            kernel: fit.kernel().clone(),
            affine: fit.trend().split_after_first().0.terms,
            noise_variance,
            x: x.to_owned(),
            values,
            mass,
            precision,
            order: patch_order(places.view(), &vec![1.0; places.ncols()]),
            places,
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The chosen points, each of which stands for `stride` of them. Neighbours should follow one another.
    pub(super) fn select(&self, points: &[usize], stride: usize) -> Self {
        let rows = |matrix: &Array2<f64>| {
            Array2::from_shape_fn((points.len(), matrix.ncols()), |(i, a)| matrix[[points[i], a]])
        };
        Self {
            kernel: self.kernel.clone(),
            affine: self.affine.clone(),
            noise_variance: self.noise_variance,
            x: rows(&self.x),
            values: self.values.select(Axis(0), points),
            mass: self.mass.select(Axis(0), points) * stride as f64,
            precision: self.precision.select(Axis(0), points) * stride as f64,
            places: rows(&self.places),
            order: (0..points.len()).collect(),
        }
    }

    /// The root mean square of an error at each point, by mass or with every point alike, whichever is more.
    pub(super) fn rms(&self, errors: &Array1<f64>) -> f64 {
        let squares = errors.pow2();
        (squares.dot(&self.mass) / self.mass.sum()).max(squares.sum() / squares.len() as f64).sqrt()
    }
}
