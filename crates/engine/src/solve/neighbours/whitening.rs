//! The sparse matrix that whitens every row, which the likelihood's selection of blocks never forms.

use super::group::{Columns, GIVEN, Group, Members, SET, SIZE, Workspace};
use super::grouping::Grouping;
use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::lanes::{Factor, LANES};
use crate::numeric::parallel;
use crate::numeric::sparse::{Band, Sparse};
use crate::process::gaussians::Rungs;
use crate::process::kernel::Kernel;
use crate::process::roughness::gains;
use multiversion::multiversion;

/// A task takes this many groups, which share its buffers.
const BATCH: usize = 4;

/// The band of some targets, given each member's position and row, and its weight for each target. `None` if one is not finite.
fn band(mut members: Vec<(usize, usize)>, targets: usize, weight: impl Fn(usize, usize) -> f64) -> Option<Band> {
    members.sort_unstable_by_key(|member| member.1);
    Band::new(members.iter().map(|member| member.1).collect(), targets, |target, k| weight(members[k].0, target))
}

#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn solved(
    group: &Group,
    rungs: &Rungs,
    gains: Option<&[f64]>,
    deviations: &[f64],
    space: &mut Workspace,
) -> Vec<Columns> {
    group.covariance(rungs, gains, deviations, space);
    Group::whitening(&Factor::new(space.covariance.room(), SIZE))
}

fn of_ladder(rows: &Sites, kernel: &Kernel, grouping: &Grouping) -> Vec<Option<Band>> {
    let (groups, places) = grouping.of(rows, &kernel.space, rows.len());
    let gains = kernel.roughness.as_ref().map(|roughness| gains(&roughness.field.at(rows.x.view())));
    let (rungs, deviations) = (kernel.rungs(), rows.noise.sqrt().to_vec());
    let batch = |groups: &[Members]| {
        let (mut space, mut bands) = (Workspace::default(), Vec::new());
        for group in groups.iter().map(|&members| Group::new(members, rows, &places)) {
            let u = solved(&group, &rungs, gains.as_deref(), &deviations, &mut space);
            let of_lane = |lane: usize| {
                let members: Vec<_> = group.rows(lane).collect();
                let targets = members.iter().filter(|member| member.0 >= GIVEN).count();
                (targets > 0).then(|| band(members, targets, |i, t| u[t / SET][i][t % SET][lane]))
            };
            bands.extend((0..LANES).filter_map(of_lane));
        }
        bands
    };
    parallel::map(groups.chunks(BATCH), batch).into_iter().flatten().collect()
}

fn of_sum(rows: &Sites, kernel: &Kernel) -> Vec<Option<Band>> {
    parallel::map(Blocking::EVERY_OF_SUM.blocks_of(rows, kernel), |block: Block| {
        let u = block.whitening(rows, kernel)?;
        band(block.members.into_iter().enumerate().collect(), block.targets, |i, t| u[[i, t]])
    })
}

/// `W`, with `W'W` near the inverse of the covariance. `None` if that cannot be factored.
pub(crate) fn whitening(rows: &Sites, kernel: &Kernel, grouping: &Grouping) -> Option<Sparse> {
    let bands = if kernel.is_sum() { of_sum(rows, kernel) } else { of_ladder(rows, kernel, grouping) };
    Some(Sparse::new(rows.len(), bands.into_iter().collect::<Option<_>>()?))
}
