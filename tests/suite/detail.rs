//! Signals with much detail or very little, and x that is skewed, has a gap or holds a far row.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use hiernet::{Dataset, Find, Fit, Model, Multiscale, Noise};
use std::f64::consts::TAU;

fn plain(data: &Dataset) -> Fit {
    Multiscale::new().find(Find::NONE).fit(data).unwrap()
}

fn noisy(x: &Array2<f64>, truth: Array1<f64>, sd: f64) -> Dataset {
    Dataset::new(x, truth + sd * Random::new(77).normals(x.nrows())).unwrap()
}

#[test]
fn fast_waves_jumps_rounding_and_no_noise_are_followed_among_many_rows() {
    type Signal = fn(&Array2<f64>) -> Array1<f64>;
    let cases: [(&str, usize, Signal, f64, f64); 4] = [
        ("a fast sine", 1, |x| (1200.0 * TAU * &x.column(0)).sin(), 0.1, 0.1),
        ("steps", 1, |x| (10.0 * &x.column(0)).floor() % 3.0, 0.05, 0.05),
        ("rounded values", 1, |x| (10.0 * wave(x)).round() / 10.0, 0.0, 0.01),
        ("no noise", 3, |x| wave(&(2.0 * x)), 0.0, 1e-4),
    ];
    for (name, dimension, signal, sd, tolerance) in cases {
        let rows = if dimension == 1 { 24_000 } else { 60_000 };
        let (x, at) = (Random::new(1).points(rows, dimension), Random::new(2).points(100, dimension));
        let fit = plain(&noisy(&x, signal(&x), sd));
        let error = rms(&(fit.model().predict(&at).unwrap() - signal(&at)));
        assert!(error < tolerance, "{name}: {error}");
    }
}

#[test]
fn a_smooth_signal_keeps_its_few_centres() {
    for (rows, dimension) in [(8000, 3), (60_000, 3), (6000, 5)] {
        let (fit, at) = (plain(&sample(rows, dimension, 3)), Random::new(4).points(300, dimension));
        assert!(fit.summary().centres < 1200, "{}", fit.summary());
        assert!(rms(&(fit.model().predict(&at).unwrap() - wave(&at))) < 0.025, "{rows} rows in {dimension}");
    }
}

#[test]
fn skewed_x_is_fitted_in_its_bulk_and_stays_sane_in_its_tail() {
    let draw = |rows: usize, seed: u64| {
        (1.5 * Random::new(seed).normals(2 * rows)).exp().into_shape_with_order((rows, 2)).unwrap()
    };
    let signal = |x: &Array2<f64>| x.ln().sin().sum_axis(Axis(1));
    let (x, at) = (draw(40_000, 1), draw(500, 2));
    let fit = plain(&noisy(&x, signal(&x), 0.1));
    assert!(rms(&(fit.model().predict(&at).unwrap() - signal(&at))) < 0.15, "{}", fit.summary());
}

#[test]
fn a_far_row_or_a_rare_category_does_not_spoil_a_rough_map() {
    let (data, at) = (rough_sample(6000, 9), Random::new(10).points(500, 2));
    let error = |x: Array2<f64>, at: &Array2<f64>| {
        let model = Multiscale::new().fit(&Dataset::new(x, data.y()).unwrap()).unwrap().into_model();
        rms(&(model.predict(at).unwrap() - rough(at)))
    };
    let plain = error(data.x().to_owned(), &at);
    for far in [1e3, 1e9] {
        let mut x = data.x().to_owned();
        x[[3, 0]] = far;
        assert!(error(x, &at) < 1.1 * plain, "with a row at {far}");
    }
    let flagged = |x: ArrayView2<f64>| {
        let flags = Array2::from_shape_fn((x.nrows(), 2), |(i, a)| f64::from(i % 400 == a));
        concatenate![Axis(1), x, flags]
    };
    assert!(error(flagged(data.x()), &flagged(at.view())) < 1.1 * plain);
}

#[test]
fn fine_detail_in_five_columns_is_followed_and_covered() {
    let signal = |x: &Array2<f64>| rough(x) + (3.0 * &x.column(2)).sin() + x.column(3);
    let (x, at) = (Random::new(5).points(12_000, 5), Random::new(6).points(500, 5));
    let model = Multiscale::new().fit(&noisy(&x, signal(&x), 0.1)).unwrap().into_model();
    let band = model.interval(&at, 0.95).unwrap();
    assert!(rms(&(&band.mean - signal(&at))) < 0.25, "{}", model.summary());
    assert!(coverage(&band, &signal(&at)) > 0.9);
    assert_eq!(Model::from_json(&model.to_json()).unwrap().interval(&at, 0.95).unwrap().upper, band.upper);
}

#[test]
fn a_long_series_has_its_ar1_noise_told_from_its_signal() {
    let (t, mut noise) = (Array1::range(0.0, 12_000.0, 1.0), Random::new(7).normals(12_000));
    for i in 1..noise.len() {
        noise[i] = 0.7 * noise[i - 1] + 0.51f64.sqrt() * noise[i];
    }
    let slow = 3.0 * (&t / 600.0).sin();
    let fit = Multiscale::new().noise(Noise::Ar1).fit(&Dataset::new(&t, &slow + &noise).unwrap()).unwrap();
    assert!((fit.summary().ar1.unwrap() - 0.7).abs() < 0.03 && fit.summary().centres < 100, "{}", fit.summary());

    let fast = 5.0 * (&t / 3.0).sin() * (&t / 90.0).sin();
    let fit = Multiscale::new()
        .find(Find::NONE)
        .noise(Noise::Ar1Fixed(0.7))
        .fit(&Dataset::new(&t, &fast + &noise).unwrap())
        .unwrap();
    let band = Model::from_json(&fit.model().to_json()).unwrap().interval(&t, 0.95).unwrap();
    assert!(coverage(&band, &fast) > 0.92);
    assert_eq!(band.mean, fit.model().predict(&t).unwrap());
}

/// Across a wide gap the mean of a rough surface is smooth, so a seam would stand out in its bends.
#[test]
fn a_gap_in_a_rough_map_has_no_seams() {
    let data = rough_sample(15_000, 8).filter(|x, _| (x[0] - 0.5).hypot(x[1] - 0.5) > 0.3).unwrap();
    let model = Multiscale::new().fit(&data).unwrap().into_model();
    let ring = Array2::from_shape_fn((800, 2), |(i, a)| 0.5 + 0.15 * (TAU * (i as f64 / 800.0 + a as f64 / 4.0)).sin());
    let band = model.interval(&ring, 0.95).unwrap();
    let bends: Array1<f64> =
        band.mean.windows(3).into_iter().map(|three| three[0] - 2.0 * three[1] + three[2]).collect();
    assert!(largest(&bends) < 5e-4 * rms(&band.std_error), "{}", largest(&bends) / rms(&band.std_error));
    // A point's prediction does not depend on its company.
    assert_eq!(model.predict(ring.select(Axis(0), &[17])).unwrap()[0], band.mean[17]);
}
