//! Each back end against the defining identity of each operation.

use hiernet_linalg::*;
use ndarray::{Array1, Array2, Axis, s};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

fn random(rows: usize, columns: usize) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(rows as u64);
    rng.set_stream(columns as u64);
    Array2::from_shape_simple_fn((rows, columns), || StandardNormal.sample(&mut rng))
}

fn assert_close(a: &Array2<f64>, b: &Array2<f64>) {
    let error = sum_of_squares(&(a - b)) / sum_of_squares(b);
    assert!(error < 1e-20, "relative squared error {error}");
}

#[test]
fn factors_solves_and_products_satisfy_their_definitions() {
    for n in [1, 7, 520] {
        let a = random(2 * n, n);
        let square = a.t().dot(&a);
        assert_close(&gram(a.view()), &square);
        assert_close(&product(a.t(), a.view()), &square);
        let factor = cholesky(square.clone()).unwrap();
        assert_close(&factor.dot(&factor.t()), &square);
        assert_close(&solve(&factor, square.clone()), &Array2::eye(n));
        assert_close(&inverse(&factor).dot(&square), &Array2::eye(n));
        assert_close(&recompose(&factor), &square);
        assert_close(&as_column(inverse_diagonal(&factor).view()), &as_column(inverse(&factor).diag()));
        let (values, vectors) = eigen(&square).unwrap();
        assert_close(&(&vectors * &values).dot(&vectors.t()), &square);
        let (triangle, reflected) = triangularise(a.clone(), a.clone());
        assert_close(&triangle.t().dot(&triangle), &square);
        assert_close(&reflected.slice(s![..n, ..]).to_owned(), &triangle);
        assert!(cholesky(-square).is_none());
    }
}

#[test]
fn inertia_counts_positive_eigenvalues() {
    let a = random(90, 90);
    let a = &a + &a.t() + 3.0 * Array2::<f64>::eye(90);
    let expected = eigen(&a).unwrap().0.iter().filter(|&&v| v > 0.0).count();
    assert_eq!(positive_eigenvalues(a), expected);
}

#[test]
fn pivoted_cholesky_reveals_the_rank() {
    let square = gram(random(5, 40).view());
    let (order, factor) = pivoted_cholesky(square.clone());
    assert_eq!(factor.ncols(), 5);
    assert_close(&factor.dot(&factor.t()), &square.select(Axis(0), &order).select(Axis(1), &order));
}

#[test]
fn pivots_equal_those_of_textbook_pivoted_qr_over_twelve_decades() {
    let decay = Array1::from_shape_fn(40, |i| 0.5f64.powi(i as i32));
    let mut w = (random(48, 40) * decay).dot(&random(40, 70));
    let pivots = qr_pivots(w.clone(), 40);
    for pivot in pivots {
        let lengths = column_squares(&w);
        assert!(lengths.iter().all(|&l| l <= lengths[pivot] * 1.001));
        let direction = as_column(w.column(pivot)) / lengths[pivot].sqrt();
        for _ in 0..2 {
            w = &w - &direction.dot(&direction.t().dot(&w));
        }
    }
}
