//! Rare rows that stand apart: from the fit, from the tail of the other rows' errors, and from their neighbours.

use crate::numeric::stats::quantile;
use crate::numeric::tail::{MEDIAN_SIZE, Sizes, Tail};
use crate::numeric::tree::Tree;
use crate::numeric::{linalg, parallel};
use crate::process::space::Space;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// Rows that share one value, as dry days do, say nothing of the others' noise once they are this share of all.
const MOST_TIED: f64 = 0.2;
/// Strays must explain the errors on their side better than any one tail does, by this much deviance.
const STRAYS_GAIN: f64 = 4.0;
/// Or they must gain this much on both sides together, if the rest of their side has this many degrees of freedom.
const LIGHT_TAIL: (f64, f64) = (0.5, 8.0);
/// A row that is out stays out down to this part of its size, so that the rounds settle.
const STAYS_OUT: f64 = 0.92;
/// Where the function is in doubt a far row may be signal, so its squared deviation counts by the share
/// that the noise has in it, down to this.
const LEAST_SHARE: f64 = 0.25;
/// A row is compared with this many neighbours.
const NEIGHBOURS: usize = 32;
/// If their errors are over this many times the typical one, its own counts for that much less.
const CROWDED: f64 = 1.3;
/// A row that is out is vouched for by a near neighbour that lies this many standard deviations from the fit on its side.
const VOUCHING: f64 = 3.2;
/// That holds up to this many outliers, or one in so many rows. Among more, the neighbour may be one itself.
const FEW: (usize, usize) = (3, 100);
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
    pub observed: ArrayView1<'a, f64>,
    /// Linked, and less the terms and the offsets.
    pub y: Array1<f64>,
    pub residuals: Array1<f64>,
    /// The residuals, scaled to have the variance of a typical row's noise.
    pub scaled: Array1<f64>,
    /// Each row's noise variance, relative to a typical row's.
    pub noise: Array1<f64>,
    /// The share of that noise in the variance of its residual. The rest is doubt about the function.
    pub shares: Array1<f64>,
}

/// The rows' places, for finding their neighbours.
struct Around {
    places: Array2<f64>,
    tree: Tree,
}

impl Around {
    fn new(space: &Space, x: ArrayView2<f64>) -> Self {
        let places = space.places(x, x.row(0));
        Self { tree: Tree::new(places.view()), places }
    }

    /// From the nearest.
    fn nearest(&self, row: usize) -> Vec<usize> {
        let place = self.places.row(row);
        self.tree
            .nearest_except(place, NEIGHBOURS, self.places.nrows(), |other| other == row)
            .iter()
            .map(|other| other.label)
            .collect()
    }
}

fn sorted(values: ArrayView1<f64>) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The least difference between two values, to which they may have been rounded.
pub(super) fn quantum(values: ArrayView1<f64>) -> f64 {
    sorted(values)
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&gap| gap > 0.0)
        .reduce(f64::min)
        .unwrap_or_default()
}

