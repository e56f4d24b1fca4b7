//! A map with more detail than a few thousand centres hold. Its model is kept whole here, and thinned in `reduction`.

use crate::dense;
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, ArrayView2, Axis, array, s};
use hiernet::{Dataset, Fit, Model, Multiscale, Scales};
use std::sync::LazyLock;

static DATA: LazyLock<Dataset> = LazyLock::new(|| rough_sample(9000, 1));
static FIT: LazyLock<Fit> = LazyLock::new(|| Multiscale::new().tolerance(0.0).fit(&DATA).unwrap());

#[test]
fn it_recovers_the_signal_and_the_noise_with_honest_bands() {
    let (model, summary, at) = (FIT.model(), FIT.summary(), Random::new(2).points(2500, 2));
    assert!(summary.centres == 9000 && summary.edf > 3000.0, "{summary}");
    assert!((summary.sigma / 0.1 - 1.0).abs() < 0.2, "{}", summary.sigma);
    let (band, truth) = (model.interval(&at, 0.95).unwrap(), rough(&at));
    assert!((0.92..0.98).contains(&coverage(&band, &truth)), "{}", coverage(&band, &truth));
    let fresh = &truth + 0.1 * Random::new(3).normals(2500);
    assert!((summary.leave_one_out / rms(&(&band.mean - &fresh)) - 1.0).abs() < 0.1);
    let whole = model.simultaneous_interval(&at, 0.95).unwrap();
    assert!(coverage(&whole, &truth) > 0.998 && ((&whole.upper - &whole.mean) / &band.std_error)[0] > 4.0);
    let Scales::Multiscale(scales) = &summary.scales else { panic!("a multiscale fit") };
    assert!((scales.iter().map(|scale| scale.edf).sum::<f64>() / summary.edf - 1.0).abs() < 0.01);
}

/// The nearest 500 rows screen off the rest, so a dense process on them stands for one on all.
#[test]
fn it_agrees_with_a_dense_process() {
    let Scales::Multiscale(scales) = FIT.scales() else { panic!("a multiscale fit") };
    let kernel = |x: ArrayView2<f64>, z: ArrayView2<f64>| {
        let zero = Array2::zeros((x.nrows(), z.nrows()));
        scales.iter().fold(zero, |sum, scale| sum + scale.variance * dense::gaussian(x, z, &scale.lengths))
    };
    let near = DATA.filter(|x, _| (x[0] - 0.5).hypot(x[1] - 0.5) < 0.135).unwrap();
    let noise = Array2::eye(near.len()) * FIT.summary().sigma.powi(2);
    let mut at = Random::new(4).points(60, 2) * 0.04 + 0.48;
    at.row_mut(0).fill(0.5);
    at.row_mut(1).fill(0.5);
    let (mean, covariance) = dense::process(kernel, &noise, near.x(), &near.y().to_owned(), at.view());
    let (band, errors) = (FIT.model().interval(&at, 0.95).unwrap(), covariance.diag().sqrt());
    assert!(rms(&((&band.mean - &mean) / &errors)) < 0.15);
    assert_near(&(&band.std_error / &errors), &Array1::ones(60), 0.03);
    let joint = FIT.model().covariance(&at).unwrap();
    assert_near(&joint.diag().sqrt(), &band.std_error, 1e-6);
    let gaps = (joint - &covariance) / &errors / errors.view().insert_axis(Axis(1));
    assert_near(&gaps.flatten().to_owned(), &Array1::zeros(3600), 0.1);
    let draws = FIT.model().draws(&at, 4000, 0).unwrap();
    assert_near(&(draws.std_axis(Axis(1), 0.0) / &errors), &Array1::ones(60), 0.08);
}

#[test]
fn its_mean_has_no_jumps_and_matches_its_slope_and_its_parts() {
    let (model, step) = (FIT.model(), 2e-5);
    let line = Array2::from_shape_fn((2001, 2), |(i, a)| 0.3 + [step * i as f64, 0.0][a]);
    let (mean, slope) = (model.predict(&line).unwrap(), model.derivative(&line, 0, 0.95).unwrap());
    let rises = (&mean.slice(s![1..]) - &mean.slice(s![..-1])) / step;
    // A jump of a hundredth of a standard error would fail this.
    assert!(
        largest(&(rises - slope.mean.slice(s![1..]))) * step
            < 0.01 * rms(&model.interval(&line, 0.95).unwrap().std_error)
    );
    let few = line.slice(s![..;100, ..]);
    assert_near(&model.components(few).unwrap().sum_axis(Axis(1)), &model.predict(few).unwrap(), 1e-8);
    let far = model.interval(array![[0.5, 0.5], [1.2, 0.5], [9.0, 0.5], [1e90, 0.5]], 0.95).unwrap();
    assert!(far.std_error.windows(2).into_iter().all(|pair| pair[1] > 1.5 * pair[0]), "{}", far.std_error);
}

#[test]
fn it_reloads_to_the_same_bits() {
    let (model, at) = (FIT.model(), Random::new(5).points(50, 2));
    let [again, mean_only] = [model, &model.mean_only()].map(|model| Model::from_json(&model.to_json()).unwrap());
    let [before, after] = [model, &again].map(|model| model.interval(&at, 0.9).unwrap());
    assert_eq!((&before.upper, &before.mean), (&after.upper, &mean_only.predict(&at).unwrap()));
    assert_eq!(model.file_sizes_as("model.json").0, model.to_json().len());
}

#[test]
fn asking_for_a_cap_keeps_it_and_says_so() {
    let (capped, at) = (Multiscale::new().max_centres(3000).fit(&DATA).unwrap(), Random::new(6).points(1000, 2));
    assert!(capped.summary().centres <= 3000);
    assert!(capped.summary().warnings.iter().any(|warning| warning.contains("limits the fit")));
    let [whole, capped] = [&*FIT, &capped].map(|fit| rms(&(fit.model().predict(&at).unwrap() - rough(&at))));
    assert!(whole < 0.9 * capped, "{whole} against {capped}");
}
