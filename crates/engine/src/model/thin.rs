//! The default model of a local fit: a few of its sites, each to the few bits that matter.

use super::Model;
use super::inducing::{Inducing, Step, expected};
use super::quantiser::Quantiser;
use super::stored_sites::Places;
use crate::process::noise::Correlation;
use crate::reduce::{CENTRE_NOISE, Centres, Loss, Thinning, subset};
use crate::solve::Function;
use crate::solve::neighbours::{LocalPosterior, Observations, Thinned};
use ndarray::{Array1, Axis};

/// The squared change may be this part of the squared error of a prediction, which raises that error by about 1%.
const COST: f64 = 0.025;
/// The step of a value, in deviations of its centre's noise. Rounding then takes the second figure of the cost.
const STEP: f64 = 3.0;
const ROUNDING: f64 = 0.25;
/// Windows only estimate the cost. If it proves this many times too great, they are given less, but only so often.
const OVERSPENT: f64 = 1.5;
const MOST_TRIES: usize = 3;
/// If it is still this many times too great, the fit is kept whole.
const MOST_SPENT: f64 = 3.0;
/// A cut that is affordable on the whole may miss a short stretch badly. A site whose squared change is this part of its
/// yardstick, at 3.5 times the usual distance, comes back with its own value. That is tried so many times.
const MISSED: f64 = 0.3;
const MOST_REPAIRS: usize = 3;
/// With more of the sites than this, a cut is not worth its loss.
pub(super) const NEARLY_ALL: f64 = 0.9;

/// Up to this many sites for each degree of freedom, a window's own fit is as good as a tile's.
const MOST_SITES_PER_EDF: f64 = 8.0;
/// A subset has this many for each, and no fewer than the second figure. It stands for twice as many sites or more.
const SUBSET_PER_EDF: f64 = 6.0;
const LEAST_SUBSET: usize = 4096;
/// The change is measured in up to this many windows: along a line, in up to three dimensions, and in more.
const MEASURED: [usize; 3] = [512, 24, 12];

/// Why a fit keeps all its sites.
pub(super) enum Uncut {
    EveryPointTells,
    /// It has no noise to judge by, or fewer sites could not follow it.
    Failed,
}

/// A mean on some of the sites, with the squared change from the full fit. That is in units of the noise variance.
struct Trial {
    sites: Vec<usize>,
    kept: LocalPosterior,
    mean_square: f64,
    /// Its mean over each site's yardstick, and over the variance of the function there.
    spent: f64,
    in_doubts: f64,
}

/// Of each run of probes whose squared change is over [`MISSED`] yardsticks, the worst.
fn missed(changes: &Array1<f64>) -> Vec<usize> {
    let far: Vec<usize> = (0..changes.len()).filter(|&probe| changes[probe] > MISSED).collect();
    let worst = |run: &[usize]| run.iter().copied().max_by(|&a, &b| changes[a].total_cmp(&changes[b]));
    far.chunk_by(|a, b| a + 1 == *b).filter_map(worst).collect()
}

impl Model {
    /// The mean on the sites that some thinning keeps, with their values rounded.
    fn on_kept(&self, all: &Observations, thinning: &Thinning, centres: &Centres) -> LocalPosterior {
        let (sites, values): (Vec<usize>, Vec<f64>) = centres.iter().unzip();
        let x = all.x.select(Axis(0), &sites);
        let noise =
            self.scatter.rounded_noise(x.view(), &(CENTRE_NOISE * thinning.yardsticks.select(Axis(0), &sites)), 0);
        let (response, trend) = (self.summary.response, self.fitted.function().trend());
        let expected = expected(response, trend, x.view(), &self.values.select(Axis(0), &sites));
        let steps = STEP * self.solver_sigma() * noise.sqrt();
        let values = ((Array1::from(values) - &expected) / &steps).round() * steps + expected;
        self.local_on(Observations { x, values, noise, correlation: Correlation::Independent }, Quantiser::COARSE)
    }

