//! Drawing the layers of a flat panel.

use crate::axes::Axes;
use crate::canvas::{Anchor, Canvas};
use crate::colours::ColourScale;
use crate::field::Field;
use crate::panel::Layer;
use crate::shape::{Point, Rect, Shape};
use crate::style::{Colour, Marker, Style};
use crate::{clip, font, overlay};
use hiernet_data::text::TextTable;

/// Past this many, markers are drawn as an image.
const MAX_MARKERS: usize = 10_000;
/// A projected field has this many pixels to a point, which is 216 dpi, but no more than the second figure in all.
const RESAMPLED: (f64, f64) = (3.0, 2e6);
/// The height of a table's row, in font sizes.
pub(crate) const ROW: f64 = 1.55;

fn is_finite(point: &Point) -> bool {
    point.0.is_finite() && point.1.is_finite()
}

pub(crate) fn marker(canvas: &Canvas, at: Point, style: &Style) {
    let (paint, radius) = ((style.colour, style.opacity), style.radius());
    match style.marker {
        Marker::Dot => canvas.disc(at, radius, paint, None),
        Marker::Ring => canvas.disc(at, radius, paint, Some(0.9)),
        Marker::Star => {
            let corner = |k: u32| {
                let (sin, cos) = (f64::from(k) * std::f64::consts::PI / 5.0).sin_cos();
                let reach = if k.is_multiple_of(2) { radius } else { 0.45 * radius };
                (at.0 + reach * sin, at.1 - reach * cos)
            };
            canvas.fill((0..10).map(corner), paint, false);
        }
    }
}

/// Markers as an image whose opacity follows their density, in a few steps so that it compresses.
fn cloud(canvas: &Canvas, plot: Rect, points: impl Iterator<Item = Point>, style: &Style) {
    let dots = (1000.0 / plot.width.max(plot.height)).min(2.0);
    let (width, height) = ((plot.width * dots).ceil() as usize + 1, (plot.height * dots).ceil() as usize + 1);
    let mut counts = vec![0u32; width * height];
    for (x, y) in points {
        let (i, j) = ((y - plot.top) * dots, (x - plot.left) * dots);
        if (0.0..(height - 1) as f64).contains(&i) && (0.0..(width - 1) as f64).contains(&j) {
            [0, 1, width, width + 1].into_iter().for_each(|step| counts[i as usize * width + j as usize + step] += 1);
        }
    }
    let most = f64::from(counts.iter().copied().max().unwrap_or(1).max(2)).ln();
    let alpha = |count: u32| {
        if count == 0 { 0.0 } else { style.opacity * (0.4 + 0.6 * (6.0 * f64::from(count).ln() / most).round() / 6.0) }
    };
    let Colour(r, g, b) = style.colour;
    let place = Rect {
        left: plot.left - 0.5 / dots,
        top: plot.top - 0.5 / dots,
        width: width as f64 / dots,
        height: height as f64 / dots,
    };
    canvas.push(Shape::Image {
        place,
        pixels: (width, height),
        rgba: counts.into_iter().flat_map(|count| [r, g, b, (255.0 * alpha(count)) as u8]).collect(),
    });
}

/// Of each run of points within a sliver of the page's width, only its ends and extremes can be seen.
fn thinned(points: &[Point]) -> Vec<Point> {
    let runs = points.chunk_by(|a, b| (a.0 * 8.0).floor() == (b.0 * 8.0).floor());
    let kept = runs.flat_map(|run| {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let picks = [Some(0), (0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height), Some(run.len() - 1)];
        picks.into_iter().flatten().collect::<std::collections::BTreeSet<_>>().into_iter().map(|i| run[i])
    });
    kept.collect()
}

