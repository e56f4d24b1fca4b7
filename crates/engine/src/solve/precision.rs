//! `P` over the rows themselves, against which any new term can be tested.
//!
//! Adding a column `f` lowers `y'Py` by `(f'Py)^2 / f'Pf`. Either solver gives `P = W'W - G G'`, with `W`
//! sparse and `G` narrow. For the dense one, `W` whitens the noise and `G` is what the centres and the
//! terms explain. For the other, `W` whitens the process too, and `G` holds only the terms. So it does
//! for the noise of a rate, where a Kalman filter stands for `W`.

use super::dense::{Pivots, Reference};
use super::kalman::Smoother;
use super::neighbours::{Grouping, whitening};
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::numeric::span::Span;
use crate::numeric::sparse::{Bidiagonal, Sparse};
use crate::process::kernel::{Kernel, NUGGET};
use crate::process::noise::Transition;
use crate::process::term::Terms;
use crate::process::wander::Wander;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// A centre is left out if the variance that it adds, summed over the rows, is below this part of the noise's.
const NEGLIGIBLE: f64 = 1e-3;
/// On centres `P` is a small difference of large parts, and so has far more rounding than on neighbours.
const ROUNDING_ON_CENTRES: f64 = 1e-11;
/// Past this many rows times centres, `G` would take too much memory.
pub(crate) const MOST_FEATURES: usize = 1 << 25;
/// The centres of a shared curve go down to this power, and are at most so many.
const CURVE_CENTRES: (f64, usize) = (0.1, 500);
/// Rows are taken this many at a time, so that `G` is the only large matrix.
const PIECE: usize = 8192;

/// `W`, of which only `W'W` is ever needed.
enum Whitening {
    Noise(Bidiagonal),
    Sparse(Sparse),
    Kalman(Smoother),
}

impl Whitening {
    fn gram_times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::Noise(noise) => noise.gram_times(v),
            Self::Sparse(sparse) => sparse.gram_times(v),
            Self::Kalman(smoother) => smoother.solve(v),
        }
    }

    fn gram_diagonal(&self) -> Array1<f64> {
        match self {
            Self::Noise(noise) => noise.gram_diagonal(),
            Self::Sparse(sparse) => sparse.gram_diagonal(),
            Self::Kalman(smoother) => smoother.diagonal.clone(),
        }
    }

    fn tail_squares(&self) -> Array1<f64> {
        match self {
            Self::Noise(noise) => noise.tail_squares(),
            Self::Sparse(sparse) => sparse.tail_squares().clone(),
            Self::Kalman(smoother) => smoother.tails.clone(),
        }
    }
}

pub(crate) struct Precision {
    white: Whitening,
    explained: Array2<f64>,
    /// That of `P`.
    pub diagonal: Array1<f64>,
    /// Rounding may leave `f'Pf` in error by this part of what the noise alone would give.
    pub rounding: f64,
    /// Each row's noise has this standard deviation, and this correlation with that of the row before.
    deviations: Array1<f64>,
    correlations: Vec<f64>,
}

fn noise_whitening(rows: &Sites) -> Whitening {
    let rates = rows.noise.sqrt().recip();
    let row = |(i, transition): (usize, Transition)| {
        let (before, own) = transition.whitening();
        (before * rates[i.saturating_sub(1)], own * rates[i])
    };
    let (before, own): (Vec<f64>, Vec<f64>) =
        rows.correlation.transitions(rows.x.column(0)).enumerate().map(row).unzip();
    Whitening::Noise(Bidiagonal { own: own.into(), before: before.into() })
}

impl Precision {
    /// `features` are columns whose coefficients have a prior precision of `ridge`.
    fn new(rows: &Sites, white: Whitening, features: Array2<f64>, ridge: Array1<f64>, rounding: f64) -> Option<Self> {
        let mut explained = white.gram_times(features.view());
        let mut normal = linalg::product(features.t(), explained.view());
        drop(features);
        normal.diag_mut().zip_mut_with(&ridge, |d, ridge| *d = *d * (1.0 + 1e-14) + ridge);
        let factor = linalg::cholesky(normal)?;
        for mut piece in explained.axis_chunks_iter_mut(Axis(0), PIECE) {
            let solved = linalg::solve_lower(&factor, linalg::copy(piece.t()));
            piece.assign(&solved.t());
        }
        let correlations = rows.correlation.transitions(rows.x.column(0)).map(|step| step.correlation).collect();
        let diagonal = white.gram_diagonal() - linalg::row_squares(explained.view());
        Some(Self { white, explained, diagonal, rounding, deviations: rows.noise.sqrt(), correlations })
    }

