//! Variables on shared dimensions, as NetCDF holds them.

use hiernet_data::error::Result;
use hiernet_data::variable::{Variable, named};
#[cfg(feature = "figures")]
use hiernet_draw::figure::Figure;
#[cfg(feature = "figures")]
use hiernet_draw::panel::Panel;

/// Variables that share their dimensions: maps or a cube, with their coordinates.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Grid {
    /// The variables, coordinates among them.
    pub variables: Vec<Variable>,
}

impl Grid {
    /// A grid of these variables.
    pub fn new(variables: impl IntoIterator<Item = Variable>) -> Self {
        Self { variables: variables.into_iter().collect() }
    }

    /// The variable of this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn variable(&self, name: &str) -> Result<&Variable> {
        named(&self.variables, name)
    }

    /// Writes the grid as classic NetCDF, with NaN for a missing value. A name that ends in `.tif` or `.tiff` gives a
    /// GeoTIFF of one map, with a band for each variable. An interrupted write leaves any earlier file whole.
    ///
    /// # Errors
    /// If a name is not allowed or is used twice, the variables disagree on a dimension, or the file cannot be written.
    /// For a GeoTIFF, unless just two coordinates vary, each in even steps.
    #[cfg(any(feature = "netcdf", feature = "geotiff"))]
    pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
        hiernet_data::atomic::write_atomically(&path, &hiernet_read::encode_grid(&self.variables, path.as_ref())?)
    }

    /// A heat map of a variable of two dimensions, projected or in its true shape if their units allow. If the grid has
    /// its error too, as `rate_error` is for `rate`, the colours diverge from zero, and cells that are within twice
    /// that of zero are hatched.
    ///
    /// # Errors
    /// If there is no such variable.
    #[cfg(feature = "figures")]
    pub fn map(&self, name: &str) -> Result<Panel> {
        hiernet_draw::map::map(&self.variables, name)
    }

    /// A [`map`](Self::map) of each of these variables.
    ///
    /// # Errors
    /// As [`map`](Self::map).
    #[cfg(feature = "figures")]
    pub fn plot(&self, names: &[&str]) -> Result<Figure> {
        Ok(Figure::new(names.iter().map(|name| self.map(name)).collect::<Result<Vec<_>>>()?))
    }
}
