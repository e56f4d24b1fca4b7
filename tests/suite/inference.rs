//! Intervals, draws, derivatives and diagnostics, for both methods.

use crate::support::*;
use hiernet::ndarray::{Array1, Axis};
use hiernet::{Dataset, Find, Interval, Multiscale, Paper, Query};

#[test]
fn each_kind_of_interval_covers_what_it_names() {
    const RUNS: u64 = 60;
    for (name, fit) in METHODS {
        let mut covered = [0.0; 4];
        for seed in 0..RUNS {
            let model = fit(&sample(150, 1, seed)).unwrap().into_model();
            let at = Array1::linspace(0.05, 0.95, 80).insert_axis(Axis(1));
            let (truth, slope) = (wave(&at), 7.0 * (7.0 * &at.column(0)).cos());
            covered[0] += coverage(&model.interval(&at, 0.95).unwrap(), &truth);
            covered[1] += coverage(
                &model.prediction_interval(&at, 0.95).unwrap(),
                &(&truth + 0.1 * Random::new(999 + seed).normals(80)),
            );
            covered[2] += coverage(&model.simultaneous_interval(&at, 0.95).unwrap(), &truth).floor();
            covered[3] += coverage(&model.derivative(&at, 0, 0.95).unwrap(), &slope);
        }
        let [confidence, prediction, simultaneous, derivative] = covered.map(|sum| sum / RUNS as f64);
        let least = if name == "paper" { 0.8 } else { 0.92 };
        assert!((least..0.985).contains(&confidence) && (0.93..0.97).contains(&prediction), "{name}: {covered:?}");
        assert!(simultaneous >= least - 0.05 && derivative >= least, "{name}: {covered:?}");
    }
}

#[test]
fn derivatives_match_finite_differences_in_mean_and_error() {
    for (_, fit) in METHODS {
        let model = fit(&sample(150, 2, 1)).unwrap().into_model();
        for (axis, point) in Random::new(2).points(6, 2).rows().into_iter().enumerate().map(|(i, point)| (i % 2, point))
        {
            let step = 2e-3;
            let pair = hiernet::ndarray::Array2::from_shape_fn((2, 2), |(i, a)| {
                point[a] + if a == axis { step * (i as f64 - 0.5) } else { 0.0 }
            });
            let (means, c) = (model.predict(&pair).unwrap(), model.covariance(&pair).unwrap());
            let found = model.derivative(point.insert_axis(Axis(0)), axis, 0.95).unwrap();
            assert!((found.mean[0] - (means[1] - means[0]) / step).abs() < 1e-3);
            assert!((found.std_error[0] * step / (c[[0, 0]] + c[[1, 1]] - 2.0 * c[[0, 1]]).sqrt() - 1.0).abs() < 0.02);
        }
    }
}

#[test]
fn draws_are_seeded_and_follow_the_posterior() {
    for (_, fit) in METHODS {
        let model = fit(&sample(150, 1, 1)).unwrap().into_model();
        let at = Array1::linspace(0.02, 0.98, 50);
        let (draws, band) = (model.draws(&at, 4000, 1).unwrap(), model.interval(&at, 0.95).unwrap());
        assert_near(&((draws.mean_axis(Axis(1)).unwrap() - &band.mean) / &band.std_error), &Array1::zeros(50), 0.07);
        assert_near(&(draws.std_axis(Axis(1), 1.0) / &band.std_error), &Array1::ones(50), 0.06);
        let whole = model.simultaneous_interval(&at, 0.9).unwrap();
        let inside = draws.columns().into_iter().filter(|draw| coverage(&whole, &draw.to_owned()) == 1.0).count();
        assert!((3500..3900).contains(&inside), "{inside}");
        assert_eq!(draws, model.draws(&at, 4000, 1).unwrap());
        assert_ne!(draws, model.draws(&at, 4000, 2).unwrap());
        // A band over many points is thinned for the simulation, and comes out about the same.
        let width = |count| {
            model
                .query(
                    Array1::linspace(0.02, 0.98, count),
                    &Query::new().interval(Interval::Simultaneous).derivative(0),
                )
                .map(|b| b.upper[0] - b.mean[0])
        };
        assert!((width(5000).unwrap() / width(300).unwrap() - 1.0).abs() < 0.05);
    }
}

