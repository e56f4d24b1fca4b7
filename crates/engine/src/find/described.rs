//! The structure as the summary lists it.

use super::regression::Estimate;
use super::structure::Structure;
use crate::model::Found;
use crate::numeric::stats::quantile;
use crate::process::cycle::Cycle;
use crate::process::term::{Term, Trend};
use hiernet_data::bounds::range;
use hiernet_data::column::{Column, ColumnKind};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

/// The amplitude of a drifting cycle is read at this many times.
const READINGS: usize = 200;
/// The seconds in a day.
const SECONDS: f64 = 86_400.0;

/// The cycles from the strongest, and then the steps in their order. `variance` is that of the noise.
pub(super) fn terms(
    trend: &Trend,
    estimate: &Estimate,
    aliases: &[Vec<f64>],
    variance: f64,
    x: &[Column],
) -> Vec<Found> {
    let mut found = Vec::new();
    // The harmonics that only widen the bands come last, and have no entry among the aliases.
    for ((term, columns), aliases) in trend.terms.placed().zip(aliases) {
        let values = trend.coefficients.slice(s![columns.clone()]);
        let covariance = variance * &estimate.covariance.slice(s![columns.clone(), columns]);
        match term {
            Term::Cycle(cycle) => found.push(of_cycle(cycle, values, covariance.view(), aliases)),
            Term::Step(step) => {
                let ((place, place_error), column) = (step.place(), &x[step.axis]);
                let date =
                    (column.kind() == ColumnKind::Date).then(|| column.format((place * SECONDS).round() / SECONDS));
                found.push(Found::Step {
                    axis: step.axis,
                    place,
                    date,
                    place_error,
                    size: values[0],
                    size_error: covariance[[0, 0]].sqrt(),
                });
            }
            Term::Affine(_) | Term::Hidden(_) => {}
        }
    }
    let key = |found: &Found| match *found {
        Found::Step { place, .. } => (1, place),
        Found::Cycle { amplitude, .. } => (0, -amplitude),
        _ => (2, 0.0),
    };
    found.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    found
}

/// The matrix that takes a cycle's coefficients to those of one harmonic's cosine and sine, at a time in spans from the middle.
fn harmonic_at(cycle: &Cycle, index: usize, time: f64) -> Array2<f64> {
    let (harmonic, mut map) = (cycle.harmonics[index], Array2::zeros((2, cycle.len())));
    (map[[0, 2 * index]], map[[1, 2 * index + 1]]) = (1.0, 1.0);
    let first = cycle.len() - cycle.drift_columns();
    for (knot, height) in cycle.drift.iter().flat_map(|drift| drift.heights(time)).enumerate() {
        let (column, turn) = (first + 2 * knot, height * harmonic.order as f64);
        (map[[0, column]], map[[1, column]]) = (height * harmonic.cos, height * harmonic.sin);
        (map[[0, column + 1]], map[[1, column + 1]]) = (turn * harmonic.sin, -turn * harmonic.cos);
    }
    map
}

fn of_cycle(cycle: &Cycle, values: ArrayView1<f64>, covariance: ArrayView2<f64>, aliases: &[f64]) -> Found {
    let times = Array1::linspace(-0.5, 0.5, if cycle.drift.is_some() { READINGS } else { 1 });
    // At each time, a harmonic's amplitude and its gradient in the coefficients.
    let readings = |index: usize| {
        times.iter().map(move |&time| {
            let map = harmonic_at(cycle, index, time);
            let wave = map.dot(&values);
            let angle = wave[1].atan2(wave[0]);
            (wave[0].hypot(wave[1]), angle.cos() * &map.row(0) + angle.sin() * &map.row(1))
        })
    };
    let amplitude = |index: usize| readings(index).map(|reading| reading.0).sum::<f64>() / times.len() as f64;
    let gradient =
        readings(0).fold(Array1::<f64>::zeros(cycle.len()), |sum, reading| sum + reading.1) / times.len() as f64;
    let slip = cycle.harmonic_columns();
    let (change, error) = if cycle.slips { (values[slip], covariance[[slip, slip]].sqrt()) } else { (0.0, 0.0) };
    let period = (cycle.frequency + change * cycle.frequency_per_slip()).max(cycle.frequency / 2.0).recip();
    Found::Cycle {
        axis: cycle.axis,
        period,
        period_error: error * cycle.frequency_per_slip() * period * period,
        amplitude: amplitude(0),
        amplitude_error: gradient.dot(&covariance.dot(&gradient)).max(0.0).sqrt(),
        harmonics: (1..cycle.harmonics.len()).map(|index| (cycle.harmonics[index].order, amplitude(index))).collect(),
        drift: cycle.drift.map(|_| range(readings(0).map(|reading| reading.0))),
        aliases: aliases.into(),
    }
}

/// The noise that changes, the extra scatter and the roughness. `sigma` is the noise of a typical row.
pub(super) fn unevenness(structure: &Structure, sigma: f64) -> impl Iterator<Item = Found> {
    let changing = structure.fields.noise.as_ref().map(|noise| {
        let [least, greatest] = [noise.range.0, noise.range.1].map(|log| sigma * (log / 2.0).exp());
        Found::ChangingNoise {
            least,
            least_error: least * noise.errors.0 / 2.0,
            greatest,
            greatest_error: greatest * noise.errors.1 / 2.0,
        }
    });
    let extra = structure.extra.map(|extra| Found::ExtraScatter {
        sd: extra.variance.sqrt(),
        sd_error: extra.error / (2.0 * extra.variance.sqrt()),
    });
    let roughness = structure.fields.both()[0].and_then(|field| {
        let top = (0..field.values().len()).max_by(|&a, &b| field.values()[a].total_cmp(&field.values()[b]))?;
        let ratio = (field.values()[top] - quantile(&mut field.values().to_vec(), 0.5)).exp();
        Some(Found::Roughness { ratio, roughest: field.knots.points.row(top).to_vec() })
    });
    let tails = structure
        .tails
        .as_ref()
        .map(|tails| Found::HeavyTails { freedom: tails.freedom, discounted: tails.discounted });
    [changing, extra, tails, roughness].into_iter().flatten()
}
