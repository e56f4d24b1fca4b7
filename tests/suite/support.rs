//! Simulated data and small helpers.

use hiernet::ndarray::{Array1, Array2, ArrayView1};
use hiernet::{Dataset, Fit, Multiscale, Paper, PaperFit, Result};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn normals(&mut self, count: usize) -> Array1<f64> {
        StandardNormal.sample_iter(&mut self.0).take(count).collect()
    }

    /// Points in the unit cube.
    pub fn points(&mut self, rows: usize, dimension: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, dimension), || self.0.random())
    }

    /// The bytes with a few of them changed, dropped, repeated or replaced from `pieces`.
    pub fn damage(&mut self, bytes: &[u8], pieces: &[&[u8]]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..=self.below(4) {
            let start = self.below(bytes.len() + 1);
            let end = (start + self.below(12)).min(bytes.len());
            let insert = match self.below(5) {
                0 => vec![self.below(256) as u8; end - start],
                1 => Vec::new(),
                2 => bytes[start..end].repeat(2),
                _ => pieces[self.below(pieces.len())].to_vec(),
            };
            bytes.splice(start..end, insert);
        }
        bytes
    }
}

/// A smooth function of any number of columns.
pub fn wave(x: &Array2<f64>) -> Array1<f64> {
    let at = |p: ArrayView1<f64>| (7.0 * p[0]).sin() + p.iter().skip(1).map(|v| (3.0 * v + p[0]).cos()).sum::<f64>();
    x.rows().into_iter().map(at).collect()
}

/// [`wave`] at random points, with noise of 0.1.
pub fn sample(rows: usize, dimension: usize, seed: u64) -> Dataset {
    let mut random = Random::new(seed);
    let x = random.points(rows, dimension);
    Dataset::new(&x, wave(&x) + 0.1 * random.normals(rows)).unwrap()
}

/// A surface with waves of every length from the whole square down to a fiftieth of it.
pub fn rough(x: &Array2<f64>) -> Array1<f64> {
    (0..200).map(f64::from).fold(Array1::zeros(x.nrows()), |sum, k| {
        let (cycles, (sin, cos)) = (50f64.powf(k / 200.0), (2.4 * k).sin_cos());
        sum + (std::f64::consts::TAU * cycles * (cos * &x.column(0) + sin * &x.column(1)) + k * k).sin() * 0.2
            / cycles.powf(0.4)
    })
}

/// [`rough`] at random points, with noise of 0.1.
pub fn rough_sample(rows: usize, seed: u64) -> Dataset {
    let mut random = Random::new(seed);
    let x = random.points(rows, 2);
    Dataset::new(&x, rough(&x) + 0.1 * random.normals(rows)).unwrap()
}

pub type Fitter = fn(&Dataset) -> Result<Fit>;

pub const METHODS: [(&str, Fitter); 2] = [
    ("paper", |data| Paper::new().fit(data).map(PaperFit::into_fit)),
    ("multiscale", |data| Multiscale::new().fit(data)),
];

pub fn rms(values: &Array1<f64>) -> f64 {
    values.pow2().mean().unwrap().sqrt()
}

pub fn largest(values: &Array1<f64>) -> f64 {
    values.iter().map(|v| v.abs()).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
pub fn assert_near(found: &Array1<f64>, expected: &Array1<f64>, tolerance: f64) {
    let gap = largest(&(found - expected));
    assert!(gap <= tolerance, "they differ by up to {gap:e}, past {tolerance:e}");
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, words: &[&str]) {
    let message = outcome.err().unwrap_or_else(|| panic!("expected an error about {words:?}")).to_string();
    assert!(words.iter().all(|word| message.contains(word)), "'{message}' lacks one of {words:?}");
}

/// The fraction of the values that lie in their intervals.
pub fn coverage(band: &hiernet::Prediction, values: &Array1<f64>) -> f64 {
    (0..values.len()).filter(|&i| (band.lower[i]..=band.upper[i]).contains(&values[i])).count() as f64
        / values.len() as f64
}

/// A `.npy` file of this type and order around these bytes.
#[cfg(feature = "files")]
pub fn npy(kind: &str, fortran: bool, (rows, columns): (usize, usize), data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': ({rows}, {columns}), }}",
        if fortran { "True" } else { "False" }
    );
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(format!("{header:<117}\n").into_bytes()).chain(data).collect()
}

/// That a model's file gives the same bits, and that its slope is the difference of its means.
#[track_caller]
pub fn assert_reloads_and_differentiates(model: &hiernet::Model, at: &Array2<f64>) {
    let again = hiernet::Model::from_json(&model.to_json()).unwrap();
    let [before, after] = [model, &again].map(|model| model.prediction_interval(at, 0.9).unwrap());
    assert_eq!((&before.lower, &before.upper, model.summary()), (&after.lower, &after.upper, again.summary()));
    let (step, slope) = (1e-5 * at.column(0).abs(), again.derivative(at, 0, 0.95).unwrap().mean);
    let moved = |side: f64| {
        let mut moved = at.clone();
        moved.column_mut(0).scaled_add(side, &step);
        model.predict(moved).unwrap()
    };
    assert_near(&((moved(1.0) - moved(-1.0)) / (2.0 * &step)), &slope, 2e-3 * largest(&slope));
}
