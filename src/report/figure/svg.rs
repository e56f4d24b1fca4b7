//! Shapes as SVG.

use super::canvas::{Paint, Rect, Shape};
use super::panel::Point;
use super::{Colour, Dash, font};
use crate::text::escape_html;
use crate::{Error, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::collections::BTreeSet;

/// How text is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lettering {
    /// The font's outlines, which look the same everywhere, under invisible text that can be searched and copied.
    Outlines,
    /// Text alone, for a converter that is given the font.
    #[cfg(feature = "plot")]
    Text,
}

fn number(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|&(x, y)| format!("{} {}", number(x), number(y))).collect();
    format!("M{}", pairs.join(" "))
}

fn painted(part: &str, (Colour(r, g, b), opacity): Paint) -> String {
    let solid = format!(r##"{part}="#{r:02x}{g:02x}{b:02x}""##);
    if opacity < 1.0 { format!(r#"{solid} {part}-opacity="{}""#, number(opacity)) } else { solid }
}

fn placed(rect: Rect) -> String {
    format!(
        r#"x="{}" y="{}" width="{}" height="{}""#,
        number(rect.left),
        number(rect.top),
        number(rect.width),
        number(rect.height)
    )
}

/// A PNG file, with its resolution if it has one.
pub(super) fn encode_png(
    (width, height): (usize, usize),
    colours: png::ColorType,
    bytes: &[u8],
    dpi: Option<f64>,
) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(colours);
    encoder.set_compression(png::Compression::Default);
    encoder.set_adaptive_filter(png::AdaptiveFilterType::Adaptive);
    encoder.set_pixel_dims(dpi.map(|dpi| (dpi / 0.0254).round() as u32).map(|dots| png::PixelDimensions {
        xppu: dots,
        yppu: dots,
        unit: png::Unit::Meter,
    }));
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(bytes));
    written.map_err(|cause| Error::Figure(format!("the image cannot be encoded: {cause}")))?;
    Ok(file)
}

fn text(text: &str, (x, y): Point, size: f64, upright: bool, lettering: Lettering, used: &mut BTreeSet<u16>) -> String {
    let turn = if upright { " rotate(-90)" } else { "" };
    let (mut out, mut hidden) = (format!(r#"<g transform="translate({} {}){turn}">"#, number(x), number(y)), "");
    if lettering == Lettering::Outlines {
        out += &format!(r#"<g transform="scale({:.7})">"#, size / font::EM);
        font::glyphs(text).fold(0.0, |at, (glyph, advance)| {
            used.insert(glyph);
            out += &format!(r##"<use xlink:href="#glyph{glyph}" x="{at}"/>"##);
            at + advance
        });
        out += "</g>";
        hidden = r#" fill-opacity="0""#;
    }
    format!(r#"{out}<text font-size="{size:.3}"{hidden}>{}</text></g>"#, escape_html(text))
}

/// The document for a white page of this size in points.
pub(super) fn document(shapes: &[Shape], page: (f64, f64), lettering: Lettering) -> Result<String> {
    let paper = format!("<rect width=\"{}\" height=\"{}\" fill=\"#fff\"/>\n", number(page.0), number(page.1));
    over(paper, shapes, page, lettering)
}

/// The same with nothing behind the shapes.
pub(super) fn transparent(shapes: &[Shape], page: (f64, f64), lettering: Lettering) -> Result<String> {
    over(String::new(), shapes, page, lettering)
}

fn over(mut body: String, shapes: &[Shape], (width, height): (f64, f64), lettering: Lettering) -> Result<String> {
    let mut used = BTreeSet::new();
    for shape in shapes {
        body += &match shape {
            Shape::Stroke { points, paint, width, dash } => {
                let pattern: &[f64] = match dash {
                    Dash::Solid => &[],
                    Dash::Dashed => &[4.0, 2.2],
                    Dash::DashDot => &[5.5, 1.8, 1.1, 1.8],
                };
                let lengths: Vec<String> =
                    pattern.iter().map(|length| number(length * width.max(0.7)).to_string()).collect();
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
            Shape::Fill { points, paint, sealed } => {
                let seal = if *sealed { painted(" stroke", *paint) } else { String::new() };
                format!(r#"<path d="{}Z" {}{seal}/>"#, path(points), painted("fill", *paint))
            }
            Shape::Disc { centre, radius, paint, ring } => {
                let look = ring.map_or(painted("fill", *paint), |width| {
                    format!(r#"fill="none" {} stroke-width="{width}""#, painted("stroke", *paint))
                });
                format!(r#"<circle cx="{}" cy="{}" r="{radius}" {look}/>"#, number(centre.0), number(centre.1))
            }
            Shape::Text { text: words, start, size, upright } => {
                text(words, *start, *size, *upright, lettering, &mut used)
            }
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
        used.into_iter().map(|glyph| format!("<path id=\"glyph{glyph}\" d=\"{}\"/>\n", font::outline(glyph))).collect();
    let (width, height) = (number(width), number(height));
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}pt\" height=\"{height}pt\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, sans-serif\" style=\"font-kerning:none\" xml:space=\"preserve\" \
         stroke-linejoin=\"round\" stroke-width=\"0.25\">\n<defs>\n{glyphs}</defs>\n{body}</svg>\n"
    ))
}
