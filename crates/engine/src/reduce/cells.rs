//! The points that each centre stands for, and patches of centres that are worked on together.

use super::target::Target;
use crate::numeric::parallel;
use crate::numeric::tree::Tree;
use ndarray::{Array1, ArrayView1};

/// The centres of one patch.
const OWN: usize = 16;
/// In one, two, three and more dimensions, how many of each centre's nearest others its patch must see.
const NEAR: [usize; 4] = [7, 14, 24, 40];
/// Up to this many centres make a single patch, and so do more while the rows times their square stay
/// below this, which takes about a tenth of a second.
const FEW_CENTRES: usize = 48;
const CHEAP_WORK: f64 = 3e9;

/// Some centres, and those around them.
pub(super) struct Patch {
    /// Its own come first.
    pub members: Vec<usize>,
    pub own: usize,
}

pub(super) struct Cells {
    tree: Tree,
    /// For each centre, the points to which it is the nearest, with neighbours together.
    pub points: Vec<Vec<usize>>,
    /// For each centre, those whose cells border on its own.
    pub bordering: Vec<Vec<usize>>,
}

/// How much work patches may take.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Quick,
    Careful,
}

impl Cells {
    /// The centres and the points are places in one space.
    pub fn new(centres: &Target, rows: &Target) -> Self {
        let (tree, count) = (Tree::new(centres.places.view()), centres.len());
        let nearest_two = |&point: &usize| {
            let found = tree.nearest(rows.places.row(point), 2, count);
            (found[0].label, found[found.len() - 1].label)
        };
        let pairs = parallel::map(rows.order.chunks(1024), |points| points.iter().map(nearest_two).collect::<Vec<_>>());
        let (mut points, mut bordering) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (&point, (first, second)) in rows.order.iter().zip(pairs.into_iter().flatten()) {
            points[first].push(point);
            if !bordering[first].contains(&second) {
                bordering[first].push(second);
                bordering[second].push(first);
            }
        }
        Self { tree, points, bordering }
    }

    /// The sum of the values in each cell.
    pub fn sums(&self, values: ArrayView1<f64>) -> Array1<f64> {
        self.points.iter().map(|points| points.iter().map(|&point| values[point]).sum()).collect()
    }

    /// Each centre is the own of one patch.
    pub fn patches(&self, centres: &Target, effort: Effort) -> Vec<Patch> {
        let (count, rows) = (centres.len(), self.points.iter().map(Vec::len).sum::<usize>());
        let is_cheap = effort == Effort::Careful && rows as f64 * (count as f64).powi(2) <= CHEAP_WORK;
        // In a sum every centre may bear on every point.
        if count <= FEW_CENTRES || is_cheap || centres.kernel.is_sum() {
            return vec![Patch { members: (0..count).collect(), own: count }];
        }
        let near = NEAR[centres.kernel.space.dimension().clamp(1, NEAR.len()) - 1];
        let patch = |own: &[usize]| {
            let mut around = Vec::new();
            for &centre in own {
                let found = self.tree.nearest(centres.places.row(centre), near, count);
                around.extend(found.iter().map(|other| other.label));
                around.extend(self.bordering[centre].iter().take(near));
            }
            around.sort_unstable();
            around.dedup();
            around.retain(|centre| !own.contains(centre));
            Patch { members: [own, &around].concat(), own: own.len() }
        };
        parallel::map(self.tree.labels().chunks(OWN), patch)
    }
}
