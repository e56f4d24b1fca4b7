//! Shapes as a PDF of one page, with the glyphs that it uses embedded. Sections are those of ISO 32000-1.

use crate::font;
use crate::shape::{EDGE_WIDTH, Paint, Point, Rect, Shape, dashes, rounded};
use crate::style::Colour;
use hiernet_data::error::{Error, Result};
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Ref, Str, TextStr};
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use subsetter::GlyphRemapper;

/// The font's name among the page's resources.
const FONT: Name = Name(b"font");
/// Glyphs are addressed by their own numbers.
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// The handles of a cubic curve that stands for a quarter circle, in radii: 4 (sqrt(2) - 1) / 3.
const HANDLE: f64 = 0.552_284_75;

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Figure(format!("the figure cannot be written as PDF ({cause}); save it as SVG"))
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).map_err(failed)
}

fn short(value: f64) -> f32 {
    rounded(value) as f32
}

fn opacity_name(percent: u8) -> String {
    format!("opacity{percent}")
}

fn image_name(image: Ref) -> String {
    format!("image{}", image.get())
}

/// A file whose page is being drawn, and the resources that it has used so far.
struct Document {
    file: Pdf,
    next_id: Ref,
    content: Content,
    /// In percent.
    opacities: BTreeSet<u8>,
    images: Vec<Ref>,
    /// The glyphs, numbered anew from 0, and the character for which each new number stands.
    glyphs: GlyphRemapper,
    characters: BTreeMap<u16, char>,
}

impl Document {
    fn set_paint(&mut self, (Colour(r, g, b), opacity): Paint) {
        let [r, g, b] = [r, g, b].map(|channel| f32::from(channel) / 255.0);
        let percent = (100.0 * opacity.clamp(0.0, 1.0)).round() as u8;
        self.opacities.insert(percent);
        self.content.set_fill_rgb(r, g, b).set_stroke_rgb(r, g, b);
        self.content.set_parameters(Name(opacity_name(percent).as_bytes()));
    }

    fn set_line(&mut self, width: f64, dashes: Vec<f64>) {
        self.content.set_line_width(short(width)).set_dash_pattern(dashes.into_iter().map(short), 0.0);
    }

    fn polyline(&mut self, points: &[Point]) {
        self.content.move_to(short(points[0].0), short(points[0].1));
        for &(x, y) in &points[1..] {
            self.content.line_to(short(x), short(y));
        }
    }

