//! Data that trip up other smoothers, for both methods.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, array, concatenate};
use hiernet::{Dataset, Model, Multiscale, Paper};

/// Both methods must follow `truth` at the data's points within `tolerance`, with sound bands,
/// and give a model that can be saved.
#[track_caller]
fn assert_follows(x: &Array2<f64>, y: Array1<f64>, truth: &Array1<f64>, tolerance: f64) {
    for (name, fit) in METHODS {
        let model = Model::from_json(&fit(&Dataset::new(x, &y).unwrap()).unwrap().model().to_json()).unwrap();
        let band = model.interval(x, 0.95).unwrap();
        assert!(rms(&(&band.mean - truth)) <= tolerance, "{name} is off by {}", rms(&(&band.mean - truth)));
        assert!(
            band.std_error.iter().all(|&error| (0.0..=20.0 * tolerance).contains(&error)),
            "{name}: {}",
            band.std_error
        );
        assert!(model.simultaneous_interval(x, 0.95).unwrap().upper.iter().all(|v| v.is_finite()));
    }
}

/// Points in [0, 1], the function there, and its noisy values.
fn line() -> (Array2<f64>, Array1<f64>, Array1<f64>) {
    let data = sample(120, 1, 1);
    (data.x().to_owned(), wave(&data.x().to_owned()), data.y().to_owned())
}

#[test]
fn replicated_and_unsorted_x() {
    let x = Array2::from_shape_fn((300, 1), |(i, _)| (i * 7 % 15) as f64 / 14.0);
    assert_follows(&x, wave(&x) + 0.1 * Random::new(1).normals(300), &wave(&x), 0.035);
}

#[test]
fn x_in_unix_seconds_and_nanoseconds() {
    let (x, truth, y) = line();
    assert_follows(&(&x * 3600.0 + 1.7e9), y.clone(), &truth, 0.05);
    assert_follows(&(&x * 3600e9 + 1.7e18), y, &truth, 0.05);
}

#[test]
fn one_axis_a_million_times_another() {
    let data = sample(150, 2, 1);
    let (x, truth) = (&data.x() * &array![1e6, 1.0], wave(&data.x().to_owned()));
    let stretched = Dataset::new(&x, data.y()).unwrap();
    assert!(rms(&(Multiscale::new().fit(&stretched).unwrap().model().predict(&x).unwrap() - &truth)) < 0.06);
    // The paper's kernel has one length for all axes, so it must say that it cannot see the short one.
    let fit = Paper::new().fit(&stretched).unwrap();
    assert!(fit.summary().warnings.iter().any(|warning| warning.contains("one length")));
    assert!(fit.model().interval(&x, 0.95).unwrap().upper.iter().all(|v| v.is_finite()));
}

#[test]
fn tiny_and_huge_y() {
    let (x, truth, y) = line();
    for unit in [1e-12, 1e12] {
        assert_follows(&x, &y * unit, &(&truth * unit), 0.05 * unit);
    }
    let offset = Dataset::new(&x, y + 1e12).unwrap();
    assert!(rms(&(Multiscale::new().fit(&offset).unwrap().model().predict(&x).unwrap() - 1e12 - truth)) < 0.05);
    assert!(
        Paper::new()
            .fit(&offset)
            .unwrap()
            .summary()
            .warnings
            .iter()
            .any(|warning| warning.contains("subtract the mean"))
    );
}

#[test]
fn constant_y_and_an_exact_line() {
    let (x, ..) = line();
    for truth in [Array1::zeros(120), Array1::from_elem(120, 3.5), 2.0 - 5.0 * &x.column(0)] {
        // The paper's basis holds no constant or line, so it only comes close.
        assert_follows(&x, truth.clone(), &truth, 1e-3);
        let fit = Multiscale::new().fit(&Dataset::new(&x, &truth).unwrap()).unwrap();
        assert_near(&fit.model().predict(&x).unwrap(), &truth, 1e-11);
        assert_eq!(fit.summary().warnings, [""; 0]);
    }
}

