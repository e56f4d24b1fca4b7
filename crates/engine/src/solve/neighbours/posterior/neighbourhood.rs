//! The choice between a patch for each point and overlapping tiles.

use crate::process::space::Space;
use serde::{Deserialize, Serialize};

/// How patches are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Neighbourhood {
    /// One for each point.
    #[default]
    Nearest,
    /// One for each of some overlapping tiles.
    Tiles,
    /// The same along a line, with a third of the sites.
    ShortTiles,
}

impl Neighbourhood {
    /// Past this many dimensions nearly all of a tile is rim, and each point lies in many.
    const MOST_TILED_AXES: usize = 3;

    pub fn suited_to(space: &Space) -> Self {
        // One circle lies flat enough in a tile.
        let axes = space.dimension() + space.wrapping.circles().count().saturating_sub(1);
        if axes <= Self::MOST_TILED_AXES { Self::Tiles } else { Self::Nearest }
    }

    /// The quickest that is all but exact for a fit that has so many sites for each degree of freedom.
    pub fn for_detail(space: &Space, sites_per_edf: f64) -> Self {
        /// A short tile then spans a dozen degrees of freedom.
        const MOST_SITES_PER_EDF: f64 = 12.0;
        if space.dimension() == 1 && sites_per_edf <= MOST_SITES_PER_EDF {
            Self::ShortTiles
        } else {
            Self::suited_to(space)
        }
    }

    /// Whether it can be used in a space.
    pub fn serves(self, space: &Space) -> bool {
        self.is_nearest() || !Self::suited_to(space).is_nearest()
    }

    pub fn is_nearest(&self) -> bool {
        *self == Self::Nearest
    }
}
