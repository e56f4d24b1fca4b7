//! The two solvers against each other, and each gradient against finite differences.

use super::dense::{Compressed, Dense, Table};
use super::neighbours::{Blocking, Neighbours};
use super::{Posterior, Problem, Solver};
use crate::evidence::{Evidence, Sites, median_step};
use crate::numeric::stats::{gaussian_matrix, generator};
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::shape::{Axes, Shape};
use crate::process::space::Space;
use crate::process::term::{Affine, Terms, Trend};
use hiernet_data::dataset::Dataset;
use ndarray::{Array1, Array2, Axis};

const BLOCKING: Blocking = Blocking { targets: 32, given: 64, each_level: usize::MAX, spread: 0 };

fn solvers(data: &Dataset, correlation: Correlation, space: &Space) -> (Dense, Neighbours) {
    let evidence = Evidence::correlated(data, correlation).unwrap();
    let terms = Terms::affine(Affine::spanning(evidence.sites.view()).unwrap());
    let mut coefficients = Array1::zeros(terms.len());
    coefficients[0] = evidence.shift;
    let problem = Problem { baseline: Trend { terms, coefficients }, known_variance: None, dispersion: 1.0 };
    let neighbours = Neighbours::new(problem.clone(), &Sites::new(data, correlation).unwrap(), space, BLOCKING);
    (Dense { problem, data: Compressed::whole(&evidence.rows(0)), rows: data.len() as f64, table: None }, neighbours)
}

fn sample(rows: usize, dimension: usize) -> Dataset {
    let rng = &mut generator(rows as u64, 0);
    let x = gaussian_matrix(rows, dimension, rng);
    let y = (3.0 * &x).sin().sum_axis(Axis(1)) + 0.3 * &gaussian_matrix(rows, 1, rng).column(0);
    Dataset::new(x, y).unwrap()
}

fn kernel_parts(dimension: usize) -> (Axes, Shape) {
    let axes = Axes::new(Space::upright(vec![0.3; dimension]), (0..dimension).collect());
    (axes, Shape { log_weights: (0..7).map(|s| 2.0 - 0.5 * f64::from(s)).collect(), log_stretch: vec![0.1; dimension] })
}

fn assert_gradient_is_right(solver: &impl Solver, axes: &Axes, shape: &Shape) {
    let gradient = solver.sensitivity(&solver.solve(axes.kernel(shape)).unwrap(), &axes.free).gradient;
    for (parameter, slope) in gradient.iter().enumerate() {
        let deviance = |step: f64| {
            let mut moved = shape.clone();
            *moved.log_weights.iter_mut().chain(&mut moved.log_stretch).nth(parameter).unwrap() += step;
            solver.solve(axes.kernel(&moved)).unwrap().likelihood.deviance
        };
        let expected = (deviance(1e-4) - deviance(-1e-4)) / 2e-4;
        assert!((slope - expected).abs() < 1e-4 * (1.0 + expected.abs()), "{parameter}: {slope} against {expected}");
    }
}

#[test]
fn gradients_match_finite_differences() {
    for dimension in [1, 2, 5] {
        let (data, (axes, shape)) = (sample(400, dimension), kernel_parts(dimension));
        let correlation = if dimension == 1 {
            Correlation::Ar1 { rho: 0.4, step: median_step(&data).unwrap() }
        } else {
            Correlation::Independent
        };
        let (dense, neighbours) = solvers(&data, correlation, &axes.space);
        assert_gradient_is_right(&dense, &axes, &shape);
        assert_gradient_is_right(&neighbours, &axes, &shape);
    }
}

#[test]
fn a_table_of_gaussians_changes_nothing() {
    for (rows, dimension, scales) in [(5, 1, 1), (64, 1, 5), (203, 1, 17), (150, 2, 11)] {
        let (data, (axes, _)) = (sample(rows, dimension), kernel_parts(dimension));
        let log_weights = (0..scales).map(|s| 2.0 - 0.3 * s as f64).collect();
        let kernel = axes.kernel(&Shape { log_weights, log_stretch: vec![0.0; dimension] });
        let (mut dense, _) = solvers(&data, Correlation::Independent, &axes.space);
        let expected = dense.sensitivity(&dense.solve(kernel.clone()).unwrap(), &[]);
        let table = Table::new(&axes.space, dense.data.centres.view(), scales + 3).unwrap();
        assert!(table.serves(&kernel) && !table.serves(&Kernel { space: axes.space.magnified(2.0), ..kernel.clone() }));
        assert_eq!(table.covariance(&kernel), kernel.covariance(dense.data.centres.view()));
        dense.table = Some(table);
        let found = dense.sensitivity(&dense.solve(kernel).unwrap(), &[]);
        let gaps = (found.gradient - expected.gradient).into_iter().chain(found.curvature - expected.curvature);
        assert!(gaps.into_iter().all(|gap| gap.abs() < 1e-8), "{rows} rows");
    }
}

