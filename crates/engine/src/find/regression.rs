//! Generalised least squares for the cycles and steps, under the kernel of one survey.

use super::survey::Survey;
use crate::numeric::span::Span;
use crate::numeric::{linalg, parallel};
use crate::process::term::{Term, Terms, Trend};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use std::ops::Range;
use std::sync::OnceLock;

/// A free coefficient has a prior standard deviation of this many times the range of y, which
/// matters only if the rows cannot tell its column from the others.
const VAGUE: f64 = 10.0;
/// The same for the slip of a cycle, in radians over the span.
const VAGUE_SLIP: f64 = 3.0;
/// The same for a second harmonic that the rows cannot show, over its fundamental. Higher ones fall off as a sawtooth's do.
const OVERTONE: f64 = 0.3;
/// Each column's own information is raised by this fraction, and by its rounding, so that alike columns can be solved for.
const RIDGE: f64 = 1e-11;
/// So many rows of the terms' columns stay in the cache.
const PIECE: usize = 512;

pub(super) fn breakdown() -> Error {
    Error::breakdown("the search for structure")
}

/// What some new columns would do, given the terms already in.
pub(super) struct ScoreTest {
    /// `F'PF` without the prior, and `F'Py`, for a `P` that allows for those terms.
    pub information: Array2<f64>,
    pub scores: Array1<f64>,
    /// The precision of each coefficient's prior.
    pub prior: Array1<f64>,
}

/// The estimate of some coefficients.
pub(super) struct Estimate {
    pub coefficients: Array1<f64>,
    /// In units of the noise variance.
    pub covariance: Array2<f64>,
}

impl Estimate {
    /// How far `y'Py` would rise without these columns.
    pub fn drop(&self, columns: Range<usize>) -> f64 {
        let values = self.coefficients.slice(s![columns.clone()]);
        let factor = linalg::cholesky(linalg::copy(self.covariance.slice(s![columns.clone(), columns])));
        factor.map_or(0.0, |factor| linalg::sum_of_squares(&linalg::solve_lower(&factor, linalg::as_column(values))))
    }
}

impl ScoreTest {
    /// That of some of the columns alone.
    pub fn of(&self, columns: Range<usize>) -> Self {
        let some = |all: &Array1<f64>| all.slice(s![columns.clone()]).to_owned();
        let information = linalg::copy(self.information.slice(s![columns.clone(), columns.clone()]));
        Self { information, scores: some(&self.scores), prior: some(&self.prior) }
    }

    pub fn estimate(&self) -> Result<Estimate> {
        let factor = linalg::cholesky(&self.information + &Array2::from_diag(&self.prior)).ok_or_else(breakdown)?;
        let covariance = linalg::inverse(&factor);
        Ok(Estimate { coefficients: covariance.dot(&self.scores), covariance })
    }
}

#[derive(Clone)]
pub(super) struct Regression<'a> {
    pub survey: &'a Survey,
    pub terms: Terms,
    /// `Py` and `y'Py` with no terms.
    bare: (Array1<f64>, f64),
    /// `PF`, `F'PF` with the prior, and `F'Py`.
    weighted: Array2<f64>,
    normal: Array2<f64>,
    moments: Array1<f64>,
    /// The Cholesky factor of the normal equations, and their solution.
    pub factor: Array2<f64>,
    coefficients: Array1<f64>,
    /// `Py` and `y'Py` with the terms.
    pub scores: Array1<f64>,
    pub squares: f64,
    /// See [`row_information`](Self::row_information).
    by_row: OnceLock<Array1<f64>>,
}

impl<'a> Regression<'a> {
    pub fn new(survey: &'a Survey, terms: &[Term]) -> Result<Self> {
        let scores = survey.weigh_one(survey.rows.y.view());
        let (squares, none) = (scores.dot(&survey.rows.y), linalg::zeros(0, 0));
        let mut regression = Self {
            survey,
            terms: Terms::default(),
            bare: (scores.clone(), squares),
            weighted: linalg::zeros(scores.len(), 0),
            normal: none.clone(),
            moments: Array1::zeros(0),
            factor: none,
            coefficients: Array1::zeros(0),
            scores,
            squares,
            by_row: OnceLock::new(),
        };
        if !terms.is_empty() {
            regression.extend(terms.to_vec())?;
        }
        Ok(regression)
    }

