//! Polygons, from GeoJSON (RFC 7946) or from a table of corners.

use crate::input::Input;
use crate::reader::Reader;
use crate::selection::Selection;
use crate::sheet::Sheet;
use crate::text::decoded;
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::polygons::Polygons;
use serde_json::Value;
use std::io::Read;
use std::path::Path;

/// The most bytes of GeoJSON. Parsed, they take about ten times as much memory.
const MOST_BYTES: u64 = 128 << 20;
/// The most corners in a table.
const MOST_CORNERS: usize = 5_000_000;

type Ring = Vec<(f64, f64)>;

fn polygon(rings: &Value) -> Option<Vec<Ring>> {
    let corner = |position: &Value| Some((position.get(0)?.as_f64()?, position.get(1)?.as_f64()?));
    rings.as_array()?.iter().map(|ring| ring.as_array()?.iter().map(corner).collect()).collect()
}

/// Adds the polygons of any GeoJSON object. A line that ends where it began counts as one. `None` if it is malformed.
fn collect(object: &Value, polygons: &mut Vec<Vec<Ring>>) -> Option<()> {
    let mut each = |key: &str| object[key].as_array()?.iter().try_for_each(|inner| collect(inner, polygons));
    let closed = |lines: Vec<Ring>| {
        lines.into_iter().filter(|line| line.len() > 3 && line.first() == line.last()).map(|ring| vec![ring])
    };
    let coordinates = &object["coordinates"];
    match object["type"].as_str()? {
        "FeatureCollection" => each("features")?,
        "GeometryCollection" => each("geometries")?,
        "Feature" if !object["geometry"].is_null() => collect(&object["geometry"], polygons)?,
        "Polygon" => polygons.push(polygon(coordinates)?),
        "MultiPolygon" => polygons.extend(coordinates.as_array()?.iter().map(polygon).collect::<Option<Vec<_>>>()?),
        "LineString" => polygons.extend(closed(polygon(&Value::Array(vec![coordinates.clone()]))?)),
        "MultiLineString" => polygons.extend(closed(polygon(coordinates)?)),
        _ => {}
    }
    Some(())
}

fn of_geojson(Input { start, stream, label, .. }: Input) -> Result<Vec<Vec<Ring>>> {
    let (mut text, mut polygons) = (Vec::new(), Vec::new());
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
    collect(&object, &mut polygons)
        .ok_or_else(|| broken("an object has no type, or a corner is not a pair of numbers".into()))?;
    Ok(polygons)
}

/// A ring ends where it comes back to its first corner, and the next begins. One inside another is a hole.
fn rings(values: &[f64]) -> Vec<Ring> {
    let mut rings = vec![Ring::new()];
    for corner in values.chunks(2).map(|corner| (corner[0], corner[1])) {
        let last = rings.len() - 1;
        if rings[last].len() > 2 && rings[last][0] == corner {
            rings.push(Ring::new());
        } else if rings[last].last() != Some(&corner) {
            rings[last].push(corner);
        }
    }
    // Some programs close a ring twice.
    let is_repeat = |ring: &Ring| ring.is_empty() || (ring.len() == 1 && values.len() > 2);
    rings.into_iter().filter(|ring| !is_repeat(ring)).collect()
}

impl Reader {
    /// Reads polygons: GeoJSON, or a table with a corner in each row. The table's columns are found by the names
    /// of those of the `map`, or as a longitude and a latitude, or else by position.
    ///
    /// # Errors
    /// If the file cannot be read, is broken, or holds no polygon.
    pub fn polygons(&self, path: impl AsRef<Path>, map: &[Column; 2]) -> Result<Polygons> {
        let input = Input::open(path.as_ref())?;
        let (label, first) = (input.label.clone(), input.start.iter().find(|byte| byte.is_ascii_graphic()));
        let polygons = if first == Some(&b'{') {
            of_geojson(input)?
        } else {
            let (mut sheet, mut values) = (Sheet::of_input(input, self, map)?, Vec::new());
            let selection = Selection::for_corners(&mut sheet.heading, self, map)?;
            sheet.scan(&selection, self, &mut |block| {
                values.extend(block.values);
                ensure!(
                    values.len() <= 2 * MOST_CORNERS,
                    Limit,
                    "{label}: it is past the limit of {MOST_CORNERS} corners; simplify the polygon"
                );
                Ok(())
            })?;
            vec![rings(&values)]
        };
        Polygons::new(polygons).map_err(|error| Error::Data(format!("{label}: {error}")))
    }
}
