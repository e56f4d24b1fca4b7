//! Averages and second derivatives.

use crate::sphere::{field, globe};
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, array};
use hiernet::{Column, ColumnKind, Dataset, Find, Model, Multiscale, Paper, Query, Response, TimeUnit};

fn on_sphere() -> Model {
    let mut random = Random::new(1);
    let x = globe(&mut random, 200);
    Multiscale::new()
        .sphere(true)
        .fit(&Dataset::new(&x, field(&x, 3.0) + 0.1 * random.normals(200)).unwrap())
        .unwrap()
        .into_model()
}

fn with_terms() -> Model {
    let x = Array1::<f64>::linspace(0.0, 1.0, 200);
    let y =
        (5.0 * &x).sin() + (80.0 * &x).sin() + x.mapv(|x| 3.0 * f64::from(x > 0.6)) + 0.1 * Random::new(2).normals(200);
    let model = Multiscale::new().fit(&Dataset::new(x, y).unwrap()).unwrap().into_model();
    assert_eq!(model.summary().found.len(), 2);
    model
}

#[test]
fn second_derivatives_are_differences_of_the_mean_and_its_covariance() {
    let flat = Multiscale::new().fit(&sample(200, 2, 1)).unwrap().into_model();
    let paper = Paper::new().fit(&sample(100, 2, 1)).unwrap().into_fit().into_model();
    let (square, degrees) = (array![0.4, 0.7], array![359.5, 50.0]);
    for (model, at, step) in [
        (flat, square.clone(), 4e-3),
        (paper, square, 4e-3),
        (on_sphere(), degrees, 1.0),
        (with_terms(), array![0.31], 5e-4),
    ] {
        for (a, b) in [(0, 0), (0, 1), (1, 1)].into_iter().filter(|axes| axes.1 < at.len()) {
            let signs = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
            let shift = |i: usize, axis: usize| signs[i].0 * f64::from(axis == a) + signs[i].1 * f64::from(axis == b);
            let stencil = Array2::from_shape_fn((4, at.len()), |(i, axis)| at[axis] + step * shift(i, axis));
            let weights: Array1<f64> = signs.iter().map(|(p, q)| p * q / (4.0 * step * step)).collect();
            let band = model.second_derivative(at.to_shape((1, at.len())).unwrap().to_owned(), a, b, 0.95).unwrap();
            let (mean, error) = (
                weights.dot(&model.predict(&stencil).unwrap()),
                weights.dot(&model.covariance(&stencil).unwrap().dot(&weights)).sqrt(),
            );
            assert!((band.mean[0] - mean).abs() < 0.01 * (error + mean.abs()), "{a}, {b}: {} and {mean}", band.mean);
            // A model that dropped centres adds their loss to the function's variance alone, so the difference may be the larger.
            assert!((0.95..1.02).contains(&(band.std_error[0] / error)), "{a}, {b}: {} and {error}", band.std_error);
            let query = Query::new().second_derivative(a, b);
            let alone = model.average(at.to_shape((1, at.len())).unwrap().to_owned(), &query).unwrap();
            assert!((alone.std_error / band.std_error[0] - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn an_average_agrees_with_the_covariance() {
    let rough_map = Multiscale::new().find(Find::NONE).fit(&rough_sample(4000, 1)).unwrap().into_model();
    let positive = sample(100, 1, 1);
    let positive =
        Multiscale::new().response(Response::Positive).fit(&Dataset::new(positive.x(), positive.y().exp()).unwrap());
    let paper = Paper::new().fit(&sample(100, 1, 1)).unwrap().into_fit().into_model();
    for (model, side, slack) in [
        (on_sphere(), 20, 1e-6),
        (with_terms(), 700, 1e-6),
        (paper, 300, 1e-6),
        (positive.unwrap().into_model(), 50, 1e-6),
        (rough_map, 65, 0.05),
    ] {
        let x = model.grid(side).unwrap();
        let areas =
            if model.summary().wrapping.sphere { x.column(1).to_radians().cos() } else { Array1::ones(x.nrows()) };
        let (weights, average) = (&areas / areas.sum(), model.average(&x, &Query::new()).unwrap());
        let error = weights.dot(&model.covariance(&x).unwrap().dot(&weights)).sqrt();
        assert!((average.mean - weights.dot(&model.predict(&x).unwrap())).abs() < 1e-9);
        assert!((average.std_error / error - 1.0).abs() < slack, "{average:?} and {error}");
    }
}

#[test]
fn averages_and_accelerations_cover_in_simulation() {
    let (at, runs) = (Array1::linspace(0.1, 0.9, 30), 150);
    let (mut averages, mut accelerations) = (0.0, 0.0);
    for seed in 0..runs {
        let model = Multiscale::new().find(Find::NONE).fit(&sample(150, 1, seed)).unwrap().into_model();
        let (average, truth) = (model.average(&at, &Query::new()).unwrap(), (7.0 * &at).sin());
        averages += f64::from((average.lower..=average.upper).contains(&truth.mean().unwrap())) / runs as f64;
        accelerations += coverage(&model.second_derivative(&at, 0, 0, 0.95).unwrap(), &(-49.0 * truth)) / runs as f64;
    }
    assert!((0.9..0.995).contains(&averages) && accelerations > 0.92, "{averages} and {accelerations}");
}

#[test]
fn a_derivative_along_dates_is_stated_per_the_unit_asked_for() {
    let days = Array1::<f64>::linspace(0.0, 3000.0, 200);
    let data = Dataset::new(&days, 5.0 * &days / 365.25 + 0.01 * Random::new(1).normals(200)).unwrap();
    let fit = |data: &Dataset| Multiscale::new().fit(data).unwrap().into_model();
    let model = fit(&data.clone().with_names([Column::new("date", ColumnKind::Date)], "height").unwrap());
    let (at, daily) = (model.grid(5).unwrap(), Query::new().derivative(0));
    let yearly = daily.clone().per(TimeUnit::Year);

    let [per_day, per_year] = [&daily, &yearly].map(|query| model.query(&at, query).unwrap());
    assert_near(&per_year.mean, &Array1::from_elem(5, 5.0), 0.02);
    assert_near(&per_year.upper, &(365.25 * per_day.upper), 1e-12);
    assert_near(&model.means(&at, &yearly).unwrap(), &per_year.mean, 1e-9);
    assert!((model.average(&at, &yearly).unwrap().mean - 5.0).abs() < 0.02);
    assert!((model.gridded(&at, &yearly).unwrap().variable("mean").unwrap().values[2] - 5.0).abs() < 0.02);

    assert_refused(model.query(&at, &Query::new().per(TimeUnit::Year)), &["for a derivative"]);
    assert_refused(fit(&data).query(&at, &yearly), &["for dates", "holds numbers"]);
}
