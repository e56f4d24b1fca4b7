//! The knots of a field among some rows, its prior, and how stiff that should be.
//!
//! The prior is a random walk from each knot to its neighbours: a Gaussian Markov random field (Rue and Held 2005).
//! It adds `stiffness * u'Qu` to the deviance. The stiffness is the most probable one by Laplace's approximation.

use crate::numeric::envelope::Envelope;
use crate::numeric::geometry::patch_order;
use crate::numeric::stats::{quantile, tie_break};
use crate::process::field::{Field, Knots};
use crate::process::space::Space;
use ndarray::{Array1, ArrayView2, Axis};
use std::sync::Arc;

/// The fewest rows for each knot: along a line, in two or three dimensions, and in more.
const ROWS_PER_KNOT: [usize; 3] = [12, 8, 32];
/// Each mesh that is tried has this many times fewer knots than the last, down to the second figure.
const COARSER: (usize, usize) = (4, 5);
/// Off a line the prior's factor fills in, so the knots are at most this many.
const MOST_KNOTS: usize = 512;
/// Each knot is also drawn to zero, this strongly beside its neighbours' pull. The walk forgets in ten knots.
const REVERSION: f64 = 0.01;
/// The range of the stiffness: steps of 2 from knot to knot, down to 0.02.
const STIFFNESS: (f64, f64) = (0.25, 2500.0);

pub(super) struct Mesh {
    pub knots: Arc<Knots>,
    /// The knots' shares in each row.
    shares: Vec<Vec<(usize, f64)>>,
    /// The first column of each row of a matrix on the knots.
    firsts: Vec<usize>,
    /// `Q`.
    pub walk: Envelope,
    log_determinant: f64,
    /// The typical squared distance from a knot to the next.
    pub squared_spacing: f64,
}

/// A knot for each patch of so many rows: the row nearest to its middle. They are sorted along the widest axis.
fn knots(
    x: ArrayView2<f64>,
    space: &Space,
    (places, order): (ArrayView2<f64>, &[usize]),
    each: usize,
) -> Option<Knots> {
    let middle = |patch: &[usize]| {
        let centre = places.select(Axis(0), patch).mean_axis(Axis(0))?;
        let distance = |row: usize| (&places.row(row) - &centre).pow2().sum() * tie_break(row);
        patch.iter().map(|&row| (distance(row), row)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|nearest| nearest.1)
    };
    let mut rows: Vec<usize> = order.chunks(each).filter_map(middle).collect();
    let spreads = places.std_axis(Axis(0), 0.0) * Array1::from_shape_fn(places.ncols(), tie_break);
    let widest = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b]))?;
    let key = |row: usize| std::iter::once(places[[row, widest]]).chain(x.row(row).into_iter().copied());
    rows.sort_by(|&i, &j| key(i).partial_cmp(key(j)).unwrap_or(std::cmp::Ordering::Equal));
    rows.dedup_by(|i, j| x.row(*i) == x.row(*j));
    (rows.len() >= COARSER.1).then(|| Knots::new(space.clone(), x.select(Axis(0), &rows)))
}

impl Mesh {
    /// Meshes over some rows, from the finest. There are none if the rows are too few.
    pub fn ladder(x: ArrayView2<f64>, space: &Space) -> Vec<Arc<Self>> {
        let places = space.places(x, x.row(0));
        let order = patch_order(places.view(), &vec![1.0; places.ncols()]);
        let off_line = |least: usize| least.max(x.nrows().div_ceil(MOST_KNOTS).next_power_of_two());
        let least = match space.dimension() {
            1 => ROWS_PER_KNOT[0],
            2 | 3 => off_line(ROWS_PER_KNOT[1]),
            _ => off_line(ROWS_PER_KNOT[2]),
        };
        let sizes = std::iter::successors(Some(least), |each| Some(each * COARSER.0));
        sizes.map_while(|each| Self::new(Arc::new(knots(x, space, (places.view(), &order), each)?), x)).collect()
    }

    pub fn new(knots: Arc<Knots>, x: ArrayView2<f64>) -> Option<Arc<Self>> {
        let (shares, links) =
            (knots.with_shares(x, <[_]>::to_vec), knots.neighbours(2 * knots.space.dimension().min(3)));
        let edges =
            || links.iter().enumerate().flat_map(|(knot, others)| others.iter().map(move |other| (knot, other.label)));
        let mut firsts: Vec<usize> = (0..knots.len()).collect();
        edges().for_each(|(i, j)| firsts[i.max(j)] = firsts[i.max(j)].min(i.min(j)));
        for row in &shares {
            let first = row.iter().map(|share| share.0).min()?;
            row.iter().for_each(|&(knot, _)| firsts[knot] = firsts[knot].min(first));
        }
        let (mut walk, pull) = (Envelope::zeros(&firsts), (links[0].len() as f64).recip());
        (0..knots.len()).for_each(|knot| walk.add(knot, knot, REVERSION));
        edges().for_each(|(i, j)| {
            [(i, i, pull), (j, j, pull), (i, j, -pull)].into_iter().for_each(|(i, j, v)| walk.add(i, j, v))
        });
        let squared_spacing =
            quantile(&mut links.iter().map(|others| others[0].squared_distance).collect::<Vec<_>>(), 0.5);
        let log_determinant = walk.clone().cholesky()?.log_determinant();
        Some(Arc::new(Self { knots, shares, firsts, walk, log_determinant, squared_spacing }))
    }

