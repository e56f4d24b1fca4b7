//! The long-run rate of a series. The benchmark of claims measures how often its errors cover.

use crate::command::Folder;
use crate::support::*;
use hiernet::figure::Chart;
use hiernet::ndarray::{Array1, Array2, Axis, s, stack};
use hiernet::{Column, ColumnKind, Dataset, Find, Fit, Found, Model, Multiscale, Part, Rate, Reader, Response};
use serde_json::Value;
use std::f64::consts::TAU;

fn rating() -> Multiscale {
    Multiscale::new().rate(true)
}

pub fn rate_of(fit: &Fit) -> &Rate {
    fit.summary().rate.as_ref().unwrap()
}

#[track_caller]
fn assert_covers(rate: &Rate, truth: f64) {
    assert!((rate.value - truth).abs() < 3.0 * rate.error, "{rate}, for {truth}");
}

fn years(rows: usize) -> Array1<f64> {
    Array1::from_shape_fn(rows, |month| 2000.0 + month as f64 / 12.0)
}

/// A rate of 3, and a season with two harmonics.
fn signal(years: &Array1<f64>) -> Array1<f64> {
    3.0 * (years - 2000.0) + 5.0 * (TAU * years).sin() + 3.0 * (2.0 * TAU * years).cos()
}

/// A random walk for a `rho` of 1.
pub fn ar1(random: &mut Random, rows: usize, rho: f64) -> Array1<f64> {
    let mut noise = random.normals(rows);
    noise.accumulate_axis_inplace(Axis(0), |before, value| *value += rho * before);
    noise
}

/// `a^-1 b`, by Gauss and Jordan's elimination.
fn solved(mut a: Array2<f64>, mut b: Array2<f64>) -> Array2<f64> {
    for pivot in 0..a.nrows() {
        let [of_a, of_b] = [&a, &b].map(|matrix| &matrix.row(pivot) / a[[pivot, pivot]]);
        for row in 0..a.nrows() {
            let factor = a[[row, pivot]] - f64::from(row == pivot);
            a.row_mut(row).scaled_add(-factor, &of_a);
            b.row_mut(row).scaled_add(-factor, &of_b);
        }
    }
    b
}

#[test]
fn it_is_dense_generalised_least_squares_with_the_fitted_covariance() {
    let (rows, step, mut kinds) = (200, 2007.3, std::collections::HashSet::new());
    for (seed, rhos) in (0..).zip([&[][..], &[0.7], &[0.3, 0.8, 0.95, 0.99], &[1.0]]) {
        // Uneven times with a gap and a repeat, and noise of stated sizes.
        let mut random = Random::new(seed);
        let mut times = years(rows) + 0.02 * random.normals(rows);
        times.slice_mut(s![120..]).mapv_inplace(|time| time + 1.4);
        times[31] = times[30];
        let sigma = 0.5 * (0.4 * random.normals(rows)).exp();
        let after = times.mapv(|time| f64::from(time >= step));
        let white = signal(&times) + 8.0 * &after + &sigma * &random.normals(rows);
        let y = rhos.iter().fold(white, |y, &rho| y + 0.6 * ar1(&mut random, rows, rho));
        let data = Dataset::new(&times, &y).unwrap().with_sigma(&sigma).unwrap();
        let fit = rating().step(step).find(Find::NONE).fit(&data).unwrap();

        let (rate, first) = (rate_of(&fit), times.fold(f64::MAX, |first, time| time.min(first)));
        let white = rate.noise.white * &sigma / sigma.ln().mean().unwrap().exp();
        let covariance = Array2::from_shape_fn((rows, rows), |(i, j)| {
            let rung = |(time, sd): &(f64, f64)| sd * sd * (-(times[i] - times[j]).abs() / time).exp();
            let walk = rate.noise.walk.powi(2) * (times[i].min(times[j]) - first);
            rate.noise.rungs.iter().map(rung).sum::<f64>() + walk + f64::from(i == j) * white[i].powi(2)
        });
        let (line, phase) = (&times - first, TAU * &times);
        let waves = [phase.sin(), phase.cos(), (2.0 * &phase).sin(), (2.0 * &phase).cos()];
        let design = stack![Axis(1), line, Array1::ones(rows), after, waves[0], waves[1], waves[2], waves[3]];
        let weighted = solved(covariance, design.clone());
        let inverse = solved(design.t().dot(&weighted), Array2::eye(design.ncols()));
        let (coefficients, error) = (inverse.dot(&weighted.t().dot(&y)), inverse[[0, 0]].sqrt());
        // The terms have a vague prior, which the dense fit lacks.
        assert!((rate.value - coefficients[0]).abs() < 1e-3 * error, "{rate} against {}", coefficients[0]);
        assert!((rate.error / error - 1.0).abs() < 1e-4, "{rate} against an error of {error}");
        let band = fit.model().interval(&times, 0.95).unwrap();
        assert_near(&band.mean, &design.dot(&coefficients), 1e-3);
        assert_near(
            &(band.std_error / (design.dot(&inverse) * &design).sum_axis(Axis(1)).sqrt()),
            &Array1::ones(rows),
            1e-3,
        );
        kinds.insert(std::mem::discriminant(&rate.noise.kind));
    }
    assert_eq!(kinds.len(), 4, "each kind of noise should be tried");
}

