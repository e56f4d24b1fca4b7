//! Thinning a local fit: dropping the sites that the others can stand in for, a window at a time.
//!
//! With `P` the precision of some values `f`, the kernel's coefficients are `Pf`, and a site is idle once its own is zero.
//! The least change in `f` that idles the sites `R`, by the sum of squares over the variances `V`, costs `c'H^-1 c` for
//! their coefficients `c` and `H = (PVP)[R, R]`. So a Cholesky factorisation of `PVP` that always takes the cheapest
//! pivot is backward elimination, with every other value refitted at each step (Hassibi and Stork 1993, Advances in
//! Neural Information Processing Systems 5, 164).

use super::variances::independent_noise;
use crate::numeric::simd::add_scaled;
use crate::numeric::stats::tie_break;
use crate::numeric::tree::{Region, Tree};
use crate::numeric::{linalg, parallel};
use crate::process::kernel::Kernel;
use crate::process::term::Terms;
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::Observations;
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::collections::BTreeMap;

/// A window decides on this many sites.
const OWN: usize = 128;
/// It also sees this many around them, along a line and off it. To fit them it takes the second pair.
const AROUND: [(usize, usize); 2] = [(64, 128), (96, 256)];
/// One in this many of those, the furthest, make up its rim.
const RIM_SHARE: usize = 3;
/// Windows take this many turns, and heed the earlier ones. In a tree's order those of one turn seldom touch.
const TURNS: usize = 4;
/// A change at a site is judged against the variance in predicting a row there, or this many times that of the function
/// if that is less. Otherwise, among many rows, a slight cost to predictions would be a great one to the curve.
const MOST_DOUBTS: f64 = 2.0;
/// A few loud places hold most of the squared error, so no yardstick is over this many times the mean.
const LOUDEST: f64 = 8.0;
/// A centre's value has this part of its yardstick as its noise, so that the centres all but interpolate.
pub(crate) const CENTRE_NOISE: f64 = 0.01;
/// What is left of a pivot is all rounding below this part of its start.
const ROUNDING: f64 = 1e-10;

/// Some sites, each with its value as a centre.
pub(crate) type Centres = BTreeMap<usize, f64>;

/// A fit at its sites, ready to be thinned. Variances are in units of the noise's.
pub(crate) struct Thinning<'a> {
    kernel: &'a Kernel,
    x: ArrayView2<'a, f64>,
    /// For each window, its own sites and then the others from the nearest.
    windows: Vec<(usize, Vec<usize>)>,
    /// The fit, less its trend.
    pub values: Array1<f64>,
    /// The variance of the function at each site given the others, and that against which a change there is judged.
    pub doubts: Array1<f64>,
    pub yardsticks: Array1<f64>,
}

/// What has become of a site.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Open,
    Dropped,
    Kept(f64),
}

/// Backward elimination in progress.
struct Elimination {
    /// `PVP`. A column that has been a pivot holds that of the factor.
    columns: Array2<f64>,
    /// For each site, what is left of the diagonal and of its coefficient.
    left: Vec<f64>,
    coefficients: Vec<f64>,
    least: Vec<f64>,
    /// The sites that were dropped, each with the root of what it cost.
    dropped: Vec<(usize, f64)>,
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn drop_site(elimination: &mut Elimination, site: usize) {
    let Elimination { columns, left, coefficients, dropped, .. } = elimination;
    let (size, root) = (left.len(), left[site].sqrt());
    let all = columns.as_slice_memory_order_mut().expect("a contiguous matrix");
    let mut column = all[site * size..][..size].to_vec();
    for &(earlier, _) in dropped.iter() {
        add_scaled(&mut column, -all[earlier * size + site], &all[earlier * size..][..size]);
    }
    let share = coefficients[site] / root;
    for ((value, left), coefficient) in column.iter_mut().zip(left.iter_mut()).zip(coefficients) {
        *value /= root;
        *left -= *value * *value;
        *coefficient -= share * *value;
    }
    all[site * size..][..size].copy_from_slice(&column);
    left[site] = 0.0;
    dropped.push((site, share));
}

impl Elimination {
    fn new(columns: Array2<f64>, coefficients: &Array1<f64>) -> Self {
        let (left, least) = (columns.diag().to_vec(), (&columns.diag() * ROUNDING).to_vec());
        Self { columns, left, least, coefficients: coefficients.to_vec(), dropped: Vec::new() }
    }

