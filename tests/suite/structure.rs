//! Finding cycles, steps, outliers, changing noise and grain in simulated data.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, array, s};
use hiernet::{Column, ColumnKind, Dataset, Find, Found, Model, Multiscale, Noise};
use std::f64::consts::TAU;

pub const PLACE: f64 = 4.3;

pub fn smooth(t: f64) -> f64 {
    (0.8 * t).sin() + 0.2 * t
}

pub fn season(t: f64) -> f64 {
    0.6 * (TAU * t / 0.9 + 1.0).sin() + 0.2 * (2.0 * TAU * t / 0.9).cos()
}

pub fn whole(t: f64) -> f64 {
    smooth(t) + season(t) + 2.0 * f64::from(t > PLACE)
}

/// A function at random times from 0 to 10, with noise of 0.2.
pub fn series(rows: usize, seed: u64, function: impl Fn(f64) -> f64) -> (Array1<f64>, Array1<f64>) {
    let mut random = Random::new(seed);
    let t = 10.0 * random.points(rows, 1).remove_axis(Axis(1));
    let y = t.mapv(function) + 0.2 * random.normals(rows);
    (t, y)
}

/// [`whole`], with a spike in every fiftieth row.
pub fn spiky(rows: usize, seed: u64) -> Dataset {
    let (t, mut y) = series(rows, seed, whole);
    y.slice_mut(s![7..;50]).mapv_inplace(|y| y + 5.0);
    Dataset::new(t, y).unwrap()
}

pub fn kinds(model: &Model) -> Vec<String> {
    model.summary().found.iter().map(|found| serde_json::json!(found)["kind"].as_str().unwrap().to_owned()).collect()
}

fn fit(x: impl hiernet::IntoPoints, y: Array1<f64>) -> Model {
    Multiscale::new().fit(&Dataset::new(x, y).unwrap()).unwrap().into_model()
}

/// The RMSE on a grid that keeps clear of the step.
pub fn error(model: &Model, function: impl Fn(f64) -> f64) -> f64 {
    let at: Array1<f64> = Array1::linspace(0.1, 9.9, 300).into_iter().filter(|t| (t - PLACE).abs() > 0.15).collect();
    rms(&(model.predict(&at).unwrap() - at.mapv(function)))
}

#[track_caller]
fn assert_all_found(model: &Model, spikes: usize) {
    let [
        Found::Cycle { period, period_error, amplitude, amplitude_error, harmonics, .. },
        Found::Step { place, place_error, size, size_error, .. },
        Found::Outliers { count, .. },
    ] = &model.summary().found[..]
    else {
        panic!("found {:?}", kinds(model));
    };
    assert!((period - 0.9).abs() < 4.0 * period_error && *period_error < 0.005, "{period} +/- {period_error}");
    assert!((amplitude - 0.6).abs() < 4.0 * amplitude_error && *amplitude_error < 0.05 && harmonics[0].0 == 2);
    assert!((place - PLACE).abs() < 4.0 * place_error && (size - 2.0).abs() < 4.0 * size_error, "{size} at {place}");
    assert!((spikes..=spikes + 2 + spikes / 50).contains(count), "{count} outliers");
}

#[test]
fn a_season_a_step_and_spikes_are_found_together() {
    for seed in 0..4 {
        let data = spiky(400, seed);
        let model = Multiscale::new().fit(&data).unwrap().into_model();
        assert_all_found(&model, 8);
        let plain = Multiscale::new().find(Find::NONE).fit(&data).unwrap().into_model();
        assert!(plain.summary().found.is_empty() && error(&model, whole) < error(&plain, whole).min(0.25) / 3.0);

        let Found::Outliers { rows, .. } = &model.summary().found[2] else { unreachable!() };
        let named: Vec<usize> = rows.iter().filter_map(|row| row.origin.row).collect();
        assert!((8..400).step_by(50).all(|row| named.contains(&row)), "{named:?}");
        assert!(rows.iter().all(|row| !model.centres().iter().any(|&x| x == row.x[0])));
        let is_a_row = |(x, y): (&f64, &f64)| data.x().iter().zip(data.y()).any(|row| row == (x, y));
        assert!(model.centres().iter().zip(model.centre_values()).all(is_a_row) && model.summary().n == 400);
    }
}

