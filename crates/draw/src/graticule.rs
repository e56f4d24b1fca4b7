//! A map's meridians and parallels, and their labels.

use crate::clip;
use crate::font;
use crate::projection::{Outlook, POLE, TURN, near};
use crate::shape::{Point, contains};
use crate::ticks::multiples;
use crate::view::View;

/// The steps between lines from a degree up. Below that they are 1, 2 and 5 times a power of ten.
const STEPS: [f64; 9] = [90.0, 60.0, 45.0, 30.0, 20.0, 10.0, 5.0, 2.0, 1.0];
/// The least room for each meridian, and for each parallel, in font sizes.
const ROOM: [f64; 2] = [4.5, 2.8];
/// A line that meets an edge at a slope of less than this is not labelled there.
const LEAST_SLOPE: f64 = 0.35;
/// The part of an edge, at each end, that counts as its corner.
const CORNER: f64 = 0.01;
/// The poles of an Equal Earth map are this part as long as its equator.
const POLE_LINE: f64 = 0.59;
/// Over more than this many degrees, the meridians of a polar or conic map are far from parallel.
const FANNED: f64 = 60.0;

/// A place along an edge, and the label there.
type Tick = (f64, String);

/// A meridian or a parallel.
struct Line {
    degrees: f64,
    label: String,
    /// Projected.
    points: Vec<Point>,
}

#[derive(Default)]
pub(crate) struct Graticule {
    pub lines: Vec<Vec<Point>>,
    /// The labels along the bottom edge, and up the left one.
    pub ticks: [Vec<Tick>; 2],
    /// The labels of parallels that cross neither.
    pub notes: Vec<(Point, String)>,
}

fn label(degrees: f64, step: f64, sides: [&str; 2]) -> String {
    let places = (-step.log10().floor()).max(0.0) as usize;
    let degrees = near(degrees, 0.0);
    let is_between = degrees.abs() < step / 2.0 || degrees.abs() > TURN / 2.0 - step / 2.0;
    format!("{:.places$}°{}", degrees.abs(), if is_between { "" } else { sides[usize::from(degrees > 0.0)] })
}

/// The finest step that gives no more than about `most` lines over a range, but at least two.
fn step(range: (f64, f64), most: f64) -> f64 {
    let small = (1..9).flat_map(|places| [5.0, 2.0, 1.0].map(|digit| digit / 10f64.powi(places)));
    let mut chosen = STEPS[0];
    for step in STEPS.into_iter().chain(small) {
        if (range.1 - range.0) / step > most && multiples(chosen, range).count() >= 2 {
            break;
        }
        chosen = step;
    }
    chosen
}

/// The meridians, and the parallels, for a plot of this width and height in font sizes.
fn families(view: &View, (width, height): (f64, f64)) -> [Vec<Line>; 2] {
    let [longitudes @ (west, east), latitudes @ (south, north)] = view.window;
    let is_polar = !view.is_globe() && east - west >= TURN / 2.0 && north.max(-south) >= POLE;
    let most_meridians = match view.projection.outlook {
        // They fan out, so few of them reach any one edge.
        Outlook::Oblique if east - west > FANNED => 12.0,
        Outlook::Globe => (POLE_LINE * width / ROOM[0]).min(6.0),
        _ => (width / ROOM[0]).clamp(3.0, 8.0),
    };
    let steps = [step(longitudes, most_meridians), step(latitudes, (height / ROOM[1]).clamp(3.0, 6.0))];
    // Meridians stop short of a pole, where they would make a blot.
    let end = if is_polar { POLE - steps[1] / 2.0 } else { POLE };
    let meridians = multiples(steps[0], longitudes).map(|degrees| Line {
        degrees,
        label: label(degrees, steps[0], ["W", "E"]),
        points: view
            .curve(&[(degrees.clamp(west, east), south.max(-end)), (degrees.clamp(west, east), north.min(end))]),
    });
    let parallels = multiples(steps[1], latitudes).filter(|degrees| degrees.abs() < POLE).map(|degrees| Line {
        degrees,
        label: label(degrees, steps[1], ["S", "N"]),
        points: view.curve(&[(west, degrees), (east, degrees)]),
    });
    [meridians.collect(), parallels.collect()]
}

