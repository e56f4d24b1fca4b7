//! A panel's ranges, ticks and margins, and the frame around its plot.

use crate::canvas::{Anchor, Canvas};
use crate::font;
use crate::panel::{ColourScale, Layer, Panel};
use crate::shape::{Point, Rect, Shape};
use crate::ticks::{Axis, Ticks, widened};

const TICK: f64 = 3.0;
const GAP: f64 = 2.5;
const BAR: f64 = 7.0;

/// Room around a plot: left, top, right and bottom.
pub(crate) type Margins = [f64; 4];

pub(crate) struct Axes<'a> {
    pub panel: &'a Panel,
    /// In drawn coordinates: powers of ten on a logarithmic axis.
    pub ranges: [(f64, f64); 2],
    pub ticks: [Ticks; 2],
    bar: Option<Ticks>,
    /// Whether each axis has its tick labels and label, which a neighbour may carry for it.
    pub named: [bool; 2],
    pub size: f64,
}

fn drawn(axis: &Axis, value: f64) -> f64 {
    if axis.log { value.log10() } else { value }
}

impl Panel {
    /// The range of the x axis (0) or the y axis (1).
    fn range(&self, which: usize) -> (f64, f64) {
        let axis = [&self.x, &self.y][which];
        let pick = |point: &Point| [point.0, point.1][which];
        let mut values = Vec::new();
        for layer in &self.layers {
            let extremes = |points: &mut dyn Iterator<Item = &Point>| {
                hiernet_data::bounds::range(points.map(pick).filter(|&v| drawn(axis, v).is_finite()))
            };
            let (low, high) = match layer {
                Layer::Line(points, _) | Layer::Points(points, _) => extremes(&mut points.iter()),
                Layer::Areas(outlines, _) => extremes(&mut outlines.iter().flatten()),
                Layer::Tiles(tiles, _) => extremes(&mut tiles.iter().flat_map(|tile| &tile.0)),
                Layer::Note(at, _) => (pick(at), pick(at)),
                Layer::Rule(y, _) if which == 1 => (*y, *y),
                Layer::Heat(field, _) | Layer::Surface(field, _) if axis.range.is_none() => {
                    return widened([field.x, field.y][which]);
                }
                _ => continue,
            };
            values.extend([low, high].map(|v| drawn(axis, v)).into_iter().filter(|v| v.is_finite()));
        }
        if let Some((low, high)) = axis.range {
            return widened((drawn(axis, low), drawn(axis, high)));
        }
        let (low, high) = widened(hiernet_data::bounds::range(values));
        let pad = (high - low) * if which == 0 { 0.025 } else { 0.05 };
        (low - pad, high + pad)
    }
}

impl<'a> Axes<'a> {
    pub fn new(panel: &'a Panel, size: f64) -> Self {
        Self {
            panel,
            ranges: [panel.range(0), panel.range(1)],
            ticks: Default::default(),
            bar: None,
            named: [true; 2],
            size,
        }
    }

    pub fn is_framed(&self) -> bool {
        !self.panel.bare && !self.panel.is_solid()
    }

    pub fn small(&self) -> f64 {
        0.9 * self.size
    }

    /// The plot's height over its width, if it is fixed.
    pub fn aspect(&self) -> Option<f64> {
        let [x, y] = self.ranges;
        self.panel.unit_ratio.map(|ratio| ratio * (y.1 - y.0) / (x.1 - x.0))
    }

    /// Chooses the ticks for a plot of this size.
    pub fn set_ticks(&mut self, width: f64, height: f64) {
        let small = self.small();
        self.ticks = [
            Ticks::new(&self.panel.x, self.ranges[0], width, small, true),
            Ticks::new(&self.panel.y, self.ranges[1], height, small, false),
        ];
        let bar = |colours: &ColourScale| {
            Ticks::new(
                &Axis { label: colours.label.clone(), ..Axis::default() },
                colours.limits(),
                height,
                small,
                false,
            )
        };
        self.bar = self.panel.colour_bar().map(bar);
    }

    /// The room that ticks, their labels and an upright label take beside a plot.
    fn beside(&self, ticks: &Ticks) -> f64 {
        TICK + GAP + ticks.widest(self.small()) + if ticks.label.is_empty() { 0.0 } else { 1.55 * self.size }
    }

