//! Far rows of a stream that lie together. They are a narrow feature that the sample missed, and no outliers.

use crate::model::Outlier;
use crate::numeric::tree::Tree;
use crate::process::space::Space;
use hiernet_data::dataset::Dataset;
use ndarray::{Array2, ArrayView1, Axis};

/// A far row is in a crowd if this many others lie nearer to it than chance would bring them, to any of all the far
/// rows, in this share of data sets.
const COMPANIONS: usize = 4;
const BY_CHANCE: f64 = 0.01;
/// A crowd's box reaches this many times its width further on each side, to take in the foot of a peak.
const MARGIN: f64 = 2.0;
const MOST_BOXES: usize = 64;

/// The least and the greatest x along each column.
pub(super) type Bounds = Vec<(f64, f64)>;

pub(super) fn holds(boxes: &[Bounds], x: ArrayView1<f64>) -> bool {
    boxes.iter().any(|bounds| bounds.iter().zip(x).all(|((low, high), x)| (low..=high).contains(&x)))
}

/// Boxes around the crowds among some far rows. The `sample` shows how densely the rows lie.
pub(super) fn crowds(far: &[Outlier], sample: &Dataset, space: &Space) -> Vec<Bounds> {
    if far.len() <= COMPANIONS {
        return Vec::new();
    }
    let x = Array2::from_shape_fn((far.len(), sample.dimension()), |(i, a)| far[i].x[a]);
    let [places, others] = [x.view(), sample.x()].map(|points| space.places(points, sample.x().row(0)));
    let (tree, all, count) = (Tree::new(places.view()), Tree::new(others.view()), far.len() as f64);
    // By chance, a ball in which `m` are expected holds `k` with a probability of about `m^k / k!`.
    let factorial = statrs::function::factorial::factorial(COMPANIONS as u64);
    let expected = (BY_CHANCE / count * factorial).powf((COMPANIONS as f64).recip());
    let rows = ((expected / count * sample.len() as f64) as usize).clamp(1, 64);
    let crowd = |row: usize| {
        let place = places.row(row);
        let near = tree.nearest(place, COMPANIONS + 1, far.len());
        let is_crowded =
            near.last()?.squared_distance < all.nearest(place, rows, sample.len()).last()?.squared_distance;
        is_crowded.then(|| {
            crate::numeric::geometry::bounds(
                x.select(Axis(0), &near.iter().map(|one| one.label).collect::<Vec<_>>()).view(),
            )
        })
    };
    let widened = |bounds: &Bounds| {
        bounds.iter().map(|(low, high)| (low - MARGIN * (high - low), high + MARGIN * (high - low))).collect::<Bounds>()
    };
    let mut boxes: Vec<Bounds> = Vec::new();
    for bounds in (0..far.len()).filter_map(crowd) {
        let meets = |other: &&mut Bounds| widened(other).iter().zip(&bounds).all(|(a, b)| a.0 <= b.1 && b.0 <= a.1);
        match boxes.iter_mut().find(meets) {
            Some(other) => other.iter_mut().zip(bounds).for_each(|(a, b)| *a = (a.0.min(b.0), a.1.max(b.1))),
            None => boxes.push(bounds),
        }
    }
    boxes.iter().take(MOST_BOXES).map(widened).collect()
}