#[test]
fn steps_cycles_and_outliers_are_found_beside_the_line() {
    let (times, mut random) = (years(400), Random::new(1));
    let mut y = signal(&times) + 2.0 * (TAU * &times / 1.7).sin() + 0.4 * ar1(&mut random, 400, 0.6);
    y.slice_mut(s![250..]).mapv_inplace(|y| y - 12.0);
    (y[40], y[399]) = (y[40] + 9.0, -9999.0);
    let fit = rating().fit(&Dataset::new(&times, &y).unwrap()).unwrap();
    assert_covers(rate_of(&fit), 3.0);
    assert!(rate_of(&fit).error < 0.03 && fit.summary().warnings.is_empty(), "{}", fit.summary());
    let [
        Found::Cycle { period: year, .. },
        Found::Cycle { period, .. },
        Found::Step { size, .. },
        Found::Outliers { rows, .. },
    ] = &fit.summary().found[..]
    else {
        panic!("{}", fit.summary())
    };
    assert!(*year == 1.0 && (period - 1.7).abs() < 0.01 && (size + 12.0).abs() < 1.2, "{}", fit.summary());
    assert!(rows.iter().map(|row| row.origin.row).eq([Some(41), Some(400)]));
    let again = Model::from_json(&fit.model().to_json()).unwrap();
    let [before, after] = [fit.model(), &again].map(|model| model.prediction_interval(&times, 0.95).unwrap());
    assert_eq!((&before.lower, &before.upper, fit.summary()), (&after.lower, &after.upper, again.summary()));
    assert!(coverage(&before, &y) > 0.92);
}

#[test]
fn a_creep_after_a_step_is_fitted_only_if_it_is_clear() {
    let times = years(300);
    let (since, after) = ((&times - 2012.04).clamp(0.0, f64::MAX), times.mapv(|time| f64::from(time > 2012.04)));
    for (seed, creep) in (0..).zip([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 6.0]) {
        let y = signal(&times) + 30.0 * &after + creep * (&since / 0.5).ln_1p() + 0.5 * Random::new(seed).normals(300);
        let fit = rating().fit(&Dataset::new(&times, y).unwrap()).unwrap();
        assert_covers(rate_of(&fit), 3.0);
        assert_eq!(fit.summary().warnings.iter().any(|warning| warning.contains("creeps")), creep > 0.0);
    }
}

#[test]
fn seasons_are_always_allowed_for_but_listed_only_if_they_show() {
    let (times, noise) = (years(120), Random::new(2).normals(120));
    let fit = |times: &Array1<f64>| rating().fit(&Dataset::new(times, 3.0 * times + &noise).unwrap()).unwrap();
    let monthly = fit(&times);
    assert!(rate_of(&monthly).seasons && monthly.summary().found.is_empty(), "{}", monthly.summary());
    // Yearly rows, a single year, and times that are no years.
    for times in [(&times - 2000.0) * 12.0 + 1900.0, (&times - 2000.0) / 10.0 + 2000.0, &times - 2000.0] {
        let fit = fit(&times);
        assert!(!rate_of(&fit).seasons);
        assert_covers(rate_of(&fit), 3.0);
    }
    let data = Dataset::new(&times, signal(&times) + noise).unwrap();
    let [own, given] = [rating(), rating().period(1.0)].map(|method| method.fit(&data).unwrap());
    assert!((rate_of(&own).value - rate_of(&given).value).abs() < 0.01 * rate_of(&own).error);
    assert_eq!(given.summary().found.len(), 1);
}

