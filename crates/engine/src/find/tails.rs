//! Noise with heavy tails, under a sum of components.
//!
//! One ladder gives a wild row a rough or noisy place of its own. A sum has neither, so each row's noise is raised by
//! what its own leave-one-out error says of it, as in the EM algorithm for Student's t (Lange, Little and Taylor 1989,
//! JASA 84, 881).

use super::regression::Regression;
use super::structure::Tails;
use super::survey::Survey;
use crate::model::NoiseShape;
use crate::numeric::stats::quantile;
use crate::numeric::tail::Sizes;
use crate::process::kernel::Kernel;
use ndarray::{Array1, ArrayView2, Axis};

/// Tails are heavy if even beside any strays they have at most this many degrees of freedom. With more, least squares
/// loses little. Unless the errors are mostly noise, a large one is as likely to be fine detail, and the second figure holds.
const HEAVY: (f64, f64) = (4.5, 1.8);
const MOSTLY_NOISE: f64 = 0.6;
/// The lightest tail is taken that comes within this much deviance of the best.
const SLACK: f64 = 8.0;
/// The weights are set this often. They then move only between rows that hardly count.
pub(super) const MOST_REVISIONS: usize = 3;
/// The errors that are passed by this share of the rows on each side must be within the second figure of one another.
/// Down-weighting skewed noise would move the fit from its mean.
const SYMMETRIC: (f64, f64) = (0.02, 1.6);
/// With fewer rows than this, the tails cannot be measured.
const LEAST_ROWS: usize = 200;
/// A row is said to be discounted if it keeps less than this part of its weight.
const DISCOUNTED: f64 = 0.1;
/// The rows of a pass are taken this many at a time.
const PIECE: usize = 1024;

/// How far each row lies from the fit, with the two parts of the variance of that, in units of a typical row's noise.
pub(super) struct Misses {
    pub residuals: Array1<f64>,
    /// That of the row's own noise, before any was added for its error, and all the rest.
    pub noise: Array1<f64>,
    pub rest: Array1<f64>,
}

/// The kernel of the error that a pass shares, times a vector. Rows of different times share none.
fn along_passes(passes: &Kernel, time: usize, x: ArrayView2<f64>, vector: &Array1<f64>) -> Array1<f64> {
    let (mut order, mut out) = ((0..x.nrows()).collect::<Vec<_>>(), Array1::zeros(x.nrows()));
    order.sort_by(|&i, &j| x[[i, time]].total_cmp(&x[[j, time]]));
    for rows in order.chunk_by(|&i, &j| x[[i, time]] == x[[j, time]]).flat_map(|pass| pass.chunks(PIECE)) {
        let shared = passes.square(x.select(Axis(0), rows).view()).dot(&vector.select(Axis(0), rows));
        rows.iter().zip(shared).for_each(|(&row, shared)| out[row] = shared);
    }
    out
}

impl Misses {
    /// Those of the rows that were fitted, whose weights had this `trust`. They are leave-one-out errors, unless
    /// the rest of a pass would then explain a wild stretch of it. They are then the estimates of the whole noise.
    pub fn new(regression: &Regression, trust: Option<&Array1<f64>>) -> Self {
        let (rows, scores) = (&regression.survey.rows, &regression.scores);
        let noise = trust.into_iter().fold(rows.noise.clone(), |noise, trust| noise * trust);
        if let Some((passes, time)) = &regression.survey.passes {
            let residuals = scores * &rows.noise + along_passes(passes, *time, rows.x.view(), scores);
            return Self { residuals, noise, rest: Array1::from_elem(rows.len(), passes.variance()) };
        }
        let whole = regression.row_information().recip();
        Self { residuals: scores * &whole, noise, rest: (whole - &rows.noise).mapv(|doubt| doubt.max(0.0)) }
    }

    fn scaled(&self) -> Array1<f64> {
        &self.residuals / (&self.rest + &self.noise).sqrt()
    }

    /// Minus twice their mean log density, up to a constant, if a typical row's noise has this variance.
    pub fn deviance(&self, variance: f64) -> f64 {
        (((&self.rest + &self.noise) * variance).ln() + self.scaled().pow2() / variance).mean().unwrap_or_default()
    }

    /// The shape that prediction intervals take. They are for a row of typical weight, whatever its error will be.
    pub fn shape(regression: &Regression, trust: &Array1<f64>) -> Option<NoiseShape> {
        let misses = Self::new(regression, Some(&(trust / trust.ln().mean()?.exp())));
        NoiseShape::new(&(misses.scaled() / regression.variance().sqrt()), misses.share(regression.survey))
    }

    /// The typical part of a miss's variance that is noise.
    fn share(&self, survey: &Survey) -> f64 {
        if survey.passes.is_some() {
            1.0
        } else {
            quantile(&mut (&self.noise / &(&self.rest + &self.noise)).to_vec(), 0.5)
        }
    }

    /// Whether they have heavy tails on both sides.
    pub fn are_heavy(&self, survey: &Survey) -> bool {
        let mut scaled = self.scaled().to_vec();
        let [low, high] = [SYMMETRIC.0, 1.0 - SYMMETRIC.0].map(|p| quantile(&mut scaled, p));
        let is_measured = scaled.len() >= LEAST_ROWS && (-high / low).ln().abs() < SYMMETRIC.1.ln();
        let most = if self.share(survey) > MOSTLY_NOISE { HEAVY.0 } else { HEAVY.1 };
        is_measured && Sizes::new(scaled, 0.0).is_some_and(|sizes| sizes.with_strays(SLACK).freedom <= most)
    }
}

impl Tails {
    /// `None` if most of the misses are zero.
    pub fn new(misses: &Misses, revisions: usize) -> Option<Self> {
        let scaled = misses.scaled();
        let sizes = Sizes::new(scaled.iter().copied(), 0.0)?;
        let freedom = sizes.whole(0.0).freedom;
        let excess = scaled.mapv(|scaled| ((scaled / sizes.typical).powi(2) - 1.0).max(0.0) / (freedom + 1.0));
        let trust = &misses.noise / (&misses.noise + &excess * (&misses.noise + &misses.rest));
        let discounted = excess.iter().filter(|&excess| (1.0 + excess).recip() < DISCOUNTED).count();
        Some(Self { freedom, trust, discounted, revisions })
    }
}
