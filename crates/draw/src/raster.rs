//! Shapes as pixels, and pixels as PNG.

use crate::font;
use crate::shape::{EDGE_WIDTH, Paint, Point, Rect, Shape, dashes};
use crate::style::Colour;
use hiernet_data::error::{Error, Result};
use tiny_skia::{
    ColorU8, FillRule, FilterQuality, LineJoin, Mask, Path, PathBuilder, Pattern, Pixmap, SpreadMode, Stroke,
    StrokeDash, Transform,
};

/// Traces a glyph into a path.
struct Pen(PathBuilder);

impl ttf_parser::OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }
    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }
    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }
    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }
    fn close(&mut self) {
        self.0.close();
    }
}

fn polyline(points: &[Point]) -> Option<PathBuilder> {
    let (&(x, y), rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x as f32, y as f32);
    rest.iter().for_each(|&(x, y)| path.line_to(x as f32, y as f32));
    Some(path)
}

fn polygon(points: &[Point]) -> Option<Path> {
    let mut path = polyline(points)?;
    path.close();
    path.finish()
}

fn ink((Colour(r, g, b), opacity): Paint) -> tiny_skia::Paint<'static> {
    let mut ink = tiny_skia::Paint::default();
    ink.set_color_rgba8(r, g, b, (255.0 * opacity).round() as u8);
    ink
}

struct Painter<'a> {
    pixmap: &'a mut Pixmap,
    /// From points on the page to pixels.
    view: Transform,
    clip: Option<Mask>,
}

impl Painter<'_> {
    fn fill(&mut self, path: &Path, paint: Paint) {
        self.pixmap.fill_path(path, &ink(paint), FillRule::Winding, self.view, self.clip.as_ref());
    }

    fn stroke(&mut self, path: &Path, paint: Paint, width: f64, dashes: &[f64]) {
        let dash = StrokeDash::new(dashes.iter().map(|&length| length as f32).collect(), 0.0);
        let stroke = Stroke { width: width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
        // A width of zero would mean a hairline.
        if width > 0.0 {
            self.pixmap.stroke_path(path, &ink(paint), &stroke, self.view, self.clip.as_ref());
        }
    }

    fn text(&mut self, text: &str, (x, y): Point, size: f64, upright: bool) {
        let scale = (size / font::EM) as f32;
        let baseline = Transform::from_translate(x as f32, y as f32).pre_rotate(if upright { -90.0 } else { 0.0 });
        for glyph in font::glyphs(text) {
            let mut pen = Pen(PathBuilder::new());
            font::outline(glyph.id, &mut pen);
            let place = baseline.pre_scale(scale, -scale).pre_translate(glyph.start as f32, 0.0);
            if let Some(path) = pen.0.finish().and_then(|path| path.transform(place)) {
                self.fill(&path, (Colour::BLACK, 1.0));
            }
        }
    }

    fn image(&mut self, place: Rect, (across, down): (usize, usize), rgba: &[u8]) -> Option<()> {
        let mut image = Pixmap::new(across as u32, down as u32)?;
        for (pixel, &[r, g, b, alpha]) in image.pixels_mut().iter_mut().zip(rgba.as_chunks().0) {
            *pixel = ColorU8::from_rgba(r, g, b, alpha).premultiply();
        }
        let stretch = Transform::from_translate(place.left as f32, place.top as f32)
            .pre_scale((place.width / across as f64) as f32, (place.height / down as f64) as f32);
        let shader = Pattern::new(image.as_ref(), SpreadMode::Pad, FilterQuality::Bicubic, 1.0, stretch);
        let paint = tiny_skia::Paint { shader, ..Default::default() };
        self.pixmap.fill_path(&polygon(&place.corners())?, &paint, FillRule::Winding, self.view, self.clip.as_ref());
        Some(())
    }

    /// `None` for a shape with no extent, of which nothing is drawn.
    fn shape(&mut self, shape: &Shape) -> Option<()> {
        match *shape {
            Shape::Stroke { ref points, paint, width, dash } => {
                self.stroke(&polyline(points)?.finish()?, paint, width, &dashes(dash, width));
            }
            Shape::Fill { ref points, paint, edged } => {
                let path = polygon(points)?;
                self.fill(&path, paint);
                if edged {
                    self.stroke(&path, paint, EDGE_WIDTH, &[]);
                }
            }
            Shape::Disc { centre: (x, y), radius, paint, ring } => {
                let path = PathBuilder::from_circle(x as f32, y as f32, radius as f32)?;
                match ring {
                    Some(width) => self.stroke(&path, paint, width, &[]),
                    None => self.fill(&path, paint),
                }
            }
            Shape::Text { ref text, start, size, upright } => self.text(text, start, size, upright),
            Shape::Image { place, pixels, ref rgba } => self.image(place, pixels, rgba)?,
            Shape::Clip(rect) => {
                let mask = self.clip.insert(Mask::new(self.pixmap.width(), self.pixmap.height())?);
                mask.fill_path(&polygon(&rect.corners())?, FillRule::Winding, true, self.view);
            }
            Shape::EndClip => self.clip = None,
        }
        Some(())
    }
}

/// Paints shapes over a picture whose top left lies at `corner` of the page, and which has `scale` pixels to a point.
pub(crate) fn paint(pixmap: &mut Pixmap, shapes: &[Shape], corner: Point, scale: f64) {
    let view = Transform::from_translate(-corner.0 as f32, -corner.1 as f32).post_scale(scale as f32, scale as f32);
    let mut painter = Painter { pixmap, view, clip: None };
    for shape in shapes {
        painter.shape(shape);
    }
}

/// A PNG file, with its resolution if it has one.
pub(crate) fn encode_png(
    (width, height): (usize, usize),
    colours: png::ColorType,
    bytes: &[u8],
    dpi: Option<f64>,
) -> Result<Vec<u8>> {
    const METRES_PER_INCH: f64 = 0.0254;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(colours);
    encoder.set_compression(png::Compression::Balanced);
    let per_metre = dpi.map(|dpi| (dpi / METRES_PER_INCH).round() as u32);
    encoder.set_pixel_dims(per_metre.map(|dots| png::PixelDimensions {
        xppu: dots,
        yppu: dots,
        unit: png::Unit::Meter,
    }));
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(bytes));
    written.map_err(|cause| Error::Figure(format!("the image cannot be encoded: {cause}")))?;
    Ok(file)
}
