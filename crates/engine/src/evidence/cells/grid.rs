//! A sparse grid of cells that coarsens as it fills, so that its memory is bounded.
//!
//! It ends at the finest level with few enough occupied cells. That level, and the sums up to
//! rounding, do not depend on the order of the rows or on how they were shared out.

use super::moments::{Shape, add_row};
use hiernet_data::source::Chunk;
use multiversion::multiversion;
use rustc_hash::{FxHashMap, FxHashSet};

const VACANT: u32 = u32::MAX;

/// The box, and the order in which its axes are halved.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Frame {
    pub(super) low: Vec<f64>,
    pub(super) width: Vec<f64>,
    /// The halvings of each axis at each level; each level has one more than the last.
    pub(super) levels: Vec<[u32; 3]>,
}

impl Frame {
    /// `spans` are the lengths that count as equal: the box's own, unless a few rows stretch it.
    pub fn new(bounds: &[(f64, f64)], spans: &[f64]) -> Self {
        // Uneven margins keep the points of regular grids off the cell walls.
        let low = bounds.iter().map(|(low, high)| low - 6.180_339e-6 * (high - low)).collect();
        let width: Vec<f64> = bounds.iter().map(|(low, high)| (high - low) * 1.000_014_142_135).collect();
        let lead: Vec<i64> =
            width.iter().zip(spans).map(|(width, span)| (width / span).log2().round() as i64).collect();
        let (mut levels, mut bits) = (vec![[0; 3]], [0u32; 3]);
        while levels.len() <= 62 {
            let open = (0..bounds.len()).filter(|&a| width[a] > 0.0 && bits[a] < 50);
            let Some(axis) = open.min_by_key(|&a| i64::from(bits[a]) - lead[a]) else { break };
            bits[axis] += 1;
            levels.push(bits);
        }
        Self { low, width, levels }
    }
}

fn pack(index: [u64; 3], bits: [u32; 3]) -> u64 {
    (((index[0] << bits[1]) | index[1]) << bits[2]) | index[2]
}

