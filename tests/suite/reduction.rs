//! Small models: their size, their error and their bands.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, s};
use hiernet::{Dataset, Find, Model, Multiscale, Paper};

fn plain() -> Multiscale {
    Multiscale::new().find(Find::NONE)
}

fn fit(method: Multiscale, data: &Dataset) -> Model {
    method.fit(data).unwrap().into_model()
}

fn change(a: &Model, b: &Model, data: &Dataset) -> f64 {
    rms(&(a.predict(data.x()).unwrap() - b.predict(data.x()).unwrap()))
}

/// The fraction of the points at which the standard errors agree within 10%.
fn agreement(a: &Model, b: &Model, at: &Array2<f64>) -> f64 {
    let ratios = a.interval(at, 0.95).unwrap().std_error / b.interval(at, 0.95).unwrap().std_error;
    ratios.iter().filter(|ratio| (*ratio - 1.0).abs() <= 0.1).count() as f64 / at.nrows() as f64
}

/// A plain, with a burst of waves between 0.45 and 0.55.
fn burst(rows: usize) -> Dataset {
    let mut random = Random::new(3);
    let x = random.points(rows, 1);
    let y = x.column(0).mapv(|x| (-((x - 0.5) / 0.03).powi(2)).exp() * (300.0 * x).sin());
    Dataset::new(x, y + 0.02 * random.normals(rows)).unwrap()
}

#[test]
fn the_default_model_is_smaller_than_its_data_and_keeps_its_errors() {
    for (rows, dimension) in [(200, 1), (200_000, 1), (600, 2), (3000, 2), (500, 4)] {
        let (data, at) = (sample(rows, dimension, 5), Random::new(6).points(500, dimension));
        let (small, whole) = (fit(plain(), &data), fit(plain().tolerance(0.0), &data));
        let (small, bytes) = (Model::from_json(&small.to_json()).unwrap(), small.to_json().len());
        assert!(bytes <= 8 * rows * (dimension + 1) + 4000, "{bytes} bytes for {rows} rows in {dimension}-D");
        assert!(agreement(&small, &whole, &at) >= 0.95, "{rows} rows in {dimension}-D");
    }
}

/// This noise on 5000 rows tells as much as 0.3 on a million.
#[test]
fn a_mild_cut_of_a_precise_fit_keeps_its_errors() {
    let mut random = Random::new(1);
    let (x, at) = (random.points(5000, 1), random.points(400, 1));
    let signals: [fn(f64) -> f64; 2] = [|x| (22.0 * x * x + 3.0 * x).sin(), |x| (45.0 * x).sin() + x * x];
    for signal in signals {
        let data = Dataset::new(&x, x.column(0).mapv(signal) + 0.02 * random.normals(x.nrows())).unwrap();
        let (usual, whole) = (fit(Multiscale::new(), &data), fit(Multiscale::new().tolerance(0.0), &data));
        let most = usual.summary().centres - 1;
        let small = fit(Multiscale::new().max_centres(most), &data);
        let share = agreement(&Model::from_json(&small.to_json()).unwrap(), &whole, &at);
        assert!(
            small.centres().nrows() == most && small.curve().is_ok() && share >= 0.95,
            "{share}, {}",
            small.summary()
        );
    }
}

#[test]
fn the_papers_model_keeps_its_x_in_place_of_a_larger_factor() {
    let model = Paper::new().fit(&sample(400, 2, 1)).unwrap().into_fit().into_model();
    let (bytes, centres) = (model.to_json().len(), model.summary().centres);
    assert!(bytes < 400 * 60 && centres > 80, "{bytes} bytes for {centres} centres");
}

#[test]
fn centres_gather_where_the_signal_is_and_beat_even_ones() {
    let data = burst(3000);
    let full = fit(plain(), &data);
    let [informed, even] = [false, true].map(|even| fit(plain().max_centres(40).even_centres(even), &data));
    let inside = informed.centres().iter().filter(|x| (0.42..0.58).contains(*x)).count();
    // Even centres would put six there.
    assert!(inside >= 3 * 6 && change(&informed, &full, &data) < 0.3 * change(&even, &full, &data), "{inside}");
    let fewer = fit(plain().max_centres(25), &data);
    assert_eq!(fewer.centres(), informed.centres().slice(s![..25, ..]));
}

