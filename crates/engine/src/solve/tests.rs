//! The two solvers against each other, and each gradient against finite differences.

use super::dense::{Compressed, Dense, Table};
use super::neighbours::{Blocking, Neighbours, Observations, Split, Summed};
use super::{Posterior, Problem, Solver, WeightedSum};
use crate::evidence::{Evidence, Sites, median_step};
use crate::numeric::linalg;
use crate::numeric::stats::{gaussian_matrix, generator};
use crate::process::component::{Component, Role};
use crate::process::kernel::Kernel;
use crate::process::noise::Correlation;
use crate::process::shape::{Axes, Shape};
use crate::process::space::Space;
use crate::process::term::{Affine, Terms, Trend};
use hiernet_data::dataset::Dataset;
use ndarray::{Array1, Array2, Axis, concatenate, s};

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

/// The rates of a map, of a curve in time and of a change in the map. Each has [`SCALES`] scales.
const SUM: [[f64; 3]; 3] = [[1.0, 1.2, 0.0], [0.0, 0.0, 0.5], [0.15, 0.1, 0.2]];
const SCALES: usize = 3;

fn sum_parts() -> (Axes, Shape) {
    let component = |rates: [f64; 3]| Component {
        space: Space::upright(rates.into()),
        scales: SCALES,
        role: if rates[2] == 0.0 { Role::Static } else { Role::Changing },
        roughness: None,
    };
    let free: Vec<usize> = (0..9).filter(|&place| SUM[place / 3][place % 3] > 0.0).collect();
    let log_weights = (0..3 * SCALES).map(|s| 2.0 - 0.4 * s as f64).collect();
    let shape = Shape { log_weights, log_stretch: vec![0.0; free.len()] };
    (Axes { components: SUM.map(component).into(), ..Axes::new(Space::upright(vec![0.3; 3]), free) }, shape)
}

/// The restricted deviance of [`SUM`] from its whole covariance, up to a constant.
fn naive_deviance(data: &Dataset, shape: &Shape) -> f64 {
    let (x, n, mut stretches) = (data.x(), data.len(), shape.log_stretch.iter());
    let rates =
        SUM.map(|rates| rates.map(|rate| if rate > 0.0 { rate * stretches.next().unwrap().exp() } else { 0.0 }));
    let entry = |(i, j): (usize, usize)| {
        let of_scale = |(s, log_weight): (usize, &f64)| {
            let squared: f64 = (0..3).map(|a| (rates[s / SCALES][a] * (x[[i, a]] - x[[j, a]])).powi(2)).sum();
            (log_weight - 2f64.powi((s % SCALES) as i32) * squared).exp()
        };
        shape.log_weights.iter().enumerate().map(of_scale).sum::<f64>() + f64::from(i == j)
    };
    let factor = linalg::cholesky(Array2::from_shape_fn((n, n), entry)).unwrap();
    let columns = concatenate![Axis(1), Array2::ones((n, 1)), x, data.y().insert_axis(Axis(1))];
    let white = linalg::solve_lower(&factor, linalg::copy(columns.view()));
    // The last pivot is the root of y'Py, and the others give the determinant of the terms' information.
    let pivots = linalg::cholesky(white.t().dot(&white)).unwrap().diag().ln();
    2.0 * (factor.diag().ln().sum() + pivots.slice(s![..4]).sum() + (n - 4) as f64 * pivots[4])
}