    /// The precision of the prior on each of some terms' coefficients, in units of the noise variance.
    fn prior(&self, terms: &Terms) -> Array1<f64> {
        let Survey { variance, reach, negligible, .. } = *self.survey;
        let mut variances = Array1::from_elem(terms.len(), (VAGUE * reach).powi(2).max(negligible));
        for (term, columns) in terms.placed() {
            let Term::Cycle(cycle) = term else { continue };
            for (i, harmonic) in cycle.harmonics.iter().enumerate() {
                let own = s![columns.start + 2 * i..columns.start + 2 * i + 2];
                cycle.beside.inspect(|amplitude| {
                    variances
                        .slice_mut(own)
                        .fill((OVERTONE * amplitude / (harmonic.order - 1) as f64).powi(2).max(negligible))
                });
            }
            let drifting = columns.end - cycle.drift_columns();
            variances.slice_mut(s![columns.start + cycle.harmonic_columns()..drifting]).fill(VAGUE_SLIP.powi(2));
            variances.slice_mut(s![drifting..columns.end]).fill(cycle.drift.map_or(1.0, |drift| drift.variance));
        }
        variance / variances
    }

    /// The `F'PF` of some columns, made sound.
    fn sound(&self, mut own: Array2<f64>, columns: &Span) -> Array2<f64> {
        linalg::mirror_lower(&mut own);
        for (information, whole) in own.diag_mut().into_iter().zip(columns.squares(&self.survey.weights)) {
            *information += RIDGE * information.abs() + self.survey.precision.rounding * whole;
        }
        own
    }

    pub fn extend(&mut self, terms: Vec<Term>) -> Result<()> {
        let terms = Terms(terms);
        let columns = Span::whole(terms.features(self.survey.rows.x.view(), None));
        let (weighted, shared) = (self.survey.weigh(columns.values.view()), columns.against(self.weighted.view()));
        let own = self.sound(linalg::product(columns.values.t(), weighted.view()), &columns);
        let own = own + Array2::from_diag(&self.prior(&terms));
        self.normal =
            concatenate![Axis(0), concatenate![Axis(1), self.normal, shared], concatenate![Axis(1), shared.t(), own]];
        self.moments = concatenate![Axis(0), self.moments, columns.dot(&self.bare.0)];
        self.weighted.append(Axis(1), weighted.view()).map_err(|_| breakdown())?;
        self.terms.0.extend(terms.0);
        self.solve()
    }

    /// Takes out the terms at these rising positions, and leaves the equations unsolved.
    fn take_out(&mut self, positions: &[usize]) {
        let staying = self.terms.placed().enumerate().filter(|(position, _)| !positions.contains(position));
        let rest: Vec<usize> = staying.flat_map(|(_, (_, columns))| columns).collect();
        self.weighted = linalg::columns(self.weighted.view(), &rest);
        self.normal = linalg::columns(linalg::columns(self.normal.view(), &rest).t(), &rest);
        self.moments = self.moments.select(Axis(0), &rest);
        positions.iter().rev().for_each(|&position| drop(self.terms.0.remove(position)));
    }

    pub fn remove(&mut self, position: usize) -> Result<()> {
        self.take_out(&[position]);
        self.solve()
    }