#[test]
fn a_rough_map_is_cut_to_an_error_and_its_bands_widen() {
    let (data, fresh) = (rough_sample(6000, 1), rough_sample(2000, 2));
    let (full, small) = (fit(plain().tolerance(0.0), &data), fit(plain().max_error(0.25), &data));
    let (moved, loss) = (change(&small, &full, &data), small.summary().loss.unwrap());
    assert!(full.summary().edf > 1500.0 && small.summary().centres < 1500);
    assert!((0.23..=0.25).contains(&moved) && (loss.rms / moved - 1.0).abs() < 0.05, "{moved} and {loss:?}");
    let band = small.prediction_interval(fresh.x(), 0.95).unwrap();
    assert!(coverage(&band, &fresh.y().to_owned()) >= 0.92);
    let again = Model::from_json(&small.to_json()).unwrap();
    assert_eq!(again.prediction_interval(fresh.x(), 0.95).unwrap().upper, band.upper);
}

/// A random walk at even times, of which a fifth are missing. Its second half is thirty times as loud as its first.
fn walk(rows: usize, seed: u64) -> [Dataset; 2] {
    let mut random = Random::new(seed);
    let loudness = Array1::from_shape_fn(rows, |i| if 2 * i < rows { 1.0 } else { 30.0 });
    let mut y = 0.4 * random.normals(rows) * &loudness;
    y.accumulate_axis_inplace(Axis(0), |before, sum| *sum += before);
    let y = (y + random.normals(rows) * loudness).mapv(|y| (10.0 * y).round() / 10.0);
    let (all, is_seen) =
        (Dataset::new(Array1::range(0.0, rows as f64, 1.0), y).unwrap(), random.normals(rows).mapv(|draw| draw < 0.84));
    [true, false].map(|seen| all.filter(|x, _| is_seen[x[0] as usize] == seen).unwrap())
}

#[test]
fn the_default_keeps_few_rows_for_a_hundredth_of_the_error_in_quiet_and_loud_places_alike() {
    let [data, fresh] = walk(6000, 1);
    let (small, full) = (fit(Multiscale::new(), &data), fit(Multiscale::new().tolerance(0.0), &data));
    let summary = small.summary();
    assert!(full.summary().centres == data.len() && full.summary().loss.is_none());
    assert!(summary.centres < data.len() * 3 / 10 && summary.warnings == full.summary().warnings, "{summary}");
    assert!((summary.loss.unwrap().rms / change(&small, &full, &data) - 1.0).abs() < 0.05, "{summary}");
    for is_loud in [false, true] {
        let half = fresh.filter(|x, _| (x[0] >= 3000.0) == is_loud).unwrap();
        let [ours, whole] = [&small, &full].map(|model| model.prediction_interval(half.x(), 0.95).unwrap());
        let cost = rms(&((&ours.mean - &whole.mean) / &whole.std_error)).powi(2) / 2.0;
        assert!(cost < 0.015 && largest(&(ours.std_error / whole.std_error - 1.0)) < 0.03, "{cost}");
    }
    let at = fresh.x().to_owned();
    let [slopes, true_slopes] = [&small, &full].map(|model| model.derivative(&at, 0, 0.95).unwrap());
    assert!(
        agreement(&small, &full, &at) > 0.99 && rms(&((slopes.mean - true_slopes.mean) / true_slopes.std_error)) < 0.3
    );

    let folder = tempfile::tempdir().unwrap();
    let (whole, mean_only) = small.file_sizes_as(folder.path().join("model.hn"));
    assert!(mean_only < whole && whole < 1800 + 4 * summary.centres, "{whole} bytes for {summary}");
    let observed = |x: f64| data.y()[data.x().iter().position(|&other| other == x).unwrap()];
    assert_eq!(small.centres().column(0).mapv(observed), small.centre_values());
    assert_eq!(small.curve().unwrap().rows.last().unwrap().points, summary.centres);
    let band = full.interval(&at, 0.95).unwrap();
    let again = fit(Multiscale::new(), &small.weighted().unwrap());
    assert!(rms(&((again.predict(&at).unwrap() - band.mean) / band.std_error)) < 1.0);
}

