//! A symmetric matrix whose entries lie near its diagonal.
//!
//! Each row is held from its first entry on, and Cholesky's factor fills no more than that (Jennings 1966, Computer
//! Journal 9, 281).

use super::simd::{add_scaled, dot};
use ndarray::Array1;

/// The lower triangle of a matrix, or its Cholesky factor. Each row ends on the diagonal.
#[derive(Clone)]
pub(crate) struct Envelope(Vec<Vec<f64>>);

impl Envelope {
    /// Zeros, with room in each row from its first column on.
    pub fn zeros(firsts: &[usize]) -> Self {
        Self(firsts.iter().enumerate().map(|(row, first)| vec![0.0; row + 1 - first]).collect())
    }

    fn first(&self, row: usize) -> usize {
        row + 1 - self.0[row].len()
    }

    /// Adds to an entry and its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let (row, first) = (i.max(j), self.first(i.max(j)));
        self.0[row][i.min(j) - first] += value;
    }

    /// `self + factor * other`, for a matrix with the same room.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.0.iter_mut().zip(&other.0).for_each(|(row, other)| add_scaled(row, factor, other));
        sum
    }

    pub fn times(&self, v: &Array1<f64>) -> Array1<f64> {
        let (v, mut out) = (v.to_vec(), vec![0.0; v.len()]);
        for (i, row) in self.0.iter().enumerate() {
            out[i] += dot(row, &v[self.first(i)..]);
            add_scaled(&mut out[self.first(i)..i], v[i], row);
        }
        out.into()
    }

    /// `None` unless it is positive definite.
    pub fn cholesky(mut self) -> Option<Self> {
        for i in 0..self.0.len() {
            let (first, mut row) = (self.first(i), std::mem::take(&mut self.0[i]));
            for j in first..i {
                let (start, other) = (first.max(self.first(j)), &self.0[j]);
                let shared = dot(&row[start - first..j - first], &other[start - self.first(j)..]);
                row[j - first] = (row[j - first] - shared) / other[other.len() - 1];
            }
            let left = row[i - first] - dot(&row[..i - first], &row);
            row[i - first] = Some(left.sqrt()).filter(|root| root.is_normal())?;
            self.0[i] = row;
        }
        Some(self)
    }

    /// That of the matrix whose factor this is.
    pub fn log_determinant(&self) -> f64 {
        self.0.iter().map(|row| 2.0 * row[row.len() - 1].ln()).sum()
    }

    /// The inverse of the matrix whose factor this is, times a vector.
    pub fn solve(&self, v: &Array1<f64>) -> Array1<f64> {
        let mut v = v.to_vec();
        for (i, row) in self.0.iter().enumerate() {
            v[i] = (v[i] - dot(&v[self.first(i)..i], row)) / row[row.len() - 1];
        }
        for (i, row) in self.0.iter().enumerate().rev() {
            let solved = v[i] / row[row.len() - 1];
            add_scaled(&mut v[self.first(i)..i], -solved, row);
            v[i] = solved;
        }
        v.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::linalg;
    use ndarray::Array2;

    #[test]
    fn it_agrees_with_the_full_matrix() {
        let (firsts, v) = ([0, 0, 1, 0, 3, 2], Array1::linspace(-1.0, 2.0, 6));
        let (mut envelope, mut full) = (Envelope::zeros(&firsts), Array2::zeros((6, 6)));
        for (i, j) in (0..6).flat_map(|i| (firsts[i]..=i).map(move |j| (i, j))) {
            let value = if i == j { 4.0 } else { ((3 * i + j) as f64).sin() };
            envelope.add(j, i, value);
            (full[[i, j]], full[[j, i]]) = (value, value);
        }
        assert!((envelope.times(&v) - full.dot(&v)).abs().sum() < 1e-12);
        let factor = envelope.cholesky().unwrap();
        assert!((full.dot(&factor.solve(&v)) - v).abs().sum() < 1e-12);
        assert!((factor.log_determinant() - linalg::log_determinant(&linalg::cholesky(full).unwrap())).abs() < 1e-12);
    }
}
