//! The noise about a straight line: which kind it is, and how large.
//!
//! Each kind is white noise plus a family of wanders with at most two parameters, a shape and a size. The restricted
//! likelihood is summed over a grid of those, with even priors. The kind with the greatest sum is taken, and its
//! covariance is averaged over the grid, so that doubt about the parameters widens the rate's error. Kinds are not
//! averaged, since a slight chance of a random walk would then multiply the error of every short series.

mod grid;

use crate::evidence::Sites;
use crate::numeric::stats::quantile;
use crate::process::wander::{NoiseKind, Rung, Wander};
use grid::{Likelihood, Nodes, Posterior};
use ndarray::Array2;

/// The prior odds on a random walk beneath noise of another kind.
const HIDDEN_WALK_ODDS: f64 = 0.3;
/// AR(1) noise forgets in no less than this many steps, or it would be white, and in no more than this part of the span,
/// or it would be a random walk.
const AR1_TIMES: (f64, f64) = (0.4, 0.25);
/// The spectral indices of a power law. Those beyond pass for white noise or for a random walk.
const INDICES: (f64, f64) = (-0.4, -1.6);
/// Its rungs run from this many steps to this many spans. At the third figure's ratio, its spectrum ripples by about 2%.
const LADDER: (f64, f64, f64) = (0.5, 8.0, 6.0);
/// The least wander has this many times the power of the white noise, at the longest period that the rows show. The
/// greatest has the second figure times its variance, from one row to the next.
const SIZES: (f64, f64) = (2.0, 30.0);
/// A wander with no white noise is given this many times its variance, since that is the unit of all variances.
const PURE: f64 = 300.0;
/// The least slow noise beneath AR(1) noise has this part of the power of all the rest, at the longest period.
const FAINTEST: f64 = 0.1;
/// Beneath white and AR(1) noise, a walk has this many times the power there of the flicker noise beside it. On GNSS
/// windows that the benchmark does not use, the errors then match the real scatter. With no slow noise they are under half.
const SLOW_WALK: f64 = 2.0;
/// Rungs whose times are within this ratio are merged, since the filter's work follows the square of their number.
const ALIKE: f64 = 2.0;
/// A step is the median gap between distinct times, but among bursts of rows no less than this part of the mean gap.
const LEAST_STEP: f64 = 0.01;

/// The noise of a series.
#[derive(Clone, Debug)]
pub(crate) struct SeriesNoise {
    /// The wander may have a random walk too.
    pub kind: NoiseKind,
    /// The variance of a typical row's white noise, which is the unit of the wander.
    pub white: f64,
    pub wander: Wander,
}

impl SeriesNoise {
    /// White noise of unit variance.
    pub const WHITE: Self =
        Self { kind: NoiseKind::White, white: 1.0, wander: Wander { rungs: Vec::new(), walk: 0.0 } };
}

impl Posterior {
    /// `kind` names the noise of a shape.
    fn noise(self, kind: impl Fn(f64) -> NoiseKind) -> SeriesNoise {
        SeriesNoise { kind: kind(self.shape), white: self.white, wander: self.wander.merged(ALIKE) }
    }
}

/// The value that lies this share of the way from `low` to `high`, in their logarithm.
fn log_between(low: f64, high: f64, share: f64) -> f64 {
    low * (high / low).powf(share)
}

/// Sorted rows, with the columns that are fitted to them.
pub(crate) struct Series<'a> {
    likelihood: Likelihood<'a>,
    step: f64,
    span: f64,
}

impl<'a> Series<'a> {
    /// There must be at least three more rows than columns, at more than one time.
    pub fn new(rows: &'a Sites, columns: Array2<f64>, least_variance: f64) -> Self {
        let times = rows.x.column(0);
        let mut gaps: Vec<f64> = times.windows(2).into_iter().map(|pair| pair[1] - pair[0]).collect();
        gaps.retain(|&gap| gap > 0.0);
        let span = times[times.len() - 1] - times[0];
        let mean_gap = span / gaps.len() as f64;
        let step = quantile(&mut gaps, 0.5).max(LEAST_STEP * mean_gap);
        Self { likelihood: Likelihood::new(rows, columns, least_variance), step, span }
    }

    /// The spectral density of the rows' white noise.
    fn white_spectrum(&self) -> f64 {
        self.span / self.likelihood.rows.noise.recip().sum()
    }

    /// A wander that is scaled to lie this share of the way from one that could not be seen to one that hides the white
    /// noise. `beneath` is any other that it must show through.
    fn sized(&self, wander: &Wander, beneath: &Wander, share: f64) -> Wander {
        let least = SIZES.0 * (self.white_spectrum() + beneath.spectrum(self.span)) / wander.spectrum(self.span);
        let most = SIZES.1 * (1.0 + beneath.semivariance(self.step)) / wander.semivariance(self.step);
        wander.times(log_between(least, most.max(least), share))
    }

    fn walk(&self) -> Wander {
        Wander { rungs: Vec::new(), walk: self.step.recip() }
    }

    fn ar1_time(&self, shape: f64) -> f64 {
        log_between(AR1_TIMES.0 * self.step, AR1_TIMES.1 * self.span, shape)
    }

    fn ar1(&self, shape: f64) -> Wander {
        Wander { rungs: vec![Rung { time: self.ar1_time(shape), variance: 1.0 }], walk: 0.0 }
    }

    fn power_law(&self, index: f64) -> Wander {
        let (shortest, longest) = (LADDER.0 * self.step, LADDER.1 * self.span);
        let last = (longest / shortest).log(LADDER.2).ceil();
        let rung = |position: usize| {
            let time = log_between(shortest, longest, position as f64 / last);
            Rung { time, variance: (time / shortest).powf(-1.0 - index) }
        };
        Wander { rungs: (0..=last as usize).map(rung).collect(), walk: 0.0 }
    }