#[test]
fn a_thinned_map_keeps_its_bands_and_their_cover() {
    let (data, at) = (rough_sample(12_000, 1), Random::new(2).points(2000, 2));
    let (small, full) = (fit(plain(), &data), fit(plain().tolerance(0.0), &data));
    assert!(
        small.summary().centres < data.len() * 3 / 4 && agreement(&small, &full, &at) > 0.95,
        "{}",
        small.summary()
    );
    let [ours, whole] = [&small, &full].map(|model| model.interval(&at, 0.95).unwrap());
    let truth = rough(&at);
    let ([error, least], [cover, whole_cover]) =
        ([&ours, &whole].map(|band| rms(&(&band.mean - &truth))), [&ours, &whole].map(|band| coverage(band, &truth)));
    assert!(
        error < 1.1 * least && cover > whole_cover - 0.02,
        "{error} against {least}, covering {cover} against {whole_cover}"
    );
    assert_eq!(Model::from_json(&small.to_json()).unwrap().interval(&at, 0.95).unwrap().upper, ours.upper);
    // A slope leaves out the change in the tiles' weights, which must be slight beside its error.
    let (slope, step) = (small.derivative(&at, 0, 0.95).unwrap(), Array1::from(vec![1e-6, 0.0]));
    let rise = (small.predict(&at + &step).unwrap() - ours.mean) / step[0];
    assert!(rms(&((rise - slope.mean) / slope.std_error)) < 0.02);
}

#[test]
fn many_rows_of_a_fast_wave_are_thinned_to_a_few_for_each_turn() {
    let mut random = Random::new(5);
    let (x, at) = (random.points(120_000, 1), random.points(2000, 1));
    let wave = |x: &Array2<f64>| (8000.0 * &x.column(0)).sin();
    let data = Dataset::new(&x, wave(&x) + 0.1 * random.normals(x.nrows())).unwrap();
    let (small, full) = (fit(plain(), &data), fit(plain().tolerance(0.0), &data));
    let [ours, whole] = [&small, &full].map(|model| rms(&(model.predict(&at).unwrap() - wave(&at))));
    assert!(small.summary().centres < 15_000 && ours < 1.1 * whole, "{ours}, {whole}, {}", small.summary());
    assert!(agreement(&small, &full, &at) > 0.9);
}

#[test]
fn a_fit_that_needs_every_point_says_so_without_a_warning() {
    let summary = fit(plain(), &rough_sample(300, 1)).summary().clone();
    assert!(summary.every_point_tells && summary.to_string().contains("every point tells"), "{summary}");
    assert!(summary.warnings.iter().all(|warning| !warning.contains("--max-centres")));
    assert!(!fit(plain(), &sample(300, 1, 1)).summary().every_point_tells);
}

#[test]
fn a_seasonal_series_stores_no_columns_of_its_cycle() {
    let years = Array1::from_shape_fn(468, |month| (1e3 * (1959.0 + month as f64 / 12.0)).round() / 1e3);
    let mut drift = 0.2 * Random::new(1).normals(468);
    drift.accumulate_axis_inplace(Axis(0), |before, sum| *sum += before);
    let turns = std::f64::consts::TAU * &years;
    let y = 1.3 * &years
        + drift
        + (3.0 + (&years - 1959.0) / 40.0) * turns.sin()
        + (2.0 * &turns).cos()
        + 0.2 * Random::new(2).normals(468);
    let data = Dataset::new(years, y.mapv(|y| (100.0 * y).round() / 100.0)).unwrap();
    let (small, full) = (fit(Multiscale::new(), &data), fit(Multiscale::new().tolerance(0.0), &data));
    // Its CSV would take 16 bytes a row.
    assert!(
        !small.summary().found.is_empty() && small.to_json().len() < 16 * 468 + 4000,
        "{} bytes",
        small.to_json().len()
    );
    assert!(agreement(&small, &full, &data.x().to_owned()) > 0.99);
}

