//! Drawing with plotters into a list of shapes.
//!
//! plotters rounds to whole pixels and clamps to its area. So its pixels are made a hundredth of a
//! point, and the page is put in the middle of a far larger area, with clipping left to the output.

use crate::label::Label;
use crate::shape::{Paint, Point, Shape};
use crate::style::{Colour, Dash};
use plotters::coord::Shift;
use plotters::prelude::{
    Circle, Color, DrawingArea, FontTransform, IntoDrawingArea, IntoFont, PathElement, Polygon, RGBColor, Text,
};

use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind};
use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

const PIXELS_PER_POINT: f64 = 100.0;
/// The page's corner, in points from that of the drawing area.
const MARGIN: f64 = 1e6;

type Shapes = Rc<RefCell<Vec<Shape>>>;
type Drawn = Result<(), DrawingErrorKind<Infallible>>;

struct Recorder(Shapes);

fn to_pixel((x, y): Point) -> BackendCoord {
    let convert = |v: f64| ((v.clamp(-MARGIN, MARGIN) + MARGIN) * PIXELS_PER_POINT).round() as i32;
    (convert(x), convert(y))
}

fn to_point((x, y): BackendCoord) -> Point {
    (f64::from(x) / PIXELS_PER_POINT - MARGIN, f64::from(y) / PIXELS_PER_POINT - MARGIN)
}

fn paint(BackendColor { alpha, rgb: (r, g, b) }: BackendColor) -> Paint {
    (Colour(r, g, b), alpha)
}

impl Recorder {
    fn record(&self, shape: Shape) -> Drawn {
        self.0.borrow_mut().push(shape);
        Ok(())
    }
}

impl DrawingBackend for Recorder {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        let side = (2.0 * MARGIN * PIXELS_PER_POINT) as u32;
        (side, side)
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, point: BackendCoord, colour: BackendColor) -> Drawn {
        self.draw_circle(point, 1, &colour, true)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        let (points, width) =
            (path.into_iter().map(to_point).collect(), f64::from(style.stroke_width()) / PIXELS_PER_POINT);
        self.record(Shape::Stroke { points, paint: paint(style.color()), width, dash: Dash::Solid })
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, outline: I, style: &S) -> Drawn {
        self.record(Shape::Fill {
            points: outline.into_iter().map(to_point).collect(),
            paint: paint(style.color()),
            edged: false,
        })
    }

    fn draw_circle<S: BackendStyle>(&mut self, centre: BackendCoord, radius: u32, style: &S, fill: bool) -> Drawn {
        let ring = (!fill).then(|| f64::from(style.stroke_width()) / PIXELS_PER_POINT);
        self.record(Shape::Disc {
            centre: to_point(centre),
            radius: f64::from(radius) / PIXELS_PER_POINT,
            paint: paint(style.color()),
            ring,
        })
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Drawn {
        let upright = matches!(style.transform(), FontTransform::Rotate270);
        self.record(Shape::Text { text: text.to_owned(), start: to_point(at), size: style.size(), upright })
    }
}

/// Which part of a text lies on its point. Up and down, it is always centred.
#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

/// A page, in points from its top left corner. Drawing on it cannot fail.
pub(crate) struct Canvas {
    area: DrawingArea<Recorder, Shift>,
    shapes: Shapes,
}

fn ink((Colour(r, g, b), opacity): Paint) -> plotters::style::RGBAColor {
    RGBColor(r, g, b).mix(opacity)
}

fn pixels(points: f64) -> u32 {
    (points * PIXELS_PER_POINT).round() as u32
}

impl Canvas {
    pub fn new() -> Self {
        let shapes = Shapes::default();
        Self { area: Recorder(shapes.clone()).into_drawing_area(), shapes }
    }

    pub fn into_shapes(self) -> Vec<Shape> {
        self.shapes.take()
    }

    /// Adds a shape that plotters has no element for.
    pub fn push(&self, shape: Shape) {
        self.shapes.borrow_mut().push(shape);
    }

    pub fn stroke(&self, points: impl IntoIterator<Item = Point>, paint: Paint, width: f64, pattern: Dash) {
        let path: Vec<BackendCoord> = points.into_iter().map(to_pixel).collect();
        let _ = self.area.draw(&PathElement::new(path, Color::stroke_width(&ink(paint), pixels(width))));
        if let Some(Shape::Stroke { dash, .. }) = self.shapes.borrow_mut().last_mut() {
            *dash = pattern;
        }
    }

    /// A thin black line, as for an axis.
    pub fn rule(&self, points: impl IntoIterator<Item = Point>) {
        self.stroke(points, (Colour::BLACK, 1.0), 0.6, Dash::Solid);
    }

    pub fn fill(&self, points: impl IntoIterator<Item = Point>, paint: Paint, edge: bool) {
        let _ =
            self.area.draw(&Polygon::new(points.into_iter().map(to_pixel).collect::<Vec<_>>(), ink(paint).filled()));
        if let Some(Shape::Fill { edged, .. }) = self.shapes.borrow_mut().last_mut() {
            *edged = edge;
        }
    }

    pub fn disc(&self, centre: Point, radius: f64, paint: Paint, ring: Option<f64>) {
        let style = ring.map_or(ink(paint).filled(), |width| Color::stroke_width(&ink(paint), pixels(width)));
        let _ = self.area.draw(&Circle::new(to_pixel(centre), pixels(radius), style));
    }

    pub fn set(&self, label: &Label, (x, y): Point, size: f64, anchor: Anchor) {
        let back = label.width(size)
            * match anchor {
                Anchor::Start => 0.0,
                Anchor::Middle | Anchor::Upright => 0.5,
                Anchor::End => 1.0,
            };
        for run in &label.runs {
            let (along, down) = (size * run.start - back, size * (crate::font::CAP_HEIGHT / 2.0 - run.level.rise));
            let (start, turn) = match anchor {
                Anchor::Upright => ((x + down, y - along), FontTransform::Rotate270),
                _ => ((x + along, y + down), FontTransform::None),
            };
            let style = ("sans-serif", size * run.level.scale).into_font().transform(turn).color(&RGBColor(0, 0, 0));
            let _ = self.area.draw(&Text::new(run.text.as_str(), to_pixel(start), style));
        }
    }

    /// Text as it is.
    pub fn text(&self, text: &str, at: Point, size: f64, anchor: Anchor) {
        self.set(&Label::plain(text), at, size, anchor);
    }

    /// A label with its formulas set, made to fit in `room`.
    pub fn label(&self, text: &str, at: Point, size: f64, anchor: Anchor, room: f64) {
        let (label, size) = Label::new(text).fitted(size, room);
        self.set(&label, at, size, anchor);
    }
}