    /// Replaces some terms. They go to the end of the list.
    pub fn replace(&mut self, mut changes: Vec<(usize, Term)>) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        changes.sort_by_key(|change| change.0);
        self.take_out(&changes.iter().map(|change| change.0).collect::<Vec<_>>());
        self.extend(changes.into_iter().map(|change| change.1).collect())
    }

    fn solve(&mut self) -> Result<()> {
        self.factor = linalg::cholesky(self.normal.clone()).ok_or_else(breakdown)?;
        self.coefficients = linalg::solve(&self.factor, linalg::as_column(self.moments.view())).remove_axis(Axis(1));
        self.scores = &self.bare.0 - &linalg::apply(self.weighted.view(), self.coefficients.view());
        self.squares = self.bare.1 - self.coefficients.dot(&self.moments);
        self.by_row.take();
        Ok(())
    }

    pub fn columns_of(&self, index: usize) -> Range<usize> {
        self.terms.placed().nth(index).map(|placed| placed.1).unwrap_or_default()
    }

    pub fn trend(&self) -> Trend {
        Trend { terms: self.terms.clone(), coefficients: self.coefficients.clone() }
    }

    pub fn estimate(&self) -> Estimate {
        Estimate { coefficients: self.coefficients.clone(), covariance: linalg::inverse(&self.factor) }
    }

    /// The degrees of freedom that each column uses.
    pub fn degrees_of_freedom(&self, estimate: &Estimate) -> Array1<f64> {
        1.0 - self.prior(&self.terms) * estimate.covariance.diag()
    }

    /// The noise variance that is left, or the stated one if that is greater.
    pub fn variance(&self) -> f64 {
        (self.squares / self.survey.residual_df).max(self.survey.least_variance())
    }

    /// The fall in deviance if new columns lowered `y'Py` by this much.
    pub fn gain(&self, drop: f64) -> f64 {
        self.survey.gain(drop, self.squares - drop)
    }

    pub fn score_test(&self, terms: Vec<Term>) -> ScoreTest {
        let terms = Terms(terms);
        let (information, scores) = self.test(&Span::whole(terms.features(self.survey.rows.x.view(), None)));
        ScoreTest { information, scores, prior: self.prior(&terms) }
    }

    /// The [`information`](ScoreTest::information) and the scores of any columns.
    pub fn test(&self, columns: &Span) -> (Array2<f64>, Array1<f64>) {
        let shared = linalg::solve_lower(&self.factor, columns.against(self.weighted.view()));
        (self.sound(self.survey.gram(columns), columns) - linalg::gram(shared.view()), columns.dot(&self.scores))
    }

    /// What the terms take from `f'Pf`, for columns `f` whose products with `PF` are the rows of `shared`.
    fn explained(&self, shared: ArrayView2<f64>) -> Array1<f64> {
        if self.terms.0.is_empty() {
            return Array1::zeros(shared.nrows());
        }
        let root = linalg::solve_upper(&self.factor, Array2::eye(self.terms.len()));
        let of_piece = |piece: ArrayView2<f64>| linalg::row_squares(linalg::product(piece, root.view()).view());
        parallel::map(shared.axis_chunks_iter(Axis(0), PIECE), of_piece).into_iter().flatten().collect()
    }

    /// `f'Pf` for the column of each row alone. Over it, the row's score is its leave-one-out residual
    /// (Rasmussen and Williams 2006, equation 5.12).
    pub fn row_information(&self) -> Array1<f64> {
        self.by_row.get_or_init(|| self.information_in(0..self.scores.len())).clone()
    }

    fn information_in(&self, rows: Range<usize>) -> Array1<f64> {
        let Survey { precision, weights, .. } = self.survey;
        let mut left =
            &precision.diagonal.slice(s![rows.clone()]) - self.explained(self.weighted.slice(s![rows.clone(), ..]));
        left.zip_mut_with(&weights.slice(s![rows]), |left, weight| *left = left.max(RIDGE * weight));
        left
    }

    /// How far `y'Py` would fall without each of a few rows.
    pub fn row_drops(&self, rows: Range<usize>) -> Array1<f64> {
        self.scores.slice(s![rows.clone()]).pow2() / self.information_in(rows)
    }

    /// Each row's leave-one-out error, over its standard deviation.
    pub fn errors(&self) -> Array1<f64> {
        &self.scores / (self.row_information() * self.variance()).sqrt()
    }

    /// `f'Py` and what the terms take from `f'Pf`, for the columns that are 1 from each of some rows on.
    pub fn tails(&self, rows: Range<usize>) -> (Array1<f64>, Array1<f64>) {
        let (within, after) = (s![rows.clone(), ..], s![rows.end.., ..]);
        let shared =
            linalg::tail_sums(linalg::copy(self.weighted.slice(within))) + self.weighted.slice(after).sum_axis(Axis(0));
        let scores =
            linalg::tail_sums(self.scores.slice(s![rows.clone()]).to_owned()) + self.scores.slice(s![rows.end..]).sum();
        (scores, self.explained(shared.view()))
    }
}