#[test]
fn the_neighbours_likelihood_nears_the_dense_one_as_blocks_widen() {
    let (data, (axes, shape)) = (sample(1500, 2), kernel_parts(2));
    let (dense, _) = solvers(&data, Correlation::Independent, &axes.space);
    let exact = dense.solve(axes.kernel(&shape)).unwrap().likelihood.deviance;
    let sites = Sites::new(&data, Correlation::Independent).unwrap();
    let [narrow, wide, whole] = [32, 128, 500].map(|targets| {
        let blocking = Blocking { targets, given: 2 * targets, ..BLOCKING };
        let solver = Neighbours::new(dense.problem.clone(), &sites, &axes.space, blocking);
        (solver.solve(axes.kernel(&shape)).unwrap().likelihood.deviance - exact).abs()
    });
    assert!(whole < 1e-4 && wide < narrow / 2.0, "{narrow}, {wide} and {whole}");
}

/// The means must differ by under 0.15 standard errors (RMS), and every standard error by under 10%.
fn assert_agree(data: &Dataset, correlation: Correlation, axes: &Axes, shape: &Shape, at: &Array2<f64>) {
    let kernel = axes.kernel(shape);
    let (dense, neighbours) = solvers(data, correlation, &kernel.space);
    let exact = dense.condition(&dense.solve(kernel.clone()).unwrap()).moments(at.view(), None);
    let solution = neighbours.solve(kernel).unwrap();
    let local = neighbours.condition(&solution).moments(at.view(), None);
    let gap = ((&local.0 - &exact.0).pow2() / &exact.1 / solution.likelihood.variance).mean().unwrap().sqrt();
    let worst = (&local.1 / &exact.1).fold(0.0, |worst, ratio| (ratio.sqrt() - 1.0).abs().max(worst));
    println!("means differ by {gap:.3} standard errors, and standard errors by up to {:.1}%", 100.0 * worst);
    assert!(gap < 0.15 && worst < 0.1, "{gap} and {worst}");
}

#[test]
fn the_solvers_agree_among_the_data_and_in_a_gap() {
    for dimension in [1, 2] {
        let data = sample(2000, dimension).filter(|x, _| (x[0] - 0.5).abs() > 0.4).unwrap();
        let correlation = if dimension == 1 {
            Correlation::Ar1 { rho: 0.4, step: median_step(&data).unwrap() }
        } else {
            Correlation::Independent
        };
        let (axes, _) = kernel_parts(dimension);
        let log_weights = (0..20 / dimension).map(|s| 3.0 - 0.3 * s as f64).collect();
        let shape = Shape { log_weights, log_stretch: vec![0.0; dimension] };
        assert_agree(&data, correlation, &axes, &shape, &gaussian_matrix(300, dimension, &mut generator(1, 1)));
    }
}

/// Each subset is scored at the held-out tiles inside its box, and on a grid over all that box.
#[cfg(feature = "tables")]
#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_solvers_agree_on_real_maps() {
    use crate::fit::settings::Multiscale;
    use crate::model::Scales;
    use crate::numeric::stats::scramble;
    use hiernet_read::Reader;
    const ROWS: usize = 4000;
    let league = std::path::PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap()).join("league");
    for name in ["argo", "bed"] {
        let [train, test] =
            ["train.csv", "test.csv"].map(|file| Reader::new().dataset(league.join(name).join(file)).unwrap());
        let (middle, spread) = (train.x().mean_axis(Axis(0)).unwrap(), train.x().std_axis(Axis(0), 0.0));
        let at_random = |i: usize| scramble(i as u64) as f64;
        let by_distance = |i: usize| ((&train.x().row(i) - &middle) / &spread).pow2().sum();
        for rank in [&at_random as &dyn Fn(usize) -> f64, &by_distance] {
            let mut rows: Vec<usize> = (0..train.len()).collect();
            rows.sort_by(|&i, &j| rank(i).total_cmp(&rank(j)));
            let data = Dataset::new(train.x().select(Axis(0), &rows[..ROWS]), train.y().select(Axis(0), &rows[..ROWS]))
                .unwrap();
            let model = Multiscale::new().fit(&data).unwrap().into_model();
            let Scales::Multiscale(scales) = &model.summary().scales else { panic!("a multiscale fit") };
            let log_weights =
                scales.iter().map(|scale| (scale.variance / model.summary().sigma.powi(2)).ln()).collect();
            let axes = Axes::new(model.fitted.function().kernel().space.clone(), Vec::new());

            let bounds = &model.summary().bounds;
            let held_out =
                test.filter(|x, _| x.iter().zip(bounds).all(|(x, (low, high))| low <= x && x <= high)).unwrap();
            let shape = Shape { log_weights, log_stretch: Vec::new() };
            for at in [held_out.x().to_owned(), model.grid(30).unwrap()] {
                assert_agree(&data, Correlation::Independent, &axes, &shape, &at);
            }
        }
    }
}
