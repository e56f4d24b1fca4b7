//! Evidence from data held row by row.

use super::extent::Extent;
use super::rows::{Mixing, Rows};
use super::store::{Evidence, Store};
use crate::numeric::stats::quantile;
use crate::process::noise::{Correlation, Transition};
use hiernet_data::dataset::Dataset;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, Axis};
use std::sync::OnceLock;

/// The rows of a chunk just as they come, with weights divided by `typical_weight`.
pub(crate) fn point_rows(chunk: Chunk, typical_weight: f64, shift: f64) -> Rows {
    let roots: Vec<f64> = (0..chunk.len()).map(|i| (chunk.weight(i) / typical_weight).sqrt()).collect();
    let z = Array2::from_shape_fn((chunk.len(), 1), |(i, _)| roots[i] * (chunk.y[i] - shift));
    Rows { nodes: chunk.x.to_owned(), mixing: Mixing::Diagonal(roots), z, rest: Array1::zeros(1), log_determinant: 0.0 }
}

/// The median step of a time series, across which an AR(1) correlation is stated.
///
/// # Errors
/// Unless the data have one x column, whose values are distinct.
pub(crate) fn median_step(data: &Dataset) -> Result<f64> {
    ensure!(
        data.dimension() == 1,
        Setting,
        "AR(1) noise needs a single x column, the time, but there are {}; choose one",
        data.dimension()
    );
    let evidence = Evidence::from_points(&[data], true)?;
    if let Some(site) = evidence.repeats.iter().position(|&rows| rows > 1) {
        let time = data.layout().x[0].format(evidence.sites[[site, 0]]);
        return Err(Error::Data(format!(
            "AR(1) noise needs one row for each time, but {time} repeats; average the repeats or fit without AR(1)"
        )));
    }
    let mut steps: Vec<f64> = evidence.sites.column(0).windows(2).into_iter().map(|pair| pair[1] - pair[0]).collect();
    Ok(quantile(&mut steps, 0.5))
}

impl Evidence {
    /// From one or more series that share their x and weights. Rows at one x merge into their
    /// weighted mean, which loses nothing. With `centred`, y is shifted to the middle of its range.
    pub fn from_points(series: &[&Dataset], centred: bool) -> Result<Self> {
        let data = series[0];
        let extent = Extent::of(Chunk::of(data));
        let (typical, shift) = (extent.typical_weight(), if centred { extent.y_middle() } else { 0.0 });
        let (order, x) = (data.sorted_order(), data.x());
        let groups: Vec<&[usize]> = order.chunk_by(|&i, &j| x.row(i) == x.row(j)).collect();
        let weight = |i: usize| data.weight(i) / typical;
        let totals: Vec<f64> = groups.iter().map(|group| group.iter().map(|&i| weight(i)).sum()).collect();

        let mut values = Array2::zeros((groups.len(), series.len()));
        let (mut z, mut rest) = (values.clone(), Array1::zeros(series.len()));
        for (column, y) in series.iter().map(|one| one.y()).enumerate() {
            for (site, (group, total)) in groups.iter().zip(&totals).enumerate() {
                let first = y[group[0]];
                let excess = group.iter().map(|&i| weight(i) * (y[i] - first)).sum::<f64>() / total;
                rest[column] += group.iter().map(|&i| weight(i) * (y[i] - first - excess).powi(2)).sum::<f64>();
                values[[site, column]] = first + excess;
                z[[site, column]] = total.sqrt() * (first - shift + excess);
            }
        }
        let sites = x.select(Axis(0), &groups.iter().map(|group| group[0]).collect::<Vec<_>>());
        let mixing = Mixing::Diagonal(totals.iter().map(|total| total.sqrt()).collect());
        let rows = Rows { nodes: sites.clone(), mixing, z, rest, log_determinant: 0.0 };
        let repeats = groups.iter().map(|group| group.len()).collect();
        let store = Store::Points { rows: Box::new(rows), patches: OnceLock::new() };
        Self { layout: data.layout().clone(), extent, shift, sites, values, repeats, store }.checked()
    }

    /// The evidence of one series whose noise has this correlation.
    pub fn correlated(data: &Dataset, correlation: Correlation) -> Result<Self> {
        let mut evidence = Self::from_points(&[data], true)?;
        if let (Store::Points { rows, .. }, Correlation::Ar1 { .. }) = (&mut evidence.store, correlation) {
            let (times, roots) = (rows.nodes.column(0), rows.mix_function(|nodes| Array1::ones(nodes.nrows())));
            let weights = correlation.transitions(times).map(Transition::whitening).enumerate();
            let pairs = weights.map(|(i, (before, own))| (before * roots[i.saturating_sub(1)], own * roots[i]));
            rows.mixing = Mixing::Bidiagonal(pairs.collect());
            let (white, log_determinant) = correlation.whiten(rows.z.column(0), times);
            rows.z = white.insert_axis(Axis(1));
            rows.log_determinant += log_determinant;
        }
        Ok(evidence)
    }
}
