//! Shapes as SVG.

use crate::font;
use crate::raster::encode_png;
use crate::shape::{EDGE_WIDTH, Paint, Point, Rect, Shape, dashes, rounded};
use crate::style::Colour;
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet_data::error::Result;
use hiernet_data::text::escape_html;
use std::collections::BTreeSet;

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|&(x, y)| format!("{} {}", rounded(x), rounded(y))).collect();
    format!("M{}", pairs.join(" "))
}

fn painted(part: &str, (Colour(r, g, b), opacity): Paint) -> String {
    let solid = format!(r##"{part}="#{r:02x}{g:02x}{b:02x}""##);
    if opacity < 1.0 { format!(r#"{solid} {part}-opacity="{}""#, rounded(opacity)) } else { solid }
}

fn placed(rect: Rect) -> String {
    format!(
        r#"x="{}" y="{}" width="{}" height="{}""#,
        rounded(rect.left),
        rounded(rect.top),
        rounded(rect.width),
        rounded(rect.height)
    )
}

/// Path data, with y downwards.
struct Outline(String);

impl Outline {
    fn of(glyph: u16) -> String {
        let mut outline = Self(String::new());
        font::outline(glyph, &mut outline);
        outline.0
    }

    fn add(&mut self, command: char, points: &[(f32, f32)]) {
        self.0.push(command);
        points.iter().for_each(|(x, y)| self.0 += &format!("{x} {} ", -y));
    }
}

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.add('M', &[(x, y)]);
    }
    fn line_to(&mut self, x: f32, y: f32) {
        self.add('L', &[(x, y)]);
    }
    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.add('Q', &[(x1, y1), (x, y)]);
    }
    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.add('C', &[(x1, y1), (x2, y2), (x, y)]);
    }
    fn close(&mut self) {
        self.add('Z', &[]);
    }
}

/// The font's outlines, which look the same everywhere, under invisible text that can be searched and copied.
fn text(text: &str, (x, y): Point, size: f64, upright: bool, used: &mut BTreeSet<u16>) -> String {
    let turn = if upright { " rotate(-90)" } else { "" };
    let mut out = format!(r#"<g transform="translate({} {}){turn}">"#, rounded(x), rounded(y));
    out += &format!(r#"<g transform="scale({:.7})">"#, size / font::EM);
    for font::Glyph { id, start, .. } in font::glyphs(text) {
        used.insert(id);
        out += &format!(r##"<use xlink:href="#glyph{id}" x="{start}"/>"##);
    }
    format!(r#"{out}</g><text font-size="{size:.3}" fill-opacity="0">{}</text></g>"#, escape_html(text))
}

/// The document for a white page of this size in points.
pub(crate) fn document(shapes: &[Shape], (width, height): (f64, f64)) -> Result<String> {
    let mut body = format!("<rect width=\"{}\" height=\"{}\" fill=\"#fff\"/>\n", rounded(width), rounded(height));
    let mut used = BTreeSet::new();
    for shape in shapes {
        body += &match shape {
            Shape::Stroke { points, paint, width, dash } => {
                let lengths: Vec<String> =
                    dashes(*dash, *width).into_iter().map(|length| rounded(length).to_string()).collect();
                let dashes = if lengths.is_empty() {
                    String::new()
                } else {
                    format!(r#" stroke-dasharray="{}""#, lengths.join(" "))
                };
                format!(
                    r#"<path d="{}" fill="none" {} stroke-width="{width}"{dashes}/>"#,
                    path(points),
                    painted("stroke", *paint)
                )
            }
            Shape::Fill { points, paint, edged } => {
                let edge = if *edged { painted(" stroke", *paint) } else { String::new() };
                format!(r#"<path d="{}Z" {}{edge}/>"#, path(points), painted("fill", *paint))
            }
            Shape::Disc { centre, radius, paint, ring } => {
                let look = ring.map_or(painted("fill", *paint), |width| {
                    format!(r#"fill="none" {} stroke-width="{width}""#, painted("stroke", *paint))
                });
                format!(r#"<circle cx="{}" cy="{}" r="{radius}" {look}/>"#, rounded(centre.0), rounded(centre.1))
            }
            Shape::Text { text: words, start, size, upright } => text(words, *start, *size, *upright, &mut used),
            Shape::Image { place, pixels, rgba } => {
                let data = BASE64_STANDARD.encode(encode_png(*pixels, png::ColorType::Rgba, rgba, None)?);
                format!(
                    r#"<image {} preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>"#,
                    placed(*place)
                )
            }
            Shape::Clip(rect) => {
                // Named by its place, so that figures inlined in one page cannot take each other's.
                let id = format!("clip{:08x}", crc32fast::hash(placed(*rect).as_bytes()));
                format!(r#"<clipPath id="{id}"><rect {}/></clipPath><g clip-path="url(#{id})">"#, placed(*rect))
            }
            Shape::EndClip => "</g>".to_owned(),
        };
        body.push('\n');
    }
    let glyphs: String =
        used.into_iter().map(|glyph| format!("<path id=\"glyph{glyph}\" d=\"{}\"/>\n", Outline::of(glyph))).collect();
    let (width, height) = (rounded(width), rounded(height));
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" height=\"{height}pt\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, sans-serif\" style=\"font-kerning:none\" xml:space=\"preserve\" \
         stroke-linejoin=\"round\" stroke-width=\"{EDGE_WIDTH}\">\n<defs>\n{glyphs}</defs>\n{body}</svg>\n"
    ))
}
