//! What keeping fewer of a model's centres would cost.

use super::Model;
use super::block::Block;
use super::file::text_of;
use super::stored::Stored;
use crate::reduce::{Full, MOST_DENSE_CENTRES};
use hiernet_data::error::{Result, ensure};
use ndarray::s;

/// About the bytes of text that a reduced model takes for a centre's value and variance, if it is dense and if it is local.
const BYTES_PER_CENTRE: (f64, f64) = (3.5, 2.2);

/// What keeping some number of points costs: one row of a [`TradeOff`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The number of points kept.
    pub points: usize,
    /// The root mean square change from the full fit, in units of y.
    pub error: f64,
    /// The size of the model file. It is exact in the last row, and an estimate in the others.
    pub bytes: usize,
}

/// Error and size against the number of points kept. It shows itself as a table in a notebook.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TradeOff {
    /// In rising order of points. The last is the model itself.
    pub rows: Vec<Cost>,
}

impl Model {
    /// The error against the full fit, and the size of the file, for ever more of the leading centres. Fit
    /// again with `Multiscale::max_centres` to get the model of any row.
    ///
    /// # Errors
    /// For a model of the paper's method, of a rate or of format version 1.
    pub fn curve(&self) -> Result<TradeOff> {
        let (count, own_error) = (self.summary.centres, self.summary.loss.map_or(0.0, |loss| loss.rms));
        let curve = match self.ranked().zip(self.own_target()) {
            Some((ranked, centres)) => {
                let plain = self.fitted.dense().map(|dense| dense.without_added().0);
                let curve = Full { centres, rows: None, plain: plain.as_ref() }.curve(&ranked.ranking, count)?;
                curve.into_iter().map(|(points, error)| (points, error.hypot(own_error))).collect()
            }
            None => self.inducing.curve.clone(),
        };
        ensure!(!curve.is_empty() || self.inducing.variances.is_some(), Setting, "{}", self.refusal("curve"));
        let stored = Stored::new(self);
        let whole = text_of(&stored).len();
        let cost = |(points, error): (usize, f64)| {
            let places = Block::new(self.centres().slice(s![..points, ..]), false);
            let values = Block::column(self.centre_values().slice(s![..points]));
            let each = if points <= MOST_DENSE_CENTRES { BYTES_PER_CENTRE.0 } else { BYTES_PER_CENTRE.1 };
            let bytes =
                whole - stored.bytes_of_centres() + places.bytes() + values.bytes() + (each * points as f64) as usize;
            Cost { points, error: error * self.unit(), bytes }
        };
        let own = Cost { points: count, error: own_error * self.unit(), bytes: whole };
        Ok(TradeOff { rows: curve.into_iter().map(cost).chain([own]).collect() })
    }
}
