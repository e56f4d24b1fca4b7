//! Whether a straight line describes a series: the test of polynomials against it.

use super::Line;
use crate::find::regression::{Regression, breakdown};
use crate::numeric::linalg;
use crate::numeric::span::Span;
use crate::process::wander::Wander;
use hiernet_data::error::Result;
use ndarray::{Array2, ArrayView1, ArrayView2, s};
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

/// The degrees that are tried. The last follows about five turns of a wave, from where the search for cycles takes over.
const DEGREES: [usize; 4] = [2, 4, 8, 16];
/// Each further degree needs this many rows that are not yet spent.
const ROWS_PER_DEGREE: f64 = 6.0;
/// Noise that was estimated about the line has taken in most of any bend. So one that chance would give this often is
/// worth a refit of the noise, under which it must be as rare as the second figure.
const BY_CHANCE: (f64, f64) = (0.01, 1e-4);

/// Chebyshev's polynomials over the sorted times, from degree 2 on.
fn polynomials(times: ArrayView1<f64>, degree: usize) -> Array2<f64> {
    let (first, span) = (times[0], times[times.len() - 1] - times[0]);
    let mut all = Array2::ones((times.len(), degree + 1));
    for (mut row, time) in all.rows_mut().into_iter().zip(times) {
        row[1] = 2.0 * (time - first) / span - 1.0;
        (2..=degree).for_each(|order| row[order] = 2.0 * row[1] * row[order - 1] - row[order - 2]);
    }
    all.slice_move(s![.., 2..])
}

/// For each number of leading columns, the chance that noise alone would give them as much to explain: an F test.
fn chances(regression: &Regression, columns: ArrayView2<f64>) -> Result<Vec<f64>> {
    let (information, scores) = regression.test(&Span::whole(linalg::copy(columns)));
    let factor = linalg::cholesky(information).ok_or_else(breakdown)?;
    let (survey, mut drop) = (regression.survey, 0.0);
    let chance = |(index, score): (usize, &f64)| {
        drop += score * score;
        let count = (index + 1) as f64;
        let freedom = survey.residual_df - regression.terms.len() as f64 - count;
        let variance = ((regression.squares - drop) / freedom).max(survey.least_variance());
        FisherSnedecor::new(count, freedom).map_or(1.0, |ratio| ratio.sf(drop / count / variance))
    };
    Ok(linalg::solve_lower(&factor, linalg::as_column(scores.view())).iter().enumerate().map(chance).collect())
}

impl Line<'_> {
    /// Whether the series bends by more than its noise explains. `regression` is that of its terms under that noise.
    pub(super) fn bends(&self, regression: &Regression) -> Result<bool> {
        let trend = &self.structure.trend;
        let spare = regression.survey.residual_df - trend.terms.len() as f64;
        let degrees = DEGREES.into_iter().filter(|&degree| ROWS_PER_DEGREE * (degree - 1) as f64 <= spare);
        let Some(highest) = degrees.clone().next_back() else { return Ok(false) };
        let columns = polynomials(regression.survey.rows.x.column(0), highest);
        // Rows in a few bursts cannot tell the polynomials apart, and show no bend.
        let Ok(first) = chances(regression, columns.view()) else {
            return Ok(false);
        };
        let clearest = degrees.min_by(|a, b| first[a - 2].total_cmp(&first[b - 2]));
        let Some(degree) = clearest.filter(|degree| first[degree - 2] < BY_CHANCE.0) else { return Ok(false) };
        if first[degree - 2] < BY_CHANCE.1 {
            return Ok(true);
        }
        let columns = columns.slice_move(s![.., ..degree - 1]);
        let noise = self.surveyed(&Wander::default())?.noise(trend, columns.clone())?;
        let survey = self.surveyed(&noise.wander)?.survey;
        let second = chances(&Regression::new(&survey, &trend.terms.0)?, columns.view());
        Ok(second.is_ok_and(|chances| chances[degree - 2] < BY_CHANCE.1))
    }
}