#[test]
fn the_order_of_the_rows_and_their_units_change_nothing() {
    let (data, at) = (spiky(300, 5), Array1::linspace(0.0, 12.0, 40));
    let model = Multiscale::new().fit(&data).unwrap().into_model();
    let other = fit(1e3 * &data.x().slice(s![..;-1, ..]) + 5e6, 1e-4 * &data.y().slice(s![..;-1]) - 7.0);
    assert_eq!(kinds(&other), kinds(&model));
    assert_near(&((other.predict(1e3 * &at + 5e6).unwrap() + 7.0) * 1e4), &model.predict(&at).unwrap(), 1e-3);
}

#[test]
fn only_the_kinds_that_are_asked_for_are_found() {
    let model = Multiscale::new().find(&[Find::Outliers, Find::Steps]).fit(&spiky(400, 1)).unwrap().into_model();
    assert_eq!(kinds(&model), ["step", "outliers"]);
}

#[test]
fn smooth_data_get_the_plain_model() {
    let mut alarms = 0;
    for seed in 0..90 {
        let data = sample([60, 150, 400][seed as usize % 3], 1 + usize::from(seed % 4 == 0), seed);
        let [model, plain] =
            [Find::ALL, Find::NONE].map(|kinds| Multiscale::new().find(kinds).fit(&data).unwrap().into_model());
        if model.summary().found.is_empty() {
            assert_near(&model.predict(data.x()).unwrap(), &plain.predict(data.x()).unwrap(), 1e-9);
        } else {
            alarms += 1;
        }
    }
    assert!(alarms <= 3, "{alarms} false alarms");
}

#[test]
fn cycles_continue_across_a_gap_and_past_the_end() {
    let two = |t: f64| 0.1 * t + season(t) + 0.4 * (TAU * t / 0.37).sin();
    let (t, y) = series(600, 2, two);
    let model = Multiscale::new()
        .fit(&Dataset::new(t, y).unwrap().filter(|t, _| (t[0] - 5.0).abs() > 1.0).unwrap())
        .unwrap()
        .into_model();
    assert_eq!(kinds(&model), ["cycle", "cycle"]);
    for at in [Array1::linspace(4.0, 6.0, 100), Array1::linspace(10.0, 12.0, 100)] {
        let band = model.interval(&at, 0.99).unwrap();
        assert!(rms(&(&band.mean - &at.mapv(two))) < 0.12 && coverage(&band, &at.mapv(two)) > 0.9);
    }
}

#[test]
fn a_growing_cycle_is_one_cycle_that_drifts() {
    let growing = |t: f64| smooth(t) + (0.2 + 0.12 * t) * (TAU * t / 0.6).sin();
    let (t, y) = series(500, 3, growing);
    let model = fit(t, y);
    let [Found::Cycle { drift: Some((least, greatest)), .. }] = model.summary().found[..] else {
        panic!("{:?}", model.summary().found)
    };
    assert!((least - 0.2).abs() < 0.15 && (greatest - 1.4).abs() < 0.15 && error(&model, growing) < 0.06);
}

#[test]
fn a_cycle_is_found_along_dates_among_other_columns() {
    let mut random = Random::new(4);
    let x = random.points(700, 2) * array![3650.0, 1.0];
    let y = (TAU / 365.25 * &x.column(0)).sin() + (3.0 * &x.column(1)).cos() + 0.2 * random.normals(700);
    let data = Dataset::new(x, y)
        .unwrap()
        .with_names([Column::new("date", ColumnKind::Date), "depth".into()], "heat")
        .unwrap();
    let fit = Multiscale::new().fit(&data).unwrap();
    assert!(matches!(fit.summary().found[..], [Found::Cycle { axis: 0, period, .. }] if (period - 365.25).abs() < 1.0));
    assert!(fit.summary().to_string().contains(" years, amplitude "), "{}", fit.summary());
}

#[test]
fn the_band_is_wide_where_a_step_could_lie() {
    let (t, y) = series(400, 6, |t| smooth(t) + 3.0 * f64::from(t > PLACE));
    let data = Dataset::new(t, y).unwrap().filter(|t, _| (t[0] - PLACE).abs() > 0.1).unwrap();
    let model = Multiscale::new().fit(&data).unwrap().into_model();
    let errors = model.interval([PLACE - 0.5, PLACE, PLACE + 0.5], 0.95).unwrap().std_error;
    assert!(kinds(&model) == ["step"] && errors[1] > 1.3 && errors[0].max(errors[2]) < 0.08, "{errors}");
    assert_near(&model.covariance([PLACE - 0.5, PLACE, PLACE + 0.5]).unwrap().diag().sqrt(), &errors, 1e-9);
}

