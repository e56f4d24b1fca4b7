//! The way on when the signal has more detail than the centres hold: a local model, which keeps
//! every site. It replaces the capped fit only if it plainly predicts left-out sites better.

use super::composite::Sites;
use super::finish::Draft;
use super::search::Shape;
use super::{DEFAULT_TOLERANCE, Multiscale, Noise};
use crate::evidence::Evidence;
use crate::evidence::MAX_GRID_DIMENSION;
use crate::model::{Local, Outcome, Posterior, Spread};
use crate::numeric::neighbours::{Neighbours, coarse_to_fine};
use crate::numeric::stats::{quantile, range, scramble};
use crate::{Dataset, Fit, Model, ScaleShare, Scales, Summary};
use ndarray::{Array1, Array2, Axis, s};
use rayon::prelude::*;
use std::sync::Arc;

/// The most rows for a local model, which holds them all in memory.
const MOST_ROWS: usize = 1_000_000;
/// About this many sites judge the model and estimate its totals.
const PROBES: usize = 5000;

/// The local model at one site.
struct Probe {
    site: usize,
    /// The error in predicting the site from the others, and the residual, both weighted and squared.
    left_out: f64,
    residual: f64,
    leverage: f64,
    /// For each scale, its part of the leverage and of the mean.
    edfs: Array1<f64>,
    parts: Array1<f64>,
}

impl Probe {
    fn new(whole: &Posterior, local: &Local, site: usize) -> Option<Self> {
        let (x, noise) = (whole.centres.slice(s![site..=site, ..]), local.noise[site]);
        let (members, mut near) = local.around(whole, x.row(0));
        let own = members.binary_search(&site).ok()?;
        let (weight, parts) = (near.coefficients[own], near.components(x).remove_axis(Axis(0)));
        near.observe(&members.iter().map(|&j| f64::from(j == site)).collect())?;
        let precision = near.coefficients[own];
        Some(Self {
            site,
            left_out: (weight / precision).powi(2) / noise,
            residual: weight * weight * noise,
            leverage: 1.0 - precision * noise,
            edfs: near.components(x).remove_axis(Axis(0)),
            parts,
        })
    }
}

impl Draft {
    /// Whether a local model is worth trying. Asking for a smaller model rules it out.
    pub fn wants_local(&self, settings: &Multiscale) -> bool {
        self.stage.capped
            && settings.max_centres.is_none()
            && settings.tolerance <= DEFAULT_TOLERANCE
            && settings.noise == Noise::Independent
            && self.extent.count <= MOST_ROWS
            && self.extent.bounds.len() <= MAX_GRID_DIMENSION
    }

    /// The capped kernel, with most of what it left unexplained shared among new scales. As in the
    /// main search, these stay wider than the spacing of the sites.
    fn extended_shape(&self, sites: &Sites) -> Shape {
        let (stage, count) = (&self.stage, sites.y.len());
        let shape = &stage.estimate.shape;
        let neighbours = Neighbours::new(sites.x.view(), &self.setup.axes.stretched(&shape.log_stretch));
        let spacing = |i: usize| neighbours.nearest(sites.x.row(i), 1, i)[0].0;
        let mut spacings: Vec<f64> = (count / 2..count).step_by(count.div_ceil(PROBES)).map(spacing).collect();
        let finest = self.setup.finest_among_all(quantile(&mut spacings, 0.5)).max(shape.finest());
        let unexplained = stage.fit.rss(&stage.data) / (self.evidence.count() - stage.estimate.edf).max(1.0);
        let noise = sites.known_variance.unwrap_or(0.3 * unexplained);
        let each = 0.7 * unexplained / (finest - shape.finest()).max(1) as f64;
        let variance = |s: usize| shape.log_weights.get(s).map_or(each, |log| log.exp() * stage.fit.variance);
        Shape { log_weights: (0..=finest).map(|s| (variance(s) / noise).ln()).collect(), ..shape.clone() }
    }

    /// Whether the local model's leave-one-out error is lower than the capped fit's by a twentieth,
    /// and by three standard errors.
    fn is_beaten(&self, sites: &Sites, probes: &[Probe]) -> bool {
        let at: Vec<usize> = probes.iter().map(|probe| probe.site).collect();
        let residuals =
            sites.y.select(Axis(0), &at) - self.stage.fit.posterior.mean(sites.x.select(Axis(0), &at).view(), None);
        let spare = (1.0 - self.stage.estimate.edf / sites.y.len() as f64).max(1e-3);
        let capped = (residuals / spare).pow2() / sites.noise.select(Axis(0), &at);
        let gains = &capped - &probes.iter().map(|probe| probe.left_out).collect::<Array1<f64>>();
        probes.len() > 1 && gains.sum() > (capped.sum() / 20.0).max(3.0 * gains.std(1.0) * (at.len() as f64).sqrt())
    }

