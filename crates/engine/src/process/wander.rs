//! Noise that wanders through time: a ladder of AR(1) processes, and a random walk.
//!
//! With a rung for each few-fold of time, and variances in proportion to `time^b`, the ladder has a spectrum in
//! proportion to `frequency^-(1 + b)`. Equal variances give flicker noise.

use serde::{Deserialize, Serialize};

/// How the noise of a series remembers its past.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoiseKind {
    /// Not at all.
    White,
    /// For a short time.
    #[non_exhaustive]
    Ar1 {
        /// The lag at which its correlation has fallen to 1/e.
        time: f64,
    },
    /// Over every length of time, as flicker noise does.
    #[non_exhaustive]
    PowerLaw {
        /// Its power is in proportion to `frequency^index`, so flicker noise has -1.
        index: f64,
    },
    /// For ever.
    RandomWalk,
}

/// An AR(1) process in continuous time, whose covariance is `variance * exp(-lag / time)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rung {
    pub time: f64,
    pub variance: f64,
}

/// The default is no noise at all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wander {
    pub rungs: Vec<Rung>,
    /// The variance that a random walk gains in each unit of time. It starts from zero at the first row.
    pub walk: f64,
}

impl Wander {
    /// `self + factor * other`.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        for rung in &other.rungs {
            match self.rungs.iter_mut().find(|own| own.time == rung.time) {
                Some(own) => own.variance += factor * rung.variance,
                None => self.rungs.push(Rung { variance: factor * rung.variance, ..*rung }),
            }
        }
        self.walk += factor * other.walk;
        self
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    /// The same on fewer rungs, in rising order. Each takes in those up to `ratio` times as long, and keeps their variance
    /// and their power over long periods.
    pub fn merged(mut self, ratio: f64) -> Self {
        self.rungs.retain(|rung| rung.variance > 0.0);
        self.rungs.sort_by(|a, b| a.time.total_cmp(&b.time));
        let (mut rest, mut rungs) = (&self.rungs[..], Vec::new());
        while let Some(first) = rest.first() {
            let (near, others) = rest.split_at(rest.partition_point(|rung| rung.time <= ratio * first.time));
            let variance: f64 = near.iter().map(|rung| rung.variance).sum();
            rungs.push(Rung { time: near.iter().map(|rung| rung.variance / variance * rung.time).sum(), variance });
            rest = others;
        }
        Self { rungs, walk: self.walk }
    }

    /// Half the variance of its change over a lag.
    pub fn semivariance(&self, lag: f64) -> f64 {
        let of_rung = |rung: &Rung| -rung.variance * (-lag / rung.time).exp_m1();
        self.rungs.iter().map(of_rung).sum::<f64>() + self.walk * lag / 2.0
    }

    /// Its two-sided spectral density at a period. That of white noise is its variance times the spacing of the rows.
    pub fn spectrum(&self, period: f64) -> f64 {
        let radian = period / std::f64::consts::TAU;
        let of_rung = |rung: &Rung| 2.0 * rung.variance * rung.time / (1.0 + (rung.time / radian).powi(2));
        self.rungs.iter().map(of_rung).sum::<f64>() + self.walk * radian * radian
    }
}
