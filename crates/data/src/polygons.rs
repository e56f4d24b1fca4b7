//! Areas of a map, for choosing the points in them or out of them.

use crate::bounds::range;
use crate::error::{Result, ensure};

type Edge = [(f64, f64); 2];

/// The edges are sorted into at most this many strips, so that a point meets few of them.
const MOST_STRIPS: usize = 1024;
/// Over all the strips, each edge is listed at most this often on average.
const MOST_COPIES: f64 = 8.0;
/// A ring whose area is under this part of its box's is a line.
const THINNEST: f64 = 1e-12;

/// Some polygons, which may have holes and may overlap.
///
/// ```
/// # use hiernet_data::polygons::Polygons;
/// let lake = Polygons::new([vec![vec![(0.0, 0.0), (4.0, 0.0), (0.0, 4.0)]]])?;
/// assert!(lake.contains(1.0, 1.0) && !lake.contains(3.0, 3.0));
/// # Ok::<(), hiernet_data::error::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Polygons {
    rings: Vec<Vec<(f64, f64)>>,
    bounds: [(f64, f64); 2],
    /// For each strip from south to north, the edges that reach into it, each with its polygon. Those rise.
    strips: Vec<Vec<(usize, Edge)>>,
}

fn edges(ring: &[(f64, f64)]) -> impl Iterator<Item = Edge> + '_ {
    (0..ring.len()).map(|corner| [ring[corner], ring[(corner + 1) % ring.len()]])
}

fn bounds<'a>(corners: impl Iterator<Item = &'a (f64, f64)> + Clone) -> [(f64, f64); 2] {
    [range(corners.clone().map(|corner| corner.0)), range(corners.map(|corner| corner.1))]
}

fn check(ring: &[(f64, f64)], polygon: usize) -> Result<()> {
    let is_finite = ring.iter().all(|corner| corner.0.hypot(corner.1) <= crate::dataset::LARGEST);
    ensure!(is_finite, Data, "polygon {polygon} has a corner that is not a finite number; correct it");
    let [(west, east), (south, north)] = bounds(ring.iter());
    let triangle = |[from, to]: Edge| {
        ((from.0 - ring[0].0) * (to.1 - ring[0].1) - (to.0 - ring[0].0) * (from.1 - ring[0].1)).abs()
    };
    ensure!(
        ring.len() >= 3 && edges(ring).map(triangle).sum::<f64>() > THINNEST * (east - west) * (north - south),
        Data,
        "polygon {polygon} has a ring that encloses nothing; give at least three corners that are not in a line"
    );
    Ok(())
}

impl Polygons {
    /// Each polygon is some rings: its outline, and then any holes. A ring need not repeat its first corner.
    ///
    /// # Errors
    /// If there is no polygon, or a ring encloses nothing or has a corner that is not finite.
    pub fn new(polygons: impl IntoIterator<Item = Vec<Vec<(f64, f64)>>>) -> Result<Self> {
        let numbered = polygons
            .into_iter()
            .enumerate()
            .flat_map(|(index, rings)| rings.into_iter().map(move |ring| (index, ring)));
        let (owners, rings): (Vec<usize>, Vec<_>) = numbered.unzip();
        ensure!(!rings.is_empty(), Data, "there is no polygon; give at least one");
        rings.iter().zip(&owners).try_for_each(|(ring, owner)| check(ring, owner + 1))?;
        let all: Vec<(usize, Edge)> =
            rings.iter().zip(owners).flat_map(|(ring, owner)| edges(ring).map(move |edge| (owner, edge))).collect();
        let bounds = bounds(rings.iter().flatten());
        let reach = all.iter().map(|(_, [from, to])| (from.1 - to.1).abs()).sum::<f64>() / (bounds[1].1 - bounds[1].0);
        let count = ((MOST_COPIES * all.len() as f64 / reach) as usize).clamp(1, MOST_STRIPS);
        let mut polygons = Self { rings, bounds, strips: vec![Vec::new(); count] };
        for (owner, [from, to]) in all {
            for strip in polygons.strip(from.1.min(to.1))..=polygons.strip(from.1.max(to.1)) {
                polygons.strips[strip].push((owner, [from, to]));
            }
        }
        Ok(polygons)
    }

    fn strip(&self, y: f64) -> usize {
        let (south, north) = self.bounds[1];
        (((y - south) / (north - south) * self.strips.len() as f64) as usize).min(self.strips.len() - 1)
    }

    /// Whether a point lies in any of them, by the even-odd rule.
    pub fn contains(&self, x: f64, y: f64) -> bool {
        let passes_east = |(_, [from, to]): &&(usize, Edge)| {
            (from.1 > y) != (to.1 > y) && x < from.0 + (y - from.1) / (to.1 - from.1) * (to.0 - from.0)
        };
        self.strips[self.strip(y)]
            .chunk_by(|a, b| a.0 == b.0)
            .any(|own| own.iter().filter(passes_east).count() % 2 == 1)
    }

    /// The least and the greatest x, and the same of y.
    pub fn bounds(&self) -> [(f64, f64); 2] {
        self.bounds
    }

    /// Every outline and hole, as its corners.
    pub fn rings(&self) -> &[Vec<(f64, f64)>] {
        &self.rings
    }
}
