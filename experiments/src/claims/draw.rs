//! One simulated data set, with all that is true of it.

use crate::functions::{normal, uniform};
use hiernet::ndarray::{Array1, Array2, ArrayView1, Axis};
use hiernet::{Column, ColumnKind, Dataset, Multiscale, Result};
use rand_chacha::ChaCha8Rng;

pub type Rng = ChaCha8Rng;

pub fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * uniform(rng)
}

pub fn even(rows: usize, low: f64, high: f64) -> Array2<f64> {
    Array1::linspace(low, high, rows).insert_axis(Axis(1))
}

/// Random points in a cube from 0 to `side`.
pub fn scattered(rng: &mut Rng, rows: usize, dimension: usize, side: f64) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, dimension), || side * uniform(rng))
}

/// Normal noise of this standard deviation.
pub fn white(sd: f64) -> impl Fn(&mut Rng, &[f64], f64) -> f64 {
    move |rng, _, mean| mean + sd * normal(rng)
}

/// The structure that is there to be found.
#[derive(Default)]
pub struct Planted {
    /// Its place and its size.
    pub step: Option<(f64, f64)>,
    /// Its period and the amplitude of its fundamental.
    pub cycle: Option<(f64, f64)>,
    /// The rows, from 0.
    pub outliers: Vec<usize>,
    /// Its least and greatest standard deviation.
    pub noise: Option<(f64, f64)>,
    /// Its degrees and its ratio.
    pub grain: Option<(f64, f64)>,
    /// The x columns of each component, if the function is a sum.
    pub components: Vec<Vec<usize>>,
    /// The slope of a covariate.
    pub covariate: Option<f64>,
}

pub struct Draw {
    pub data: Dataset,
    pub method: Multiscale,
    /// Where the fit is judged, the true function there if the data can tell it from the noise, and new observations.
    pub at: Array2<f64>,
    pub truth: Option<Array1<f64>>,
    pub fresh: Array1<f64>,
    pub planted: Planted,
}

impl Draw {
    /// `observe` gives a row's y, from its point and the true function there.
    pub fn new(
        rng: &mut Rng,
        (x, at): (Array2<f64>, Array2<f64>),
        function: impl Fn(&[f64]) -> f64,
        observe: impl Fn(&mut Rng, &[f64], f64) -> f64,
    ) -> Result<Self> {
        let mut observed = |points: &Array2<f64>| {
            points.map_axis(Axis(1), |point: ArrayView1<f64>| observe(rng, &point.to_vec(), function(&point.to_vec())))
        };
        let (y, fresh) = (observed(&x), observed(&at));
        let truth = Some(at.map_axis(Axis(1), |point| function(&point.to_vec())));
        Ok(Self { data: Dataset::new(x, y)?, method: Multiscale::new(), at, truth, fresh, planted: Planted::default() })
    }

    /// A series that is judged at its own times.
    pub fn series(
        rng: &mut Rng,
        x: Array2<f64>,
        function: impl Fn(f64) -> f64,
        observe: impl Fn(&mut Rng, &[f64], f64) -> f64,
    ) -> Result<Self> {
        Self::new(rng, (x.clone(), x), |point| function(point[0]), observe)
    }

    /// The same with x as dates.
    pub fn dated(self) -> Result<Self> {
        Ok(Self { data: self.data.with_names([Column::new("date", ColumnKind::Date)], "y")?, ..self })
    }

    /// For a series whose noise is correlated: every seventh row is held out, as the new observations.
    pub fn with_rows_held_out(self) -> Self {
        let (out, kept): (Vec<usize>, Vec<usize>) = (0..self.data.len()).partition(|row| row % 7 == 3);
        let (held, truth) = (self.data.select(&out), self.truth.map(|truth| truth.select(Axis(0), &out)));
        Self { data: self.data.select(&kept), at: held.x().to_owned(), truth, fresh: held.y().to_owned(), ..self }
    }

    /// The same with these rows moved by these amounts.
    pub fn with_outliers(mut self, spikes: &[(usize, f64)]) -> Result<Self> {
        let mut y = self.data.y().to_owned();
        spikes.iter().for_each(|&(row, size)| y[row] += size);
        self.planted.outliers = spikes.iter().map(|spike| spike.0).collect();
        Ok(Self { data: Dataset::new(self.data.x(), y)?, ..self })
    }
}

/// A random field of unit variance, as a sum of many waves.
pub struct Waves(Vec<(Vec<f64>, f64)>);

impl Waves {
    /// `frequency` draws the radians of one wave for each unit along each x column.
    pub fn new(rng: &mut Rng, count: usize, frequency: impl Fn(&mut Rng) -> Vec<f64>) -> Self {
        Self((0..count).map(|_| (frequency(rng), std::f64::consts::TAU * uniform(rng))).collect())
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        let wave =
            |(rates, phase): &(Vec<f64>, f64)| rates.iter().zip(point).fold(*phase, |sum, (r, x)| sum + r * x).cos();
        self.0.iter().map(wave).sum::<f64>() * (2.0 / self.0.len() as f64).sqrt()
    }
}
