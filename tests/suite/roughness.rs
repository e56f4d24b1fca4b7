//! Local roughness, logarithms of x, aliases and creep, on simulated data.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis};
use hiernet::{Dataset, Find, Found, Model, Multiscale};
use std::f64::consts::TAU;

/// One narrow bump on a slow slope.
fn bump(x: &Array2<f64>) -> Array1<f64> {
    let width = if x.ncols() == 1 { 0.01 } else { 0.06 };
    x.column(0).sin() + 3.0 * (-((x - 0.4) / width).pow2().sum_axis(Axis(1))).exp()
}

fn bumpy(dimension: usize) -> Dataset {
    let mut random = Random::new(1);
    let x = random.points(900, dimension);
    Dataset::new(&x, bump(&x) + 0.05 * random.normals(900)).unwrap()
}

#[test]
fn roughness_is_found_where_it_is_and_beats_an_even_kernel() {
    for dimension in [1, 2] {
        let (data, at) = (bumpy(dimension), Random::new(2).points(2000, dimension));
        let [rough, even] =
            [Find::ALL, Find::NONE].map(|kinds| Multiscale::new().find(kinds).fit(&data).unwrap().into_model());
        let found = &rough.summary().found;
        assert!(
            matches!(&found[..], [Found::Roughness { ratio, roughest, .. }] if *ratio > 5.0 && roughest.iter().all(|x| (x - 0.4).abs() < 0.1)),
            "{found:?}"
        );
        let error = |model: &Model| rms(&(model.predict(&at).unwrap() - bump(&at)));
        assert!(error(&rough) < 0.9 * error(&even), "{} against {}", error(&rough), error(&even));
        assert!(coverage(&rough.interval(&at, 0.95).unwrap(), &bump(&at)) > 0.85);
    }
}

#[test]
fn a_rough_model_is_reloaded_differentiated_and_cut() {
    for dimension in [1, 2] {
        let (data, at) = (bumpy(dimension), 0.3 + 0.2 * Random::new(3).points(40, dimension));
        let model = Multiscale::new().fit(&data).unwrap().into_model();
        assert_reloads_and_differentiates(&model, &at);
        let cut = Multiscale::new().max_error(0.02).fit(&data).unwrap().into_model();
        assert!(cut.summary().centres < model.summary().centres);
        assert!(rms(&(cut.predict(data.x()).unwrap() - model.predict(data.x()).unwrap())) <= 0.021);
        assert_reloads_and_differentiates(&cut, &at);
    }
}

#[test]
fn logarithms_are_taken_only_where_they_pay() {
    let (x, noise) = (Array1::linspace(-4.0, 6.0, 200).exp(), 0.02 * Random::new(1).normals(200));
    let fit = |y: Array1<f64>| Multiscale::new().fit(&Dataset::new(&x, y + &noise).unwrap()).unwrap().into_model();
    let model = fit(x.ln().sin());
    assert!(model.summary().logarithmic == [0] && rms(&(model.predict(&x).unwrap() - x.ln().sin())) < 0.008);
    assert_reloads_and_differentiates(&model, &Array1::linspace(-3.0, 5.0, 9).exp().insert_axis(Axis(1)));
    assert!(model.interval([0.0, -1.0], 0.95).is_ok() && fit((&x / 60.0).sin()).summary().logarithmic.is_empty());
}

#[test]
fn periods_that_the_times_cannot_tell_apart_are_listed() {
    let cycle = |hours: f64| {
        let mut random = Random::new(1);
        let nights = Array1::range(0.0, 200.0, 1.0) + hours / 24.0 * &random.points(200, 1).column(0);
        let y = (TAU * &nights / 0.61).sin() + 0.3 * random.normals(200);
        match &Multiscale::new().fit(&Dataset::new(nights, y).unwrap()).unwrap().summary().found[..] {
            [Found::Cycle { period, aliases, .. }] => (*period, aliases.clone()),
            found => panic!("{found:?}"),
        }
    };
    let (is_true, (period, aliases)) = (|period: &f64| (period / 0.61 - 1.0).abs() < 0.002, cycle(6.0));
    assert!(is_true(&period) && aliases.is_empty());
    let (period, aliases) = cycle(0.1);
    assert!(period > 2.0 && aliases.iter().any(is_true), "{period} {aliases:?}");
}

#[test]
fn a_creep_has_a_slope_and_belongs_to_its_step() {
    let days = Array1::<f64>::range(0.0, 900.0, 1.0);
    let truth = days.mapv(|day| if day > 399.5 { 30.0 + 8.0 * ((day - 399.5) / 10.0).ln_1p() } else { 0.0 });
    let model = Multiscale::new()
        .fit(&Dataset::new(&days, &truth + Random::new(1).normals(900)).unwrap())
        .unwrap()
        .into_model();
    assert!(
        matches!(model.summary().found[..], [Found::Step { size, size_error, .. }] if (size - 30.0).abs() < 3.0 * size_error)
    );
    assert!((model.slope([420.0], 0).unwrap()[0] - 8.0 / 30.5).abs() < 0.03);
    assert_reloads_and_differentiates(&model, &Array1::linspace(405.0, 800.0, 9).insert_axis(Axis(1)));
}
