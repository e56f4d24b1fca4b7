//! The keys in which a GeoTIFF states its coordinate system (OGC 19-008r4).

use hiernet_data::crs::{Ellipsoid, GridMapping, Method, Projection, wkt};
use std::collections::BTreeMap;

const MODEL: u16 = 1024;
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const RASTER: u16 = 1025;
const AS_AREAS: u16 = 1;
const AS_POINTS: u16 = 2;
const GEOGRAPHIC_CODE: u16 = 2048;
const PRIME_MERIDIAN: u16 = 2061;
const ANGULAR_UNIT: u16 = 2054;
const DEGREE: u16 = 9102;
/// The semi-major axis, the inverse flattening and the semi-minor axis.
const ELLIPSOID: [u16; 3] = [2057, 2059, 2058];
const PROJECTED_CODE: u16 = 3072;
const CITATION: u16 = 3073;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
/// The EPSG codes of the metre and of two feet, with their metres.
const LINEAR_UNITS: [(u16, f64); 3] = [(9001, 1.0), (9002, 0.3048), (9003, 1200.0 / 3937.0)];
const USER_DEFINED: u16 = 32_767;
/// The tags that hold the keys' numbers and their text.
const DOUBLES: u16 = 34_736;
const TEXT: u16 = 34_737;
/// A citation that starts so goes on as well-known text, for ArcGIS and for GDAL.
const AS_WKT: &str = "ESRI PE String = ";

/// The well-known text of a system in the EPSG registry.
pub(super) fn registered(code: u32) -> Option<&'static str> {
    epsg_utils::epsg_to_wkt2(code.try_into().ok()?).ok()
}

#[derive(Default)]
pub(super) struct Keys {
    codes: BTreeMap<u16, u16>,
    numbers: BTreeMap<u16, f64>,
    /// The text of every citation.
    text: String,
}

impl Keys {
    pub fn read(directory: &[u16], doubles: &[f64], text: String) -> Self {
        let mut keys = Self { text, ..Self::default() };
        for &[key, tag, _, value] in directory.as_chunks().0.iter().skip(1) {
            keys.codes.extend((tag == 0).then_some((key, value)));
            keys.numbers
                .extend(doubles.get(usize::from(value)).filter(|_| tag == DOUBLES).map(|&number| (key, number)));
        }
        keys
    }

    fn code(&self, key: u16) -> Option<u16> {
        self.codes.get(&key).copied().filter(|code| (1..USER_DEFINED).contains(code))
    }

    /// The first of these keys that is given. Methods differ in which they use for the same thing.
    fn number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|key| self.numbers.get(key).copied()).filter(|number| number.is_finite())
    }

    pub fn is_geographic(&self) -> bool {
        self.code(MODEL) == Some(GEOGRAPHIC)
    }

    /// Whether the image is placed by the middles of its pixels, and not their corners.
    pub fn is_of_points(&self) -> bool {
        self.code(RASTER) == Some(AS_POINTS)
    }

    /// Whether they claim to state a system.
    pub fn has_system(&self) -> bool {
        self.code(MODEL).is_some()
    }

    fn geographic(&self) -> Option<String> {
        let is_plain = self.number(&[PRIME_MERIDIAN]).is_none_or(|longitude| longitude == 0.0)
            && self.code(ANGULAR_UNIT).is_none_or(|unit| unit == DEGREE);
        let [major, inverse_flattening, minor] = ELLIPSOID.map(|key| self.number(&[key]));
        let own = || Some(wkt::geographic(Ellipsoid::new(major?, inverse_flattening, minor)));
        let coded = self.code(GEOGRAPHIC_CODE).and_then(|code| registered(code.into()));
        coded.and_then(wkt::in_version_1).or_else(own).filter(|_| is_plain)
    }

    fn projection(&self, unit: f64) -> Option<Projection> {
        if let Some(code @ (16_001..=16_060 | 16_101..=16_160)) = self.code(CONVERSION) {
            return Some(Projection::utm(code % 100, if code > 16_100 { -1.0 } else { 1.0 }, unit));
        }
        Some(Projection {
            method: Method::ALL.into_iter().find(|method| self.code(METHOD) == Some(method.geotiff))?,
            longitude: self.number(&[3095, 3080, 3084, 3088])?,
            latitude: self.number(&[3081, 3085, 3089]),
            parallels: self.number(&[3078]).into_iter().chain(self.number(&[3079])).collect(),
            scale: self.number(&[3092, 3093]),
            false_origin: [[3082, 3086, 3090], [3083, 3087, 3091]].map(|keys| self.number(&keys).unwrap_or(0.0)),
        })
    }

    /// The system by its code, its citation or its parameters. `None` if it cannot be put in CF's terms.
    pub fn system(&self) -> Option<GridMapping> {
        let unit = LINEAR_UNITS.iter().find(|known| self.code(LINEAR_UNIT) == Some(known.0)).map(|known| known.1);
        let unit = unit.or(self.number(&[LINEAR_UNIT_SIZE]));
        if let Some(code) = self.code(if self.is_geographic() { GEOGRAPHIC_CODE } else { PROJECTED_CODE }) {
            let Some(text) = registered(code.into()) else { return Some(GridMapping::of_code(code.into())) };
            let is_overruled = unit.zip(wkt::metres(text)).is_some_and(|(own, usual)| (own / usual - 1.0).abs() > 1e-9);
            return (!is_overruled).then(|| GridMapping::of_wkt(text));
        }
        let cited = self.text.split('|').find_map(|citation| citation.strip_prefix(AS_WKT)).map(String::from);
        let built = || match (self.is_geographic(), unit.unwrap_or(1.0)) {
            (true, _) => self.geographic(),
            (false, unit) => Some(wkt::projected(&self.geographic()?, &self.projection(unit)?, unit)),
        };
        cited.or_else(built).map(|text| GridMapping::of_wkt(&text))
    }

    /// The directory and the text that state a system: by its EPSG code if it has one, and else by its well-known text.
    pub fn write(code: Option<u32>, definition: Option<&str>) -> (Vec<u16>, String) {
        let short = |key: u16, value: u16| [key, 0, 1, value];
        let is_projected = definition.is_none_or(|text| !wkt::is_geographic(text));
        let (model, key) = if is_projected { (PROJECTED, PROJECTED_CODE) } else { (GEOGRAPHIC, GEOGRAPHIC_CODE) };
        let code = code.and_then(|code| u16::try_from(code).ok()).filter(|&code| code < USER_DEFINED);
        let cited =
            definition.map(|text| format!("{AS_WKT}{}|", text.replace(|c: char| !c.is_ascii() || c == '|', " ")));
        let (entries, text) = match (code, cited) {
            (Some(code), _) => (vec![short(MODEL, model), short(RASTER, AS_AREAS), short(key, code)], String::new()),
            (None, Some(text)) => {
                let citation = [CITATION, TEXT, text.len().try_into().unwrap_or(u16::MAX), 0];
                (vec![short(MODEL, USER_DEFINED), short(RASTER, AS_AREAS), citation], text)
            }
            (None, None) => (Vec::new(), String::new()),
        };
        ([&[[1, 1, 0, entries.len() as u16]], &entries[..]].concat().concat(), text)
    }
}
