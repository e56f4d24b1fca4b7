//! Matrices in the model file.

use crate::numeric::linalg;
use crate::{Error, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::{Array1, Array2, ArrayView2, s};
use serde::{Deserialize, Serialize};

/// A matrix as little-endian doubles in base64, column by column; a triangle omits the zeros above
/// its diagonal.
#[derive(Serialize, Deserialize)]
pub(super) struct Block {
    rows: usize,
    columns: usize,
    lower: bool,
    data: String,
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::ModelFile(format!("the model file is damaged ({cause}); restore a copy or fit again"))
}

impl Block {
    /// The block's shape, without its data.
    pub fn hollow(matrix: ArrayView2<f64>, lower: bool) -> Self {
        Self { rows: matrix.nrows(), columns: matrix.ncols(), lower, data: String::new() }
    }

    pub fn new(matrix: ArrayView2<f64>, lower: bool) -> Self {
        let hollow = Self::hollow(matrix, lower);
        let mut bytes = Vec::with_capacity(hollow.count());
        for (j, column) in matrix.columns().into_iter().enumerate() {
            column.slice(s![if lower { j } else { 0 }..]).iter().for_each(|value| bytes.push(value.to_le_bytes()));
        }
        Self { data: BASE64_STANDARD.encode(bytes.as_flattened()), ..hollow }
    }

    fn count(&self) -> usize {
        if self.lower { self.rows * (self.rows + 1) / 2 } else { self.rows * self.columns }
    }

    /// The bytes of text that the block lacks, if it is hollow.
    pub fn omitted_bytes(&self) -> usize {
        (8 * self.count()).div_ceil(3) * 4 - self.data.len()
    }

    /// The matrix, if it has the given shape and is sound.
    pub fn matrix(&self, rows: usize, columns: usize, lower: bool) -> Result<Array2<f64>> {
        let bytes = BASE64_STANDARD.decode(&self.data).map_err(damaged)?;
        let count = if lower { rows as u128 * (rows as u128 + 1) / 2 } else { rows as u128 * columns as u128 };
        if (self.rows, self.columns, self.lower) != (rows, columns, lower)
            || count.checked_mul(8) != Some(bytes.len() as u128)
        {
            return Err(damaged("a matrix has the wrong size"));
        }
        let mut values = bytes.as_chunks::<8>().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
        let mut out = linalg::zeros(rows, columns);
        for (j, column) in out.columns_mut().into_iter().enumerate() {
            column.into_iter().skip(if lower { j } else { 0 }).zip(&mut values).for_each(|(out, value)| *out = value);
        }
        let sound = out.t().iter().all(|v| v.is_finite()) && !(lower && out.diag().iter().any(|&d| d == 0.0));
        if sound { Ok(out) } else { Err(damaged("a matrix is singular or not finite")) }
    }

    pub fn vector(&self, length: usize) -> Result<Array1<f64>> {
        Ok(self.matrix(length, 1, false)?.column(0).to_owned())
    }
}
