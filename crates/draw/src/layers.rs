//! Drawing the layers of a flat panel.

use crate::axes::Axes;
use crate::canvas::{Anchor, Canvas};
use crate::font;
use crate::panel::Layer;
use crate::shape::{Point, Rect, Shape};
use crate::style::{Colour, Marker, Style};
use hiernet_data::text::TextTable;

/// Past this many, markers are drawn as an image.
const MAX_MARKERS: usize = 10_000;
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

pub(crate) fn draw(canvas: &Canvas, axes: &Axes, plot: Rect) {
    let placed = |points: &[Point]| points.iter().map(|&point| axes.place(plot, point)).collect::<Vec<_>>();
    if axes.is_framed() {
        canvas.push(Shape::Clip(plot));
    }
    for layer in &axes.panel.layers {
        match layer {
            Layer::Line(points, style) => {
                for piece in placed(points).split(|point| !is_finite(point)).filter(|piece| piece.len() > 1) {
                    canvas.stroke(thinned(piece), (style.colour, style.opacity), style.width(), style.dash);
                }
            }
            Layer::Points(points, style) if points.len() > MAX_MARKERS => {
                cloud(canvas, plot, points.iter().map(|&point| axes.place(plot, point)), style)
            }
            Layer::Points(points, style) => {
                placed(points).into_iter().filter(is_finite).for_each(|at| marker(canvas, at, style))
            }
            Layer::Areas(outlines, style) => {
                for outline in outlines {
                    let corners: Vec<Point> = placed(outline).into_iter().filter(is_finite).collect();
                    canvas.fill(thinned(&corners), (style.colour, style.opacity), style.opacity >= 1.0);
                }
            }
            Layer::Tiles(tiles, colours) => {
                for (outline, value) in tiles.iter().filter(|tile| tile.1.is_finite()) {
                    canvas.fill(placed(outline).into_iter().filter(is_finite), (colours.colour(*value), 1.0), true);
                }
            }
            Layer::Rule(y, style) => {
                let y = axes.place(plot, (1.0, *y)).1;
                canvas.stroke(
                    [(plot.left, y), (plot.right(), y)],
                    (style.colour, style.opacity),
                    style.size.unwrap_or(0.6),
                    style.dash,
                );
            }
            Layer::Upright(x, style) => {
                let x = axes.place(plot, (*x, 1.0)).0;
                let (ends, paint) = ([(x, plot.top), (x, plot.bottom())], (style.colour, style.opacity));
                canvas.stroke(ends, paint, style.size.unwrap_or(0.6), style.dash);
            }
            Layer::Note(at, text) => canvas.text(text, axes.place(plot, *at), axes.small(), Anchor::Middle),
            Layer::Heat(field, colours) => {
                let (across, up) = field.values.dim();
                let half = |(low, high): (f64, f64), count: usize| (high - low) / (2 * count - 2) as f64;
                let (left, top) = axes.place(plot, (field.x.0 - half(field.x, across), field.y.1 + half(field.y, up)));
                let (right, bottom) =
                    axes.place(plot, (field.x.1 + half(field.x, across), field.y.0 - half(field.y, up)));
                let pixel = |&value: &f64| {
                    let Colour(r, g, b) = colours.colour(value);
                    if value.is_finite() { [r, g, b, 255] } else { [255, 255, 255, 0] }
                };
                let rgba = field.values.t().slice(ndarray::s![..;-1, ..]).iter().flat_map(pixel).collect();
                canvas.push(Shape::Image {
                    place: Rect { left, top, width: right - left, height: bottom - top },
                    pixels: (across, up),
                    rgba,
                });
            }
            Layer::Table(cells) => table(canvas, plot, cells, axes.size),
            Layer::Surface(..) | Layer::Veil(..) => {}
        }
    }
    if axes.is_framed() {
        canvas.push(Shape::EndClip);
    }
}