    pub fn margins(&self, titled: bool, width: f64) -> Margins {
        let top = if titled { 1.65 * self.size } else { 0.5 * self.size };
        let bar = self.bar.as_ref().map(|ticks| 2.0 * BAR + self.beside(ticks));
        if !self.is_framed() {
            return [0.0, top, bar.unwrap_or(0.0), if bar.is_some() { self.size / 2.0 } else { 0.0 }];
        }
        // An end label may stick out past the frame.
        let (low, high) = self.ranges[0];
        let past = |tick: Option<&(f64, String)>, end: f64| {
            tick.map_or(0.0, |(at, text)| {
                font::width(text, self.small()) / 2.0 - (at - end).abs() / (high - low) * width
            })
        };
        let left = if self.named[1] { self.beside(&self.ticks[1]) } else { TICK };
        let label = if self.ticks[0].label.is_empty() { 0.0 } else { 1.5 * self.size };
        let bottom = TICK + if self.named[0] { GAP + self.small() + label } else { 0.0 };
        [
            left.max(past(self.ticks[0].major.first(), low)),
            top,
            bar.unwrap_or(past(self.ticks[0].major.last(), high).max(1.0)),
            bottom,
        ]
    }

    /// Where a data point lies on the page; not finite if it cannot be shown.
    pub fn place(&self, plot: Rect, (x, y): Point) -> Point {
        let fraction = |axis: &Axis, value: f64, (low, high): (f64, f64)| (drawn(axis, value) - low) / (high - low);
        (
            plot.left + plot.width * fraction(&self.panel.x, x, self.ranges[0]),
            plot.bottom() - plot.height * fraction(&self.panel.y, y, self.ranges[1]),
        )
    }

    /// Ticks up the side `edge` of a plot, pointing in `direction` (-1 is left).
    fn draw_upright(
        &self,
        canvas: &Canvas,
        plot: Rect,
        (edge, direction): (f64, f64),
        ticks: &Ticks,
        (low, high): (f64, f64),
        named: bool,
    ) {
        let height = |value: f64| plot.bottom() - plot.height * (value - low) / (high - low);
        ticks
            .minor
            .iter()
            .for_each(|&at| canvas.rule([(edge, height(at)), (edge + direction * TICK / 2.0, height(at))]));
        for (at, text) in &ticks.major {
            canvas.rule([(edge, height(*at)), (edge + direction * TICK, height(*at))]);
            if named {
                canvas.text(
                    text,
                    (edge + direction * (TICK + GAP), height(*at)),
                    self.small(),
                    if direction < 0.0 { Anchor::End } else { Anchor::Start },
                );
            }
        }
        if named {
            let at = (edge + direction * (self.beside(ticks) - 0.6 * self.size), plot.centre().1);
            canvas.label(&ticks.label, at, self.size, Anchor::Upright, plot.height + self.size);
        }
    }

    pub fn draw(&self, canvas: &Canvas, plot: Rect) {
        if self.is_framed() {
            canvas.frame(plot);
            self.draw_upright(canvas, plot, (plot.left, -1.0), &self.ticks[1], self.ranges[1], self.named[1]);
            let ((low, high), base) = (self.ranges[0], plot.bottom());
            let across = |value: f64| plot.left + plot.width * (value - low) / (high - low);
            self.ticks[0]
                .minor
                .iter()
                .for_each(|&at| canvas.rule([(across(at), base), (across(at), base + TICK / 2.0)]));
            for (at, text) in &self.ticks[0].major {
                canvas.rule([(across(*at), base), (across(*at), base + TICK)]);
                canvas.text(
                    if self.named[0] { text } else { "" },
                    (across(*at), base + TICK + GAP + 0.4 * self.small()),
                    self.small(),
                    Anchor::Middle,
                );
            }
            if self.named[0] {
                canvas.label(
                    &self.ticks[0].label,
                    (plot.centre().0, base + TICK + GAP + self.small() + 0.75 * self.size),
                    self.size,
                    Anchor::Middle,
                    plot.width,
                );
            }
        }
        if let (Some(colours), Some(ticks)) = (self.panel.colour_bar(), &self.bar) {
            let (place, (low, high)) = (Rect { left: plot.right() + BAR, width: BAR, ..plot }, colours.limits());
            let shades = (0..256).rev().map(|i| colours.colour(low + (high - low) * f64::from(i) / 255.0));
            canvas.push(Shape::Image {
                place,
                pixels: (2, 256),
                rgba: shades.flat_map(|c| [c.0, c.1, c.2, 255].repeat(2)).collect(),
            });
            canvas.frame(place);
            self.draw_upright(canvas, place, (place.right(), 1.0), ticks, (low, high), true);
        }
    }
}
