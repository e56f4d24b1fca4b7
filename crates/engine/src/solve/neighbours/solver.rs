//! The restricted likelihood by Vecchia's approximation: a product over blocks of sites, each given
//! the nearest of those before it.
//!
//! Vecchia (1988, JRSS B 50, 297), with the blocks and the mix of near and far neighbours of Stein, Chi and Welty
//! (2004, JRSS B 66, 275).

use super::block::{Slopes, Whitened};
use super::layout::{Block, Blocking};
use super::posterior::{LocalPosterior, Neighbourhood, Observations};
use crate::evidence::Sites;
use crate::numeric::stats::quantile;
use crate::numeric::tree::{Thinning, Tree};
use crate::numeric::{linalg, parallel};
use crate::process::kernel::Kernel;
use crate::process::space::Space;
use crate::solve::interface::{Function, Problem, Sensitivity, Shares, Solution, Solver, TINY};
use hiernet_data::bounds::range;
use ndarray::{Array1, Array2, Axis, s};
use std::sync::OnceLock;

/// Totals over the sites are estimated from one in this many, but from no fewer or more than these.
const PROBE_STRIDE: usize = 16;
const PROBES: (usize, usize) = (256, 2048);
/// The least noise, as a fraction of the signal's range. It is a few times what the kernel's nugget adds.
const LEAST_NOISE: f64 = 3e-6;
/// A selection of the blocks may miss the few rows that set a term apart. This keeps its equations solvable.
const TERM_RIDGE: f64 = 1e-12;

pub(crate) struct Neighbours {
    problem: Problem,
    /// From coarse to fine.
    sites: Sites,
    parents: Vec<usize>,
    blocks: Vec<Block>,
    /// Sites spread over all in proportion to their density.
    probes: Vec<usize>,
    spacing: Spacing,
    /// The noise variance is held above this, or data without noise would send the weights up without end.
    least_variance: f64,
}

/// How a site typically differs from the nearest other.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    /// The median.
    pub squared_distance: f64,
    /// Half the mean squared difference in y, for rows of typical weight.
    pub semivariance: f64,
}

impl Spacing {
    fn new(sites: &Sites, tree: &Tree, probes: &[usize]) -> Self {
        let (places, mut distances, mut squares) = (tree.places(), Vec::new(), 0.0);
        for &site in probes {
            let place = places.row(site);
            for other in tree.nearest_except(place, 1, sites.len(), |other| other == site) {
                distances.push(other.squared_distance);
                squares +=
                    (sites.y[site] - sites.y[other.label]).powi(2) / (sites.noise[site] + sites.noise[other.label]);
            }
        }
        Self { semivariance: squares / probes.len() as f64, squared_distance: quantile(&mut distances, 0.5) }
    }
}

pub(crate) struct Factor {
    kernel: Kernel,
    blocks: Vec<Whitened>,
    /// What generalised least squares adds to the coefficients of the baseline.
    slopes: Array1<f64>,
    /// Turns the columns of the data into orthonormal terms, and then the residual over its standard deviation.
    mixing: Array2<f64>,
    /// Made when it is first needed, since most solutions are only steps of a search.
    conditioned: OnceLock<Conditioned>,
}

struct Conditioned {
    posterior: LocalPosterior,
    edfs: Array1<f64>,
    /// The parts of the mean at the probes.
    components: Array2<f64>,
}

impl Neighbours {
    /// Neighbours are those of `space`. Kernels on other spaces are solved less efficiently, but without bias.
    pub fn new(problem: Problem, sites: &Sites, space: &Space, blocking: Blocking) -> Self {
        Self::suited_to(problem, sites, &Kernel::new(space.clone(), Vec::new()), blocking)
    }

    /// With the neighbours of a kernel, and of each of its components.
    pub fn suited_to(problem: Problem, sites: &Sites, kernel: &Kernel, blocking: Blocking) -> Self {
        let mut tree = Tree::new(kernel.space.places(sites.x.view(), sites.x.row(0)).view());
        let Thinning { order, parents } = tree.thinning();
        tree.relabel(&order);
        let stride = sites.len().div_ceil((sites.len() / PROBE_STRIDE).clamp(PROBES.0, PROBES.1));
        let probes: Vec<usize> = tree.labels().iter().copied().step_by(stride).collect();

        let sites = sites.select(&order);
        let spacing = Spacing::new(&sites, &tree, &probes);
        let (low, high) = range(&sites.y - &problem.baseline.at(sites.x.view(), None));
        let least_variance = if problem.known_variance.is_some() { 0.0 } else { (LEAST_NOISE * (high - low)).powi(2) };
        let blocks = blocking.blocks(tree, kernel, sites.x.view());
        Self { problem, sites, parents, blocks, probes, spacing, least_variance }
    }

