//! Surfaces in three dimensions, seen from a fixed corner and painted from back to front.

use crate::axes::Axes;
use crate::canvas::{Anchor, Canvas};
use crate::field::Field;
use crate::panel::Layer;
use crate::shape::{Paint, Point, Rect};
use crate::style::{Colour, Dash};
use crate::ticks::{Axis, Ticks};

/// The turn about the upright axis and the tilt towards the viewer, in radians.
const TURN: f64 = 0.62;
const TILT: f64 = 0.56;
/// The height of the box, whose floor is the unit square.
const HEIGHT: f64 = 0.6;
const LIGHT: [f64; 3] = [-0.45, -0.35, 0.82];

type Spot = [f64; 3];
/// The spots of a face of the box, and of an edge.
type Wall = fn(f64, f64) -> Spot;
type Edge = fn(f64) -> Spot;

/// Across, up and away from the viewer, for a spot in the unit cube.
fn view([x, y, z]: Spot) -> Spot {
    let away = x * TURN.sin() + y * TURN.cos();
    [x * TURN.cos() - y * TURN.sin(), away * TILT.sin() + z * HEIGHT * TILT.cos(), away]
}

fn fraction(value: f64, (low, high): (f64, f64)) -> f64 {
    (value - low) / (high - low)
}

/// The quadrilaterals of a field in the unit cube, each with its mean value.
fn facets(field: &Field, ranges: [(f64, f64); 3]) -> impl Iterator<Item = ([Spot; 4], f64)> {
    let (across, up) = field.values.dim();
    let along = |(low, high): (f64, f64), i: usize, count: usize| low + (high - low) * i as f64 / (count - 1) as f64;
    let spot = move |(i, j): (usize, usize)| {
        [
            fraction(along(field.x, i, across), ranges[0]),
            fraction(along(field.y, j, up), ranges[1]),
            fraction(field.values[[i, j]], ranges[2]).clamp(0.0, 1.0),
        ]
    };
    let cells =
        (0..across - 1).flat_map(move |i| (0..up - 1).map(move |j| [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]));
    cells
        .map(move |corners| (corners.map(spot), corners.iter().map(|&at| field.values[at] / 4.0).sum::<f64>()))
        .filter(|facet| facet.1.is_finite())
}

fn shaded(Colour(r, g, b): Colour, [p, q, s, t]: [Spot; 4]) -> Colour {
    let (dx, dy) = (q[0] - p[0], t[1] - p[1]);
    let slope = [(q[2] + s[2] - p[2] - t[2]) * HEIGHT / (2.0 * dx), (t[2] + s[2] - p[2] - q[2]) * HEIGHT / (2.0 * dy)];
    let facing =
        (LIGHT[2] - slope[0] * LIGHT[0] - slope[1] * LIGHT[1]) / (1.0 + slope[0].powi(2) + slope[1].powi(2)).sqrt();
    let dim = |channel: u8| (f64::from(channel) * (0.74 + 0.3 * facing)) as u8;
    Colour(dim(r), dim(g), dim(b))
}

