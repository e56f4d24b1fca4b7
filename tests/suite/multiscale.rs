//! The multiscale method: against a dense Gaussian process, and what it promises.

use crate::dense;
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, ArrayView2, Axis, array};
use hiernet::{Dataset, Fit, Multiscale, Noise, Scales};
use std::f64::consts::TAU;

/// The dense process with the fit's own kernel and noise.
fn naive(fit: &Fit, at: &Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let (Scales::Multiscale(scales), summary, data) = (fit.scales(), fit.summary(), fit.data().unwrap()) else {
        panic!("not multiscale")
    };
    let kernel = |x: ArrayView2<f64>, z: ArrayView2<f64>| {
        scales.iter().map(|s| s.variance * dense::gaussian(x, z, &s.lengths)).reduce(|a, b| a + b).unwrap()
    };
    let sd =
        data.weights().map_or(Array1::ones(data.len()), |w| (w.ln().mean().unwrap().exp() / &w).sqrt()) * summary.sigma;
    let mut steps: Vec<f64> = data.x().column(0).windows(2).into_iter().map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let correlation = |i: usize, j: usize| match summary.ar1 {
        Some(rho) => rho.powf((data.x()[[i, 0]] - data.x()[[j, 0]]).abs() / steps[steps.len() / 2]),
        None => f64::from(u8::from(i == j)),
    };
    let noise = Array2::from_shape_fn((data.len(), data.len()), |(i, j)| sd[i] * sd[j] * correlation(i, j));
    dense::process(kernel, &noise, data.x(), &data.y().to_owned(), at.view())
}

/// Times on uneven steps, and AR(1) noise of unit variance with this correlation over a step of 1.
fn correlated(rows: usize, rho: f64, seed: u64) -> (Array1<f64>, Array1<f64>) {
    let mut random = Random::new(seed);
    let (mut times, mut noise) = (Array1::zeros(rows), random.normals(rows));
    for i in 1..rows {
        let step = [0.5, 1.0, 1.0, 1.0, 2.5][random.below(5)];
        times[i] = times[i - 1] + step;
        noise[i] = rho.powf(step) * noise[i - 1] + (1.0 - rho.powf(2.0 * step)).sqrt() * noise[i];
    }
    (times, noise)
}

#[test]
fn the_sparse_form_agrees_with_a_dense_process() {
    let sigma = (0.5 * Random::new(1).normals(300)).exp() / 10.0;
    let (times, noise) = correlated(300, 0.5, 2);
    let times = (&times / times[299]).insert_axis(Axis(1));
    let cases = [
        (sample(300, 1, 1), Noise::Independent),
        (sample(300, 1, 2).with_sigma(sigma).unwrap(), Noise::Independent),
        (sample(500, 2, 3), Noise::Independent),
        (sample(120, 3, 4), Noise::Independent),
        (Dataset::new(&times, wave(&times) + 0.1 * noise).unwrap(), Noise::Ar1Fixed(0.5)),
    ];
    for (data, noise) in cases {
        let fit = Multiscale::new().noise(noise).fit(&data).unwrap();
        let at = Random::new(8).points(40, data.dimension()) * 1.1 - 0.05;
        let ((mean, covariance), band) = (naive(&fit, &at), fit.model().interval(&at, 0.95).unwrap());
        let errors = covariance.diag().sqrt();
        assert!(fit.summary().centres < data.len() || data.dimension() == 3);
        assert!(rms(&((&band.mean - &mean) / &errors)) < 0.12);
        assert_near(&(&band.std_error / &errors), &Array1::ones(40), 0.08);
        let gaps = (fit.model().covariance(&at).unwrap() - covariance) / &errors / errors.view().insert_axis(Axis(1));
        assert!(gaps.iter().all(|gap| gap.abs() < 0.17));
    }
}

#[test]
fn with_every_point_kept_it_is_the_dense_process() {
    let data = sample(60, 2, 5);
    let (fit, at) = (Multiscale::new().tolerance(0.0).fit(&data).unwrap(), Random::new(1).points(20, 2));
    let ((mean, covariance), band) = (naive(&fit, &at), fit.model().interval(&at, 0.95).unwrap());
    assert_near(&band.mean, &mean, 1e-6);
    assert_near(&band.std_error, &covariance.diag().sqrt(), 1e-6);
    assert_near(&fit.model().components(&at).unwrap().sum_axis(Axis(1)), &mean, 1e-6);
}

#[test]
fn results_do_not_depend_on_row_order_offset_or_unit() {
    let grid = Array2::from_shape_fn((400, 2), |(i, a)| [i / 20, i % 20][a] as f64 / 19.0);
    let gridded = Dataset::new(&grid, wave(&grid) + 0.1 * Random::new(3).normals(400)).unwrap();
    for data in [sample(300, 1, 1), sample(300, 2, 2), gridded, sample(30_000, 1, 3)] {
        let d = data.dimension();
        let (unit, offset) = (
            array![1e6, 1e-3].slice_move(hiernet::ndarray::s![..d]),
            array![1.7e9, -4.0].slice_move(hiernet::ndarray::s![..d]),
        );
        let rows: Vec<usize> = (0..data.len()).map(|i| i * 7919 % data.len()).collect();
        let moved = Dataset::new(
            data.x().select(Axis(0), &rows) * &unit + &offset,
            data.y().select(Axis(0), &rows) * 1e-4 + 50.0,
        )
        .unwrap();
        let at = Random::new(4).points(30, d);
        let before = Multiscale::new().fit(&data).unwrap().model().interval(&at, 0.95).unwrap();
        let after = Multiscale::new().fit(&moved).unwrap().model().interval(&at * &unit + &offset, 0.95).unwrap();
        assert_near(&((after.mean - 50.0) * 1e4), &before.mean, 1e-6);
        assert_near(&(after.std_error * 1e4), &before.std_error, 1e-6);
    }
}