#[test]
fn steps_without_noise_do_not_overshoot() {
    let t = Array1::<f64>::linspace(0.0, 1.0, 3000);
    let y = t.mapv(|t| (4.5 * t).floor() % 3.0);
    let model = fit(&t, y.clone());
    assert!(kinds(&model) == ["step"; 4] && model.summary().warnings.is_empty(), "{:?}", model.summary());
    assert_near(&model.predict(&t).unwrap(), &y, 1e-4);
}

#[test]
fn a_narrow_peak_is_signal() {
    let t = Array1::linspace(0.0, 10.0, 301);
    for seed in 0..5 {
        let truth = t.mapv(|t| smooth(t) + 3.0 * (-((t - 5.0) / 0.06f64).powi(2)).exp());
        let model = fit(&t, truth + 0.2 * Random::new(seed).normals(301));
        assert!(
            kinds(&model).iter().all(|kind| kind == "roughness")
                && model.predict([5.0]).unwrap()[0] > smooth(5.0) + 1.5,
            "{:?}",
            kinds(&model)
        );
    }
}

#[test]
fn a_tenth_of_the_rows_may_be_outliers_in_any_dimension() {
    for dimension in [1, 2, 4] {
        let (clean, at) = (sample(600, dimension, 7), Random::new(8).points(200, dimension));
        let mut y = clean.y().to_owned();
        y.slice_mut(s![..;10])
            .zip_mut_with(&Random::new(9).normals(60), |y, z| *y += z.signum() * (2.0 + 3.0 * z.abs()));
        y[1] = -9999.0;
        let [model, best] = [y, clean.y().to_owned()].map(|y| fit(clean.x(), y));
        assert!(
            matches!(model.summary().found[..], [Found::Outliers { count: 61..=64, .. }, ..]),
            "{}",
            model.summary()
        );
        let [error, least] = [&model, &best].map(|model| rms(&(model.predict(&at).unwrap() - wave(&at))));
        assert!(error < 1.3 * least, "{error} against {least}");
    }
}

#[test]
fn rare_events_among_zeros_are_no_outliers() {
    let (t, y) = series(400, 1, |_| 0.0);
    let model = fit(t, y.mapv(|y| f64::from(y > 0.33)));
    assert!(!kinds(&model).contains(&"outliers".into()) && model.predict([5.0]).unwrap()[0] > 0.02);
}

#[test]
fn changing_noise_reaches_the_prediction_intervals() {
    for dimension in [1, 2] {
        let mut random = Random::new(10);
        let (x, at) = (random.points(1200, dimension), random.points(2000, dimension));
        let sd = |x: &Array2<f64>| 0.05 + 0.4 * &x.column(0);
        let model = fit(&x, wave(&x) + sd(&x) * random.normals(1200));
        assert_eq!(kinds(&model), ["changing-noise"]);
        assert!(rms(&(model.noise(&at).unwrap() / sd(&at)).ln()) < 0.15);
        let (band, fresh) = (model.prediction_interval(&at, 0.95).unwrap(), wave(&at) + sd(&at) * random.normals(2000));
        let loud: Vec<usize> = (0..2000).filter(|&i| at[[i, 0]] > 0.7).collect();
        let missed = loud.iter().filter(|&&i| !(band.lower[i]..band.upper[i]).contains(&fresh[i])).count();
        assert!((0.93..0.97).contains(&coverage(&band, &fresh)) && missed < loud.len() / 11);
    }
}

#[test]
fn scatter_beyond_the_stated_sigma_is_measured() {
    let (t, y) = series(400, 11, smooth);
    let stated = Random::new(12).points(400, 1).remove_axis(Axis(1)) * 0.1 + 0.02;
    let data = Dataset::new(&t, &y + &stated * Random::new(13).normals(400)).unwrap().with_sigma(stated).unwrap();
    let model = Multiscale::new().fit(&data).unwrap().into_model();
    assert!(
        matches!(model.summary().found[..], [Found::ExtraScatter { sd, sd_error, .. }] if (sd - 0.2).abs() < 3.0 * sd_error && sd_error < 0.015)
    );
    let query = hiernet::Query::new().interval(hiernet::Interval::Prediction).sigma([0.15]);
    assert!((model.query([5.0], &query).unwrap().std_error[0] - 0.25).abs() < 0.03);
    let honest = Dataset::new(t, y).unwrap().with_sigma(vec![0.2; 400]).unwrap();
    assert!(Multiscale::new().fit(&honest).unwrap().summary().found.is_empty());
}

