//! Adding centres until they resolve the signal, so that the work follows its detail.

use super::Multiscale;
use super::compress::Compressed;
use super::interpolate::{Interpolant, Reference};
use super::reml::{Context, Evaluation};
use super::search::{Axes, Estimate, Search, Shape};
use crate::error::ensure;
use crate::evidence::{Evidence, Rows};
use crate::model::{Affine, Trend};
use crate::numeric::{geometry, linalg};
use crate::process::kernel::Kernel;
use crate::{Error, Result};
use ndarray::{Array2, Axis};

/// The finest scale there can be: a length of 1e-15 of the data's span.
const FINEST: usize = 100;

/// What stays fixed while centres are added.
#[derive(Clone)]
pub(super) struct Setup {
    pub context: Context,
    pub axes: Axes,
    /// The least-squares plane, taken out first so that a steep trend costs no precision.
    pub baseline: Trend,
}

/// Centres spread evenly over the sites.
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Placement {
    pub sites: Vec<usize>,
    /// The finest scale that centres this far apart can tell from noise.
    pub finest: usize,
}

/// A finished search on one set of centres.
pub(super) struct Stage {
    pub sites: Vec<usize>,
    pub data: Compressed,
    pub estimate: Estimate,
    pub fit: Evaluation,
    /// Whether the signal has more detail than the most centres allowed can hold.
    pub capped: bool,
}

impl Setup {
    pub fn new(settings: &Multiscale, evidence: &Evidence) -> Result<Self> {
        let affine = Affine::spanning(evidence.sites.view())?;
        let (distinct, terms) = (evidence.sites.nrows(), affine.len());
        ensure!(
            distinct > terms,
            Data,
            "{distinct} distinct points are too few for a trend in {} x columns; give at least {}",
            terms - 1,
            terms + 1
        );

        let rows = evidence.rows(1);
        let features = rows.mix(0..rows.len(), |range| affine.features(rows.at(range), None));
        let root = linalg::cholesky(linalg::gram(features.view())).ok_or_else(|| Error::breakdown("the trend"))?;
        let coefficients = linalg::solve(&root, linalg::product(features.t(), rows.z.view())).remove_axis(Axis(1));

        // As in the paper, the coarsest squared length is half the squared diameter.
        let spans = geometry::spans(evidence.sites.view());
        let varying: Vec<usize> = (0..spans.len()).filter(|&a| spans[a] > 0.0).collect();
        let unit = |&span: &f64| match settings.common_unit {
            true if span > 0.0 => linalg::sum_of_squares(&spans).sqrt(),
            _ => span * (varying.len() as f64).sqrt(),
        };
        let rates = spans.iter().map(|span| std::f64::consts::SQRT_2 * geometry::rate(unit(span))).collect();
        let free = if settings.common_unit || varying.len() < 2 { Vec::new() } else { varying };
        Ok(Self {
            context: Context {
                affine: affine.clone(),
                count: evidence.count(),
                known_variance: evidence.known_variance(),
            },
            axes: Axes { rates, free },
            baseline: Trend { basis: affine, coefficients },
        })
    }

    pub fn detrended(&self, rows: Rows) -> Rows {
        rows.minus(|x| self.baseline.at(x, None))
    }

    /// With every site a centre there are no spare rows to measure the noise, so the finest scale
    /// must stay wider than the typical squared `spacing`, or it could pass for noise.
    pub fn finest_among_all(&self, spacing: f64) -> usize {
        scale_of(spacing / (0.35 * (self.context.affine.len() - 1) as f64))
    }

    pub fn place(&self, evidence: &Evidence, log_stretch: &[f64], count: usize) -> Placement {
        let picks = geometry::farthest_first(evidence.sites.view(), &self.axes.stretched(log_stretch), count);
        let finest = if count >= evidence.sites.nrows() {
            self.finest_among_all(picks[(picks.len() * 2 / 3).max(1).min(picks.len() - 1)].1)
        } else {
            scale_of(picks[picks.len() - 1].1 / 3.1)
        };
        Placement { sites: picks.into_iter().map(|pick| pick.0).collect(), finest }
    }

