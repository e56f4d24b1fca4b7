//! Rows kept in memory: all of them, or a random sample that does not depend on their order.

use crate::numeric::stats::scramble;
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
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
    /// The rows that have been offered to it by position.
    seen: u64,
    /// The middle of y, and the levels in each unit of it.
    scale: (f64, f64),
}

/// What decides whether a row is picked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pick {
    ByValue,
    /// Its place in the source too, so the order of the rows matters.
    ByPosition,
}

/// Values of y are told apart on a scale of this many steps over their range. It is no round number, so that rounded
/// values do not fall on its edges.
const LEVELS: f64 = 1_234_567.891;

impl Sample {
    /// Keeps the `size` rows of least hash. That depends on x, and on where y lies in its `range`, and so not on its unit.
    pub fn new(dimension: usize, size: usize, (low, high): (f64, f64)) -> Self {
        let scale = if high > low { (low.midpoint(high), LEVELS / (high - low)) } else { (0.0, 0.0) };
        Self { size, width: dimension + 2, values: Vec::new(), threshold: u64::MAX, seen: 0, scale }
    }

    fn level(&self, y: f64) -> u64 {
        ((y - self.scale.0).abs() * self.scale.1) as u64
    }

    fn hash<'a>(&self, x: impl IntoIterator<Item = &'a f64>, y: f64) -> u64 {
        x.into_iter().fold(scramble(self.level(y)), |hash, value| scramble(hash ^ value.to_bits()))
    }

    fn hash_of(&self, row: &[f64]) -> u64 {
        self.hash(&row[..self.width - 2], row[self.width - 2])
    }

    pub fn push(&mut self, chunk: Chunk) {
        for (i, x) in chunk.x.rows().into_iter().enumerate() {
            let tail = [chunk.y[i], chunk.weight(i)];
            if self.hash(x, chunk.y[i]) <= self.threshold {
                self.values.extend(x.iter().chain(&tail));
            }
        }
        self.trim(2 * self.size);
    }

    /// Adds each row with this chance, and those that are `wanted`. It is several times quicker than [`push`](Self::push).
    pub fn push_some(&mut self, chunk: Chunk, chance: f64, pick: Pick, wanted: impl Fn(usize) -> bool) {
        /// An odd number with well mixed bits.
        const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut keys: Vec<u64> = chunk.y.iter().map(|&y| self.level(y).wrapping_mul(MIXER)).collect();
        for column in chunk.x.columns() {
            let mix = |key: u64, value: &f64| {
                (key.rotate_left(29) ^ value.to_bits() ^ (value.to_bits() >> 32)).wrapping_mul(MIXER)
            };
            ndarray::Zip::from(&mut keys[..]).and(column).for_each(|key, value| *key = mix(*key, value));
        }
        if pick == Pick::ByPosition {
            keys.iter_mut().zip(self.seen..).for_each(|(key, position)| *key = scramble(*key ^ position));
            self.seen += chunk.len() as u64;
        }
        let most = (chance * u64::MAX as f64) as u64;
        for (i, _) in
            keys.iter().enumerate().filter(|(i, key)| (**key ^ (**key >> 32)).wrapping_mul(MIXER) <= most || wanted(*i))
        {
            self.values.extend(chunk.x.row(i).iter().chain(&[chunk.y[i], chunk.weight(i)]));
        }
        self.trim(2 * self.size);
    }

    /// Whether it holds about this many rows, nearly all different. Copies of a row are picked together or not at all.
    pub fn is_fair(&self, expected: usize) -> bool {
        /// A sample must hold this share of the rows expected, and of its own rows be different.
        const ENOUGH: f64 = 0.85;
        let rows = self.values.chunks(self.width);
        let distinct: rustc_hash::FxHashSet<u64> = rows.clone().map(|row| self.hash_of(row)).collect();
        distinct.len() as f64 >= ENOUGH * expected.max(rows.len()) as f64
    }

    fn trim(&mut self, above: usize) {
        if self.values.len() / self.width > above {
            let mut rows: Vec<(u64, &[f64])> =
                self.values.chunks(self.width).map(|row| (self.hash_of(row), row)).collect();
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
