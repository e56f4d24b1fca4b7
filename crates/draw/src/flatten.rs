//! Turning the dense parts of a vector figure into pictures, which keeps its file small.

use crate::raster;
use crate::shape::{Point, Rect, Shape};
use hiernet_data::bounds::range;

/// A figure of up to this many marks, which take under a megabyte, stays as it is.
const MOST_MARKS: usize = 8000;
/// In one of more, each run of at least this many becomes a picture.
const LEAST_RUN: usize = 200;
/// Journals ask for the first resolution, and past the second the pictures would be larger than the marks.
const DPI: (f64, f64) = (300.0, 600.0);
const MOST_PIXELS: f64 = 3e7;
/// The low bits of each channel, which no eye misses, are dropped so that the picture packs well.
const KEPT_BITS: u8 = 0xfc;

/// The corners of a filled mark.
fn corners(shape: &Shape) -> Option<Vec<Point>> {
    match shape {
        Shape::Fill { points, .. } => Some(points.clone()),
        Shape::Disc { centre: (x, y), radius, .. } => Some(vec![(x - radius, y - radius), (x + radius, y + radius)]),
        _ => None,
    }
}

fn is_mark(shape: &Shape) -> bool {
    matches!(shape, Shape::Fill { .. } | Shape::Disc { .. })
}

/// `None` if the marks lie off the page.
fn picture(marks: &[Shape], page: (f64, f64), dpi: f64) -> Option<Shape> {
    let all: Vec<Point> = marks.iter().filter_map(corners).flatten().collect();
    let ((left, right), (top, bottom)) = (range(all.iter().map(|at| at.0)), range(all.iter().map(|at| at.1)));
    let (left, top) = ((left - 1.0).max(0.0), (top - 1.0).max(0.0));
    let (width, height) = ((right + 1.0).min(page.0) - left, (bottom + 1.0).min(page.1) - top);
    let scale = (dpi.clamp(DPI.0, DPI.1) / 72.0).min((MOST_PIXELS / (page.0 * page.1)).sqrt());
    let pixels = ((width * scale).ceil() as usize, (height * scale).ceil() as usize);
    let mut pixmap = tiny_skia::Pixmap::new(pixels.0 as u32, pixels.1 as u32)?;
    raster::paint(&mut pixmap, marks, (left, top), scale);
    let channels = |pixel: &tiny_skia::PremultipliedColorU8| {
        let colour = pixel.demultiply();
        [colour.red(), colour.green(), colour.blue(), colour.alpha()].map(|channel| channel & KEPT_BITS | channel >> 6)
    };
    let place = Rect { left, top, width: pixels.0 as f64 / scale, height: pixels.1 as f64 / scale };
    Some(Shape::Image { place, pixels, rgba: pixmap.pixels().iter().flat_map(channels).collect() })
}

/// The shapes of a page of this size, with a picture in place of each long run of marks if there are many.
pub(crate) fn flattened(shapes: Vec<Shape>, page: (f64, f64), dpi: f64) -> Vec<Shape> {
    if shapes.iter().filter(|shape| is_mark(shape)).count() <= MOST_MARKS {
        return shapes;
    }
    let (mut shapes, mut out) = (shapes.into_iter().peekable(), Vec::new());
    while shapes.peek().is_some() {
        let run: Vec<Shape> = std::iter::from_fn(|| shapes.next_if(is_mark)).collect();
        if run.len() >= LEAST_RUN {
            out.extend(picture(&run, page, dpi));
        } else {
            out.extend(run);
        }
        out.extend(shapes.next());
    }
    out
}
