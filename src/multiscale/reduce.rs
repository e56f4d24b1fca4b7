//! Keeping only the centres that matter, in order of how much they carry.

use super::compress::{Compressed, Normal};
use super::grow::{Setup, Stage};
use super::interpolate::Reference;
use super::reml::Evaluation;
use crate::model::Spread;
use crate::numeric::linalg::{self, sum_of_squares};
use crate::{Error, Loss, Result};
use ndarray::{Array1, Array2, Axis, s};

pub(super) struct Reduced {
    /// The sites kept, most informative first.
    pub sites: Vec<usize>,
    pub fit: Evaluation,
    pub loss: Loss,
}

/// Keeps the fewest centres, `most` at most, that move the mean by no more than `tolerance`
/// standard errors and add no more than that fraction to the variance, both averaged over the data.
pub(super) fn reduce(setup: &Setup, stage: &Stage, tolerance: f64, most: usize) -> Result<Reduced> {
    let (data, full, edf) = (&stage.data, &stage.fit, stage.estimate.edf);
    let kernel = full.posterior.kernel.clone();
    let affine_variance = 4.0 * kernel.variance() + 1.0;
    let reference = Reference::new(kernel, &setup.context.affine, affine_variance);
    // A centre among many rows matters more, within limits that keep the pivots well scaled.
    let precision = data.noise.diag().mapv(f64::recip);
    let floor = 1e-3 * precision.fold(0.0, |most, p| p.max(most));
    let (order, factor) = reference.pivoted(data.centres.view(), &precision.mapv(|p| p.max(floor).sqrt()));

    let sites = |kept: &[usize]| kept.iter().map(|&centre| stage.sites[centre]).collect();

    // Where dropping even a tenth of the centres would add too much variance, keep them all.
    let (tail, precision) =
        (factor.slice(s![.., (order.len() * 9 / 10).min(factor.ncols())..]), precision.select(Axis(0), &order));
    if order.len() <= most && tail.pow2().sum_axis(Axis(1)).dot(&precision) > tolerance * edf {
        let noise = linalg::columns(linalg::columns(data.noise.view(), &order).t(), &order);
        let (centres, values) = (data.centres.select(Axis(0), &order), data.values.select(Axis(0), &order));
        let fit = setup.evaluate(&Compressed { centres, values, noise, ..*data }, &stage.estimate)?;
        return Ok(Reduced {
            sites: sites(&order),
            fit,
            loss: Loss { from_centres: data.len(), rms: 0.0, standard_errors: 0.0 },
        });
    }

    // The compressed data as white rows in the coefficients of the pivoted columns.
    let mut noise = data.noise.clone();
    noise.diag_mut().mapv_inplace(|d| d * (1.0 + 1e-12));
    let whitener = linalg::cholesky(noise).ok_or_else(|| Error::breakdown("the reduction"))?;
    let whiten = |v: &Array1<f64>| linalg::solve_lower(&whitener, linalg::as_column(v.view())).remove_axis(Axis(1));
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(row, &centre)| position[centre] = row);
    let features = linalg::solve_lower(&whitener, linalg::columns(factor.t(), &position).reversed_axes());
    let z = whiten(&data.values);
    let (gram, moment) = (linalg::gram(features.view()), linalg::apply(features.t(), z.view()));

    // The fits on leading columns are nested, so one factorisation prices every cut.
    let rank = factor.ncols();
    let root = linalg::cholesky(&gram + &Array2::<f64>::eye(rank)).ok_or_else(|| Error::breakdown("the reduction"))?;
    let gains = linalg::solve_lower(&root, linalg::as_column(moment.view()));
    let (mut keep, mut shift, mut spread) = (rank, 0.0, 0.0);
    while keep > setup.context.affine.len() + 1 {
        shift += gains[[keep - 1, 0]].powi(2);
        spread += gram[[keep - 1, keep - 1]];
        if keep <= most && (shift > tolerance.powi(2) * edf * full.variance || spread > tolerance * edf) {
            break;
        }
        keep -= 1;
    }

    let kept = &order[..keep];
    let normal = Normal {
        gram: linalg::copy(gram.slice(s![..keep, ..keep])),
        moment: moment.slice(s![..keep]).to_owned(),
        total: sum_of_squares(&z) + data.rest,
    };
    let top = linalg::copy(factor.slice(s![..keep, ..keep]));
    let smaller = Compressed::from_normal(data.centres.select(Axis(0), kept), normal.in_values(&top), 0.0)?;
    let mut fit = setup.evaluate(&smaller, &stage.estimate)?;

    let change = full.posterior.mean(data.centres.view(), None) - fit.posterior.mean(data.centres.view(), None);
    let squares = sum_of_squares(&whiten(&change));
    let mean_square = squares / sum_of_squares(&whiten(&Array1::ones(data.len())));
    let in_noise_units = |square: f64| if full.variance > 0.0 { square / full.variance } else { 0.0 };
    if let Some(Spread::Process { lost, .. }) = &mut fit.posterior.spread {
        *lost = in_noise_units(mean_square);
    }
    let loss = Loss {
        from_centres: data.len(),
        rms: mean_square.sqrt(),
        standard_errors: in_noise_units(squares / edf).sqrt(),
    };
    Ok(Reduced { sites: sites(kept), fit, loss })
}