#[test]
fn stated_sigmas_weight_the_rows_and_are_the_least_that_the_noise_can_be() {
    let (times, noise) = (years(200), Random::new(3).normals(200));
    let sigma = Array1::from_shape_fn(200, |row| if row % 2 == 0 { 0.1 } else { 10.0 });
    let data = Dataset::new(&times, signal(&times) + &sigma * &noise).unwrap();
    let stating = |factor: f64| rating().fit(&data.clone().with_sigma(factor * &sigma).unwrap()).unwrap();
    let (right, small, large) = (stating(1.0), stating(0.1), stating(10.0));
    assert_covers(rate_of(&right), 3.0);
    let ratio = |fit: &Fit| rate_of(fit).error / rate_of(&right).error;
    assert!(rate_of(&right).error < 0.005 && right.summary().warnings.is_empty(), "{}", right.summary());
    assert!((ratio(&small) - 1.0).abs() < 0.2 && ratio(&large) > 5.0, "{} and {}", ratio(&small), ratio(&large));
    assert!(large.summary().warnings[0].contains("times the stated sigma"));
}

#[test]
fn a_series_that_is_no_line_gets_a_warning() {
    let (times, noise) = (years(240), Random::new(4).normals(240));
    let age = &times - 2000.0;
    let shapes = [0.1 * age.pow2(), (&age - 12.0).abs(), 4.0 * (TAU * &age / 9.0).sin(), (age / 6.0).exp()];
    for shape in shapes {
        let fit = rating().fit(&Dataset::new(&times, signal(&times) + shape + &noise).unwrap()).unwrap();
        assert!(rate_of(&fit).bends && fit.summary().warnings[0].contains("straight line"), "{}", fit.summary());
    }
}

#[test]
fn units_and_the_order_of_the_rows_have_no_effect() {
    let (times, mut random) = (Array1::linspace(0.0, 1.0, 150), Random::new(5));
    let y = 20.0 * &times + ar1(&mut random, 150, 0.9);
    let plain = rating().fit(&Dataset::new(&times, &y).unwrap()).unwrap();
    for (of_x, of_y) in [(1e9, 1e-30), (1e-20, 1e40), (-1.0, 1.0)] {
        let (x, y) = (of_x * (&times.slice(s![..;-1]) + 50.0), of_y * (&y.slice(s![..;-1]) + 1e6));
        let fit = rating().fit(&Dataset::new(x, y).unwrap()).unwrap();
        let (rate, own) = (rate_of(&fit), rate_of(&plain));
        assert!((rate.value * of_x / of_y - own.value).abs() < 1e-4 * own.error, "{rate} against {own}");
        assert!(((rate.error * of_x / of_y).abs() / own.error - 1.0).abs() < 1e-4, "{rate} against {own}");
    }
}

#[test]
fn awkward_series_get_a_finite_rate() {
    let (even, noise) = (years(60), Random::new(6).normals(60));
    for slope in [0.0, 2.0] {
        let fit = rating().fit(&Dataset::new(&even, slope * &even).unwrap()).unwrap();
        assert!((rate_of(&fit).value - slope).abs() < 1e-9 && rate_of(&fit).error < 1e-4, "{}", fit.summary());
        assert!(fit.summary().found.is_empty() && fit.summary().warnings.is_empty(), "{}", fit.summary());
    }
    // A wave with no noise, seen three times a year, would take a harmonic for nearly every row.
    for seed in 0..20 {
        let times = Array1::from_shape_fn(22, |row| 2000.0 + (row / 3) as f64)
            + Random::new(seed).points(22, 1).column(0).to_owned() / 30.0;
        let fit = rating().fit(&Dataset::new(&times, (2.85 * &times).sin()).unwrap()).unwrap();
        assert!(rate_of(&fit).error.is_finite() && fit.summary().residual_df >= 5.0, "{}", fit.summary());
    }
    let campaigns = Array1::from_shape_fn(60, |row| 2000.5 + (row / 15) as f64 + (row % 15) as f64 / 1e6);
    let repeats = Array1::from_shape_fn(60, |row| (row / 6) as f64);
    for times in [campaigns, repeats, (&even - 2000.0).mapv(|age| (4.0 * age).exp()), years(10), years(21)] {
        let data = Dataset::new(&times, 2.0 * &times + noise.slice(s![..times.len()])).unwrap();
        let fit = rating().fit(&data).unwrap();
        assert_covers(rate_of(&fit), 2.0);
        assert_eq!(times.len() < 50, fit.summary().warnings.iter().any(|warning| warning.contains("too small")));
    }
}

#[test]
fn a_positive_response_grows_by_a_factor_and_a_direction_turns_through_north() {
    let (times, noise) = (years(120), Random::new(7).normals(120));
    let fit = |response, y| rating().response(response).fit(&Dataset::new(&times, y).unwrap()).unwrap();
    let growth = fit(Response::Positive, (0.3 * (&times - 2000.0) + 0.1 * &noise).exp());
    assert_covers(rate_of(&growth), 0.3);
    assert_eq!(rate_of(&growth).unit, "ln y per x");
    assert_covers(rate_of(&fit(Response::Degrees, (100.0 * &times + 5.0 * &noise) % 360.0)), 100.0);
}

