//! The well-known text of a coordinate system (ISO 19162, and version 1 as GDAL writes it).

use super::element::Element;
use super::projection::{Ellipsoid, Method, Projection};

const DEGREE: f64 = std::f64::consts::PI / 180.0;
const MERCATOR_WITH_PARALLEL: &str = "Mercator_2SP";

const PROJECTED: [&str; 2] = ["PROJCS", "PROJCRS"];
const GEOGRAPHIC: [&str; 5] = ["GEOGCS", "GEOGCRS", "GEODCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const UNITS: [&str; 3] = ["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// What `read` finds in the horizontal part of a system, which may be compound or bound to another.
fn read<T>(text: &str, read: impl FnOnce(&Element) -> Option<T>) -> Option<T> {
    read(Element::parse(text)?.find(&[&PROJECTED[..], &GEOGRAPHIC].concat())?)
}

/// The metres or the radians in an element's unit, which for a system may be given with its axes.
fn unit(element: &Element) -> Option<f64> {
    element.child(&UNITS).or_else(|| element.child(&["AXIS"])?.child(&UNITS))?.number(1)
}

fn code(element: &Element) -> Option<u32> {
    element.child(&["ID", "AUTHORITY"]).filter(|id| id.name() == "EPSG")?.values.get(1)?.parse().ok()
}

/// Whether it is of longitude and latitude about the true pole.
pub fn is_geographic(text: &str) -> bool {
    read(text, |system| Some(system.is(&GEOGRAPHIC) && system.child(&["DERIVINGCONVERSION"]).is_none())) == Some(true)
}

pub(super) fn epsg(text: &str) -> Option<u32> {
    read(text, code)
}

/// The metres in the unit of a projected system's coordinates.
pub fn metres(text: &str) -> Option<f64> {
    read(text, |system| unit(system).filter(|_| system.is(&PROJECTED)))
}

/// `None` unless angles are in degrees and from Greenwich, as CF's parameters have them.
pub(super) fn ellipsoid(text: &str) -> Option<Ellipsoid> {
    read(text, |system| {
        let (base, figure) = (system.find(&GEOGRAPHIC)?, system.find(&["ELLIPSOID", "SPHEROID"])?);
        let is_plain = base.child(&["PRIMEM"]).is_none_or(|meridian| meridian.number(1) == Some(0.0))
            && unit(base).is_none_or(|radians| (radians / DEGREE - 1.0).abs() < 1e-9);
        is_plain.then_some(Ellipsoid::new(figure.number(1)? * unit(figure).unwrap_or(1.0), figure.number(2), None))
    })
}

/// The first of some parameters that is given, in a unit of so many radians or metres if it states its own.
fn parameter(conversion: &Element, names: &[&str], wanted: f64) -> Option<f64> {
    let is_named =
        |child: &&Element| child.is(&["PARAMETER"]) && names.iter().any(|name| name.eq_ignore_ascii_case(child.name()));
    let found = conversion.children.iter().find(is_named)?;
    let factor = unit(found).map(|own| own / wanted).filter(|factor| (factor - 1.0).abs() > 1e-9);
    Some(found.number(1)? * factor.unwrap_or(1.0))
}

/// `None` for a method that CF lacks, and for text with an extension, which overrules its parameters.
pub(super) fn projection(text: &str) -> Option<Projection> {
    read(text, |system| {
        let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
        let name =
            conversion.child(&["METHOD", "PROJECTION"])?.name().replace(MERCATOR_WITH_PARALLEL, Method::MERCATOR.wkt);
        // The variants of a method differ only in which parameters they give.
        let name = name.trim_end_matches(" (variant A)").trim_end_matches(" (variant B)");
        let method = Method::ALL.into_iter().find(|method| [method.wkt, method.epsg].contains(&name));
        let angle = |names: &[&str]| parameter(conversion, names, DEGREE);
        let length = |names: [&str; 3]| parameter(conversion, &names, unit(system)?);
        let parallels = [
            ["standard_parallel_1", "Latitude of 1st standard parallel"],
            ["standard_parallel_2", "Latitude of 2nd standard parallel"],
        ];
        Some(Projection {
            method: method.filter(|_| system.child(&["EXTENSION"]).is_none())?,
            longitude: angle(&[
                "central_meridian",
                "longitude_of_center",
                "Longitude of natural origin",
                "Longitude of false origin",
                "Longitude of origin",
            ])?,
            latitude: angle(&[
                "latitude_of_origin",
                "latitude_of_center",
                "Latitude of natural origin",
                "Latitude of false origin",
                "Latitude of standard parallel",
            ]),
            parallels: parallels.iter().filter_map(|names| angle(names)).collect(),
            scale: parameter(conversion, &["scale_factor", "Scale factor at natural origin"], 1.0),
            false_origin: [
                length(["false_easting", "False easting", "Easting at false origin"])?,
                length(["false_northing", "False northing", "Northing at false origin"])?,
            ],
        })
    })
}

fn named_geographic([name, datum]: [&str; 2], ellipsoid: Ellipsoid) -> String {
    let Ellipsoid { semi_major_axis, inverse_flattening } = ellipsoid;
    format!(
        r#"GEOGCS["{name}",DATUM["{datum}",SPHEROID["{name}",{semi_major_axis},{inverse_flattening}]],PRIMEM["Greenwich",0],UNIT["degree",{DEGREE}]]"#
    )
}

/// Longitude and latitude on an ellipsoid. That of WGS 84 is taken to mean its datum too.
pub fn geographic(ellipsoid: Ellipsoid) -> String {
    named_geographic(if ellipsoid == Ellipsoid::WGS84 { ["WGS 84", "WGS_1984"] } else { ["unknown"; 2] }, ellipsoid)
}

/// A geographic system in version 1, as [`projected`] takes it.
pub fn in_version_1(text: &str) -> Option<String> {
    read(text, |system| {
        let datum = system.child(&["DATUM", "ENSEMBLE"])?.name().trim_end_matches(" ensemble");
        Some(named_geographic([system.name(), datum], ellipsoid(text)?))
    })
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
