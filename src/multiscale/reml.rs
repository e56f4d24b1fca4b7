//! The restricted likelihood of one kernel, with its gradient and curvature.
//!
//! With `C = K + N` in units of the noise variance, trend features `H`, and
//! `P = C^-1 - C^-1 H (H' C^-1 H)^-1 H' C^-1`, the deviance is
//! `(n - p) ln(y'Py + rest) + ln|C| + ln|H' C^-1 H|`. Its slope in a parameter with derivative `K_i`
//! is `tr(P K_i) - a' K_i a / sigma^2`, where `a = Py`.

use super::compress::Compressed;
use crate::model::{Affine, Posterior, Spread};
use crate::numeric::geometry::Coordinates;
use crate::numeric::linalg;
use crate::numeric::simd::{add_scaled, dot};
use crate::process::kernel::{Kernel, NUGGET, next_gaussian};
use multiversion::multiversion;
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

/// What the likelihood needs besides the compressed data.
#[derive(Clone, Debug)]
pub(super) struct Context {
    pub affine: Affine,
    /// The number of rows.
    pub count: f64,
    pub known_variance: Option<f64>,
}

/// The fit for one kernel.
pub(super) struct Evaluation {
    pub deviance: f64,
    /// The noise variance.
    pub variance: f64,
    /// `y'Py + rest`.
    quadratic: f64,
    pub posterior: Posterior,
}

/// How the likelihood changes with the log of each weight, then of each free rate.
pub(super) struct Sensitivity {
    pub gradient: Array1<f64>,
    /// The average of the observed and the expected second derivatives of the deviance.
    pub curvature: Array2<f64>,
    /// `tr(P K_i)`: for a weight, the degrees of freedom of its scale.
    pub traces: Array1<f64>,
    /// `K_i a`, one column each: for a weight, the part of the fit that its scale carries.
    pub parts: Array2<f64>,
}

impl Evaluation {
    /// `None` if the kernel is beyond floating point.
    pub fn new(context: &Context, data: &Compressed, kernel: Kernel) -> Option<Self> {
        let mut covariance = kernel.square(data.centres.view()).reversed_axes() + &data.noise;
        covariance.diag_mut().mapv_inplace(|d| d + NUGGET * kernel.variance());
        let (posterior, squares, log_determinant) =
            Posterior::process(kernel, data.centres.clone(), covariance, &data.values, &context.affine)?;
        let (quadratic, spare) = (squares + data.rest, context.spare());
        let misfit = context.known_variance.map_or(spare * quadratic.max(1e-280).ln(), |variance| quadratic / variance);
        let deviance = misfit + log_determinant + data.offset;
        let variance = context.known_variance.unwrap_or(quadratic / spare);
        deviance.is_finite().then_some(Self { deviance, variance, quadratic, posterior })
    }

    /// The weighted sum of squared residuals: `a'Na + rest`.
    pub fn rss(&self, data: &Compressed) -> f64 {
        let a = &self.posterior.coefficients;
        a.dot(&linalg::apply(data.noise.view(), a.view())).max(0.0) + data.rest
    }

    /// `axes` are those whose rates are free.
    pub fn sensitivity(&self, context: &Context, axes: &[usize]) -> Sensitivity {
        let Posterior { kernel, centres, coefficients, spread, .. } = &self.posterior;
        let Some(Spread::Process { factor, cross, trend_factor, .. }) = spread else { unreachable!("built above") };
        let trend_part =
            linalg::solve_upper(factor, linalg::solve_lower(trend_factor, linalg::copy(cross.t())).reversed_axes());
        let mut precision = linalg::inverse(factor);
        for (mut column, factors) in precision.columns_mut().into_iter().zip(trend_part.rows()) {
            factors.iter().zip(trend_part.columns()).for_each(|(factor, part)| column.scaled_add(-factor, &part));
        }

        let (coordinates, a) = (Coordinates::new(centres.view()), coefficients.to_vec());
        let shares = if a.len() >= 200 { 4 } else { 1 };
        let share = |first: usize| contract(kernel, &coordinates, axes, &precision, &a, first, shares);
        let sums: Vec<_> = if shares > 1 { (0..shares).into_par_iter().map(share).collect() } else { vec![share(0)] };
        let (traces, parts) = sums.into_iter().reduce(|a, b| (a.0 + b.0, a.1 + b.1)).expect("one share or more");
        let parts = parts.reversed_axes();

        let variance = self.variance.max(1e-280);
        let fits = linalg::apply(parts.t(), coefficients.view()) / variance;
        let mut curvature =
            linalg::product(parts.t(), linalg::product(precision.view(), parts.view()).view()) / variance;
        if context.known_variance.is_none() {
            curvature -= &(&fits.view().insert_axis(Axis(1)) * &fits * (variance / self.quadratic.max(variance)));
        }
        Sensitivity { gradient: &traces - &fits, curvature, traces, parts }
    }
}

impl Context {
    /// The rows left after the trend, `n - p`.
    pub fn spare(&self) -> f64 {
        self.count - self.affine.len() as f64
    }
}

/// `tr(P K_i)` and `K_i a` (as rows) for every parameter, summed over every `step`-th row of the
/// lower triangle from `first`. No `K_i` is ever stored.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn contract(
    kernel: &Kernel,
    centres: &Coordinates,
    axes: &[usize],
    precision: &Array2<f64>,
    a: &[f64],
    first: usize,
    step: usize,
) -> (Array1<f64>, Array2<f64>) {
    let (m, scales) = (a.len(), kernel.weights.len());
    let (mut traces, mut parts) = (vec![0.0; scales + axes.len()], vec![0.0; (scales + axes.len()) * m]);
    let (mut distances, mut values, mut steepness) = (vec![0.0; m], vec![0.0; m], vec![0.0; m]);
    for i in (first..m).step_by(step) {
        let (distances, values, steepness) = (&mut distances[..i], &mut values[..i], &mut steepness[..i]);
        let column = precision.column(i).to_slice().expect("a column-major matrix");
        centres.squared_distances(|axis| centres.0[axis][i], &kernel.rates, distances);
        steepness.fill(0.0);
        for parameter in 0..scales + axes.len() {
            let (weight, diagonal) = if let Some(&weight) = kernel.weights.get(parameter) {
                next_gaussian(parameter, distances, values);
                if !axes.is_empty() {
                    add_scaled(steepness, weight * 2f64.powi(parameter as i32), values);
                }
                (weight, 1.0 + NUGGET)
            } else {
                let axis = axes[parameter - scales];
                let (along, rate) = (&centres.0[axis], kernel.rates[axis]);
                for ((value, z), steepness) in values.iter_mut().zip(along).zip(&*steepness) {
                    let step = (along[i] - z) * rate;
                    *value = step * (step * steepness);
                }
                (-2.0, 0.0)
            };
            let part = &mut parts[parameter * m..][..m];
            traces[parameter] += weight * (2.0 * dot(values, column) + diagonal * column[i]);
            part[i] += weight * (dot(values, a) + diagonal * a[i]);
            add_scaled(part, weight * a[i], values);
        }
    }
    let parts = Array2::from_shape_vec((traces.len(), m), parts).expect("one row for each parameter");
    (traces.into(), parts)
}