    /// The first trial that keeps to the cost, or else the nearest.
    fn affordable(&self, local: &LocalPosterior, all: &Observations) -> Result<Trial, Uncut> {
        let unit = Some(self.solver_sigma().powi(2)).filter(|unit| unit.is_normal()).ok_or(Uncut::Failed)?;
        let (mut thinning, count) = (Thinning::new(local.kernel(), all).ok_or(Uncut::Failed)?, all.values.len());
        let dimension = local.kernel().space.dimension();
        let probes =
            thinning.sample(MEASURED[usize::from(dimension > 1) + usize::from(local.neighbourhood.is_nearest())]);
        let x = all.x.select(Axis(0), &probes);
        let windows_will_do = dimension <= 2
            && all.correlation.is_independent()
            && local.centres().nrows() as f64 <= MOST_SITES_PER_EDF * self.summary.edf;
        let full = if windows_will_do && probes.len() < count {
            local.process(x.view())
        } else {
            thinning.values = local.process(all.x.view());
            thinning.values.select(Axis(0), &probes)
        };
        let [yardsticks, doubts] = [&thinning.yardsticks, &thinning.doubts].map(|all| all.select(Axis(0), &probes));

        let (mut allowed, mut best) = ((1.0 - ROUNDING) * COST, None::<Trial>);
        for _ in 0..MOST_TRIES {
            let mut centres = thinning.kept(allowed * unit).ok_or(Uncut::Failed)?;
            if centres.len() as f64 >= NEARLY_ALL * count as f64 {
                return best.ok_or(Uncut::EveryPointTells);
            }
            (centres.len() > all.x.ncols() + 1).then_some(()).ok_or(Uncut::Failed)?;
            let measured = |centres: &Centres| {
                let kept = self.on_kept(all, &thinning, centres);
                ((kept.process(x.view()) - &full).pow2() / unit, kept)
            };
            let (mut squares, mut kept) = measured(&centres);
            for _ in 0..MOST_REPAIRS {
                let missed = missed(&(&squares / &yardsticks));
                if missed.is_empty() {
                    break;
                }
                centres.extend(missed.into_iter().map(|probe| (probes[probe], full[probe])));
                (squares, kept) = measured(&centres);
            }
            let [spent, in_doubts] = [&yardsticks, &doubts].map(|unit| (&squares / unit).sum() / probes.len() as f64);
            // A sample may be louder or quieter than the whole.
            let mean_square = squares.sum() / yardsticks.sum() * thinning.yardsticks.sum() / count as f64;
            if spent <= MOST_SPENT * COST && best.as_ref().is_none_or(|best| spent < best.spent) {
                best = Some(Trial { sites: centres.into_keys().collect(), kept, mean_square, spent, in_doubts });
            }
            if spent <= OVERSPENT * COST {
                break;
            }
            allowed *= COST / spent;
        }
        best.ok_or(Uncut::Failed)
    }

    /// The process on all the sites at their `places`, which gives the bands.
    fn whole(&self, all: &Observations, Places { x, positions }: Places) -> LocalPosterior {
        let (shares, mut precisions) =
            (self.scatter.variance(all.x.view()) / &all.noise, Array1::<f64>::zeros(x.nrows()));
        positions.iter().zip(shares).for_each(|(&position, share)| precisions[position] += share);
        let noise = self.scatter.variance(x.view()) / precisions;
        let noise = self.scatter.rounded_noise(x.view(), &noise, Quantiser::COARSE.bits);
        let observations = Observations { values: Array1::zeros(x.nrows()), x, noise, correlation: all.correlation };
        self.local_on(observations, Quantiser::COARSE)
    }

    /// This model on the fewest sites that cost about 1% of its error. `sites` are those of its `local` process,
    /// sorted as its values are.
    pub(super) fn thinned(&self, local: &LocalPosterior, sites: &Observations) -> Result<Self, Uncut> {
        let count = ((SUBSET_PER_EDF * self.summary.edf) as usize).max(LEAST_SUBSET);
        let most = if local.kernel().roughness.is_some() { 2 * count } else { count };
        if sites.values.len() <= 2 * most {
            return self.thinned_among(local, sites);
        }
        let (chosen, subset) = subset(local.kernel(), sites, count);
        Self { values: self.values.select(Axis(0), &chosen), ..self.clone() }.thinned_among(local, &subset)
    }

    fn thinned_among(&self, local: &LocalPosterior, sites: &Observations) -> Result<Self, Uncut> {
        let (trial, mut model) = (self.affordable(local, sites)?, self.clone());
        let rms = self.solver_sigma() * trial.mean_square.sqrt();
        let standard_errors = trial.in_doubts.sqrt();
        model.summary.lose(trial.sites.len(), Loss { from_centres: self.summary.centres, rms, standard_errors });
        let freedom = (self.summary.edf / sites.values.len() as f64).min(1.0);
        let places = Places::new(sites.x.view(), &trial.sites, local.kernel(), freedom);
        // The centres go in the order of their places, in which they pack best.
        let mut order: Vec<usize> = (0..trial.sites.len()).collect();
        order.sort_by_key(|&centre| places.positions[trial.sites[centre]]);
        let positions = order.iter().map(|&centre| places.positions[trial.sites[centre]]).collect();
        let kept = self.local_on(trial.kept.observations.select(&order), Quantiser::COARSE);
        model.values = self.values.select(Axis(0), &trial.sites).select(Axis(0), &order);
        model.inducing = Inducing { step: Step::Relative(STEP * self.solver_sigma()), ..Inducing::default() };
        let loss = trial.spent / CENTRE_NOISE;
        model.fitted = Thinned::new(kept, self.whole(sites, places), positions, loss).into();
        Ok(model)
    }
}
