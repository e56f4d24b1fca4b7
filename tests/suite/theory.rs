//! The paper's Section 3, as properties of random networks.

use crate::dense;
use crate::support::*;
use hiernet::ndarray::{Array1, Array2};
use hiernet::{Dataset, Network, Paper, PaperFit};

struct Case {
    fit: PaperFit,
    scale: usize,
    orders: Vec<usize>,
    lambdas: Vec<f64>,
    random: Random,
}

impl Case {
    fn data(&self) -> &Dataset {
        self.fit.data().unwrap()
    }

    fn network(&self, factor: f64) -> Network {
        self.fit
            .network_with(self.scale, &self.orders, &self.lambdas.iter().map(|l| l * factor).collect::<Vec<_>>())
            .unwrap()
    }

    fn kernel(&self, x: &Array2<f64>, z: &Array2<f64>) -> Array2<f64> {
        dense::gaussian(x.view(), z.view(), &vec![self.fit.table()[self.scale].epsilon.sqrt(); x.ncols()])
    }

    fn basis(&self) -> Array2<f64> {
        self.kernel(&self.data().x().to_owned(), &self.network(1.0).model().centres().to_owned())
    }

    fn fitted(&self, factor: f64) -> Array1<f64> {
        self.network(factor).model().predict(self.data().x()).unwrap()
    }
}

/// Few distinct points with three rows each, so that the unpenalised projection is well conditioned
/// and still leaves residuals.
fn cases() -> impl Iterator<Item = Case> {
    (0..12).map(|seed| {
        let (mut random, d) = (Random::new(seed), 1 + seed as usize % 3);
        let sites = random.points(20, d) / if d == 1 { 40.0 } else { 1.0 };
        let x = Array2::from_shape_fn((60, d), |(i, a)| {
            sites[[i % 20, a]] + if d == 1 { (i % 20) as f64 / 20.0 } else { 0.0 }
        });
        let data = Dataset::new(&x, wave(&x) + 0.2 * random.normals(60)).unwrap();
        let fit = Paper::new().initial_epsilon([0.006, 0.05, 0.2][d - 1]).fit(&data).unwrap();
        let (orders, lambdas) = (0..d).map(|_| (1 + random.below(4), 0.1f64.powi(2 + random.below(4) as i32))).unzip();
        Case { scale: fit.table().len() - 1, fit, orders, lambdas, random }
    })
}

#[test]
fn weights_reproduce_the_fit_and_bound_it() {
    for mut case in cases() {
        let d = case.data().dimension();
        let (network, at) = (case.network(1.0), case.random.points(30, d));
        let (weights, fitted) = (network.weights(&at).unwrap(), network.model().predict(&at).unwrap());
        assert_near(&weights.dot(&case.data().y()), &fitted, 1e-9);
        let constant = network.sup_norm_constant(&at).unwrap();
        assert!(largest(&fitted) <= constant * largest(&case.data().y().to_owned()));
        // Data of the right signs attain the bound.
        assert!((largest(&weights.dot(&weights.signum().t()).diag().to_owned()) - constant).abs() < 1e-9);
    }
}

#[test]
fn the_pointwise_bound_is_attained_and_exceeds_the_papers() {
    let mut worst: f64 = 0.0;
    for mut case in cases() {
        let x = case.data().x().to_owned();
        let (network, at) = (case.network(1.0), case.random.points(1, x.ncols()));
        let (weights, bound) = (network.weights(&at).unwrap().row(0).to_owned(), network.error_bound(&at).unwrap()[0]);
        let nodes = hiernet::ndarray::concatenate![hiernet::ndarray::Axis(0), at, x];
        let relative_error = |coefficients: Array1<f64>| {
            let values = case.kernel(&nodes, &nodes).dot(&coefficients);
            (values[0] - weights.dot(&values.slice(hiernet::ndarray::s![1..]))).abs() / coefficients.dot(&values).sqrt()
        };
        assert!(relative_error(Random::new(1).normals(61)) <= bound);
        let attained = relative_error(std::iter::once(1.0).chain(-&weights).collect());
        assert!((attained - bound).abs() < 1e-7);
        worst = worst.max(attained - (1.0 - weights.dot(&case.kernel(&at, &x).row(0))).abs());
    }
    assert!(worst > 0.05, "the paper's bound 1 - a should fail somewhere");
}

#[test]
fn lemma_1_ties_the_penalty_to_the_residuals() {
    for mut case in cases() {
        let (network, basis) = (case.network(1.0), case.basis());
        let other = case.random.normals(basis.ncols());
        let penalised = network.model().coefficients().dot(&network.penalty().dot(&other));
        let residual = (&case.data().y() - &case.fitted(1.0)).dot(&basis.dot(&other)) / 60.0;
        assert!((penalised - residual).abs() < 1e-10 && residual.abs() > 1e-7);
    }
}

#[test]
fn pythagoras_holds_about_the_projection() {
    for case in cases() {
        let (y, fitted, projected) = (case.data().y().to_owned(), case.fitted(1.0), case.fitted(0.0));
        let squares = |a: &Array1<f64>, b: &Array1<f64>| (a - b).pow2().sum();
        assert!((squares(&y, &fitted) - squares(&y, &projected) - squares(&projected, &fitted)).abs() < 1e-8);
        assert!(squares(&y, &projected) > 0.1 && squares(&projected, &fitted) > 1e-6);
    }
}

#[test]
fn the_fit_is_the_best_approximation_to_the_projection() {
    for mut case in cases() {
        let (network, basis, projected) = (case.network(1.0), case.basis(), case.fitted(0.0));
        let objective = |theta: &Array1<f64>| {
            (&projected - &basis.dot(theta)).pow2().sum() / 60.0 + theta.dot(&network.penalty().dot(theta))
        };
        let best = network.model().coefficients().to_owned();
        for _ in 0..20 {
            assert!(objective(&best) < objective(&(&best + 1e-4 * case.random.normals(best.len()))));
        }
    }
}

#[test]
fn the_fit_tends_to_the_projection_faster_than_lambda() {
    for case in cases() {
        let basis = case.basis();
        let projected = basis.dot(&dense::solve(&basis.t().dot(&basis), &basis.t().to_owned())).dot(&case.data().y());
        let ratios = [1e-7, 1e-8, 1e-9].map(|factor| (case.fitted(factor) - &projected).pow2().sum() / factor);
        assert!(ratios[1] < 0.5 * ratios[0] && ratios[2] < 0.5 * ratios[1], "{ratios:?}");
    }
}
