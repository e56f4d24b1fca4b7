//! Choosing x columns to take in logarithms, such as doses or frequencies that span decades.

use crate::fit::grow::{Growth, Limit, Round, grow};
use crate::fit::job::Job;
use crate::fit::settings::{Find, Settings};
use crate::numeric::stats::quantile;
use crate::process::noise::Correlation;
use crate::process::response::Response;
use hiernet_data::column::ColumnKind;
use hiernet_data::dataset::{Dataset, Layout};

/// The choice is made on about this many rows.
pub(super) const ROWS: usize = 400;
/// A column is tried if it is never negative and its greatest value is this many times its least that is not zero,
const DECADES: f64 = 100.0;
/// and if half its rows lie in this lowest part of its range.
const CROWDED: f64 = 0.15;
/// The logarithms must gain this much deviance.
const GAIN: f64 = 6.0;

impl Settings {
    /// Whether rows with this layout and these bounds could call for logarithms.
    pub(super) fn could_take_logarithms(&self, layout: &Layout, bounds: &[(f64, f64)]) -> bool {
        let is_free = self.finds(Find::Roughness) && self.wrapping.is_flat() && !self.common_unit;
        is_free
            && layout
                .x
                .iter()
                .zip(bounds)
                .any(|(column, &(low, high))| column.kind() != ColumnKind::Date && low >= 0.0 && high > DECADES * low)
    }

    fn deviance(&self, rows: &Dataset) -> Option<f64> {
        let job = Job::in_memory(self, rows, Correlation::Independent).ok()?;
        match grow(&job, Round::first(&job), Limit::at(rows.len())).ok()? {
            Growth::Settled(stage, _) => Some(stage.estimate.score),
            Growth::Outgrown(_) => None,
        }
    }

    /// The logarithms that some rows call for, each with its knee.
    pub(super) fn logarithms_for(&self, data: &Dataset) -> Vec<(usize, f64)> {
        let candidate = |column: usize| {
            let mut values = data.x().column(column).to_vec();
            let (low, high) = hiernet_data::bounds::range(values.iter().copied());
            let knee = values.iter().copied().filter(|&x| x > 0.0).reduce(f64::min)?;
            let is_number = data.layout().x[column].kind() != ColumnKind::Date;
            (is_number && low >= 0.0 && high > DECADES * knee && quantile(&mut values, 0.5) < CROWDED * high)
                .then_some((column, knee))
        };
        let logarithms: Vec<(usize, f64)> = (0..data.dimension()).filter_map(candidate).collect();
        let gain = || {
            let some =
                data.select(&data.sorted_order().into_iter().step_by(data.len().div_ceil(ROWS)).collect::<Vec<_>>());
            let linked = match self.response {
                Response::Positive => some.y().ln(),
                Response::Counts => some.y().sqrt(),
                _ => some.y().to_owned(),
            };
            let rows = Dataset::new(some.x(), linked).ok()?;
            let plain = Self { is_dense_only: true, max_centres: None, ..self.clone() };
            Some(plain.deviance(&rows)? - Self { logarithms: logarithms.clone(), ..plain }.deviance(&rows)?)
        };
        if !logarithms.is_empty() && gain().is_some_and(|gain| gain > GAIN) { logarithms } else { Vec::new() }
    }
}
