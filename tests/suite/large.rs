//! The streaming paths, against the row-by-row one and against the truth.

use crate::support::*;
use hiernet::ndarray::{Array1, array, s};
use hiernet::stream::{Accumulator, Chunk};
use hiernet::{Dataset, Found, Layout, Model, Multiscale, Paper, Weighting};

fn accumulate(data: &Dataset, rows: std::ops::Range<usize>) -> Accumulator {
    let mut summary = Accumulator::new(data.layout().clone(), &vec![(0.0, 1.0); data.dimension()]).unwrap();
    for start in rows.clone().step_by(777) {
        let part = start..(start + 777).min(rows.end);
        let weights = data.weights().map(|w| w.slice_move(s![part.clone()]));
        summary
            .push(
                Chunk::new(data.x().slice_move(s![part.clone(), ..]), data.y().slice_move(s![part]), weights).unwrap(),
            )
            .unwrap();
    }
    summary
}

/// The RMS gap between two models, in the first one's standard errors.
fn gap(a: &Model, b: &Model) -> f64 {
    let at = Random::new(1).points(300, a.dimension());
    let (a, b) = (a.interval(&at, 0.95).unwrap(), b.interval(&at, 0.95).unwrap());
    rms(&((&a.mean - &b.mean) / &a.std_error)).max(rms(&(&b.std_error / &a.std_error - 1.0)))
}

#[test]
fn a_summary_gives_the_answer_of_the_rows() {
    for dimension in 1..=3 {
        let mut data = sample(12_000, dimension, 1);
        if dimension == 2 {
            data = data.with_weights((0.3 * Random::new(2).normals(12_000)).exp() * 50.0).unwrap();
        }
        let (rows, cells) = (
            Multiscale::new().fit(&data).unwrap(),
            Multiscale::new().fit_accumulated(&accumulate(&data, 0..12_000)).unwrap(),
        );
        assert!(rows.summary().lag1.is_some() && cells.summary().lag1.is_none());
        assert!(rows.summary().found.is_empty(), "{:?}", rows.summary().found);
        assert!(gap(rows.model(), cells.model()) < 0.2, "{dimension}: {}", gap(rows.model(), cells.model()));
        assert!((rows.summary().sigma / cells.summary().sigma - 1.0).abs() < 2e-3);
    }
}

#[test]
fn merged_summaries_equal_one_up_to_rounding() {
    let data = sample(40_000, 2, 3);
    let merged = accumulate(&data, 39_000..40_000).merge(accumulate(&data, 0..39_000)).unwrap();
    let fit = |summary: &Accumulator| Multiscale::new().fit_accumulated(summary).unwrap().into_model();
    assert_eq!(merged.rows(), 40_000);
    assert!(gap(&fit(&merged), &fit(&accumulate(&data, 0..40_000))) < 1e-5);
}

#[test]
fn fine_detail_is_found_among_many_rows() {
    for rows in [15_000, 60_000] {
        let mut random = Random::new(4);
        let x = random.points(rows, 1);
        let truth = wave(&x) + 0.1 * (600.0 * &x.column(0)).sin();
        let data = Dataset::new(&x, &truth + 0.1 * random.normals(rows)).unwrap();
        for fit in [Multiscale::new().fit(&data).unwrap(), Paper::new().tolerance(1e-4).fit(&data).unwrap().into_fit()]
        {
            assert!(
                rms(&(fit.model().predict(&x).unwrap() - &truth)) < 2.6 / (rows as f64).sqrt(),
                "{:?} at {rows}",
                fit.summary().method
            );
        }
    }
}

#[test]
fn the_papers_method_with_a_tolerance_stops_early_and_fits_as_well() {
    let data = sample(500, 2, 1);
    let (exact, quick) = (Paper::new().fit(&data).unwrap(), Paper::new().tolerance(1e-6).fit(&data).unwrap());
    assert!(quick.table().last().unwrap().rank < 500);
    assert!((quick.table()[quick.summary().scale].cost / exact.table()[exact.summary().scale].cost - 1.0).abs() < 0.03);
}

#[test]
fn a_far_row_does_not_blur_the_grid() {
    for (dimension, far) in [(1, 1e9), (2, 1e6)] {
        let data = sample(40_000, dimension, 5);
        let (mut x, at) = (data.x().to_owned(), Random::new(1).points(200, dimension));
        x[[17, 0]] = far;
        let fit = Multiscale::new().fit(&Dataset::new(x, data.y()).unwrap()).unwrap();
        assert!(rms(&(fit.model().predict(&at).unwrap() - wave(&at))) < 0.008);
    }
}