#[test]
fn known_uncertainties_weigh_rows_and_fix_the_noise() {
    let mut random = Random::new(3);
    let (x, sigma) = (random.points(300, 1), Array1::from_shape_fn(300, |i| if i % 3 == 0 { 1.0 } else { 0.05 }));
    let plain = Dataset::new(&x, wave(&x) + &sigma * &random.normals(300)).unwrap();
    // Without weights, a search for structure would take the noisy rows for outliers.
    let unweighted: [Fitter; 2] = [METHODS[0].1, |data| Multiscale::new().find(Find::NONE).fit(data)];
    for ((_, fit), unweighted) in METHODS.into_iter().zip(unweighted) {
        let error = |fit: Fitter, data: &Dataset| rms(&(fit(data).unwrap().model().predict(&x).unwrap() - wave(&x)));
        let (known, relative) =
            (plain.clone().with_sigma(&sigma).unwrap(), plain.clone().with_weights(7.0 / sigma.pow2()).unwrap());
        assert!(error(fit, &known).max(error(fit, &relative)) < 0.3 * error(unweighted, &plain));
        let model = fit(&known).unwrap().into_model();
        assert!((model.summary().sigma - sigma.ln().mean().unwrap().exp()).abs() < 1e-12);
        let band = model.query(&x, &Query::new().interval(Interval::Prediction).sigma(&sigma)).unwrap();
        assert!((0.92..0.98).contains(&coverage(&band, &(wave(&x) + &sigma * &random.normals(300)))));
        let overstated = fit(&plain.clone().with_sigma(4.0 * &sigma).unwrap()).unwrap();
        assert!(overstated.summary().warnings.iter().any(|warning| warning.contains("stated sigma")));
    }
}

#[test]
fn leave_one_out_error_equals_refitting_without_each_row() {
    let data = sample(50, 1, 4);
    let fit = Paper::new().fit(&data).unwrap();
    let (row, centres) = (&fit.table()[fit.summary().scale], fit.model().centres());
    let basis = crate::dense::gaussian(data.x(), centres, &[row.epsilon.sqrt()]);
    let penalty = crate::dense::penalty(centres, &row.orders, &row.lambdas);
    let error = |i: usize| {
        let others = Array1::from_shape_fn(50, |j| f64::from(u8::from(i != j)));
        crate::dense::network(&basis, &basis.select(Axis(0), &[i]), &penalty, &data.y().to_owned(), &others).mean[0]
            - data.y()[i]
    };
    assert!((fit.summary().leave_one_out / rms(&(0..50).map(error).collect()) - 1.0).abs() < 1e-3);
}

#[test]
fn warnings_name_what_is_wrong_and_spare_sound_fits() {
    let x = Array1::<f64>::linspace(0.0, 1.0, 400);
    let (truth, noise) = ((7.0 * &x).sin(), 0.1 * Random::new(1).normals(400));
    let plain = Multiscale::new().find(hiernet::Find::NONE);
    let warnings = |y: Array1<f64>| plain.fit(&Dataset::new(&x, y).unwrap()).unwrap().summary().warnings.join("\n");
    assert!(warnings(&truth + &noise * (0.2 + 4.0 * &x)).contains("one quarter"));
    assert!(warnings(&truth + &noise + x.mapv(|x| if x == 0.0 { 1.5 } else { 0.0 })).contains("far from the fit"));
    let smeared = Array1::from_shape_fn(400, |i| noise[i] + 0.35 * noise[i.saturating_sub(1)]);
    let fit = Paper::new().max_scales(5).fit(&Dataset::new(&x, truth + smeared).unwrap()).unwrap();
    assert!(fit.summary().lag1.unwrap() > 0.2 && fit.summary().warnings.join("").contains("--ar1"));
    let alarms = (0..30).filter(|&seed| {
        !Multiscale::new().fit(&sample(200, 1 + seed % 2, seed as u64)).unwrap().summary().warnings.is_empty()
    });
    assert!(alarms.count() <= 1);
}

#[test]
fn bad_questions_are_refused() {
    let model = Multiscale::new().fit(&sample(50, 2, 1)).unwrap().into_model();
    let at = Random::new(1).points(3, 2);
    assert_refused(model.predict([0.5]), &["1 column", "has 2"]);
    assert_refused(model.predict(&at * f64::NAN), &["NaN in row 1"]);
    assert_refused(model.interval(&at, 95.0), &["between 0 and 1"]);
    assert_refused(model.derivative(&at, 2, 0.95), &["from 0"]);
    assert_refused(model.query(&at, &Query::new().derivative(0).interval(Interval::Prediction)), &["never observed"]);
    assert_refused(model.mean_only().interval(&at, 0.95), &["mean only"]);
    assert_refused(model.grid(100_000), &["limit"]);
    assert_refused(model.draws(&at, usize::MAX, 0), &["limit"]);
    let nowhere = Random::new(1).points(0, 2);
    assert!(
        model.simultaneous_interval(&nowhere, 0.95).unwrap().mean.is_empty()
            && model.draws(&nowhere, 3, 0).unwrap().is_empty()
    );
}
