//! Rows kept in memory: all of them, or a random sample that does not depend on their order.

use crate::data::Chunk;
use crate::numeric::stats::scramble;
use crate::{Dataset, Layout, Result, Weighting};
use ndarray::{Array2, s};

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sample {
    size: usize,
    width: usize,
    /// x, y and weight, row after row.
    values: Vec<f64>,
    /// Rows whose hash is above this can no longer enter.
    threshold: u64,
}

fn hash<'a>(row: impl IntoIterator<Item = &'a f64>) -> u64 {
    row.into_iter().fold(0, |hash, value| scramble(hash ^ value.to_bits()))
}

impl Sample {
    /// Keeps the `size` rows of least hash.
    pub fn new(dimension: usize, size: usize) -> Self {
        Self { size, width: dimension + 2, values: Vec::new(), threshold: u64::MAX }
    }

    pub fn push(&mut self, chunk: Chunk) {
        for (i, x) in chunk.x.rows().into_iter().enumerate() {
            let tail = [chunk.y[i], chunk.weight(i)];
            if hash(x.iter().chain(&tail)) <= self.threshold {
                self.values.extend(x.iter().chain(&tail));
            }
        }
        self.trim(2 * self.size);
    }

    fn trim(&mut self, above: usize) {
        if self.values.len() / self.width > above {
            let mut rows: Vec<(u64, &[f64])> = self.values.chunks(self.width).map(|row| (hash(row), row)).collect();
            self.threshold = rows.select_nth_unstable_by_key(self.size, |row| row.0).1.0;
            self.values = rows[..self.size].iter().flat_map(|row| row.1).copied().collect();
        }
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.values.extend(other.values);
        self.trim(self.size);
        self
    }

    pub fn into_dataset(mut self, layout: &Layout) -> Result<Dataset> {
        self.trim(self.size);
        let (d, width) = (self.width - 2, self.width);
        let table = Array2::from_shape_fn((self.values.len() / width, width), |(i, j)| self.values[i * width + j]);
        let data = Dataset::new(table.slice(s![.., ..d]), table.column(d))?;
        let data = data.with_names(layout.x.clone(), layout.y.clone())?;
        Ok(match layout.weighting {
            Weighting::Equal => data,
            weighting => data.weighted(table.column(d + 1).to_owned(), weighting),
        })
    }
}