#[test]
fn weighted_points_give_the_fit_again() {
    for data in [sample(300, 1, 1), sample(20_000, 1, 2), burst(3000), sample(2000, 2, 3)] {
        let first = fit(plain(), &data);
        let points = first.weighted().unwrap();
        let band = first.interval(data.x(), 0.95).unwrap();
        let moved = (fit(Multiscale::new(), &points).predict(data.x()).unwrap() - &band.mean) / &band.std_error;
        assert!(points.len() < data.len() / 4 && rms(&moved) < 1.0, "{} on {} points", rms(&moved), points.len());
    }
    assert_refused(Paper::new().fit(&sample(50, 1, 1)).unwrap().model().weighted(), &["paper", "multiscale"]);
}

#[test]
fn the_curve_foretells_the_error_and_size_of_smaller_models() {
    let data = burst(3000);
    let full = fit(plain(), &data);
    let rows = full.curve().unwrap().rows;
    assert_eq!(rows.last().unwrap().bytes, full.to_json().len());
    for row in rows.iter().filter(|row| (8..40).contains(&row.points)) {
        let small = fit(plain().max_centres(row.points), &data);
        let ratios = [row.error / change(&small, &full, &data), row.bytes as f64 / small.to_json().len() as f64];
        assert!(ratios.iter().all(|ratio| (0.6..1.6).contains(ratio)), "{ratios:?} at {row:?}");
    }
    assert!(rows.len() > 6 && rows.is_sorted_by_key(|row| row.points));
}

#[test]
fn plain_signals_and_bad_limits_are_handled() {
    let x = Array1::linspace(0.0, 1.0, 50);
    for y in [Array1::ones(50), 3.0 * &x] {
        let data = Dataset::new(x.clone(), y.clone()).unwrap();
        for method in [plain().max_error(0.0), plain().max_error(1e9), plain().max_centres(3), plain().tolerance(5.0)] {
            let model = fit(method, &data);
            assert_near(&model.interval(x.clone(), 0.95).unwrap().mean, &y, 1e-6);
            assert!(model.weighted().is_ok() && model.curve().is_ok());
        }
    }
    assert_refused(plain().max_error(-1.0).check(), &["greatest error"]);
}

#[test]
fn steps_among_many_rows_keep_a_small_file_and_their_bands() {
    let mut random = Random::new(4);
    let x = random.points(40_000, 1);
    let y = x.column(0).mapv(|x| (4.0 * x).floor() % 2.0 + 0.1 * (150.0 * x).sin()) + 0.1 * random.normals(40_000);
    let (data, method) = (Dataset::new(x, y).unwrap(), Multiscale::new().find(&[Find::Steps]));
    let (small, full) = (fit(method.clone(), &data), fit(method.tolerance(0.0), &data));
    let [bytes, whole] = [&small, &full].map(|model| model.file_sizes_as("model.hn").0);
    assert!(small.summary().found.len() == 3 && 5 * bytes < whole, "{bytes} of {whole} for {}", small.summary());
    assert!(agreement(&small, &full, &random.points(1000, 1)) > 0.97);
}

#[test]
fn a_thinned_chirp_predicts_fresh_rows_where_it_is_fastest() {
    let (mut random, chirp) = (Random::new(5), |x: f64| (40.0 / (x + 0.05)).sin());
    let x = random.points(40_000, 1);
    let data = Dataset::new(x.clone(), x.column(0).mapv(chirp) + 0.05 * random.normals(40_000)).unwrap();
    let method = Multiscale::new().find(&[Find::Roughness]);
    let (small, full) = (fit(method.clone(), &data), fit(method.tolerance(0.0), &data));
    assert!((small.summary().centres as f64) < small.summary().edf, "{}", small.summary());
    for reach in [0.03, 1.0] {
        let at = random.points(2000, 1) * reach;
        let fresh = at.column(0).mapv(chirp) + 0.05 * random.normals(2000);
        let [error, least] = [&small, &full].map(|model| rms(&(model.predict(&at).unwrap() - &fresh)));
        assert!(error < 1.1 * least && agreement(&small, &full, &at) > 0.9, "{error} and {least} up to {reach}");
    }
}