    /// The interpolant for a kernel near `shape`, with enough of the finest scale to be well conditioned.
    pub fn interpolant(&self, centres: Array2<f64>, shape: &Shape, finest: usize) -> Interpolant {
        let Kernel { rates, weights } = self.axes.kernel(&shape.ending_at(finest.max(shape.finest()), 2.0));
        let total: f64 = weights.iter().sum();
        let floor = |s: usize| 1e-10f64.powf((s + 1) as f64 / weights.len() as f64);
        let weights = weights.iter().enumerate().map(|(s, weight)| weight / total + floor(s)).collect();
        Interpolant { reference: Reference::new(Kernel { rates, weights }, &self.context.affine, 1.0), centres }
    }

    pub fn search(
        &self,
        sites: Vec<usize>,
        data: Compressed,
        start: Shape,
        finest: usize,
        provisional: bool,
    ) -> Result<Stage> {
        let estimate =
            Search { context: &self.context, axes: &self.axes, data: &data, provisional }.run(start, finest)?;
        let fit = self.evaluate(&data, &estimate)?;
        Ok(Stage { sites, data, estimate, fit, capped: false })
    }

    pub fn evaluate(&self, data: &Compressed, estimate: &Estimate) -> Result<Evaluation> {
        Evaluation::new(&self.context, data, self.axes.kernel(&estimate.shape))
            .ok_or_else(|| Error::breakdown("the fit"))
    }

    /// A flexible kernel to start from: weights that fall from the variance of y to about the noise at a centre.
    fn first_shape(&self, data: &Compressed, finest: usize, log_stretch: Vec<f64>) -> Shape {
        let spare = self.context.count - data.len() as f64;
        let signal = linalg::sum_of_squares(&data.values) / data.len() as f64;
        let noise =
            self.context.known_variance.unwrap_or(if spare >= 10.0 { data.rest / spare } else { signal / 20.0 });
        let top = (signal / noise.max(1e-280)).clamp(0.1, 1e10).ln();
        let bottom = (0.3 * crate::numeric::stats::quantile(&mut data.noise.diag().to_vec(), 0.5)).ln().min(top - 1.0);
        let log_weights =
            (0..=finest).map(|s| top + (bottom - top) * (s as f64 / finest.max(1) as f64).powf(1.5)).collect();
        Shape { log_weights, log_stretch }
    }

    /// One round on `count` centres. Without a `previous` estimate it scans every scale.
    fn stage(
        &self,
        evidence: &Evidence,
        count: usize,
        log_stretch: &[f64],
        previous: Option<&Estimate>,
        provisional: bool,
    ) -> Result<Stage> {
        let log_stretch = log_stretch.to_vec();
        let Placement { mut sites, finest } = self.place(evidence, &log_stretch, count);
        let rows = self.detrended(evidence.rows(count));
        let data = if evidence.is_pointwise() && count >= evidence.sites.nrows() {
            sites = (0..count).collect();
            Compressed::whole(&rows)
        } else {
            let flat = Shape { log_weights: vec![0.0], log_stretch: log_stretch.clone() };
            let guide = previous.map_or_else(
                || flat.ending_at(finest, (20.0 / finest as f64).min(1.5)),
                |estimate| estimate.shape.clone(),
            );
            let interpolant = self.interpolant(evidence.sites.select(Axis(0), &sites), &guide, finest);
            let normal = interpolant.normal(&rows)?;
            Compressed::from_normal(interpolant.centres, normal, rows.log_determinant)?
        };
        let start = match previous {
            Some(estimate) => estimate.best.ending_at((estimate.best.finest() + 1).min(finest), 1.0),
            None => self.first_shape(&data, finest, log_stretch),
        };
        self.search(sites, data, start, finest, provisional)
    }

