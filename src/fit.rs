//! A model together with the data that it came from.

use crate::model::Model;
use hiernet_data::dataset::Dataset;
use hiernet_engine::{Scales, Summary};

/// The result of fitting. It shows itself in a notebook.
#[derive(Clone, Debug)]
pub struct Fit {
    model: Model,
    data: Option<Dataset>,
}

impl Fit {
    pub(crate) fn new(fit: hiernet_engine::Fit) -> Self {
        Self { model: Model(fit.model), data: fit.data }
    }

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
        self.model.summary()
    }

    /// The per-scale table.
    pub fn scales(&self) -> &Scales {
        &self.summary().scales
    }

    /// The data, unless they were streamed.
    pub fn data(&self) -> Option<&Dataset> {
        self.data.as_ref()
    }

    /// Shows the summary in a notebook.
    pub fn evcxr_display(&self) {
        self.summary().evcxr_display();
    }
}
