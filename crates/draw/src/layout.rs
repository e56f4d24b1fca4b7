//! Placing the title, the panels and the legend on the page, with room measured for every label.

use crate::axes::{Axes, Margins};
use crate::canvas::{Anchor, Canvas};
use crate::colours::ColourScale;
use crate::figure::Figure;
use crate::label::Label;
use crate::panel::Layer;
use crate::shape::{Rect, Shape};
use crate::style::Style;
use crate::{layers, overlay, surface};
use hiernet_data::error::{Error, Result, ensure};

const EDGE: f64 = 3.0;
/// The width of a legend's sample, in font sizes.
const SAMPLE: f64 = 2.2;

type Entry<'a> = (&'a Layer, &'a Style);

fn entry_width(style: &Style, size: f64) -> f64 {
    (SAMPLE + 0.5 + 1.4) * size + Label::new(&style.label).width(size)
}

/// One entry for each distinct label, in rows of about equal length.
fn legend(figure: &Figure, room: f64) -> Vec<Vec<Entry<'_>>> {
    let mut entries: Vec<Entry> = Vec::new();
    for layer in figure.panels.iter().flat_map(|panel| &panel.layers) {
        if let Layer::Line(_, style)
        | Layer::Points(_, style)
        | Layer::Areas(_, style)
        | Layer::Rule(_, style)
        | Layer::Upright(_, style)
        | Layer::Hatch(_, style)
        | Layer::Outline(_, style)
        | Layer::Veil(_, style) = layer
            && !style.label.is_empty()
            && entries.iter().all(|entry| entry.1.label != style.label)
        {
            entries.push((layer, style));
        }
    }
    let fits = |row: &[Entry]| {
        row.iter().map(|entry| entry_width(entry.1, figure.font_size)).sum::<f64>() <= room + 1.4 * figure.font_size
    };
    let length =
        (1..=entries.len()).map(|rows| entries.len().div_ceil(rows)).find(|&length| entries.chunks(length).all(fits));
    entries.chunks(length.unwrap_or(1)).map(<[_]>::to_vec).collect()
}

fn draw_legend_row(canvas: &Canvas, row: &[Entry], page_width: f64, y: f64, size: f64) {
    let mut x =
        ((page_width + 1.4 * size - row.iter().map(|entry| entry_width(entry.1, size)).sum::<f64>()) / 2.0).max(EDGE);
    for (layer, style) in row {
        let (paint, sample) = (
            (style.colour, style.opacity),
            Rect { left: x, top: y - 0.4 * size, width: SAMPLE * size, height: 0.8 * size },
        );
        match layer {
            Layer::Points(..) => {
                layers::marker(canvas, sample.centre(), &(*style).clone().size(style.radius().max(1.3)))
            }
            Layer::Areas(..) | Layer::Veil(..) => canvas.fill(sample.corners(), paint, false),
            Layer::Hatch(..) => overlay::hatch(canvas, sample, style, |_| true),
            _ => canvas.stroke([(x, y), (sample.right(), y)], paint, style.width(), style.dash),
        }
        let start = sample.right() + 0.5 * size;
        canvas.label(&style.label, (start, y), size, Anchor::Start, page_width - EDGE - start);
        x += entry_width(style, size);
    }
}

/// The height of a plot of this width when the figure's height is not given.
fn natural_height(axes: &Axes, width: f64, page_width: f64) -> f64 {
    match axes.panel.layers.first() {
        Some(Layer::Table(table)) => (table.rows.len() + 1) as f64 * layers::ROW * axes.size,
        _ if axes.panel.is_solid() => (0.8 * width).min(300.0),
        _ if axes.panel.has_graticule() => {
            width * axes.aspect().unwrap_or(1.0).min(if width > 0.5 * page_width { 1.15 } else { 1.6 })
        }
        _ if axes.panel.colour_bar().is_some() || axes.aspect().is_some() => {
            width * axes.aspect().unwrap_or(1.0).min(1.15)
        }
        _ => width * if width > 0.6 * page_width && width > 300.0 { 0.42 } else { 0.68 },
    }
}

/// Each run of panels with the same colours keeps one colour bar, beside the first of them that is furthest right.
fn share_bars(all: &mut [Axes], columns: usize) {
    let scales: Vec<(usize, Option<ColourScale>)> =
        all.iter_mut().map(|axes| axes.colours.take()).enumerate().collect();
    for run in scales.chunk_by(|a, b| a.1.as_ref().zip(b.1.as_ref()).is_some_and(|(a, b)| a.shares_bar(b))) {
        if let Some((carrier, _)) = run.iter().rev().max_by_key(|(i, _)| i % columns) {
            all[*carrier].colours = run.iter().filter_map(|panel| panel.1.clone()).reduce(|all, one| all.joined(&one));
        }
    }
}

