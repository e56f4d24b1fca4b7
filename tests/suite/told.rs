//! Structure that the user gives: periods, steps, offsets and the kind of response. And the parts of a fit.

use crate::structure::{PLACE, error, kinds, ridges, season, series, smooth, spiky, wandering};
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, concatenate};
use hiernet::{Dataset, Find, Found, Interval, Model, Multiscale, Part, Query, Response, Scales};
use rand::SeedableRng;
use rand_distr::{Distribution, Gamma, Poisson};
use std::f64::consts::TAU;

/// `a^-1 b` by Gauss and Jordan's elimination, for a positive definite `a`.
fn solve(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let mut both = concatenate![Axis(1), a.view(), b.view()];
    for i in 0..a.nrows() {
        let pivot = &both.row(i) / both[[i, i]];
        for (j, mut row) in both.rows_mut().into_iter().enumerate() {
            let share = row[i];
            if j == i { row.assign(&pivot) } else { row.scaled_add(-share, &pivot) }
        }
    }
    both.view().split_at(Axis(1), a.nrows()).1.to_owned()
}

#[test]
fn given_terms_agree_with_universal_kriging() {
    let (t, y) = series(150, 1, |t| smooth(t) + 0.5 * (TAU * t / 2.5).sin() + 0.7 * f64::from(t >= PLACE));
    let method = Multiscale::new().find(Find::NONE).period(2.5).step(PLACE);
    let (model, at) =
        (method.fit(&Dataset::new(&t, &y).unwrap()).unwrap().into_model(), Array1::linspace(-1.0, 11.0, 60));
    let (Scales::Multiscale(scales), sigma) = (&model.summary().scales, model.summary().sigma) else {
        panic!("a multiscale fit")
    };
    assert!(
        matches!(&model.summary().found[0], Found::Cycle { period: 2.5, period_error: 0.0, harmonics, .. } if harmonics.is_empty())
    );

    let one =
        |gap: f64| scales.iter().map(|scale| scale.variance * (-(gap / scale.lengths[0]).powi(2)).exp()).sum::<f64>();
    let kernel = |a: &Array1<f64>| Array2::from_shape_fn((t.len(), a.len()), |(i, j)| one(t[i] - a[j]));
    let columns = |t: f64| [1.0, t, (TAU * t / 2.5).sin(), (TAU * t / 2.5).cos(), f64::from(t >= PLACE)];
    let terms = |a: &Array1<f64>| Array2::from_shape_fn((a.len(), 5), |(i, j)| columns(a[i])[j]);
    let covariance = kernel(&t) + sigma * sigma * Array2::<f64>::eye(t.len());
    let (smoother, whitened) = (solve(&covariance, &kernel(&at)), solve(&covariance, &terms(&t)));
    let unexplained = &terms(&at).t() - &terms(&t).t().dot(&smoother);
    let shares = solve(&terms(&t).t().dot(&whitened), &unexplained);
    let mean = (&smoother + &whitened.dot(&shares)).t().dot(&y);
    let variance = one(0.0) - (&smoother * &kernel(&at)).sum_axis(Axis(0)) + (shares * unexplained).sum_axis(Axis(0));

    let band = model.interval(&at, 0.95).unwrap();
    assert!(largest(&((&band.mean - &mean) / &band.std_error)) < 0.1);
    assert_near(&(&band.std_error / &variance.sqrt()), &Array1::ones(60), 0.06);
}

#[test]
fn terms_that_the_data_cannot_hold_are_refused() {
    let t = Array1::range(0.0, 40.0, 1.0);
    let (data, method) = (Dataset::new(&t, t.sin()).unwrap(), Multiscale::new);
    assert_refused(method().step(55.0).fit(&data), &["55", "no rows on one side"]);
    assert_refused(method().step(3.2).step(3.7).fit(&data), &["between"]);
    assert_refused(method().period(-1.0).fit(&data), &["above 0"]);
    assert_refused(method().period(1.0).fit(&data), &["always one phase"]);
    assert_refused(method().period(7.0).period(7.0).fit(&data), &["twice"]);
    assert_refused(method().period(0.2).fit(&sample(80, 2, 1)), &["single x column"]);
    assert_refused(data.with_offsets("pass", [1; 40]), &["one value"]);
}

/// Whether the fit follows hundreds of turns, as that of a random walk does, so that its slope means little.
fn is_rough(model: &Model) -> bool {
    model.summary().edf > 300.0
}

/// Models of every kind that structure changes.
fn models() -> Vec<Model> {
    let mut random = Random::new(2);
    let (x, (t, y)) = (random.points(300, 2), series(300, 3, |t| smooth(t) + season(t)));
    let grained = Dataset::new(&x, ridges(&x) + 0.1 * random.normals(300)).unwrap();
    let positive = Dataset::new(&t, (y + 0.05 * &t * random.normals(300)).exp()).unwrap();
    let drifting = Dataset::new(&t, t.mapv(|t| 0.3 * t * season(t)) + 0.1 * random.normals(300)).unwrap();
    let fits = [spiky(300, 4), wandering(2500), grained, drifting].map(|data| Multiscale::new().fit(&data));
    let fits = fits.into_iter().chain([Multiscale::new().response(Response::Positive).fit(&positive)]);
    fits.map(|fit| fit.unwrap().into_model()).collect()
}

