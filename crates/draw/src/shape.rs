//! What a drawing is made of. Each file format writes the same list of shapes.

use crate::style::{Colour, Dash};

/// The width of the line around an edged area, in points.
pub(crate) const EDGE_WIDTH: f64 = 0.25;

/// An x and a y.
pub(crate) type Point = (f64, f64);

/// The least and the greatest x, and the same of y.
pub(crate) type Bounds = [(f64, f64); 2];

pub(crate) fn bounds(points: impl IntoIterator<Item = Point>) -> Bounds {
    let (x, y): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    [x, y].map(hiernet_data::bounds::range)
}

pub(crate) fn contains([x, y]: Bounds, point: Point) -> bool {
    (x.0..=x.1).contains(&point.0) && (y.0..=y.1).contains(&point.1)
}

/// The edge of a box, back to where it began.
pub(crate) fn ring([x, y]: Bounds) -> [Point; 5] {
    [(x.0, y.0), (x.1, y.0), (x.1, y.1), (x.0, y.1), (x.0, y.0)]
}

/// A rectangle in points, with y downwards.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub fn centre(self) -> Point {
        (self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    pub fn corners(self) -> [Point; 4] {
        [(self.left, self.top), (self.right(), self.top), (self.right(), self.bottom()), (self.left, self.bottom())]
    }
}

/// A colour and its opacity.
pub(crate) type Paint = (Colour, f64);

pub(crate) enum Shape {
    Stroke {
        points: Vec<Point>,
        paint: Paint,
        width: f64,
        dash: Dash,
    },
    /// An `edged` area is also stroked thinly, which hides the seams between neighbours.
    Fill {
        points: Vec<Point>,
        paint: Paint,
        edged: bool,
    },
    Disc {
        centre: Point,
        radius: f64,
        paint: Paint,
        ring: Option<f64>,
    },
    /// `start` is the left end of the baseline.
    Text {
        text: String,
        start: Point,
        size: f64,
        upright: bool,
    },
    Image {
        place: Rect,
        pixels: (usize, usize),
        rgba: Vec<u8>,
    },
    Clip(Rect),
    EndClip,
}

/// The lengths of the dashes and the gaps of a line of this width. A solid line has none.
pub(crate) fn dashes(dash: Dash, width: f64) -> Vec<f64> {
    /// Thinner lines keep the pattern of this width, or it would blur.
    const THINNEST: f64 = 0.7;
    let pattern: &[f64] = match dash {
        Dash::Solid => &[],
        Dash::Dashed => &[4.0, 2.2],
        Dash::DashDot => &[5.5, 1.8, 1.1, 1.8],
    };
    pattern.iter().map(|length| length * width.max(THINNEST)).collect()
}

/// To a hundredth, which in points is finer than any printer.
pub(crate) fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