    /// Rounds of more and more centres, up to the cap.
    pub fn grow(&self, settings: &Multiscale, evidence: &Evidence) -> Result<Stage> {
        let (available, dimension) = (evidence.sites.nrows(), self.context.affine.len() - 1);
        let most = settings.working_cap().min(available);
        // Near the number of sites, taking them all is exact and no dearer.
        let rounded = |count: usize| if most == available && 3 * count >= 2 * most { most } else { count.min(most) };
        let mut count = rounded((if dimension == 1 { 64 } else { 140 }).max(4 * dimension));
        let (mut placed_for, mut look_ahead, mut moves) = (vec![0.0; self.axes.free.len()], true, 0);
        let mut stage = self.stage(evidence, count, &placed_for, None, count < most)?;
        while count < available || !evidence.is_pointwise() {
            settings.observer.tell("centres", count, 0);
            let (estimate, rss) = (&stage.estimate, stage.fit.rss(&stage.data));
            let (low, high) = crate::numeric::stats::range(stage.data.values.iter().copied());
            let exact =
                evidence.extent.is_negligible_beside(rss / (evidence.count() - estimate.edf).max(1.0), high - low);
            if estimate.crowded && exact {
                // Data without noise fill any number of centres, so finish the search on these.
                let (start, finest) = (estimate.best.clone(), estimate.best.finest());
                return self.search(stage.sites, stage.data, start, finest, false);
            }
            if estimate.crowded {
                // Such a fit says little, except that with many axes its stretch beats having none.
                if dimension > 3 {
                    placed_for.clone_from(&estimate.shape.log_stretch);
                }
                count = rounded(3 * count);
                stage = self.stage(evidence, count, &placed_for, None, count < most)?;
                continue;
            }
            let mean = |x: ndarray::ArrayView2<f64>| stage.fit.posterior.mean(x, None) + self.baseline.at(x, None);
            let missed =
                if look_ahead && !exact { evidence.missed_detail(mean, rss, estimate.edf, count) } else { None };
            let needed = if exact { 0 } else { centres_for(estimate.edf, dimension) };
            let (least, greatest) = crate::numeric::stats::range(
                estimate.shape.log_stretch.iter().zip(&placed_for).map(|(now, then)| now - then),
            );
            let misplaced = greatest - least > 0.8 && moves < 3;
            if !misplaced && (count == most || (needed <= count && missed.is_none())) {
                let full = !exact && estimate.edf > 0.7 * count as f64 && count < available;
                stage.capped = count == most && (missed.is_some() || full);
                break;
            }
            let wanted = if needed > count { needed + (needed / 4).min(100) + needed / 8 } else { count };
            // While centres are cheap, leap to the detail that was missed and scan every scale again.
            let leap =
                missed.filter(|_| count < 600).map(|detail| (detail * 3 / 2).clamp(2 * count, (3 * count).max(1000)));
            count = rounded(wanted.max(leap.or(missed.map(|_| count * 3 / 2)).unwrap_or(0)));
            moves += usize::from(misplaced);
            placed_for.clone_from(&estimate.shape.log_stretch);
            let next = self.stage(evidence, count, &placed_for, leap.is_none().then_some(estimate), count < most)?;
            // Structure that a finer fit does not absorb comes from the noise, so stop chasing it.
            look_ahead &= missed.is_none_or(|detail| count < detail || next.estimate.score < estimate.score - 10.0);
            stage = next;
        }
        Ok(stage)
    }
}

/// The finest scale whose squared length is at least this.
fn scale_of(squared_length: f64) -> usize {
    ((-squared_length.log2()).floor().max(0.0) as usize).min(FINEST)
}

/// Enough centres for a fit with these degrees of freedom: more to spare while they are cheap.
pub(super) fn centres_for(edf: f64, dimension: usize) -> usize {
    let spare = if dimension == 1 { 0.7 } else { 1.5 };
    (1.35 * edf + (spare * edf).min(180.0)) as usize + 8
}
