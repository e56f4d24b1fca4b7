//! What is drawn over a map: outlines, hatching, contours and the graticule.

use crate::axes::Axes;
use crate::canvas::{Anchor, Canvas};
use crate::clip::{self, Segment};
use crate::colours::ColourScale;
use crate::font;
use crate::panel::Coordinates;
use crate::projection::TURN;
use crate::shape::{Point, Rect, bounds};
use crate::style::{Colour, Dash, Style};
use hiernet_data::outline::Outline;

/// Corners that are closer than this many points cannot be told apart in print.
const GRAIN: f64 = 0.3;
/// The points from one line of hatching to the next, along an edge.
const HATCH: f64 = 3.6;

/// The segments of an outline in degrees, less those on which its makers cut the world open at the date line.
fn without_cuts(outline: &Outline) -> impl Iterator<Item = Segment> + '_ {
    let [(west, east), _] = bounds(outline.lines().iter().flatten().copied());
    // Files round the longitude of the cut.
    let is_at = |longitude: f64, end: f64| (longitude - end).abs() < 1e-3;
    let is_cut = move |[from, to]: &Segment| {
        is_at(east - west, TURN) && [west, east].into_iter().any(|end| is_at(from.0, end) && is_at(to.0, end))
    };
    outline.lines().iter().flat_map(|line| clip::segments(line)).filter(move |segment| !is_cut(segment))
}

/// What is seen of an outline, in the coordinates of the axes. A projected map takes one in degrees too.
pub(crate) fn outline_in(axes: &Axes, outline: &Outline) -> Vec<Vec<Point>> {
    let view = axes.view.as_ref().filter(|_| outline.is_in_degrees());
    let projected = view.map(|view| view.lines(without_cuts(outline))).unwrap_or_default();
    if !projected.is_empty() || matches!(axes.panel.coordinates, Coordinates::Degrees(_)) {
        return projected;
    }
    let drawn = |(x, y): Point| (axes.panel.x.drawn(x), axes.panel.y.drawn(y));
    let segments = outline.lines().iter().flat_map(|line| clip::segments(line));
    clip::to_box(segments.map(|segment| segment.map(drawn)), axes.ranges)
}

/// Lines on the page, over a pale edge that keeps them in sight on dark colours.
fn edged(canvas: &Canvas, lines: &[Vec<Point>], style: &Style) {
    let edge = ((Colour::WHITE, 0.55 * style.opacity), style.width() + 0.55, Dash::Solid);
    for (paint, width, dash) in [edge, ((style.colour, style.opacity), style.width(), style.dash)] {
        lines.iter().for_each(|line| canvas.stroke(line.iter().copied(), paint, width, dash));
    }
}

pub(crate) fn outline(canvas: &Canvas, axes: &Axes, plot: Rect, outline: &Outline, style: &Style) {
    let on_page = |line: Vec<Point>| {
        let mut corners: Vec<Point> = line.into_iter().map(|corner| axes.on_page(plot, corner)).collect();
        let last = corners.pop();
        corners.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < GRAIN);
        corners.into_iter().chain(last).collect::<Vec<_>>()
    };
    edged(canvas, &outline_in(axes, outline).into_iter().map(on_page).collect::<Vec<_>>(), style);
}

/// Slanting lines over the points of a rectangle at which something holds.
pub(crate) fn hatch(canvas: &Canvas, plot: Rect, style: &Style, holds: impl Fn(Point) -> bool) {
    let mut lines = Vec::new();
    for line in 0..((plot.width + plot.height) / HATCH).ceil() as usize {
        let reach = (line as f64 + 0.5) * HATCH;
        let (first, last) = ((reach - plot.height).max(0.0), reach.min(plot.width));
        let across = (0..=((last - first) / GRAIN) as usize).map(|step| first + step as f64 * GRAIN);
        let points: Vec<Point> = across.map(|x| (plot.left + x, plot.top + reach - x)).collect();
        let runs = points.split(|&point| !holds(point)).filter(|run| run.len() > 1);
        lines.extend(runs.map(|run| vec![run[0], run[run.len() - 1]]));
    }
    edged(canvas, &lines, style);
}

/// Dotted contours of the values below zero, by which a reader of a grey print can tell the sign.
pub(crate) fn contours(canvas: &Canvas, plot: Rect, colours: &ColourScale, value: impl Fn(Point) -> f64) {
    /// The points from one dot to the next, and the radius of each.
    const DOTS: (f64, f64) = (1.4, 0.27);
    let levels = colours.contours();
    if levels.is_empty() {
        return;
    }
    let nodes =
        |start: f64, length: f64| (0..=(length / DOTS.0) as usize).map(move |k| start + (k as f64 + 0.01) * DOTS.0);
    let row = |y: f64| nodes(plot.left, plot.width).map(|x| ((x, y), value((x, y)))).collect::<Vec<_>>();
    let rows: Vec<Vec<(Point, f64)>> = nodes(plot.top, plot.height).map(row).collect();
    for (upper, lower) in rows.iter().zip(rows.iter().skip(1)) {
        for (pair, below) in upper.windows(2).zip(lower) {
            // Stepping only along the steeper way gives one dot to a node.
            let [(from, here), right] = [pair[0], pair[1]];
            let (to, there) = if (right.1 - here).abs() < (below.1 - here).abs() { *below } else { right };
            for &(level, ink) in levels.iter().filter(|(level, _)| (here - level) * (there - level) < 0.0) {
                canvas.disc(clip::along([from, to], (level - here) / (there - here)), DOTS.1, (ink, 0.8), None);
            }
        }
    }
}

/// The lines, and the labels that lie inside the map, each on a pale patch.
pub(crate) fn graticule(canvas: &Canvas, axes: &Axes, plot: Rect) {
    for line in &axes.graticule.lines {
        canvas.stroke(line.iter().map(|&point| axes.on_page(plot, point)), (Colour::GREY, 0.6), 0.25, Dash::Solid);
    }
    for (at, text) in &axes.graticule.notes {
        let (at, height) = (axes.on_page(plot, *at), axes.small());
        let width = font::width(text, 1.04 * height);
        let patch = Rect { left: at.0 - width / 2.0, top: at.1 - height / 2.0, width, height };
        canvas.fill(patch.corners(), (Colour::WHITE, 0.85), false);
        canvas.text(text, at, height, Anchor::Middle);
    }
}
