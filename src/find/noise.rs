//! Noise that changes along x, and scatter beyond the stated errors.

use super::outliers::Deviations;
use crate::fit::job::Job;
use crate::fit::run;
use crate::fit::settings::Multiscale;
use crate::model::{NoiseMap, Scatter, neighbour_order};
use crate::numeric::stats::quantile;
use crate::process::noise::Correlation;
use crate::process::wrapping::Wrapping;
use crate::solve::Fitted;
use hiernet_data::bounds::range;
use hiernet_data::dataset::Dataset;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use statrs::distribution::{ContinuousCDF, FisherSnedecor};
use std::sync::Arc;

/// Rows are pooled at least four at a time, since the log of one squared residual wastes most of what it tells.
const LEAST_POOL: usize = 4;
/// With fewer pools than this the noise counts as even.
const LEAST_POOLS: usize = 12;
/// There is a pool for this many rows, but within these bounds, so that smoothing them costs less than the fit.
const ROWS_PER_POOL: usize = 16;
const POOLS: (usize, usize) = (128, 512);
/// A map is estimated at most this often, since it would go on to take the blame for places where the signal is rough.
const MOST_ESTIMATES: usize = 3;
/// For the same reason none is made unless the noise has this share in the residuals.
const LEAST_SHARE: f64 = 0.6;
/// A map is refused if it raises the log of the squared leave-one-out error by this, and by this part of the
/// deviance that it gains for each row. It has then taken signal for noise.
const HARMFUL: (f64, f64) = (0.03, 0.25);
/// Even noise passes for changing this often. Once it has, it is kept at twenty times that.
const FALSE_ALARMS: (f64, f64) = (0.001, 0.02);
/// Noise counts as even unless its greatest standard deviation is this many times its least, bar this share of the rows at each end.
const NOTABLE_RATIO: f64 = 1.4;
const EXCEPTIONAL: f64 = 0.02;
/// Extra scatter must gain this much deviance, as one data set in 5000 does by chance. Once in, it needs the second figure.
const EXTRA_GAIN: (f64, f64) = (12.5, 8.0);
/// And it must add this fraction to the variance of a typical row.
const NOTABLE_EXTRA: f64 = 0.1;

/// How the noise differs from what the rows state.
#[derive(Clone, Default)]
pub(super) enum Unevenness {
    #[default]
    Even,
    /// It seemed to change, but weighting the rows by it made the fit worse.
    Refused,
    Changing {
        map: NoiseMap,
        /// The standard errors of the two ends of its range.
        errors: (f64, f64),
        /// How often it has been estimated, and each row's leave-one-out residual before the first time.
        estimates: usize,
        unweighted: Arc<Array1<f64>>,
    },
    Extra {
        variance: f64,
        error: f64,
    },
}

impl Unevenness {
    pub fn is_even(&self) -> bool {
        matches!(self, Self::Even | Self::Refused)
    }

    pub fn scatter(&self) -> Scatter {
        match self {
            Self::Even | Self::Refused => Scatter::default(),
            Self::Changing { map, .. } => Scatter { map: Some(map.clone()), ..Scatter::default() },
            Self::Extra { variance, .. } => Scatter { extra: *variance, ..Scatter::default() },
        }
    }

    /// The extra scatter in some rows, given their squared leave-one-out deviations and their variances under `self`.
    pub fn extra(&self, squares: &Array1<f64>, variances: &Array1<f64>) -> Self {
        /// The grid of variances is even in their logarithm.
        const FACTOR: f64 = 1.03;
        let (squares, stated) =
            (squares * variances, (variances - self.scatter().extra).clamp(f64::MIN_POSITIVE, f64::MAX));
        let deviance = |extra: f64| {
            squares.iter().zip(&stated).map(|(square, own)| square / (own + extra) + (own + extra).ln()).sum::<f64>()
        };
        let typical = stated.len() as f64 / stated.recip().sum();
        let mut variance = NOTABLE_EXTRA * typical;
        let mut lowest = deviance(variance);
        // Long strides, and then short ones, while the deviance falls.
        for factor in [4.0, 1.5, 1.5f64.recip(), FACTOR, FACTOR.recip()] {
            while let Some(lower) = Some(deviance(variance * factor)).filter(|&next| next < lowest) {
                (variance, lowest) = (variance * factor, lower);
            }
        }
        let needed = if self.is_even() { EXTRA_GAIN.0 } else { EXTRA_GAIN.1 };
        if variance <= NOTABLE_EXTRA * typical || deviance(0.0) - lowest < needed {
            return Self::Even;
        }
        Self::Extra { variance, error: (2.0 / (stated + variance).powi(-2).sum()).sqrt() }
    }

