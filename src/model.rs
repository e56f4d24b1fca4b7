//! The model as users hold it. The engine's model answers its queries; this one can also be drawn, and give a [`Grid`].

use crate::grid::Grid;
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::Result;
use hiernet_engine::{Part, Query};
use std::path::Path;

/// A fitted function with its uncertainty. It predicts without the data.
///
/// ```
/// use hiernet::{Dataset, Multiscale, ndarray::Array1};
///
/// let x = Array1::<f64>::linspace(0.0, 6.0, 60);
/// let y = x.sin() + (40.0 * &x * &x).sin() / 20.0;
/// let model = Multiscale::new().fit(&Dataset::new(x, y)?)?.into_model();
/// let band = model.interval([1.0, 2.0], 0.95)?;
/// assert!(band.lower[0] < 1f64.sin() && 1f64.sin() < band.upper[0]);
/// # Ok::<(), hiernet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model(pub(crate) hiernet_engine::Model);

impl std::ops::Deref for Model {
    type Target = hiernet_engine::Model;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Model {
    /// Reads a model file of either form, whatever its name.
    ///
    /// # Errors
    /// As [`from_json`](Self::from_json), or if the file cannot be read or is past [`MAX_MODEL_BYTES`](crate::MAX_MODEL_BYTES).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        hiernet_engine::Model::load(path).map(Self)
    }

    /// Reads the text of a model file.
    ///
    /// # Errors
    /// [`Error::ModelFile`](crate::Error::ModelFile) if the text is cut short, edited, not a model, or from a newer release.
    pub fn from_json(text: &str) -> Result<Self> {
        hiernet_engine::Model::from_json(text).map(Self)
    }

    /// The model with the same means and no intervals. Its file is smaller if this one holds a factor or the data's x.
    pub fn mean_only(&self) -> Self {
        Self(self.0.mean_only())
    }

    /// The model of some parts alone, with their own uncertainty. It answers every query, so the slope of
    /// the trend and the scales is a rate without the season. For a positive response or counts the parts
    /// multiply, and without the trend they give a factor. For a fraction they give a factor on the odds.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, Part, ndarray::Array1};
    ///
    /// let year = Array1::<f64>::linspace(2000.0, 2012.0, 200);
    /// let y = 3.0 * &year + 5.0 * (std::f64::consts::TAU * &year).sin() + (7.0 * &year * &year).sin() / 5.0;
    /// let model = Multiscale::new().fit(&Dataset::new(year, y)?)?.into_model();
    /// let rate = model.part([Part::Trend, Part::Scales])?.derivative([2005.0], 0, 0.95)?;
    /// assert!((rate.mean[0] - 3.0).abs() < 0.1);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If no part is named, the model is of the paper's method, which has none, or it has no static and changing
    /// parts to tell apart.
    pub fn part(&self, parts: impl IntoIterator<Item = Part>) -> Result<Self> {
        self.0.part(parts).map(Self)
    }

    /// The model of the change since a time, at the same place, with the error of that change. For a positive
    /// response or counts it is a factor, and for a fraction a factor on the odds.
    ///
    /// ```
    /// use hiernet::{Dataset, Multiscale, ndarray::Array1};
    ///
    /// let year = Array1::<f64>::linspace(2000.0, 2012.0, 200);
    /// let y = 3.0 * &year + (7.0 * &year * &year).sin() / 5.0;
    /// let model = Multiscale::new().fit(&Dataset::new(year, y)?)?.into_model();
    /// let change = model.since(2002.0)?.interval([2002.0, 2010.0], 0.95)?;
    /// assert_eq!((change.mean[0], change.std_error[0]), (0.0, 0.0));
    /// assert!((change.mean[1] - 24.0).abs() < 4.0 * change.std_error[1]);
    /// # Ok::<(), hiernet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model has no [`time`](hiernet_engine::Model::time), or the value is not finite.
    pub fn since(&self, time: f64) -> Result<Self> {
        self.0.since(time).map(Self)
    }

    /// The answer to a query at points that lie on a grid, such as those of [`region`](hiernet_engine::Model::region): the variables
    /// `mean`, `std_error`, `lower` and `upper`, and a coordinate for each x column. The first column changes
    /// fastest, as maps have it, and a node without a point is missing. A mean-only model gives `mean` alone.
    /// The coordinate system and the calendar of the data are kept; a leap day that the calendar lacks is left out.
    ///
    /// # Errors
    /// As [`query`](hiernet_engine::Model::query), or if the points are scattered.
    pub fn gridded(&self, x: impl IntoPoints, query: &Query) -> Result<Grid> {
        self.0.gridded(x, query).map(Grid::new)
    }
}