    /// The local model of `evidence`, which holds this draft's rows one by one, if it is the better.
    /// `data` are the rows, if they are to be diagnosed.
    pub fn local(&self, settings: &Multiscale, evidence: &Evidence, data: Option<&Dataset>) -> Option<Fit> {
        let (axes, rows) = (&self.setup.axes, evidence.rows(0));
        let order = coarse_to_fine(evidence.sites.view(), &axes.stretched(&self.stage.estimate.shape.log_stretch));
        let mut trend = self.setup.baseline.clone();
        trend.coefficients[0] += self.evidence.shift;
        let (x, values) = (evidence.sites.select(Axis(0), &order), evidence.values.column(0).select(Axis(0), &order));
        let roots = rows.mix_function(|nodes| Array1::ones(nodes.nrows())).select(Axis(0), &order);
        let sites = Sites {
            y: &values - &trend.at(x.view(), None),
            noise: roots.powi(-2).clamp(Local::RANGE.0, Local::RANGE.1),
            x,
            within: (rows.rest[0], evidence.count() - order.len() as f64),
            known_variance: evidence.known_variance(),
        };

        let (start, report) =
            (self.extended_shape(&sites), |step: usize| settings.observer.tell("fine scales", step, 0));
        let (mut shape, mut variance) = sites.mode(axes, &start, report)?;
        // Neighbours are chosen at the starting stretch, so a large change calls for new ones.
        let (least, greatest) = range(shape.log_stretch.iter().zip(&start.log_stretch).map(|(now, then)| now - then));
        if greatest - least > 0.5 {
            (shape, variance) = sites.mode(axes, &shape, report)?;
        }
        let kernel = Some(axes.kernel(&shape)).filter(|kernel| kernel.variance() <= Local::RANGE.1)?;
        let local = Arc::new(Local::new(sites.x.view(), &kernel.rates, sites.noise.clone()));
        let posterior = Posterior {
            kernel,
            centres: sites.x.clone(),
            coefficients: sites.y.clone(),
            trend: Some(trend),
            spread: Some(Spread::Local),
            local: Some(local.clone()),
        };
        let chosen =
            (0..order.len()).into_par_iter().filter(|&i| scramble(!(i as u64)) % (order.len() as u64) < PROBES as u64);
        let probes: Vec<Probe> = chosen.filter_map(|site| Probe::new(&posterior, &local, site)).collect();
        if !self.is_beaten(&sites, &probes) {
            return None;
        }

        let outcome = outcome(&posterior, &probes, variance, evidence.count(), sites.within.0);
        let (rss, mut summary) = (outcome.rss, Summary::new(&evidence.layout, &self.extent, outcome));
        summary.warn_of_totals(&self.extent, rss);
        if let Some(data) = data {
            summary.diagnose(&posterior, data);
        }
        summary.warnings.push(format!(
            "the signal has more detail than the cap of {} centres can hold, so the model keeps every distinct point and predicts from the nearest; for a smaller, smoother one give --max-centres",
            self.stage.data.len()
        ));
        Some(Fit { model: Model { summary, posterior, values }, data: data.cloned() })
    }
}

/// The totals over all sites, estimated from the probes.
fn outcome(posterior: &Posterior, probes: &[Probe], variance: f64, rows: f64, within: f64) -> Outcome {
    let (kernel, centres) = (&posterior.kernel, posterior.centres.nrows());
    let total = |of: &dyn Fn(&Probe) -> f64| probes.iter().map(of).sum::<f64>() * centres as f64 / probes.len() as f64;
    let parts = Array2::from_shape_fn((probes.len(), kernel.weights.len()), |(i, scale)| probes[i].parts[scale]);
    let (finest, edf) = (kernel.weights.len() - 1, total(&|probe| probe.leverage));
    let share = |scale: usize| ScaleShare {
        scale,
        lengths: kernel.lengths(scale),
        variance: kernel.weights[scale] * variance,
        amplitude: parts.column(scale).std(0.0),
        edf: total(&|probe| probe.edfs[scale]).max(0.0),
        probability: f64::from(scale == finest),
    };
    Outcome {
        scale: finest,
        centres,
        sigma: variance.sqrt(),
        edf,
        residual_df: rows - edf,
        rss: total(&|probe| probe.residual) + within,
        scales: Scales::Multiscale((0..=finest).map(share).collect()),
    }
}