#[test]
fn a_sum_has_the_likelihood_and_the_gradient_of_its_whole_covariance() {
    fn check(solver: &impl Solver, data: &Dataset) {
        let (axes, shape) = sum_parts();
        let solution = solver.solve(axes.kernel(&shape)).unwrap();
        for (parameter, slope) in solver.sensitivity(&solution, &axes.free).gradient.iter().enumerate() {
            let moved = |step: f64| {
                let mut moved = shape.clone();
                *moved.log_weights.iter_mut().chain(&mut moved.log_stretch).nth(parameter).unwrap() += step;
                moved
            };
            let expected = (naive_deviance(data, &moved(1e-4)) - naive_deviance(data, &moved(-1e-4))) / 2e-4;
            assert!(
                (slope - expected).abs() < 1e-4 * (1.0 + expected.abs()),
                "{parameter}: {slope} against {expected}"
            );
            let rise =
                solver.solve(axes.kernel(&moved(1.0))).unwrap().likelihood.deviance - solution.likelihood.deviance;
            assert!((rise - naive_deviance(data, &moved(1.0)) + naive_deviance(data, &shape)).abs() < 1e-4);
        }
    }
    // So few rows make one block, for which neighbours are exact.
    let (data, (axes, shape)) = (sample(90, 3), sum_parts());
    let (dense, neighbours) = solvers(&data, Correlation::Independent, &axes.space);
    check(&dense, &data);
    check(&neighbours, &data);
    let sites = Sites::new(&sample(400, 3), Correlation::Independent).unwrap();
    let blocks = Neighbours::suited_to(dense.problem, &sites, &axes.kernel(&shape), BLOCKING);
    assert_gradient_is_right(&blocks, &axes, &shape);
}

#[test]
fn patches_and_basis_functions_near_the_dense_posterior_of_a_sum() {
    let (data, (axes, shape)) = (sample(1200, 3), sum_parts());
    let (kernel, sites) = (axes.kernel(&shape), Sites::new(&data, Correlation::Independent).unwrap());
    let (dense, _) = solvers(&data, Correlation::Independent, &axes.space);
    let exact = dense.condition(&dense.solve(kernel.clone()).unwrap());
    let baseline = dense.problem.baseline.clone();
    let values = &sites.y - &baseline.at(sites.x.view(), None);
    let observations = Observations { x: sites.x.clone(), values, noise: sites.noise, correlation: sites.correlation };
    let split = Split { near: vec![0], centres: (0..data.len()).step_by(6).collect(), passes: None };
    let (summed, _) = Summed::given(kernel, split, observations, (baseline, None)).unwrap();

    let at = 0.7 * gaussian_matrix(200, 3, &mut generator(1, 1));
    let mut before = at.clone();
    before.column_mut(2).fill(-1.0);
    let mean = WeightedSum { x: at.clone(), weights: Array1::from_elem(200, 1.0 / 200.0) };
    let change = WeightedSum {
        x: concatenate![Axis(0), at, before],
        weights: concatenate![Axis(0), mean.weights, -&mean.weights],
    };
    let sums = [mean, change];
    let [(expected, theirs), (found, ours)] = [&exact as &dyn Posterior, &summed].map(|posterior| {
        let (means, variances) = posterior.moments(at.view(), None);
        let changes = posterior.variances_of_changes(at.view(), before.view(), None);
        (means, concatenate![Axis(0), variances, changes, Array1::from(posterior.variances_of_sums(&sums, None))])
    });
    let gap = ((found - expected).pow2() / theirs.slice(s![..200])).mean().unwrap().sqrt();
    let worst = (ours / theirs).fold(0.0, |worst, ratio| (ratio.sqrt() - 1.0).abs().max(worst));
    assert!(gap < 0.15 && worst < 0.1, "{gap} and {worst}");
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
        let gaps = table.covariance(&kernel) - kernel.covariance(dense.data.centres.view());
        assert!(gaps.iter().all(|gap| gap.abs() < 16.0 * f64::EPSILON * kernel.variance()), "{rows} rows");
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
#[test]
#[ignore = "needs HIERNET_DATA, and runs only with --ignored"]
fn the_solvers_agree_on_real_maps() {
    use crate::numeric::stats::scramble;
    use hiernet::{Multiscale, Reader, Scales};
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
            // The library makes the fit, so that the whole search is not compiled again for the unit tests.
            let model = Multiscale::new().fit(&data).unwrap().into_model();
            let Scales::Multiscale(scales) = &model.summary().scales else { panic!("a multiscale fit") };
            let log_weights =
                scales.iter().map(|scale| (scale.variance / model.summary().sigma.powi(2)).ln()).collect();
            let axes =
                Axes::new(Space::upright(scales[0].lengths.iter().map(|length| length.recip()).collect()), Vec::new());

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
