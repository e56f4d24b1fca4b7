//! Algorithms 1 to 3 against the naive equations.

use crate::dense;
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, concatenate};
use hiernet::{Dataset, LAMBDA_BOUNDS, Network, Paper, PaperFit, Search};

fn naive(fit: &PaperFit, network: &Network, orders: &[usize], lambdas: &[f64], at: &Array2<f64>) -> dense::Answer {
    let (data, centres) = (fit.data().unwrap(), network.model().centres());
    let lengths = vec![fit.table()[network.summary().scale].epsilon.sqrt(); data.dimension()];
    let weights = data.weights().map_or(Array1::ones(data.len()), |w| &w / w.ln().mean().unwrap().exp());
    let (basis, at) = (dense::gaussian(data.x(), centres, &lengths), dense::gaussian(at.view(), centres, &lengths));
    dense::network(&basis, &at, &dense::penalty(centres, orders, lambdas), &data.y().to_owned(), &weights.sqrt())
}

fn with_repeats(data: &Dataset) -> Dataset {
    let rows: Vec<usize> = (0..data.len()).chain((0..data.len()).step_by(3)).chain([0, 0]).collect();
    Dataset::new(
        data.x().select(Axis(0), &rows),
        data.y().select(Axis(0), &rows) + 0.05 * Random::new(9).normals(rows.len()),
    )
    .unwrap()
}

#[test]
fn means_costs_and_standard_errors_match_the_naive_equations() {
    let weights = Random::new(5).normals(60).exp();
    let grid = Array2::from_shape_fn((81, 2), |(i, a)| [i / 9, i % 9][a] as f64 / 8.0);
    let tied = Dataset::new(&grid, wave(&grid) + 0.1 * Random::new(6).normals(81)).unwrap();
    for data in [
        sample(70, 1, 1),
        with_repeats(&sample(50, 1, 2)),
        sample(60, 2, 3).with_weights(weights).unwrap(),
        tied,
        sample(60, 4, 4),
    ] {
        let fit = Paper::new().orders(1..=if data.dimension() == 1 { 4 } else { 2 }).fit(&data).unwrap();
        let at = Random::new(7).points(20, data.dimension());
        for row in fit.table() {
            let network = fit.network(row.scale).unwrap();
            let (expected, band) =
                (naive(&fit, &network, &row.orders, &row.lambdas, &at), network.model().interval(&at, 0.95).unwrap());
            // The naive normal equations lose digits as lambda falls.
            let tolerance = 1e-7 + 1e-14 / row.lambdas.iter().copied().fold(0.0, f64::max);
            assert_near(&band.mean, &expected.mean, tolerance * 10.0);
            assert_near(&(band.std_error / expected.std_error), &Array1::ones(20), tolerance * 10.0);
            let found = [
                row.cost / expected.cost,
                row.edf / expected.edf,
                network.summary().residual_df / expected.residual_df,
            ];
            assert_near(&Array1::from_iter(found), &Array1::ones(3), tolerance * 10.0);
        }
    }
}

#[test]
fn ranks_count_the_eigenvalues_of_the_full_kernel_matrix() {
    for data in [sample(50, 1, 1), with_repeats(&sample(40, 1, 2)), sample(60, 2, 3)] {
        let table = Paper::new().fit(&data).unwrap().table().to_vec();
        let distances = -dense::gaussian(data.x(), data.x(), &vec![1.0; data.dimension()]).ln();
        assert!((table[0].epsilon / distances.fold(0.0, |most, d| d.max(most)) - 0.5).abs() < 1e-12);
        for row in &table {
            let values = dense::eigenvalues((-&distances / row.epsilon).exp());
            let above = |slack: f64| {
                values.iter().filter(|&&v| v > slack * data.len() as f64 * f64::EPSILON * largest(&values)).count()
            };
            // Rounding moves each eigenvalue by about sqrt(n) EPSILON times the largest, here and in the library.
            let doubt = 2.0 / (data.len() as f64).sqrt();
            assert!(
                (above(1.0 + doubt)..=above(1.0 - doubt)).contains(&row.rank),
                "scale {}: rank {} of {values:e}",
                row.scale,
                row.rank
            );
        }
        let distinct = data.x().column(0).iter().map(|x| x.to_bits()).collect::<std::collections::HashSet<_>>().len();
        assert_eq!(table.iter().position(|row| row.rank == distinct), Some(table.len() - 1));
    }
}

