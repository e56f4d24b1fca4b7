//! Lines to draw over a map.

use crate::polygons::Polygons;
use std::sync::Arc;

/// Coasts, borders or the edges of polygons. A clone shares the lines.
#[derive(Clone, Debug)]
pub struct Outline {
    lines: Arc<[Vec<(f64, f64)>]>,
}

impl Outline {
    /// Each line is its corners, as x and y. One that is closed repeats its first.
    pub fn new(lines: impl IntoIterator<Item = Vec<(f64, f64)>>) -> Self {
        Self { lines: lines.into_iter().collect() }
    }

    /// The corners of each line.
    pub fn lines(&self) -> &[Vec<(f64, f64)>] {
        &self.lines
    }

    /// Whether every corner could be a longitude and a latitude, as files round them.
    #[doc(hidden)]
    pub fn is_in_degrees(&self) -> bool {
        self.lines.iter().flatten().all(|(x, y)| x.abs() <= 540.0 && y.abs() <= 90.001)
    }
}

impl From<&Polygons> for Outline {
    fn from(polygons: &Polygons) -> Self {
        Self::new(polygons.rings().iter().map(|ring| ring.iter().chain(ring.first()).copied().collect()))
    }
}
