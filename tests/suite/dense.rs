//! The equations of both methods written out naively, with no code from the library.

use hiernet::ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

/// `a^-1 b` by Gauss-Jordan elimination with partial pivoting.
pub fn solve(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let (n, mut both) = (a.nrows(), concatenate![Axis(1), *a, *b].as_standard_layout().into_owned());
    for k in 0..n {
        let best = (k..n).max_by(|&i, &j| both[[i, k]].abs().total_cmp(&both[[j, k]].abs())).unwrap();
        let pivot = &both.row(best) / both[[best, k]];
        let displaced = both.row(k).to_owned();
        both.row_mut(best).assign(&displaced);
        for mut row in both.rows_mut() {
            let factor = row[k];
            row.scaled_add(-factor, &pivot);
        }
        both.row_mut(k).assign(&pivot);
    }
    both.slice(s![.., n..]).to_owned()
}

/// The eigenvalues of a symmetric matrix, by Jacobi's rotations.
pub fn eigenvalues(mut a: Array2<f64>) -> Array1<f64> {
    let n = a.nrows();
    for (p, q) in (0..30).flat_map(|_| (0..n).flat_map(|p| (0..p).map(move |q| (p, q)))) {
        if a[[p, q]] != 0.0 {
            let (sin, cos) = (0.5 * (2.0 * a[[p, q]] / (a[[p, p]] - a[[q, q]])).atan()).sin_cos();
            for _ in 0..2 {
                let (first, second) = (a.row(p).to_owned(), a.row(q).to_owned());
                a.row_mut(p).assign(&(cos * &first + sin * &second));
                a.row_mut(q).assign(&(cos * &second - sin * &first));
                a = a.reversed_axes();
            }
        }
    }
    let left = (&a - &Array2::from_diag(&a.diag())).pow2().sum().sqrt();
    assert!(left < 1e-15 * a.diag().sum(), "the rotations have not converged: {left:e}");
    a.diag().to_owned()
}

/// `exp(-sum of ((x - z) / length)^2)`.
pub fn gaussian(x: ArrayView2<f64>, z: ArrayView2<f64>, lengths: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn((x.nrows(), z.nrows()), |(i, j)| {
        (-lengths.iter().enumerate().map(|(a, l)| ((x[[i, a]] - z[[j, a]]) / l).powi(2)).sum::<f64>()).exp()
    })
}

/// `sum of lambda Pe' D' D Pe`.
pub fn penalty(centres: ArrayView2<f64>, orders: &[usize], lambdas: &[f64]) -> Array2<f64> {
    let size = centres.nrows();
    (0..centres.ncols()).fold(Array2::zeros((size, size)), |sum, axis| {
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&i, &j| centres[[i, axis]].total_cmp(&centres[[j, axis]]));
        let permutation = Array2::<f64>::eye(size).select(Axis(0), &order);
        let differences = (0..orders[axis]).fold(permutation, |d, _| &d.slice(s![1.., ..]) - &d.slice(s![..-1, ..]));
        sum + lambdas[axis] * differences.t().dot(&differences)
    })
}

pub struct Answer {
    pub mean: Array1<f64>,
    pub std_error: Array1<f64>,
    pub cost: f64,
    pub edf: f64,
    pub residual_df: f64,
}

/// The paper's network, from the n x n influence matrix. `roots` are the roots of the weights.
pub fn network(
    basis: &Array2<f64>,
    at: &Array2<f64>,
    penalty: &Array2<f64>,
    y: &Array1<f64>,
    roots: &Array1<f64>,
) -> Answer {
    let (n, basis, y) = (y.len() as f64, basis * &roots.view().insert_axis(Axis(1)), y * roots);
    let system = basis.t().dot(&basis) + n * penalty;
    let hat = solve(&system, &basis.t().to_owned());
    let influence = basis.dot(&hat);
    let (rss, edf) = ((&y - &influence.dot(&y)).pow2().sum(), influence.diag().sum());
    let residual_df = n - 2.0 * edf + influence.dot(&influence.t()).diag().sum();
    let std_error = (at.dot(&solve(&system, &at.t().to_owned())).diag().to_owned() * rss / residual_df).sqrt();
    Answer { mean: at.dot(&hat.dot(&y)), std_error, cost: rss / n / ((n - edf) / n).powi(2), edf, residual_df }
}

/// Universal kriging with an affine trend: the mean and covariance at `at`.
pub fn process(
    kernel: impl Fn(ArrayView2<f64>, ArrayView2<f64>) -> Array2<f64>,
    noise: &Array2<f64>,
    x: ArrayView2<f64>,
    y: &Array1<f64>,
    at: ArrayView2<f64>,
) -> (Array1<f64>, Array2<f64>) {
    let affine = |points: ArrayView2<f64>| concatenate![Axis(1), Array2::ones((points.nrows(), 1)), points];
    let (terms, top) = (x.ncols() + 1, concatenate![Axis(1), kernel(x, x) + noise, affine(x)]);
    let system = concatenate![Axis(0), top, concatenate![Axis(1), affine(x).t(), Array2::zeros((terms, terms))]];
    let right = concatenate![Axis(0), kernel(x, at), affine(at).t()];
    let weights = solve(&system, &right);
    (weights.slice(s![..x.nrows(), ..]).t().dot(y), kernel(at, at) - weights.t().dot(&right))
}
