//! Thinning a local fit: dropping the sites that the others can stand in for, a window at a time.
//!
//! With `P` the precision of some values `f`, the kernel's coefficients are `Pf`, and a site is idle once its own is zero.
//! The least change in `f` that idles the sites `R`, by the sum of squares over the variances `V`, costs `c'H^-1 c` for
//! their coefficients `c` and `H = (PVP)[R, R]`. So a Cholesky factorisation of `PVP` that always takes the cheapest
//! pivot is backward elimination, with every other value refitted at each step (Hassibi and Stork 1993, Advances in
//! Neural Information Processing Systems 5, 164).

use crate::numeric::simd::add_scaled;
use crate::numeric::stats::tie_break;
use crate::numeric::tree::{Region, Tree};
use crate::numeric::{linalg, parallel};
use crate::process::kernel::Kernel;
use crate::process::term::Terms;
use crate::solve::dense::DensePosterior;
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// A window decides on this many sites.
const OWN: usize = 128;
/// It also sees this many around them: along a line, and off it.
const AROUND: (usize, usize) = (64, 160);
/// Windows take this many turns, and heed the earlier ones. In a tree's order those of one turn seldom touch.
const TURNS: usize = 4;
/// Where many rows tell the function far better than any one, the error in predicting a row counts as no more than this
/// many times the function's own. Otherwise a slight cost to predictions would be a great one to the curve.
const MOST_NOISE: f64 = 4.0;
/// A centre's value has this part of that error as its noise, so that the centres all but interpolate.
pub(crate) const CENTRE_NOISE: f64 = 0.01;
/// What is left of a pivot is all rounding below this part of its start.
const ROUNDING: f64 = 1e-10;

/// A fit at its sites. Variances are in squared units of `values`.
pub(crate) struct Thinning<'a> {
    /// In units of `unit_variance`, as `noise` is.
    pub kernel: &'a Kernel,
    pub unit_variance: f64,
    pub x: ArrayView2<'a, f64>,
    /// The fit, less its trend.
    pub values: &'a Array1<f64>,
    pub noise: &'a Array1<f64>,
}

/// What thinning makes of one site.
#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    /// Its value as a centre, unless it is dropped.
    pub value: Option<f64>,
    /// The variance of the function there given the other sites, and that against which a change there is judged. Both
    /// are in units of the noise's.
    pub doubt: f64,
    pub yardstick: f64,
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

impl Thinning<'_> {
    /// The verdict on each of a window's members, some of whom have had theirs. `None` if it cannot be factored.
    fn judge(&self, members: &[usize], earlier: &[Option<Verdict>], cost: f64) -> Option<Vec<Verdict>> {
        let (x, values) = (self.x.select(Axis(0), members), self.values.select(Axis(0), members));
        let (covariance, level) = (self.kernel.covariance(x.view()), Terms::level(x.ncols()));
        let given = |noise: &Array1<f64>| {
            let mut covariance = covariance.clone();
            covariance.diag_mut().zip_mut_with(noise, |sum, noise| *sum += noise);
            DensePosterior::given(self.kernel.clone(), &level, x.clone(), covariance, values.view())
        };

        let noise = self.noise.select(Axis(0), members);
        let errors = given(&noise)?.whitener.precision_diagonal().recip();
        let doubts = ndarray::Zip::from(&errors)
            .and(&noise)
            .map_collect(|error, noise| (error - noise).max(noise / members.len() as f64));
        let yardsticks =
            ndarray::Zip::from(&errors).and(&doubts).map_collect(|error, doubt| error.min(MOST_NOISE * doubt));
        yardsticks.iter().all(|yardstick| yardstick.is_normal() && *yardstick > 0.0).then_some(())?;

        let centres = given(&(CENTRE_NOISE * &yardsticks))?;
        let precision = centres.whitener.precision();
        let scaled = &precision * &yardsticks.sqrt().insert_axis(Axis(1));
        let mut elimination = Elimination::new(linalg::gram(scaled.view()), &centres.expansion.coefficients);
        let those = |is_wanted: fn(Option<Verdict>) -> bool| -> Vec<usize> {
            (0..members.len()).filter(|&member| is_wanted(earlier[members[member]])).collect()
        };
        let gone = those(|verdict| verdict.is_some_and(|verdict| verdict.value.is_none()));
        elimination.run(&gone, &those(|verdict| verdict.is_none()), cost * self.unit_variance * members.len() as f64);

        let moved = values - &yardsticks * linalg::apply(precision.view(), elimination.multipliers().view());
        let verdict = |i: usize| Verdict { value: Some(moved[i]), doubt: doubts[i], yardstick: yardsticks[i] };
        let mut verdicts: Vec<Verdict> = (0..members.len()).map(verdict).collect();
        elimination.dropped.iter().for_each(|&(member, _)| verdicts[member].value = None);
        moved.iter().all(|value| value.is_finite()).then_some(verdicts)
    }

    /// The verdict on each site, such that the squared change at a site is on average about `cost` times its yardstick.
    /// `None` if the arithmetic fails.
    pub fn verdicts(&self, cost: f64) -> Option<Vec<Verdict>> {
        let places = self.kernel.space.places(self.x, self.x.row(0));
        let (tree, count) = (Tree::new(places.view()), self.x.nrows());
        let around = if self.kernel.space.dimension() == 1 { AROUND.0 } else { AROUND.1 };
        let members = |own: &[usize]| {
            let mut sorted = own.to_vec();
            sorted.sort_unstable();
            let region = Region::holding(places.select(Axis(0), own).view());
            let others = tree.around(&region, around, count, |site| sorted.binary_search(&site).is_ok());
            own.iter().copied().chain(others.iter().map(|other| other.label)).collect::<Vec<_>>()
        };
        let mut verdicts = vec![None; count];
        for turn in 0..TURNS {
            let windows = || tree.labels().chunks(OWN).skip(turn).step_by(TURNS);
            let judged = parallel::map(windows(), |own| self.judge(&members(own), &verdicts, cost));
            for (own, judged) in windows().zip(judged) {
                own.iter().zip(judged?).for_each(|(&site, verdict)| verdicts[site] = Some(verdict));
            }
        }
        verdicts.into_iter().collect()
    }
}
