//! Even grids of points at which to predict.

use super::Model;
use hiernet_data::error::{Result, ensure};
use ndarray::Array2;

/// The most points in a grid.
pub const MAX_GRID_POINTS: usize = 20_000_000;

/// So many nodes along each axis, both ends included. The last axis changes fastest.
fn nodes(bounds: &[(f64, f64)], counts: &[f64]) -> Result<Array2<f64>> {
    let total: f64 = counts.iter().product();
    ensure!(
        total <= MAX_GRID_POINTS as f64 && total * bounds.len() as f64 <= 4.0 * MAX_GRID_POINTS as f64,
        Limit,
        "a grid of {total:.3e} points along {} axes is past the limit of {MAX_GRID_POINTS} points (and four times as many numbers); ask for fewer, or list the points (--at)",
        bounds.len()
    );
    let counts: Vec<usize> = counts.iter().map(|&count| count as usize).collect();
    Ok(Array2::from_shape_fn((total as usize, bounds.len()), |(i, a)| {
        let ((low, high), step) = (bounds[a], i / counts[a + 1..].iter().product::<usize>() % counts[a]);
        if step + 1 == counts[a] { high } else { low + (high - low) * step as f64 / (counts[a] - 1) as f64 }
    }))
}

impl Model {
    /// An even grid over the data's box, `per_axis` points along each x column that varies. The
    /// last column changes fastest.
    ///
    /// # Errors
    /// Below 2 points an axis, or past [`MAX_GRID_POINTS`] in all.
    pub fn grid(&self, per_axis: usize) -> Result<Array2<f64>> {
        ensure!(per_axis >= 2, Setting, "a grid needs at least 2 points along each axis, not {per_axis}");
        let bounds = &self.summary.bounds[..self.dimension()];
        let counts: Vec<f64> =
            bounds.iter().map(|(low, high)| if high > low { per_axis as f64 } else { 1.0 }).collect();
        nodes(bounds, &counts)
    }

    /// The nodes of a grid with these `bounds` along each x column, both ends included. `spacing` is one length for
    /// all the columns or one for each; it is adjusted to divide the bounds. The last column changes fastest.
    ///
    /// # Errors
    /// Unless each column has bounds that do not fall and a spacing above 0, or past [`MAX_GRID_POINTS`].
    pub fn region(&self, bounds: &[(f64, f64)], spacing: &[f64]) -> Result<Array2<f64>> {
        let d = self.dimension();
        ensure!(
            bounds.len() == d && [1, d].contains(&spacing.len()),
            Setting,
            "the model has {d} x column(s); give two ends for each, and one spacing for all or for each"
        );
        let count = |(&(low, high), &step): (&(f64, f64), &f64)| {
            ensure!(
                low <= high && (high - low).is_finite(),
                Setting,
                "the region runs from {low} to {high}; give the lower end first, and across the date line such as 170/190"
            );
            ensure!(step > 0.0, Setting, "the spacing is {step}; give a length above 0");
            Ok(if high > low { ((high - low) / step).round().max(1.0) + 1.0 } else { 1.0 })
        };
        let counts = bounds.iter().zip(spacing.iter().cycle()).map(count).collect::<Result<Vec<f64>>>()?;
        Ok(self.checked(nodes(bounds, &counts)?)?.slice_move(ndarray::s![.., ..d]))
    }
}
