//! The values at some centres that rebuild a fit best, by least squares.
//!
//! The mean that they give is `W v`, for the smoother `W`. Each point takes its row of `W` from the patch
//! of its nearest centre, so the cost follows the points and not the square of the centres.

use super::cells::{Cells, Patch};
use super::target::Target;
use crate::numeric::{linalg, parallel};
use crate::process::term::Terms;
use crate::solve::dense::DensePosterior;
use ndarray::{Array1, Array2, Axis};

/// The values are held to their start by this part of each one's own weight, so that they stay near the data.
const STIFFNESS: f64 = 1e-3;
/// The search stops once a step gains less than this part of the squared error, or after so many steps.
const SETTLED: f64 = 1e-5;
const MOST_STEPS: usize = 100;
/// Points are smoothed this many at a time.
const PIECE: usize = 2048;

/// Some rows of `W`.
struct Piece {
    members: Vec<usize>,
    points: Vec<usize>,
    /// One column for each point.
    weights: Array2<f64>,
    /// `W' diag(mass) W`.
    gram: Array2<f64>,
    /// The sum over the points of their mass times their variance.
    spread: f64,
}

pub(super) struct Rebuild<'a> {
    rows: &'a Target,
    pieces: Vec<Piece>,
    /// The diagonal of the normal equations.
    diagonal: Array1<f64>,
}

fn pieces(
    centres: &Target,
    variances: &Array1<f64>,
    rows: &Target,
    cells: &Cells,
    patch: &Patch,
) -> Option<Vec<Piece>> {
    // A patch among others corrects the level alone, since its members may lie in a line.
    let level = Terms::level(rows.x.ncols());
    let terms = if patch.own == centres.len() { &centres.affine } else { &level };
    let (x, variances) = (centres.x.select(Axis(0), &patch.members), variances.select(Axis(0), &patch.members));
    let process = DensePosterior::on_points(&centres.kernel, terms, &x, &variances, Array1::zeros(x.nrows()).view())?;
    let points: Vec<usize> =
        patch.members[..patch.own].iter().flat_map(|&centre| &cells.points[centre]).copied().collect();
    let piece = |points: &[usize]| {
        let x = Array2::from_shape_fn((points.len(), rows.x.ncols()), |(i, a)| rows.x[[points[i], a]]);
        let ((weights, variances), mass) = (process.smoother(x.view()), rows.mass.select(Axis(0), points));
        let gram = linalg::gram((&weights * &mass.sqrt()).t());
        Piece { members: patch.members.clone(), points: points.into(), weights, gram, spread: variances.dot(&mass) }
    };
    Some(parallel::map(points.chunks(PIECE), piece))
}

impl<'a> Rebuild<'a> {
    /// For centres whose values have these `variances`. `None` if a patch cannot be factored.
    pub fn new(
        centres: &Target,
        variances: &Array1<f64>,
        rows: &'a Target,
        cells: &Cells,
        patches: &[Patch],
    ) -> Option<Self> {
        let of_patch = |patch: &Patch| pieces(centres, variances, rows, cells, patch);
        let pieces: Vec<Piece> =
            parallel::map(patches, of_patch).into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect();
        // A centre that no point sees still needs a weight.
        let mut diagonal = Array1::from_elem(centres.len(), STIFFNESS * rows.mass.mean()?);
        for piece in &pieces {
            piece.members.iter().zip(piece.gram.diag()).for_each(|(&centre, weight)| diagonal[centre] += weight);
        }
        Some(Self { rows, pieces, diagonal })
    }

    /// The mean variance over the points, in units of the noise's.
    pub fn variance(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.spread).sum::<f64>() / self.rows.mass.sum()
    }

    /// The sum for each centre of what `part` gives for the members of each piece.
    fn gathered(&self, part: impl Fn(&Piece) -> Array1<f64> + Sync) -> Array1<f64> {
        /// One piece is too little work to wake a thread for.
        const TOGETHER: usize = 32;
        let parts = parallel::map(self.pieces.chunks(TOGETHER), |pieces| pieces.iter().map(&part).collect::<Vec<_>>());
        let mut sums = Array1::zeros(self.diagonal.len());
        for (piece, part) in self.pieces.iter().zip(parts.into_iter().flatten()) {
            piece.members.iter().zip(part).for_each(|(&centre, value)| sums[centre] += value);
        }
        sums
    }

    /// What these values leave of the fit at each point.
    pub fn errors(&self, values: &Array1<f64>) -> Array1<f64> {
        let mut errors = self.rows.values.clone();
        for piece in &self.pieces {
            let means = piece.weights.t().dot(&values.select(Axis(0), &piece.members));
            piece.points.iter().zip(means).for_each(|(&point, mean)| errors[point] -= mean);
        }
        errors
    }

    /// The change in the values that best removes these errors, by conjugate gradients.
    pub fn correction(&self, errors: &Array1<f64>) -> Array1<f64> {
        let weighted = errors * &self.rows.mass;
        let mut slope =
            self.gathered(|piece| linalg::apply(piece.weights.view(), weighted.select(Axis(0), &piece.points).view()));
        let (mut change, mut direction) = (Array1::zeros(slope.len()), &slope / &self.diagonal);
        let (mut size, mut left) = (slope.dot(&direction), weighted.dot(errors));
        for _ in 0..MOST_STEPS {
            let pulled = self.gathered(|piece| piece.gram.t().dot(&direction.select(Axis(0), &piece.members)))
                + STIFFNESS * &self.diagonal * &direction;
            let step = size / direction.dot(&pulled);
            if !(step.is_finite() && step * size > SETTLED * left) {
                break;
            }
            left -= step * size;
            change.scaled_add(step, &direction);
            slope.scaled_add(-step, &pulled);
            let downhill = &slope / &self.diagonal;
            let earlier = std::mem::replace(&mut size, slope.dot(&downhill));
            direction = downhill + size / earlier * direction;
        }
        change
    }

    /// The best values, from a start.
    pub fn values(&self, start: &Array1<f64>) -> Array1<f64> {
        start + self.correction(&self.errors(start))
    }
}
