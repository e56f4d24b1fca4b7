//! A patch for each point: its nearest sites, and the nearest of ever sparser prefixes, which carry
//! the coarse scales. It costs the same in any number of dimensions.
//!
//! Saved models depend on these numbers, so they must not change.

use super::patch::Members;
use crate::numeric::tree::Tree;
use ndarray::ArrayView1;
use std::collections::BTreeMap;

/// How many neighbours come from all the sites, and how many from each prefix.
const NEAR: usize = 48;
const FAR: usize = 12;
/// Each prefix is this many times shorter than the one before.
const THINNING: usize = 8;
/// A site of less presence than this is left out.
const FAINTEST: f64 = 1e-9;

/// The sites that inform a point, given its place in each of some trees. The farthest third of each set fade as they are about to be
/// replaced by others, so that the mean is continuous.
pub(super) fn members<'a>(metrics: impl Iterator<Item = (&'a Tree, ArrayView1<'a, f64>)>) -> Members {
    let mut members = BTreeMap::new();
    metrics.for_each(|(tree, place)| add_members(&mut members, tree, place));
    members.into_iter().collect()
}

fn add_members(members: &mut BTreeMap<usize, f64>, tree: &Tree, place: ArrayView1<f64>) {
    let sites = tree.labels().len();
    members.extend((0..FAR.min(sites)).map(|site| (site, 1.0)));
    let (mut prefix, mut count) = (sites, NEAR);
    while prefix > FAR {
        let found = tree.nearest(place, count + 1, prefix);
        for site in found.iter().take(count) {
            let presence = found.get(count).map_or(1.0, |next| {
                let (edge, inner) = (next.squared_distance, found[count * 2 / 3].squared_distance);
                ((edge - site.squared_distance) / (edge - inner)).min(1.0)
            });
            if presence > FAINTEST {
                members.entry(site.label).and_modify(|most| *most = most.max(presence)).or_insert(presence);
            }
        }
        (prefix, count) = (prefix / THINNING, FAR);
    }
}
