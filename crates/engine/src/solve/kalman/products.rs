//! All that the likelihood needs of some columns, under each of many wanders.
#![allow(clippy::needless_range_loop, reason = "zips are unrolled only where the build inlines across units")]

use super::filter::{Filter, gaps};
use crate::evidence::Sites;
use crate::numeric::parallel;
use crate::process::wander::Wander;
use multiversion::multiversion;
use ndarray::{Array2, ArrayView2};

/// This many wanders are filtered at once.
const LANES: usize = 8;
/// Variances are multiplied until they leave this range, which saves a logarithm in nearly every row.
const SAFE_PRODUCT: std::ops::Range<f64> = 1e-150..1e150;

/// For the covariance `C` of the rows' noise and a wander.
pub(crate) struct Products {
    /// `Z' C^-1 Z`, for the columns `Z`.
    pub gram: Array2<f64>,
    /// `ln |C|`.
    pub log_determinant: f64,
}

/// `values` holds the columns row after row.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn side_by_side(gaps: &[f64], noise: &[f64], values: &[f64], wanders: &[Wander]) -> Vec<Products> {
    let (mut filter, width) = (Filter::<LANES>::new(wanders), values.len() / gaps.len());
    let count = filter.states();
    let (mut states, mut innovations) = (vec![[0.0; LANES]; width * count], vec![[0.0; LANES]; width]);
    let mut triangle = vec![[0.0; LANES]; width * (width + 1) / 2];
    let (mut product, mut logarithm) = ([1.0; LANES], [0.0; LANES]);
    for (row, values) in values.chunks_exact(width).enumerate() {
        let (variance, mut precision, mut is_safe) = (filter.advance(gaps[row], noise[row]), [0.0; LANES], true);
        for lane in 0..LANES {
            precision[lane] = 1.0 / variance[lane];
            product[lane] *= variance[lane];
            is_safe &= (SAFE_PRODUCT.start < product[lane]) & (product[lane] < SAFE_PRODUCT.end);
        }
        if !is_safe {
            for lane in 0..LANES {
                logarithm[lane] += std::mem::replace(&mut product[lane], 1.0).ln();
            }
        }
        for i in 0..width {
            innovations[i] = filter.innovation(&mut states[i * count..(i + 1) * count], values[i]);
        }
        let mut entries = &mut triangle[..];
        for i in 0..width {
            let ((sums, rest), mut weighted) = (entries.split_at_mut(i + 1), innovations[i]);
            for lane in 0..LANES {
                weighted[lane] *= precision[lane];
            }
            for j in 0..i + 1 {
                let (mut sum, other) = (sums[j], innovations[j]);
                for lane in 0..LANES {
                    sum[lane] += weighted[lane] * other[lane];
                }
                sums[j] = sum;
            }
            entries = rest;
        }
    }
    let of_lane = |lane: usize| {
        let entry = |(i, j): (usize, usize)| triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)][lane];
        Products {
            gram: Array2::from_shape_fn((width, width), entry),
            log_determinant: logarithm[lane] + product[lane].ln(),
        }
    };
    (0..wanders.len()).map(of_lane).collect()
}

/// Those of some columns at the rows, under each wander. Variances are in units of a typical row's white noise.
pub(crate) fn products(rows: &Sites, columns: ArrayView2<f64>, wanders: &[Wander]) -> Vec<Products> {
    let (gaps, noise, values) = (gaps(rows.x.column(0)), rows.noise.to_vec(), columns.as_standard_layout());
    let values = values.as_slice().expect("the standard layout");
    let batches = parallel::map(wanders.chunks(LANES), |wanders| side_by_side(&gaps, &noise, values, wanders));
    batches.into_iter().flatten().collect()
}
