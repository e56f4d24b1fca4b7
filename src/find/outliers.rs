//! Rows that lie far from the fit, and that their neighbours do not support.

use crate::numeric::stats::quantile;
use crate::numeric::tree::{Region, Tree};
use crate::numeric::{linalg, parallel};
use crate::process::space::Space;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// The median size of a standard normal value.
const MEDIAN_SIZE: f64 = 0.6745;
/// Past this share of the rows they are no longer exceptions, and only the farthest are taken.
const MOST_SHARE: f64 = 0.15;
/// If this share of the rows has one value, as dry days do, the others are no outliers for differing from it.
const MOST_TIED: f64 = 0.3;
/// Where one row in `k` is an outlier, another needs a squared deviation of only `2 ln k` plus this.
const AMONG_OTHERS: f64 = 7.0;
/// A row that is out stays out down to this part of the threshold, so that the rounds settle.
const STAYS_OUT: f64 = 0.85;
/// Where the function is in doubt a far row may be signal, so its squared deviation counts by the share
/// that the noise has in it, down to this.
const LEAST_SHARE: f64 = 0.25;
/// This many neighbours tell how far rows there usually lie from the fit.
const NEIGHBOURS: usize = 32;
/// A neighbour supports a row if it leans the same way by this many standard deviations of the noise,
/// and by this part of the row's own excess.
const LEAN: (f64, f64) = (2.5, 0.1);
/// A row with this many supporters is the top of a peak, unless other outliers could supply them by chance:
/// unless more than this many rows of the data set would then have as many.
const LEAST_SUPPORT: usize = 2;
const BY_CHANCE: f64 = 0.1;
/// The chance that a neighbour leans by noise alone.
const STRAY_LEAN: f64 = 0.01;
/// Up to this many x columns, neighbours are near enough to lean from a plane.
const PLANAR: usize = 3;

/// Every row against the fit without it.
pub(super) struct Deviations<'a> {
    pub x: ArrayView2<'a, f64>,
    /// Less the terms and the offsets.
    pub y: Array1<f64>,
    pub residuals: Array1<f64>,
    /// The residuals, scaled to have the variance of a typical row's noise.
    pub scaled: Array1<f64>,
    /// Each row's noise variance, relative to a typical row's.
    pub noise: Array1<f64>,
    /// The share of that noise in the variance of its residual. The rest is doubt about the function.
    pub shares: Array1<f64>,
}

/// A row that stands out among its neighbours.
struct Suspect {
    row: usize,
    /// Its squared deviation, in the standard deviations of its neighbourhood.
    size: f64,
    support: usize,
}

/// The squared deviation of a count from a mean with this log, on the scale where Poisson's scatter is even. A few
/// counts where nearly none are expected are far less rare than a normal curve has it, so an outlier must pass this too.
pub(super) fn count_surprise(count: f64, log_mean: f64) -> f64 {
    4.0 * (count.sqrt() - (log_mean / 2.0).exp()).powi(2)
}

/// The squared deviation that an outlier needs among this many `others`, if a lone one needs `threshold`.
pub(super) fn threshold_among(others: usize, rows: usize, threshold: f64) -> f64 {
    threshold.min(2.0 * (rows as f64 / others as f64).ln() + AMONG_OTHERS)
}

/// The number of nearest neighbours that could support a row.
fn inner(dimension: usize) -> usize {
    2 * dimension.min(PLANAR) + 2
}

/// The plane of least absolute deviations from some values, by reweighting. Its first coefficient is the level.
fn robust_plane(features: &Array2<f64>, values: ArrayView1<f64>, least_deviation: f64) -> Option<Array1<f64>> {
    const ROUNDS: usize = 8;
    let mut plane = Array1::zeros(features.ncols());
    plane[0] = quantile(&mut values.to_vec(), 0.5);
    for _ in 0..ROUNDS {
        let weights = (&values - &features.dot(&plane)).mapv(|miss| least_deviation / miss.abs().max(least_deviation));
        let weighted = features * &weights.insert_axis(Axis(1));
        let mut normal = weighted.t().dot(features);
        normal.diag_mut().mapv_inplace(|d| d * (1.0 + 1e-9) + f64::MIN_POSITIVE);
        plane = linalg::solve(&linalg::cholesky(normal)?, linalg::as_column(weighted.t().dot(&values).view()))
            .remove_axis(Axis(1));
    }
    Some(plane)
}