/// For the errors below the fit and for those above it, the account that has strays, if that beats any one tail.
/// Skewed noise has a tail of its own on each side.
fn strays(errors: &[f64], least: f64) -> [Option<Tail>; 2] {
    let gain = |sizes: &Sizes| sizes.whole(0.0).deviance - sizes.with_strays(0.0).deviance;
    let pooled = Sizes::new(errors.iter().copied(), least).as_ref().map_or(0.0, gain);
    [-1.0, 1.0].map(|side| {
        let sizes = Sizes::new(errors.iter().copied().filter(|error| error * side > 0.0), least)?;
        let tail = sizes.with_strays(STRAYS_GAIN);
        (gain(&sizes) > STRAYS_GAIN || (pooled > LIGHT_TAIL.0 && tail.freedom >= LIGHT_TAIL.1)).then_some(tail)
    })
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
    /// The scaled residuals, bar those of a value that too many rows share.
    fn errors(&self) -> Vec<f64> {
        let sorted = sorted(self.observed);
        let tied = sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
        let tied = tied.filter(|run| run.len() as f64 > MOST_TIED * sorted.len() as f64).map(|run| run[0]);
        self.scaled.iter().zip(self.observed).filter(|row| Some(*row.1) != tied).map(|row| *row.0).collect()
    }

    /// How many of a row's nearest neighbours lean its way from the plane through those further off, bar any
    /// that are `out`. At an edge of the data a few of those would tilt even a robust plane. None counts if a row
    /// at the same point disagrees.
    fn support(&self, row: usize, near: &[usize], out: &[usize], places: &Array2<f64>, typical: f64) -> usize {
        let (dimension, side) = (places.ncols(), self.residuals[row].signum());
        let (close, rest) = (self.witnesses(row, near), &near[inner(dimension).min(near.len() / 2)..]);
        let ring: Vec<usize> =
            rest.iter().copied().filter(|other| out.binary_search(other).is_err()).take(3 * inner(dimension)).collect();
        if ring.is_empty()
            || close.iter().any(|&other| {
                self.x.row(other) == self.x.row(row) && self.scaled[other] * side < self.scaled[row].abs() * LEAN.1
            })
        {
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

    /// Those of the rows that are `out` that a neighbour vouches for. `deviation` is that of the scaled residuals.
    pub fn vouched(&self, out: &[usize], space: &Space, deviation: f64) -> Vec<usize> {
        if out.is_empty() || out.len() > FEW.0.max(self.y.len() / FEW.1) {
            return Vec::new();
        }
        let around = Around::new(space, self.x);
        let is_vouched = |&row: &usize| {
            let vouches = |&other: &usize| {
                out.binary_search(&other).is_err()
                    && self.scaled[other] * self.scaled[row].signum() > VOUCHING * deviation
            };
            self.witnesses(row, &around.nearest(row)).iter().any(vouches)
        };
        out.iter().copied().filter(is_vouched).collect()
    }

    /// Those of its `near` neighbours that can speak for a row. If any lie at its very point, they alone can.
    fn witnesses<'n>(&self, row: usize, near: &'n [usize]) -> &'n [usize] {
        let twins = near.iter().take_while(|&&other| self.x.row(other) == self.x.row(row)).count();
        &near[..inner(self.x.ncols()).min(if twins > 0 { twins } else { near.len() / 2 })]
    }

    /// The outliers, in rising order, given those that are `out` already. `threshold` is the squared
    /// deviation that a lone one needs, and `least` the smallest standard deviation that means anything.
    pub fn outliers(&self, out: &[usize], space: &Space, threshold: f64, least: f64) -> Vec<usize> {
        let (count, errors, least) = (self.y.len(), self.errors(), least.max(quantum(self.y.view()) / 12f64.sqrt()));
        let Some(typical) = Sizes::new(errors.iter().copied(), least).map(|sizes| sizes.typical) else {
            return Vec::new();
        };
        let is_out = |row: usize| out.binary_search(&row).is_ok();
        let size = |row: usize| {
            self.scaled[row] * self.shares[row].max(LEAST_SHARE).sqrt() / if is_out(row) { STAYS_OUT } else { 1.0 }
        };
        let is_clear = |row: usize| (size(row) / typical).powi(2) > threshold;
        if !(0..count).any(is_clear) {
            return Vec::new();
        }
        let tails = strays(&errors, least);
        let is_stray = |size: f64| tails[usize::from(size > 0.0)].is_some_and(|tail| tail.is_stray(size));
        let far = (0..count).filter(|&row| is_stray(size(row)));

        let around = Around::new(space, self.x);
        let inner = inner(around.places.ncols());
        let with_support = |row: usize| {
            let near = around.nearest(row);
            // A row that is still in pulls the fit, and so throws its neighbours the other way.
            let is_thrown_by = |&other: &usize| !is_out(other) && self.scaled[other] / self.scaled[row] < -1.0;
            let usual = quantile(&mut self.scaled.select(Axis(0), &near).abs().to_vec(), 0.5) / MEDIAN_SIZE;
            let stands_out = is_stray(size(row) * (CROWDED * typical / usual).min(1.0))
                && !near.iter().take(inner).any(is_thrown_by);
            stands_out.then(|| (row, self.support(row, &near, out, &around.places, typical)))
        };
        let suspects: Vec<(usize, usize)> = parallel::map(far, with_support).into_iter().flatten().collect();
        let alone = suspects.iter().filter(|&&(row, support)| is_clear(row) && support < LEAST_SUPPORT).count();
        let needed = if alone > 0 { support_beyond_chance(alone, count, inner) } else { 0 };
        suspects.into_iter().filter(|suspect| suspect.1 < needed).map(|suspect| suspect.0).collect()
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