    /// Measures the [`dispersion`](Problem::dispersion) under a kernel that fits, from how much the blocks' sums of
    /// squared errors vary. It is large when some parts of the data are far rougher than others.
    pub fn with_dispersion_under(mut self, kernel: Kernel) -> Option<Self> {
        let factor = self.solve(kernel)?.factor;
        let residual = factor.mixing.column(factor.mixing.ncols() - 1);
        let squares =
            |block: &Whitened| (linalg::sum_of_squares(&block.errors.dot(&residual)), block.errors.nrows() as f64);
        let blocks: Vec<(f64, f64)> = factor.blocks.iter().map(squares).collect();
        let mean = (blocks.iter().map(|block| block.0).sum::<f64>() / self.size() as f64).max(TINY);
        // A chi-squared sum over `count` targets has a variance of twice that.
        let scatter: f64 = blocks.iter().map(|(squares, count)| (squares / mean - count).powi(2)).sum();
        self.problem.dispersion = (scatter / (2.0 * self.size() as f64)).max(1.0);
        Some(self)
    }

    /// The sites, from coarse to fine.
    pub fn sites(&self) -> &Sites {
        &self.sites
    }

    pub fn spacing(&self) -> Spacing {
        self.spacing
    }

    /// y less the baseline.
    pub fn detrended(&self) -> Array1<f64> {
        &self.sites.y - &self.problem.baseline.at(self.sites.x.view(), None)
    }

    /// The first `count` sites, each trusted as much as all the rows that it stands for. Their values are
    /// their own, so they serve to count degrees of freedom and not to be fitted.
    pub fn pooled_sites(&self, count: usize) -> Sites {
        let (count, mut precisions) = (count.min(self.sites.len()), self.sites.noise.recip());
        for site in (count..self.sites.len()).rev() {
            precisions[self.parents[site]] += precisions[site];
        }
        Sites {
            x: self.sites.x.slice(s![..count, ..]).to_owned(),
            y: self.sites.y.slice(s![..count]).to_owned(),
            noise: precisions.slice(s![..count]).recip(),
            rows: count,
            within: 0.0,
            ..self.sites
        }
    }

    fn slopes(&self, factor: &Factor, free: &[usize]) -> Vec<Slopes> {
        let one = |(block, whitened): (&Block, &Whitened)| {
            block.slopes(&self.sites, &factor.kernel, free, whitened, factor.mixing.view())
        };
        parallel::map(self.blocks.iter().zip(&factor.blocks), one)
    }

    /// The degrees of freedom of each scale over all the sites.
    pub fn edfs(&self, solution: &Solution<Factor>) -> Array1<f64> {
        let mut edfs = Array1::zeros(solution.factor.kernel.weights.len());
        for (block, slopes) in self.blocks.iter().zip(self.slopes(&solution.factor, &[])) {
            edfs.scaled_add(block.multiplicity, &slopes.traces);
        }
        edfs
    }

    fn conditioned<'a>(&self, solution: &'a Solution<Factor>) -> &'a Conditioned {
        let factor = &solution.factor;
        factor.conditioned.get_or_init(|| {
            let (Sites { x, y, noise, correlation, .. }, mut trend) = (&self.sites, self.problem.baseline.clone());
            trend.coefficients += &factor.slopes;
            let values = y - &trend.at(x.view(), None);
            let observations = Observations { x: x.clone(), values, noise: noise.clone(), correlation: *correlation };
            let edfs = self.edfs(solution);
            let neighbourhood = Neighbourhood::for_detail(&factor.kernel.space, x.nrows() as f64 / edfs.sum().max(1.0));
            let posterior = LocalPosterior::new(factor.kernel.clone(), trend, observations, neighbourhood);
            // The probes lie far apart, so each would need tiles of its own.
            let pointwise = posterior.clone().within(Neighbourhood::Nearest);
            let components = pointwise.components(x.select(Axis(0), &self.probes).view());
            Conditioned { posterior, edfs, components }
        })
    }
}

