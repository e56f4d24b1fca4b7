//! Feeding a fit chunk by chunk.

use super::cells::{Frame, Grid, MAX_GRID_DIMENSION, Pyramid};
use super::extent::Extent;
use super::store::Evidence;
use hiernet_data::dataset::{Layout, check_values};
use hiernet_data::error::{Result, ensure};
use hiernet_data::source::Chunk;

/// A summary of any number of rows in one to three dimensions, in bounded memory.
///
/// Use it when rows can be seen only once; otherwise a [`Source`](hiernet_data::source::Source) needs no bounds.
///
/// ```
/// use hiernet::stream::{Accumulator, Chunk};
/// use hiernet::{Dataset, Layout, Multiscale, ndarray::Array1};
///
/// let mut rows = Accumulator::new(Layout::new(1), &[(0.0, 10.0)])?;
/// for start in 0..10 {
///     let x = Array1::linspace(f64::from(start), f64::from(start + 1), 1000);
///     rows.push(Chunk::of(&Dataset::new(&x, x.sin())?))?;
/// }
/// let fit = Multiscale::new().fit_accumulated(&rows)?;
/// assert!((fit.model().predict([2.0])?[0] - 2f64.sin()).abs() < 1e-3);
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Accumulator {
    layout: Layout,
    bounds: Vec<(f64, f64)>,
    extent: Extent,
    grid: Grid,
}

impl Accumulator {
    /// An empty summary for rows inside `bounds`, the least and greatest x along each axis.
    /// Loose bounds do no harm if they are about equally loose on every axis.
    ///
    /// # Errors
    /// Above three dimensions, or unless each axis has finite bounds in order.
    pub fn new(layout: Layout, bounds: &[(f64, f64)]) -> Result<Self> {
        layout.check()?;
        let dimension = layout.x.len();
        ensure!(
            dimension <= MAX_GRID_DIMENSION,
            Limit,
            "an Accumulator holds up to {MAX_GRID_DIMENSION} x columns, not {dimension}; implement Source and call fit_source"
        );
        ensure!(
            bounds.len() == dimension && bounds.iter().all(|(low, high)| low <= high),
            Setting,
            "give one pair (least, greatest) for each of the {dimension} x columns"
        );
        check_values("a bound", bounds.iter().flat_map(|(low, high)| [low, high]), 2)?;
        let spans: Vec<f64> = bounds.iter().map(|(low, high)| high - low).collect();
        Ok(Self {
            layout,
            bounds: bounds.to_vec(),
            extent: Extent::empty(dimension),
            grid: Grid::new(Frame::new(bounds, &spans)),
        })
    }

    /// Adds rows.
    ///
    /// # Errors
    /// If the chunk does not match the layout or leaves the bounds; nothing is added then.
    pub fn push(&mut self, chunk: Chunk) -> Result<()> {
        chunk.check(&self.layout)?;
        let extent = Extent::of(chunk);
        for ((column, allowed), seen) in self.layout.x.iter().zip(&self.bounds).zip(&extent.bounds) {
            ensure!(
                seen.0 >= allowed.0 && seen.1 <= allowed.1,
                Data,
                "column '{}' runs over {seen:?}, outside the bounds {allowed:?}; start again with wider bounds",
                column.name()
            );
        }
        self.extent.add(&extent);
        self.grid.push(chunk);
        Ok(())
    }

    /// The summary of the rows of both, as from separate threads or files.
    ///
    /// # Errors
    /// Unless both were made with the same layout and bounds.
    pub fn merge(mut self, other: Self) -> Result<Self> {
        ensure!(
            self.layout == other.layout && self.bounds == other.bounds,
            Setting,
            "accumulators merge only if made with the same layout and bounds"
        );
        self.extent.add(&other.extent);
        Ok(Self { grid: self.grid.merged(other.grid), ..self })
    }

    /// The number of rows added so far.
    pub fn rows(&self) -> usize {
        self.extent.count
    }

    pub(crate) fn evidence(&self, centred: bool) -> Result<Evidence> {
        let shift = if centred { self.extent.y_middle() } else { 0.0 };
        Evidence::from_cells(self.layout.clone(), self.extent.clone(), Pyramid::new(self.grid.clone()), shift)
    }
}
