//! Quantiles and seeded random numbers.

use ndarray::Array2;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// The value below which this share of a standard normal lies.
pub fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

/// The `p` quantile of Student's t, for `p` in (0.5, 1). An infinite `df` gives the normal quantile.
///
/// statrs drifts above 1e4 degrees of freedom and stalls at 1e8, so large `df` take the
/// Cornish-Fisher expansion about the normal quantile, whose error there is below 1e-12.
pub(crate) fn t_quantile(p: f64, df: f64) -> f64 {
    if let (true, Ok(t)) = (df <= 1e4, StudentsT::new(0.0, 1.0, df)) {
        return t.inverse_cdf(p);
    }
    let z = normal_quantile(p);
    let s = z * z;
    let first = (s + 1.0) / 4.0;
    let second = ((5.0 * s + 16.0) * s + 3.0) / 96.0;
    let third = (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0;
    z * (1.0 + (first + (second + third / df) / df) / df)
}

/// A generator that gives the same numbers on every machine; `stream` separates uses of one seed.
pub(crate) fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

pub(crate) fn gaussian_matrix(rows: usize, columns: usize, rng: &mut ChaCha8Rng) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || StandardNormal.sample(rng))
}

/// SplitMix64's output function: a fixed scramble of 64 bits.
pub(crate) fn scramble(value: u64) -> u64 {
    let mut z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// A factor just above 1 that depends on `index` alone. Multiplying scores by it settles the exact
/// ties of symmetric designs in a way that rounding, and so a change of units, cannot upset.
pub(crate) fn tie_break(index: usize) -> f64 {
    1.0 + 0.05 * (scramble(index as u64) >> 11) as f64 / (1u64 << 53) as f64
}

/// The `p` quantile of the values, by nearest rank. Reorders them.
pub fn quantile(values: &mut [f64], p: f64) -> f64 {
    let rank = ((values.len() - 1) as f64 * p).round() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::t_quantile;

    #[test]
    fn t_quantiles_match_tables_at_every_size() {
        let table = [
            (1.0, 12.706_204_736),
            (10.0, 2.228_138_852),
            (1e4, 1.960_201_239_9),
            (1e5, 1.959_987_707_5),
            (1e7, 1.959_964_221_8),
            (f64::INFINITY, 1.959_963_984_5),
        ];
        for (df, expected) in table {
            assert!((t_quantile(0.975, df) - expected).abs() < 1e-8, "df {df}");
        }
    }
}