/// Panels that share an axis with the one below, or the one to their left, leave its labels to that one.
fn share_labels(all: &mut [Axes], columns: usize) {
    let same = |a: &Axes, b: &Axes, which: usize| {
        a.is_framed()
            && b.is_framed()
            && a.panel.coordinates == b.panel.coordinates
            && a.ranges[which] == b.ranges[which]
            && (a.view.is_none() || a.ranges == b.ranges)
            && [&a.panel.x, &a.panel.y][which] == [&b.panel.x, &b.panel.y][which]
    };
    for i in 0..all.len() {
        all[i].named[0] = !all.get(i + columns).is_some_and(|below| same(&all[i], below, 0));
        // A colour bar between two panels would seem to be the axis of the second, unless that is a map of the Earth.
        let is_parted = |left: &Axes| left.colours.is_some() && !left.panel.has_graticule();
        all[i].named[1] = i % columns == 0 || is_parted(&all[i - 1]) || !same(&all[i], &all[i - 1], 1);
    }
}

/// The shapes of a figure, and its width and height in points.
pub(crate) fn draw(figure: &Figure) -> Result<(Vec<Shape>, (f64, f64))> {
    let (width, size, count) = (figure.size.width, figure.font_size, figure.panels.len());
    ensure!(count > 0 && figure.columns != Some(0), Setting, "a figure needs at least one panel and one column");
    ensure!((2.0..=72.0).contains(&size), Setting, "the font size is {size} points; give 2 to 72");
    ensure!(
        [width, figure.size.height.unwrap_or(width)].iter().all(|side| (20.0..=7200.0).contains(side)),
        Setting,
        "each side of a figure must be from 7 mm to 2.5 m; check the size and its unit"
    );
    if let Some(fault) = figure.panels.iter().find_map(|panel| panel.fault.clone()) {
        return Err(Error::Figure(fault));
    }
    let (columns, gap) = (figure.panels_in_a_row(), 0.9 * size);
    let rows = count.div_ceil(columns);
    let mut all: Vec<Axes> = figure.panels.iter().map(|panel| Axes::new(panel, size)).collect();
    share_bars(&mut all, columns);
    share_labels(&mut all, columns);
    let title = |i: usize| match count {
        2..=26 => format!("({}) {}", char::from(b'a' + i as u8), figure.panels[i].title),
        _ => figure.panels[i].title.clone(),
    };
    let legend = legend(figure, width - 2.0 * EDGE);
    let head = EDGE + if figure.title.is_empty() { 0.0 } else { 1.9 * size };
    let foot = EDGE + if legend.is_empty() { 0.0 } else { (0.4 + 1.5 * legend.len() as f64) * size };

    // Ticks depend on the size of a plot, and that on the ticks' labels; a few rounds settle both.
    let mut plot = (0.8 * width / columns as f64, 0.5 * width / columns as f64);
    let (mut sides, mut ends, mut fixed) = (vec![[0f64; 2]; columns], vec![[0f64; 2]; rows], 0.0);
    for _ in 0..3 {
        for (i, axes) in all.iter_mut().enumerate() {
            let (width, height) = fitted(axes, plot);
            axes.set_ticks(width.max(1.0), height.max(1.0));
            let [left, top, right, bottom]: Margins = axes.margins(!title(i).is_empty(), width);
            let (side, end) = (&mut sides[i % columns], &mut ends[i / columns]);
            (*side, *end) = ([side[0].max(left), side[1].max(right)], [end[0].max(top), end[1].max(bottom)]);
        }
        plot.0 = (width - 2.0 * EDGE - gap * (columns - 1) as f64 - sides.as_flattened().iter().sum::<f64>())
            / columns as f64;
        fixed = head + foot + gap / 2.0 * (rows - 1) as f64 + ends.as_flattened().iter().sum::<f64>();
        let natural = || all.iter().map(|axes| natural_height(axes, plot.0, width)).fold(0.0, f64::max);
        plot.1 = figure.size.height.map_or_else(natural, |height| (height - fixed) / rows as f64);
    }
    ensure!(
        plot.0 >= 2.0 * size && plot.1 >= 1.5 * size,
        Setting,
        "the figure is too small for {count} panel(s) with {size}-point text; enlarge it or use smaller text"
    );
    let height = fixed + plot.1 * rows as f64;

    let canvas = Canvas::new();
    canvas.label(&figure.title, (width / 2.0, EDGE + 0.7 * size), 1.15 * size, Anchor::Middle, width - 2.0 * EDGE);
    let start = |margins: &[[f64; 2]], at: usize, step: f64| {
        margins[..at].iter().map(|m| m[0] + m[1] + step).sum::<f64>() + margins[at][0]
    };
    for (i, axes) in all.iter().enumerate() {
        let (left, top) =
            (EDGE + start(&sides, i % columns, plot.0 + gap), head + start(&ends, i / columns, plot.1 + gap / 2.0));
        let (inner_width, inner_height) = fitted(axes, plot);
        let inner = Rect {
            left: left + (plot.0 - inner_width) / 2.0,
            top: top + (plot.1 - inner_height) / 2.0,
            width: inner_width,
            height: inner_height,
        };
        let from = if axes.is_framed() { (inner.left, inner.top) } else { (left, top) };
        canvas.label(
            &title(i),
            (from.0, from.1 - 0.9 * size),
            size,
            Anchor::Start,
            left + plot.0 + sides[i % columns][1] - from.0,
        );
        if axes.panel.is_solid() {
            surface::draw(&canvas, axes, inner);
        } else {
            layers::draw(&canvas, axes, inner);
            axes.draw(&canvas, inner);
        }
    }
    for (i, row) in legend.iter().enumerate() {
        draw_legend_row(&canvas, row, width, height - foot + (1.2 + 1.5 * i as f64) * size, size);
    }
    Ok((canvas.into_shapes(), (width, height)))
}

