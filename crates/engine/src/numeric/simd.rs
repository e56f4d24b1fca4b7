//! Loops over slices, written so that the compiler vectorises them. They are inlined into callers
//! that are compiled once for each instruction set and chosen at run time. None fuses a multiply
//! with an add, so every instruction set gives the same bits.

/// Past this argument `exp(-x)` counts as zero, which keeps its sixteenth power clear of subnormals.
const CUTOFF: f64 = 42.0;
const LANES: usize = 8;

/// A power of two and a small `q`, whose product with `1 + q` is `exp(-x)` up to the cutoff.
#[inline(always)]
fn exponential(x: f64) -> (f64, f64) {
    const ROUNDER: f64 = 6_755_399_441_055_744.0; // 1.5 * 2^52: adding it rounds to an integer
    const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let clamped = if x < CUTOFF { x } else { CUTOFF };
    let shifted = ROUNDER - clamped * std::f64::consts::LOG2_E;
    let halvings = shifted - ROUNDER;
    let r = (-clamped - halvings * LN2_HIGH) - halvings * LN2_LOW;
    // The Taylor series to r^13, in pairs of terms to shorten the chain of dependent steps.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5040.0)) + r2 * (1.0 / 40_320.0 + r * (1.0 / 362_880.0));
    let high =
        (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0)) + r2 * (1.0 / 479_001_600.0 + r * (1.0 / 6_227_020_800.0));
    (f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52), r + r2 * (low + r4 * (middle + r4 * high)))
}

/// `exp(-x)` for `x >= 0`, to about one unit in the last place.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    let (power, q) = exponential(x);
    if x < CUTOFF { (1.0 + q) * power } else { 0.0 }
}

/// `1 - exp(-x)` likewise, however small.
#[inline(always)]
pub(crate) fn fall(x: f64) -> f64 {
    let (power, q) = exponential(x);
    (1.0 - power) - power * q
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `out += factor * values`.
#[inline(always)]
pub(crate) fn add_scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += factor * value;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn decay_matches_the_standard_exponential() {
        for i in 0..100_000 {
            let x = f64::from(i) * 4.19e-4;
            assert!((super::decay(x) / (-x).exp() - 1.0).abs() < 3.0 * f64::EPSILON, "at {x}");
        }
        assert_eq!(super::decay(f64::INFINITY), 0.0);
    }
}