pub(crate) fn draw(canvas: &Canvas, axes: &Axes, room: Rect) {
    let panel = axes.panel;
    let Some(colours) =
        panel.layers.iter().find_map(|layer| if let Layer::Surface(_, colours) = layer { Some(colours) } else { None })
    else {
        return;
    };
    let ranges = [axes.ranges[0], axes.ranges[1], colours.limits()];
    let (size, upright) = (0.8 * axes.size, Axis { label: colours.label.clone(), ..Axis::default() });
    let (wide, tall) = (TURN.cos() + TURN.sin(), view([1.0; 3])[1]);

    let mut ticks: [Ticks; 3] = Default::default();
    let (mut scale, mut left) = (room.width / wide, 0.0);
    for _ in 0..2 {
        // The floor's labels step down as well as across, so they need less length than on a flat axis.
        ticks = [
            Ticks::new(&panel.x, ranges[0], scale * TURN.cos(), size, true),
            Ticks::new(&panel.y, ranges[1], scale * TURN.cos() * TILT.sin() * 0.8, size, false),
            Ticks::new(&upright, ranges[2], scale * HEIGHT * TILT.cos(), size, false),
        ];
        left = 5.0
            + ticks[2].widest(size).max(ticks[1].widest(size))
            + if upright.label.is_empty() { 0.0 } else { 1.3 * axes.size };
        scale =
            ((room.width - left - ticks[0].widest(size) - 1.0) / wide).min((room.height - 2.2 * size) / tall).max(1.0);
    }
    let slack = (room.width - left - ticks[0].widest(size) - scale * wide) / 2.0;
    let origin = (room.left + slack + left + scale * TURN.sin(), room.top + scale * tall);
    let page = |spot: Spot| -> Point { (origin.0 + scale * view(spot)[0], origin.1 - scale * view(spot)[1]) };

    let walls: [(Wall, [usize; 2]); 3] =
        [(|a, b| [a, b, 0.0], [0, 1]), (|a, b| [1.0, a, b], [1, 2]), (|a, b| [a, 1.0, b], [0, 2])];
    for (wall, [first, second]) in walls {
        canvas.fill(
            [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(a, b)| page(wall(a, b))),
            (Colour(245, 245, 245), 1.0),
            false,
        );
        let places =
            |axis: usize| ticks[axis].major.iter().map(move |tick| fraction(tick.0, ranges[axis])).chain([0.0, 1.0]);
        let lines = places(first)
            .map(|a| [wall(a, 0.0), wall(a, 1.0)])
            .chain(places(second).map(|b| [wall(0.0, b), wall(1.0, b)]));
        lines.for_each(|ends| canvas.stroke(ends.map(page), (Colour::PALE, 1.0), 0.4, Dash::Solid));
    }

    let mut all: Vec<([Spot; 4], Paint)> = Vec::new();
    for layer in &panel.layers {
        match layer {
            Layer::Surface(field, colours) => all.extend(
                facets(field, ranges).map(|(spots, value)| (spots, (shaded(colours.colour(value), spots), 1.0))),
            ),
            Layer::Veil(field, style) => {
                all.extend(facets(field, ranges).map(|(spots, _)| (spots, (style.colour, style.opacity))))
            }
            _ => {}
        }
    }
    // Height fields hide one another by their place on the floor, and in one place by their height.
    let depth = |spots: &[Spot; 4]| spots.iter().map(|&spot| view(spot)[2] - 1e-6 * spot[2]).sum::<f64>();
    all.sort_by(|a, b| depth(&b.0).total_cmp(&depth(&a.0)));
    all.into_iter().for_each(|(spots, paint)| canvas.fill(spots.map(page), paint, paint.1 >= 1.0));

    // Each axis: its edge of the box, the way its ticks point, and where its labels sit.
    let edges: [(Edge, Point, Point, Anchor); 3] = [
        (|a| [a, 0.0, 0.0], (1.8, 1.6), (2.5, 0.85 * size), Anchor::Start),
        (|a| [0.0, a, 0.0], (-2.3, 0.9), (-3.5, 0.65 * size), Anchor::End),
        (|a| [0.0, 1.0, a], (-2.5, 0.0), (-4.0, 0.0), Anchor::End),
    ];
    for (axis, (edge, tick, shift, anchor)) in edges.into_iter().enumerate() {
        canvas.rule([page(edge(0.0)), page(edge(1.0))]);
        for (value, text) in &ticks[axis].major {
            let along = fraction(*value, ranges[axis]);
            let (x, y) = page(edge(along));
            canvas.rule([(x, y), (x + tick.0, y + tick.1)]);
            // The upright axis starts where the y axis ends, and their labels must not meet.
            if axis < 2 || along * scale * HEIGHT * TILT.cos() > 0.45 * size {
                canvas.text(text, (x + shift.0, y + shift.1), size, anchor);
            }
        }
        let ((x, y), label) = (page(edge(0.5)), &ticks[axis].label);
        match axis {
            0 => canvas.label(
                label,
                (x + 1.6 * size, y + 2.5 * size),
                axes.size,
                Anchor::Start,
                room.right() - x - 1.6 * size,
            ),
            1 => canvas.label(
                label,
                (x - ticks[1].widest(size) - 3.0, y + 2.0 * size),
                axes.size,
                Anchor::End,
                x - ticks[1].widest(size) - 3.0 - room.left,
            ),
            _ => {
                canvas.label(label, (x - left + 0.55 * axes.size, y), axes.size, Anchor::Upright, 2.0 * (y - room.top))
            }
        }
    }
}