/// The largest plot of the panel's shape inside this width and height.
fn fitted(axes: &Axes, (width, height): (f64, f64)) -> (f64, f64) {
    axes.aspect().map_or((width, height), |aspect| (width.min(height / aspect), height.min(width * aspect)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Field;
    use crate::figure::Size;
    use crate::font;
    use crate::panel::Panel;
    use crate::projection::Projection;
    use ndarray::Array2;

    /// The box of every piece of text.
    fn text_boxes(shapes: &[Shape]) -> Vec<(&str, Rect)> {
        let boxed = |shape| match shape {
            &Shape::Text { ref text, start: (x, y), size, upright } => {
                let (long, high) = (font::width(text, size), font::CAP_HEIGHT * size);
                let rect = if upright {
                    Rect { left: x - high, top: y - long, width: high, height: long }
                } else {
                    Rect { left: x, top: y - high, width: long, height: high }
                };
                Some((text.as_str(), rect))
            }
            _ => None,
        };
        shapes.iter().filter_map(boxed).collect()
    }

    /// The texts of a figure, none of which may overlap another or leave the page.
    fn assert_clear(figure: &Figure, place: &str) -> Vec<String> {
        let (shapes, (width, height)) = draw(figure).unwrap_or_else(|error| panic!("{place}: {error}"));
        let boxes = text_boxes(&shapes);
        for (i, (text, a)) in boxes.iter().enumerate() {
            let is_on_page = a.left >= 0.0 && a.top >= 0.0 && a.right() <= width && a.bottom() <= height;
            assert!(is_on_page, "'{text}' leaves the page in {place}");
            for (other, b) in &boxes[..i] {
                let apart = a.right() <= b.left || b.right() <= a.left || a.bottom() <= b.top || b.bottom() <= a.top;
                assert!(apart, "'{text}' overlaps '{other}' in {place}");
            }
        }
        boxes.iter().map(|(text, _)| text.to_string()).collect()
    }

    #[test]
    fn no_text_overlaps_other_text_or_leaves_the_page() {
        let long = "a column with a name much too long for any panel that could be put on a page of this size";
        for (low, high) in [(-1.0, 1.0), (1.7e9, 1.7e9 + 3.0), (-2e-12, 7e-12), (-52_000.0, 999_000.0)] {
            let field = Field::new(
                (low, high),
                (low, high),
                Array2::from_shape_fn((5, 5), |(i, j)| low + (high - low) * (i * j) as f64 / 16.0),
            );
            let panels = [
                Panel::new().line([low, high], [high, low], Style::series(0).label(long)).title(long),
                Panel::new().heat(field.clone(), ColourScale::new(long)),
                Panel::new().surface(field, ColourScale::new("z")),
            ];
            for (columns, size) in [(1, Size::SINGLE_COLUMN), (2, Size::DOUBLE_COLUMN), (3, Size::mm(183.0, 60.0))] {
                let figure =
                    Figure::new(panels.clone()).columns(columns).size(size).x_label(long).y_label("y").title(long);
                assert_clear(&figure, &format!("{columns} column(s) from {low}"));
            }
        }
    }

    #[test]
    fn a_graticule_has_labels_that_are_clear_anywhere_on_earth() {
        let longitudes =
            [(-180.0, 180.0), (0.0, 360.0), (100.0, 300.0), (165.0, 195.0), (-150.0, -60.0), (-105.3, -105.2)];
        let latitudes = [(-90.0, 90.0), (60.0, 90.0), (-86.0, -70.0), (-20.0, 20.0), (36.0, 62.0), (-84.7, -84.65)];
        let boxes = longitudes.into_iter().flat_map(|x| latitudes.map(|y| [x, y]));
        for [x, y] in boxes.filter(|&ranges| !crate::map::is_sliver(ranges)) {
            let map = Panel::new().projection(Projection::fitting(x, y)).x_range(x.0, x.1).y_range(y.0, y.1);
            for (count, size) in [(1, Size::SINGLE_COLUMN), (3, Size::DOUBLE_COLUMN)] {
                let place = format!("{count} map(s) of {x:?} by {y:?}");
                let texts = assert_clear(&Figure::new(vec![map.clone(); count]).size(size), &place);
                assert!(texts.iter().filter(|text| text.contains('°')).count() >= 2, "{place}: {texts:?}");
            }
        }
    }
}
