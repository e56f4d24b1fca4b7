//! The well-known text of a coordinate system (ISO 19162, and version 1 as GDAL writes it).

use super::projection::{Ellipsoid, Method, Projection};

const DEGREE: f64 = std::f64::consts::PI / 180.0;
const MERCATOR_WITH_PARALLEL: &str = "Mercator_2SP";

/// The fields of each element with this keyword, up to the first element inside it.
fn elements<'a>(text: &'a str, keyword: &str) -> Vec<Vec<&'a str>> {
    let fields = |rest: &'a str| {
        let mut is_quoted = false;
        let is_separator = |c: char| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        };
        let own = rest.split(['[', ']']).next().unwrap_or_default();
        own.split(is_separator).map(|field| field.trim().trim_matches('"')).collect()
    };
    text.split(&format!("{keyword}[")).skip(1).map(fields).collect()
}

fn number(fields: &[&str], position: usize) -> Option<f64> {
    fields.get(position)?.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn is_geographic(text: &str) -> bool {
    !text.contains("PROJC") && !text.contains("DERIVINGCONVERSION") && text.contains("GEO")
}

/// The code of the whole system, which is the last thing in it.
pub(super) fn epsg(text: &str) -> Option<u32> {
    let start = ["AUTHORITY[", "ID["].into_iter().filter_map(|keyword| text.rfind(keyword)).max()?;
    let rest = &text[start..];
    let is_outermost = rest.matches(']').count() == rest.matches('[').count() + 1;
    match &elements(rest, &rest[..rest.find('[')?])[0][..] {
        ["EPSG", code, ..] if is_outermost => code.parse().ok(),
        _ => None,
    }
}

/// The metres in the unit of a projected system's coordinates.
pub fn metres(text: &str) -> Option<f64> {
    // A vertical system may follow, with a unit of its own.
    number(elements(text.split("VERT").next()?, "UNIT").last()?, 1).filter(|_| text.contains("PROJC"))
}

/// `None` unless angles are in degrees and from Greenwich, as CF's parameters have them.
pub(super) fn ellipsoid(text: &str) -> Option<Ellipsoid> {
    let first = |keyword: &str, position: usize| number(elements(text, keyword).first()?, position);
    let is_plain = first("PRIMEM", 1)? == 0.0 && (first("UNIT", 1)? / DEGREE - 1.0).abs() < 1e-9;
    is_plain.then_some(Ellipsoid::new(first("SPHEROID", 1)?, first("SPHEROID", 2), None))
}

/// `None` for a method that CF lacks, and for text with an extension, which overrules its parameters.
pub(super) fn projection(text: &str) -> Option<Projection> {
    let name = elements(text, "PROJECTION").first()?[0].replace(MERCATOR_WITH_PARALLEL, Method::MERCATOR.wkt);
    let method = Method::ALL.into_iter().find(|method| method.wkt == name).filter(|_| !text.contains("EXTENSION["))?;
    let parameters = elements(text, "PARAMETER");
    let of = |name: &str| number(parameters.iter().find(|fields| fields[0].eq_ignore_ascii_case(name))?, 1);
    Some(Projection {
        method,
        longitude: of("central_meridian").or(of("longitude_of_center"))?,
        latitude: of("latitude_of_origin").or(of("latitude_of_center")),
        parallels: of("standard_parallel_1").into_iter().chain(of("standard_parallel_2")).collect(),
        scale: of("scale_factor"),
        false_origin: [of("false_easting")?, of("false_northing")?],
    })
}

/// Longitude and latitude on an ellipsoid. That of WGS 84 is taken to mean its datum too.
pub fn geographic(ellipsoid: Ellipsoid) -> String {
    let Ellipsoid { semi_major_axis, inverse_flattening } = ellipsoid;
    let [name, datum] = if ellipsoid == Ellipsoid::WGS84 { ["WGS 84", "WGS_1984"] } else { ["unknown"; 2] };
    format!(
        r#"GEOGCS["{name}",DATUM["{datum}",SPHEROID["{name}",{semi_major_axis},{inverse_flattening}]],PRIMEM["Greenwich",0],UNIT["degree",{DEGREE}]]"#
    )
}

/// A projection of a geographic system, with coordinates in a `unit` of so many metres.
pub fn projected(geographic: &str, projection: &Projection, unit: f64) -> String {
    let Projection { method, longitude, latitude, parallels, scale, false_origin } = projection;
    let name = if *method == Method::MERCATOR && !parallels.is_empty() { MERCATOR_WITH_PARALLEL } else { method.wkt };
    let parameters = [
        ("latitude_of_origin", *latitude),
        ("central_meridian", Some(*longitude)),
        ("standard_parallel_1", parallels.first().copied()),
        ("standard_parallel_2", parallels.get(1).copied()),
        ("scale_factor", *scale),
        ("false_easting", Some(false_origin[0])),
        ("false_northing", Some(false_origin[1])),
    ];
    let spelled = |(name, value): (&str, Option<f64>)| Some(format!(r#"PARAMETER["{name}",{}],"#, value?));
    let parameters: String = parameters.into_iter().filter_map(spelled).collect();
    let unit_name = crate::units::length_named(unit).unwrap_or("unknown");
    let unit_name = if unit_name == "m" { "metre" } else { unit_name };
    format!(r#"PROJCS["unnamed",{geographic},PROJECTION["{name}"],{parameters}UNIT["{unit_name}",{unit}]]"#)
}
