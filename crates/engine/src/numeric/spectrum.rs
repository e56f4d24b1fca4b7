//! The periodogram of values at uneven times.
//!
//! The values are spread onto an even grid for one FFT, after Press and Rybicki (1989, ApJ 338, 277).

use hiernet_data::bounds::range;
use ndarray::ArrayView1;
use rustfft::{Fft, FftDirection, Length, algorithm::Radix4, num_complex::Complex};
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

/// At least this many frequencies lie in each reciprocal of the span, so that no peak is lost between two.
const OVERSAMPLING: f64 = 4.0;
/// Values are shared between the two nearest nodes of a grid that has this many to the shortest period.
/// The false peaks that this makes have a hundredth of the power of the true ones, at most.
const NODES_PER_PERIOD: f64 = 4.0;

/// The FFT of a power of two. A plan costs more to make than to use, so those of short transforms are kept.
fn plan(nodes: usize) -> Arc<Radix4<f64>> {
    static SHORT: [OnceLock<Arc<Radix4<f64>>>; 17] = [const { OnceLock::new() }; 17];
    let plan = || Arc::new(Radix4::new(nodes, FftDirection::Forward));
    SHORT.get(nodes.ilog2() as usize).map_or_else(plan, |cached| cached.get_or_init(plan).clone())
}

/// A transform for one set of times.
pub(crate) struct Periodogram {
    /// Each time, in nodes from the first.
    places: Vec<f64>,
    /// The grid is real, so it goes in as half as many complex numbers.
    transform: Arc<Radix4<f64>>,
    /// The difference between neighbouring frequencies.
    pub resolution: f64,
}

impl Periodogram {
    /// For frequencies up to `highest`. The times must not all be equal.
    pub fn new(times: ArrayView1<f64>, highest: f64) -> Self {
        let ((first, last), rate) = (range(times.iter().copied()), NODES_PER_PERIOD * highest);
        let nodes = ((OVERSAMPLING * (last - first) * rate) as usize + 2).next_power_of_two().max(4);
        Self {
            places: times.iter().map(|time| (time - first) * rate).collect(),
            transform: plan(nodes / 2),
            resolution: rate / nodes as f64,
        }
    }

    /// `|sum of values * exp(2 pi i frequency * time)|^2` at each multiple of the resolution, from 0 to the highest.
    pub fn power(&self, values: ArrayView1<f64>) -> Vec<f64> {
        let (half, mut grid) = (self.transform.len(), vec![Complex::default(); self.transform.len()]);
        for (&place, value) in self.places.iter().zip(values) {
            for (node, share) in [(place as usize, 1.0 - place.fract()), (place as usize + 1, place.fract())] {
                let Complex { re, im } = &mut grid[node / 2];
                *(if node.is_multiple_of(2) { re } else { im }) += value * share;
            }
        }
        self.transform.process(&mut grid);
        let (turn, mut twiddle) = (Complex::cis(-PI / half as f64), Complex::new(0.0, -1.0));
        let power = |k: usize| {
            // Those of the even nodes and of the odd ones are the parts that are symmetric and that are not.
            let (own, mirrored) = (grid[k], grid[(half - k) & (half - 1)].conj());
            let sum = (own + mirrored + twiddle * (own - mirrored)) / 2.0;
            twiddle *= turn;
            // Sharing between nodes damps each frequency by the square of sin(angle) / angle, which is nearly this.
            let damping = 1.0 - (PI * k as f64 / (2 * half) as f64).powi(2) / 3.25;
            sum.norm_sqr() / (damping * damping)
        };
        (0..=((2 * half) as f64 / NODES_PER_PERIOD) as usize).map(power).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::{gaussian_matrix, generator};

    #[test]
    fn the_periodogram_is_near_the_plain_sums() {
        let rows = gaussian_matrix(300, 2, &mut generator(1, 0));
        let (times, values) = (rows.column(0), (60.0 * &rows.column(0)).sin() + rows.column(1));
        let periodogram = Periodogram::new(times, 20.0);
        let power = periodogram.power(values.view());
        let peak = power.iter().fold(0.0, |most, p| p.max(most)).sqrt();
        for (k, power) in power.iter().enumerate() {
            let angles = 2.0 * PI * periodogram.resolution * k as f64 * &times;
            let plain = angles.cos().dot(&values).hypot(angles.sin().dot(&values));
            assert!((power.sqrt() - plain).abs() < 0.05 * peak, "at {k}: {} against {plain}", power.sqrt());
        }
    }
}
