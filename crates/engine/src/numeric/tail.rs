//! Whether the largest of some deviations stand apart, or are only the tail of the rest.
//!
//! The rest follow Student's t, from a normal curve to one heavier than Cauchy's. Strays follow a power law of their
//! own. Both are fitted by the EM algorithm (Lange, Little and Taylor 1989, JASA 84, 881).

use super::stats::quantile;
use statrs::function::gamma::ln_gamma;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The median size of a standard normal value.
pub(crate) const MEDIAN_SIZE: f64 = 0.6745;
/// The degrees of freedom that are tried. The first is all but normal.
const FREEDOMS: [f64; 13] = [1e4, 60.0, 30.0, 18.0, 12.0, 8.0, 6.0, 4.5, 3.3, 2.5, 1.8, 1.3, 0.8];
/// Sizes are pooled in bins of this log ratio, and all below the second figure times the typical one in the first.
const BINS: (f64, f64) = (0.06, 0.1);
const EM_STEPS: usize = 12;
/// Strays lie beyond this many typical sizes.
const NEAREST_STRAY: f64 = 3.0;
/// Past this share they are no longer rare.
const MOST_STRAYS: f64 = 0.15;
/// A value is a stray at these odds, and this many typical sizes.
const STRAY_ODDS: (f64, f64) = (25.0, 4.0);

/// The sizes of some deviations, over the standard deviation that their median implies.
pub(crate) struct Sizes {
    /// Each bin's size and count.
    bins: Vec<(f64, f64)>,
    count: f64,
    pub typical: f64,
}

/// One account of some sizes.
#[derive(Clone, Copy)]
pub(crate) struct Tail {
    pub freedom: f64,
    /// In typical sizes.
    scale: f64,
    typical: f64,
    /// The share of strays.
    strays: f64,
    pub deviance: f64,
}

impl Tail {
    /// The log of the density at a size, of the rest and of the strays.
    fn log_densities(&self) -> impl Fn(f64) -> (f64, f64) + use<> {
        let Self { freedom, scale, strays, .. } = *self;
        let top = ln_gamma((freedom + 1.0) / 2.0) - ln_gamma(freedom / 2.0) - (freedom * PI).ln() / 2.0;
        let (of_rest, of_strays) =
            (top + (2.0 * (1.0 - strays) / scale).ln(), (strays * NEAREST_STRAY.sqrt() / 2.0).ln());
        move |size| {
            let stray = if size > NEAREST_STRAY { of_strays - 1.5 * size.ln() } else { f64::NEG_INFINITY };
            (of_rest - (freedom + 1.0) / 2.0 * ((size / scale).powi(2) / freedom).ln_1p(), stray)
        }
    }

    pub fn is_stray(&self, deviation: f64) -> bool {
        let (rest, stray) = self.log_densities()(deviation.abs() / self.typical);
        stray > rest + STRAY_ODDS.0.ln() && deviation.abs() > STRAY_ODDS.1 * self.typical
    }

    /// The square of the normal value that is as rare as this deviation, by Wallace's approximation (1959, Annals of
    /// Mathematical Statistics 30, 1121).
    pub fn normal_square(&self, deviation: f64) -> f64 {
        let shrinkage = (8.0 * self.freedom + 1.0) / (8.0 * self.freedom + 3.0);
        shrinkage.powi(2) * self.freedom * ((deviation / self.typical / self.scale).powi(2) / self.freedom).ln_1p()
    }
}

impl Sizes {
    /// The typical size counts as `least` or more. `None` if there are none, or it is zero.
    pub fn new(deviations: impl IntoIterator<Item = f64>, least: f64) -> Option<Self> {
        let mut sizes: Vec<f64> = deviations.into_iter().map(f64::abs).collect();
        let typical = (!sizes.is_empty()).then(|| (quantile(&mut sizes, 0.5) / MEDIAN_SIZE).max(least));
        let (typical, mut sums) = (typical.filter(|typical| typical.is_normal())?, BTreeMap::<i32, (f64, f64)>::new());
        for size in sizes.iter().map(|size| (size / typical).clamp(BINS.1, 1e100)) {
            let sum = sums.entry((size.ln() / BINS.0).floor() as i32).or_default();
            *sum = (sum.0 + size * size, sum.1 + 1.0);
        }
        let bins = sums.into_values().map(|(squares, count)| ((squares / count).sqrt(), count)).collect();
        Some(Self { bins, count: sizes.len() as f64, typical })
    }

    fn fitted(&self, freedom: f64, strays: f64) -> Tail {
        let mut tail = Tail { freedom, scale: 1.0, typical: self.typical, strays, deviance: 0.0 };
        for _ in 0..EM_STEPS {
            let (log_densities, [mut squares, mut weights, mut strays]) = (tail.log_densities(), [0.0; 3]);
            for &(size, count) in &self.bins {
                let may_stray = tail.strays > 0.0 && size > NEAREST_STRAY;
                let share = may_stray.then(|| log_densities(size)).map_or(0.0, |(a, b)| 1.0 / (1.0 + (a - b).exp()));
                let weight = count * (1.0 - share) / (freedom + (size / tail.scale).powi(2));
                (squares, weights, strays) = (squares + weight * size * size, weights + weight, strays + count * share);
            }
            (tail.scale, tail.strays) = ((squares / weights).sqrt(), (strays / self.count).min(MOST_STRAYS));
        }
        let log_densities = tail.log_densities();
        let log_likelihood = |&(size, count): &(f64, f64)| {
            let (rest, stray) = log_densities(size);
            count * (rest.max(stray) + (-(rest - stray).abs()).exp().ln_1p() - self.typical.ln())
        };
        Tail { deviance: -2.0 * self.bins.iter().map(log_likelihood).sum::<f64>(), ..tail }
    }

    /// The lightest tail whose deviance is within `slack` of the best.
    fn lightest(&self, strays: f64, slack: f64) -> Tail {
        let tails = FREEDOMS.map(|freedom| self.fitted(freedom, strays));
        let best = tails.iter().map(|tail| tail.deviance).fold(f64::INFINITY, f64::min);
        tails.into_iter().find(|tail| tail.deviance <= best + slack).unwrap_or(tails[0])
    }

    /// The account with no strays whose tail is the lightest within `slack` of the best deviance.
    pub fn whole(&self, slack: f64) -> Tail {
        self.lightest(0.0, slack)
    }

    /// The account with strays whose tail is the lightest within `slack` of the best deviance.
    pub fn with_strays(&self, slack: f64) -> Tail {
        self.lightest(MOST_STRAYS / 10.0, slack)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::t_quantile;

    fn student(freedom: f64) -> impl Iterator<Item = f64> {
        (0..2000).map(move |i| 3.0 * t_quantile(0.5 + (f64::from(i) + 0.5) / 4000.0, freedom))
    }

    #[test]
    fn a_heavy_tail_is_one_whole_and_strays_stand_apart() {
        let heavy = Sizes::new(student(2.5), 0.0).unwrap();
        assert!(heavy.whole(0.0).freedom == 2.5 && heavy.whole(0.0).deviance < heavy.with_strays(0.0).deviance + 1.0);
        let rare = 3.0 * t_quantile(0.999, 2.5);
        assert!((heavy.whole(0.0).normal_square(rare).sqrt() - 3.09).abs() < 0.1);

        let mixed = Sizes::new(student(f64::INFINITY).chain([30.0, -45.0]), 0.0).unwrap();
        let tail = mixed.with_strays(0.0);
        assert!(mixed.whole(0.0).deviance > tail.deviance + 20.0 && tail.is_stray(30.0) && !tail.is_stray(11.0));
    }
}
