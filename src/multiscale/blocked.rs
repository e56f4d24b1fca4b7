//! Many rows in more than three dimensions, where a grid would be too coarse.
//!
//! A fit to a random sample chooses the centres and a reference kernel. One pass then compresses
//! every row onto them, a block at a time, and the search runs again on the result.

use super::Multiscale;
use super::compress::{Compressed, Normal};
use super::finish::Draft;
use super::grow::{Setup, centres_for};
use super::reml::Context;
use super::search::{Axes, Shape};
use crate::Result;
use crate::data::Chunk;
use crate::evidence::Passes;
use crate::evidence::{Evidence, point_rows};
use crate::model::Trend;
use ndarray::{Array2, Axis};

const SAMPLE_ROWS: usize = 10_000;
/// The most centres for the fit to the sample, which has only to find the shape of the kernel.
const SAMPLE_CENTRES: usize = 1200;

/// What every member of the team needs for the pass.
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
struct Plan {
    axes: Axes,
    baseline: Trend,
    shift: f64,
    centres: Array2<f64>,
    shape: Shape,
    finest: usize,
}

pub(super) fn draft(settings: &Multiscale, passes: &Passes) -> Result<Option<Draft>> {
    let (extent, cap) = (&passes.extent, settings.working_cap());
    let pilot = passes.sample(SAMPLE_ROWS.max(2 * cap))?.map(|sample| {
        let settings = Multiscale { working_cap: Some(SAMPLE_CENTRES), ..settings.clone() };
        Draft::new(&settings, Evidence::from_points(&[&sample], true)?)
    });
    let pilot = passes.team.agree(pilot.transpose())?;
    let mut sites = Vec::new();
    let plan = passes.team.broadcast(pilot.as_ref().map(|Draft { evidence, setup, stage, .. }| {
        // Degrees of freedom grow about as the cube root of the rows.
        let edf = stage.estimate.edf * (extent.count as f64 / evidence.count()).cbrt();
        let shape = stage.estimate.shape.clone();
        let placement = setup.place(
            evidence,
            &shape.log_stretch,
            centres_for(1.3 * edf, extent.bounds.len()).max(stage.data.len()).min(cap),
        );
        sites = placement.sites;
        let centres = evidence.sites.select(Axis(0), &sites);
        Ok(Plan {
            axes: setup.axes.clone(),
            baseline: setup.baseline.clone(),
            shift: evidence.shift,
            centres,
            shape,
            finest: placement.finest,
        })
    }))?;

    let typical = extent.typical_weight();
    let known_variance = (passes.layout.weighting == crate::Weighting::Known).then(|| typical.recip());
    let context = Context { affine: plan.baseline.basis.clone(), count: extent.count as f64, known_variance };
    let setup = Setup { context, axes: plan.axes, baseline: plan.baseline };
    let interpolant = setup.interpolant(plan.centres, &plan.shape, plan.finest);
    let patch = passes.team.agree(interpolant.patch(&(0..interpolant.centres.nrows()).collect::<Vec<_>>()))?;
    let push = |sum: &mut Normal, chunk: Chunk| {
        sum.add(&patch.normal(&setup.detrended(point_rows(chunk, typical, plan.shift)), 0..chunk.len()));
    };
    let normal = passes.fold("summarising", || Normal::zero(interpolant.centres.nrows()), push, Normal::plus)?;

    let (Some(normal), Some(Draft { evidence, stage, .. })) = (normal, pilot) else { return Ok(None) };
    let start = stage.estimate.best.ending_at((stage.estimate.best.finest() + 1).min(plan.finest), 1.0);
    let data = Compressed::from_normal(interpolant.centres.clone(), normal.in_values(&patch.factor), 0.0)?;
    let mut stage = setup.search(sites, data, start, plan.finest, false)?;
    stage.capped = stage.estimate.edf > 0.7 * stage.data.len() as f64;
    Ok(Some(Draft { evidence, setup, stage, extent: extent.clone(), ar1: None }))
}
