//! Test functions and seeded noise.

use hiernet::ndarray::{Array1, Array2, ArrayView2};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use std::f64::consts::PI;

/// A function on the unit cube.
#[derive(Clone, Copy)]
pub struct Function {
    pub name: &'static str,
    pub dimension: usize,
    pub at: fn(&[f64]) -> f64,
}

impl Function {
    pub fn values(&self, x: ArrayView2<f64>) -> Array1<f64> {
        x.rows().into_iter().map(|point| (self.at)(&point.to_vec())).collect()
    }
}

fn ripple(u: f64) -> f64 {
    500.0 * u * (500.0 * u.abs()).sqrt().sin()
}

/// Schwefel's function on [-1, 1], scaled as in the paper to a largest value of about 1.
pub fn schwefel(u: f64) -> f64 {
    (418.9829 - ripple(u)) / 837.9658
}

/// The surface on [-1, 1]^2 that the paper calls Bohachevsky's.
pub fn schwefel_surface(u: f64, v: f64) -> f64 {
    (418.9829 - ripple(u) - ripple(v)) / 1255.2431
}

pub fn bohachevsky(u: f64, v: f64) -> f64 {
    u * u + 2.0 * v * v - 0.3 * (3.0 * PI * u).cos() - 0.4 * (4.0 * PI * v).cos() + 0.7
}

fn bell(square: f64) -> f64 {
    (-square).exp()
}

fn franke(x: &[f64]) -> f64 {
    let (u, v) = (9.0 * x[0], 9.0 * x[1]);
    0.75 * bell(((u - 2.0).powi(2) + (v - 2.0).powi(2)) / 4.0)
        + 0.75 * bell((u + 1.0).powi(2) / 49.0 + (v + 1.0) / 10.0)
        + 0.5 * bell(((u - 7.0).powi(2) + (v - 3.0).powi(2)) / 4.0)
        - 0.2 * bell((u - 4.0).powi(2) + (v - 7.0).powi(2))
}

fn branin(x: &[f64]) -> f64 {
    let (u, v) = (15.0 * x[0] - 5.0, 15.0 * x[1]);
    (v - 5.1 * u * u / (4.0 * PI * PI) + 5.0 * u / PI - 6.0).powi(2) + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * u.cos() + 10.0
}

fn ishigami(x: &[f64]) -> f64 {
    let angle = |a: usize| PI * (2.0 * x[a] - 1.0);
    angle(0).sin() * (1.0 + 0.1 * angle(2).powi(4)) + 7.0 * angle(1).sin().powi(2)
}

fn hartmann(x: &[f64]) -> f64 {
    let wells = [
        (1.0, [3.0, 10.0, 30.0], [0.3689, 0.1170, 0.2673]),
        (1.2, [0.1, 10.0, 35.0], [0.4699, 0.4387, 0.7470]),
        (3.0, [3.0, 10.0, 30.0], [0.1091, 0.8732, 0.5547]),
        (3.2, [0.1, 10.0, 35.0], [0.0381, 0.5743, 0.8828]),
    ];
    -wells
        .iter()
        .map(|(depth, rates, centre)| depth * bell((0..3).map(|a| rates[a] * (x[a] - centre[a]).powi(2)).sum()))
        .sum::<f64>()
}

const fn function(name: &'static str, dimension: usize, at: fn(&[f64]) -> f64) -> Function {
    Function { name, dimension, at }
}

pub const SCHWEFEL: Function = function("Schwefel", 1, |x| schwefel(2.0 * x[0] - 1.0));
pub const DOPPLER: Function =
    function("Doppler", 1, |x| (x[0] * (1.0 - x[0])).sqrt() * (2.1 * PI / (x[0] + 0.15)).sin());
pub const PEAK: Function =
    function("sine and peak", 1, |x| (8.0 * x[0] - 4.0).sin() + 2.0 * bell(30.0 * (4.0 * x[0] - 2.0).powi(2)));
pub const SINE: Function = function("sine", 1, |x| (6.0 * x[0]).sin());
/// Of a million rows, about fifty lie on its peak.
pub const NARROW_PEAK: Function =
    function("sine and narrow peak", 1, |x| (6.0 * x[0]).sin() + bell(((x[0] - 0.37) / 2.5e-5).powi(2)));
/// It has a grain.
pub const TWISTED: Function = function("twisted waves", 2, |x| (20.0 * x[0] * x[1]).sin() + (15.0 * x[1]).cos());
pub const SURFACE: Function = function("Schwefel surface", 2, |x| schwefel_surface(2.0 * x[0] - 1.0, 2.0 * x[1] - 1.0));
pub const FRANKE: Function = function("Franke", 2, franke);
pub const FRIEDMAN: Function = function("Friedman", 5, |x| {
    10.0 * (PI * x[0] * x[1]).sin() + 20.0 * (x[2] - 0.5).powi(2) + 10.0 * x[3] + 5.0 * x[4]
});