#[test]
fn a_strong_trend_keeps_its_small_annual_cycle() {
    for (seed, years, bend) in [(1, 20, 0.0), (2, 20, 40.0), (3, 60, 40.0), (4, 150, 200.0)] {
        let t = Array1::range(0.0, f64::from(years), 1.0 / 12.0);
        let (trend, cycle) = (500.0 * &t + bend * (&t / 4.0).sin(), (TAU * &t).sin());
        let fit = Multiscale::new()
            .fit(&Dataset::new(&t, &trend + &cycle + 0.5 * Random::new(seed).normals(t.len())).unwrap())
            .unwrap();
        let kept = (fit.model().predict(&t).unwrap() - trend).dot(&cycle) / cycle.dot(&cycle);
        assert!(kept > 0.8, "{years} years keep {kept} of the cycle");
    }
}

#[test]
fn bands_widen_in_gaps_and_past_the_ends() {
    let data = sample(400, 1, 1).filter(|x, _| (x[0] - 0.5).abs() > 0.15).unwrap();
    let at = array![[0.2], [0.5], [1.1], [1.4]];
    let band = Multiscale::new().fit(&data).unwrap().model().interval(&at, 0.99).unwrap();
    let errors = &band.std_error;
    assert!(errors[1] > 1.8 * errors[0] && errors[2] > 3.0 * errors[0] && errors[3] > 2.0 * errors[2], "{errors}");
    assert_eq!(coverage(&band, &wave(&at)), 1.0);
}

#[test]
fn fewer_centres_cost_accuracy_and_the_loss_is_reported() {
    let data = sample(600, 2, 1);
    let full = Multiscale::new().fit(&data).unwrap();
    let mut last = (full.summary().centres, 0.0);
    for method in
        [Multiscale::new().tolerance(0.5), Multiscale::new().max_centres(15), Multiscale::new().max_centres(6)]
    {
        let fit = method.fit(&data).unwrap();
        let (centres, band) = (fit.summary().centres, fit.model().interval(data.x(), 0.95).unwrap());
        let (change, loss) =
            (rms(&(&band.mean - full.model().predict(data.x()).unwrap())), fit.summary().loss.unwrap().rms);
        assert!(
            centres < last.0 && loss > last.1 && (loss / change - 1.0).abs() < 0.1,
            "{centres}: {loss} against {change}"
        );
        assert_eq!(fit.model().centres(), full.model().centres().slice(hiernet::ndarray::s![..centres, ..]));
        assert!(coverage(&band, &wave(&band.x)) > 0.9);
        last = (centres, loss);
    }
    assert_refused(Multiscale::new().max_centres(3).fit(&data), &["at least 4 centres"]);
}

#[test]
fn a_common_unit_gives_every_axis_one_length() {
    let data = sample(200, 2, 1);
    let data = Dataset::new(&data.x() * &array![1.0, 3.0], data.y()).unwrap();
    let lengths = |common| match Multiscale::new().common_unit(common).fit(&data).unwrap().scales() {
        Scales::Multiscale(scales) => scales[0].lengths.clone(),
        _ => panic!("not multiscale"),
    };
    assert!(lengths(true)[0] == lengths(true)[1] && lengths(false)[1] > 3.0 * lengths(false)[0]);
}

#[test]
fn ar1_noise_is_estimated_on_uneven_steps_and_mends_the_bands() {
    let (mut rho, mut covered, mut covered_without) = (0.0, 0.0, 0.0);
    for seed in 0..8 {
        let (t, noise) = correlated(300, 0.7, seed);
        let truth = (&t / 40.0).sin() * 3.0;
        let data = Dataset::new(&t, &truth + noise).unwrap();
        let fit = Multiscale::new().noise(Noise::Ar1).fit(&data).unwrap();
        rho += fit.summary().ar1.unwrap() / 8.0;
        covered += coverage(&fit.model().interval(&t, 0.95).unwrap(), &truth) / 8.0;
        covered_without +=
            coverage(&Multiscale::new().fit(&data).unwrap().model().interval(&t, 0.95).unwrap(), &truth) / 8.0;
    }
    assert!((rho - 0.7).abs() < 0.07 && covered > 0.88 && covered_without < 0.8, "{rho} {covered} {covered_without}");
    let ar1 = Multiscale::new().noise(Noise::Ar1);
    assert_refused(ar1.fit(&sample(50, 2, 1)), &["single x column"]);
    assert_refused(ar1.fit(&Dataset::new([1.0, 2.0, 2.0, 3.0, 4.0], vec![0.0; 5]).unwrap()), &["2.0 repeats"]);
}
