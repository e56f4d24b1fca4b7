//! The answer does not depend on the unit of y, the order of the rows, the threads, or streaming.

use crate::support::*;
use hiernet::ndarray::Array1;
use hiernet::{Dataset, Found, Model, Multiscale};

fn outliers(model: &Model) -> usize {
    model.summary().found.iter().map(|found| if let Found::Outliers { count, .. } = found { *count } else { 0 }).sum()
}

fn fit_on(threads: usize, data: &Dataset) -> Model {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| Multiscale::new().fit(data)).unwrap().into_model()
}

/// A narrow peak and a spike in every 5000 rows, on a slow wave.
fn series(rows: usize) -> Dataset {
    let x = Array1::<f64>::linspace(0.0, 1.0, rows);
    let mut y = (7.0 * &x).sin() + 2.0 * (-((&x - 0.3) / 0.004).pow2()).exp() + 0.1 * Random::new(1).normals(rows);
    y.iter_mut().skip(77).step_by(5000).for_each(|y| *y += 3.0);
    Dataset::new(x, y).unwrap()
}

#[test]
fn units_order_and_threads_change_nothing() {
    for rows in [3000, 24_000] {
        let (data, at) = (series(rows), Array1::linspace(0.0, 1.0, 500));
        let model = fit_on(1, &data);
        assert_eq!(outliers(&model), rows.div_ceil(5000));
        assert_eq!(fit_on(3, &data).to_json(), model.to_json());

        let band = model.interval(&at, 0.95).unwrap();
        let reversed = fit_on(2, &data.select(&(0..rows).rev().collect::<Vec<_>>()));
        let in_other_unit = fit_on(2, &Dataset::new(data.x(), 1e6 * &data.y() + 3e6).unwrap());
        for (other, scale, shift) in [(reversed, 1.0, 0.0), (in_other_unit, 1e6, 3e6)] {
            assert_eq!(outliers(&other), outliers(&model));
            let change = largest(&(((other.predict(&at).unwrap() - shift) / scale - &band.mean) / &band.std_error));
            assert!(change < 0.05, "{rows} rows, scaled by {scale}: {change} standard errors");
        }
    }
}

#[test]
fn a_million_rows_keep_a_narrow_peak_and_have_no_outliers() {
    let x = Array1::<f64>::linspace(0.0, 1.0, 1_000_000);
    let plain = (7.0 * &x).sin() + 0.1 * Random::new(1).normals(x.len());
    assert!(Multiscale::new().fit(&Dataset::new(&x, &plain).unwrap()).unwrap().summary().found.is_empty());
    let data = Dataset::new(&x, &plain + 4.0 * (-((&x - 0.3) / 1e-4).pow2()).exp()).unwrap();
    let model = Multiscale::new().fit_source(&data).unwrap().into_model();
    let top = model.predict([0.3]).unwrap()[0] - 2.1f64.sin();
    assert!(outliers(&model) == 0 && (top - 4.0).abs() < 0.4, "{top}, {:?}", model.summary().found);
}

#[test]
fn a_stream_that_is_only_sampled_is_screened_alike() {
    let x = Array1::<f64>::linspace(0.0, 1.0, 140_000);
    let mut y = (7.0 * &x).sin() + 0.1 * Random::new(1).normals(x.len());
    y.iter_mut().skip(77).step_by(5000).for_each(|y| *y += 3.0);
    let [one, three, small] =
        [(1, 1.0), (3, 1.0), (2, 1e-6)].map(|(threads, unit)| fit_on(threads, &Dataset::new(&x, unit * &y).unwrap()));
    assert!(one.to_json() == three.to_json() && [outliers(&one), outliers(&small)] == [28, 28]);
}