#[test]
fn the_global_search_is_no_worse_than_a_grid_or_the_local_search() {
    for (data, steps) in [(sample(80, 1, 11), 60), (sample(90, 2, 12), 9)] {
        let (fit, local) = (Paper::new().fit(&data).unwrap(), Paper::new().search(Search::Local).fit(&data).unwrap());
        let (lambdas, d) = (Array1::logspace(10.0, -12.0, 4.0, steps), data.dimension());
        for (row, downhill) in fit.table().iter().zip(local.table()) {
            assert!(row.cost <= downhill.cost * 1.002);
            assert_eq!(row.on_bound, row.lambdas.iter().any(|l| [LAMBDA_BOUNDS.0, LAMBDA_BOUNDS.1].contains(l)));
            for code in 0..(2 * steps).pow(d as u32) {
                let pick = |a: usize| code / (2 * steps).pow(a as u32) % (2 * steps);
                let (orders, values): (Vec<usize>, Vec<f64>) =
                    (0..d).map(|a| (1 + pick(a) % 2, lambdas[pick(a) / 2])).unzip();
                assert!(
                    row.cost <= 1.002 * fit.network_with(row.scale, &orders, &values).unwrap().cost(),
                    "scale {} at {values:?}",
                    row.scale
                );
            }
        }
        assert!(fit.table().iter().all(|row| row.cost >= fit.table()[fit.summary().scale].cost));
    }
}

#[test]
fn the_sparse_representation_is_rows_of_the_data_and_follows_the_seed() {
    let data = sample(120, 1, 3);
    let fit = |seed| Paper::new().seed(seed).fit(&data).unwrap().into_fit().into_model();
    let (model, rows) = (fit(1), concatenate![Axis(1), data.x(), data.y().insert_axis(Axis(1))]);
    for (x, y) in model.centres().column(0).iter().zip(model.centre_values()) {
        assert!(rows.rows().into_iter().any(|row| (row[0], row[1]) == (*x, *y)));
    }
    assert_eq!(model.centres(), fit(1).centres());
    assert_ne!(model.centres(), fit(2).centres());
}

#[test]
fn settings_take_effect_and_are_checked() {
    let data = sample(60, 1, 3);
    let fit = Paper::new().initial_epsilon(3.0).ratio(4.0).orders([3]).max_scales(3).fit(&data).unwrap();
    assert_eq!(
        fit.table().iter().map(|row| (row.epsilon, row.orders[0])).collect::<Vec<_>>(),
        [(3.0, 3), (0.75, 3), (0.1875, 3)]
    );
    assert!(fit.summary().warnings.iter().any(|warning| warning.contains("cut off")));
    assert_refused(Paper::new().ratio(1.0).fit(&data), &["above 1"]);
    assert_refused(Paper::new().orders([5]).fit(&data), &["1 to 4"]);
    assert_refused(Paper::new().initial_epsilon(f64::NAN).fit(&data), &["positive"]);
    assert_refused(Paper::new().max_points(59).fit(&data), &["60 distinct points", "--max-points"]);
    assert_refused(Paper::new().fit(&sample(100_000, 1, 1)), &["limit of 8000", "--tolerance"]);
}

#[test]
fn many_series_equal_one_at_a_time() {
    let first = sample(70, 1, 1);
    let other = |seed| Dataset::new(first.x(), &first.y() * seed as f64 + Random::new(seed).normals(70)).unwrap();
    let series = [other(1), sample(40, 2, 2), first.clone(), other(3)];
    for (data, fit) in series.iter().zip(Paper::new().fit_many(&series).unwrap()) {
        let alone = Paper::new().fit(data).unwrap();
        assert_eq!(fit.model().centres(), alone.model().centres());
        assert_near(&fit.model().predict(data.x()).unwrap(), &alone.model().predict(data.x()).unwrap(), 1e-6);
    }
}

#[test]
fn predicting_far_from_the_centres_warns() {
    let model = Paper::new().fit(&sample(100, 1, 1)).unwrap().into_fit().into_model();
    assert!(model.interval([0.3, 0.6], 0.95).unwrap().warnings.is_empty());
    assert!(model.interval([0.3, 1.5], 0.95).unwrap().warnings[0].contains("x = 1.5"));
}