    fn circle(&mut self, (x, y): Point, radius: f64) {
        self.content.move_to(short(x + radius), short(y));
        for (cos, sin) in [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)] {
            let turned =
                |(u, v): Point| (short(x + radius * (u * cos - v * sin)), short(y + radius * (u * sin + v * cos)));
            let [first, second, end] = [(1.0, HANDLE), (HANDLE, 1.0), (0.0, 1.0)].map(turned);
            self.content.cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
        }
        self.content.close_path();
    }

    fn text(&mut self, text: &str, (x, y): Point, size: f64, upright: bool) {
        let mut codes = Vec::new();
        for glyph in font::glyphs(text) {
            let code = self.glyphs.remap(glyph.id);
            self.characters.insert(code, if font::has(glyph.character) { glyph.character } else { '\u{fffd}' });
            codes.extend(code.to_be_bytes());
        }
        let [a, b, c, d] = if upright { [0.0, -1.0, -1.0, 0.0] } else { [1.0, 0.0, 0.0, -1.0] };
        self.set_paint((Colour::BLACK, 1.0));
        self.content.begin_text().set_font(FONT, size as f32).set_text_matrix([a, b, c, d, short(x), short(y)]);
        self.content.show(Str(&codes)).end_text();
    }

    /// The colours, with the opacities as their soft mask (11.6.5.3).
    fn image(&mut self, place: Rect, (across, down): (usize, usize), rgba: &[u8]) -> Result<()> {
        let (colours, mask, pixels) = (self.next_id.bump(), self.next_id.bump(), rgba.as_chunks::<4>().0);
        for (id, channels) in [(colours, 0..3), (mask, 3..4)] {
            let samples: Vec<u8> = pixels.iter().flat_map(|pixel| &pixel[channels.clone()]).copied().collect();
            let samples = deflated(&samples)?;
            let mut image = self.file.image_xobject(id, &samples);
            image.width(across as i32).height(down as i32).bits_per_component(8).filter(Filter::FlateDecode);
            if id == colours {
                image.s_mask(mask).color_space().device_rgb();
            } else {
                image.color_space().device_gray();
            }
        }
        self.images.push(colours);
        self.set_paint((Colour::BLACK, 1.0));
        let onto_place = [place.width, 0.0, 0.0, -place.height, place.left, place.bottom()].map(short);
        self.content.save_state().transform(onto_place).x_object(Name(image_name(colours).as_bytes())).restore_state();
        Ok(())
    }

    fn shape(&mut self, shape: &Shape) -> Result<()> {
        match *shape {
            Shape::Stroke { ref points, paint, width, dash } if width > 0.0 && points.len() > 1 => {
                self.set_paint(paint);
                self.set_line(width, dashes(dash, width));
                self.polyline(points);
                self.content.stroke();
            }
            Shape::Fill { ref points, paint, edged } if points.len() > 1 => {
                self.set_paint(paint);
                self.set_line(EDGE_WIDTH, Vec::new());
                self.polyline(points);
                if edged {
                    self.content.close_fill_nonzero_and_stroke()
                } else {
                    self.content.fill_nonzero()
                };
            }
            Shape::Disc { centre, radius, paint, ring } if radius > 0.0 => {
                self.set_paint(paint);
                self.set_line(ring.unwrap_or(EDGE_WIDTH), Vec::new());
                self.circle(centre, radius);
                if ring.is_some() {
                    self.content.stroke()
                } else {
                    self.content.fill_nonzero()
                };
            }
            Shape::Text { ref text, start, size, upright } => self.text(text, start, size, upright),
            Shape::Image { place, pixels, ref rgba } if (place.right() + place.bottom()).is_finite() => {
                self.image(place, pixels, rgba)?;
            }
            Shape::Clip(Rect { left, top, width, height }) => {
                self.content.save_state().rect(short(left), short(top), short(width), short(height));
                self.content.clip_nonzero().end_path();
            }
            Shape::EndClip => {
                self.content.restore_state();
            }
            // Viewers would draw these as hairlines, or refuse them.
            Shape::Stroke { .. } | Shape::Fill { .. } | Shape::Disc { .. } | Shape::Image { .. } => {}
        }
        Ok(())
    }

    /// Embeds the glyphs as a composite font (9.7), with the map that lets text be searched and copied (9.10.3).
    fn embed_font(&mut self) -> Result<Ref> {
        /// The thickness of upright stems, which a descriptor must give and only a stand-in font would use.
        const STEM: f32 = 90.0;
        let [composite, glyphs, descriptor, program, to_text] = std::array::from_fn(|_| self.next_id.bump());
        let subset = subsetter::subset(dejavu::sans::regular(), 0, &self.glyphs).map_err(failed)?;
        // Six capitals tell one subset from another (9.6.4), as when several figures go into one paper.
        let checksum = crc32fast::hash(&subset);
        let tag: String = (0..6).map(|place| char::from(b'A' + (checksum / 26u32.pow(place) % 26) as u8)).collect();
        let name = format!("{tag}+DejaVuSans");
        let name = Name(name.as_bytes());
        let thousandths = |units: f64| (1000.0 * units / font::EM) as f32;

        let mut entry = self.file.type0_font(composite);
        entry.base_font(name).encoding_predefined(Name(b"Identity-H")).descendant_font(glyphs).to_unicode(to_text);
        entry.finish();

        let mut entry = self.file.cid_font(glyphs);
        entry.subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        entry.cid_to_gid_map_predefined(Name(b"Identity"));
        entry.widths().consecutive(0, self.glyphs.remapped_gids().map(|id| thousandths(font::advance(id))));
        entry.finish();

        let (face, bounds) = (&font::FACE, font::FACE.global_bounding_box());
        let [left, bottom, right, top, ascent, descent] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max, face.ascender(), face.descender()]
                .map(|units| thousandths(units.into()));
        let mut entry = self.file.font_descriptor(descriptor);
        entry.name(name).flags(FontFlags::SYMBOLIC).bbox(pdf_writer::Rect::new(left, bottom, right, top));
        entry.ascent(ascent).descent(descent).cap_height(thousandths(font::CAP_HEIGHT * font::EM));
        entry.italic_angle(0.0).stem_v(STEM).font_file2(program);
        entry.finish();

        self.file
            .stream(program, &deflated(&subset)?)
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Text"), IDENTITY);
        self.characters.iter().for_each(|(&code, &character)| map.pair(code, character));
        self.file.cmap(to_text, &map.finish());
        Ok(composite)
    }

    fn finish(mut self, (width, height): (f64, f64)) -> Result<Vec<u8>> {
        let font = self.embed_font()?;
        let [catalogue, pages, page, content, information] = std::array::from_fn(|_| self.next_id.bump());
        self.file.catalog(catalogue).pages(pages);
        self.file.pages(pages).kids([page]).count(1);
        self.file.document_info(information).producer(TextStr("hiernet"));
        self.file.stream(content, &deflated(&self.content.finish())?).filter(Filter::FlateDecode);

        let mut entry = self.file.page(page);
        entry.parent(pages).media_box(pdf_writer::Rect::new(0.0, 0.0, short(width), short(height))).contents(content);
        entry.group().transparency().isolated(true).color_space().device_rgb();
        let mut resources = entry.resources();
        resources.fonts().pair(FONT, font);
        let mut images = resources.x_objects();
        for &image in &self.images {
            images.pair(Name(image_name(image).as_bytes()), image);
        }
        images.finish();
        let mut states = resources.ext_g_states();
        for &percent in &self.opacities {
            let (name, opacity) = (opacity_name(percent), f32::from(percent) / 100.0);
            let mut state = states.insert(Name(name.as_bytes())).start::<pdf_writer::writers::ExtGraphicsState>();
            state.stroking_alpha(opacity).non_stroking_alpha(opacity);
        }
        states.finish();
        resources.finish();
        entry.finish();
        Ok(self.file.finish())
    }
}

/// The file for a white page of this size in points.
pub(crate) fn document(shapes: &[Shape], (width, height): (f64, f64)) -> Result<Vec<u8>> {
    let mut document = Document {
        file: Pdf::new(),
        next_id: Ref::new(1),
        content: Content::new(),
        opacities: BTreeSet::new(),
        images: Vec::new(),
        glyphs: GlyphRemapper::new(),
        characters: BTreeMap::new(),
    };
    // Shapes have y downwards, and PDF has it upwards.
    document.content.transform([1.0, 0.0, 0.0, -1.0, 0.0, short(height)]).set_line_join(LineJoinStyle::RoundJoin);
    let paper = Rect { left: 0.0, top: 0.0, width, height }.corners().into();
    document.shape(&Shape::Fill { points: paper, paint: (Colour::WHITE, 1.0), edged: false })?;
    shapes.iter().try_for_each(|shape| document.shape(shape))?;
    document.finish((width, height))
}