    /// `None` if the site has gone, or the others need it for their level.
    fn cost(&self, site: usize) -> Option<f64> {
        (self.left[site] > self.least[site]).then(|| self.coefficients[site].powi(2) / self.left[site])
    }

    /// Drops the sites that are `gone`, and then the cheapest of the `open` ones while the `budget` lasts.
    fn run(&mut self, gone: &[usize], open: &[usize], mut budget: f64) {
        for &site in gone {
            if let Some(cost) = self.cost(site) {
                budget -= cost;
                drop_site(self, site);
            }
        }
        let cheapest = |this: &Self| {
            let costs = open.iter().filter_map(|&site| Some((site, this.cost(site)? * tie_break(site))));
            costs.min_by(|a, b| a.1.total_cmp(&b.1))
        };
        while let Some((site, cost)) = cheapest(self).filter(|cheapest| cheapest.1 <= budget) {
            budget -= cost;
            drop_site(self, site);
        }
    }

    /// `H^-1 c`, with zeros for the sites that stay.
    fn multipliers(&self) -> Array1<f64> {
        let mut multipliers = Array1::zeros(self.left.len());
        for &(site, share) in self.dropped.iter().rev() {
            multipliers[site] = (share - self.columns.column(site).dot(&multipliers)) / self.columns[[site, site]];
        }
        multipliers
    }
}

/// Of the pair for a line and for more dimensions, that for a kernel.
fn around(kernel: &Kernel, (on_line, off_line): (usize, usize)) -> usize {
    if kernel.space.dimension() == 1 { on_line } else { off_line }
}

impl<'a> Thinning<'a> {
    /// Each window fits its own sites, taking their noise as independent. `None` if the arithmetic fails.
    pub fn new(kernel: &'a Kernel, sites: &'a Observations) -> Option<Self> {
        let (x, noise) = (sites.x.view(), independent_noise(sites));
        let places = kernel.space.places(x, x.row(0));
        let tree = Tree::new(places.view());
        let window = |own: &[usize]| {
            let (mut sorted, region) = (own.to_vec(), Region::holding(places.select(Axis(0), own).view()));
            sorted.sort_unstable();
            let others =
                tree.around(&region, around(kernel, AROUND[1]), x.nrows(), |site| sorted.binary_search(&site).is_ok());
            (own.len(), own.iter().copied().chain(others.iter().map(|other| other.label)).collect::<Vec<_>>())
        };
        let windows = parallel::map(tree.labels().chunks(OWN), window);
        let [values, doubts, yardsticks] = std::array::from_fn(|_| Array1::zeros(x.nrows()));
        let mut thinning = Self { kernel, x, windows: Vec::new(), values, doubts, yardsticks };

        let fitted = |(own, members): &(usize, Vec<usize>)| {
            let backwards: Vec<usize> = members.iter().rev().copied().collect();
            let process = thinning.process(&backwards, &sites.values, noise.select(Axis(0), &backwards))?;
            let precisions = process.whitener.last_precisions(*own);
            Some(
                process
                    .expansion
                    .coefficients
                    .iter()
                    .copied()
                    .rev()
                    .zip(precisions.iter().copied().rev())
                    .collect::<Vec<_>>(),
            )
        };
        for ((_, members), fitted) in windows.iter().zip(parallel::map(&windows, fitted)) {
            for (&site, (coefficient, precision)) in members.iter().zip(fitted?) {
                let error = precision.recip();
                let doubt = (error - noise[site]).max(noise[site] / members.len() as f64);
                thinning.values[site] = sites.values[site] - noise[site] * coefficient;
                thinning.doubts[site] = doubt;
                thinning.yardsticks[site] = error.min(MOST_DOUBTS * doubt);
            }
        }
        let most = LOUDEST * thinning.yardsticks.mean()?;
        thinning.yardsticks.mapv_inplace(|yardstick| yardstick.min(most));
        let is_sound = thinning.yardsticks.iter().all(|yardstick| yardstick.is_normal() && *yardstick > 0.0);
        is_sound.then_some(Self { windows, ..thinning })
    }