/// The functions of the accuracy benchmark.
pub const SUITE: [Function; 12] = [
    SCHWEFEL,
    DOPPLER,
    function("Gu and Wahba", 1, |x| {
        0.2 * x[0].powi(11) * (10.0 * (1.0 - x[0])).powi(6) + 10.0 * (10.0 * x[0]).powi(3) * (1.0 - x[0]).powi(10)
    }),
    function("sine and trend", 1, |x| (8.0 * PI * x[0]).sin() + x[0]),
    PEAK,
    function("logistic", 1, |x| 1.0 / (1.0 + (-20.0 * (x[0] - 0.5)).exp())),
    FRANKE,
    function("two hills", 2, |x| {
        let hill = |u: f64, v: f64| bell(((x[0] - u) / 0.3).powi(2) + ((x[1] - v) / 0.4).powi(2));
        1.2 * hill(0.2, 0.3) + 0.8 * hill(0.7, 0.8)
    }),
    function("Branin", 2, branin),
    function("Bohachevsky", 2, |x| bohachevsky(2.0 * x[0] - 1.0, 2.0 * x[1] - 1.0)),
    function("Ishigami", 3, ishigami),
    function("Hartmann", 3, hartmann),
];

/// Functions that played no part in calibrating the simultaneous bands.
pub const FRESH: [Function; 6] = [
    function("Runge", 1, |x| 1.0 / (1.0 + 25.0 * (2.0 * x[0] - 1.0).powi(2))),
    function("Forrester", 1, |x| (6.0 * x[0] - 2.0).powi(2) * (12.0 * x[0] - 4.0).sin()),
    function("damped wave", 1, |x| (-5.0 * x[0]).exp() * (25.0 * x[0]).cos()),
    function("kink", 1, |x| (x[0] - 0.37).abs()),
    function("six-hump camel", 2, |x| {
        let (u, v) = (4.0 * x[0] - 2.0, 2.0 * x[1] - 1.0);
        (4.0 - 2.1 * u * u + u.powi(4) / 3.0) * u * u + u * v + 4.0 * (v * v - 1.0) * v * v
    }),
    function("corner peak", 3, |x| (1.0 + 0.6 * x[0] + x[1] + 0.4 * x[2]).powi(-4)),
];

/// Where Donoho and Johnstone's Blocks jump, and their Bumps peak.
const PLACES: [f64; 11] = [0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81];

/// The sign, which is zero at zero.
fn sign(value: f64) -> f64 {
    f64::from(value > 0.0) - f64::from(value < 0.0)
}

/// The four test signals of Donoho and Johnstone (1994).
pub const UNEVEN: [Function; 4] = [
    function("Blocks", 1, |x| {
        let sizes = [4.0, -5.0, 3.0, -4.0, 5.0, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2];
        PLACES.iter().zip(sizes).map(|(place, size)| size * (1.0 + sign(x[0] - place)) / 2.0).sum()
    }),
    function("HeaviSine", 1, |x| 4.0 * (4.0 * PI * x[0]).sin() - sign(x[0] - 0.3) - sign(0.72 - x[0])),
    function("Doppler", 1, |x| (x[0] * (1.0 - x[0])).sqrt() * (2.1 * PI / (x[0] + 0.05)).sin()),
    function("Bumps", 1, |x| {
        let heights = [4.0, 5.0, 3.0, 4.0, 5.0, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2];
        let widths = [0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005];
        (0..PLACES.len()).map(|i| heights[i] * (1.0 + ((x[0] - PLACES[i]) / widths[i]).abs()).powi(-4)).sum()
    }),
];

/// A generator that gives the same numbers on every machine; `stream` separates uses of one seed.
pub fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

pub fn normal(rng: &mut ChaCha8Rng) -> f64 {
    StandardNormal.sample(rng)
}

pub fn uniform(rng: &mut ChaCha8Rng) -> f64 {
    rand::RngExt::random(rng)
}

pub fn noisy(truth: &Array1<f64>, sd: f64, rng: &mut ChaCha8Rng) -> Array1<f64> {
    truth.iter().map(|value| value + sd * normal(rng)).collect()
}

/// An even grid on `[low, high]` along each axis; the last changes fastest.
pub fn grid(side: usize, dimension: usize, low: f64, high: f64) -> Array2<f64> {
    let step = |i: usize, a: usize| (i / side.pow((dimension - 1 - a) as u32) % side) as f64 / (side - 1) as f64;
    Array2::from_shape_fn((side.pow(dimension as u32), dimension), |(i, a)| low + (high - low) * step(i, a))
}

pub fn rmse(a: &Array1<f64>, b: &Array1<f64>) -> f64 {
    ((a - b).pow2().sum() / a.len() as f64).sqrt()
}

/// The fraction of the values that lie in their intervals.
pub fn coverage(band: &hiernet::Prediction, values: &Array1<f64>) -> f64 {
    (0..values.len()).filter(|&i| band.lower[i] <= values[i] && values[i] <= band.upper[i]).count() as f64
        / values.len() as f64
}
