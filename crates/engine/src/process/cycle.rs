//! A cycle as linear terms: its harmonics, an error in its period, and a slow drift of its size and phase.

use super::derivative::Derivative;
use crate::numeric::{linalg, parallel};
use ndarray::{Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// No cycle has a harmonic of higher order than this.
pub(crate) const HIGHEST_ORDER: usize = 24;
/// A drift has no more intervals than this.
pub(crate) const MOST_INTERVALS: usize = 16;

/// `cos * cos(order * phase) + sin * sin(order * phase)`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Harmonic {
    pub order: usize,
    pub cos: f64,
    pub sin: f64,
}

/// A Gaussian process of one coarse scale, as bumps at even knots. It multiplies the cycle.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Drift {
    /// The knots cut the span into this many intervals, and go one further at each end.
    pub intervals: usize,
    /// The prior variance of each bump's height, relative to the cycle's own.
    pub variance: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// The x column along which it runs.
    pub axis: usize,
    pub frequency: f64,
    /// The middle of the data, where the phase is zero, and their span.
    pub middle: f64,
    pub span: f64,
    /// In rising order. Their values are the wave that slips and drifts; their own columns are free.
    pub harmonics: Vec<Harmonic>,
    /// Whether the period was estimated. If so a column turns the phase evenly, by a radian over the span.
    pub slips: bool,
    pub drift: Option<Drift>,
    /// While it is estimated: if its harmonics are only what the rows may have missed, the amplitude of the cycle that
    /// they belong to.
    #[serde(skip)]
    pub beside: Option<f64>,
}

/// A function of time, and its derivative.
#[derive(Clone, Copy)]
struct Curve {
    value: f64,
    slope: f64,
}

impl Curve {
    fn times(self, other: Self) -> Self {
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }
}

impl Drift {
    pub fn knots(self) -> usize {
        self.intervals + 3
    }

    /// The height of each knot's bump, at a time that is given in spans from the middle.
    pub fn heights(self, time: f64) -> impl Iterator<Item = f64> {
        (0..self.knots()).map(move |knot| self.bump(knot, Curve { value: time, slope: 0.0 }).value)
    }

    /// The bump of one knot, at a time that is given in spans from the middle. Past the last knots it
    /// holds its value, so that the doubt in a forecast does not fade.
    fn bump(self, knot: usize, time: Curve) -> Curve {
        let (intervals, last) = (self.intervals as f64, (self.knots() - 1) as f64);
        let place = (time.value + 0.5) * intervals + 1.0;
        let gap = place.clamp(0.0, last) - knot as f64;
        let value = (-0.5 * gap * gap).exp();
        let slope = if (0.0..last).contains(&place) { -gap * value * intervals * time.slope } else { 0.0 };
        Curve { value, slope }
    }
}

impl Cycle {
    /// The columns of the harmonics, which come first. The slip follows, and then the drift.
    pub fn harmonic_columns(&self) -> usize {
        2 * self.harmonics.len()
    }

    pub fn drift_columns(&self) -> usize {
        self.drift.map_or(0, |drift| 2 * drift.knots())
    }

    pub fn len(&self) -> usize {
        self.harmonic_columns() + usize::from(self.slips) + self.drift_columns()
    }

    /// The frequency for each unit of the slip's coefficient.
    pub fn frequency_per_slip(&self) -> f64 {
        (TAU * self.span).recip()
    }

    /// Hands `column` each column at one time.
    fn columns_at(&self, x: f64, mut column: impl FnMut(Curve)) {
        let (sin, cos) = (TAU * (self.frequency * (x - self.middle)).fract()).sin_cos();
        let (speed, mut order, mut point) = (TAU * self.frequency, 0, (1.0, 0.0));
        // The wave, and its first two derivatives in the phase.
        let mut wave = [0.0; 3];
        for harmonic in &self.harmonics {
            while order < harmonic.order {
                (order, point) = (order + 1, (point.0 * cos - point.1 * sin, point.1 * cos + point.0 * sin));
            }
            let times = order as f64;
            column(Curve { value: point.0, slope: -times * speed * point.1 });
            column(Curve { value: point.1, slope: times * speed * point.0 });
            let value = harmonic.cos * point.0 + harmonic.sin * point.1;
            wave[0] += value;
            wave[1] += times * (harmonic.sin * point.0 - harmonic.cos * point.1);
            wave[2] -= times * times * value;
        }
        let size = Curve { value: wave[0], slope: speed * wave[1] };
        let phase = Curve { value: wave[1], slope: speed * wave[2] };
        let time = Curve { value: (x - self.middle) / self.span, slope: self.span.recip() };
        if self.slips {
            column(time.times(phase));
        }
        let Some(drift) = self.drift else { return };
        for knot in 0..drift.knots() {
            let bump = drift.bump(knot, time);
            column(bump.times(size));
            column(bump.times(phase));
        }
    }

    /// The columns at each point, or their derivatives along an axis.
    pub fn features(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        let mut out = linalg::zeros(x.nrows(), self.len());
        if derivative.is_some_and(|derivative| derivative.columns().iter().any(|&axis| axis != self.axis)) {
            return out;
        } else if let Some(Derivative::Second(..)) = derivative {
            return self.curvatures(x);
        }
        /// So many points take a tenth of a millisecond or more.
        const PIECE: usize = 2048;
        let pieces = x.axis_chunks_iter(Axis(0), PIECE).zip(out.axis_chunks_iter_mut(Axis(0), PIECE));
        parallel::map(pieces, |(x, mut out)| {
            for (i, &x) in x.column(self.axis).iter().enumerate() {
                let mut j = 0;
                self.columns_at(x, |curve| {
                    out[[i, j]] = if derivative.is_some() { curve.slope } else { curve.value };
                    j += 1;
                });
            }
        });
        out
    }

    /// The second derivative of each column, as a central difference of its first.
    fn curvatures(&self, x: ArrayView2<f64>) -> Array2<f64> {
        /// Over this part of a turn the difference is right to six digits, even for the highest harmonic.
        const STEP: f64 = 1e-5;
        let (step, slope) = (STEP / self.frequency, Some(Derivative::First(self.axis)));
        let (ahead, behind) = (&x + step, &x - step);
        let widths = (&ahead.column(self.axis) - &behind.column(self.axis)).mapv(crate::numeric::geometry::rate);
        (self.features(ahead.view(), slope) - self.features(behind.view(), slope)) * widths.insert_axis(Axis(1))
    }

    /// Whether a cycle from a file can be evaluated.
    pub fn is_sound(&self, dimension: usize) -> bool {
        self.axis < dimension
            && self.frequency > 0.0
            && self.span > 0.0
            && self.harmonics.is_sorted_by(|a, b| a.order < b.order)
            && self.harmonics.iter().all(|harmonic| (1..=HIGHEST_ORDER).contains(&harmonic.order))
            && self.drift.is_none_or(|drift| (1..=MOST_INTERVALS).contains(&drift.intervals))
    }
}
