//! Map projections and ellipsoids by their parameters, as appendix F of the CF conventions names them.

use crate::attribute::{Attribute, numbers_of, text, text_of};

/// A kind of projection, by its names in CF, in version 1 of well-known text, in the EPSG registry and in PROJ, and
/// by its number in GeoTIFF.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Method {
    pub cf: &'static str,
    pub wkt: &'static str,
    pub epsg: &'static str,
    proj: &'static str,
    pub geotiff: u16,
    /// CF's attribute for its central longitude.
    longitude: &'static str,
}

const MERIDIAN: &str = "longitude_of_central_meridian";
const ORIGIN: &str = "longitude_of_projection_origin";
const FROM_POLE: &str = "straight_vertical_longitude_from_pole";
const LATITUDE: &str = "latitude_of_projection_origin";
const SCALES: [&str; 2] = ["scale_factor_at_projection_origin", "scale_factor_at_central_meridian"];

#[doc(hidden)]
impl Method {
    const fn new([cf, wkt, epsg, proj]: [&'static str; 4], geotiff: u16, longitude: &'static str) -> Self {
        Self { cf, wkt, epsg, proj, geotiff, longitude }
    }

    const TRANSVERSE: Self =
        Self::new(["transverse_mercator", "Transverse_Mercator", "Transverse Mercator", "tmerc"], 1, MERIDIAN);
    pub(super) const MERCATOR: Self = Self::new(["mercator", "Mercator_1SP", "Mercator", "merc"], 7, ORIGIN);
    const CONFORMAL_CONIC: Self = Self::new(
        ["lambert_conformal_conic", "Lambert_Conformal_Conic_2SP", "Lambert Conic Conformal (2SP)", "lcc"],
        8,
        MERIDIAN,
    );
    const ALBERS: Self =
        Self::new(["albers_conical_equal_area", "Albers_Conic_Equal_Area", "Albers Equal Area", "aea"], 11, MERIDIAN);
    const POLAR: Self =
        Self::new(["polar_stereographic", "Polar_Stereographic", "Polar Stereographic", "stere"], 15, FROM_POLE);
    pub const ALL: [Self; 11] = [
        Self::TRANSVERSE,
        Self::MERCATOR,
        Self::CONFORMAL_CONIC,
        Self::ALBERS,
        Self::POLAR,
        Self::new(
            ["lambert_azimuthal_equal_area", "Lambert_Azimuthal_Equal_Area", "Lambert Azimuthal Equal Area", "laea"],
            10,
            ORIGIN,
        ),
        Self::new(["azimuthal_equidistant", "Azimuthal_Equidistant", "Azimuthal Equidistant", "aeqd"], 12, ORIGIN),
        Self::new(["stereographic", "Stereographic", "Stereographic", "stere"], 14, ORIGIN),
        Self::new(["orthographic", "Orthographic", "Orthographic", "ortho"], 21, ORIGIN),
        Self::new(["sinusoidal", "Sinusoidal", "Sinusoidal", "sinu"], 24, ORIGIN),
        Self::new(
            ["lambert_cylindrical_equal_area", "Cylindrical_Equal_Area", "Lambert Cylindrical Equal Area", "cea"],
            28,
            MERIDIAN,
        ),
    ];
}

/// Angles are in degrees, and the false origin is in the unit of the map's coordinates.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Projection {
    pub method: Method,
    pub longitude: f64,
    /// For a polar map it is that at which the scale is true, or the pole's, as in well-known text and GeoTIFF.
    pub latitude: Option<f64>,
    pub parallels: Vec<f64>,
    pub scale: Option<f64>,
    pub false_origin: [f64; 2],
}

fn number(attributes: &[(String, Attribute)], names: &[&str]) -> Option<f64> {
    names.iter().find_map(|name| numbers_of(attributes, name).first().copied())
}