fn table(canvas: &Canvas, plot: Rect, table: &TextTable, size: f64) {
    let rows: Vec<&Vec<String>> = std::iter::once(&table.header).chain(&table.rows).collect();
    let widths: Vec<f64> =
        (0..table.header.len()).map(|j| rows.iter().map(|row| font::width(&row[j], 1.0)).fold(0.0, f64::max)).collect();
    let (text_width, count) = (widths.iter().sum::<f64>(), widths.len() as f64);
    let step = plot.height / rows.len() as f64;
    let size = size.min(plot.width / (text_width + count)).min(step / 1.2);
    let gap = (plot.width - text_width * size) / count;
    if let Some(row) = table.highlight.filter(|&row| row < table.rows.len()) {
        canvas.fill(
            Rect { top: plot.top + step * (row + 1) as f64, height: step, ..plot }.corners(),
            (Colour::SKY, 0.3),
            false,
        );
    }
    for (i, row) in rows.iter().enumerate() {
        let (mut left, middle) = (plot.left + gap / 2.0, plot.top + step * (i as f64 + 0.5));
        for (j, (text, width)) in row.iter().zip(&widths).enumerate() {
            let (at, anchor) =
                if table.is_words(j) { (left, Anchor::Start) } else { (left + width * size, Anchor::End) };
            canvas.text(text, (at, middle), size, anchor);
            left += width * size + gap;
        }
    }
    [plot.top, plot.top + step, plot.bottom()]
        .into_iter()
        .for_each(|y| canvas.rule([(plot.left, y), (plot.right(), y)]));
}

fn heat(canvas: &Canvas, axes: &Axes, plot: Rect, field: &Field, colours: &ColourScale) {
    let pixel = |value: f64| {
        let Colour(r, g, b) = colours.colour(value);
        if value.is_finite() { [r, g, b, 255] } else { [255, 255, 255, 0] }
    };
    if axes.projecting().is_none() {
        let [x, y] = field.bounds();
        let ((left, top), (right, bottom)) = (axes.place(plot, (x.0, y.1)), axes.place(plot, (x.1, y.0)));
        let rgba = field.values.t().slice(ndarray::s![..;-1, ..]).iter().copied().flat_map(pixel).collect();
        let place = Rect { left, top, width: right - left, height: bottom - top };
        return canvas.push(Shape::Image { place, pixels: field.values.dim(), rgba });
    }
    let dots = RESAMPLED.0.min((RESAMPLED.1 / (plot.width * plot.height)).sqrt());
    let [across, down] = [(plot.left, plot.width), (plot.top, plot.height)].map(|(start, length)| {
        let count = (length * dots).ceil().max(1.0);
        (0..count as usize).map(|i| start + length * (i as f64 + 0.5) / count).collect::<Vec<f64>>()
    });
    let values = down.iter().flat_map(|&y| across.iter().map(move |&x| axes.value(field, plot, (x, y))));
    canvas.push(Shape::Image {
        place: plot,
        pixels: (across.len(), down.len()),
        rgba: values.flat_map(pixel).collect(),
    });
}

/// The pieces of a line on the page.
fn lines(axes: &Axes, plot: Rect, points: &[Point]) -> Vec<Vec<Point>> {
    if let Some(view) = axes.projecting() {
        return on_page(axes, plot, view.lines(clip::segments(points)));
    }
    let placed: Vec<Point> = points.iter().map(|&point| axes.place(plot, point)).collect();
    placed.split(|point| !is_finite(point)).filter(|piece| piece.len() > 1).map(thinned).collect()
}

/// The pieces of an area on the page.
fn areas(axes: &Axes, plot: Rect, corners: &[Point]) -> Vec<Vec<Point>> {
    if let Some(view) = axes.projecting() {
        return on_page(axes, plot, view.areas(&corners.iter().copied().filter(is_finite).collect::<Vec<_>>()));
    }
    vec![thinned(&corners.iter().map(|&corner| axes.place(plot, corner)).filter(is_finite).collect::<Vec<_>>())]
}