    /// A wander that is scaled to have this semivariance over one step.
    fn with_semivariance(&self, wander: &Wander, semivariance: f64) -> Wander {
        wander.times(semivariance / wander.semivariance(self.step))
    }

    /// The posterior of a kind of wander that has any size beside the white noise.
    fn beside_white(&self, shapes: Nodes, kind: &dyn Fn(f64) -> Wander) -> Option<Posterior> {
        self.likelihood
            .posterior([shapes, Nodes::FREE], &|shape, size| self.sized(&kind(shape), &Wander::default(), size))
    }

    /// The same with no white noise.
    fn pure(&self, shapes: Nodes, kind: &dyn Fn(f64) -> Wander) -> Option<Posterior> {
        self.likelihood.posterior([shapes, Nodes::FIXED], &|shape, _| self.with_semivariance(&kind(shape), PURE))
    }

    /// Flicker noise and a random walk. The weather's load on a GNSS station forgets in a week and hides such noise,
    /// which yet sets the rate's error.
    fn slow_noise(&self) -> Wander {
        let (flicker, walk) = (self.power_law(-1.0), self.walk());
        let size = SLOW_WALK * flicker.spectrum(self.span) / walk.spectrum(self.span);
        flicker.plus(size, &walk)
    }

    /// AR(1) noise with as much of some slow noise beneath it as the rows allow. Its time is found anew, since that had
    /// grown to stand in for the slow noise.
    fn over(&self, ar1: &Posterior, slow: &Wander) -> Option<Posterior> {
        let semivariance = ar1.wander.semivariance(self.step);
        let slow = self.with_semivariance(slow, semivariance);
        let least = FAINTEST * (self.white_spectrum() + ar1.wander.spectrum(self.span)) / slow.spectrum(self.span);
        let mixed = |shape: f64, share: f64| {
            self.with_semivariance(&self.ar1(shape), (1.0 - share) * semivariance).plus(share, &slow)
        };
        let without = self.likelihood.posterior([Nodes::FREE, Nodes::FIXED], &|shape, _| mixed(shape, 0.0))?;
        let with = self
            .likelihood
            .posterior([Nodes::FREE; 2], &|shape, size| mixed(shape, log_between(least.min(1.0), 1.0, size)))?;
        // Both hold the white noise at its estimate, so only their difference compares with other families.
        Some(Posterior { log_evidence: ar1.log_evidence + with.log_evidence - without.log_evidence, ..with })
    }

    /// The same with a random walk added, if the rows call for one. A kind that was chosen by the many quick changes
    /// may lack it.
    fn with_hidden_walk(&self, own: Posterior) -> Option<Posterior> {
        let wander = own.wander.clone().merged(ALIKE);
        let without = self.likelihood.posterior([Nodes::FIXED; 2], &|_, _| wander.clone())?;
        let with = self.likelihood.posterior([Nodes::FIXED, Nodes::FREE], &|_, size| {
            self.sized(&self.walk(), &wander, size).plus(1.0, &wander)
        })?;
        let gain = with.log_evidence + HIDDEN_WALK_ODDS.ln() - without.log_evidence;
        Some(if gain > 0.0 {
            Posterior { log_evidence: own.log_evidence + gain, shape: own.shape, ..with }
        } else {
            own
        })
    }

    /// The wander, if it is a random walk. `None` if the arithmetic breaks down.
    pub fn as_walk(&self) -> Option<Wander> {
        Some(self.beside_white(Nodes::FIXED, &|_| self.walk())?.wander)
    }

    /// `None` if the arithmetic breaks down.
    pub fn noise(&self) -> Option<SeriesNoise> {
        let index = |shape: f64| INDICES.0 + shape * (INDICES.1 - INDICES.0);
        let (ar1, walk) = (&|shape| self.ar1(shape), &|_| self.walk());
        let white = self.likelihood.posterior([Nodes::FIXED; 2], &|_, _| Wander::default())?;
        let (pure_ar1, white_and_ar1) = (self.pure(Nodes::FREE, ar1)?, self.beside_white(Nodes::FREE, ar1)?);
        let power_law = self.beside_white(Nodes::FREE, &|shape| self.power_law(index(shape)))?;
        let walk = self.pure(Nodes::FIXED, walk)?.or(&self.beside_white(Nodes::FIXED, walk)?);

        let kinds = [&white, &walk, &power_law, &pure_ar1.or(&white_and_ar1)];
        let best = kinds.into_iter().fold(f64::MIN, |best, kind| best.max(kind.log_evidence));
        if white.log_evidence == best {
            Some(white.noise(|_| NoiseKind::White))
        } else if walk.log_evidence == best {
            Some(walk.noise(|_| NoiseKind::RandomWalk))
        } else if power_law.log_evidence == best {
            Some(self.with_hidden_walk(power_law)?.noise(|shape| NoiseKind::PowerLaw { index: index(shape) }))
        } else {
            let mut walking = self.over(&pure_ar1, &self.walk())?;
            walking.log_evidence += HIDDEN_WALK_ODDS.ln();
            let pure = if walking.log_evidence > pure_ar1.log_evidence { walking } else { pure_ar1 };
            let mixed = self.with_hidden_walk(self.over(&white_and_ar1, &self.slow_noise())?)?;
            Some(pure.or(&mixed).noise(|shape| NoiseKind::Ar1 { time: self.ar1_time(shape) }))
        }
    }
}
