//! A panel's ranges, ticks and margins, and the frame around its plot.

use crate::canvas::{Anchor, Canvas};
use crate::clip;
use crate::colours::ColourScale;
use crate::field::Field;
use crate::font;
use crate::graticule::Graticule;
use crate::panel::{Coordinates, Panel};
use crate::shape::{Bounds, Point, Rect, Shape, ring};
use crate::ticks::{Axis, Ticks};
use crate::view::View;

const TICK: f64 = 3.0;
const GAP: f64 = 2.5;
const BAR: f64 = 7.0;

/// Room around a plot: left, top, right and bottom.
pub(crate) type Margins = [f64; 4];

pub(crate) struct Axes<'a> {
    pub panel: &'a Panel,
    /// In drawn coordinates: powers of ten on a logarithmic axis, and projected ones on a map.
    pub ranges: Bounds,
    pub ticks: [Ticks; 2],
    pub view: Option<View<'a>>,
    pub graticule: Graticule,
    /// That of its colour bar, unless a neighbour carries it.
    pub colours: Option<ColourScale>,
    bar: Option<Ticks>,
    /// Whether each axis has its tick labels and label, which a neighbour may carry for it.
    pub named: [bool; 2],
    pub size: f64,
}

impl<'a> Axes<'a> {
    pub fn new(panel: &'a Panel, size: f64) -> Self {
        let view = panel.view();
        Self {
            panel,
            ranges: view.as_ref().map_or_else(|| [panel.range(0), panel.range(1)], |view| view.ranges),
            ticks: Default::default(),
            view,
            graticule: Graticule::default(),
            colours: panel.colour_bar().cloned(),
            bar: None,
            named: [true; 2],
            size,
        }
    }

