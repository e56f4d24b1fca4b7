//! Simpler ways to make a few points of many.

use anyhow::Result;
use hiernet::ndarray::{Array2, Axis};
use hiernet::{Dataset, Paper, PaperFit};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;

/// Up to this many rows the paper's method is exact; up to the second figure it picks centres by a tolerance.
const PAPER_ROWS: (usize, usize) = (1000, 8000);
const PAPER_TOLERANCE: f64 = 1e-4;

pub fn subsample(data: &Dataset, count: usize, seed: u64) -> Result<Dataset> {
    let (mut rows, mut random): (Vec<usize>, _) = ((0..data.len()).collect(), ChaCha8Rng::seed_from_u64(seed));
    for i in 0..count {
        rows.swap(i, random.random_range(i..data.len()));
    }
    Ok(Dataset::new(data.x().select(Axis(0), &rows[..count]), data.y().select(Axis(0), &rows[..count]))?)
}

/// The rows in each block that has any, with this many blocks across the range of each column.
fn blocks(data: &Dataset, across: f64) -> Vec<Vec<usize>> {
    let low = data.x().fold_axis(Axis(0), f64::INFINITY, |low, x| x.min(*low));
    let high = data.x().fold_axis(Axis(0), f64::NEG_INFINITY, |high, x| x.max(*high));
    let places = (&data.x() - &low) / (high - &low) * across;
    let mut blocks = BTreeMap::<Vec<u64>, Vec<usize>>::new();
    for (row, place) in places.rows().into_iter().enumerate() {
        blocks.entry(place.iter().map(|&along| along as u64).collect()).or_default().push(row);
    }
    blocks.into_values().collect()
}

/// The mean place and value of each block, as GMT's `blockmean` gives them, on about the finest grid
/// that has at most `count` blocks with data.
pub fn block_means(data: &Dataset, count: usize) -> Result<Dataset> {
    let (mut coarse, mut fine) = (0.5, 1e3 * count as f64);
    while fine > 1.001 * coarse {
        let across = (coarse * fine).sqrt();
        (coarse, fine) = if blocks(data, across).len() <= count { (across, fine) } else { (coarse, across) };
    }
    let blocks = blocks(data, coarse);
    let mean = |rows: &[usize], value: &dyn Fn(usize) -> f64| {
        rows.iter().map(|&row| value(row)).sum::<f64>() / rows.len() as f64
    };
    let x =
        Array2::from_shape_fn((blocks.len(), data.dimension()), |(i, a)| mean(&blocks[i], &|row| data.x()[[row, a]]));
    Ok(Dataset::new(x, blocks.iter().map(|rows| mean(rows, &|row| data.y()[row])).collect::<Vec<_>>())?)
}

/// The paper's method, which depends on units, on standardised data.
pub struct StandardPaper {
    fit: PaperFit,
    train: Dataset,
}

fn standardised(x: &Array2<f64>, train: &Dataset) -> Array2<f64> {
    let spread = train.x().std_axis(Axis(0), 0.0).mapv(|spread| spread.max(f64::MIN_POSITIVE));
    (x - &train.x().row(0)) / spread
}

impl StandardPaper {
    /// `None` where there are too many rows.
    pub fn fit(train: &Dataset) -> Result<Option<Self>> {
        if train.len() > PAPER_ROWS.1 {
            return Ok(None);
        }
        let method = if train.len() > PAPER_ROWS.0 { Paper::new().tolerance(PAPER_TOLERANCE) } else { Paper::new() };
        let data = Dataset::new(standardised(&train.x().to_owned(), train), &train.y() - Self::level(train))?;
        Ok(Some(Self { fit: method.fit(&data)?, train: train.clone() }))
    }

    fn level(train: &Dataset) -> f64 {
        train.y().mean().unwrap_or_default()
    }

    /// The held-out errors of the best scale that has at most `count` centres, if any has so few.
    pub fn errors(&self, count: usize, test: &Dataset) -> Result<Option<hiernet::ndarray::Array1<f64>>> {
        let small = self.fit.table().iter().filter(|row| row.rank <= count);
        let Some(best) = small.min_by(|a, b| a.cost.total_cmp(&b.cost)) else { return Ok(None) };
        let means = self.fit.network(best.scale)?.model().predict(standardised(&test.x().to_owned(), &self.train))?;
        Ok(Some(means + Self::level(&self.train) - test.y()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn block_means_average_place_and_value_and_skip_empty_blocks() {
        let data = Dataset::new([0.0, 0.1, 50.0, 50.1, 50.2, 100.0], [1.0, 3.0, 4.0, 5.0, 9.0, 7.0]).unwrap();
        let means = block_means(&data, 3).unwrap();
        assert_eq!(means.y().to_vec(), [2.0, 6.0, 7.0]);
        assert!((means.x()[[1, 0]] - 50.1).abs() < 1e-9);
    }
}
