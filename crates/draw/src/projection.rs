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
            Self::arctic(if east - west > 0.75 * TURN { ARCTIC_MERIDIAN } else { middle })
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

#[cfg(test)]
mod tests {
    use super::*;
    use hiernet_data::attribute::{Attribute, text};

    /// A place must lie within a metre of where pyproj 3.7.2 (PROJ 9.5.1) puts it, and come back from there.
    fn assert_agrees(projection: &Projection, unit: f64, [longitude, latitude, x, y]: [f64; 4]) {
        let (found, definition) = (projection.project(longitude, latitude).unwrap(), projection.definition());
        assert!((found.0 * unit - x).hypot(found.1 * unit - y) < 1.0, "{definition}: {found:?}, not {x}, {y}");
        let back = projection.invert(found).unwrap();
        assert!((near(back.0, longitude) - longitude).hypot(back.1 - latitude) < 1e-6, "{definition}: {back:?}");
    }

    #[test]
    fn the_projections_that_are_chosen_agree_with_pyproj() {
        let fitting = Projection::fitting;
        let cases = [
            // EPSG:3413, EPSG:3031 and EPSG:8857.
            (
                fitting((0.0, 360.0), (55.0, 88.0)),
                [[-38.46, 72.58, 216_534.55, -1_888_774.83], [170.0, 55.0, -2_242_206.0, 3_202_202.04]],
            ),
            (
                fitting((210.0, 300.0), (-86.0, -70.0)),
                [[166.67, -77.85, 305_467.16, -1_289_201.54], [259.8, -60.0, -3_280_455.87, -590_247.17]],
            ),
            (
                fitting((-179.5, 179.5), (-90.0, 90.0)),
                [[151.2, -33.9, 13_302_181.81, -4_224_486.83], [-180.0, 64.0, -12_483_738.26, 7_253_757.4]],
            ),
            // Equal Earth about 160°W, and equirectangular about 180° and true at 27°S.
            (
                fitting((20.0, 380.0), (-65.0, 65.0)),
                [[20.5, -10.0, -17_072_213.45, -1_281_605.51], [379.5, 45.0, 14_751_384.54, 5_466_867.76]],
            ),
            (
                fitting((165.0, 195.0), (-42.0, -12.0)),
                [[174.8, -41.3, -515_192.82, -4_592_356.81], [-171.8, -13.8, 812_419.44, -1_534_492.11]],
            ),
        ];
        for (projection, places) in cases {
            places.into_iter().for_each(|place| assert_agrees(&projection, 1.0, place));
        }
        assert!(Projection::antarctic().project(0.0, -91.0).is_none() && !Projection::arctic(f64::NAN).is_valid());
    }

    #[test]
    fn the_projections_of_files_agree_with_pyproj() {
        // The method, its standard parallels, its origin's longitude and latitude, its false origin, and a place.
        type Case = (&'static str, &'static [f64], [f64; 4], [f64; 4]);
        let cases: [Case; 7] = [
            // EPSG:32633, 3035, 5070, 2154, 3395, 6933 and 3976.
            ("transverse_mercator", &[], [15.0, 0.0, 5e5, 0.0], [16.0, 48.0, 574_595.11, 5_316_784.01]),
            (
                "lambert_azimuthal_equal_area",
                &[],
                [10.0, 52.0, 4.321e6, 3.21e6],
                [-9.0, 39.0, 2_684_161.03, 1_973_714.73],
            ),
            (
                "albers_conical_equal_area",
                &[29.5, 45.5],
                [-96.0, 23.0, 0.0, 0.0],
                [-120.0, 45.0, -1_869_811.89, 2_683_087.87],
            ),
            (
                "lambert_conformal_conic",
                &[49.0, 44.0],
                [3.0, 46.5, 7e5, 6.6e6],
                [7.0, 44.0, 1_020_687.58, 6_330_457.41],
            ),
            ("mercator", &[0.0], [0.0; 4], [20.0, 60.0, 2_226_389.82, 8_362_698.55]),
            ("lambert_cylindrical_equal_area", &[30.0], [0.0; 4], [100.0, -40.0, 9_648_628.03, -4_707_084.17]),
            ("polar_stereographic", &[-70.0], [0.0, -90.0, 0.0, 0.0], [40.0, -70.0, 1_406_372.78, 1_676_049.82]),
        ];
        for (method, parallels, [longitude, latitude, east, north], place) in cases {
            for unit in [1.0, 1000.0] {
                let numbers = [
                    ("standard_parallel", parallels.to_vec()),
                    ("longitude_of_projection_origin", vec![longitude]),
                    ("latitude_of_projection_origin", vec![latitude]),
                    ("false_easting", vec![east / unit]),
                    ("false_northing", vec![north / unit]),
                    ("scale_factor_at_central_meridian", Vec::from_iter((method == cases[0].0).then_some(0.9996))),
                ];
                let mut attributes = Vec::from(numbers.map(|(name, values)| (name.into(), Attribute::Numbers(values))));
                attributes.push(text("grid_mapping_name", method));
                let mapping = GridMapping::of("crs", &attributes).unwrap();
                assert_agrees(&Projection::of_file(&mapping, unit).unwrap(), unit, place);
                let in_text = GridMapping::of_wkt(&mapping.wkt(unit).unwrap());
                assert_agrees(&Projection::of_file(&in_text, 1.0).unwrap(), 1.0, place);
            }
        }
    }
}