#[test]
fn every_query_agrees_with_the_others_and_survives_saving() {
    for model in models() {
        let (at, kinds) = (Random::new(5).points(12, model.dimension()) * model.summary().bounds[0].1, kinds(&model));
        // Slopes leave out the step, so keep clear of it.
        let at = at.mapv(|x| if (x - PLACE).abs() < 0.2 { x + 1.0 } else { x });
        let band = model.interval(&at, 0.95).unwrap();
        assert!(!kinds.is_empty());
        assert_near(&model.components(&at).unwrap().sum_axis(Axis(1)), &band.mean, 1e-8);
        assert_near(&(model.covariance(&at).unwrap().diag().sqrt() / &band.std_error), &Array1::ones(12), 1e-6);
        assert!(
            model
                .simultaneous_interval(&at, 0.95)
                .unwrap()
                .upper
                .iter()
                .zip(&band.upper)
                .all(|(wide, narrow)| wide > narrow)
        );

        // The slope is the difference of the mean, and its variance that of the difference.
        let (step, slope) = (2e-5, model.derivative(&at, 0, 0.95).unwrap());
        let shift = step * Array1::from_shape_fn(model.dimension(), |axis| f64::from(axis == 0));
        let ends = concatenate![Axis(0), &at + &shift, &at - &shift];
        let (means, joint) = (model.predict(&ends).unwrap(), model.covariance(&ends).unwrap());
        for i in 0..12 {
            let spread = (joint[[i, i]] + joint[[i + 12, i + 12]] - 2.0 * joint[[i, i + 12]]).sqrt() / (2.0 * step);
            // A rough fit may predict from the nearby rows alone, and its slope leaves out the change in their weights.
            let gap = ((means[i] - means[i + 12]) / (2.0 * step) - slope.mean[i]).abs() / slope.std_error[i];
            assert!(gap < if is_rough(&model) { 0.1 } else { 0.01 }, "{kinds:?}: {gap}");
            assert!(is_rough(&model) || (spread / slope.std_error[i] - 1.0).abs() < 0.05, "{kinds:?}: {spread}");
        }

        for model in [
            model.part([Part::Trend, Part::Scales, Part::Cycles, Part::Steps]).unwrap(),
            model.part([Part::Cycles]).unwrap(),
        ] {
            let again = Model::from_json(&model.to_json()).unwrap();
            let [before, after] =
                [&model, &again].map(|model| (model.interval(&at, 0.9).unwrap().upper, model.noise(&at).unwrap()));
            assert_eq!(
                (before, model.summary(), model.file_sizes_as("model.json").0),
                (after, again.summary(), model.to_json().len())
            );
            assert_eq!(
                Model::from_json(&model.mean_only().to_json()).unwrap().predict(&at).unwrap(),
                model.predict(&at).unwrap()
            );
        }
    }
}

#[test]
fn the_parts_add_up_and_each_holds_its_truth() {
    let at = Array1::linspace(0.2, 9.8, 120);
    // The default model rounds what it keeps, by up to a fiftieth of its error.
    let methods = [(Multiscale::new().tolerance(0.0), 0.0), (Multiscale::new(), 0.025)];
    for (data, (method, rounding)) in
        [wandering(2500), spiky(500, 6)].iter().flat_map(|data| methods.iter().map(move |method| (data, method)))
    {
        let model = method.fit(data).unwrap().into_model();
        let part = |parts: &[Part]| model.part(parts.iter().copied()).unwrap();
        let sum = [Part::Trend, Part::Scales, Part::Cycles, Part::Steps]
            .iter()
            .fold(Array1::zeros(120), |sum, &one| sum + part(&[one]).predict(&at).unwrap());
        assert_near(&sum, &model.predict(&at).unwrap(), 1e-8);
        let steps = part(&[Part::Steps]).interval([1.0, 9.0], 0.95).unwrap();
        let [.., Found::Step { size, size_error, .. }, Found::Outliers { .. }] = model.summary().found[..] else {
            panic!("{}", model.summary())
        };
        assert_near(
            &concatenate![Axis(0), steps.mean, steps.std_error],
            &vec![0.0, size, 0.0, size_error].into(),
            1e-8 + rounding * size_error,
        );
        if !is_rough(&model) {
            assert!(coverage(&part(&[Part::Cycles]).interval(&at, 0.999).unwrap(), &at.mapv(season)) == 1.0);
            let rate = part(&[Part::Trend, Part::Scales]).derivative(&at, 0, 0.999).unwrap();
            assert!(coverage(&rate, &at.mapv(|t| 0.8 * (0.8 * t).cos() + 0.2)) == 1.0 && rms(&rate.std_error) < 0.1);
        }
    }
}

