//! How a figure is made of a model, of which this crate knows nothing.

use crate::figure::Figure;
use crate::panel::Panel;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use std::ops::Deref;

/// What has standard charts: a `Model`, or a pointer to one. Call [`Figure::of`] and [`Panel::fit_surface`].
pub trait Charted {
    /// The choice among its charts.
    type Chart;

    #[doc(hidden)]
    fn figure(&self, data: Option<&Dataset>, chart: Self::Chart) -> Result<Figure>;

    #[doc(hidden)]
    fn surface(&self, side: usize, banded: bool) -> Result<Panel>;
}

impl<P: Deref<Target: Charted>> Charted for P {
    type Chart = <P::Target as Charted>::Chart;

    fn figure(&self, data: Option<&Dataset>, chart: Self::Chart) -> Result<Figure> {
        P::Target::figure(self, data, chart)
    }

    fn surface(&self, side: usize, banded: bool) -> Result<Panel> {
        P::Target::surface(self, side, banded)
    }
}

impl Figure {
    /// A standard chart of any model, with its data if they are at hand.
    ///
    /// # Errors
    /// If the chart does not suit the model, or needs data that are not given or do not match.
    pub fn of<M: Charted>(model: &M, data: Option<&Dataset>, chart: M::Chart) -> Result<Self> {
        model.figure(data, chart)
    }
}

impl Panel {
    /// A model of two x columns as a surface on a grid of `side` x `side` points, between translucent
    /// 95% confidence surfaces if `banded`.
    ///
    /// # Errors
    /// Unless exactly two x columns vary, or if a mean-only model is to be banded.
    pub fn fit_surface<M: Charted>(model: &M, side: usize, banded: bool) -> Result<Self> {
        model.surface(side, banded)
    }
}
