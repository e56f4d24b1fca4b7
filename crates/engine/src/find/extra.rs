//! Scatter beyond the stated errors.

use ndarray::Array1;

/// It must gain this much deviance, as one data set in 5000 does by chance. Once in, it needs the second figure.
const GAIN: (f64, f64) = (12.5, 8.0);
/// And it must add this fraction to the variance of a typical row.
const NOTABLE: f64 = 0.1;
/// The grid of variances is even in their logarithm.
const FACTOR: f64 = 1.03;

#[derive(Clone, Copy)]
pub(super) struct Extra {
    pub variance: f64,
    pub error: f64,
}

impl Extra {
    /// That in some rows, given their squared leave-one-out deviations and their variances with the `earlier` one.
    pub fn new(earlier: Option<Self>, squares: &Array1<f64>, variances: &Array1<f64>) -> Option<Self> {
        let stated = (variances - earlier.map_or(0.0, |extra| extra.variance)).clamp(f64::MIN_POSITIVE, f64::MAX);
        let squares = squares * variances;
        let deviance = |extra: f64| {
            squares.iter().zip(&stated).map(|(square, own)| square / (own + extra) + (own + extra).ln()).sum::<f64>()
        };
        let least = NOTABLE * stated.len() as f64 / stated.recip().sum();
        let (mut variance, mut lowest) = (least, deviance(least));
        // Long strides, and then short ones, while the deviance falls.
        for factor in [4.0, 1.5, 1.5f64.recip(), FACTOR, FACTOR.recip()] {
            while let Some(lower) = Some(deviance(variance * factor)).filter(|&next| next < lowest) {
                (variance, lowest) = (variance * factor, lower);
            }
        }
        let is_called_for =
            variance > least && deviance(0.0) - lowest >= if earlier.is_some() { GAIN.1 } else { GAIN.0 };
        is_called_for.then(|| Self { variance, error: (2.0 / (stated + variance).powi(-2).sum()).sqrt() })
    }
}
