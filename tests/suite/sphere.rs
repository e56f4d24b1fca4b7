//! The sphere, and columns that wrap.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, array, s};
use hiernet::{Dataset, Find, Model, Multiscale};

/// Even over the globe, with longitudes from -180 to 540.
pub fn globe(random: &mut Random, rows: usize) -> Array2<f64> {
    let mut x = random.points(rows, 2);
    x.column_mut(0).mapv_inplace(|u| 720.0 * u - 180.0);
    x.column_mut(1).mapv_inplace(|u| (2.0 * u - 1.0).asin().to_degrees());
    x
}

/// Plane waves through the globe, up to this many radians to its radius.
pub fn field(x: &Array2<f64>, finest: f64) -> Array1<f64> {
    let (lon, lat) = (x.column(0).to_radians(), x.column(1).to_radians());
    let place = [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()];
    (0..40).map(f64::from).fold(Array1::zeros(x.nrows()), |sum, k| {
        let (speed, (sin, cos), up) = (finest.powf(k / 40.0), (2.4 * k).sin_cos(), (1.7 * k).sin());
        sum + (speed * (cos * &place[0] + sin * &place[1] + up * &place[2]) + k * k).sin() * 0.3 / speed.sqrt()
    })
}

#[track_caller]
fn assert_seamless(model: &Model) {
    let band =
        model.interval(array![[0.0, 20.0], [360.0, 20.0], [-1e-7, 20.0], [10.0, 90.0], [250.0, 90.0]], 0.95).unwrap();
    for values in [band.mean, band.std_error] {
        assert!(values[0] == values[1] && (values[0] - values[2]).abs() < 1e-6 && values[3] == values[4], "{values}");
    }
}

#[test]
fn smooth_and_rough_globes_and_their_reductions_have_no_seam() {
    for (rows, finest, most_error) in [(600, 3.0, 0.05), (30_000, 3.0, 0.012), (5000, 60.0, 0.16)] {
        let mut random = Random::new(1);
        let (x, at) = (globe(&mut random, rows), globe(&mut random, 400));
        let data = Dataset::new(&x, field(&x, finest) + 0.1 * random.normals(rows)).unwrap();
        let method = Multiscale::new().sphere(true).find(Find::NONE);
        let model = Model::from_json(&method.fit(&data).unwrap().model().to_json()).unwrap();
        let (band, truth) = (model.interval(&at, 0.95).unwrap(), field(&at, finest));
        let (error, held) = (rms(&(&band.mean - &truth)), coverage(&band, &truth));
        assert!(error < most_error && held > 0.88, "{rows} rows: {error}, {held}");
        assert_seamless(&model);
        if rows < 10_000 {
            let small = method.max_centres(rows / 20).fit(&data).unwrap().into_model();
            assert_seamless(&small);
            assert!(rms(&(small.predict(&at).unwrap() - &truth)) < 0.5 * truth.std(0.0));
        }
    }
}

#[test]
fn a_grid_with_its_poles_and_seam_takes_a_third_column() {
    let mut random = Random::new(2);
    let x = Array2::from_shape_fn((13 * 7 * 4, 3), |(i, a)| {
        [30.0 * (i % 13) as f64, 30.0 * (i / 13 % 7) as f64 - 90.0, (i / 91) as f64][a]
    });
    let truth = field(&x, 2.0) + x.column(2).pow2() / 9.0;
    let data = Dataset::new(&x, &truth + 0.1 * random.normals(x.nrows())).unwrap();
    let model = Multiscale::new().sphere(true).fit(&data).unwrap().into_model();
    assert!(rms(&(model.predict(&x).unwrap() - truth)) < 0.05);
    assert_refused(model.predict(array![[0.0, 91.0, 0.0]]), &["past a pole"]);
    let swapped = data.with_names(["lat", "lon", "t"], "y").unwrap();
    assert_refused(Multiscale::new().sphere(true).fit(&swapped), &["longitude first"]);
}

#[test]
fn many_turns_of_a_wrapped_column_pool() {
    let hours = Array1::from_shape_fn(24_000, |i| (i as f64 * 7.0).round() / 10.0);
    let daily = |hours: &Array1<f64>| hours.mapv(|hour| (std::f64::consts::TAU * hour / 24.0).sin().exp());
    let noisy = daily(&hours) + 0.3 * Random::new(3).normals(hours.len());
    for rows in [300, 24_000] {
        let data = Dataset::new(hours.slice(s![..rows]), noisy.slice(s![..rows])).unwrap();
        let (model, at) =
            (Multiscale::new().wrap(0, 24.0).fit(&data).unwrap().into_model(), Array1::linspace(-24.0, 24.0, 97));
        assert!(
            rms(&(model.predict(&at).unwrap() - daily(&at))) < 1.5 / (rows as f64).sqrt()
                && model.summary().found.is_empty()
        );
    }
    let data = sample(50, 1, 1);
    assert_refused(Multiscale::new().wrap(1, 1.0).fit(&data), &["no x column 1"]);
    assert_refused(Multiscale::new().wrap(0, 0.0).fit(&data), &["above 0"]);
    assert_refused(Multiscale::new().sphere(true).fit(&data), &["two x columns"]);
}
