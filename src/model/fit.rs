//! A model together with the data that it came from.

use super::Model;
use super::summary::{Scales, Summary};
use hiernet_data::dataset::Dataset;

/// The result of fitting. It shows itself in a notebook.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) model: Model,
    pub(crate) data: Option<Dataset>,
}

impl Fit {
    /// The model, which predicts and can be saved.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model, letting the data go.
    pub fn into_model(self) -> Model {
        self.model
    }

    /// The facts and diagnostics of the fit.
    pub fn summary(&self) -> &Summary {
        &self.model.summary
    }

    /// The per-scale table.
    pub fn scales(&self) -> &Scales {
        &self.model.summary.scales
    }

    /// The data, unless they were streamed.
    pub fn data(&self) -> Option<&Dataset> {
        self.data.as_ref()
    }
}
