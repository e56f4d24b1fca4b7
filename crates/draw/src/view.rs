//! The part of the Earth that a map shows, and where lines and areas lie on it.

use crate::clip::{self, Segment};
use crate::field::Field;
use crate::projection::{Outlook, POLE, Projection, TURN, near};
use crate::shape::{Bounds, Point, bounds, contains, ring};
use crate::ticks::widened;
use hiernet_data::bounds::range;

/// The rim around the data, as a part of their extent, where their edge is not the frame.
const RIM: f64 = 0.04;
/// Data over more than these degrees of longitude, or of latitude, get the whole of it.
const WHOLE: (f64, f64) = (300.0, 100.0);
/// What a view covers is found from a lattice of this many steps along each side.
const LATTICE: u32 = 64;

pub(crate) struct View<'a> {
    pub projection: &'a Projection,
    /// In projected coordinates.
    pub ranges: Bounds,
    /// Longitudes and latitudes that take in all that is seen.
    pub window: Bounds,
}

impl<'a> View<'a> {
    /// The view of a rectangle in projected coordinates.
    pub fn of_ranges(projection: &'a Projection, ranges: Bounds) -> Self {
        let steps = |(low, high): (f64, f64)| {
            (0..=LATTICE).map(move |k| low + (high - low) * f64::from(k) / f64::from(LATTICE))
        };
        let lattice = steps(ranges[0]).flat_map(|x| steps(ranges[1]).map(move |y| (x, y)));
        let places: Vec<Point> = lattice.filter_map(|point| projection.invert(point)).collect();
        let centre = places.get(places.len() / 2).map_or(projection.meridian, |place| place.0);
        let around = |meridian: f64| range(places.iter().map(|place| near(place.0, meridian)));
        // A polar map may lie across the meridian opposite to its own.
        let [own, turned] = [projection.meridian, centre].map(around);
        let is_pole_in = |pole: f64| projection.project(0.0, pole).is_some_and(|place| contains(ranges, place));
        let longitudes = if turned.1 - turned.0 < (own.1 - own.0).min(TURN / 2.0) { turned } else { own };
        let latitudes = range(places.iter().map(|place| place.1));
        let [mut longitudes, (mut south, mut north)] = [longitudes, latitudes].map(|range| padded(widened(range), RIM));
        (south, north) = (if is_pole_in(-POLE) { -POLE } else { south }, if is_pole_in(POLE) { POLE } else { north });
        if south <= -POLE || north >= POLE || longitudes.1 - longitudes.0 > TURN {
            longitudes = (projection.meridian - TURN / 2.0, projection.meridian + TURN / 2.0);
        }
        Self { projection, ranges, window: [longitudes, (south.max(-POLE), north.min(POLE))] }
    }

    /// The view of these longitudes and latitudes, with no rim if they `fill` their box.
    pub fn of_places(projection: &'a Projection, places: &[Point], fill: bool) -> Self {
        let projected = |places: &[Point]| {
            bounds(places.iter().filter_map(|place| projection.project(place.0, place.1))).map(widened)
        };
        if projection.outlook == Outlook::Oblique {
            let [x, y] = projected(places);
            let rim = RIM * (x.1 - x.0).max(y.1 - y.0);
            return Self::of_ranges(projection, [x, y].map(|(low, high)| (low - rim, high + rim)));
        }
        let meridian = projection.meridian;
        let seen = bounds(places.iter().map(|place| (near(place.0, meridian), place.1))).map(widened);
        let [mut x, mut y] = seen.map(|range| padded(range, if fill { 0.0 } else { RIM }));
        if projection.outlook == Outlook::Globe {
            x = if x.1 - x.0 > WHOLE.0 { (meridian - TURN, meridian + TURN) } else { x };
            y = if y.1 - y.0 > WHOLE.1 { (-POLE, POLE) } else { y };
        }
        let window =
            [(x.0.max(meridian - TURN / 2.0), x.1.min(meridian + TURN / 2.0)), (y.0.max(-POLE), y.1.min(POLE))];
        Self { projection, ranges: projected(&clip::bent(&ring(window)).collect::<Vec<_>>()), window }
    }

    pub fn is_globe(&self) -> bool {
        self.projection.outlook == Outlook::Globe
    }

    /// A line in longitude and latitude, projected.
    pub fn curve(&self, line: &[Point]) -> Vec<Point> {
        clip::bent(line).filter_map(|place| self.projection.project(place.0, place.1)).collect()
    }

    /// Where a place lies; NaN if that is nowhere.
    pub fn place(&self, (longitude, latitude): Point) -> Point {
        let is_off = self.is_globe() && !contains(self.window, (near(longitude, self.projection.meridian), latitude));
        self.projection.project(longitude, latitude).filter(|_| !is_off).unwrap_or((f64::NAN, f64::NAN))
    }

    /// What is seen of some segments in longitude and latitude.
    pub fn lines(&self, segments: impl Iterator<Item = Segment>) -> Vec<Vec<Point>> {
        let seen = |line: &Vec<Point>| clip::to_box(clip::segments(&self.curve(line)), self.ranges);
        clip::to_window(segments, self.window).iter().flat_map(seen).collect()
    }

    /// The pieces of an area in longitude and latitude: two, if it lies across the map's edge.
    pub fn areas(&self, corners: &[Point]) -> Vec<Vec<Point>> {
        let mut unwound: Vec<Point> = Vec::new();
        for &(longitude, latitude) in corners.iter().chain(corners.first()) {
            // A side of a whole turn is meant: it runs around a band or a pole.
            let from = unwound.last().map(|last| last.0).filter(|from| (longitude - from).abs() != TURN);
            unwound.push((from.map_or(longitude, |from| clip::onward(longitude, from)), latitude));
        }
        if self.projection.outlook == Outlook::Oblique {
            return vec![self.curve(&unwound)];
        }
        let [(west, east), (south, north)] = self.window;
        let piece = |turn: f64| {
            let inside = |(x, y): Point| ((x + turn).max(west).min(east), y.max(south).min(north));
            self.curve(&clip::bent(&unwound).map(inside).collect::<Vec<_>>())
        };
        clip::turns(range(unwound.iter().map(|corner| corner.0)), self.window[0]).map(piece).collect()
    }

    /// The value at a projected point of a field over longitude and latitude.
    pub fn value(&self, field: &Field, point: Point) -> f64 {
        // Off the edge of the globe, the inverse gives a place on its other side.
        let is_there = |&place: &Point| !self.is_globe() || (self.place(place).0 - point.0).abs() < 1.0;
        let place = self.projection.invert(point).filter(is_there);
        place.map_or(f64::NAN, |(x, y)| field.at((near(x, field.x.0.midpoint(field.x.1)), y)))
    }
}

fn padded((low, high): (f64, f64), part: f64) -> (f64, f64) {
    (low - part * (high - low), high + part * (high - low))
}