    /// The changing noise, from the deviations under `self` of the rows that are `inliers`.
    /// A standard deviation below `least` means nothing.
    pub fn changing(
        &self,
        all: &Dataset,
        deviations: &Deviations,
        inliers: &[usize],
        least: f64,
        wrapping: &Wrapping,
    ) -> Self {
        let of_inliers = |values: &Array1<f64>| values.select(Axis(0), inliers);
        let (shares, error) =
            (of_inliers(&deviations.shares), |residuals: &Array1<f64>| of_inliers(residuals).pow2().sum());
        let (estimates, unweighted) = match self {
            Self::Refused => return Self::Refused,
            Self::Even if shares.sum() < LEAST_SHARE * inliers.len() as f64 => return Self::Even,
            Self::Changing { estimates, unweighted, .. } => (*estimates, unweighted.clone()),
            Self::Even | Self::Extra { .. } => (0, Arc::new(deviations.residuals.clone())),
        };
        let rows = all.select(inliers).with_y(of_inliers(&deviations.scaled));
        let (squares, variances) = (rows.y().pow2() + least * least, self.scatter().variance(rows.x()));
        let (harm, gain) =
            ((error(&deviations.residuals) / error(&unweighted)).ln(), variances.mean().unwrap_or(1.0).ln());
        if harm > HARMFUL.0.max(HARMFUL.1 * gain) {
            return Self::Refused;
        }
        let (order, allowed) = (neighbour_order(&rows), if estimates == 0 { FALSE_ALARMS.0 } else { FALSE_ALARMS.1 });
        if pooled(&rows, &order, &squares * &variances).is_none_or(|pools| chance_if_even(&pools) >= allowed) {
            return Self::Even;
        } else if estimates >= MOST_ESTIMATES {
            return self.clone();
        }
        // A step of the EM algorithm: the noise takes only its share of the blame for each residual's size.
        let usual = squares.dot(&shares) / shares.sum();
        let pools = pooled(&rows, &order, variances * (&shares * squares + usual * (1.0 - &shares)));
        let mapped = pools.and_then(|pools| mapped(&pools, &rows, wrapping));
        mapped.map_or(Self::Even, |(map, errors)| Self::Changing { map, errors, estimates: estimates + 1, unweighted })
    }
}

/// The pools' logs smoothed, and the standard errors of the ends of their range. `None` if they hardly change.
fn mapped(pools: &Dataset, rows: &Dataset, wrapping: &Wrapping) -> Option<(NoiseMap, (f64, f64))> {
    let settings = Multiscale { wrapping: wrapping.clone(), ..Multiscale::new() };
    let model = run::fit(Job::in_memory(&settings, pools, Correlation::Independent).ok()?).ok()?.model;
    let (Fitted::Dense(dense), logs) = (&model.fitted, model.predict(pools.x()).ok()?) else { return None };
    let (low, high) = range(logs.iter().copied());
    let level = model.predict(rows.x()).ok()?.clamp(low, high).mean()?;
    let ends = [low, high].map(|end| logs.iter().position(|&log| log == end).unwrap_or_default());
    let errors = model.interval(pools.x().select(Axis(0), &ends), 0.95).ok()?.std_error;
    let [quiet, loud] = [EXCEPTIONAL, 1.0 - EXCEPTIONAL].map(|p| quantile(&mut logs.to_vec(), p));
    let mut log_variance = dense.expansion.clone();
    log_variance.trend.coefficients[0] -= level;
    let map = NoiseMap { log_variance: Arc::new(log_variance), range: (low - level, high - level) };
    (loud - quiet > 2.0 * NOTABLE_RATIO.ln()).then_some((map, (errors[0], errors[1])))
}

/// The log of the mean square in each of some small patches of rows, at its middle. Neighbouring pools follow one another.
fn pooled(rows: &Dataset, order: &[usize], squares: Array1<f64>) -> Option<Dataset> {
    let size = rows.len().div_ceil((rows.len() / ROWS_PER_POOL).clamp(POOLS.0, POOLS.1)).max(LEAST_POOL);
    let size = if rows.dimension() == 1 { size } else { size.next_power_of_two() };
    let pools: Vec<&[usize]> = order.chunks_exact(size).collect();
    let middle =
        |(pool, axis): (usize, usize)| pools[pool].iter().map(|&row| rows.x()[[row, axis]] / size as f64).sum();
    let logs: Vec<f64> = pools.iter().map(|pool| pool.iter().map(|&row| squares[row]).sum::<f64>().ln()).collect();
    let is_enough = pools.len() >= LEAST_POOLS.max(3 * rows.dimension());
    Dataset::new(Array2::from_shape_fn((pools.len(), rows.dimension()), middle), logs).ok().filter(|_| is_enough)
}

/// The chance that even noise would make runs of this many values differ so much, by the F test.
fn chance_of_runs(values: &[f64], run: usize) -> f64 {
    let scatter = |values: &[f64]| ArrayView1::from(values).var(0.0) * values.len() as f64;
    let (runs, within) = (values.len().div_ceil(run), values.chunks(run).map(scatter).sum::<f64>());
    let (among, inside) = ((runs - 1) as f64, (values.len() - runs) as f64);
    let ratio = (scatter(values) - within) / among / (within / inside);
    FisherSnedecor::new(among, inside).ok().filter(|_| ratio > 0.0 && ratio.is_finite()).map_or(1.0, |f| f.sf(ratio))
}

/// The same over patches of every size, and slabs along each x column, allowing for the number of tests.
fn chance_if_even(pools: &Dataset) -> f64 {
    let (logs, count) = (pools.y().to_vec(), pools.len());
    let mut chances: Vec<f64> = (2..count.ilog2() + 1)
        .map(|power| 1 << power)
        .filter(|&run| run < count)
        .map(|run| chance_of_runs(&logs, run))
        .collect();
    for along in pools.x().columns() {
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| along[a].total_cmp(&along[b]));
        let sorted: Vec<f64> = order.into_iter().map(|pool| logs[pool]).collect();
        chances.push(chance_of_runs(&sorted, count.div_ceil(3)));
    }
    chances.len() as f64 * range(chances).0
}
