//! How close centres must lie to hold a kernel with roughness.

use super::kernel::{Kernel, power_of_two};
use super::roughness::{gains, steps_up};
use ndarray::{Array1, ArrayView2};

/// Centres may miss this much of a scale's power, relative to the noise's.
const MISSED: f64 = 0.03;
/// A scale with less power than this is at rest, and counts as noise.
const RESTING: f64 = 0.5;
/// Centres a distance `h` apart miss about `exp(-FALL (length / h)^2)` of a Gaussian's power: a quarter of pi squared.
const FALL: f64 = 2.47;

/// At each site with its noise, one over the squared distance that centres may be apart. `share` of the rows are among the sites.
pub(crate) fn needs(
    kernel: &Kernel,
    (x, noise): (ArrayView2<f64>, &Array1<f64>),
    squared_spacing: f64,
    share: f64,
) -> Vec<f64> {
    let (gains, onset) =
        kernel.roughness.as_ref().map(|rough| (gains(&rough.field.at(x)), rough.onset)).unwrap_or_default();
    let power = |(scale, weight): (usize, &f64)| {
        weight / share * (power_of_two(scale) * squared_spacing).powf(-0.5 * kernel.space.dimension() as f64).max(1.0)
    };
    let log_powers: Vec<f64> = kernel.weights.iter().enumerate().map(power).map(f64::ln).collect();
    let need = |(gain, noise): (&f64, &f64)| {
        let (rise, missed) = (2.0 * gain.ln(), (noise * MISSED).ln());
        let of_scale = |s: usize| {
            let excess = log_powers[s] + f64::from(steps_up(s, onset)) * rise - missed;
            if excess > (RESTING / MISSED).ln() { power_of_two(s) * excess / FALL } else { 0.0 }
        };
        (0..log_powers.len()).map(of_scale).fold(power_of_two(3), f64::max)
    };
    gains.iter().zip(noise).map(need).collect()
}
