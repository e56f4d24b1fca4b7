//! Derivatives of the kernel, in any space.
//!
//! The kernel is `g(D)` for the squared distance `D`. By Faà di Bruno's formula, its derivative along some
//! columns is a sum over the ways to split them into groups: each way gives the derivative of `g` whose order
//! is the number of groups, times the derivative of `D` along each group. Roughness multiplies the scales by
//! factors, which join in by Leibniz's rule.

use super::kernel::Kernel;
use super::roughness::{RAMP, steps_up};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// Where only the diagonal of a matrix is wanted, points are taken this many at a time.
const FEW: usize = 16;

/// A derivative of the function, with the x columns along which it is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Derivative {
    First(usize),
    Second(usize, usize),
}

impl Derivative {
    pub fn columns(self) -> Vec<usize> {
        match self {
            Self::First(a) => vec![a],
            Self::Second(a, b) => vec![a, b],
        }
    }
}

/// Some points, and the x columns along which the function is differentiated there.
#[derive(Clone, Copy)]
struct Side<'a> {
    points: ArrayView2<'a, f64>,
    columns: &'a [usize],
}

/// Each way to split a set into groups. Sets are masks of bits.
fn partitions(set: usize) -> Vec<Vec<usize>> {
    if set == 0 {
        return vec![Vec::new()];
    }
    let lowest = 1 << set.trailing_zeros();
    let groups = (1..=set).filter(|group| group & lowest != 0 && group & !set == 0);
    let with_rest = |group: usize| partitions(set & !group).into_iter().map(move |rest| [rest, vec![group]].concat());
    groups.flat_map(with_rest).collect()
}

fn chosen(columns: &[usize], mask: usize) -> Vec<usize> {
    columns.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1).map(|(_, &column)| column).collect()
}

impl Kernel {
    /// The kernel whose values are a derivative of this one in squared distance.
    fn of_order(&self, order: usize) -> Self {
        self.reweighted(|scale, weight| weight * (-2f64.powi(scale as i32)).powi(order as i32))
    }

    fn differentiated(&self, left: Side, right: Side) -> Array2<f64> {
        if self.is_sum() {
            return self.summed(left.points, right.points, |ladder| ladder.differentiated(left, right));
        }
        let Some(roughness) = &self.roughness else { return self.differentiated_alike(left, right) };
        let mut sum = Array2::zeros((left.points.nrows(), right.points.nrows()));
        for steps in 0..=RAMP {
            let layer =
                self.reweighted(|scale, weight| if steps_up(scale, roughness.onset) == steps { weight } else { 0.0 });
            let layer = Self { roughness: None, ..layer };
            // Each way to share a side's columns between its factor and the Gaussians.
            let ways = |Side { points, columns }: Side| -> Vec<(Array1<f64>, Vec<usize>)> {
                let masks = 0..if steps == 0 { 1 } else { 1 << columns.len() };
                masks
                    .map(|mask| (roughness.factors(points, steps, &chosen(columns, mask)), chosen(columns, !mask)))
                    .collect()
            };
            let (lefts, rights) = if layer.variance() == 0.0 { Default::default() } else { (ways(left), ways(right)) };
            for ((factor, own), (other_factor, other)) in lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b)))
            {
                let sides = [(left.points.view(), own), (right.points.view(), other)]
                    .map(|(points, columns)| Side { points, columns });
                sum += &(layer.differentiated_alike(sides[0], sides[1])
                    * other_factor
                    * factor.view().insert_axis(Axis(1)));
            }
        }
        sum
    }

    /// For a kernel without roughness.
    fn differentiated_alike(&self, left: Side, right: Side) -> Array2<f64> {
        let count = left.columns.len() + right.columns.len();
        let (all, mut ways) = ((1 << count) - 1, partitions((1 << count) - 1));
        let of_distance = |group: usize| {
            let (own, other) = (chosen(left.columns, group), chosen(right.columns, group >> left.columns.len()));
            self.space.distance_derivative((left.points, &own), (right.points, &other))
        };
        let factors: Vec<Array2<f64>> = (1..=all).map(of_distance).collect();
        ways.sort_by_key(Vec::len);
        let mut sum = Array2::zeros((left.points.nrows(), right.points.nrows()));
        for ways in ways.chunk_by(|a, b| a.len() == b.len()) {
            let outer = self.of_order(ways[0].len()).matrix(left.points, right.points);
            for groups in ways {
                sum += &groups.iter().fold(outer.clone(), |product, group| product * &factors[group - 1]);
            }
        }
        sum
    }

    /// The derivative in `x` of [`matrix`](Self::matrix).
    pub fn derived(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, derivative: Derivative) -> Array2<f64> {
        self.differentiated(
            Side { points: x.view(), columns: &derivative.columns() },
            Side { points: z.view(), columns: &[] },
        )
    }

    /// The prior covariance of the function, or of a derivative, between two sets of points.
    pub fn between(&self, x: ArrayView2<f64>, z: ArrayView2<f64>, derivative: Option<Derivative>) -> Array2<f64> {
        /// Rows are taken this many at a time, since a second derivative needs fifteen matrices at once.
        const ROWS: usize = 128;
        let Some(columns) = derivative.map(Derivative::columns) else { return self.matrix(x, z) };
        let mut out = Array2::zeros((x.nrows(), z.nrows()));
        for (mut out, x) in out.axis_chunks_iter_mut(Axis(0), ROWS).zip(x.axis_chunks_iter(Axis(0), ROWS)) {
            let [left, right] = [x.view(), z.view()].map(|points| Side { points, columns: &columns });
            out.assign(&self.differentiated(left, right));
        }
        out
    }

    /// The prior variance of the function at each point of `x` less that at the same row of `from`.
    pub fn variances_of_changes(
        &self,
        x: ArrayView2<f64>,
        from: ArrayView2<f64>,
        derivative: Option<Derivative>,
    ) -> Array1<f64> {
        let pairs = x.axis_chunks_iter(Axis(0), FEW).zip(from.axis_chunks_iter(Axis(0), FEW));
        let shared: Array1<f64> =
            pairs.flat_map(|(x, from)| self.between(x, from, derivative).diag().to_vec()).collect();
        self.variances(x, derivative) + self.variances(from, derivative) - 2.0 * shared
    }

    /// The diagonal of [`between`](Self::between).
    pub fn variances(&self, x: ArrayView2<f64>, derivative: Option<Derivative>) -> Array1<f64> {
        let Some(derivative) = derivative else { return self.diagonal(x) };
        if self.is_sum() {
            return self.summed_at(x, |ladder| ladder.variances(x, Some(derivative)));
        }
        if self.roughness.is_some() {
            let diagonal = |x: ArrayView2<f64>| self.between(x, x, Some(derivative)).diag().to_vec();
            return x.axis_chunks_iter(Axis(0), FEW).flat_map(diagonal).collect();
        }
        let dot = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum_axis(Axis(1));
        let own = self.space.tangents(x, &derivative.columns());
        let from_slope = dot(&own, &own) * (-2.0 * self.of_order(1).variance());
        let Derivative::Second(a, b) = derivative else { return from_slope };
        let (a, b) = (self.space.tangents(x, &[a]), self.space.tangents(x, &[b]));
        from_slope + (dot(&a, &a) * dot(&b, &b) + 2.0 * dot(&a, &b).pow2()) * (4.0 * self.of_order(2).variance())
    }
}