impl Solver for Neighbours {
    type Factor = Factor;
    type Posterior = LocalPosterior;

    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.targets).sum()
    }

    fn solve(&self, kernel: Kernel) -> Option<Solution<Factor>> {
        if kernel.variance() > LocalPosterior::MOST_VARIANCE {
            return None;
        }
        let whiten = |block: &Block| block.whiten(&self.sites, &kernel, &self.problem.baseline);
        let blocks: Vec<Whitened> = parallel::map(&self.blocks, whiten).into_iter().collect::<Option<_>>()?;

        // Generalised least squares for the terms, on the white errors of all the blocks.
        let errors = ndarray::concatenate(Axis(0), &blocks.iter().map(|block| block.errors.view()).collect::<Vec<_>>());
        let (errors, terms) = (errors.ok()?, self.problem.terms().len());
        let (features, y) = (errors.slice(s![.., ..terms]), errors.slice(s![.., terms..]));
        let mut normal = linalg::gram(features);
        normal.diag_mut().mapv_inplace(|d| d * (1.0 + TERM_RIDGE) + TINY);
        let trend_factor = linalg::cholesky(normal)?;
        let slopes = linalg::solve(&trend_factor, linalg::product(features.t(), y));
        let between = linalg::sum_of_squares(&(&y - &linalg::product(features, slopes.view())));

        // Rows that repeat a site measure the noise alone. They are thinned as the sites are, and never outnumber them.
        let repeats = self.sites.rows - self.sites.len();
        let share = self.size() as f64 / self.sites.len().max(repeats) as f64;
        let rows = self.size() as f64 + share * repeats as f64;
        let squares = between + share * self.sites.within + rows * self.least_variance;
        let log_determinant = blocks.iter().map(|block| block.log_determinant).sum::<f64>();
        let likelihood =
            self.problem.likelihood(rows, squares, log_determinant + linalg::log_determinant(&trend_factor))?;

        let (mut mixing, sigma) = (linalg::zeros(terms + 1, terms + 1), likelihood.variance.max(TINY).sqrt());
        mixing.slice_mut(s![..terms, ..terms]).assign(&linalg::solve_upper(&trend_factor, Array2::eye(terms)));
        mixing.slice_mut(s![..terms, terms..]).assign(&(&slopes / -sigma));
        mixing[[terms, terms]] = sigma.recip();
        Some(Solution {
            likelihood,
            factor: Factor {
                kernel,
                blocks,
                slopes: slopes.remove_axis(Axis(1)),
                mixing,
                conditioned: OnceLock::new(),
            },
        })
    }

    fn sensitivity(&self, solution: &Solution<Factor>, free: &[usize]) -> Sensitivity {
        let parameters = solution.factor.kernel.weights.len() + free.len();
        let [mut traces, mut fits, mut coupling] = std::array::from_fn(|_| Array1::zeros(parameters));
        let mut curvature = Array2::zeros((parameters, parameters));
        for block in self.slopes(&solution.factor, free) {
            traces += &block.traces;
            fits += &block.fits;
            coupling += &block.coupling;
            curvature += &block.curvature;
        }
        self.problem.profile(&mut curvature, &coupling, solution.likelihood);
        Sensitivity { gradient: &traces - &fits, curvature, traces }
    }

    fn condition(&self, solution: &Solution<Factor>) -> LocalPosterior {
        self.conditioned(solution).posterior.clone()
    }

    fn residual_squares(&self, solution: &Solution<Factor>) -> f64 {
        let means = self.conditioned(solution).components.sum_axis(Axis(1));
        let residuals = self.sites.y.select(Axis(0), &self.probes) - means;
        let squares = (residuals.pow2() / self.sites.noise.select(Axis(0), &self.probes)).sum();
        squares * self.sites.len() as f64 / self.probes.len() as f64 + self.sites.within
    }

    fn shares(&self, solution: &Solution<Factor>) -> Shares {
        let Conditioned { edfs, components, .. } = self.conditioned(solution);
        Shares { edfs: edfs.clone(), amplitudes: components.slice(s![.., ..edfs.len()]).std_axis(Axis(0), 0.0) }
    }
}