#[test]
fn what_has_no_rate_is_refused_with_a_remedy() {
    let series = sample(80, 1, 1);
    assert_refused(rating().fit(&sample(80, 2, 1)), &["one x column", "x1, x2", "-x"]);
    assert_refused(rating().fit(&sample(9, 1, 1)), &["10 or more", "there are 9", "longer record"]);
    assert_refused(rating().fit(&Dataset::new(vec![1.0; 80], series.y()).unwrap()), &["there are 1"]);
    assert_refused(rating().step(0.3).step(0.6).fit(&sample(11, 1, 1)), &["12 or more"]);
    assert_refused(rating().step(7.0).fit(&series), &["no rows on one side"]);
    assert_refused(rating().fit(&series.clone().with_groups("site", (0..80).map(|row| row % 2)).unwrap()), &["--by"]);
    assert_refused(
        rating().fit(&series.clone().with_offsets("pass", (0..80).map(|row| row % 2)).unwrap()),
        &["--step"],
    );
    assert_refused(rating().noise(hiernet::Noise::Ar1).check(), &["--ar1"]);
    assert_refused(rating().wrap(0, 1.0).check(), &["--period"]);
    assert_refused(rating().response(Response::Counts).check(), &["--response"]);
    assert_refused(rating().max_centres(10).check(), &["--max-centres"]);
    assert_refused(
        rating().fit(&Dataset::new(Array1::range(0.0, 1e6 + 1.0, 1.0), Array1::zeros(1_000_001)).unwrap()),
        &["limit"],
    );
    let fit = rating().fit(&series).unwrap();
    assert_refused(fit.model().weighted(), &["--rate"]);
    assert_refused(fit.model().curve(), &["--rate"]);
    assert_refused(fit.chart(Chart::Scales), &["--rate"]);
}

#[test]
fn the_command_states_draws_and_saves_the_rate_of_each_series() {
    let (folder, times, mut random) = (Folder::new(), years(120), Random::new(8));
    let (dates, mut text) = (Column::new("date", ColumnKind::Date), "site,date,height[mm],sd\n".to_owned());
    for (site, sign) in [("up", 1.0), ("down", -1.0)] {
        for (time, y) in times.iter().zip(sign * signal(&times) + random.normals(120)) {
            text += &format!("{site},{},{y},1\n", dates.format((365.25 * (time - 1970.0)).round()));
        }
    }
    folder.write("sites.csv", text);
    let line = "fit sites.csv -x date -y 3 --sigma sd --by site --rate --step 2004-03-01";
    let all: Value =
        serde_json::from_str(&folder.succeed(&format!("{line} --json -o m.json --plot m.svg")).out).unwrap();
    let up = &all.as_array().unwrap().iter().find(|one| one["series"] == "up").unwrap()["rate"];
    let (value, error) = (up["value"].as_f64().unwrap(), up["error"].as_f64().unwrap());
    assert!((value - 3.0).abs() < 3.0 * error && error < 0.3 && up["unit"] == "mm per year", "{up}");
    let table = folder.succeed(line).out;
    assert!(
        table.lines().any(|row| row.contains("down") && row.contains(" -") && row.contains("mm per year")),
        "{table}"
    );

    let (model, info) = (folder.model("m-up.json"), folder.succeed("info m-up.json").out);
    let stated = model.summary().rate.as_ref().unwrap().to_string();
    assert!(info.contains(&stated) && info.contains("white noise") && !info.contains("centres"), "{info}");
    assert!(std::fs::read_to_string(folder.0.path().join("m-up.svg")).unwrap().contains(&stated));
    let slope = model.part([Part::Trend]).unwrap().derivative([12_000.0], 0, 0.95).unwrap();
    assert_near(&vec![365.25 * slope.mean[0], 365.25 * slope.std_error[0]].into(), &vec![value, error].into(), 1e-9);
    for flags in ["--interval simultaneous", "--interval prediction", "--draws 2", "--since 2003-01-01", "--average"] {
        assert!(!folder.succeed(&format!("predict m-up.json --grid 20 {flags}")).out.contains("NaN"), "{flags}");
    }
    assert_eq!(folder.run("fit data.csv --rate --method paper").code, 2);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_drifting_case_meets_its_limit() {
    let folder = std::path::PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap());
    let fit = rating().fit(&Reader::new().dataset(folder.join("cases/drifting.csv")).unwrap()).unwrap();
    let rate = rate_of(&fit);
    assert!((rate.value - 3.0).abs() < 2.5 * rate.error && rate.noise.kind.name() == "flicker", "{}", fit.summary());
}