#[test]
fn a_smooth_function_without_noise() {
    let (x, truth, _) = line();
    assert_follows(&x, truth.clone(), &truth, 1e-4);
}

#[test]
fn a_constant_or_repeated_column_beside_a_useful_one() {
    let (x, truth, y) = line();
    let padded = concatenate![Axis(1), Array2::from_elem((120, 1), 7.0), x];
    for (_, fit) in METHODS {
        let predict = |x: &Array2<f64>| fit(&Dataset::new(x, &y).unwrap()).unwrap().model().predict(x).unwrap();
        assert_near(&predict(&padded), &predict(&x), 1e-6);
    }
    assert_follows(&concatenate![Axis(1), x, 2.0 * &x], y, &truth, 0.05);
}

#[test]
fn two_three_and_five_rows() {
    for (name, fit) in METHODS {
        assert_refused(fit(&Dataset::new([0.0, 1.0], vec![1.0, 2.0]).unwrap()), &["2 distinct", "at least 3"]);
        assert_refused(fit(&Dataset::new([4.0; 9], vec![1.0; 9]).unwrap()), &["1 distinct"]);
        for y in [vec![1.0, 2.2, 2.9], vec![1.0, 2.2, 2.9, 4.1, 4.8]] {
            let x = Array1::range(0.0, y.len() as f64, 1.0);
            let fit = fit(&Dataset::new(&x, &y).unwrap()).unwrap();
            let band = fit.model().prediction_interval(&x, 0.95).unwrap();
            assert_eq!(coverage(&band, &y.into()), 1.0, "{name}");
            assert!(!fit.summary().warnings.is_empty(), "{name}");
        }
    }
}

#[test]
fn bad_weights_values_and_shapes() {
    let data = sample(5, 1, 1);
    assert_refused(data.clone().with_weights(vec![0.0; 5]), &["row 1", "positive"]);
    assert_refused(data.clone().with_weights(vec![1.0, 1.0, -1.0, 1.0, 1.0]), &["row 3", "positive"]);
    assert_refused(data.clone().with_sigma(vec![1.0, f64::NAN, 1.0, 1.0, 1.0]), &["row 2"]);
    assert_refused(data.with_sigma(vec![1.0]), &["1 values for 5 rows"]);
    assert_refused(Dataset::new([1.0, 2.0], vec![1.0]), &["2 rows", "1 values"]);
    assert_refused(Dataset::new([1.0, f64::INFINITY], vec![1.0, 2.0]), &["inf in row 2"]);
    assert_refused(Dataset::new(Array2::zeros((3, 0)), vec![1.0; 3]), &["no x column"]);
}

#[test]
fn one_x_far_from_all_the_rest() {
    for far in [30.0, 1e4, -1e9] {
        let (mut x, mut truth, mut y) = line();
        (x[[0, 0]], truth[0], y[0]) = (far, 0.5, 0.5);
        for (name, fit) in METHODS {
            let model = fit(&Dataset::new(&x, &y).unwrap()).unwrap().into_model();
            let errors = (model.predict(&x).unwrap() - &truth).slice_move(hiernet::ndarray::s![1..]);
            assert!(rms(&errors) < 0.05, "{name} is off by {} with a point at {far}", rms(&errors));
        }
    }
}

#[test]
fn two_x_values_1e_13_apart() {
    let (mut x, _, mut y) = line();
    (x[[1, 0]], y[1]) = (x[[0, 0]] + 1e-13, y[0] + 0.1);
    assert_follows(&x, y, &wave(&x), 0.05);
}

#[test]
fn two_clusters_far_apart() {
    let (mut x, truth, y) = line();
    x.slice_mut(hiernet::ndarray::s![..;2, 0]).mapv_inplace(|x| x + 1e5);
    assert_follows(&x, y, &truth, 0.07);
}