    /// The slope in each knot's value, given that in each row's.
    pub fn gathered(&self, slopes: &Array1<f64>) -> Array1<f64> {
        let mut sums = Array1::zeros(self.knots.len());
        for (shares, slope) in self.shares.iter().zip(slopes) {
            shares.iter().for_each(|&(knot, share)| sums[knot] += share * slope);
        }
        sums
    }

    /// The same for the curvature.
    fn curvature(&self, information: &Array1<f64>) -> Envelope {
        let mut sums = Envelope::zeros(&self.firsts);
        for (shares, information) in self.shares.iter().zip(information).filter(|row| *row.1 > 0.0) {
            for (count, &(i, own)) in shares.iter().enumerate() {
                shares[..=count].iter().for_each(|&(j, other)| sums.add(i, j, information * own * other));
            }
        }
        sums
    }
}

/// A field that is being estimated.
#[derive(Clone)]
pub(super) struct Surface {
    pub mesh: Arc<Mesh>,
    pub values: Array1<f64>,
    pub stiffness: f64,
    /// The Cholesky factor of the curvature of the deviance, with the prior's.
    pub factor: Envelope,
    /// What Laplace's approximation adds to the deviance for the freedom of the field.
    pub complexity: f64,
    /// How much deviance it gains over a level field, net of that, if the deviance is quadratic.
    pub gain: f64,
    /// How many times more the rows' slopes scatter than normal errors would make them.
    pub dispersion: f64,
}

/// What the rows say of a field.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub slopes: &'a Array1<f64>,
    pub information: &'a Array1<f64>,
    pub dispersion: f64,
}

impl Surface {
    /// A field with these values, at the best stiffness that is reached from `stiffness` by factors of `stride`.
    pub fn tuned(
        mesh: &Arc<Mesh>,
        values: Array1<f64>,
        evidence: Evidence,
        stiffness: f64,
        stride: f64,
    ) -> Option<Self> {
        let Evidence { slopes, information, dispersion } = evidence;
        // A rise that is alike everywhere belongs to the weights or to the noise's variance.
        let even = slopes.sum() / information.sum().max(f64::MIN_POSITIVE);
        let curvature = mesh.curvature(information);
        let pull = curvature.times(&values) - mesh.gathered(&(slopes - even * information));
        let at = |stiffness: f64| {
            let factor = curvature.plus(2.0 * stiffness, &mesh.walk).cholesky()?;
            let complexity =
                factor.log_determinant() - mesh.log_determinant - values.len() as f64 * (2.0 * stiffness).ln();
            let gain = pull.dot(&factor.solve(&pull)) / (2.0 * dispersion) - complexity;
            Some(Self { mesh: mesh.clone(), values: values.clone(), stiffness, factor, complexity, gain, dispersion })
        };
        let mut best = at(stiffness)?;
        for stride in [stride, stride.recip()] {
            let next =
                |best: &Self| Some(best.stiffness * stride).filter(|next| (STIFFNESS.0..=STIFFNESS.1).contains(next));
            while let Some(better) = next(&best).and_then(at).filter(|next| next.gain > best.gain) {
                best = better;
            }
            if best.stiffness != stiffness {
                break;
            }
        }
        Some(best)
    }

    /// The level field that promises most, on the coarsest of the meshes that do about as well.
    pub fn promising(meshes: &[Arc<Mesh>], evidence: Evidence) -> Option<Self> {
        /// A finer mesh must gain this much more.
        const FINER: f64 = 2.0;
        let on = |mesh| Self::tuned(mesh, Array1::zeros(mesh.knots.len()), evidence, 4.0, 4.0);
        meshes
            .iter()
            .rev()
            .filter_map(on)
            .reduce(|coarse, fine| if fine.gain > coarse.gain + FINER { fine } else { coarse })
    }

    /// Its [`gain`](Self::gain) if the errors are normal.
    pub fn plain_gain(&self) -> f64 {
        (self.gain + self.complexity) * self.dispersion - self.complexity
    }

    pub fn at_rows(&self) -> Array1<f64> {
        self.mesh.shares.iter().map(|row| row.iter().map(|&(knot, share)| share * self.values[knot]).sum()).collect()
    }

    /// What the prior adds to the deviance.
    pub fn penalty(&self) -> f64 {
        self.stiffness * self.values.dot(&self.mesh.walk.times(&self.values))
    }

    /// The standard error of the field at a row.
    pub fn error_at(&self, row: usize) -> f64 {
        let mut shares = Array1::zeros(self.values.len());
        self.mesh.shares[row].iter().for_each(|&(knot, share)| shares[knot] = share);
        (2.0 * self.dispersion * shares.dot(&self.factor.solve(&shares))).sqrt()
    }

    /// A field on its knots. The values are kept to a step far below their error, so that they pack well.
    pub fn field(&self, values: &Array1<f64>) -> Field {
        const STEP: f64 = 1.0 / 64.0;
        Field::new(self.mesh.knots.clone(), values.mapv(|value| crate::numeric::round::to_step(value, STEP)))
    }
}
