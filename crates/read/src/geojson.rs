//! The lines and polygons of GeoJSON (RFC 7946).

use crate::input::Input;
use crate::text::decoded;
use hiernet_data::error::{Error, Result, ensure};
use serde_json::Value;
use std::io::Read;
use std::path::Path;

/// The most bytes of GeoJSON. Parsed, they take about ten times as much memory.
const MOST_BYTES: u64 = 128 << 20;

pub(crate) type Corners = Vec<(f64, f64)>;

pub(crate) enum Geometry {
    Line(Corners),
    /// An outline, and then any holes.
    Polygon(Vec<Corners>),
}

fn each<T>(array: &Value, read: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    array.as_array()?.iter().map(read).collect()
}

fn line(corners: &Value) -> Option<Corners> {
    each(corners, |position| Some((position.get(0)?.as_f64()?, position.get(1)?.as_f64()?)))
}

fn polygon(rings: &Value) -> Option<Geometry> {
    each(rings, line).map(Geometry::Polygon)
}

/// Adds the geometries of any GeoJSON object. `None` if it is malformed.
fn collect(object: &Value, all: &mut Vec<Geometry>) -> Option<()> {
    let mut members = |key: &str| object[key].as_array()?.iter().try_for_each(|inner| collect(inner, all));
    let coordinates = &object["coordinates"];
    match object["type"].as_str()? {
        "FeatureCollection" => members("features")?,
        "GeometryCollection" => members("geometries")?,
        "Feature" if !object["geometry"].is_null() => collect(&object["geometry"], all)?,
        "Polygon" => all.push(polygon(coordinates)?),
        "MultiPolygon" => all.extend(each(coordinates, polygon)?),
        "LineString" => all.push(Geometry::Line(line(coordinates)?)),
        "MultiLineString" => all.extend(each(coordinates, line)?.into_iter().map(Geometry::Line)),
        _ => {}
    }
    Some(())
}

pub(crate) fn is_geojson(input: &Input) -> bool {
    input.start.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
}

pub(crate) fn geometries(Input { start, stream, label, .. }: Input) -> Result<Vec<Geometry>> {
    let (mut text, mut all) = (Vec::new(), Vec::new());
    decoded(&start, stream, &label)?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut text)
        .map_err(Error::io(Path::new(&label)))?;
    ensure!(
        text.len() as u64 <= MOST_BYTES,
        Limit,
        "{label}: it is past the limit of {MOST_BYTES} bytes of GeoJSON; simplify the polygons"
    );
    let broken = |cause: String| Error::Data(format!("{label}: the GeoJSON is broken ({cause}); save it again"));
    let object: Value = serde_json::from_str(String::from_utf8_lossy(&text).trim_start_matches('\u{feff}'))
        .map_err(|cause| broken(cause.to_string()))?;
    collect(&object, &mut all)
        .ok_or_else(|| broken("an object has no type, or a corner is not a pair of numbers".into()))?;
    Ok(all)
}