fn on_page(axes: &Axes, plot: Rect, mut pieces: Vec<Vec<Point>>) -> Vec<Vec<Point>> {
    pieces.retain(|piece| piece.len() > 1);
    pieces.iter_mut().flatten().for_each(|point| *point = axes.on_page(plot, *point));
    pieces
}

/// A line across the plot at this y, or up it at this x. On a map it is a parallel or a meridian.
fn straight(axes: &Axes, plot: Rect, (x, y): (Option<f64>, Option<f64>)) -> Vec<Vec<Point>> {
    let through = |[across, up]: [(f64, f64); 2], (x, y): (Option<f64>, Option<f64>)| {
        let middle = (across.0.midpoint(across.1), up.0.midpoint(up.1));
        [(across.0, up.0), middle, (across.1, up.1)].map(|other| (x.unwrap_or(other.0), y.unwrap_or(other.1)))
    };
    if let Some(view) = axes.projecting() {
        return lines(axes, plot, &through(view.window, (x, y)));
    }
    let drawn = (x.map(|x| axes.panel.x.drawn(x)), y.map(|y| axes.panel.y.drawn(y)));
    on_page(axes, plot, vec![through(axes.ranges, drawn).into()])
}

fn layer(canvas: &Canvas, axes: &Axes, plot: Rect, layer: &Layer) {
    /// The width of a rule, in points, unless its style has one.
    const RULE: f64 = 0.6;
    let stroke = |pieces: Vec<Vec<Point>>, style: &Style, width: f64| {
        pieces.into_iter().for_each(|piece| canvas.stroke(piece, (style.colour, style.opacity), width, style.dash));
    };
    let fill = |corners: &[Point], colour: Colour, opacity: f64| {
        areas(axes, plot, corners).into_iter().for_each(|piece| canvas.fill(piece, (colour, opacity), opacity >= 1.0));
    };
    match layer {
        Layer::Line(points, style) => stroke(lines(axes, plot, points), style, style.width()),
        Layer::Points(points, style) => {
            let placed = points.iter().map(|&point| axes.place(plot, point));
            if points.len() > MAX_MARKERS {
                cloud(canvas, plot, placed, style);
            } else {
                placed.filter(is_finite).for_each(|at| marker(canvas, at, style));
            }
        }
        Layer::Areas(outlines, style) => outlines.iter().for_each(|outline| fill(outline, style.colour, style.opacity)),
        Layer::Tiles(tiles, colours) => {
            for (outline, value) in tiles.iter().filter(|tile| tile.1.is_finite()) {
                fill(outline, colours.colour(*value), 1.0);
            }
        }
        Layer::Rule(y, style) => stroke(straight(axes, plot, (None, Some(*y))), style, style.size.unwrap_or(RULE)),
        Layer::Upright(x, style) => stroke(straight(axes, plot, (Some(*x), None)), style, style.size.unwrap_or(RULE)),
        Layer::Note(at, text) => canvas.label(text, axes.place(plot, *at), axes.small(), Anchor::Middle, f64::INFINITY),
        Layer::Heat(field, colours) => {
            heat(canvas, axes, plot, field, colours);
            overlay::contours(canvas, plot, colours, |at| axes.value(field, plot, at));
        }
        Layer::Hatch(field, style) => overlay::hatch(canvas, plot, style, |at| axes.value(field, plot, at) > 0.0),
        Layer::Outline(outline, style) => overlay::outline(canvas, axes, plot, outline, style),
        Layer::Table(cells) => table(canvas, plot, cells, axes.size),
        Layer::Surface(..) | Layer::Veil(..) => {}
    }
}

pub(crate) fn draw(canvas: &Canvas, axes: &Axes, plot: Rect) {
    if axes.is_framed() {
        canvas.push(Shape::Clip(plot));
    }
    axes.panel.layers.iter().for_each(|one| layer(canvas, axes, plot, one));
    overlay::graticule(canvas, axes, plot);
    if axes.is_framed() {
        canvas.push(Shape::EndClip);
    }
}
