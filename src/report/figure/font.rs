//! The embedded font, DejaVu Sans, which has Greek and the usual mathematical signs.

use std::fmt::Write;
use std::sync::LazyLock;
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// Font units in one em.
pub(super) const EM: f64 = 2048.0;
/// The height of capitals and digits, in ems.
pub(super) const CAP_HEIGHT: f64 = 0.73;

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font"));

/// The glyph of each character (a box if there is none), and its advance in font units.
pub(super) fn glyphs(text: &str) -> impl Iterator<Item = (u16, f64)> {
    text.chars().filter(|c| !c.is_control()).map(|c| {
        let glyph = FACE.glyph_index(c).unwrap_or_default();
        (glyph.0, f64::from(FACE.glyph_hor_advance(glyph).unwrap_or(0)))
    })
}

/// Whether the font can draw a character.
pub(super) fn has(c: char) -> bool {
    c.is_control() || FACE.glyph_index(c).is_some()
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    glyphs(text).map(|(_, advance)| advance).sum::<f64>() * size / EM
}

/// The text and size that fit in `room`: up to a quarter smaller, then cut short.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> (String, f64) {
    let size = (size * room / width(text, size)).min(size).max(0.75 * size);
    if width(text, size) <= room + 0.01 {
        return (text.to_owned(), size);
    }
    let mut left = room - width("…", size);
    let fits = |c: &char| {
        left -= width(c.encode_utf8(&mut [0; 4]), size);
        left >= 0.0
    };
    (text.chars().take_while(fits).chain(['…']).collect(), size)
}

/// A glyph as SVG path data, in font units with y downwards.
pub(super) fn outline(glyph: u16) -> String {
    struct Path(String);
    impl Path {
        fn add(&mut self, command: char, points: &[(f32, f32)]) {
            self.0.push(command);
            points.iter().for_each(|(x, y)| write!(self.0, "{x} {} ", -y).unwrap_or_default());
        }
    }
    impl OutlineBuilder for Path {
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
    let mut path = Path(String::new());
    FACE.outline_glyph(GlyphId(glyph), &mut path);
    path.0
}
