//! Matrices in the model file.

use super::pack::{pack, unpack};
use crate::numeric::round::power_of_two_below;
use crate::numeric::{linalg, parallel};
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet_data::error::{Error, Result, ensure};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder, s};
use serde::{Deserialize, Serialize};

/// The largest model file that is read or written, and the most that its numbers may unpack to.
pub const MAX_MODEL_BYTES: u64 = 1 << 30;
/// The most numbers that a model may unpack to.
pub(super) const MOST_NUMBERS: u128 = MAX_MODEL_BYTES as u128 / 8;
/// Fewer numbers than this are shorter as they are.
const WORTH_PACKING: usize = 12;

/// A matrix in base64, column by column; a triangle omits the zeros above its diagonal.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Block {
    rows: usize,
    columns: usize,
    lower: bool,
    #[serde(flatten)]
    content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Content {
    /// Little-endian doubles.
    Data(String),
    /// A run for each column. A triangle has two: its diagonal, and the rest in units of [`row_unit`].
    Packed(String),
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::ModelFile(format!("the model file is damaged ({cause}); restore a copy or fit again"))
}

pub(super) fn check_size(numbers: u128) -> Result<()> {
    ensure!(
        numbers <= MOST_NUMBERS,
        ModelFile,
        "the model would unpack to {numbers} numbers, past the limit of {MOST_NUMBERS}; restore a copy, or fit again with fewer centres"
    );
    Ok(())
}

/// The unit of a row of a triangle that has this on its diagonal. It is a power of two, so dividing by it loses nothing.
pub(super) fn row_unit(diagonal: f64) -> f64 {
    power_of_two_below(diagonal.abs())
}

/// The places below the diagonal, column by column.
fn below(size: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..size).flat_map(move |j| (j + 1..size).map(move |i| [i, j]))
}

fn packed(matrix: ArrayView2<f64>, lower: bool) -> Option<Vec<u8>> {
    let runs: Vec<Vec<f64>> = if lower {
        let scaled = |[i, j]: [usize; 2]| {
            let (value, unit) = (matrix[[i, j]], row_unit(matrix[[i, i]]));
            (value / unit * unit == value).then_some(value / unit)
        };
        vec![matrix.diag().to_vec(), below(matrix.nrows()).map(scaled).collect::<Option<_>>()?]
    } else {
        matrix.columns().into_iter().map(|column| column.to_vec()).collect()
    };
    Some(parallel::map(&runs, |run| pack(run)).into_iter().collect::<Option<Vec<_>>>()?.concat())
}

impl Block {
    pub fn new(matrix: ArrayView2<f64>, lower: bool) -> Self {
        let mut block =
            Self { rows: matrix.nrows(), columns: matrix.ncols(), lower, content: Content::Data(String::new()) };
        let count = block.count() as usize;
        if let Some(bytes) =
            (count >= WORTH_PACKING).then(|| packed(matrix, lower)).flatten().filter(|bytes| bytes.len() < 8 * count)
        {
            block.content = Content::Packed(BASE64_STANDARD.encode(bytes));
            return block;
        }
        let mut bytes = Vec::with_capacity(count);
        for (j, column) in matrix.columns().into_iter().enumerate() {
            column.slice(s![if lower { j } else { 0 }..]).iter().for_each(|value| bytes.push(value.to_le_bytes()));
        }
        Self { content: Content::Data(BASE64_STANDARD.encode(bytes.as_flattened())), ..block }
    }

    pub fn column(values: ArrayView1<f64>) -> Self {
        Self::new(values.insert_axis(Axis(1)), false)
    }

    /// The numbers that it claims to hold.
    pub fn count(&self) -> u128 {
        let (rows, columns) = (self.rows as u128, self.columns as u128);
        if self.lower { rows * (rows + 1) / 2 } else { rows * columns }
    }

    /// The length of its content as text.
    pub fn bytes(&self) -> usize {
        let (Content::Data(text) | Content::Packed(text)) = &self.content;
        text.len()
    }

    fn plain(&self, bytes: &[u8]) -> Option<Array2<f64>> {
        let mut values = bytes.as_chunks::<8>().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
        let mut out = (8 * self.count() == bytes.len() as u128).then(|| linalg::zeros(self.rows, self.columns))?;
        for (j, column) in out.columns_mut().into_iter().enumerate() {
            column
                .into_iter()
                .skip(if self.lower { j } else { 0 })
                .zip(&mut values)
                .for_each(|(out, value)| *out = value);
        }
        Some(out)
    }

    fn unpacked(&self, mut bytes: &[u8]) -> Option<Array2<f64>> {
        if !self.lower {
            let columns = (0..self.columns).map(|_| unpack(&mut bytes, self.rows)).collect::<Option<Vec<_>>>()?;
            return Array2::from_shape_vec((self.rows, self.columns).f(), columns.concat()).ok();
        }
        let (diagonal, rest) = (unpack(&mut bytes, self.rows)?, unpack(&mut bytes, self.count() as usize - self.rows)?);
        let mut out = linalg::zeros(self.rows, self.rows);
        below(self.rows).zip(rest).for_each(|([i, j], value)| out[[i, j]] = value * row_unit(diagonal[i]));
        out.diag_mut().assign(&Array1::from(diagonal));
        Some(out)
    }

    /// The matrix, if it has the given shape and is sound.
    pub fn matrix(&self, rows: usize, columns: usize, lower: bool) -> Result<Array2<f64>> {
        let wrong_size = || damaged("a matrix has the wrong size");
        if (self.rows, self.columns, self.lower) != (rows, columns, lower) {
            return Err(wrong_size());
        }
        check_size(self.count())?;
        let out = match &self.content {
            Content::Data(text) => self.plain(&BASE64_STANDARD.decode(text).map_err(damaged)?),
            Content::Packed(text) => self.unpacked(&BASE64_STANDARD.decode(text).map_err(damaged)?),
        };
        let out = out.ok_or_else(wrong_size)?;
        let sound = out.t().iter().all(|v| v.is_finite()) && !(lower && out.diag().iter().any(|&d| d == 0.0));
        if sound { Ok(out) } else { Err(damaged("a matrix is singular or not finite")) }
    }

    /// A vector of positions among so many things.
    pub fn positions(&self, length: usize, among: usize) -> Result<Vec<usize>> {
        let position = |value: f64| (0.0..among as f64).contains(&value).then_some(value as usize);
        let positions = self.vector(length)?.into_iter().map(position).collect::<Option<_>>();
        positions.ok_or_else(|| damaged("the position of a centre is out of range"))
    }

    pub fn vector(&self, length: usize) -> Result<Array1<f64>> {
        Ok(self.matrix(length, 1, false)?.column(0).to_owned())
    }
}