    /// The process given some sites' `values`, with this noise at each of those sites.
    fn process(&self, members: &[usize], values: &Array1<f64>, noise: Array1<f64>) -> Option<DensePosterior> {
        let (x, values) = (self.x.select(Axis(0), members), values.select(Axis(0), members));
        DensePosterior::on_points(self.kernel, &Terms::level(x.ncols()), &x, &noise, values.view())
    }

    /// The sites of about `count` windows, evenly spread.
    pub fn sample(&self, count: usize) -> Vec<usize> {
        let stride = self.windows.len().div_ceil(count);
        self.windows
            .iter()
            .skip(stride / 2)
            .step_by(stride)
            .flat_map(|(own, members)| &members[..*own])
            .copied()
            .collect()
    }

    /// The fate of each of a window's members, some of whom have met theirs.
    fn judge(&self, own: usize, members: &[usize], fates: &[Fate], cost: f64) -> Option<Vec<Fate>> {
        let yardsticks = self.yardsticks.select(Axis(0), members);
        let process = self.process(members, &self.values, CENTRE_NOISE * &yardsticks)?;
        let precision = process.whitener.precision();
        let scaled = &precision * &yardsticks.sqrt().insert_axis(Axis(1));
        let mut elimination = Elimination::new(linalg::gram(scaled.view()), &process.expansion.coefficients);
        // The rim stands for the centres beyond the window, whatever became of its own sites.
        let inner = members.len() - (members.len() - own) / RIM_SHARE;
        let fate = |member: usize| if member < inner { fates[members[member]] } else { Fate::Open };
        let those = |wanted: Fate| (0..members.len()).filter(|&member| fate(member) == wanted).collect::<Vec<_>>();
        elimination.run(&those(Fate::Dropped), &those(Fate::Open), cost * members.len() as f64);

        let changes = yardsticks * linalg::apply(precision.view(), elimination.multipliers().view());
        let moved = self.values.select(Axis(0), members) - changes;
        let mut fates: Vec<Fate> = moved.iter().copied().map(Fate::Kept).collect();
        elimination.dropped.iter().for_each(|&(member, _)| fates[member] = Fate::Dropped);
        moved.iter().all(|value| value.is_finite()).then_some(fates)
    }

    /// The sites that stay. The squared change at a site is on average about
    /// `cost` times its yardstick. `None` if the arithmetic fails.
    pub fn kept(&self, cost: f64) -> Option<Centres> {
        let (mut fates, around) = (vec![Fate::Open; self.x.nrows()], around(self.kernel, AROUND[0]));
        for turn in 0..TURNS {
            let windows = || self.windows.iter().skip(turn).step_by(TURNS);
            let judged = parallel::map(windows(), |(own, members)| {
                self.judge(*own, &members[..members.len().min(own + around)], &fates, cost)
            });
            for ((own, members), judged) in windows().zip(judged) {
                members[..*own].iter().zip(judged?).for_each(|(&site, fate)| fates[site] = fate);
            }
        }
        let kept = |(site, fate): (usize, Fate)| if let Fate::Kept(value) = fate { Some((site, value)) } else { None };
        Some(fates.into_iter().enumerate().filter_map(kept).collect())
    }
}