pub(super) fn unpack(key: u64, bits: [u32; 3]) -> [u64; 3] {
    let mask = |a: usize| (1u64 << bits[a]) - 1;
    [key >> (bits[1] + bits[2]), (key >> bits[2]) & mask(1), key & mask(2)]
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Grid {
    pub(super) frame: Frame,
    pub(super) level: usize,
    /// The sums are those of `y - shift`.
    pub(super) shift: f64,
    pub(super) keys: Vec<u64>,
    /// For each cell its sums, then the x and y of its least row, which stands for it.
    pub(super) cells: Vec<f64>,
    /// Where each key's cell lies: a table while the keys are few enough, else a map.
    table: Vec<u32>,
    slots: FxHashMap<u64, u32>,
}

impl Grid {
    pub fn new(frame: Frame) -> Self {
        Self::at_level(frame.levels.len() - 1, frame, 0.0)
    }

    fn at_level(level: usize, frame: Frame, shift: f64) -> Self {
        let table = vec![VACANT; if level <= 16 { 1 << level } else { 0 }];
        Self { frame, level, shift, keys: Vec::new(), cells: Vec::new(), table, slots: FxHashMap::default() }
    }

    pub(super) fn shape(&self) -> Shape {
        Shape { dimension: self.frame.low.len() }
    }

    pub(super) fn stride(&self) -> usize {
        self.shape().length() + self.shape().dimension + 1
    }

    fn budget(&self) -> usize {
        if self.shape().dimension == 1 { 4096 } else { 16384 }
    }

    /// Adds rows, which must lie in the frame.
    pub fn push(&mut self, chunk: Chunk) {
        if self.keys.is_empty() {
            self.shift = chunk.y.first().copied().unwrap_or(0.0);
        }
        let mut done = 0;
        while done < chunk.len() {
            done = match self.shape().dimension {
                1 => push_rows::<1>(self, chunk, done),
                2 => push_rows::<2>(self, chunk, done),
                _ => push_rows::<3>(self, chunk, done),
            };
            self.fit_budget();
        }
    }

    #[inline(always)]
    fn slot(&mut self, key: u64) -> usize {
        match self.table.get(key as usize).or_else(|| self.slots.get(&key)) {
            None | Some(&VACANT) => self.open(key),
            Some(&slot) => slot as usize,
        }
    }

    #[cold]
    fn open(&mut self, key: u64) -> usize {
        let slot = self.keys.len();
        match self.table.get_mut(key as usize) {
            Some(entry) => *entry = slot as u32,
            None => drop(self.slots.insert(key, slot as u32)),
        }
        self.keys.push(key);
        self.cells.resize(slot * self.stride() + self.shape().length(), 0.0);
        self.cells.resize((slot + 1) * self.stride(), f64::INFINITY);
        slot
    }

    pub(super) fn parent(&self, key: u64, level: usize) -> u64 {
        let (from, to) = (self.frame.levels[self.level], self.frame.levels[level]);
        let index = unpack(key, from);
        pack(std::array::from_fn(|a| index[a] >> (from[a] - to[a])), to)
    }

    fn fit_budget(&mut self) {
        if self.keys.len() <= self.budget() {
            return;
        }
        let fits = |&level: &usize| {
            self.keys.iter().map(|&key| self.parent(key, level)).collect::<FxHashSet<_>>().len() <= self.budget()
        };
        let levels: Vec<usize> = (0..self.level).collect();
        let level = if fits(&(self.level - 1)) { self.level - 1 } else { levels.partition_point(fits) - 1 };
        *self = self.coarsened(level);
    }

    pub(super) fn coarsened(&self, level: usize) -> Self {
        let mut out = Self::at_level(level, self.frame.clone(), self.shift);
        out.absorb(self);
        out
    }

    /// Adds the cells of a grid on the same frame, at this level or a finer one.
    fn absorb(&mut self, other: &Self) {
        let (shape, stride) = (self.shape(), self.stride());
        let (from, to) = (self.frame.levels[other.level], self.frame.levels[self.level]);
        let (terms, mut moved) = (shape.terms(), vec![0.0; shape.length()]);
        for (&key, cell) in other.keys.iter().zip(other.cells.chunks(stride)) {
            let (sums, row) = cell.split_at(shape.length());
            moved.copy_from_slice(sums);
            for (a, index) in unpack(key, from).into_iter().enumerate().filter(|&(a, _)| from[a] > to[a]) {
                let parts = 1u64 << (from[a] - to[a]);
                let scale = (parts as f64).recip();
                shape.translate(&mut moved, a, scale, (2 * (index % parts) + 1) as f64 * scale - 1.0);
            }
            if other.shift != self.shift {
                terms.shift_y(&mut moved, other.shift - self.shift);
            }
            let slot = self.slot(other.parent(key, self.level));
            let (total, least) = self.cells[slot * stride..][..stride].split_at_mut(shape.length());
            crate::numeric::simd::add_scaled(total, 1.0, &moved);
            if *row < *least {
                least.copy_from_slice(row);
            }
        }
    }

    /// The grid of both sets of rows. The frames must be equal.
    pub fn merged(self, other: Self) -> Self {
        let (mut coarse, fine) = if self.level <= other.level { (self, other) } else { (other, self) };
        if coarse.keys.is_empty() {
            return fine;
        }
        coarse.absorb(&fine);
        coarse.fit_budget();
        coarse
    }
}

/// Adds rows from `start` until they end or the grid is over budget, and returns where it stopped.
#[multiversion(targets("x86_64+avx512f+avx512dq", "x86_64+avx2"))]
fn push_rows<const D: usize>(grid: &mut Grid, chunk: Chunk, start: usize) -> usize {
    let length = const { Shape { dimension: D }.length() };
    let (bits, budget, shift) = (grid.frame.levels[grid.level], grid.budget(), grid.shift);
    let low: [f64; D] = std::array::from_fn(|a| grid.frame.low[a]);
    let rate: [f64; D] =
        std::array::from_fn(|a| crate::numeric::geometry::rate(grid.frame.width[a]) * (1u64 << bits[a]) as f64);
    for i in start..chunk.len() {
        let x: [f64; D] = std::array::from_fn(|a| chunk.x[[i, a]]);
        let (y, mut key, mut t) = (chunk.y[i], 0, [0.0; D]);
        for a in 0..D {
            let position = (x[a] - low[a]) * rate[a];
            let index = (position as i64).min((1 << bits[a]) - 1);
            t[a] = 2.0 * (position - index as f64) - 1.0;
            key = (key << bits[a]) | index as u64;
        }
        let slot = grid.slot(key);
        let (sums, least) = grid.cells[slot * (length + D + 1)..][..length + D + 1].split_at_mut(length);
        add_row(sums, t, chunk.weight(i), y - shift);
        if x[0] <= least[0] && (&x[..], y) < (&least[..D], least[D]) {
            least[..D].copy_from_slice(&x);
            least[D] = y;
        }
        if grid.keys.len() > budget {
            return i + 1;
        }
    }
    chunk.len()
}
