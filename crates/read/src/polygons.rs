//! Polygons and outlines, from GeoJSON or from a table of corners.

use crate::geojson::{Corners, Geometry, geometries, is_geojson};
use crate::input::Input;
use crate::reader::Reader;
use crate::selection::Selection;
use crate::sheet::Sheet;
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::outline::Outline;
use hiernet_data::polygons::Polygons;
use std::path::Path;

/// The most corners in a table.
const MOST_CORNERS: usize = 5_000_000;

/// A ring ends where it comes back to its first corner, and the next begins. One inside another is a hole.
fn rings(values: &[f64]) -> Vec<Corners> {
    let mut rings = vec![Corners::new()];
    for corner in values.chunks(2).map(|corner| (corner[0], corner[1])) {
        let last = rings.len() - 1;
        if rings[last].len() > 2 && rings[last][0] == corner {
            rings.push(Corners::new());
        } else if rings[last].last() != Some(&corner) {
            rings[last].push(corner);
        }
    }
    // Some programs close a ring twice.
    let is_repeat = |ring: &Corners| ring.is_empty() || (ring.len() == 1 && values.len() > 2);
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
        // A line that ends where it began counts as a polygon.
        let polygon = |geometry: Geometry| match geometry {
            Geometry::Polygon(rings) => Some(rings),
            Geometry::Line(line) => (line.len() > 3 && line.first() == line.last()).then(|| vec![line]),
        };
        let label = input.label.clone();
        Polygons::new(self.geometries(input, map)?.into_iter().filter_map(polygon))
            .map_err(|error| Error::Data(format!("{label}: {error}")))
    }

    /// Reads lines to draw over a map: the lines and polygons of GeoJSON, or polygons from a table as for
    /// [`polygons`](Self::polygons).
    ///
    /// # Errors
    /// If the file cannot be read, is broken, or holds no line.
    pub fn outline(&self, path: impl AsRef<Path>) -> Result<Outline> {
        let input = Input::open(path.as_ref())?;
        let lines = |geometry: Geometry| match geometry {
            Geometry::Line(line) => vec![line],
            Geometry::Polygon(mut rings) => {
                rings
                    .iter_mut()
                    .for_each(|ring| ring.extend(ring.first().copied().filter(|first| ring.last() != Some(first))));
                rings
            }
        };
        let label = input.label.clone();
        let outline = Outline::new(self.geometries(input, &["x".into(), "y".into()])?.into_iter().flat_map(lines));
        let has_line = outline.lines().iter().any(|line| line.len() > 1);
        ensure!(has_line, Data, "{label}: it holds no line or polygon to draw; give GeoJSON of those");
        Ok(outline)
    }

    fn geometries(&self, input: Input, map: &[Column; 2]) -> Result<Vec<Geometry>> {
        if is_geojson(&input) {
            return geometries(input);
        }
        let label = input.label.clone();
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
        Ok(vec![Geometry::Polygon(rings(&values))])
    }
}
