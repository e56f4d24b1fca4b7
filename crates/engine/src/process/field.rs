//! A smooth function that is given by its values at some knots.
//!
//! At any point it is a weighted mean of the nearest knots, whose weights fade to nothing before others take their
//! place (Franke and Nielson 1980, International Journal for Numerical Methods in Engineering 15, 1691). So it never
//! leaves the range of its values. Saved models depend on these weights, so they must not change.

use super::space::Space;
use crate::numeric::parallel;
use crate::numeric::stats::tie_break;
use crate::numeric::tree::{Found, Tree};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use std::sync::Arc;

/// The knots that count, in one, two and more dimensions.
const NEAREST: [usize; 3] = [3, 7, 12];
/// Weights fade just past the next knot, so that a point among equally far ones has some.
const PAST: f64 = 1.0 + 1e-9;
/// So many points take a tenth of a millisecond or more.
const PIECE: usize = 1024;

#[derive(Debug)]
#[cfg_attr(feature = "mpi", derive(Clone, serde::Serialize, serde::Deserialize), serde(from = "Sent", into = "Sent"))]
pub(crate) struct Knots {
    pub space: Space,
    pub points: Array2<f64>,
    places: Array2<f64>,
    tree: Tree,
}

/// What is sent to the other members of a team.
#[cfg(feature = "mpi")]
#[derive(serde::Serialize, serde::Deserialize)]
struct Sent(Space, Array2<f64>);

#[cfg(feature = "mpi")]
impl From<Sent> for Knots {
    fn from(sent: Sent) -> Self {
        Self::new(sent.0, sent.1)
    }
}

#[cfg(feature = "mpi")]
impl From<Knots> for Sent {
    fn from(knots: Knots) -> Self {
        Self(knots.space, knots.points)
    }
}

/// A value, its derivatives along two x columns, and that along both.
pub(super) type Jet = [f64; 4];

fn product(f: Jet, g: Jet) -> Jet {
    [
        f[0] * g[0],
        f[1] * g[0] + f[0] * g[1],
        f[2] * g[0] + f[0] * g[2],
        f[3] * g[0] + f[1] * g[2] + f[2] * g[1] + f[0] * g[3],
    ]
}

/// A function of `f`, given its value and its first two derivatives there.
pub(super) fn chained(f: Jet, [value, slope, bend]: [f64; 3]) -> Jet {
    [value, slope * f[1], slope * f[2], slope * f[3] + bend * f[1] * f[2]]
}

fn quotient(f: Jet, g: Jet) -> Jet {
    product(f, chained(g, [g[0].recip(), -g[0].powi(-2), 2.0 * g[0].powi(-3)]))
}

fn plus(f: Jet, factor: f64, g: Jet) -> Jet {
    std::array::from_fn(|i| f[i] + factor * g[i])
}

impl Knots {
    /// There must be two or more.
    pub fn new(space: Space, points: Array2<f64>) -> Self {
        let places = space.places(points.view(), points.row(0));
        Self { tree: Tree::new(places.view()), space, points, places }
    }

    pub fn len(&self) -> usize {
        self.points.nrows()
    }

    /// The knots that count at a place, and then the next.
    fn around(&self, place: ArrayView1<f64>) -> Vec<Found> {
        let count = NEAREST[self.space.dimension().clamp(1, NEAREST.len()) - 1];
        self.tree.nearest(place, count + 1, self.len())
    }

    /// For each knot, the nearest others.
    pub fn neighbours(&self, count: usize) -> Vec<Vec<Found>> {
        let of = |knot: usize| {
            let place = self.places.row(knot);
            self.tree.nearest_except(place, count, self.len(), |other| other == knot)
        };
        (0..self.len()).map(of).collect()
    }