#[test]
fn many_rows_on_few_points_or_without_noise() {
    let x = hiernet::ndarray::Array2::from_shape_fn((50_000, 1), |(i, _)| (i % 25) as f64 / 24.0);
    let fit =
        Multiscale::new().fit(&Dataset::new(&x, wave(&x) + 0.1 * Random::new(1).normals(50_000)).unwrap()).unwrap();
    assert!(rms(&(fit.model().predict(&x).unwrap() - wave(&x))) < 0.004 && (fit.summary().sigma - 0.1).abs() < 0.002);
    let x = Random::new(2).points(50_000, 1);
    for truth in [wave(&x), Array1::from_elem(50_000, 2.5), 3.0 * &x.column(0)] {
        let fit = Multiscale::new().fit(&Dataset::new(&x, &truth).unwrap()).unwrap();
        assert!(rms(&(fit.model().predict(&x).unwrap() - truth)) < 1e-4 && fit.summary().centres < 200);
    }
}

#[test]
fn a_smooth_function_without_noise_needs_little_work() {
    for (rows, dimension) in [(5000, 1), (50_000, 1), (5000, 2), (50_000, 2)] {
        let (x, at) = (Random::new(3).points(rows, dimension), Random::new(4).points(200, dimension));
        let fit = Multiscale::new().fit(&Dataset::new(&x, wave(&x)).unwrap()).unwrap();
        assert!(rms(&(fit.model().predict(&at).unwrap() - wave(&at))) < 1e-4);
        let summary = fit.summary();
        assert!(summary.loss.as_ref().unwrap().from_centres < [200, 1500][dimension - 1], "{summary}");
        assert!(summary.leave_one_out < 1e-4 && summary.warnings.is_empty(), "{summary}");
    }
}

#[test]
fn four_dimensions_use_every_row() {
    let (data, at) = (sample(40_000, 4, 1), Random::new(2).points(500, 4));
    let fit = Multiscale::new().fit(&data).unwrap();
    let band = fit.model().interval(&at, 0.95).unwrap();
    // No fit to the pilot's 10,000 rows alone could come this close.
    assert!(rms(&(&band.mean - wave(&at))) < 0.1 * (fit.summary().edf / 20_000.0).sqrt());
    assert!(coverage(&band, &wave(&at)) > 0.9 && (fit.summary().sigma - 0.1).abs() < 0.002);
}

#[test]
fn an_accumulator_refuses_what_it_cannot_hold() {
    let mut summary = Accumulator::new(Layout::new(1), &[(0.0, 1.0)]).unwrap();
    let (x, y) = (array![[0.5], [1.5]], array![1.0, 2.0]);
    assert_refused(summary.push(Chunk::new(x.view(), y.view(), None).unwrap()), &["outside the bounds"]);
    assert_refused(summary.push(Chunk::new(x.view(), y.view(), Some(y.view())).unwrap()), &["weights"]);
    assert_refused(Multiscale::new().fit_accumulated(&summary), &["0 distinct"]);
    assert_refused(Accumulator::new(Layout::new(4), &[(0.0, 1.0); 4]), &["fit_source"]);
    let mut weighted = Layout::new(1);
    weighted.weighting = Weighting::Known;
    assert_refused(summary.merge(Accumulator::new(weighted, &[(0.0, 1.0)]).unwrap()), &["same layout"]);
}

#[test]
fn a_narrow_peak_among_many_rows_is_kept_and_a_wild_row_is_no_peak() {
    let mut random = Random::new(4);
    let x = random.points(400_000, 1);
    let truth = |x: f64| (6.0 * x).sin() + (-((x - 0.37) / 6e-5).powi(2)).exp();
    let y = x.column(0).mapv(truth) + 0.1 * random.normals(x.nrows());
    let model = Multiscale::new().fit(&Dataset::new(&x, y).unwrap()).unwrap().into_model();
    let summary = model.summary();
    assert!(matches!(summary.found[..], [Found::Roughness { .. }]) && summary.warnings.is_empty(), "{summary}");
    assert!(summary.centres < 300 && (summary.sigma - 0.1).abs() < 1e-3, "{summary}");
    for (at, most) in [(Array1::linspace(0.3698, 0.3702, 41), 0.05), (Array1::linspace(0.4, 1.0, 200), 2e-3)] {
        assert!(rms(&(model.predict(at.clone()).unwrap() - at.mapv(truth))) < most);
    }
    let mut y = (6.0 * &x.column(0)).sin() + 0.1 * random.normals(x.nrows());
    y[7] += 30.0;
    let summary = Multiscale::new().fit(&Dataset::new(&x, y).unwrap()).unwrap().summary().clone();
    assert!(matches!(summary.found[..], [Found::Outliers { count: 1, .. }]), "{summary}");
}
