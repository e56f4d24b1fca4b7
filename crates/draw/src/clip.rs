//! Cutting lines to a box, on a plane and on a globe.

use crate::projection::{TURN, near};
use crate::shape::{Bounds, Point};

pub(crate) type Segment = [Point; 2];

/// A step in longitude of more than this is a short one across the date line. The side of a box seldom is so long.
const LONGEST_STEP: f64 = 270.0;
/// A line that is straight in longitude and latitude gets a corner every so many degrees, to bend with the map.
const BEND: f64 = 1.0;

pub(crate) fn segments(line: &[Point]) -> impl Iterator<Item = Segment> + '_ {
    line.windows(2).map(|pair| [pair[0], pair[1]])
}

/// The point at this part of the way along, exact at the ends.
pub(crate) fn along([from, to]: Segment, part: f64) -> Point {
    if part == 1.0 { to } else { (from.0 + part * (to.0 - from.0), from.1 + part * (to.1 - from.1)) }
}

/// The part of a segment in a box, by the method of Liang and Barsky (1984).
fn inside(segment @ [from, to]: Segment, [x, y]: Bounds) -> Option<Segment> {
    let (mut enters, mut leaves) = (0f64, 1f64);
    for (start, step, (low, high)) in [(from.0, to.0 - from.0, x), (from.1, to.1 - from.1, y)] {
        if step == 0.0 && (low..=high).contains(&start) {
            continue;
        }
        let (first, second) = step.is_finite().then(|| ((low - start) / step, (high - start) / step))?;
        if step == 0.0 {
            return None;
        }
        (enters, leaves) = (enters.max(first.min(second)), leaves.min(first.max(second)));
    }
    (enters < leaves).then(|| [along(segment, enters), along(segment, leaves)])
}

/// What lies in a box of some segments, joined into lines where they meet.
pub(crate) fn to_box(segments: impl Iterator<Item = Segment>, bounds: Bounds) -> Vec<Vec<Point>> {
    let mut lines: Vec<Vec<Point>> = Vec::new();
    for [from, to] in segments.filter_map(|segment| inside(segment, bounds)) {
        match lines.last_mut() {
            Some(line) if line.last() == Some(&from) => line.push(to),
            _ => lines.push(vec![from, to]),
        }
    }
    lines
}

/// The longitude to which a line goes on from another: across the date line, if that is what is meant.
pub(crate) fn onward(longitude: f64, from: f64) -> f64 {
    if (longitude - from).abs() > LONGEST_STEP { near(longitude, from) } else { longitude }
}

/// The whole turns, in degrees, that bring some of these longitudes among those of a window.
pub(crate) fn turns((low, high): (f64, f64), (west, east): (f64, f64)) -> impl Iterator<Item = f64> {
    let first = ((west - high) / TURN).ceil();
    // Neither is wider than a turn, so two copies cover the window and a third can only touch it.
    (0..3).map(move |more| (first + f64::from(more)) * TURN).filter(move |turn| low + turn <= east)
}

/// As [`to_box`], in longitude and latitude: what leaves a window by one side comes back by the other.
pub(crate) fn to_window(segments: impl Iterator<Item = Segment>, window: Bounds) -> Vec<Vec<Point>> {
    let copies = |[from, to]: Segment| {
        let end = onward(to.0, from.0);
        let turns = turns((from.0.min(end), from.0.max(end)), window[0]);
        turns.map(move |turn| [(from.0 + turn, from.1), (end + turn, to.1)])
    };
    to_box(segments.flat_map(copies), window)
}

/// A line in longitude and latitude, with enough corners to be projected.
pub(crate) fn bent(line: &[Point]) -> impl Iterator<Item = Point> + '_ {
    let corners = |segment @ [from, to]: Segment| {
        let steps = ((to.0 - from.0).hypot(to.1 - from.1).min(TURN) / BEND).ceil().max(1.0);
        (1..=steps as usize).map(move |step| along(segment, step as f64 / steps))
    };
    line.first().copied().into_iter().chain(segments(line).flat_map(corners))
}