    /// With the terms, and a kernel's interpolant between some centres, as what is explained.
    fn with_basis(
        rows: &Sites,
        white: Whitening,
        (kernel, centres): (&Kernel, ArrayView2<f64>),
        terms: &Terms,
    ) -> Option<Self> {
        let (order, factor) = linalg::pivoted_cholesky(kernel.square(centres));
        let least = (NEGLIGIBLE / rows.noise.recip().sum()).max(NUGGET * kernel.variance());
        let rank = factor.diag().iter().take_while(|root| root.powi(2) > least).count().max(1);
        let (centres, factor) =
            (centres.select(Axis(0), &order[..rank]), linalg::copy(factor.slice(s![..rank, ..rank])));

        let mut features = linalg::zeros(rows.len(), terms.len() + rank);
        for (mut piece, x) in features.axis_chunks_iter_mut(Axis(0), PIECE).zip(rows.x.axis_chunks_iter(Axis(0), PIECE))
        {
            let basis = linalg::solve_lower(&factor, kernel.matrix(x, centres.view()).reversed_axes());
            piece.slice_mut(s![.., ..terms.len()]).assign(&terms.features(x, None));
            piece.slice_mut(s![.., terms.len()..]).assign(&basis.t());
        }
        let ridge = Array1::from_shape_fn(features.ncols(), |j| f64::from(j >= terms.len()));
        Self::new(rows, white, features, ridge, ROUNDING_ON_CENTRES)
    }

    /// With the process taken to be its interpolant between some centres. The rows must be sorted by x.
    pub fn on_centres(rows: &Sites, kernel: &Kernel, terms: &Terms, centres: ArrayView2<f64>) -> Option<Self> {
        Self::with_basis(rows, noise_whitening(rows), (kernel, centres), terms)
    }

    /// With each row conditioned on some neighbours. The rows must be sorted by x.
    ///
    /// Each neighbourhood would learn anew a curve that all the stations or groups of a sum share, and so overstate
    /// what the rows say of it. Such curves go in on centres.
    pub fn on_neighbours(rows: &Sites, kernel: &Kernel, terms: &Terms, grouping: &Grouping) -> Option<Self> {
        let is_curve = |index: usize| {
            kernel.components[index].space.dimension() == 1 && !kernel.components[index].role.is_groups()
        };
        if (1..kernel.components.len()).contains(&(0..kernel.components.len()).filter(|&index| is_curve(index)).count())
        {
            let (curves, others) = (kernel.keeping(is_curve), kernel.keeping(|index| !is_curve(index)));
            let reference = Reference::new(curves.clone(), &Terms::default(), 0.0);
            let pivots =
                Pivots::new(&reference, rows, CURVE_CENTRES.0, CURVE_CENTRES.1.min(MOST_FEATURES / rows.len()));
            if pivots.suffice && !pivots.sites.is_empty() {
                let centres = rows.x.select(Axis(0), &pivots.sites);
                return Self::with_basis(
                    rows,
                    Whitening::Sparse(whitening(rows, &others, grouping)?),
                    (&curves, centres.view()),
                    terms,
                );
            }
        }
        Self::with_terms(rows, Whitening::Sparse(whitening(rows, kernel, grouping)?), terms)
    }

    /// For a series whose noise wanders, and that has no process. The rows must be sorted by time.
    pub fn on_series(rows: &Sites, wander: &Wander, terms: &Terms) -> Option<Self> {
        Self::with_terms(rows, Whitening::Kalman(Smoother::new(rows, wander)), terms)
    }

    /// With the terms alone as what is explained.
    fn with_terms(rows: &Sites, white: Whitening, terms: &Terms) -> Option<Self> {
        Self::new(rows, white, terms.features(rows.x.view(), None), Array1::zeros(terms.len()), f64::EPSILON)
    }

    /// `P v`.
    pub fn times(&self, v: ArrayView2<f64>) -> Array2<f64> {
        let shares = linalg::product(self.explained.t(), v);
        self.white.gram_times(v) - linalg::product(self.explained.view(), shares.view())
    }

    /// `F'PF`.
    pub fn gram(&self, span: &Span) -> Array2<f64> {
        let whitened = match &self.white {
            Whitening::Sparse(sparse) => sparse.gram(span),
            white => span.against(white.gram_times(span.filled(self.diagonal.len()).view()).view()),
        };
        whitened - linalg::gram(span.against(self.explained.view()).view())
    }

    pub fn times_one(&self, v: ArrayView1<f64>) -> Array1<f64> {
        self.times(v.insert_axis(Axis(1))).remove_axis(Axis(1))
    }

    /// For each row, `f'Pf` for the column that is 1 from that row on and 0 before it.
    pub fn tails(&self) -> Array1<f64> {
        let mut tails = self.white.tail_squares();
        self.explained.columns().into_iter().for_each(|column| tails -= &linalg::tail_sums(column.to_owned()).pow2());
        tails
    }

    /// The fit to each column, at the rows.
    pub fn smooth(&self, mut v: Array2<f64>) -> Array2<f64> {
        let weighted = self.times(v.view());
        for (mut column, weighted) in v.columns_mut().into_iter().zip(weighted.columns()) {
            column -= &self.residuals(weighted);
        }
        v
    }

    /// The residuals of a fit to `v`, given `P v`: the covariance of the noise times that.
    pub fn residuals(&self, weighted: ArrayView1<f64>) -> Array1<f64> {
        let scaled = &weighted * &self.deviations;
        let (mut before, mut after) = (scaled.clone(), scaled.clone());
        for (i, j) in (1..scaled.len()).zip((1..scaled.len()).rev()) {
            before[i] += self.correlations[i] * before[i - 1];
            after[j - 1] += self.correlations[j] * after[j];
        }
        (before + after - scaled) * &self.deviations
    }
}