    /// What `task` makes, at each point, of the knots that count there and their shares, which sum to 1.
    pub fn with_shares<T: Send>(&self, x: ArrayView2<f64>, task: impl Fn(&[(usize, f64)]) -> T + Sync) -> Vec<T> {
        let of_piece = |places: ArrayView2<f64>| {
            let mut shares = Vec::new();
            let of = |place: ArrayView1<f64>| {
                let found = self.around(place);
                let edge = (PAST * found[found.len() - 1].squared_distance).clamp(f64::MIN_POSITIVE, f64::MAX);
                let weight = |knot: &Found| (1.0 - (knot.squared_distance / edge).min(PAST.recip())).powi(4);
                shares.clear();
                shares.extend(found[..found.len() - 1].iter().map(|knot| (knot.label, weight(knot))));
                let total: f64 = shares.iter().map(|share| share.1).sum();
                shares.iter_mut().for_each(|share| share.1 /= total);
                task(&shares)
            };
            places.rows().into_iter().map(of).collect::<Vec<_>>()
        };
        let places = self.space.places(x, self.points.row(0));
        parallel::map(places.axis_chunks_iter(Axis(0), PIECE), of_piece).into_iter().flatten().collect()
    }
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Field {
    pub knots: Arc<Knots>,
    values: Array1<f64>,
    /// Some points that will be asked for again, with the field there.
    #[cfg_attr(feature = "mpi", serde(skip))]
    known: Option<Arc<(Array2<f64>, Array1<f64>)>>,
}

impl Field {
    pub fn new(knots: Arc<Knots>, values: Array1<f64>) -> Self {
        Self { knots, values, known: None }
    }

    /// Those at the knots.
    pub fn values(&self) -> &Array1<f64> {
        &self.values
    }

    /// Keeps the field `at` some points, which spares the search for their knots whenever all of them are asked for.
    pub fn remember(&mut self, x: Array2<f64>, at: Array1<f64>) {
        self.known = Some(Arc::new((x, at)));
    }

    pub fn at(&self, x: ArrayView2<f64>) -> Array1<f64> {
        if let Some((_, at)) = self.known.as_deref().filter(|known| known.0 == x) {
            return at.clone();
        }
        self.knots
            .with_shares(x, |shares| shares.iter().map(|&(knot, share)| share * self.values[knot]).sum::<f64>())
            .into()
    }

    /// The field at each point, with its derivatives along two x columns.
    pub(super) fn jets(&self, x: ArrayView2<f64>, (a, b): (usize, usize)) -> Vec<Jet> {
        let Knots { space, points, places: knots, .. } = self.knots.as_ref();
        let (places, tangents) =
            (space.places(x, points.row(0)), [&[a][..], &[b], &[a, b]].map(|along| space.tangents(x, along)));
        let jet = |i: usize| {
            let squared_distance = |knot: &Found| {
                let step = |k: usize| {
                    [
                        places[[i, k]] - knots[[knot.label, k]],
                        tangents[0][[i, k]],
                        tangents[1][[i, k]],
                        tangents[2][[i, k]],
                    ]
                };
                (0..places.ncols()).fold([0.0; 4], |sum, k| plus(sum, tie_break(knot.label), product(step(k), step(k))))
            };
            let found = self.knots.around(places.row(i));
            let (edge, mut sum, mut total) = (squared_distance(&found[found.len() - 1]), [0.0; 4], [0.0; 4]);
            for knot in &found[..found.len() - 1] {
                let left = plus([1.0, 0.0, 0.0, 0.0], -PAST.recip(), quotient(squared_distance(knot), edge));
                let weight = chained(left, [left[0].powi(4), 4.0 * left[0].powi(3), 12.0 * left[0].powi(2)]);
                (sum, total) = (plus(sum, self.values[knot.label], weight), plus(total, 1.0, weight));
            }
            // So far from the knots that distances overflow, the field is as good as level.
            quotient(sum, total).map(|part| if part.is_finite() { part } else { 0.0 })
        };
        (0..x.nrows()).map(jet).collect()
    }

    pub fn slope(&self, x: ArrayView2<f64>, axis: usize) -> Array1<f64> {
        self.jets(x, (axis, axis)).into_iter().map(|jet| jet[1]).collect()
    }
}