/// Ridges that run at 120 degrees from the first column.
pub fn ridges(x: &Array2<f64>) -> Array1<f64> {
    let (sin, cos) = 30f64.to_radians().sin_cos();
    (16.0 * (cos * &x.column(0) + sin * &x.column(1))).sin() * (1.5 * &x.column(x.ncols() - 1)).cos()
}

#[test]
fn an_oblique_grain_is_found_in_two_and_three_dimensions() {
    for dimension in [2, 3] {
        let mut random = Random::new(14);
        let (x, at) = (random.points(500, dimension), random.points(300, dimension));
        let data = Dataset::new(&x, ridges(&x) + 0.1 * random.normals(500)).unwrap();
        let [model, plain] =
            [Find::ALL, Find::NONE].map(|kinds| Multiscale::new().find(kinds).fit(&data).unwrap().into_model());
        let [Found::Grain { degrees, ratio, .. }] = model.summary().found[..] else { panic!("{:?}", kinds(&model)) };
        assert!((degrees - 120.0).abs() < 3.0 && ratio > 3.0, "{degrees} degrees, ratio {ratio}");
        let [error, before] = [&model, &plain].map(|model| rms(&(model.predict(&at).unwrap() - ridges(&at))));
        assert!(error < 0.75 * before, "{error} against {before}");
    }
}

#[test]
fn structure_is_found_under_correlated_noise() {
    let (t, mut noise) = (Array1::linspace(0.0, 10.0, 500), 0.2 * Random::new(15).normals(500));
    (1..500).for_each(|i| noise[i] = 0.6 * noise[i - 1] + 0.8 * noise[i]);
    noise.slice_mut(s![7..;50]).mapv_inplace(|y| y + 5.0);
    let fit = Multiscale::new().noise(Noise::Ar1).fit(&Dataset::new(&t, t.mapv(whole) + noise).unwrap()).unwrap();
    assert_all_found(fit.model(), 10);
    assert!((fit.summary().ar1.unwrap() - 0.6).abs() < 0.12);
}

/// A random walk under a fast cycle, a step and a few spikes.
pub fn wandering(rows: usize) -> Dataset {
    let (t, mut random) = (Array1::linspace(0.0, 10.0, rows), Random::new(16));
    let mut y = 0.15 * random.normals(rows);
    y.accumulate_axis_inplace(Axis(0), |before, here| *here += before);
    y += &(t.mapv(|t| (TAU * t / 0.09).sin() + 4.0 * f64::from(t > PLACE)) + 0.1 * random.normals(rows));
    y.slice_mut(s![7..;500]).mapv_inplace(|y| y + 5.0);
    Dataset::new(t, y).unwrap()
}

#[test]
fn structure_is_found_on_a_random_walk() {
    let model = Multiscale::new().fit(&wandering(3000)).unwrap().into_model();
    assert!(kinds(&model) == ["cycle", "step", "outliers"], "{:?}", kinds(&model));
    assert!(matches!(model.summary().found[0], Found::Cycle { period, .. } if (period - 0.09).abs() < 1e-4));
    assert_eq!(model.summary().loss.unwrap().from_centres, 3000 - 6);
}

#[test]
fn streamed_rows_are_searched_by_a_sample_and_fitted_whole() {
    let data = spiky(140_000, 17);
    let model = Multiscale::new().fit_source(&data).unwrap().into_model();
    assert_all_found(&model, 2800);
    assert!(model.summary().n == 140_000 && error(&model, whole) < 0.005);
}

#[test]
fn one_fill_value_among_streamed_rows_is_caught() {
    let (t, mut y) = series(150_000, 18, smooth);
    y[4321] = -9999.0;
    let model = fit(t, y);
    let [Found::Outliers { count: 1, rows, .. }] = &model.summary().found[..] else { panic!("{:?}", kinds(&model)) };
    assert!(rows[0].origin.row == Some(4322) && error(&model, smooth) < 0.004);
}

#[test]
fn streamed_rows_that_are_much_alike_show_no_structure() {
    let (t, y) = series(200_000, 19, smooth);
    assert!(fit(t.mapv(|t| (20.0 * t).round()), y.mapv(|y| (4.0 * y).round())).summary().found.is_empty());
}

#[test]
fn the_plain_model_warns_of_outliers_and_of_uneven_noise_at_once() {
    let (t, y) = series(600, 20, |_| 0.0);
    let mut y = y * (0.2 + &t);
    y[3] = 40.0;
    let warnings =
        Multiscale::new().find(Find::NONE).fit(&Dataset::new(t, y).unwrap()).unwrap().summary().warnings.join("\n");
    assert!(warnings.contains("times larger") && warnings.contains("far from the fit"), "{warnings}");
}
