//! Orthogonal least squares on the kernel's columns: each pick is the point whose column removes the
//! most of what the centres and the earlier picks leave.
//!
//! Chen, Cowan and Grant (1991, IEEE Transactions on Neural Networks 2, 302).

use crate::numeric::linalg;
use crate::process::kernel::NUGGET;
use crate::solve::dense::Reference;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// A function also costs this part of its squared norm under the kernel. Without that, pairs of close
/// points with huge opposite coefficients would look cheap.
const RIDGE: f64 = 0.1;
/// What is left of a column is all rounding below this part of its squared length.
const ROUNDING: f64 = 1e-12;
/// Picks stop once one has this little left, since better ones may be lost in rounding. They resume among the centres.
const WORN: f64 = 1e-9;

/// Values to be rebuilt at some points, the first `candidates` of which may be picked.
pub(super) struct Wanted {
    pub x: Array2<f64>,
    pub values: Array1<f64>,
    pub mass: Array1<f64>,
    pub candidates: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub point: usize,
    /// The fall in the sum of mass times squared error.
    pub gain: f64,
}

/// The normal equations of the candidates' columns, once those of the centres are projected out.
pub(super) struct Greedy {
    gram: Array2<f64>,
    moment: Array1<f64>,
    /// The squared length of each column before the projection.
    lengths: Array1<f64>,
}

impl Greedy {
    /// `None` if the kernel on the centres cannot be factored.
    pub fn new(kernel: &Reference, centres: ArrayView2<f64>, wanted: &Wanted) -> Option<Self> {
        let (count, roots) = (wanted.candidates, wanted.mass.sqrt().insert_axis(Axis(1)));
        let mut among = kernel.matrix(centres, centres);
        let floor = NUGGET * among[[0, 0]];
        among.diag_mut().mapv_inplace(|d| d + floor);
        // The centres' columns, made orthonormal under the kernel, and what they leave of the candidates'.
        let basis =
            linalg::solve_lower(&linalg::cholesky(among)?, kernel.matrix(wanted.x.view(), centres).reversed_axes());
        let mut columns = kernel.matrix(wanted.x.slice(s![..count, ..]), wanted.x.view()).reversed_axes()
            - linalg::product(basis.t(), basis.slice(s![.., ..count]));
        let mut norms = linalg::copy(columns.slice(s![..count, ..]));
        norms.diag_mut().mapv_inplace(|d| d.max(0.0) + floor);

        // The values go along as a last column.
        columns.push_column(wanted.values.view()).ok()?;
        let (basis, mut columns) = (basis.reversed_axes() * &roots, columns * &roots);
        let lengths = linalg::column_squares(&columns);
        let mut normal = linalg::gram(basis.view());
        normal.diag_mut().mapv_inplace(|d| d * (1.0 + NUGGET) + RIDGE);
        let shares = linalg::solve(&linalg::cholesky(normal)?, linalg::product(basis.t(), columns.view()));
        columns -= &linalg::product(basis.view(), shares.view());
        let all = linalg::gram(columns.view()) + RIDGE * linalg::gram(shares.view());
        Some(Self {
            gram: RIDGE * norms + all.slice(s![..count, ..count]),
            moment: all.slice(s![..count, count]).to_owned(),
            lengths,
        })
    }

    /// Up to `most` picks, as long as each gains more than `least_gain`.
    pub fn picks(mut self, most: usize, least_gain: f64) -> Vec<Pick> {
        let count = self.moment.len();
        let (mut left, mut factor, mut picks) =
            (self.gram.diag().to_owned(), linalg::zeros(count, most.min(count)), Vec::new());
        while picks.len() < factor.ncols() {
            let sound =
                (0..count).filter(|&point| left[point] > ROUNDING * self.lengths[point].max(self.gram[[point, point]]));
            let gains = sound.map(|point| Pick { point, gain: self.moment[point].powi(2) / left[point] });
            let Some(best) = gains.max_by(|a, b| a.gain.total_cmp(&b.gain)).filter(|best| best.gain > least_gain)
            else {
                break;
            };
            let (earlier, own) = (factor.slice(s![.., ..picks.len()]), left[best.point]);
            let column = (&self.gram.column(best.point) - linalg::apply(earlier, earlier.row(best.point))) / own.sqrt();
            let share = self.moment[best.point] / own.sqrt();
            self.moment.scaled_add(-share, &column);
            left -= &column.pow2();
            left[best.point] = 0.0;
            factor.column_mut(picks.len()).assign(&column);
            picks.push(best);
            if own < WORN * self.lengths[best.point] {
                break;
            }
        }
        picks
    }
}
