//! The variance of one set of random effects, by maximum likelihood with all else held.

use ndarray::Array1;

/// The most likely prior variance for some coefficients, and the fall in deviance that they then bring.
pub(super) struct Prior {
    pub variance: f64,
    pub gain: f64,
}

/// For independent directions, each with its `f'Pf` and its `f'Py` over the noise's standard deviation.
pub(super) fn best_prior(information: &Array1<f64>, scores: &Array1<f64>) -> Prior {
    /// The grid of variances is even in their logarithm. It runs from one of no effect to one that rounding would defeat.
    const FACTOR: f64 = 1.2;
    const REACH: (f64, f64) = (1e-2, 1e11);
    let most = information.fold(f64::MIN_POSITIVE.sqrt(), |most, value| value.max(most));
    let with = |variance: f64| {
        let gain = |(information, score): (&f64, &f64)| {
            let ratio = variance * information.max(0.0);
            score * score * variance / (1.0 + ratio) - ratio.ln_1p()
        };
        Prior { variance, gain: information.iter().zip(scores).map(gain).sum() }
    };
    let grid = std::iter::successors(Some(REACH.0), |ratio| Some(ratio * FACTOR).filter(|&next| next < REACH.1));
    grid.map(|ratio| with(ratio / most)).fold(with(0.0), |best, next| if next.gain > best.gain { next } else { best })
}
