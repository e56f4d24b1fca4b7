//! Rounding the numbers of a model that are written out in digits, of which a double has far more than are known.

use super::Model;
use super::found::Found;
use super::summary::Scales;
use crate::numeric::linalg;
use crate::numeric::round::to_digits;
use crate::process::term::Trend;
use crate::solve::neighbours::{LocalPosterior, Observations};
use crate::solve::{Added, Function};
use ndarray::Array2;
use serde_json::{Value, json};

/// A standard error or a weight is kept to this many digits, and an estimate to the same place as its error.
pub(super) const DIGITS: usize = 3;

fn beside_error(value: f64, error: f64) -> f64 {
    let more = (value.abs() / error).log10().ceil();
    if more < f64::from(f64::DIGITS) { to_digits(value, DIGITS + more.max(0.0) as usize) } else { value }
}

/// Rounds each number that has an error beside it, and that error.
fn round_estimates(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(round_estimates),
        Value::Object(fields) => {
            let with_error = |(key, error): (&String, &Value)| {
                let name = key.strip_suffix("_error")?;
                Some((name.to_owned(), fields.get(name)?.as_f64()?, error.as_f64().filter(|&error| error > 0.0)?))
            };
            for (name, estimate, error) in fields.iter().filter_map(with_error).collect::<Vec<_>>() {
                fields[&format!("{name}_error")] = to_digits(error, DIGITS).into();
                fields[&name] = beside_error(estimate, error).into();
            }
            fields.values_mut().for_each(round_estimates);
        }
        _ => {}
    }
}

/// Terms whose coefficients have this `factor` of their precision, in units of `sigma`. Each is rounded beside the error
/// that it would have if the others were known, so that even those that cancel still do.
fn rounded_terms(mut trend: Trend, factor: &Array2<f64>, sigma: f64) -> Trend {
    let errors = sigma / linalg::row_squares(factor.view()).sqrt();
    trend.coefficients.zip_mut_with(&errors, |value, &error| *value = beside_error(*value, error));
    trend
}

impl Model {
    /// The model's `local` process with its weights and the coefficients of its terms rounded.
    pub(super) fn in_few_digits(&self, local: &LocalPosterior) -> LocalPosterior {
        let kernel = local.kernel().reweighted(|_, weight| to_digits(weight, DIGITS));
        let (affine, trend) = local.trend().split_after_first();
        let plain = LocalPosterior::new(kernel, affine, Observations::clone(&local.observations), local.neighbourhood);
        let added = |factor: &Array2<f64>| Added {
            trend: rounded_terms(trend, factor, self.solver_sigma()),
            factor: factor.clone(),
        };
        local.added_factor().map(added).into_iter().fold(plain, LocalPosterior::with_added)
    }

    /// Rounds the table of scales and the curve, which are only for reading, to this many digits.
    pub(super) fn round_tables(&mut self, digits: usize) {
        let Scales::Multiscale(rows) = &mut self.summary.scales else { return };
        let table = rows.iter_mut().flat_map(|row| [&mut row.variance, &mut row.amplitude, &mut row.edf]);
        let curve = self.inducing.curve.iter_mut().map(|point| &mut point.1);
        table.chain(curve).for_each(|value| *value = to_digits(*value, digits));
    }

    pub(super) fn round_findings(&mut self) {
        for found in self.summary.found.iter_mut().filter(|found| !matches!(found, Found::Outliers { .. })) {
            let mut value = json!(found);
            round_estimates(&mut value);
            *found = serde_json::from_value(value).unwrap_or_else(|_| found.clone());
        }
    }
}
