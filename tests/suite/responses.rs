//! Fractions, directions, skewed noise and replicates, on simulated data.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis};
use hiernet::{Dataset, Model, Multiscale, Query, Response};

fn fit(data: &Dataset, response: Response) -> Model {
    Multiscale::new().response(response).fit(data).unwrap().into_model()
}

fn turned(differences: Array1<f64>) -> Array1<f64> {
    differences.mapv(|difference| (difference + 180.0).rem_euclid(360.0) - 180.0)
}

#[test]
fn shares_of_trials_are_fitted_with_binomial_scatter() {
    let (x, mut random) = (Array1::<f64>::linspace(1.0, 13.0, 400), Random::new(1));
    let chance = (1.0 + (7.0 - &x).exp()).recip();
    let mut shares =
        || chance.mapv(|chance| random.points(50, 1).iter().filter(|&&draw| draw < chance).count() as f64 / 50.0);
    let data = Dataset::new(&x, shares()).unwrap();
    let model = fit(&data, Response::Fraction);
    assert!(model.summary().found.is_empty() && rms(&(model.predict(&x).unwrap() - &chance)) < 0.008);
    assert!((model.noise([7.0]).unwrap()[0] / (0.25f64 / 50.0).sqrt() - 1.0).abs() < 0.15);
    assert!(coverage(&model.prediction_interval(&x, 0.95).unwrap(), &shares()) > 0.9);
    let far = model.prediction_interval([-1e3, 1e3], 0.95).unwrap();
    assert!(far.lower.iter().chain(&far.upper).all(|bound| (0.0..=1.0).contains(bound)));
    let average = model.average(&x, &Query::new()).unwrap();
    assert!((average.mean - 0.5).abs() < 3.0 * average.std_error && average.std_error < 0.005);
    assert_near(&model.components(&x).unwrap().sum_axis(Axis(1)), &model.predict(&x).unwrap(), 1e-9);

    let cut = Multiscale::new().response(Response::Fraction).max_centres(4).fit(&data).unwrap().into_model();
    [model, cut].iter().for_each(|model| assert_reloads_and_differentiates(model, &x.clone().insert_axis(Axis(1))));
    let percentages = Dataset::new(&x, 100.0 * chance).unwrap();
    assert_refused(
        Multiscale::new().response(Response::Fraction).fit(&percentages),
        &["row", "from 0 to 1", "percentage"],
    );
}

#[test]
fn directions_run_on_through_north_whatever_their_turn() {
    for dimension in [1, 2] {
        let mut random = Random::new(1);
        let x = random.points(500, dimension);
        let truth = 300.0 + 500.0 * x.mean_axis(Axis(1)).unwrap() + 30.0 * (6.0 * &x.column(0)).sin();
        let y = &truth + 10.0 * random.normals(500);
        let [model, signed] = [0.0, -180.0].map(|least| {
            fit(&Dataset::new(&x, y.mapv(|y| (y - least).rem_euclid(360.0) + least)).unwrap(), Response::Degrees)
        });
        let band = model.interval(&x, 0.95).unwrap();
        assert!(model.summary().found.is_empty() && rms(&turned(&band.mean - &truth)) < 2.5);
        assert!(
            band.mean.iter().all(|mean| (0.0..360.0).contains(mean)) && largest(&(&band.upper - &band.lower)) < 20.0
        );
        assert!(largest(&turned(signed.predict(&x).unwrap() - &band.mean)) < 1e-3);
        assert_reloads_and_differentiates(&model, &Array2::from_elem((1, dimension), 0.5));
    }
    let x = Array1::<f64>::linspace(-20.0, 20.0, 100);
    let model = fit(
        &Dataset::new(&x, (&x + Random::new(2).normals(100)).mapv(|y| y.rem_euclid(360.0))).unwrap(),
        Response::Degrees,
    );
    let average = model.average(&x, &Query::new()).unwrap();
    assert!(average.mean.min(360.0 - average.mean) < 0.4 && average.std_error < 0.2);
}

#[test]
fn prediction_intervals_take_the_shape_of_skewed_noise() {
    let (x, mut random) = (Array1::<f64>::linspace(0.0, 6.0, 3000), Random::new(1));
    let mut observe = || x.sin() + 0.3 * (random.normals(3000).exp() - 0.5f64.exp());
    let model = fit(&Dataset::new(&x, observe()).unwrap(), Response::Real);
    assert!(model.summary().found.is_empty() && (model.predict(&x).unwrap() - x.sin()).mean().unwrap().abs() < 0.04);
    let (band, fresh) = (model.prediction_interval(&x, 0.9).unwrap(), observe());
    for misses in [&band.lower - &fresh, &fresh - &band.upper] {
        assert!((90..240).contains(&misses.iter().filter(|&&miss| miss > 0.0).count()));
    }
    assert_reloads_and_differentiates(&model, &Array2::from_elem((1, 1), 2.0));
}

#[test]
fn the_error_that_replicates_share_is_measured() {
    let (x, mut random) = (Array1::from_shape_fn(800, |row| (row / 8) as f64), Random::new(1));
    let (own, batches) = ((&x / 20.0).sin() + 0.2 * random.normals(800), 0.3 * random.normals(100));
    assert!(fit(&Dataset::new(&x, &own).unwrap(), Response::Real).summary().shared_error.is_none());
    let model = fit(&Dataset::new(&x, own + x.mapv(|batch| batches[batch as usize])).unwrap(), Response::Real);
    assert!((model.summary().shared_error.unwrap() - 0.3).abs() < 0.06 && (model.summary().sigma - 0.36).abs() < 0.05);
    assert!(coverage(&model.interval(&x + 0.5, 0.95).unwrap(), &((&x + 0.5) / 20.0).sin()) > 0.85);
    assert_reloads_and_differentiates(&model, &Array2::from_elem((1, 1), 20.5));
}
