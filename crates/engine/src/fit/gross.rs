//! Rows that lie so far out that they would decide the components of a sum, before any fit can judge them.

use crate::numeric::parallel;
use crate::numeric::stats::quantile;
use crate::numeric::tree::Tree;
use crate::process::space::Space;
use hiernet_data::dataset::Dataset;

/// A row is compared with the median of this many around it, itself included.
const NEIGHBOURS: usize = 9;
/// It is gross if it is this many times further from that than one row in ten is.
const FURTHER: f64 = 10.0;
/// Rows are shared among threads in runs of this many.
const RUN: usize = 1024;

/// The gross rows, in rising order.
pub(crate) fn gross_rows(space: &Space, data: &Dataset) -> Vec<usize> {
    let (places, rows) = (space.places(data.x(), data.x().row(0)), (0..data.len()).collect::<Vec<_>>());
    let tree = Tree::new(places.view());
    let miss = |&row: &usize| {
        let near = tree.nearest(places.row(row), NEIGHBOURS, data.len());
        let mut values: Vec<f64> = near.iter().map(|found| data.y()[found.label]).collect();
        (data.y()[row] - quantile(&mut values, 0.5)).abs() * data.weight(row).sqrt()
    };
    let misses = parallel::map(rows.chunks(RUN), |rows| rows.iter().map(miss).collect::<Vec<_>>()).concat();
    let furthest = FURTHER * quantile(&mut misses.clone(), 0.9);
    rows.into_iter().filter(|&row| misses[row] > furthest && furthest > 0.0).collect()
}
