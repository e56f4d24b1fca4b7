//! The filter against the whole covariance matrix.

use super::{Smoother, products};
use crate::evidence::Sites;
use crate::numeric::linalg;
use crate::numeric::stats::{gaussian_matrix, generator};
use crate::process::noise::Correlation;
use crate::process::wander::{Rung, Wander};
use ndarray::{Array1, Array2, Axis, s};

const ROWS: usize = 120;

/// Uneven times with repeats and a gap, and noise over many decades.
fn rows() -> Sites {
    let random = gaussian_matrix(ROWS, 2, &mut generator(3, 0));
    let mut times = random.column(0).mapv(|value| (2.0 * value.abs()).round());
    times[50] = 90.0;
    times.accumulate_axis_inplace(Axis(0), |before, time| *time += before);
    let (x, noise) = (times.insert_axis(Axis(1)) + 2000.0, (3.0 * &random.column(1) + 3.0).exp());
    Sites { x, y: Array1::zeros(ROWS), noise, correlation: Correlation::Independent, rows: ROWS, within: 0.0 }
}

/// Some with none to three rungs and perhaps a walk, and in lanes of their own some that share ten rungs.
fn wanders() -> Vec<Wander> {
    let rung = |i: i32| Rung { time: 0.5 * 3f64.powi(i), variance: 3.0 + f64::from(i) };
    let wander =
        |i: i32| Wander { rungs: (0..if i < 8 { i % 4 } else { 10 }).map(rung).collect(), walk: f64::from(i % 3) };
    (0..11).map(|i| wander(i).times(f64::from(1 + i))).collect()
}

fn factor(rows: &Sites, wander: &Wander) -> Array2<f64> {
    let times = &rows.x.column(0) - rows.x[[0, 0]];
    let entry = |(i, j): (usize, usize)| {
        let of_rung = |rung: &Rung| rung.variance * (-(times[i] - times[j]).abs() / rung.time).exp();
        wander.rungs.iter().map(of_rung).sum::<f64>() + wander.walk * times[i].min(times[j])
    };
    linalg::cholesky(Array2::from_shape_fn((ROWS, ROWS), entry) + Array2::from_diag(&rows.noise)).unwrap()
}

fn assert_same<D: ndarray::Dimension>(ours: &ndarray::Array<f64, D>, dense: &ndarray::Array<f64, D>) {
    assert!((ours - dense).abs().sum() < 1e-8 * dense.abs().sum(), "{ours} against {dense}");
}

#[test]
fn products_are_those_of_the_dense_inverse() {
    let (rows, columns) = (rows(), gaussian_matrix(ROWS, 3, &mut generator(4, 0)));
    let all = products(&rows, columns.view(), &wanders());
    assert_eq!(all.len(), wanders().len());
    for (ours, wander) in all.iter().zip(wanders()) {
        let factor = factor(&rows, &wander);
        assert_same(&ours.gram, &columns.t().dot(&linalg::inverse(&factor)).dot(&columns));
        assert!((ours.log_determinant - linalg::log_determinant(&factor)).abs() < 1e-7);
    }
}

#[test]
fn the_smoother_is_the_dense_inverse() {
    let (rows, columns) = (rows(), gaussian_matrix(ROWS, 6, &mut generator(4, 0)));
    for wander in wanders() {
        let (ours, inverse) = (Smoother::new(&rows, &wander), linalg::inverse(&factor(&rows, &wander)));
        assert_same(&ours.solve(columns.view()), &inverse.dot(&columns));
        assert_same(&ours.diagonal, &inverse.diag().to_owned());
        assert_same(&ours.tails, &Array1::from_shape_fn(ROWS, |row| inverse.slice(s![row.., row..]).sum()));
    }
}
