//! Rows that can be read again and again, a chunk at a time.

use crate::dataset::{Dataset, LARGEST, Layout, Weighting, check_values};
use crate::error::{Result, ensure};
use crate::origin::Origin;
use ndarray::{ArrayView1, ArrayView2, s};

/// Some rows, borrowed.
#[derive(Clone, Copy, Debug)]
pub struct Chunk<'a> {
    #[doc(hidden)]
    pub x: ArrayView2<'a, f64>,
    #[doc(hidden)]
    pub y: ArrayView1<'a, f64>,
    #[doc(hidden)]
    pub weights: Option<ArrayView1<'a, f64>>,
}

impl<'a> Chunk<'a> {
    /// Rows of `x` with one `y` each, and weights if the [`Layout`] calls for them (one over the
    /// variance where that is known).
    ///
    /// # Errors
    /// If the lengths differ, a value is not finite or a weight is not positive.
    pub fn new(x: ArrayView2<'a, f64>, y: ArrayView1<'a, f64>, weights: Option<ArrayView1<'a, f64>>) -> Result<Self> {
        let agree = x.nrows() == y.len() && weights.is_none_or(|w| w.len() == y.len());
        ensure!(
            agree,
            Data,
            "the x, y and weights of a chunk differ in length; give one y and one weight for each row of x"
        );
        check_values("x", x, x.ncols())?;
        check_values("y", y, 1)?;
        let positive = weights.is_none_or(|w| w.iter().all(|w| (LARGEST.recip()..=LARGEST).contains(w)));
        ensure!(positive, Data, "a weight of a chunk is not positive and finite; correct that row or drop it");
        Ok(Self { x, y, weights })
    }

    /// All the rows of a data set.
    pub fn of(data: &'a Dataset) -> Self {
        Self { x: data.x(), y: data.y(), weights: data.weights() }
    }

    #[doc(hidden)]
    #[allow(clippy::len_without_is_empty)]
    #[inline]
    pub fn len(&self) -> usize {
        self.y.len()
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |w| w[row])
    }

    #[doc(hidden)]
    pub fn check(&self, layout: &Layout) -> Result<()> {
        ensure!(
            self.x.ncols() == layout.x.len(),
            Data,
            "a chunk has {} x columns where the layout has {}; make them agree",
            self.x.ncols(),
            layout.x.len()
        );
        ensure!(
            self.weights.is_some() == (layout.weighting != Weighting::Equal),
            Data,
            "a chunk must have weights exactly when the layout's weighting is not Equal"
        );
        Ok(())
    }
}

/// Data too large to hold, which a fit reads two or three times on several threads at once.
pub trait Source: Sync {
    /// The columns.
    fn layout(&self) -> Layout;

    /// Hands `visit` the rows of share number `share` out of `shares`, in chunks of any size.
    /// Together the shares hold each row once, and every reading gives the same rows.
    ///
    /// # Errors
    /// Whatever `visit` returns, or a failure to read.
    fn read(&self, share: usize, shares: usize, visit: &mut dyn FnMut(Chunk) -> Result<()>) -> Result<()>;

    /// Where some rows came from, for messages. They are given by their positions, from 0, in a reading
    /// of one share out of one. By default each is named by that position.
    ///
    /// # Errors
    /// A failure to read.
    fn origins(&self, positions: &[usize]) -> Result<Vec<Origin>> {
        Ok(positions.iter().copied().map(Origin::of_row).collect())
    }

    /// After a reading that gave no rows, a message that says why.
    #[doc(hidden)]
    fn emptiness(&self) -> Option<String> {
        None
    }

    /// Whether the rows have groups, which chunks cannot carry. Only a [`Dataset`] does.
    #[doc(hidden)]
    fn has_offsets(&self) -> bool {
        false
    }
}

/// Refuses rows with groups, for a fit that would pass over them.
pub fn refuse_offsets(source: &dyn Source) -> Result<()> {
    ensure!(!source.has_offsets(), Setting, "only Multiscale::fit gives groups their offsets; call that, or drop them");
    Ok(())
}

/// The rows that fall to one of several equal shares.
pub fn share_of(rows: usize, share: usize, shares: usize) -> std::ops::Range<usize> {
    let each = rows.div_ceil(shares.max(1));
    (share * each).min(rows)..((share + 1) * each).min(rows)
}

impl Source for Dataset {
    fn layout(&self) -> Layout {
        Dataset::layout(self).clone()
    }

    fn read(&self, share: usize, shares: usize, visit: &mut dyn FnMut(Chunk) -> Result<()>) -> Result<()> {
        const ROWS: usize = 8192;
        let mine = share_of(self.len(), share, shares);
        mine.clone().step_by(ROWS).try_for_each(|start| {
            let rows = start..(start + ROWS).min(mine.end);
            visit(Chunk {
                x: self.x().slice_move(s![rows.clone(), ..]),
                y: self.y().slice_move(s![rows.clone()]),
                weights: self.weights().map(|w| w.slice_move(s![rows])),
            })
        })
    }

    fn origins(&self, positions: &[usize]) -> Result<Vec<Origin>> {
        Ok(positions.iter().map(|&row| self.origin(row)).collect())
    }

    fn has_offsets(&self) -> bool {
        self.groups().is_some()
    }
}
