//! Ordinary least squares by Gram and Schmidt's method, which owes nothing to the library that it is compared with.

use hiernet::ndarray::{Array1, ArrayView1, s};
use std::f64::consts::TAU;

/// A level, and yearly and half-yearly waves.
pub fn level_and_seasons(years: &Array1<f64>) -> Vec<Array1<f64>> {
    let wave = |order: f64| [(TAU * order * years).sin(), (TAU * order * years).cos()];
    [Array1::ones(years.len())].into_iter().chain(wave(1.0)).chain(wave(2.0)).collect()
}

/// The fit of some columns to `y`, and the coefficient of the last. Rows past the end of `y` are only predicted.
pub fn fit(columns: Vec<Array1<f64>>, y: ArrayView1<f64>) -> (Array1<f64>, f64) {
    let (seen, mut done) = (s![..y.len()], Vec::<Array1<f64>>::new());
    let (mut fit, mut coefficient) = (Array1::zeros(columns[0].len()), 0.0);
    for mut column in columns {
        for earlier in &done {
            let shared = column.slice(seen).dot(&earlier.slice(seen));
            column.scaled_add(-shared, earlier);
        }
        let length = column.slice(seen).pow2().sum().sqrt();
        column /= length;
        let share = column.slice(seen).dot(&y);
        fit.scaled_add(share, &column);
        coefficient = share / length;
        done.push(column);
    }
    (fit, coefficient)
}