#[test]
fn offsets_are_measured_and_left_out() {
    let (t, y) = series(400, 7, smooth);
    let (truth, names) = ([0.9, -0.4, 0.2, -0.7], ["a", "b", "c", "d"]);
    let data = Dataset::new(t, y + Array1::from_shape_fn(400, |row| truth[row % 4])).unwrap();
    let data = data.with_offsets("gauge", (0..400).map(|row| names[row % 4])).unwrap();
    assert_refused(hiernet::Paper::new().fit(&data), &["offsets"]);
    assert_refused(Multiscale::new().fit_source(&data), &["offsets"]);
    let model = Multiscale::new().fit(&data).unwrap().into_model();
    let [Found::Offsets { groups, .. }] = &model.summary().found[..] else { panic!("{:?}", kinds(&model)) };
    for (group, (truth, name)) in groups.iter().zip(truth.iter().zip(names)) {
        // Each is a mean of 100 rows, less the mean of all.
        assert!(
            group.name == name
                && (group.offset - truth).abs() < 0.06
                && (group.offset_error / 0.0173 - 1.0).abs() < 0.15,
            "{group:?}"
        );
    }
    assert!(error(&model, smooth) < 0.05);
}

#[test]
fn counts_and_positive_values_stay_on_their_own_scale() {
    let (rng, mean) = (&mut rand_chacha::ChaCha8Rng::seed_from_u64(8), |t: f64| (2.0 * smooth(t) - 2.0).exp());
    let t = Array1::linspace(0.0, 10.0, 900);
    for (response, extra) in [(Response::Counts, None), (Response::Counts, Some(0.5)), (Response::Positive, Some(0.5))]
    {
        let mut draw = |t: f64| {
            let rate = mean(t) * extra.map_or(1.0, |sd: f64| Gamma::new(sd.powi(-2), sd * sd).unwrap().sample(rng));
            if response == Response::Counts { Poisson::new(rate).unwrap().sample(rng) } else { rate }
        };
        let (y, fresh) = (t.mapv(&mut draw), t.mapv(&mut draw));
        let model = Multiscale::new().response(response).fit(&Dataset::new(&t, y).unwrap()).unwrap().into_model();
        let ratios = model.predict(&t).unwrap() / t.mapv(mean);
        assert!(rms(&ratios.ln()) < 0.2 && (ratios.mean().unwrap() - 1.0).abs() < 0.08, "{response:?}");
        assert_eq!(kinds(&model).contains(&"extra-scatter".into()), response == Response::Counts && extra.is_some());
        for interval in [Interval::Confidence, Interval::Prediction, Interval::Simultaneous] {
            let band = model.query(Array1::linspace(-5.0, 15.0, 50), &Query::new().interval(interval)).unwrap();
            assert!(band.lower.iter().all(|&bound| bound >= 0.0));
        }
        let covered = coverage(&model.prediction_interval(&t, 0.95).unwrap(), &fresh);
        assert!(
            (0.93..0.995).contains(&covered) && model.draws([4.0], 50, 1).unwrap().iter().all(|&y| y > 0.0),
            "{covered}"
        );
    }
}

#[test]
fn a_value_that_does_not_belong_is_named() {
    let data = Dataset::new([1.0, 2.0, 3.0, 4.0, 5.0], [3.0, 0.0, 2.5, 4.0, 1.0]).unwrap();
    assert_refused(Multiscale::new().response(Response::Positive).fit(&data), &["is 0 in row 2", "above 0"]);
    assert_refused(Multiscale::new().response(Response::Counts).fit(&data), &["is 2.5 in row 3", "whole number"]);
}

#[test]
fn odd_series_give_finite_answers() {
    let methods =
        [Multiscale::new(), Multiscale::new().period(2.7).step(5.5), Multiscale::new().response(Response::Counts)];
    let shapes: [fn(usize) -> f64; 6] =
        [|_| 0.0, |_| 7.0, |i| f64::from(i == 9), |i| (i % 2) as f64, |i| 1e12 * f64::from(i > 8), |i| (i * i) as f64];
    for (rows, shape) in [12, 25, 200].into_iter().flat_map(|rows| shapes.map(|shape| (rows, shape))) {
        let data = Dataset::new(Array1::range(0.0, rows as f64, 1.0), Array1::from_shape_fn(rows, shape)).unwrap();
        for method in &methods {
            let model = Model::from_json(&method.fit(&data).unwrap().model().to_json()).unwrap();
            let band = model.prediction_interval(data.x(), 0.95).unwrap();
            assert!(
                band.lower.iter().zip(&band.upper).all(|(lower, upper)| lower <= upper)
                    && !model.summary().to_string().contains("NaN")
            );
        }
    }
}