impl Deviations<'_> {
    /// The standard deviation of the scaled residuals of most rows. It is no less than rounding y leaves.
    /// `None` if too many rows share one value.
    fn typical(&self) -> Option<f64> {
        let mut sorted = self.y.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let tied = sorted.chunk_by(|a, b| a == b).map(<[f64]>::len).max()?;
        let quantum = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).reduce(f64::min)?;
        let median = quantile(&mut self.scaled.abs().to_vec(), 0.5);
        (tied as f64 <= MOST_TIED * sorted.len() as f64).then(|| (median / MEDIAN_SIZE).max(quantum / 12f64.sqrt()))
    }

    /// How many of a row's nearest neighbours lean its way from the plane through those further off, bar any
    /// that are `out`. At an edge of the data a few of those would tilt even a robust plane.
    fn support(&self, row: usize, near: &[usize], out: &[usize], places: &Array2<f64>, typical: f64) -> usize {
        let (dimension, side) = (places.ncols(), self.residuals[row].signum());
        let (close, rest) = near.split_at(inner(dimension).min(near.len() / 2));
        let ring: Vec<usize> =
            rest.iter().copied().filter(|other| out.binary_search(other).is_err()).take(3 * close.len()).collect();
        if ring.is_empty() {
            return 0;
        }
        let (values, slopes) = if dimension <= PLANAR { (&self.y, dimension) } else { (&self.residuals, 0) };
        let features = |rows: &[usize]| {
            let feature =
                |(i, j): (usize, usize)| if j == 0 { 1.0 } else { places[[rows[i], j - 1]] - places[[row, j - 1]] };
            Array2::from_shape_fn((rows.len(), slopes + 1), feature)
        };
        let Some(plane) = robust_plane(&features(&ring), values.select(Axis(0), &ring).view(), typical) else {
            return 0;
        };
        let leans = side * (values.select(Axis(0), close) - features(close).dot(&plane));
        let least =
            |other: usize| (LEAN.0 * typical * self.noise[other].sqrt()).max(LEAN.1 * self.residuals[row].abs());
        close.iter().zip(leans).filter(|&(&other, lean)| lean > least(other)).count()
    }

    /// The outliers, in rising order, given those that are `out` already. `threshold` is the squared
    /// deviation that a lone one needs, and `least` the smallest standard deviation that means anything.
    pub fn outliers(&self, out: &[usize], space: &Space, threshold: f64, least: f64) -> Vec<usize> {
        let (count, Some(typical)) = (self.y.len(), self.typical().map(|typical| typical.max(least))) else {
            return Vec::new();
        };
        let is_out = |row: usize| out.binary_search(&row).is_ok();
        let size =
            |row: usize, scale: f64| (self.scaled[row] / scale).powi(2) / if is_out(row) { STAYS_OUT } else { 1.0 };
        let threshold_among = |others: usize| threshold_among(others, count, threshold);
        let clear = (0..count).filter(|&row| size(row, typical) > threshold).count();
        if clear == 0 {
            return Vec::new();
        }

        let places = space.places(self.x, self.x.row(0));
        let tree = Tree::new(places.view());
        let suspect = |row: usize| {
            let found =
                tree.nearest_except(&Region::point(&places.row(row).to_vec()), NEIGHBOURS, count, |other| other == row);
            let near: Vec<usize> = found.iter().map(|other| other.label).collect();
            // A row that is still in pulls the fit, and so throws its neighbours the other way.
            let is_thrown_by = |&other: &usize| !is_out(other) && self.scaled[other] / self.scaled[row] < -1.0;
            let usual = quantile(&mut self.scaled.select(Axis(0), &near).abs().to_vec(), 0.5) / MEDIAN_SIZE;
            let size = size(row, typical.max(usual)) * self.shares[row].max(LEAST_SHARE);
            let stands_out =
                size > threshold_among(clear) && !near.iter().take(inner(places.ncols())).any(is_thrown_by);
            stands_out.then(|| Suspect { row, size, support: self.support(row, &near, out, &places, typical) })
        };
        let far = (0..count).filter(|&row| size(row, typical) > threshold_among(clear));
        let mut suspects: Vec<Suspect> = parallel::map(far, suspect).into_iter().flatten().collect();

        let alone = suspects.iter().filter(|one| one.size > threshold && one.support < LEAST_SUPPORT).count();
        if alone == 0 {
            return Vec::new();
        }
        let needed = support_beyond_chance(alone, count, inner(places.ncols()));
        suspects.retain(|one| one.size > threshold_among(alone) && one.support < needed);
        suspects.sort_by(|a, b| b.size.total_cmp(&a.size));
        let mut rows: Vec<usize> =
            suspects.iter().take((MOST_SHARE * count as f64) as usize).map(|one| one.row).collect();
        rows.sort_unstable();
        rows
    }
}

/// The fewest supporters among its `inner` neighbours that none of these scattered outliers would have by chance.
fn support_beyond_chance(outliers: usize, rows: usize, inner: usize) -> usize {
    let chance = outliers as f64 / rows as f64 + STRAY_LEAN;
    let expected = |support: usize| {
        outliers as f64
            * statrs::function::factorial::binomial(inner as u64, support as u64)
            * chance.powi(support as i32)
    };
    (LEAST_SUPPORT..=inner).find(|&support| expected(support) < BY_CHANCE).unwrap_or(inner)
}
