//! The joint distribution over many points: covariance, draws and simultaneous bands.

use super::Model;
use super::latent::Latent;
use crate::numeric::stats::{gaussian_matrix, generator, quantile, t_quantile};
use crate::numeric::{geometry, linalg};
use crate::process::derivative::Derivative;
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, Distribution};

/// The most points in a covariance matrix or a posterior draw.
pub const MAX_JOINT_POINTS: usize = 10_000;
/// The most points on which a simultaneous band is simulated.
const BAND_POINTS: usize = 2000;
const BAND_DRAWS: usize = 4000;

/// The standard deviations of a covariance matrix, and a root `F` of its correlation matrix `F F'`.
fn correlation_root(covariance: Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let deviations = covariance.diag().mapv(|v| v.max(0.0).sqrt());
    // A fixed, slightly uneven scaling settles the pivots, so that draws do not hang on rounding.
    let bias = Array1::from_shape_fn(deviations.len(), crate::numeric::stats::tie_break);
    let (order, factor) =
        linalg::pivoted_cholesky(linalg::scaled(covariance, &(deviations.mapv(geometry::rate) * &bias)));
    let rank = factor.diag().iter().take_while(|&&d| d > 2e-3).count();
    let mut root = Array2::zeros((order.len(), rank));
    for (row, &i) in factor.rows().into_iter().zip(&order) {
        root.row_mut(i).assign(&(&row.slice(ndarray::s![..rank]) / bias[i]));
    }
    (deviations, root)
}

impl Model {
    /// The covariance of the fitted function between the points. With it any linear combination,
    /// such as a change between two times, gets its standard error.
    ///
    /// # Errors
    /// As [`query`](Self::query), or past [`MAX_JOINT_POINTS`].
    pub fn covariance(&self, x: impl IntoPoints) -> Result<Array2<f64>> {
        let x = self.checked(x)?;
        let covariance = self.latent_covariance(&x)?;
        Ok(linalg::scaled(covariance, &self.steepness(x.view())))
    }

    fn latent_covariance(&self, x: &Array2<f64>) -> Result<Array2<f64>> {
        ensure!(
            x.nrows() <= MAX_JOINT_POINTS,
            Limit,
            "{} points are past the limit of {MAX_JOINT_POINTS} for draws and covariances; use fewer",
            x.nrows()
        );
        self.latent().covariance(x.view())
    }

    /// Functions drawn from the posterior: one row for each point and one column for each draw.
    ///
    /// # Errors
    /// As [`covariance`](Self::covariance), or past 100 million values.
    pub fn draws(&self, x: impl IntoPoints, count: usize, seed: u64) -> Result<Array2<f64>> {
        let x = self.checked(x)?;
        ensure!(
            count.saturating_mul(x.nrows().max(1)) <= 100_000_000,
            Limit,
            "{count} draws at {} points are past the limit of 100 million values; ask for fewer",
            x.nrows()
        );
        let (deviations, root) = correlation_root(self.latent_covariance(&x)?);
        let noise = self.standard_draws(&root, count, &mut generator(seed, 0));
        let draws = noise * deviations.insert_axis(Axis(1)) + self.latent().mean(x.view(), None).insert_axis(Axis(1));
        Ok(draws.mapv(|linked| self.shown().mean(linked)))
    }

    /// Multivariate t draws with correlation `root root'`.
    fn standard_draws(&self, root: &Array2<f64>, count: usize, rng: &mut ChaCha8Rng) -> Array2<f64> {
        let df = self.degrees_of_freedom();
        let chi = ChiSquared::new(df).ok().filter(|_| df.is_finite());
        let scales = Array1::from_shape_simple_fn(count, || chi.map_or(1.0, |chi| (df / chi.sample(rng)).sqrt()));
        linalg::product(root.view(), (gaussian_matrix(root.ncols(), count, rng) * scales).view())
    }

    /// The `level` quantile of the largest standardised error over the points.
    ///
    /// Many points are thinned evenly. The rise in the quantile from a quarter of those kept to all
    /// of them then stands in for each further fourfold, which errs on the wide side.
    pub(super) fn simultaneous_multiplier(
        &self,
        latent: &Latent,
        x: ArrayView2<f64>,
        derivative: Option<Derivative>,
        level: f64,
        seed: u64,
    ) -> Result<f64> {
        ensure!(
            level <= 0.999,
            Setting,
            "simultaneous bands are simulated, which holds up to a level of 0.999; ask for a lower one"
        );
        if self.is_local() && x.nrows() > BAND_POINTS {
            // Its errors are too weakly correlated for thinning. Šidák's bound (1967, JASA 62, 626)
            // holds at any correlation.
            return Ok(t_quantile(0.5 + level.powf(1.0 / x.nrows() as f64) / 2.0, self.degrees_of_freedom()));
        }
        // Sorted, so that the band does not depend on the order of the points.
        let mut order: Vec<usize> = (0..x.nrows()).collect();
        order.sort_by(|&i, &j| x.row(i).iter().partial_cmp(x.row(j)).unwrap_or(std::cmp::Ordering::Equal));
        let mut points = x.select(Axis(0), &order);
        if x.nrows() > BAND_POINTS {
            let pool = points.select(
                Axis(0),
                &(0..x.nrows())
                    .filter(|&i| crate::numeric::stats::scramble(i as u64) as usize % x.nrows() < 100_000)
                    .collect::<Vec<_>>(),
            );
            let even = latent.function().kernel().space.farthest_first(pool.view(), BAND_POINTS);
            points = pool.select(Axis(0), &even.iter().map(|pick| pick.0).collect::<Vec<_>>());
        }
        let (_, root) = correlation_root(latent.relative_covariance(points.view(), derivative)?);
        let draws = self.standard_draws(&root, BAND_DRAWS, &mut generator(seed, 1));
        let over = |count: usize| {
            let largest =
                |draw: ndarray::ArrayView1<f64>| draw.iter().take(count).fold(0.0, |most, v| v.abs().max(most));
            quantile(&mut draws.columns().into_iter().map(largest).collect::<Vec<_>>(), level)
        };
        let (all, unseen) = (over(points.nrows()), (x.nrows() as f64 / BAND_POINTS as f64).log(4.0).clamp(0.0, 1.5));
        Ok(if unseen > 0.0 && points.nrows() == BAND_POINTS {
            all + unseen * (all - over(BAND_POINTS / 4))
        } else {
            all
        })
    }
}
