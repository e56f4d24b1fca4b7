//! A model together with the data that it came from.

use super::Model;
use hiernet_data::dataset::Dataset;

/// The result of fitting.
#[derive(Clone, Debug)]
pub struct Fit {
    /// What predicts.
    pub model: Model,
    /// Absent if the rows were streamed.
    pub data: Option<Dataset>,
}
