//! The structure that a fit found in the data, or was told of. Every error is one standard error.

use hiernet_data::origin::Origin;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// One piece of structure. Along dates, places and periods are in days. Sizes in y are those of its natural
/// logarithm for a positive [`Response`](crate::Response) or counts, and of its log odds for a fraction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Found {
    /// A cycle, with its harmonics.
    #[non_exhaustive]
    Cycle {
        /// The x column along which it runs, from 0.
        axis: usize,
        /// Its period.
        period: f64,
        /// Zero if the period was given.
        period_error: f64,
        /// Half the height of the fundamental from trough to crest, averaged over the data.
        amplitude: f64,
        /// The error of the amplitude.
        amplitude_error: f64,
        /// The order of each higher harmonic, and its amplitude.
        harmonics: Vec<(usize, f64)>,
        /// If the cycle drifts, the least and the greatest amplitude over the data.
        drift: Option<(f64, f64)>,
        /// Other periods that fit the rows about as well, because of the times at which those were taken.
        #[serde(default)]
        aliases: Vec<f64>,
    },
    /// A jump in level.
    #[non_exhaustive]
    Step {
        /// The x column along which it lies, from 0.
        axis: usize,
        /// Where it lies.
        place: f64,
        /// The same as text, along dates.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        date: Option<String>,
        /// Zero if the place was given.
        place_error: f64,
        /// The later level less the earlier.
        size: f64,
        /// The error of the size.
        size_error: f64,
    },
    /// Rows that were left out of the fit.
    #[non_exhaustive]
    Outliers {
        /// How many.
        count: usize,
        /// In the order of the data. At most 10,000 are listed.
        rows: Vec<Outlier>,
    },
    /// Noise whose size depends on x; [`Model::noise`](crate::Model::noise) gives it anywhere.
    #[non_exhaustive]
    ChangingNoise {
        /// Its least standard deviation over the data.
        least: f64,
        /// The error of that.
        least_error: f64,
        /// Its greatest standard deviation.
        greatest: f64,
        /// The error of that.
        greatest_error: f64,
    },
    /// Scatter beyond each row's stated sigma, or beyond Poisson's for counts. Their squares add.
    #[non_exhaustive]
    ExtraScatter {
        /// Its standard deviation.
        sd: f64,
        /// The error of that.
        sd_error: f64,
    },
    /// Features that are drawn out in a direction oblique to the x columns.
    #[non_exhaustive]
    Grain {
        /// The direction in which they are longest, as a unit vector in the x columns.
        direction: Vec<f64>,
        /// Its angle from the first x column towards the second, from 0 to 180.
        degrees: f64,
        /// The error of the angle.
        degrees_error: f64,
        /// The longest length over the shortest. Columns whose ranges differ tenfold count as equally wide.
        ratio: f64,
        /// The error of the ratio.
        ratio_error: f64,
    },
    /// An offset for each group of rows. They sum to zero, and predictions leave them out.
    #[non_exhaustive]
    Offsets {
        /// The column that names the groups.
        column: String,
        /// The root mean square of the offsets.
        sd: f64,
        /// The groups, sorted by name.
        groups: Vec<Offset>,
    },
    /// Fine detail that is confined to some places, such as peaks or floods. The fit follows it there and is smooth elsewhere.
    #[non_exhaustive]
    Roughness {
        /// The size of the finest detail where it is greatest, over that at a typical place. Where that has next to
        /// none, the ratio is large but hardly measured.
        ratio: f64,
        /// The point where it is greatest.
        roughest: Vec<f64>,
    },
    /// One of several smooth functions that add up to the fit.
    #[non_exhaustive]
    Component {
        /// The x columns along which it varies, from 0.
        axes: Vec<usize>,
        /// If it repeats along the time, its period.
        period: Option<f64>,
        /// Its standard deviation over the data, without the straight slopes.
        amplitude: f64,
        /// The square of that, as a part of the sum over all the components and the groups.
        share: f64,
        /// The degrees of freedom that it uses.
        edf: f64,
        /// The rows of the per-scale table that are its own.
        scales: Range<usize>,
    },
    /// A level and a curve for each group, about the common one.
    #[non_exhaustive]
    Groups {
        /// The column that names the groups.
        column: String,
        /// How many there are.
        count: usize,
        /// The standard deviation over the data of their own parts.
        sd: f64,
        /// The square of that, as a part of the sum over the groups and all the components.
        share: f64,
        /// Whether they differ in more than their levels.
        curves: bool,
    },
    /// Under a sum of components, noise with heavy tails. A row counts for less the further it lies from the fit.
    #[non_exhaustive]
    HeavyTails {
        /// The degrees of freedom of the Student's t distribution that the errors follow.
        freedom: f64,
        /// How many rows keep under a tenth of their weight.
        discounted: usize,
    },
    /// An error that near rows of one time share, as those of a satellite's pass do. The summary's sigma includes it.
    #[non_exhaustive]
    PassNoise {
        /// Its standard deviation.
        sd: f64,
    },
    /// A column that enters as a straight line.
    #[non_exhaustive]
    Covariate {
        /// Its name.
        column: String,
        /// The change in y for each unit of it.
        coefficient: f64,
        /// The error of that.
        coefficient_error: f64,
    },
}

/// A row that was left out of the fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outlier {
    /// Its line in the file, or its row.
    #[serde(flatten)]
    pub origin: Origin,
    /// Its point.
    pub x: Vec<f64>,
    /// Its value.
    pub y: f64,
}

/// What one group of rows adds to y.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offset {
    /// The group's label.
    pub name: String,
    /// Its offset.
    pub offset: f64,
    /// The error of the offset.
    pub offset_error: f64,
}

impl Found {
    /// Whether an entry from a file suits a model of this many x columns.
    pub(super) fn is_sound(&self, dimension: usize) -> bool {
        match self {
            Self::Cycle { axis, .. } | Self::Step { axis, .. } => *axis < dimension,
            Self::Outliers { rows, .. } => rows.iter().all(|row| row.x.len() == dimension),
            Self::Roughness { roughest, .. } => roughest.len() == dimension,
            Self::Grain { direction, .. } => direction.len() == dimension && dimension > 1,
            Self::ChangingNoise { .. }
            | Self::ExtraScatter { .. }
            | Self::Offsets { .. }
            | Self::Groups { .. }
            | Self::Covariate { .. }
            | Self::HeavyTails { .. }
            | Self::PassNoise { .. } => true,
            Self::Component { axes, .. } => axes.iter().all(|&axis| axis < dimension),
        }
    }
}
