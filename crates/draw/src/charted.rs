//! How a figure is made of a model, of which this crate knows nothing.

use crate::figure::Figure;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;

/// What has standard charts. It lets [`Figure::of`] be a method, which only this crate can give a figure.
pub trait Charted {
    /// The choice among its charts.
    type Chart;

    /// One of them.
    fn figure(&self, data: Option<&Dataset>, chart: Self::Chart) -> Result<Figure>;
}

impl<M: Charted> Charted for &M {
    type Chart = M::Chart;

    fn figure(&self, data: Option<&Dataset>, chart: Self::Chart) -> Result<Figure> {
        M::figure(self, data, chart)
    }
}

impl Figure {
    /// A standard `Chart` of any `Model`, with its data if they are at hand.
    ///
    /// # Errors
    /// If the chart does not suit the model, or needs data that are not given or do not match.
    pub fn of<M: Charted>(model: &M, data: Option<&Dataset>, chart: M::Chart) -> Result<Self> {
        model.figure(data, chart)
    }
}
