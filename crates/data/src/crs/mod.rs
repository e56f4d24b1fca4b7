//! Coordinate reference systems. One is held as a CF grid mapping; `wkt` and `projection` translate.

mod element;
mod projection;
pub mod wkt;

pub use projection::{Ellipsoid, Method, Projection};

use crate::attribute::{Attribute, numbers_of, text, text_of};
use serde::{Deserialize, Serialize};

/// The attributes in which programs keep the well-known text of a system, and its EPSG code.
const TEXTS: [&str; 3] = ["crs_wkt", "spatial_ref", "esri_pe_string"];
const CODES: [&str; 5] = ["epsg_code", "EPSG", "epsg", "spatial_epsg", "srid"];

/// A coordinate reference system, as the variable that holds it in a NetCDF file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GridMapping {
    /// The name of that variable.
    pub name: String,
    /// Its attributes, such as `crs_wkt`, `grid_mapping_name` and the projection's parameters.
    pub attributes: Vec<(String, Attribute)>,
}

/// [`GridMapping::of`] admits no NaN.
impl Eq for GridMapping {}

impl GridMapping {
    /// `None` unless the attributes state a system. Those that describe one raster's cells are left out.
    #[doc(hidden)]
    pub fn of(name: &str, attributes: &[(String, Attribute)]) -> Option<Self> {
        let is_lasting = |(key, value): &&(String, Attribute)| {
            let is_sound = !matches!(value, Attribute::Numbers(numbers) if numbers.iter().any(|n| !n.is_finite()));
            is_sound && !key.starts_with('_') && !["GeoTransform", "coordinates"].contains(&key.as_str())
        };
        let mapping = Self { name: name.into(), attributes: attributes.iter().filter(is_lasting).cloned().collect() };
        (mapping.method().is_some() || mapping.stated_wkt().is_some() || mapping.epsg().is_some()).then_some(mapping)
    }

    /// With CF's own parameters too, where they can state the system.
    #[doc(hidden)]
    pub fn of_wkt(definition: &str) -> Self {
        let mut attributes = vec![text("crs_wkt", definition)];
        let projection = wkt::projection(definition).map(|projection| projection.attributes());
        let plain = || wkt::is_geographic(definition).then(|| vec![text("grid_mapping_name", "latitude_longitude")]);
        if let Some((own, ellipsoid)) = projection.or_else(plain).zip(wkt::ellipsoid(definition)) {
            attributes.extend(own.into_iter().chain(ellipsoid.attributes()));
        }
        Self { name: "crs".into(), attributes }
    }

    /// For a system of which only the EPSG code is known.
    #[doc(hidden)]
    pub fn of_code(code: u32) -> Self {
        Self { name: "crs".into(), attributes: vec![text("epsg_code", format!("EPSG:{code}"))] }
    }

    /// CF's name for its kind, such as `polar_stereographic`.
    pub fn method(&self) -> Option<&str> {
        text_of(&self.attributes, "grid_mapping_name")
    }

    fn stated_wkt(&self) -> Option<&str> {
        TEXTS.iter().filter_map(|key| text_of(&self.attributes, key)).find(|text| text.ends_with(']'))
    }

    /// Its well-known text: as its file had it, or else from its parameters, with false origins in a `unit` of so
    /// many metres.
    #[doc(hidden)]
    pub fn wkt(&self, unit: f64) -> Option<String> {
        self.stated_wkt().map(String::from).or_else(|| {
            let base = wkt::geographic(Ellipsoid::of_attributes(&self.attributes)?);
            match self.is_geographic() {
                true => Some(base),
                false => Some(wkt::projected(&base, &Projection::of_attributes(&self.attributes)?, unit)),
            }
        })
    }

    /// Its parameters as PROJ reads them, for coordinates in a `unit` of so many metres, and apart from those its
    /// central longitude. `None` unless it is a known projection.
    #[doc(hidden)]
    pub fn proj_parameters(&self, unit: f64) -> Option<(String, f64)> {
        // Well-known text states the unit of its false origin, which need not be that of the coordinates.
        let of_text = |text: &str| {
            let (mut projection, factor) = (wkt::projection(text)?, wkt::metres(text)? / unit);
            projection.false_origin = projection.false_origin.map(|length| length * factor);
            Some((projection, wkt::ellipsoid(text)?))
        };
        let of_attributes =
            || Projection::of_attributes(&self.attributes).zip(Ellipsoid::of_attributes(&self.attributes));
        let (projection, ellipsoid) = self.stated_wkt().and_then(of_text).or_else(of_attributes)?;
        Some((projection.proj_parameters(ellipsoid, unit), projection.longitude))
    }

    /// Its code in the EPSG registry, if its file gave one.
    pub fn epsg(&self) -> Option<u32> {
        let stated = |key: &&str| match text_of(&self.attributes, key) {
            Some(text) => text.rsplit(':').next()?.trim().parse().ok(),
            None => numbers_of(&self.attributes, key).first().map(|&code| code as u32),
        };
        self.stated_wkt().and_then(wkt::epsg).or_else(|| CODES.iter().find_map(stated))
    }

    /// Whether its coordinates are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        let by_method = self.method().map(|method| method == "latitude_longitude");
        by_method.unwrap_or_else(|| self.stated_wkt().is_some_and(wkt::is_geographic))
    }
}