fn given(attributes: impl IntoIterator<Item = (&'static str, Vec<f64>)>) -> impl Iterator<Item = (String, Attribute)> {
    let present = attributes.into_iter().filter(|(_, numbers)| !numbers.is_empty());
    present.map(|(name, numbers)| (name.into(), Attribute::Numbers(numbers)))
}

#[doc(hidden)]
impl Projection {
    /// A zone of UTM, on the side of the equator that has this sign, in a `unit` of so many metres.
    pub fn utm(zone: u16, side: f64, unit: f64) -> Self {
        let (longitude, northing) = (6.0 * f64::from(zone) - 183.0, if side < 0.0 { 1e7 } else { 0.0 });
        let false_origin = [5e5 / unit, northing / unit];
        Self {
            method: Method::TRANSVERSE,
            longitude,
            latitude: Some(0.0),
            parallels: Vec::new(),
            scale: Some(0.9996),
            false_origin,
        }
    }

    pub(super) fn of_attributes(attributes: &[(String, Attribute)]) -> Option<Self> {
        let name = text_of(attributes, "grid_mapping_name")?;
        let method = Method::ALL.into_iter().find(|method| method.cf == name)?;
        let (mut latitude, mut parallels) =
            (number(attributes, &[LATITUDE]), numbers_of(attributes, "standard_parallel"));
        if method == Method::POLAR {
            latitude = Some(parallels.pop().or(latitude)?);
        } else if [Method::CONFORMAL_CONIC, Method::ALBERS].contains(&method) {
            parallels.resize(2, *parallels.first()?);
        }
        Some(Self {
            method,
            longitude: number(attributes, &[method.longitude, MERIDIAN, ORIGIN])?,
            latitude,
            parallels,
            scale: number(attributes, &SCALES),
            false_origin: ["false_easting", "false_northing"].map(|name| number(attributes, &[name]).unwrap_or(0.0)),
        })
    }

    /// All but its central longitude, as PROJ reads them.
    pub(super) fn proj_parameters(&self, ellipsoid: Ellipsoid, unit: f64) -> String {
        let (mut latitude, mut parallels) = (self.latitude, [0, 1].map(|i| self.parallels.get(i).copied()));
        let mut true_at = if parallels[1].is_none() { parallels[0].take() } else { None };
        if self.method == Method::POLAR {
            true_at = latitude.filter(|latitude| latitude.abs() != 90.0);
            latitude = latitude.map(|latitude| 90f64.copysign(latitude));
        }
        let Ellipsoid { semi_major_axis: major, inverse_flattening: inverse } = ellipsoid;
        let numbers = [
            ("lat_0", latitude),
            ("lat_ts", true_at),
            ("lat_1", parallels[0]),
            ("lat_2", parallels[1]),
            ("k_0", self.scale),
            ("x_0", Some(self.false_origin[0] * unit)),
            ("y_0", Some(self.false_origin[1] * unit)),
            (if inverse == 0.0 { "R" } else { "a" }, Some(major)),
            ("rf", (inverse != 0.0).then_some(inverse)),
            ("to_meter", Some(unit)),
        ];
        let given = numbers.into_iter().filter_map(|(name, number)| Some(format!(" +{name}={}", number?)));
        format!("+proj={}{}", self.method.proj, given.collect::<String>())
    }

    pub(super) fn attributes(&self) -> Vec<(String, Attribute)> {
        let (mut latitude, mut parallels) = (self.latitude, self.parallels.clone());
        if self.method == Method::POLAR {
            parallels.extend(latitude.filter(|latitude| latitude.abs() != 90.0));
            latitude = latitude.map(|latitude| 90f64.copysign(latitude));
        }
        // CF takes a scale or a standard parallel, and never both.
        let scale = self.scale.filter(|_| parallels.is_empty());
        let numbers = given([
            (self.method.longitude, vec![self.longitude]),
            (LATITUDE, Vec::from_iter(latitude)),
            (SCALES[usize::from(self.method == Method::TRANSVERSE)], Vec::from_iter(scale)),
            ("standard_parallel", parallels),
            ("false_easting", vec![self.false_origin[0]]),
            ("false_northing", vec![self.false_origin[1]]),
        ]);
        std::iter::once(text("grid_mapping_name", self.method.cf)).chain(numbers).collect()
    }
}

/// The figure of the Earth, with longitudes from Greenwich.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Ellipsoid {
    /// In metres.
    pub semi_major_axis: f64,
    /// It is 0 for a sphere.
    pub inverse_flattening: f64,
}

#[doc(hidden)]
impl Ellipsoid {
    pub const WGS84: Self = Self { semi_major_axis: 6_378_137.0, inverse_flattening: 298.257_223_563 };

    /// With neither an inverse flattening nor a minor axis it is a sphere.
    pub fn new(semi_major_axis: f64, inverse_flattening: Option<f64>, minor: Option<f64>) -> Self {
        let implied = minor.map(|minor| semi_major_axis / (semi_major_axis - minor));
        let inverse_flattening = inverse_flattening.or(implied).filter(|value| value.is_finite()).unwrap_or(0.0);
        Self { semi_major_axis, inverse_flattening }
    }

    /// WGS 84 if the attributes give none, as GDAL has it. `None` if longitudes start from another meridian.
    pub(super) fn of_attributes(attributes: &[(String, Attribute)]) -> Option<Self> {
        let of = |name: &str| number(attributes, &[name]);
        let stated = of("semi_major_axis").or(of("earth_radius"));
        let ellipsoid =
            stated.map_or(Self::WGS84, |major| Self::new(major, of("inverse_flattening"), of("semi_minor_axis")));
        of("longitude_of_prime_meridian").is_none_or(|longitude| longitude == 0.0).then_some(ellipsoid)
    }

    pub(super) fn attributes(self) -> impl Iterator<Item = (String, Attribute)> {
        let major = vec![self.semi_major_axis];
        given(match self.inverse_flattening {
            0.0 => vec![("earth_radius", major)],
            inverse => vec![("semi_major_axis", major), ("inverse_flattening", vec![inverse])],
        })
    }
}
