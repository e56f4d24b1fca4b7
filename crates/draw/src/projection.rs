//! Map projections, by proj4rs.

use crate::shape::Point;
use hiernet_data::crs::GridMapping;
use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;
use std::sync::{Arc, LazyLock};

/// The degrees of longitude around the Earth.
pub const TURN: f64 = 360.0;
/// The latitude of the north pole.
pub const POLE: f64 = 90.0;
/// Data that reach the first latitude are near a pole, if they also stay above the second. Past it a stereographic
/// map's scale is a third too large.
const POLAR: (f64, f64) = (75.0, 30.0);

static DEGREES: LazyLock<Proj> =
    LazyLock::new(|| Proj::from_proj_string("+proj=longlat +ellps=WGS84").expect("a fixed definition"));

/// What a projection's map looks like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outlook {
    /// Meridians and parallels are the edges of a rectangle.
    Region,
    /// They are the edges of a rounded shape.
    Globe,
    /// They cross a rectangle at any angle.
    Oblique,
}

/// A way of laying longitudes and latitudes, in degrees, on a page.
///
/// ```
/// # use hiernet_draw::projection::Projection;
/// let antarctic = Projection::fitting((-180.0, 180.0), (-90.0, -60.0));
/// let (x, y) = antarctic.project(90.0, -71.0).unwrap();
/// assert!((x - 2_082_760.0).abs() < 1.0 && y.abs() < 1.0);
/// ```
#[derive(Clone, Debug)]
pub struct Projection {
    definition: String,
    /// `None` if a parameter is out of range.
    proj: Option<Arc<Proj>>,
    pub(crate) meridian: f64,
    pub(crate) outlook: Outlook,
}

impl PartialEq for Projection {
    fn eq(&self, other: &Self) -> bool {
        self.definition == other.definition
    }
}

/// The longitude of the same meridian that lies within half a turn of another.
pub(crate) fn near(longitude: f64, other: f64) -> f64 {
    let turns = (longitude - other) / TURN;
    if turns.abs() > 0.5 { longitude - TURN * turns.round() } else { longitude }
}

impl Projection {
    fn new(parameters: &str, meridian: f64, outlook: Outlook) -> Self {
        let meridian = near(meridian, 0.0);
        let definition = format!("{parameters} +lon_0={meridian}");
        let proj = Proj::from_proj_string(&definition).ok().filter(|_| meridian.is_finite()).map(Arc::new);
        Self { definition, proj, meridian, outlook }
    }

    /// Polar stereographic about the north pole, with this meridian straight down. For −45 it is EPSG:3413.
    pub fn arctic(meridian: f64) -> Self {
        Self::new("+proj=stere +lat_0=90 +lat_ts=70 +ellps=WGS84", meridian, Outlook::Oblique)
    }

    /// Polar stereographic about the south pole, with Greenwich straight up: EPSG:3031.
    pub fn antarctic() -> Self {
        Self::new("+proj=stere +lat_0=-90 +lat_ts=-71 +ellps=WGS84", 0.0, Outlook::Oblique)
    }

    /// The Equal Earth projection of Šavrič, Patterson and Jenny (2019), which keeps areas, about this meridian.
    pub fn equal_earth(meridian: f64) -> Self {
        Self::new("+proj=eqearth +ellps=WGS84", meridian, Outlook::Globe)
    }

    /// Equirectangular, with shapes true at this place.
    pub fn regional(longitude: f64, latitude: f64) -> Self {
        Self::new(&format!("+proj=eqc +lat_ts={latitude} +R=6371008.8"), longitude, Outlook::Region)
    }

    /// The one that suits data over these longitudes, from west to east, and latitudes: polar near a pole or around
    /// one, Equal Earth for over half the way round, and otherwise regional.
    pub fn fitting((west, east): (f64, f64), (south, north): (f64, f64)) -> Self {
        /// That of the usual maps of the Arctic.
        const ARCTIC_MERIDIAN: f64 = -45.0;
        let (middle, is_wide) = (west.midpoint(east), east - west > TURN / 2.0);
        let is_polar = |nearest: f64, furthest: f64| furthest >= POLAR.1 && (nearest >= POLAR.0 || is_wide);
        if is_polar(north, south) {
            Self::arctic(if east - west > 0.75 * TURN { ARCTIC_MERIDIAN } else { middle.round() })
        } else if is_polar(-south, -north) {
            Self::antarctic()
        } else if is_wide {
            Self::equal_earth((middle / 10.0).round() * 10.0 + 0.0)
        } else {
            Self::regional(middle, south.midpoint(north))
        }
    }

    /// That of a file whose coordinates are in a `unit` of so many metres, if it is a kind that is known.
    pub(crate) fn of_file(mapping: &GridMapping, unit: f64) -> Option<Self> {
        let (parameters, meridian) = mapping.proj_parameters(unit)?;
        Some(Self::new(&parameters, meridian, Outlook::Oblique)).filter(Self::is_valid)
    }

    /// Its definition, as PROJ reads it.
    pub fn definition(&self) -> &str {
        &self.definition
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.proj.is_some()
    }

    /// Where a place lies on the map, in metres. `None` if it has no place there.
    pub fn project(&self, longitude: f64, latitude: f64) -> Option<(f64, f64)> {
        let longitude = near(longitude, self.meridian).to_radians();
        let place = transform_xy(&DEGREES, self.proj.as_ref()?, longitude, latitude.to_radians()).ok();
        place.filter(|(x, y)| latitude.abs() <= POLE && (x + y).is_finite())
    }

    /// The longitude, within half a turn of the central meridian, and the latitude.
    pub(crate) fn invert(&self, (x, y): Point) -> Option<Point> {
        let (longitude, latitude) = transform_xy(self.proj.as_ref()?, &DEGREES, x, y).ok()?;
        (longitude + latitude).is_finite().then(|| (near(longitude.to_degrees(), self.meridian), latitude.to_degrees()))
    }
}
