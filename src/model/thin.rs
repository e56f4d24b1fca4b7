//! The default model of a local fit: a few of its sites, each to the few bits that matter.

use super::Model;
use super::inducing::{Inducing, Step, expected};
use super::quantise::Quantiser;
use super::stored_sites::Places;
use crate::process::noise::Correlation;
use crate::reduce::{CENTRE_NOISE, Loss, Thinning, Verdict, independent_noise};
use crate::solve::Function;
use crate::solve::neighbours::{LocalPosterior, Observations, Thinned};
use ndarray::{Array1, Axis};

/// The squared change may be this part of the squared error of a prediction, which raises that error by 1%.
const COST: f64 = 0.02;
/// The step of a value, in deviations of its centre's noise. Rounding then takes the second figure of the cost.
const STEP: f64 = 2.5;
const ROUNDING: f64 = 0.2;
/// Windows only estimate the cost. If it proves this many times too great, they are given less, but only so often.
const OVERSPENT: f64 = 1.5;
const MOST_TRIES: usize = 3;
/// With more of the sites than this, a cut is not worth its loss.
pub(super) const NEARLY_ALL: f64 = 0.9;

/// A mean on some of the sites.
struct Trial {
    sites: Vec<usize>,
    kept: LocalPosterior,
    verdicts: Vec<Verdict>,
    /// The squared change at each site, in units of the noise variance.
    squares: Array1<f64>,
}

impl Trial {
    /// The mean over the sites of the squared change, in some unit of their own.
    fn mean_square(&self, unit: impl Fn(&Verdict) -> f64) -> f64 {
        let ratios = self.squares.iter().zip(&self.verdicts).map(|(square, verdict)| square / unit(verdict));
        ratios.sum::<f64>() / self.squares.len() as f64
    }
}

impl Model {
    /// `None` if nearly every site is needed.
    fn trial(&self, thinning: &Thinning, cost: f64) -> Option<Trial> {
        let verdicts = thinning.verdicts(cost)?;
        let value = |(site, verdict): (usize, &Verdict)| Some((site, verdict.value?));
        let (sites, values): (Vec<usize>, Vec<f64>) = verdicts.iter().enumerate().filter_map(value).unzip();
        let least = self.summary.layout.x.len() + 2;
        (least..(NEARLY_ALL * verdicts.len() as f64) as usize).contains(&sites.len()).then_some(())?;

        let x = thinning.x.select(Axis(0), &sites);
        let noise = sites.iter().map(|&site| CENTRE_NOISE * verdicts[site].yardstick).collect();
        let noise = self.scatter.rounded_noise(x.view(), &noise, 0);
        let (response, trend) = (self.summary.response, self.fitted.function().trend());
        let expected = expected(response, trend, x.view(), &self.values.select(Axis(0), &sites));
        let steps = STEP * self.solver_sigma() * noise.sqrt();
        let values = ((Array1::from(values) - &expected) / &steps).round() * steps + expected;

        let observations = Observations { x, values, noise, correlation: Correlation::Independent };
        let kept = self.local_on(observations, Quantiser::COARSE);
        let squares = (kept.process(thinning.x) - thinning.values).pow2() / thinning.unit_variance;
        Some(Trial { sites, kept, verdicts, squares })
    }

    /// The first trial that keeps to the cost.
    fn affordable(&self, local: &LocalPosterior, sites: &Observations) -> Option<Trial> {
        let (x, unit_variance) = (sites.x.view(), Some(self.solver_sigma().powi(2)).filter(|unit| unit.is_normal())?);
        let (values, noise) = (&local.process(x), &independent_noise(sites));
        let (thinning, mut allowed) = (Thinning { kernel: local.kernel(), unit_variance, x, values, noise }, COST);
        for _ in 0..MOST_TRIES {
            let trial = self.trial(&thinning, (1.0 - ROUNDING) * allowed)?;
            let spent = trial.mean_square(|verdict| verdict.yardstick);
            eprintln!("DBG kept {} spent {spent}", trial.sites.len());
            if spent <= OVERSPENT * COST {
                return Some(trial);
            }
            allowed *= COST / spent;
        }
        None
    }

    /// The process on all the sites, which gives the bands of a mean on the `kept` ones.
    fn whole(&self, all: &Observations, kept: &[usize]) -> LocalPosterior {
        let Places { x, positions } = Places::new(all.x.view(), kept, self.fitted.function().kernel());
        let (shares, mut precisions) =
            (self.scatter.variance(all.x.view()) / &all.noise, Array1::<f64>::zeros(x.nrows()));
        positions.iter().zip(shares).for_each(|(&position, share)| precisions[position] += share);
        let noise = self.scatter.variance(x.view()) / precisions;
        let noise = self.scatter.rounded_noise(x.view(), &noise, Quantiser::COARSE.bits);
        let observations = Observations { values: Array1::zeros(x.nrows()), x, noise, correlation: all.correlation };
        self.local_on(observations, Quantiser::COARSE)
    }

    /// This model on the fewest sites that cost about 1% of its error. `sites` are those of its `local` process,
    /// sorted as its values are. `None` if it needs nearly all.
    pub(super) fn thinned(&self, local: &LocalPosterior, sites: &Observations) -> Option<Self> {
        let (trial, mut model) = (self.affordable(local, sites)?, self.clone());
        let rms = self.solver_sigma() * trial.mean_square(|_| 1.0).sqrt();
        let standard_errors = trial.mean_square(|verdict| verdict.doubt).sqrt();
        model.summary.lose(trial.sites.len(), Loss { from_centres: self.summary.centres, rms, standard_errors });
        model.values = self.values.select(Axis(0), &trial.sites);
        model.inducing = Inducing { step: Step::Relative(STEP * self.solver_sigma()), ..Inducing::default() };
        let loss = trial.mean_square(|verdict| CENTRE_NOISE * verdict.yardstick);
        model.fitted = Thinned::new(trial.kept, self.whole(sites, &trial.sites), loss).into();
        Some(model)
    }
}
