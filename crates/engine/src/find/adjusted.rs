//! A source as working rows, by the structure that was found in a sample of it.

use super::assemble::MOST_LISTED;
use super::crowds::{Bounds, holds};
use super::link::{Link, surprise};

use crate::evidence::Passes;
use crate::model::{Model, Outlier};
use crate::process::response::Response;
use crate::process::term::Trend;
use hiernet_data::dataset::{Layout, Weighting};
use hiernet_data::error::Result;
use hiernet_data::origin::Origin;
use hiernet_data::source::{Chunk, Source};
use ndarray::{Array1, ArrayView2, Axis};

/// What the leader of a team tells the others.
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Adjustment {
    /// The file of the sample's model.
    pub model: String,
    /// The variance of a linked row of weight 1.
    pub unit_variance: f64,
    /// The squared deviation past which a row is an outlier, if any are to be left out.
    pub threshold: Option<f64>,
    /// No row is left out within these.
    pub spared: Vec<Bounds>,
}

pub(super) struct Adjusted<'a> {
    source: &'a dyn Source,
    model: Model,
    terms: Trend,
    adjustment: Adjustment,
}

/// A chunk as working rows.
struct Screened {
    y: Array1<f64>,
    weights: Array1<f64>,
    inliers: Vec<usize>,
    outliers: Vec<usize>,
}

/// The number of outliers, and the x and y of some.
type Census = (usize, Vec<(Vec<f64>, f64)>);

impl<'a> Adjusted<'a> {
    pub fn new(source: &'a dyn Source, adjustment: Adjustment) -> Result<Self> {
        let model = Model::from_json(&adjustment.model)?;
        Ok(Self { source, terms: model.fitted.function().trend().split_after_first().1, model, adjustment })
    }

    fn link(&self) -> Link<'_> {
        let summary = &self.model.summary;
        Link { response: summary.response, weighting: summary.layout.weighting, scatter: &self.model.scatter }
    }

    fn screen(&self, chunk: Chunk) -> Screened {
        let (Adjustment { unit_variance, threshold, spared, .. }, response) = (&self.adjustment, self.link().response);
        let needs_means = threshold.is_some() || response.is_reweighted() || response == Response::Degrees;
        let means = needs_means.then(|| self.model.fitted.function().mean(chunk.x, None));
        let (y, weights) = self.link().apply(chunk, means.as_ref());
        let doubts = self.terms.place_variance(chunk.x);
        let is_outlier = |&row: &usize| {
            let Some((means, threshold)) = means.as_ref().zip(*threshold) else { return false };
            let precision = weights[row] / unit_variance;
            (y[row] - means[row]).powi(2) * precision > threshold
                && surprise(response, chunk.y[row], means[row], precision).is_none_or(|surprise| surprise > threshold)
                && !holds(spared, chunk.x.row(row))
        };
        // The sample cannot tell on which side of a step the few rows right beside it lie, so they are passed over.
        let placed = (0..chunk.len()).filter(|&row| doubts[row] * weights[row] <= *unit_variance);
        let (outliers, inliers) = placed.partition(is_outlier);
        Screened { y: y - self.terms.at(chunk.x, None), weights, inliers, outliers }
    }

    /// The number of outliers among the original rows, and some of them. Only the leader gets them.
    pub fn outliers(&self, original: &Passes) -> Result<(usize, Vec<Outlier>)> {
        let merge = |mut a: Census, b: Census| {
            a.1.extend(b.1.into_iter().take(MOST_LISTED - a.1.len()));
            (a.0 + b.0, a.1)
        };
        let push = |census: &mut Census, chunk: Chunk| {
            let rows = self.screen(chunk).outliers;
            let points = rows.iter().map(|&row| (chunk.x.row(row).to_vec(), chunk.y[row])).collect();
            *census = merge(std::mem::take(census), (rows.len(), points));
        };
        let census = self.adjustment.threshold.map(|_| original.fold("screening", Census::default, push, merge));
        let (count, mut points) = census.transpose()?.flatten().unwrap_or_default();
        points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        Ok((count, points.into_iter().map(|(x, y)| Outlier { origin: Origin::default(), x, y }).collect()))
    }

    /// The y that was observed, given the working values at some points.
    pub fn observed(&self, x: ArrayView2<f64>, working: &Array1<f64>) -> Array1<f64> {
        let linked = working + &self.terms.at(x, None);
        let response = self.link().response;
        if !response.is_reweighted() {
            return linked.mapv(|linked| response.mean(linked));
        }
        let undone =
            |linked: &f64, &anchor: &f64| response.mean(anchor) + response.steepness(anchor) * (linked - anchor);
        let y = ndarray::Zip::from(&linked).and(&self.model.fitted.function().mean(x, None)).map_collect(undone);
        if response == Response::Counts { y.round().abs() } else { y.clamp(0.0, 1.0) }
    }

    pub fn space(&self) -> &crate::process::space::Space {
        &self.model.fitted.function().kernel().space
    }
}

impl Source for Adjusted<'_> {
    fn layout(&self) -> Layout {
        let Layout { x, y, .. } = self.source.layout();
        Layout::of(x, y, self.link().weighting())
    }

    fn read(&self, share: usize, shares: usize, visit: &mut dyn FnMut(Chunk) -> Result<()>) -> Result<()> {
        self.source.read(share, shares, &mut |chunk| {
            let Screened { y, weights, inliers, .. } = self.screen(chunk);
            let (x, y, weights) =
                (chunk.x.select(Axis(0), &inliers), y.select(Axis(0), &inliers), weights.select(Axis(0), &inliers));
            let weights = (self.link().weighting() != Weighting::Equal).then(|| weights.view());
            visit(Chunk { x: x.view(), y: y.view(), weights })
        })
    }
}