/// Where some lines meet the bottom edge (0) or the left one (1), in order.
fn crossings(view: &View, lines: &[Line], edge: usize) -> Vec<Tick> {
    let turned = |(x, y): Point| if edge == 0 { (x, y) } else { (y, x) };
    let ((low, high), (level, far)) = (view.ranges[edge], view.ranges[1 - edge]);
    // A line that ends on the edge meets it, whatever the rounding.
    let level = level + 1e-9 * (far - level);
    // At a corner of a polar map it would be labelled twice.
    let corner = if view.projection.outlook == Outlook::Oblique { CORNER * (high - low) } else { 0.0 };
    let crossing = |[from, to]: [Point; 2]| {
        let is_steep = (to.1 - from.1).abs() > LEAST_SLOPE * (to.0 - from.0).abs();
        let at = clip::along([from, to], (level - from.1) / (to.1 - from.1)).0;
        ((from.1 < level) != (to.1 < level) && is_steep && (low + corner..=high - corner).contains(&at)).then_some(at)
    };
    let of_line = |line: &Line| {
        let at = clip::segments(&line.points).find_map(|segment| crossing(segment.map(turned)))?;
        Some((at, line.label.clone()))
    };
    let mut ticks: Vec<Tick> = lines.iter().filter_map(of_line).collect();
    ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    ticks
}

/// The labels of both edges, and whether those of the parallels are among them.
fn ticks(view: &View, [meridians, parallels]: &[Vec<Line>; 2]) -> ([Vec<Tick>; 2], bool) {
    if view.is_globe() {
        let start = |line: &Line, part: fn(&Point) -> f64| Some((part(line.points.first()?), line.label.clone()));
        let starts = |lines: &[Line], part| lines.iter().filter_map(|line| start(line, part)).collect();
        return ([starts(meridians, |start| start.0), starts(parallels, |start| start.1)], true);
    }
    let [[bottom, left], [parallels_bottom, parallels_left]] =
        [meridians, parallels].map(|lines| [0, 1].map(|edge| crossings(view, lines, edge)));
    // Around a pole the inner parallels reach no edge.
    let [x, y] = view.ranges.map(|(low, high)| (low + (high - low) / 4.0, high - (high - low) / 4.0));
    if view.projection.outlook == Outlook::Oblique
        && [-POLE, POLE].iter().any(|&pole| contains([x, y], view.place((0.0, pole))))
    {
        ([bottom, left], false)
    } else if !bottom.is_empty() && parallels_left.len() >= 2 {
        ([bottom, parallels_left], true)
    } else if !left.is_empty() && parallels_bottom.len() >= 2 {
        ([parallels_bottom, left], true)
    } else {
        ([bottom, left], false)
    }
}

/// The labels of the parallels, on the first longitude between two meridians where two of them fit. A font size is `em` in
/// projected units.
fn notes(view: &View, [meridians, parallels]: &[Vec<Line>; 2], em: f64) -> Vec<(Point, String)> {
    let along = |longitude: f64| {
        let mut notes: Vec<(Point, String)> = Vec::new();
        for line in parallels {
            let (at, half) = (view.place((longitude, line.degrees)), [font::width(&line.label, 0.55 * em), 0.65 * em]);
            let inner = [0, 1].map(|axis| (view.ranges[axis].0 + half[axis], view.ranges[axis].1 - half[axis]));
            let is_apart = |(other, _): &(Point, String)| {
                (other.0 - at.0).abs() > 2.0 * half[0] || (other.1 - at.1).abs() > 2.0 * half[1]
            };
            if contains(inner, at) && notes.iter().all(is_apart) {
                notes.push((at, line.label.clone()));
            }
        }
        notes
    };
    let between = meridians.windows(2).map(|pair| pair[0].degrees.midpoint(pair[1].degrees));
    between.rev().map(along).max_by_key(|notes| notes.len().min(2)).unwrap_or_default()
}

impl Graticule {
    /// For a plot of this width and height in points, and labels of this size.
    pub fn new(view: &View, (width, height): (f64, f64), size: f64) -> Self {
        let families = families(view, (width / size, height / size));
        let em = size * (view.ranges[0].1 - view.ranges[0].0) / width;
        let (mut ticks, has_parallels) = ticks(view, &families);
        let width = |tick: &Tick| font::width(&tick.1, em);
        let crowd = |left: &Tick, right: &Tick| right.0 - left.0 < width(left).midpoint(width(right)) + 0.5 * em;
        if view.is_globe() && ticks[0].windows(2).any(|pair| crowd(&pair[0], &pair[1])) {
            // Its meridians are evenly spaced, and so their labels stay.
            ticks[0] = ticks[0].iter().step_by(2).cloned().collect();
        }
        ticks[0].dedup_by(|next, kept| crowd(kept, next));
        ticks[1].dedup_by(|next, kept| next.0 - kept.0 < 1.25 * em);
        let notes = if has_parallels { Vec::new() } else { notes(view, &families, em) };
        let seen = |line: &Line| clip::to_box(clip::segments(&line.points), view.ranges);
        Self { lines: families.iter().flatten().flat_map(seen).collect(), ticks, notes }
    }
}
