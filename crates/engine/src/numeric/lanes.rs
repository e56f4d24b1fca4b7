//! Several small matrices side by side, one in each lane of a vector, so that no loop is too short to fill one.
//!
//! A symmetric or triangular matrix is packed: its lower triangle, row after row.

use std::ops::{Add, Mul, Sub};

pub(crate) const LANES: usize = 4;

/// One number of each matrix.
pub(crate) type Lanes = [f64; LANES];

/// The same, for arithmetic.
#[derive(Clone, Copy)]
pub(crate) struct Wide(pub Lanes);

macro_rules! lane_by_lane {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, Self(b): Self) -> Self {
                let a = self.0;
                Self([a[0].$method(b[0]), a[1].$method(b[1]), a[2].$method(b[2]), a[3].$method(b[3])])
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul);

pub(crate) const ZERO: Lanes = [0.0; LANES];

/// Where row `i` of a packed matrix starts, which is also the length of one with `i` rows.
#[inline(always)]
pub(crate) const fn start(i: usize) -> usize {
    i * (i + 1) / 2
}

/// In a loop, stops the compiler from working on several turns at once. It would shuffle the lanes, at four times the cost.
#[inline(always)]
pub(crate) fn keep_lanes() {
    std::hint::black_box(());
}

/// `out += factor * values`.
#[inline(always)]
pub(crate) fn add_scaled<const N: usize>(out: &mut [Lanes; N], factor: Lanes, values: &[Lanes; N]) {
    for k in 0..N {
        out[k] = (Wide(out[k]) + Wide(factor) * Wide(values[k])).0;
    }
}

#[inline(always)]
pub(crate) fn dot(a: &[Lanes], b: &[Lanes]) -> Wide {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [Wide(ZERO); 4];
    for (a, b) in a.iter().zip(b) {
        for k in 0..4 {
            sums[k] = sums[k] + Wide(a[k]) * Wide(b[k]);
        }
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        sums[0] = sums[0] + Wide(*a) * Wide(*b);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// A Cholesky factor, with the reciprocals of its diagonal in place of that.
pub(crate) struct Factor<'a> {
    packed: &'a [Lanes],
}

impl<'a> Factor<'a> {
    /// Factors a packed matrix of this size in place. One that is not positive definite leaves NaN.
    #[inline(always)]
    pub fn new(packed: &'a mut [Lanes], size: usize) -> Self {
        // Column by column, so that no entry waits for the one before.
        for j in 0..size {
            let (above, below) = packed.split_at_mut(start(j + 1));
            let (row, diagonal) = above[start(j)..].split_at_mut(j);
            let left = (Wide(diagonal[0]) - dot(row, row)).0;
            diagonal[0] = [1.0 / left[0].sqrt(), 1.0 / left[1].sqrt(), 1.0 / left[2].sqrt(), 1.0 / left[3].sqrt()];
            let entry = |i: usize| start(i) - start(j + 1);
            let mut i = j + 1;
            // Four rows share each load of this one.
            while i + 4 <= size {
                let other = |k: usize| &below[entry(i + k)..][..j];
                let others = [other(0), other(1), other(2), other(3)];
                let mut sums = [Wide(ZERO); 4];
                for (column, &own) in row.iter().enumerate() {
                    for k in 0..4 {
                        sums[k] = sums[k] + Wide(own) * Wide(others[k][column]);
                    }
                }
                for (k, &sum) in sums.iter().enumerate() {
                    let own = &mut below[entry(i + k) + j];
                    *own = ((Wide(*own) - sum) * Wide(diagonal[0])).0;
                }
                i += 4;
            }
            for i in i..size {
                let other = &mut below[entry(i)..][..=j];
                other[j] = ((Wide(other[j]) - dot(row, other)) * Wide(diagonal[0])).0;
            }
        }
        Self { packed }
    }

    /// One over entry `i` of the diagonal.
    #[inline(always)]
    pub fn reciprocal(&self, i: usize) -> Lanes {
        self.packed[start(i) + i]
    }

    /// Row `i` of a solution, given the `others` and where their entries of the factor lie.
    #[inline(always)]
    fn solved<const N: usize>(
        &self,
        sides: &[[Lanes; N]],
        i: usize,
        others: impl Iterator<Item = (usize, usize)>,
    ) -> [Lanes; N] {
        let mut sums = [ZERO; N];
        for (other, entry) in others {
            add_scaled(&mut sums, self.packed[entry], &sides[other]);
        }
        for k in 0..N {
            sums[k] = ((Wide(sides[i][k]) - Wide(sums[k])) * Wide(self.reciprocal(i))).0;
        }
        sums
    }

    /// Turns `B`, row after row, into `L^-1 B`.
    #[inline(always)]
    pub fn solve_lower<const N: usize>(&self, sides: &mut [[Lanes; N]]) {
        for i in 0..sides.len() {
            sides[i] = self.solved(sides, i, (0..i).zip(start(i)..));
        }
    }

    /// Turns it into `L'^-1 B`.
    #[inline(always)]
    pub fn solve_upper<const N: usize>(&self, sides: &mut [[Lanes; N]]) {
        for i in (0..sides.len()).rev() {
            sides[i] = self.solved(sides, i, (i + 1..sides.len()).map(|k| (k, start(k) + i)));
        }
    }
}