    /// The view, if the layers are in longitude and latitude.
    pub fn projecting(&self) -> Option<&View<'a>> {
        self.view.as_ref().filter(|_| matches!(self.panel.coordinates, Coordinates::Degrees(_)))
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
        let ratio = if self.panel.has_graticule() { Some(1.0) } else { self.panel.unit_ratio };
        ratio.map(|ratio| ratio * (y.1 - y.0) / (x.1 - x.0))
    }

    /// Chooses the ticks for a plot of this size.
    pub fn set_ticks(&mut self, width: f64, height: f64) {
        let small = self.small();

        self.ticks = match self.view.as_ref().filter(|_| self.panel.has_graticule() && self.is_framed()) {
            Some(view) => {
                self.graticule = Graticule::new(view, (width, height), small);
                [(0, &self.panel.x), (1, &self.panel.y)].map(|(edge, axis)| Ticks {
                    major: self.graticule.ticks[edge].clone(),
                    minor: Vec::new(),
                    label: axis.label.clone(),
                })
            }
            None => [
                Ticks::new(&self.panel.x, self.ranges[0], width, small, true),
                Ticks::new(&self.panel.y, self.ranges[1], height, small, false),
            ],
        };
        let bar = |colours: &ColourScale| {
            Ticks::new(
                &Axis { label: colours.label.clone(), ..Axis::default() },
                colours.limits(),
                height,
                small,
                false,
            )
        };
        self.bar = self.colours.as_ref().map(bar);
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

    /// Where a point in drawn coordinates lies on the page.
    pub fn on_page(&self, plot: Rect, (x, y): Point) -> Point {
        let fraction = |value: f64, (low, high): (f64, f64)| (value - low) / (high - low);
        (
            plot.left + plot.width * fraction(x, self.ranges[0]),
            plot.bottom() - plot.height * fraction(y, self.ranges[1]),
        )
    }

    /// Where a data point lies on the page; not finite if it cannot be shown.
    pub fn place(&self, plot: Rect, (x, y): Point) -> Point {
        let flat = || (self.panel.x.drawn(x), self.panel.y.drawn(y));
        self.on_page(plot, self.projecting().map_or_else(flat, |view| view.place((x, y))))
    }

    /// The value of a field at a point of the page.
    pub fn value(&self, field: &Field, plot: Rect, (x, y): Point) -> f64 {
        let drawn = |fraction: f64, (low, high): (f64, f64)| low + fraction * (high - low);
        let at = (
            drawn((x - plot.left) / plot.width, self.ranges[0]),
            drawn((plot.bottom() - y) / plot.height, self.ranges[1]),
        );
        self.projecting().map_or_else(|| field.at(at), |view| view.value(field, at))
    }

    /// The edge of the plot on the page: a rectangle, or the rim of a globe.
    fn rim(&self, plot: Rect) -> Vec<Point> {
        let globe = self.view.as_ref().filter(|view| view.is_globe());
        let rim = globe.map_or_else(|| ring(self.ranges).into(), |view| view.curve(&ring(view.window)));
        // The first side is drawn again, which closes the corner.
        rim.iter().chain(rim.get(1)).map(|&corner| self.on_page(plot, corner)).collect()
    }

    /// Ticks up a `side` of a plot, pointing in `direction` (-1 is left). `edge` gives its x at any height.
    fn draw_upright(
        &self,
        canvas: &Canvas,
        side: Rect,
        (edge, direction): (impl Fn(f64) -> f64, f64),
        ticks: &Ticks,
        (low, high): (f64, f64),
        named: bool,
    ) {
        let tick = |value: f64, length: f64| {
            let y = side.bottom() - side.height * (value - low) / (high - low);
            [(edge(y), y), (edge(y) + direction * length, y)]
        };
        ticks.minor.iter().for_each(|&at| canvas.rule(tick(at, TICK / 2.0)));
        let (outer, anchor) = if direction < 0.0 { (side.left, Anchor::End) } else { (side.right(), Anchor::Start) };
        for (at, text) in &ticks.major {
            canvas.rule(tick(*at, TICK));
            // On a globe the edge slants, and the label keeps clear of it at its top and at its foot.
            let (x, y) = tick(*at, TICK + GAP)[1];
            let bulge = [-0.4, 0.4]
                .map(|part| direction * (edge(y + part * self.size) - edge(y)))
                .into_iter()
                .fold(0.0, f64::max);
            canvas.text(if named { text } else { "" }, (x + direction * bulge, y), self.small(), anchor);
        }
        if named {
            let at = (outer + direction * (self.beside(ticks) - 0.6 * self.size), side.centre().1);
            canvas.label(&ticks.label, at, self.size, Anchor::Upright, side.height + self.size);
        }
    }

    /// The colour bar beside a plot, pointed at each end that some values pass.
    fn draw_bar(&self, canvas: &Canvas, plot: Rect, colours: &ColourScale, ticks: &Ticks) {
        let (low, high) = colours.limits();
        let [below, above] =
            [colours.seen.0 < low, colours.seen.1 > high].map(|passes| if passes { 0.8 * BAR } else { 0.0 });
        let place =
            Rect { left: plot.right() + BAR, top: plot.top + above, width: BAR, height: plot.height - above - below };
        let shades = (0..256).rev().map(|i| colours.colour(low + (high - low) * f64::from(i) / 255.0));
        canvas.push(Shape::Image {
            place,
            pixels: (2, 256),
            rgba: shades.flat_map(|c| [c.0, c.1, c.2, 255].repeat(2)).collect(),
        });
        let ([a, b, c, d], middle) = (place.corners(), place.centre().0);
        let (top, bottom) = ((middle, plot.top), (middle, plot.bottom()));
        for (tip, value, _) in
            [([a, top, b], high, above), ([c, bottom, d], low, below)].into_iter().filter(|end| end.2 > 0.0)
        {
            canvas.fill(tip, (colours.colour(value), 1.0), true);
        }
        for (level, ink) in colours.contours() {
            let y = place.bottom() - place.height * (level - low) / (high - low);
            (1..5).for_each(|k| canvas.disc((place.left + BAR * f64::from(k) / 5.0, y), 0.3, (ink, 0.8), None));
        }
        canvas.rule([a, top, b, c, bottom, d, a, top]);
        self.draw_upright(canvas, place, (|_| place.right(), 1.0), ticks, (low, high), true);
    }

    pub fn draw(&self, canvas: &Canvas, plot: Rect) {
        if self.is_framed() {
            let rim = self.rim(plot);
            canvas.rule(rim.iter().copied());
            let left_edge = |y: f64| {
                let across = clip::segments(&rim).filter(|[from, to]| (from.1 < y) != (to.1 < y));
                let places = across.map(|side @ [from, to]| clip::along(side, (y - from.1) / (to.1 - from.1)).0);
                places.reduce(f64::min).unwrap_or(plot.left)
            };
            self.draw_upright(canvas, plot, (left_edge, -1.0), &self.ticks[1], self.ranges[1], self.named[1]);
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
        if let (Some(colours), Some(ticks)) = (&self.colours, &self.bar) {
            self.draw_bar(canvas, plot, colours, ticks);
        }
    }
}
